//! A number that plays no part in a constraint or in the answer changes no verdict.

use equipoise_core::{Algorithm, Game, Settings, Status, VERIFY_TOLERANCE, Verdict, solve, verify};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::support::bystander::{BYSTANDERS, Bystander};
use crate::support::dense::{self, Constraint};
use crate::support::random::{self, FAMILIES, Family};
use crate::support::units::Units;
use crate::support::{distance, exact_methods, game, label, oracle, save, settings};

const SIZES: [f64; 5] = [1e6, 1e12, 1e20, 1e40, 1e60];
/// In the small ones, a bystander may be a number near one.
const UNITS: [f64; 5] = [1.0, 1.0, 1e-4, 1e-9, 1e-13];

fn auto() -> Settings {
    let mut settings = settings(Algorithm::Auto);
    settings.max_rounds = 3000;
    settings
}

fn verdict(game: &Game, x: &[f64]) -> Verdict {
    verify(game, x, None, VERIFY_TOLERANCE).unwrap().verdict
}

/// A random game in units near one, and the same with a bystander in other units.
struct Pair {
    plain: Game,
    joined: Game,
    units: Units,
    feasible: bool,
}

impl Pair {
    fn new(family: Family, seed: u64, bystander: Bystander, digits: i32, unit: f64) -> Self {
        let mut case = random::case(family, seed);
        bystander.prepare(&mut case.game);
        let units = Units::new(unit, unit * unit);
        let joined = units.convert(&bystander.join(&case.game, 10f64.powi(digits)));
        Self { plain: case.game, joined, units, feasible: case.feasible }
    }

    /// On strategies in the plain game's units.
    fn verdict(&self, x: &[f64]) -> Verdict {
        verdict(&self.joined, &x.iter().map(|x| x * self.units.quantity).collect::<Vec<_>>())
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::with_cases(200)
    })]

    #[test]
    fn what_cannot_matter_changes_no_verdict(
        family in select(&FAMILIES), seed: u64, bystander in select(&BYSTANDERS),
        digits in prop_oneof![6..14, 14..60], unit in select(&UNITS),
    ) {
        let pair = Pair::new(family, seed, bystander, digits, unit);
        let Pair { plain, joined, units, feasible } = &pair;
        let solution = solve(joined, &auto()).unwrap();
        let expected = if *feasible { Status::Converged } else { Status::Infeasible };
        if solution.outcome.status != expected {
            save("bystander", joined);
        }
        prop_assert_eq!(solution.outcome.status, expected);
        if *feasible {
            let found = units.restore(&solution.x);
            let own = &found[..plain.agents.len() * plain.market.dimension];
            prop_assert!(oracle::violation(plain, own) <= 1e-7);
            prop_assert!(oracle::gap(plain, own).unwrap() <= 1e-6);
            prop_assert_eq!(verdict(joined, &solution.x), Verdict::Variational);

            // Part of the way to another feasible point, only optimality can fail.
            let costs = nalgebra::DVector::from_fn(own.len(), |place, _| (place as f64 + 1.0).sin());
            let other = oracle::cheapest(plain, &costs).unwrap_or(own.to_vec());
            let mut x = found.clone();
            x.iter_mut().zip(other).for_each(|(x, to)| *x += 0.1 * (to - *x));
            if oracle::gap(plain, &x[..own.len()]).unwrap() > 1e-3 {
                prop_assert_ne!(pair.verdict(&x), Verdict::Variational);
            }
        }
    }

    #[test]
    fn verify_fails_an_answer_pushed_over_one_constraint(
        family in select(&FAMILIES), seed: u64, bystander in select(&BYSTANDERS),
        digits in prop_oneof![6..14, 14..60], unit in select(&UNITS),
        which: Index, upward: bool,
    ) {
        let pair = Pair::new(family, seed, bystander, digits, unit);
        let Pair { plain, joined, units, feasible } = &pair;
        prop_assume!(*feasible);
        let mut x = units.restore(&solve(joined, &auto()).unwrap().x);
        let mut constraints = dense::constraints(plain);
        constraints.retain(|row| row.terms.iter().any(|term| term.1 != 0.0));
        constraints.retain(|row| if upward { row.upper } else { row.lower }.is_finite());
        prop_assume!(!constraints.is_empty());
        let Constraint { terms, lower, upper } = which.get(&constraints);
        let level: f64 = terms.iter().map(|&(place, value)| value * x[place]).sum();
        let (bound, sign) = if upward { (upper, 1.0) } else { (lower, -1.0) };
        // Clearly: by a hundredth of what strategies of the game's size put on the constraint.
        let entry = x[..plain.agents.len() * plain.market.dimension].iter().fold(1.0, |most, x| x.abs().max(most));
        let margin = 0.01 * (bound.abs() + entry * terms.iter().map(|term| term.1.abs()).sum::<f64>());
        let step = (bound + sign * margin - level) / terms.iter().map(|term| term.1 * term.1).sum::<f64>();
        terms.iter().for_each(|&(place, value)| x[place] += step * value);
        prop_assert_eq!(pair.verdict(&x), Verdict::Infeasible);
    }
}

fn one_agent(dimension: usize, mut agent: Value) -> Game {
    agent["id"] = "a".into();
    game(
        json!({"dimension": dimension, "price": {"kind": "affine", "slope": 1}, "agents": [agent]}),
    )
}

#[test]
fn a_huge_number_hides_no_empty_set_and_no_concave_cost() {
    for huge in SIZES {
        let rows =
            |matrix: Value| json!({"matrix": matrix, "lower": [-huge, 3], "upper": [1, huge]});
        for (agent, cause) in [
            (json!({"rows": rows(json!([[1, 1], [1, 1]]))}), "empty"),
            (json!({"lower": [huge, -huge], "rows": rows(json!([[0, 1], [0, 1]]))}), "empty"),
            (
                json!({"rows": {"matrix": [[1, 0], [0, 1], [0, 1]], "lower": [huge, null, 3], "upper": [null, 1, null]}}),
                "empty",
            ),
            (json!({"lower": -huge, "upper": 1, "total_min": 3}), "empty"),
            (json!({"lower": 1, "upper": huge, "total_max": 1}), "empty"),
            (
                json!({"lower": -huge, "upper": huge, "running_min": [3, -huge], "running_max": [1, huge]}),
                "empty",
            ),
            (json!({"quadratic": [[huge, 0], [0, -1]]}), "not convex"),
        ] {
            let error = one_agent(2, agent.clone()).validate().expect_err(&agent.to_string());
            assert!(error.to_string().contains(cause), "{agent}: {error}");
        }
    }
}

#[test]
fn a_huge_bound_hides_no_breach_in_a_game_with_no_curvature() {
    for huge in SIZES {
        let game = |least: f64, limit: f64| {
            game(json!({
                "dimension": 1, "price": {"kind": "affine", "slope": 0}, "shared": {"at_most": [limit]},
                "agents": [{"id": "a", "linear": 2, "lower": least}, {"id": "b", "linear": 2, "lower": 0, "upper": huge}]
            }))
        };
        for limit in [0.0, 3.0] {
            let status = solve(&game(7.0, limit), &auto()).unwrap().outcome.status;
            assert_eq!(status, Status::Infeasible, "{huge:e}");
            assert_eq!(verdict(&game(7.0, limit), &[7.0, 0.0]), Verdict::Infeasible);
        }
        assert_eq!(verdict(&game(0.0, 0.0), &[0.0, 0.0]), Verdict::Variational);
        assert_eq!(verdict(&game(0.0, 0.0), &[0.0, -0.5]), Verdict::Infeasible);
        assert_eq!(verdict(&game(0.0, huge), &[0.0, 0.5]), Verdict::NotEquilibrium);
    }
}

/// Two agents spread a total of 4 each over the slots that are not priced out.
#[test]
fn a_slot_that_is_priced_out_blunts_no_method() {
    let right = [3.0, 1.0, 0.0, 3.0, 1.0, 0.0];
    for huge in SIZES {
        for (public, private, rows) in [(huge, 0.0, false), (0.0, huge, false), (0.0, huge, true)] {
            let rows = rows.then(|| json!({"matrix": [[1, -1, 0]], "upper": 9}));
            let agent = |id| json!({"id": id, "linear": [0, 0, private], "lower": 0, "total_min": 4, "quadratic": 0.5, "rows": rows});
            let game = game(json!({
                "dimension": 3,
                "price": {"kind": "affine", "slope": 1, "offset": [1, 5, public]},
                "agents": [agent("a"), agent("b")]
            }));
            for mut method in exact_methods() {
                method.max_rounds = 20_000;
                let solution = solve(&game, &method).unwrap();
                let what = format!("{}, {public:e}, {private:e}, {rows:?}", label(&method));
                assert_eq!(solution.outcome.status, Status::Converged, "{what}");
                assert!(distance(&solution.x, &right) < 1e-5, "{what}: {:?}", solution.x);
            }
            assert_eq!(verdict(&game, &right), Verdict::Variational);
            assert_eq!(verdict(&game, &[2.9, 1.1, 0.0, 3.0, 1.0, 0.0]), Verdict::NotEquilibrium);
        }
    }
}

#[test]
fn one_huge_slot_hides_no_fault_in_another() {
    for huge in SIZES {
        for (mut agent, slope, limits, right) in [
            (json!({"linear": [-5, -huge], "quadratic": 1}), 0, json!([0, null]), 0.0),
            (json!({"linear": [-1, -huge], "quadratic": 1}), 0, json!([null, 1]), 1.0),
            (
                json!({"linear": [-1, 0], "quadratic": 1, "absolute": {"weight": [0, huge]}}),
                0,
                json!([]),
                1.0,
            ),
            (
                json!({"linear": [-5, 1], "lower": 0, "rows": {"matrix": [[1, huge]], "upper": 1}}),
                1,
                json!([]),
                1.0,
            ),
            (
                json!({"linear": [-6, -huge], "quadratic": 1, "rows": {"matrix": [[1, 0]], "upper": 1}}),
                0,
                json!([]),
                1.0,
            ),
            (
                json!({"linear": [-1, -huge], "quadratic": 1, "lower": 0, "rows": {"matrix": [[1, 0]], "upper": 9}}),
                0,
                json!([]),
                1.0,
            ),
            (
                json!({"lower": [-9, 0], "upper": [9, 0], "rows": {"matrix": [[1, huge]], "lower": 3}}),
                1,
                json!([]),
                3.0,
            ),
            (json!({"linear": [-3, 0], "lower": [1, huge], "upper": [5, huge]}), 1, json!([]), 1.5),
        ] {
            agent["id"] = "a".into();
            let game = game(json!({
                "dimension": 2, "price": {"kind": "affine", "slope": slope}, "shared": {"at_most": limits}, "agents": [agent]
            }));
            let mut solution = solve(&game, &auto()).unwrap();
            if solution.outcome.status == Status::Converged {
                assert!((solution.x[0] - right).abs() < 1e-6, "{agent}: {:?}", solution.x);
            }
            // Where the huge number is part of the answer, a run may stay undecided.
            let is_in_answer = agent["linear"][1] == -huge;
            assert!(solution.outcome.status == Status::Converged || is_in_answer, "{agent}");
            if !is_in_answer && agent["rows"]["upper"].is_null() {
                assert_eq!(verdict(&game, &solution.x), Verdict::Variational, "{agent}");
            }
            solution.x[0] = right + 0.5;
            assert_ne!(verdict(&game, &solution.x), Verdict::Variational, "{agent}");
        }
    }
}

/// Three rows on two slots, whose rounding must not reach a third.
#[test]
fn a_huge_slot_is_free_of_rows_that_leave_it_out() {
    for huge in SIZES {
        let rows = json!({
            "matrix": [[0, 1, 1], [0, -0.02, 0], [0, 1, -1]], "lower": [2.48, -0.0304, -0.42], "upper": [2.48, -0.0304, 1.55]
        });
        let agent = json!({"id": "a", "lower": 0, "upper": [null, 2.27, 0.96], "linear": [-huge, -3, -3], "quadratic": 1, "rows": rows});
        let game = game(
            json!({"dimension": 3, "price": {"kind": "affine", "slope": 0}, "agents": [agent]}),
        );
        let mut x = solve(&game, &auto()).unwrap().x;
        x[0] /= huge;
        assert!(distance(&x, &[1.0, 1.52, 0.96]) < 1e-7, "{huge:e}: {x:?}");
    }
}

#[test]
fn a_penalty_of_ordinary_size_hides_no_fault_among_small_prices() {
    let agent = json!({"id": "a", "lower": 0, "upper": 4, "total_min": 4, "linear": [0.001, 0.0015, 90, 90, 90]});
    let game =
        game(json!({"dimension": 5, "price": {"kind": "affine", "slope": 0}, "agents": [agent]}));
    assert_eq!(verdict(&game, &[4.0, 0.0, 0.0, 0.0, 0.0]), Verdict::Variational);
    assert_eq!(verdict(&game, &[0.0, 4.0, 0.0, 0.0, 0.0]), Verdict::NotEquilibrium);
}

#[test]
fn an_answer_at_zero_may_come_back_as_noise() {
    let game = game(json!({
        "dimension": 1, "price": {"kind": "affine", "slope": 1}, "shared": {"at_most": [0]},
        "agents": [{"id": "a", "lower": 0, "upper": 3, "linear": 1}, {"id": "b", "quadratic": 1}]
    }));
    assert_eq!(verdict(&game, &[1e-11, 1e-12]), Verdict::Variational);
    assert_eq!(verdict(&game, &[1e-3, 1e-12]), Verdict::Infeasible);
}

/// Sizes that only a huge number should cut must not collapse where terms vanish or hold junk.
#[test]
fn zero_prices_zero_limits_and_junk_change_no_verdict_either() {
    for (seed, junk) in (0..60).zip([0.0, 1e-17, 1e-12].into_iter().cycle()) {
        let draw = |place: i32| (f64::from(seed * 7 + place) * 12.9898).sin();
        let sometimes = |place: i32, value: f64| if draw(place) > 0.0 { value } else { junk };
        let agent = |at: i32| {
            json!({"id": format!("a{at}"), "lower": 0, "upper": 2.0 + draw(at), "quadratic": draw(at + 1).max(0.0),
                "linear": [sometimes(at + 2, -3.0), sometimes(at + 3, 1.0), draw(at + 4)]})
        };
        let game = game(json!({
            "dimension": 3, "price": {"kind": "affine", "slope": seed % 2, "offset": [0, sometimes(0, -2.0), 0]},
            "shared": {"at_most": [sometimes(1, 2.0), sometimes(2, 1.0), 3]}, "agents": [agent(100), agent(200)]
        }));
        let solution = solve(&game, &auto()).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged, "seed {seed}");
        assert!(
            solution.outcome.rounds < if junk == 0.0 { 40 } else { 100 },
            "seed {seed}: {}",
            solution.outcome.rounds
        );
        assert_eq!(verdict(&game, &solution.x), Verdict::Variational, "seed {seed}");
    }
}

#[test]
fn a_bound_that_is_a_rounded_zero_meets_a_limit_of_zero() {
    let game = game(json!({
        "dimension": 4, "equilibrium": "wardrop", "shared": {"at_most": [1.51, 0.44, 0, 2.69]},
        "price": {"kind": "affine", "slope": [1.97, 0, 0, 0], "offset": [-0.48, 0, 0, 0.2]},
        "agents": [{"id": "a", "lower": [0, 0, -1e-5, 0], "upper": [2.72, 2.23, 1e-17, 0.76], "total_min": 1.89,
            "linear": [0, 0, -0.41, 0], "quadratic": [0.58, 0, 1.32, 0]}]
    }));
    let solution = solve(&game, &auto()).unwrap();
    assert!(solution.outcome.rounds < 40, "{}", solution.outcome.rounds);
    assert!(distance(&solution.x, &[0.69, 0.44, 0.0, 0.76]) < 1e-7, "{:?}", solution.x);
}

/// The slots in use have neither an offset nor a linear cost, and only rows keep them from zero.
#[test]
fn a_priced_out_slot_does_not_stall_an_agent_that_rows_hold() {
    for huge in SIZES {
        let rows = json!({"matrix": [[0.35, 0.15, -0.94, 0.08], [0, 1, 0, -0.75]], "lower": [null, -0.0375], "upper": [-0.4769, -0.0375]});
        let game = game(json!({
            "dimension": 4, "equilibrium": "wardrop", "shared": {"at_most": [0, 0.7, 2.1, 0.97]},
            "price": {"kind": "affine", "slope": [0, 0, 1.83, 1], "offset": [2.29, 0.91, 0, 0]},
            "agents": [{"id": "a", "lower": 0, "upper": 3, "linear": [huge, -0.26, 0, 0], "quadratic": [1.72, 0, 0.13, 0.96], "rows": rows}]
        }));
        let solution = solve(&game, &auto()).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged, "{huge:e}");
        let right = [0.0, 0.0, (0.4769 + 0.08 * 0.05) / 0.94, 0.05];
        assert!(distance(&solution.x, &right) < 1e-7, "{huge:e}: {:?}", solution.x);
    }
}

#[test]
fn null_leaves_one_entry_of_a_list_open() {
    let game = game(json!({
        "dimension": 3,
        "equilibrium": "wardrop",
        "price": {"kind": "affine", "slope": 1, "offset": [-9, 9, -9]},
        "shared": {"at_most": [null, null, 4]},
        "agents": [{"id": "a", "lower": [0, null, 0], "upper": [null, 0, null], "running_min": [null, -3, null], "running_max": [20, null, null]}]
    }));
    let solution = solve(&game, &auto()).unwrap();
    assert!(distance(&solution.x, &[9.0, -9.0, 4.0]) < 1e-7, "{:?}", solution.x);
    assert_eq!(verdict(&game, &solution.x), Verdict::Variational);
    assert_eq!(json!(game.agents[0])["upper"], json!([null, 0.0, null]));

    let mut wrong_side = game;
    wrong_side.agents[0].lower = Some(vec![0.0, f64::INFINITY, 0.0].into());
    assert!(wrong_side.validate().unwrap_err().to_string().contains("lower: inf at index 1"));
}

//! `verify` on results that are right, slightly wrong, and wrong in a known way.

use equipoise_core::{
    Algorithm, Equilibrium, Game, Price, Scenario, Status, VERIFY_TOLERANCE, Verdict, Verification,
    solve, verify,
};
use nalgebra::DVector;
use serde_json::json;

use crate::support::random::{self, FAMILIES, Family};
use crate::support::units::Units;
use crate::support::{
    COURNOT, RIVER_BASIN, cournot, dense, game, oracle, river_basin, rotation, settings,
};

fn check(game: &Game, x: &[f64], multipliers: Option<&[f64]>) -> Verification {
    verify(game, x, multipliers, VERIFY_TOLERANCE).unwrap()
}

#[test]
fn passes_published_equilibria_and_recovers_their_multipliers() {
    let found = check(&river_basin(), &RIVER_BASIN, None);
    assert!(found.passed && found.multipliers_recovered, "{found}");
    assert!((found.multipliers[0] - 0.5744).abs() < 1e-4 && found.multipliers[1] == 0.0);
    let found = check(&cournot(), &COURNOT, None);
    assert!(found.passed && found.notes.is_empty(), "{found}");
    assert!(check(&rotation(), &[0.0, 5.0, 2.0, -1.0], None).passed);
}

#[test]
fn flags_a_non_variational_equilibrium() {
    for multipliers in [None, Some([0.5744, 0.0].as_slice()), Some(&[0.0, 0.0])] {
        let found = check(&river_basin(), &[0.0, 6.47333, 22.2808], multipliers);
        assert_eq!(found.verdict, Verdict::NonVariational, "{found}");
        assert!(!found.passed && found.epsilon < 1e-4 && found.kkt_residual > 1e-2);
        assert!(found.to_string().contains("non-variational"));
    }
}

#[test]
fn tells_wrong_multipliers_from_wrong_strategies() {
    for multipliers in [[0.58, 0.0], [0.5744, 0.01], [0.5744, -0.01], [1e12, 0.0]] {
        let found = check(&river_basin(), &RIVER_BASIN, Some(&multipliers));
        assert_eq!((found.verdict, found.passed), (Verdict::WrongMultipliers, false), "{found}");
    }
}

#[test]
fn fails_an_error_in_the_fifth_digit_in_any_units() {
    for (game, right) in [(river_basin(), RIVER_BASIN.as_slice()), (cournot(), &COURNOT)] {
        for (quantity, money) in [(1.0, 1.0), (1e6, 1e-3), (1e-6, 1e5)] {
            let game = Units::new(quantity, money).convert(&game);
            let right: Vec<_> = right.iter().map(|x| x * quantity).collect();
            assert!(check(&game, &right, None).passed);
            for (place, error) in (0..right.len()).flat_map(|place| [(place, 2e-3), (place, -2e-3)])
            {
                let mut wrong = right.clone();
                wrong[place] += error * quantity;
                assert!(!check(&game, &wrong, None).passed, "{place} off by {error}");
            }
        }
    }
}

#[test]
fn finds_one_slightly_wrong_agent_among_many() {
    let game = Scenario::Heterogeneous.generate(500, 1, Some(0.15)).unwrap();
    let solution = solve(&game, &settings(Algorithm::Auto)).unwrap();
    let mut x = solution.x.clone();
    let slots = &mut x[321 * 24..][..24];
    let used = (0..24).max_by(|&a, &b| slots[a].total_cmp(&slots[b])).unwrap();
    let open = (0..24).find(|&t| dense::at(&game.agents[321].upper, t, 0.0) > 0.0).unwrap();
    slots[used] -= 1e-3;
    slots[open] += 1e-3;
    for multipliers in [Some(solution.outcome.multipliers.as_slice()), None] {
        assert!(check(&game, &solution.x, multipliers).passed);
        assert_eq!(check(&game, &x, multipliers).verdict, Verdict::NotEquilibrium);
    }
    let found = check(&game, &x, Some(&solution.outcome.multipliers));
    assert_eq!(found.kkt_agent.as_deref(), Some("a321"));
    assert_eq!(found.epsilon_agent.as_deref(), Some("a321"));
}

/// Games of every family that has an equilibrium, in units near one, with that equilibrium.
fn solved_games(each: u64) -> impl Iterator<Item = (String, Game, Vec<f64>)> {
    let families = FAMILIES.into_iter().filter(|&family| family != Family::BarelyInfeasible);
    let cases = families.flat_map(move |family| (0..each).map(move |seed| (family, seed)));
    cases.map(|(family, seed)| {
        let game = random::case(family, seed).game;
        let solution = solve(&game, &settings(Algorithm::Auto)).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged, "{family:?} {seed}");
        (format!("{family:?} {seed}"), game, solution.x)
    })
}

/// A step toward another feasible point keeps every constraint, so only optimality can fail it.
#[test]
fn tells_right_from_slightly_wrong_in_every_family_and_in_any_units() {
    let mut spoiled = 0;
    for (what, game, right) in solved_games(5) {
        let costs = DVector::from_fn(right.len(), |place, _| (place as f64 + 1.0).sin());
        let other = oracle::cheapest(&game, &costs).unwrap_or_else(|| right.clone());
        let wrong: Vec<_> = right.iter().zip(other).map(|(x, to)| x + 2e-3 * (to - x)).collect();
        let is_wrong = oracle::gap(&game, &wrong).unwrap() > 1e-5;
        spoiled += usize::from(is_wrong);
        for (quantity, money) in [(1.0, 1.0), (1e12, 1e-9), (1e-12, 1e9), (1e-9, 1e-20)] {
            let game = Units::new(quantity, money).convert(&game);
            let [right, wrong] = [&right, &wrong]
                .map(|x| check(&game, &x.iter().map(|x| x * quantity).collect::<Vec<_>>(), None));
            assert!(right.passed, "{what} in units of {quantity:e}: {right}");
            assert!(!(is_wrong && wrong.passed), "{what} in units of {quantity:e}: {wrong}");
        }
    }
    assert!(spoiled >= 60, "only {spoiled} results were spoiled");
}

#[test]
fn passes_the_answers_of_a_central_solver() {
    let families = [Family::Plain, Family::Batteries, Family::OwnUsage, Family::DenseCosts];
    for (seed, family) in (0..80).zip(families.into_iter().chain([Family::NoCurvature]).cycle()) {
        let game = random::case(family, seed).game;
        let found = check(&game, &oracle::minimise_potential(&game).unwrap(), None);
        assert!(found.passed, "{family:?} {seed}: {found}");
    }
}

#[test]
fn finds_the_best_response_of_a_battery_over_a_long_day() {
    let list = |rate: f64| (0..96).map(|t| (f64::from(t) * rate).sin()).collect::<Vec<_>>();
    for (quadratic, wear, room) in
        [(0.0, 0.0, 3.5), (0.3, 0.0, 2.0), (0.0, 0.2, 0.5), (0.1, 0.3, 9.0)]
    {
        let game = game(json!({
            "dimension": 96,
            "equilibrium": "wardrop",
            "price": {"kind": "affine", "slope": 1, "offset": list(0.23)},
            "agents": [{"id": "a", "lower": -1, "upper": 0.7, "linear": list(1.9), "total_min": 0,
                "running_min": -1, "running_max": room, "quadratic": quadratic,
                "absolute": {"weight": wear}}]
        }));
        let expected = gain_by_the_oracle(&game, &[0.0; 96], 0);
        let found = check(&game, &[0.0; 96], None);
        assert!(expected > 1.0 && (found.epsilon - expected).abs() < 1e-7, "{expected}, {found}");
    }
}

#[test]
fn passes_runs_at_a_looser_tolerance() {
    let scenarios = Scenario::ALL.iter().map(|scenario| scenario.generate(20, 3, None).unwrap());
    for game in scenarios.chain([river_basin(), cournot(), rotation()]) {
        for algorithm in [Algorithm::Auto, Algorithm::Forb] {
            let mut settings = settings(algorithm);
            settings.tolerance = 1e-7;
            let solution = solve(&game, &settings).unwrap();
            assert_eq!(solution.outcome.status, Status::Converged);
            let found = check(&game, &solution.x, Some(&solution.outcome.multipliers));
            assert!(found.passed, "{algorithm}: {found}");
        }
    }
}

#[test]
fn names_the_broken_constraint() {
    let game = game(json!({
        "dimension": 3,
        "price": {"kind": "affine", "slope": 1},
        "shared": {"at_most": [9, 3.5], "equal_to": [1]},
        "agents": [
            {"id": "free"},
            {"id": "bound", "lower": -2, "upper": 3, "running_min": [-1, -9, -9],
             "running_max": [9, 4, 9], "total_min": -1, "total_max": 5,
             "rows": {"matrix": [[1, 0, -1]], "lower": -2.5, "upper": 2.5}}
        ]
    }));
    for (x, key) in [
        ([0.0, -2.5, 2.0], "lower"),
        ([0.0, 3.5, 0.0], "upper"),
        ([-1.5, 1.0, 0.0], "running_min"),
        ([2.0, 2.5, 0.0], "running_max"),
        ([0.0, -1.0, -1.0], "total_min"),
        ([2.0, 2.0, 2.0], "total_max"),
        ([0.0, 0.0, 3.0], "rows.lower"),
        ([3.0, 0.0, 0.0], "rows.upper"),
    ] {
        let found = check(&game, &[[0.0, 0.0, 1.0 - x[2]], x].concat(), None);
        assert_eq!(found.verdict, Verdict::Infeasible);
        assert_eq!(found.private_agent.as_deref(), Some("bound"));
        assert_eq!((found.private_key.as_deref(), found.shared_row), (Some(key), None));
    }
    for (x, row) in [([0.0, 3.6, 1.0], 1), ([0.0, 0.0, 0.9], 2), ([0.0, 0.0, 1.1], 2)] {
        let found = check(&game, &[x, [0.0; 3]].concat(), None);
        assert_eq!((found.verdict, found.shared_row), (Verdict::Infeasible, Some(row)));
        assert_eq!(found.private_violation, 0.0);
    }
}

/// What one agent gains by its best response, from the central solver with the others held still.
fn gain_by_the_oracle(game: &Game, x: &[f64], index: usize) -> f64 {
    let (mut game, n) = (game.clone(), game.market.dimension);
    if game.market.equilibrium == Equilibrium::Wardrop {
        let offset = dense::pseudo_gradient(&game, x).as_slice()[..n].to_vec().into();
        game.market.price = Price::Affine { slope: 0.0.into(), offset };
    }
    for (_, (agent, x)) in
        game.agents.iter_mut().zip(x.chunks(n)).enumerate().filter(|e| e.0 != index)
    {
        let usage = agent.usage.take();
        *agent = equipoise_core::Agent::new(agent.id.clone());
        agent.lower = Some(x.to_vec().into());
        agent.upper = Some(x.to_vec().into());
        agent.usage = usage;
    }
    let cost = |x: &[f64]| {
        let mut takers = game.clone();
        takers.market.equilibrium = Equilibrium::Wardrop;
        let bills = dense::pseudo_gradient(&takers, x).component_mul(&DVector::from(x.to_vec()));
        dense::private_cost(&game, x) + bills.rows(index * n, n).sum()
    };
    cost(x) - cost(&oracle::minimise_potential(&game).unwrap())
}

#[test]
fn epsilon_is_the_gain_that_a_central_solver_finds() {
    let mut gaining = 0;
    let families = [Family::EveryKey, Family::NonSmooth, Family::NoCurvature, Family::Batteries];
    for (seed, family) in (0..160).zip(families.into_iter().cycle()) {
        let game = random::case(family, seed).game;
        let is_nash = game.market.equilibrium == Equilibrium::Nash;
        if is_nash && matches!(game.market.price, Price::Power { .. }) {
            continue;
        }
        // With no cost to follow, an interior-point method ends well inside the feasible set.
        let nothing = DVector::zeros(game.agents.len() * game.market.dimension);
        let x = oracle::cheapest(&game, &nothing).unwrap();
        let gains = (0..game.agents.len()).map(|index| gain_by_the_oracle(&game, &x, index));
        let expected = gains.fold(0.0, f64::max);
        let found = check(&game, &x, None);
        let error = (found.epsilon - expected).abs();
        assert!(error <= 1e-6 * (1.0 + expected), "seed {seed}: expected {expected}, {found}");
        assert!(expected < 1e-2 || found.verdict == Verdict::NotEquilibrium, "seed {seed}");
        gaining += usize::from(expected > 1e-2);
    }
    assert!(gaining > 100);
}

#[test]
fn epsilon_counts_an_agents_effect_on_a_power_price() {
    let game = cournot();
    let x = [5.0, 20.0, 3.0, 9.0, 12.0];
    let cost = |index: usize, own: f64| {
        let mut x = x;
        x[index] = own;
        let price = -(x.iter().sum::<f64>() / 5000.0).powf(-1.0 / 1.1);
        dense::private_cost(&game, &x) + price * own
    };
    // The others leave 26 of the capacity.
    let gains = (0..5).flat_map(|index| {
        let choices = (1000..=(x[index] as u32 + 26) * 1000).step_by(5);
        choices.map(move |own| cost(index, x[index]) - cost(index, f64::from(own) / 1000.0))
    });
    let expected = gains.fold(0.0, f64::max);
    let found = check(&game, &x, None);
    assert!((found.epsilon - expected).abs() < 1e-4, "expected {expected}, {found}");
}

#[test]
fn a_stationary_point_of_a_concave_cost_is_no_equilibrium() {
    // The cost is 2 x^2 - x^3 on [0, 3]: a local minimum of 0 at 0, and -9 at 3.
    let game = game(json!({
        "dimension": 1,
        "price": {"kind": "power", "scale": -1, "capacity": 1, "exponent": 2},
        "agents": [{"id": "a", "lower": 0, "upper": 3, "quadratic": 4}]
    }));
    let found = check(&game, &[0.0], None);
    assert!(found.kkt_residual < 1e-9 && (found.epsilon - 9.0).abs() < 1e-9, "{found}");
    assert_eq!(found.verdict, Verdict::NotEquilibrium);
    assert!(found.notes[0].contains("lower bound"));
    assert!(check(&game, &[3.0], None).passed);
}

#[test]
fn reports_finite_numbers_for_wild_results() {
    for x in [[0.0; 5], [-1.0; 5], [1e300; 5], [1e-300, -1e300, 1e300, 0.0, 1.0], [1e55; 5]] {
        for found in [check(&cournot(), &x, None), check(&river_basin(), &x[..3], None)] {
            let numbers = [found.private_violation, found.shared_violation, found.kkt_residual];
            let numbers =
                [&numbers[..], &[found.epsilon, found.relative_epsilon], &found.multipliers];
            assert!(!found.passed && numbers.concat().iter().all(|x| x.is_finite()), "{found}");
        }
    }
}

#[test]
fn refuses_a_result_of_another_shape() {
    let refusal = |x: &[f64], multipliers, tolerance| {
        verify(&river_basin(), x, multipliers, tolerance).unwrap_err().to_string()
    };
    assert!(refusal(&[1.0; 4], None, 1e-5).contains("3 agents"));
    assert!(refusal(&[1.0, f64::NAN, 1.0], None, 1e-5).contains("\"a1\""));
    assert!(refusal(&[1.0; 3], Some(&[0.0]), 1e-5).contains("2 shared rows"));
    assert!(refusal(&[1.0; 3], Some(&[0.0, f64::INFINITY]), 1e-5).contains("finite"));
    assert!(refusal(&[1.0; 3], None, f64::NAN).contains("tolerance"));
}

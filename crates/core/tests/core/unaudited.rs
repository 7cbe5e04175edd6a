//! Hosts that cannot answer an audit may leave a run undecided, but get no wrong `converged`.

use equipoise_core::{Algorithm, Coordinator, Game, Host, Solution, Status};
use rayon::prelude::*;
use serde_json::json;

use crate::support::bystander::BYSTANDERS;
use crate::support::random::{self, FAMILIES};
use crate::support::units::Units;
use crate::support::{distance, game, oracle, save, settings};

const GAMES: usize = 600;
/// The survey's figure for the squared norms of the first points.
const SIZE_FIGURE: usize = 3;

/// As with hosts of version 0.1, which also count fixed slots in the survey.
fn solve_unaudited(game: &Game, algorithm: Algorithm, max_rounds: u64) -> Solution {
    let mut settings = settings(algorithm);
    settings.max_rounds = max_rounds;
    let mut coordinator = Coordinator::new(&game.market, game.agents.len(), &settings).unwrap();
    coordinator.restrict(Algorithm::ALL).unwrap();
    let mut host = Host::new(&game.market, &game.agents, 1).unwrap();
    loop {
        let signal = coordinator.signal();
        assert!(!signal.operation.contains("audit"));
        let mut report = host.respond(signal).unwrap();
        if signal.operation == "survey" {
            report.figures[SIZE_FIGURE] = host.strategies().iter().map(|x| x * x).sum();
        }
        if let Some(status) = coordinator.absorb(&report).unwrap() {
            return Solution::new(coordinator.outcome(status), host.strategies());
        }
    }
}

fn is_held_back(solution: &Solution) -> bool {
    solution.outcome.notes.iter().any(|note| note.contains("swamp"))
}

#[test]
fn a_giant_in_no_row_loosens_no_limit() {
    // Alone, each would put all it can into the cheap slot.
    for (limit, giant) in [(10.0, 1e6), (10.0, 1e12), (10.0, 1e40), (0.0, 1e12)] {
        let agent =
            |id| json!({"id": id, "quadratic": 0.01, "lower": 0, "upper": 8, "total_min": 8});
        let game = game(json!({
            "dimension": 2, "price": {"kind": "affine", "slope": 0, "offset": [0.1, 0.3]},
            "shared": {"at_most": [limit, null]},
            "agents": [agent("a"), agent("b"), {"id": "c", "lower": giant, "upper": giant, "usage": [[0, 0], [0, 0]]}]
        }));
        let solution = solve_unaudited(&game, Algorithm::Pfb, 2000);
        let what = format!("{limit}, {giant:e}: {:?}", solution.x);
        assert!(is_held_back(&solution), "{what}");
        if solution.outcome.status == Status::Converged {
            assert!((solution.x[0] + solution.x[2] - limit).abs() < 1e-5, "{what}");
        } else {
            assert!(giant > 1e6, "{what}");
        }
    }
}

#[test]
fn no_bystander_gets_a_wrong_converged() {
    let play = |seed: usize| {
        let mut case = random::case(FAMILIES[seed % FAMILIES.len()], seed as u64);
        let bystander = BYSTANDERS[seed / FAMILIES.len() % BYSTANDERS.len()];
        bystander.prepare(&mut case.game);
        let joined = bystander.join(&case.game, 10f64.powi(6 + (seed % 31) as i32));
        let algorithm = if seed.is_multiple_of(5) { Algorithm::Fbf } else { Algorithm::Auto };
        let solution = solve_unaudited(&case.units.convert(&joined), algorithm, 300);
        if solution.outcome.status != Status::Converged {
            return None;
        }
        let own = &solution.x[..case.game.agents.len() * case.game.market.dimension];
        let x = case.units.restore(own);
        let violation = oracle::violation(&case.game, &x);
        let gap = oracle::gap(&case.game, &x).unwrap_or(f64::INFINITY);
        let is_right = case.feasible && violation <= 1e-6 && gap <= 1e-5;
        if !is_right {
            save(&format!("unaudited-{seed}"), &case.units.convert(&joined));
        }
        Some((
            is_right,
            format!("seed {seed}, {bystander:?}: violation {violation:e}, gap {gap:e}"),
        ))
    };
    let converged: Vec<_> = (0..GAMES).into_par_iter().filter_map(play).collect();
    let wrong: Vec<_> = converged.iter().filter(|end| !end.0).map(|end| &end.1).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(converged.len() > GAMES / 2, "only {} converged", converged.len());
}

#[test]
fn a_giant_does_not_round_away_the_totals_of_others() {
    let agent = json!({"id": "a", "lower": 0, "upper": [3.5, 0.75, 1.125], "total_min": 4.5, "total_max": 4.5});
    let game = game(json!({
        "dimension": 3, "price": {"kind": "affine", "slope": 0, "offset": [-1, 0.375, -1.5]},
        "agents": [agent, {"id": "b", "lower": 1e21, "upper": 1e21}]
    }));
    let Solution { outcome, x, .. } = solve_unaudited(&game, Algorithm::Auto, 300);
    let is_right = distance(&x[..3], &[3.375, 0.0, 1.125]) < 1e-6;
    assert!(is_right || outcome.status != Status::Converged, "{x:?}");
}

#[test]
fn zero_prices_and_zero_limits_hold_no_run_back() {
    for (slope, limit) in [(0, 0.0), (1, 0.0), (0, 1e-17), (1, 1e-17)] {
        let agent = |id, cost| json!({"id": id, "lower": -2, "upper": 3, "quadratic": 1, "linear": [cost, -1, 0.3]});
        let game = game(json!({
            "dimension": 3, "price": {"kind": "affine", "slope": slope, "offset": [0, -2, 0]},
            "shared": {"at_most": [limit, 2, 0]}, "agents": [agent("a", -1.3), agent("b", 0.4)]
        }));
        for algorithm in [Algorithm::Auto, Algorithm::Pfb] {
            let solution = solve_unaudited(&game, algorithm, 3000);
            assert_eq!(solution.outcome.status, Status::Converged);
            assert!(!is_held_back(&solution), "{algorithm}, {slope}, {limit:e}");
        }
    }
}

#[test]
fn no_ordinary_game_is_held_back_in_any_units() {
    let is_held = |&seed: &usize| {
        let case = random::case(FAMILIES[seed % FAMILIES.len()], seed as u64);
        let (quantity, cost) =
            [(1.0, 1.0), (1e-12, 1e-20), (1e9, 1e3), (1e-3, 1e9), (1e12, 1e24)][seed % 5];
        let game = Units::new(quantity, cost).convert(&case.game);
        let algorithm = if seed.is_multiple_of(7) { Algorithm::Fbf } else { Algorithm::Auto };
        is_held_back(&solve_unaudited(&game, algorithm, 1000))
    };
    let held: Vec<_> = (0..GAMES).into_par_iter().filter(is_held).collect();
    assert!(held.is_empty(), "seeds {held:?}");
}

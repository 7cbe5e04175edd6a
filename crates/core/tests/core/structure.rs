//! Games with the structure of real ones: their rounds, their reports, and the dense twin.

use equipoise_core::{
    Algorithm, Coordinator, Game, Host, Scenario, Solution, Status, Usage, VERIFY_TOLERANCE, verify,
};
use rayon::prelude::*;
use serde_json::json;

use crate::support::shapes::{days, feeders, ramps, skew, tangle, thermostats};
use crate::support::{distance, game, save, settings};
use crate::sweep::variable;

struct Played {
    solution: Solution,
    last_operation: String,
    /// Of the largest report of an operation that responds.
    figures: usize,
}

/// Without `structure`, as with hosts of version 0.1.
fn play(game: &Game, structure: bool) -> Played {
    let mut settings = settings(Algorithm::Auto);
    settings.max_rounds = 300;
    let mut coordinator = Coordinator::new(&game.market, game.agents.len(), &settings).unwrap();
    if !structure {
        coordinator.restrict(Algorithm::ALL).unwrap();
    }
    let mut host = Host::new(&game.market, &game.agents, 1).unwrap();
    let mut figures = 0;
    loop {
        let last_operation = coordinator.signal().operation.replace("+audit", "");
        let report = host.respond(coordinator.signal()).unwrap();
        if last_operation.starts_with("respond") {
            figures = figures.max(report.figures.len());
        }
        if let Some(status) = coordinator.absorb(&report).unwrap() {
            let solution = Solution::new(coordinator.outcome(status), host.strategies());
            return Played { solution, last_operation, figures };
        }
    }
}

#[track_caller]
fn assert_solved(game: &Game, Played { solution, .. }: &Played, most_rounds: u64) {
    let outcome = &solution.outcome;
    assert_eq!((outcome.status, outcome.algorithm), (Status::Converged, Algorithm::Newton));
    assert!(outcome.rounds <= most_rounds, "{} rounds", outcome.rounds);
    let found = verify(game, &solution.x, Some(&outcome.multipliers), VERIFY_TOLERANCE).unwrap();
    assert!(found.passed, "{found}");
}

#[track_caller]
fn solved_figures(game: &Game, most_rounds: u64) -> usize {
    let played = play(game, true);
    assert_solved(game, &played, most_rounds);
    played.figures
}

#[test]
fn a_report_grows_in_proportion_to_the_feeders() {
    let [few, many] = [10, 40].map(|count| solved_figures(&feeders(10 * count, &[count], 1), 30));
    assert!(many < 5 * few, "{few} figures became {many}");
}

#[test]
fn nested_feeders_take_few_rounds() {
    solved_figures(&feeders(360, &[3, 4, 3], 2), 30);
}

#[test]
fn an_efficiency_of_its_own_gives_no_car_a_band_of_its_own() {
    let mut games = [(); 2].map(|()| feeders(120, &[6], 1));
    for (game, spread) in games.iter_mut().zip([0.0, 1e-3]) {
        for (index, agent) in game.agents.iter_mut().enumerate() {
            let Some(Usage::Sparse { entries }) = &mut agent.usage else {
                panic!("a car has a feeder")
            };
            entries.iter_mut().for_each(|entry| entry.2 = 0.95 - spread * index as f64);
        }
    }
    let [common, own] = games.map(|game| solved_figures(&game, 30));
    assert_eq!(own, common);
}

#[test]
fn a_report_grows_in_proportion_to_the_days() {
    let [few, many] = [7, 28].map(|nights| solved_figures(&days(20, nights, 1), 25));
    assert!(many < 5 * few, "{few} figures became {many}");
}

#[test]
fn thermostats_take_few_rounds() {
    solved_figures(&thermostats(16, 1), 15);
}

#[test]
fn ramps_stay_with_newton() {
    solved_figures(&ramps(100, 48, 1), 60);
    solved_figures(&ramps(40, 192, 1), 130);
}

#[test]
fn skew_prices_converge() {
    for symmetric in [0.01, 0.0] {
        solved_figures(&skew(100, symmetric, 1), 100);
    }
}

/// `SWEEP_TANGLES` sets how many are played.
#[test]
fn any_grid_has_the_answer_of_dense_reports() {
    let twins = |seed: u64| [true, false].map(|structure| play(&tangle(seed), structure));
    let all: Vec<_> = (0..variable("SWEEP_TANGLES", 24)).into_par_iter().map(twins).collect();
    let mut faults = Vec::new();
    for (seed, [sparse, dense]) in (0..).zip(&all) {
        assert_ne!(dense.last_operation, "respond_sparse");
        let (game, Solution { outcome, x, .. }) = (tangle(seed), &sparse.solution);
        let is_right =
            verify(&game, x, Some(&outcome.multipliers), VERIFY_TOLERANCE).unwrap().passed
                && distance(x, &dense.solution.x) < 1e-5;
        if !(is_right && outcome.status == Status::Converged && outcome.rounds <= 60) {
            save(&format!("tangle-{seed}"), &game);
            faults.push((seed, is_right, outcome.rounds, dense.solution.outcome.rounds));
        }
    }
    let mapped = all.iter().filter(|twins| twins[0].last_operation == "respond_sparse").count();
    let [sparse, dense] =
        [0, 1].map(|twin| all.iter().map(|twins| twins[twin].solution.outcome.rounds).sum::<u64>());
    println!("{mapped} of {} were mapped; {sparse} rounds against {dense}", all.len());
    assert!(faults.is_empty(), "seed, is right, and the rounds of both: {faults:?}");
    assert!(2 * mapped > all.len() && sparse < dense + 3 * all.len() as u64);
}

#[test]
fn a_long_horizon_with_no_band_goes_to_a_first_order_method() {
    let agent = |id| json!({"id": id, "quadratic": 1, "lower": 0, "total_min": 100});
    let file = json!({"dimension": 2100, "price": {"kind": "affine", "slope": 1, "offset": 1}, "agents": [agent("a"), agent("b")]});
    let outcome = play(&game(file), true).solution.outcome;
    assert_eq!((outcome.status, outcome.algorithm), (Status::Converged, Algorithm::Cppp));
    assert!(outcome.notes[0].contains("too little structure"), "{:?}", outcome.notes);
}

#[test]
fn too_tight_a_feeder_is_named() {
    let mut game = feeders(100, &[10], 1);
    let Some(Usage::Sparse { entries }) = &game.agents[0].usage else {
        panic!("a car has a feeder")
    };
    let own: Vec<_> = entries[entries.len() / 2..].iter().map(|entry| entry.0).collect();
    own.iter().for_each(|&row| game.market.shared.at_most[row] = 0.01);
    let outcome = play(&game, true).solution.outcome;
    assert_eq!(outcome.status, Status::Infeasible);
    assert!(outcome.infeasible_rows.iter().any(|row| own.contains(row)), "{outcome:?}");
}

#[test]
fn released_hosts_stay_with_newton_on_more_rows_than_it_can_watch() {
    const FEEDERS: usize = 100;
    let mut game = Scenario::Heterogeneous.generate(3 * FEEDERS, 1, None).unwrap();
    let n = game.market.dimension;
    game.market.shared.at_most = vec![0.8; FEEDERS * n];
    for (index, agent) in game.agents.iter_mut().enumerate() {
        let entries = (0..n).map(|slot| (index % FEEDERS * n + slot, slot, 1.0)).collect();
        agent.usage = Some(Usage::Sparse { entries });
    }
    let played = play(&game, false);
    assert_solved(&game, &played, 30);
    assert!(played.solution.outcome.multipliers[2000..].iter().any(|&multiplier| multiplier > 0.0));
}

//! Every method against published answers, and against Clarabel on a game's potential.

use equipoise_core::{Algorithm, Equilibrium, Error, Game, Price, Scenario, Status, solve};

use crate::support::random::{self, Family};
use crate::support::{
    COURNOT, RIVER_BASIN, cournot, dense, distance, exact_methods, label, oracle, river_basin,
    rotation, save, settings,
};

#[test]
fn every_method_finds_the_published_answers() {
    for settings in exact_methods() {
        let x = solve(&river_basin(), &settings).unwrap().x;
        assert!(distance(&x, &RIVER_BASIN) < 2e-5, "{}: {x:?}", label(&settings));
        if !matches!(settings.algorithm, Algorithm::Cppp | Algorithm::Apa) {
            let x = solve(&cournot(), &settings).unwrap().x;
            assert!(distance(&x, &COURNOT) < 2e-4, "{}: {x:?}", label(&settings));
        }
        if !matches!(settings.algorithm, Algorithm::Cppp | Algorithm::Apa | Algorithm::Pfb) {
            let average = solve(&rotation(), &settings).unwrap().outcome.average;
            assert!(distance(&average, &[1.0, 2.0]) < 1e-5, "{}: {average:?}", label(&settings));
        }
    }
}

#[test]
fn tikhonov_closes_in_on_the_published_answer() {
    let errors = [300, 30_000].map(|rounds| {
        let mut settings = settings(Algorithm::Itr);
        settings.max_rounds = rounds;
        distance(&solve(&river_basin(), &settings).unwrap().x, &RIVER_BASIN)
    });
    assert!(errors[1] < 0.01 && errors[1] < errors[0] / 10.0, "{errors:?}");
}

/// A random game with a potential and one equilibrium, Clarabel's answer, and how far it holds.
fn with_known_answer(seed: u64) -> (Game, Vec<f64>, f64) {
    let families = [Family::EveryKey, Family::Equalities, Family::EveryKey, Family::Plain];
    let mut game = random::case(families[seed as usize % families.len()], seed).game;
    let is_affine = matches!(game.market.price, Price::Affine { .. });
    if !is_affine {
        game.market.equilibrium = Equilibrium::Wardrop;
    }
    let curvature = dense::curvature(&game);
    let n = game.market.dimension;
    for (index, agent) in game.agents.iter_mut().enumerate() {
        if curvature.view((index * n, index * n), (n, n)).symmetric_eigenvalues().min() < 0.1 {
            agent.quadratic = Some(0.5.into());
        }
    }
    let expected = oracle::minimise_potential(&game).unwrap();
    // Clarabel gets only the root of its tolerance in x on power cones.
    let conic = !is_affine || game.agents.iter().any(|agent| agent.power.is_some());
    (game, expected, if conic { 2e-4 } else { 1e-5 })
}

#[test]
fn auto_agrees_with_clarabel_on_random_games() {
    let mut settings = settings(Algorithm::Auto);
    settings.max_rounds = 500;
    let mut faults = Vec::new();
    for seed in 0..200 {
        let (game, expected, accuracy) = with_known_answer(seed);
        let solution = solve(&game, &settings).unwrap();
        let status = solution.outcome.status;
        let error = distance(&solution.x, &expected);
        if !(status == Status::Converged && error < accuracy) {
            save(&format!("potential-{seed}"), &game);
            faults.push(format!("seed {seed}: {status}, off by {error:e}"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// First-order methods crawl on some games, so each need only finish most of them in its rounds.
#[test]
fn the_papers_methods_agree_with_clarabel_on_random_games() {
    let games: Vec<_> = (0..10).map(with_known_answer).collect();
    for mut settings in exact_methods() {
        settings.max_rounds = if settings.algorithm == Algorithm::Ppp { 4000 } else { 1500 };
        let mut agreed = 0;
        for (seed, (game, expected, accuracy)) in games.iter().enumerate() {
            let what = format!("seed {seed}, {}", label(&settings));
            let solution = match solve(game, &settings) {
                Err(Error::Settings(reason)) if reason.contains("no guarantee") => continue,
                result => result.expect(&what),
            };
            if solution.outcome.status != Status::RoundLimit {
                let error = distance(&solution.x, expected);
                assert_eq!(solution.outcome.status, Status::Converged, "{what}");
                assert!(error < *accuracy, "{what}: off by {error:e}");
                agreed += 1;
            }
        }
        // Few of these games have the smooth costs that `apa` needs.
        let least = if settings.algorithm == Algorithm::Apa { 2 } else { 6 };
        assert!(agreed >= least, "{} finished only {agreed} games", label(&settings));
    }
}

#[test]
fn the_scenarios_agree_with_clarabel() {
    for (scenario, cap) in [
        (Scenario::Heterogeneous, 0.55),
        (Scenario::Heterogeneous, 0.15),
        (Scenario::Homogeneous, 0.15),
        (Scenario::Fleet, 1.2),
    ] {
        let game = scenario.generate(6, 2, Some(cap)).unwrap();
        let solution = solve(&game, &settings(Algorithm::Auto)).unwrap();
        let error = distance(&solution.x, &oracle::minimise_potential(&game).unwrap());
        assert!(error < 1e-5, "{scenario} with cap {cap}: off by {error:e}");
    }
}

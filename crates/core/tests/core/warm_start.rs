//! A run that starts from an earlier result.

use equipoise_core::{Algorithm, Game, Scenario, Solution, Status, WarmStart, solve};

use crate::support::random::{self, FAMILIES, Family};
use crate::support::{cournot, distance, exact_methods, label, river_basin, rotation, settings};

/// The survey, and two more.
const MOST_ROUNDS: u64 = 3;

fn start_from(game: &Game, earlier: &Solution) -> WarmStart {
    let ids = game.agents.iter().map(|agent| agent.id.clone());
    WarmStart {
        average: earlier.outcome.average.clone(),
        multipliers: earlier.outcome.multipliers.clone(),
        strategies: ids.zip(earlier.strategies().map(<[f64]>::to_vec)).collect(),
    }
}

fn run(game: &Game, warm_start: Option<WarmStart>) -> Solution {
    let mut settings = settings(Algorithm::Auto);
    settings.warm_start = warm_start;
    settings.max_rounds = 3000;
    solve(game, &settings).unwrap()
}

fn named_games() -> Vec<Game> {
    let caps = [0.05, 0.15, 0.15, 1.2];
    let scenarios = (Scenario::ALL.iter().zip(caps))
        .map(|(scenario, cap)| scenario.generate(200, 1, Some(cap)).unwrap());
    scenarios.chain([river_basin(), cournot(), rotation()]).collect()
}

#[test]
fn an_unchanged_game_takes_two_rounds_beyond_set_up() {
    let families = FAMILIES.iter().filter(|&&family| family != Family::BarelyInfeasible);
    let random = families.flat_map(|&family| (0..6).map(move |seed| (family, seed)));
    let random = random.map(|(family, seed)| {
        let case = random::case(family, seed);
        (format!("{family:?} {seed}"), case.units.convert(&case.game))
    });
    let named = named_games().into_iter().zip(0..).map(|(game, at)| (format!("game {at}"), game));
    let mut slow = Vec::new();
    let mut solved = 0;
    for (name, game) in named.chain(random) {
        let cold = run(&game, None);
        if cold.outcome.status == Status::Converged {
            let warm = run(&game, Some(start_from(&game, &cold))).outcome;
            solved += 1;
            if warm.status != Status::Converged || warm.rounds > MOST_ROUNDS {
                slow.push((name, warm.rounds));
            }
        }
    }
    assert!(slow.is_empty() && solved >= 100, "of {solved} games, these were slow: {slow:?}");
}

/// A coordinator's result holds no strategies.
#[test]
fn prices_alone_restart_a_strongly_convex_game() {
    for scenario in [Scenario::Heterogeneous, Scenario::Homogeneous] {
        let game = scenario.generate(200, 1, Some(0.15)).unwrap();
        let start = WarmStart { strategies: Vec::new(), ..start_from(&game, &run(&game, None)) };
        let warm = run(&game, Some(start)).outcome;
        assert_eq!(warm.status, Status::Converged);
        assert!(warm.rounds <= MOST_ROUNDS, "{scenario}: {} rounds", warm.rounds);
    }
}

#[test]
fn a_changed_game_ends_at_its_own_equilibrium() {
    for (scenario, cap) in [(Scenario::Homogeneous, 0.15), (Scenario::Fleet, 1.2)] {
        let before = scenario.generate(100, 1, Some(cap)).unwrap();
        let start = start_from(&before, &run(&before, None));
        let grown = scenario.generate(103, 1, Some(cap * 0.98)).unwrap();
        let unrelated = scenario.generate(60, 2, Some(cap * 2.0)).unwrap();
        for game in [grown, unrelated] {
            let warm = run(&game, Some(start.clone()));
            let cold = run(&game, None);
            assert_eq!(warm.outcome.status, Status::Converged, "{scenario}");
            assert!(distance(&warm.x, &cold.x) < 1e-5, "{scenario}");
        }
    }
}

#[test]
fn the_papers_methods_gain_from_it_too() {
    let game = Scenario::Heterogeneous.generate(20, 1, Some(0.15)).unwrap();
    let start = start_from(&game, &run(&game, None));
    for mut settings in exact_methods() {
        settings.warm_start = Some(start.clone());
        let warm = solve(&game, &settings).unwrap().outcome;
        assert_eq!(warm.status, Status::Converged, "{}", label(&settings));
        assert!(warm.rounds <= 5, "{}: {} rounds", label(&settings), warm.rounds);
    }
}

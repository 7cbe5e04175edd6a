//! The rounds that `auto` may take on each scenario, and how they are counted. The `rounds`
//! benchmark prints all of it, and the tests hold the small sizes.

use equipoise_core::{Algorithm, Game, Run, Scenario, Settings, Solution, Status, solve, verify};
use nalgebra::DVector;

/// What set-up and the stop test may add to a target.
pub(crate) const ALLOWANCE: f64 = 3.0;
pub(crate) const SEEDS: u64 = 10;
/// Far past every target, so that a miss shows without a long wait.
const MOST_ROUNDS: u64 = 2000;

pub(crate) struct Target {
    pub(crate) scenario: Scenario,
    pub(crate) cap: f64,
    pub(crate) agents: usize,
    /// The relative distance from the equilibrium to reach, or else the default tolerance.
    pub(crate) distance: Option<f64>,
    /// For the mean over the seeds.
    pub(crate) rounds: f64,
}

pub(crate) fn targets() -> Vec<Target> {
    use Scenario::{Fleet, Heterogeneous, Homogeneous, Monotone};
    const SIZES: &[usize] = &[200, 2_000, 10_000, 100_000];
    let rows = [
        (Heterogeneous, 0.55, SIZES, Some(1e-6), 6.0),
        (Heterogeneous, 0.15, SIZES, Some(1e-6), 6.0),
        (Homogeneous, 0.55, SIZES, Some(1e-6), 10.0),
        (Homogeneous, 0.15, SIZES, Some(1e-6), 15.0),
        (Monotone, 0.55, &[200], Some(1e-4), 20.0),
        (Monotone, 0.05, &[200], Some(1e-4), 60.0),
        (Fleet, 1.2, &[2_000], None, 40.0),
        (Fleet, 1.2, &[100_000], None, 60.0),
    ];
    let each = rows.into_iter().flat_map(|(scenario, cap, sizes, distance, rounds)| {
        sizes.iter().map(move |&agents| Target { scenario, cap, agents, distance, rounds })
    });
    each.collect()
}

impl Target {
    pub(crate) fn count(&self, seeds: u64) -> Vec<Count> {
        let game = |seed| self.scenario.generate(self.agents, seed, Some(self.cap)).unwrap();
        (0..seeds).map(|seed| Count::of(&game(seed), self.distance)).collect()
    }
}

/// One run. Both counts take in every broadcast and gather, set-up included.
pub(crate) struct Count {
    /// Until the strategies are first within the distance, or the whole run if there is none.
    pub(crate) to_goal: u64,
    pub(crate) to_tolerance: u64,
    /// Whether `newton` itself converged, within the distance.
    pub(crate) clean: bool,
}

impl Count {
    pub(crate) fn of(game: &Game, distance: Option<f64>) -> Self {
        let mut settings = Settings::default();
        settings.max_rounds = MOST_ROUNDS;
        let Solution { outcome, x, .. } = solve(game, &settings).unwrap();
        let mut count = Self {
            to_goal: outcome.rounds,
            to_tolerance: outcome.rounds,
            clean: outcome.status == Status::Converged && outcome.algorithm == Algorithm::Newton,
        };
        if let Some(goal) = distance {
            let run = Run::new(game, &settings).unwrap();
            let exact = DVector::from(equilibrium(game));
            count.to_goal = run.approach(exact.as_slice(), goal).unwrap().progress.rounds;
            count.clean &= (DVector::from(x) - &exact).norm() <= goal * exact.norm();
        }
        count
    }
}

/// A run past the default tolerance, which `verify` must pass at a thousandth of its own.
fn equilibrium(game: &Game) -> Vec<f64> {
    let mut settings = Settings::default();
    settings.tolerance = 1e-11;
    settings.max_rounds = MOST_ROUNDS;
    let solution = solve(game, &settings).unwrap();
    let found = verify(game, &solution.x, Some(&solution.outcome.multipliers), 1e-8).unwrap();
    assert!(found.passed, "no reference: {found}");
    solution.x
}

pub(crate) fn mean(counts: &[Count], rounds: fn(&Count) -> u64) -> f64 {
    counts.iter().map(rounds).sum::<u64>() as f64 / counts.len() as f64
}

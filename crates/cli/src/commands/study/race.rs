//! Runs every method on one game, until it is within the paper's distance of the equilibrium.

use equipoise_core::{Approach, Progress, Settings, solve, verify};

use super::plan::{Experiment, Method, Plan};
use crate::failure::{Failure, STOPPED};

/// The reference is solved past the default tolerance, and then checked apart from its method.
const REFERENCE_TOLERANCE: f64 = 1e-11;
const REFERENCE_CHECK: f64 = 1e-8;

/// One method on one game.
#[derive(Clone)]
pub(super) struct Run {
    pub(super) experiment: &'static Experiment,
    pub(super) method: &'static Method,
    pub(super) agents: usize,
    pub(super) seed: u64,
    pub(super) iterations: u64,
    /// Set-up included.
    pub(super) rounds: u64,
    /// Where it ended.
    pub(super) distance: f64,
    /// Whether a shared row has a price at the equilibrium.
    pub(super) cap_binds: bool,
}

impl Run {
    /// Whether it ended short of the distance, so that its counts are lower bounds.
    pub(super) fn is_capped(&self) -> bool {
        self.distance > self.experiment.distance || self.distance.is_nan()
    }
}

pub(super) fn run(
    experiment: &'static Experiment,
    plan: &Plan,
    agents: usize,
    seed: u64,
) -> Result<Vec<Run>, Failure> {
    let game = plan.game(experiment, agents, seed)?;
    let mut tight = Settings::default();
    tight.tolerance = REFERENCE_TOLERANCE;
    tight.threads = 1;
    let reference = solve(&game, &tight)?;
    let multipliers = &reference.outcome.multipliers;
    if !verify(&game, &reference.x, Some(multipliers), REFERENCE_CHECK)?.passed {
        let status = reference.outcome.status;
        let message = format!(
            "{experiment} with {agents} agents and seed {seed} gave no equilibrium to measure \
             from; the search ended as {status}"
        );
        return Err(Failure::new(STOPPED, message));
    }
    let cap_binds = multipliers.iter().any(|&multiplier| multiplier > REFERENCE_CHECK);
    let race = |method| {
        let mut settings = plan.settings(method, agents);
        settings.threads = 1;
        let run = equipoise_core::Run::new(&game, &settings)?;
        let Approach { progress: Progress { iterations, rounds, .. }, distance, .. } =
            run.approach(&reference.x, experiment.distance)?;
        Ok(Run { experiment, method, agents, seed, iterations, rounds, distance, cap_binds })
    };
    plan.methods(experiment).map(race).collect()
}

//! How a run ended.

use serde::{Deserialize, Serialize};

use crate::game::{Acceleration, Algorithm, named_enum};

named_enum!(
    /// Why a run ended.
    Status, "status", {
        /// The residual reached the tolerance.
        Converged = "converged",
        /// A checked certificate shows that no strategies meet the shared constraints.
        Infeasible = "infeasible",
        /// The rounds ran out.
        RoundLimit = "round_limit",
        /// The time ran out.
        TimeLimit = "time_limit",
        /// The iterates grew without bound.
        Diverged = "diverged",
        /// Agents left and did not return.
        AgentsLost = "agents_lost",
        /// The user stopped it.
        Interrupted = "interrupted",
    }
);

/// Where a run stands after a round.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The method that is running; `auto` until the set-up round has chosen one.
    pub algorithm: Algorithm,
    /// Broadcasts and gathers so far.
    pub rounds: u64,
    /// The method's own count.
    pub iterations: u64,
    /// The last relative KKT residual.
    pub residual: f64,
}

/// What the coordinator knows at the end of a run. Every number in it is finite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Why the run ended.
    pub status: Status,
    /// The method that ran last.
    pub algorithm: Algorithm,
    /// Its acceleration.
    pub acceleration: Acceleration,
    /// The method's own count.
    pub iterations: u64,
    /// Every broadcast and gather, set-up and rejected steps included.
    pub rounds: u64,
    /// The last relative KKT residual; 1 before any has been measured.
    pub residual: f64,
    /// From the parsed game to the answer. The driver sets it.
    pub solve_seconds: f64,
    /// The average strategy.
    pub average: Vec<f64>,
    /// The price at that average; empty for a [`crate::CustomGame`].
    pub price: Vec<f64>,
    /// The multipliers (`lambda`) of the shared rows as written.
    pub multipliers: Vec<f64>,
    /// `(round, residual)`, thinned evenly in a long run.
    pub history: Vec<(u64, f64)>,
    /// The shared rows, counted from 0, that cannot hold together in an infeasible game.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub infeasible_rows: Vec<usize>,
    /// What a user should know: a missing guarantee, a change of method, a restart.
    pub notes: Vec<String>,
    /// Whether every report was masked, so that only totals over all hosts could be read.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub masked: bool,
}

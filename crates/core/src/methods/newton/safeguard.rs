//! Notices a stall, and keeps the best point for the first-order method that then takes over.

use nalgebra::DVector;

use crate::methods::method::Step;
use crate::round::Terms;

/// Rounds with neither a halved residual nor a lighter weight, after which it has stalled.
const PATIENCE: u32 = 60;
/// It has also stalled after this many rounds in all, so that the hand-over is certain.
const MOST_ROUNDS: u32 = 600;
/// Agents keep their best strategies from this round on. Easy games are over before it.
const FIRST_KEPT: u32 = 8;

pub(super) struct Safeguard {
    rounds: u32,
    last_progress: u32,
    /// Half the residual at which one last counted as progress.
    milestone: f64,
    lightest_weight: f64,
    best_residual: f64,
    best_signal: DVector<f64>,
    /// Whether agents are still to be told that the last round was the best.
    keep: bool,
}

impl Safeguard {
    pub(super) fn new(signal: &DVector<f64>) -> Self {
        Self {
            rounds: 0,
            last_progress: 0,
            milestone: f64::INFINITY,
            lightest_weight: f64::INFINITY,
            best_residual: f64::INFINITY,
            best_signal: signal.clone(),
            keep: false,
        }
    }

    pub(super) fn observe(&mut self, signal: &DVector<f64>, residual: f64, weight: f64) {
        self.rounds += 1;
        if residual < self.milestone {
            self.milestone = residual / 2.0;
            self.last_progress = self.rounds;
        }
        if weight < self.lightest_weight {
            self.lightest_weight = weight;
            self.last_progress = self.rounds;
        }
        if self.rounds <= FIRST_KEPT || residual < self.best_residual {
            self.best_residual = residual;
            self.best_signal.clone_from(signal);
            self.keep = self.rounds >= FIRST_KEPT;
        }
    }

    pub(super) fn take_keep(&mut self) -> bool {
        std::mem::take(&mut self.keep)
    }

    pub(super) fn has_stalled(&self) -> bool {
        self.rounds >= MOST_ROUNDS.min(self.last_progress + PATIENCE)
    }

    /// Before the first response, the residual is infinite.
    pub(super) fn hand_over(&self, terms: &Terms) -> Step {
        let (average, multipliers) = self.best_signal.as_slice().split_at(terms.dimension);
        Step::Stalled {
            average: average.to_vec(),
            multipliers: multipliers.to_vec(),
            residual: self.best_residual,
        }
    }
}

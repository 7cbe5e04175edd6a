//! What a coordinator must keep to go on after a crash.

use serde::{Deserialize, Serialize};

/// The longest residual history. Past it, every other entry goes.
const HISTORY: usize = 2_000;

/// A coordinator's counts and last point. Every method converges from any point, so that is enough.
///
/// It serialises with serde. Whoever stores it adds the format's version and the market's identity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Checkpoint {
    pub(super) rounds: u64,
    pub(super) iterations: u64,
    pub(super) residual: f64,
    /// The average that was last gathered.
    pub(super) average: Vec<f64>,
    /// The average at which to take the first price after a restart, once there is one.
    pub(super) guess: Option<Vec<f64>>,
    pub(super) multipliers: Vec<f64>,
    /// Whether `newton` has stalled, so that a restart does not try it again.
    pub(super) stalled: bool,
    pub(super) history: Vec<(u64, f64)>,
    pub(super) notes: Vec<String>,
}

impl Checkpoint {
    pub(super) fn record(&mut self, residual: f64) {
        self.residual = residual;
        let spacing = (self.rounds.div_ceil(HISTORY as u64)).next_power_of_two();
        // The newest entry is always there, whether or not it falls on the spacing.
        self.history.pop_if(|last| last.0 % spacing != 0);
        if self.history.len() > HISTORY {
            self.history.retain(|entry| entry.0 % spacing == 0);
        }
        self.history.push((self.rounds, residual));
    }

    pub(super) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

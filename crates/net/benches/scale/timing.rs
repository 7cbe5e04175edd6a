//! What the benchmark measures.

use std::ops::ControlFlow;
use std::time::Instant;

use equipoise_core::Progress;
use serde::{Deserialize, Serialize};

/// What the coordinator's process measured.
#[derive(Serialize, Deserialize)]
pub(crate) struct Timing {
    pub(crate) status: String,
    pub(crate) rounds: u64,
    pub(crate) residual: f64,
    /// From the end of the survey, which waits for the hosts to start, to the end of the last round.
    pub(crate) seconds: f64,
    pub(crate) median_round: f64,
    /// Means over the rounds after the third, in a run of fixed length.
    pub(crate) bytes_a_round: Option<f64>,
    pub(crate) processor_a_round: Option<f64>,
    /// Handshakes, joins and rosters included.
    pub(crate) bytes: Option<f64>,
    /// From the start of the process to the end of the survey.
    pub(crate) set_up: f64,
    pub(crate) peak_megabytes: Option<f64>,
}

/// When each round ended.
#[derive(Default)]
pub(crate) struct RoundClock(pub(crate) Vec<Instant>);

impl RoundClock {
    pub(crate) fn watch(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.0.resize(progress.rounds as usize, Instant::now());
        ControlFlow::Continue(())
    }

    /// Set-up and the first round after it are left out.
    pub(crate) fn median_round(&self) -> f64 {
        median(self.0[2..].windows(2).map(|ends| (ends[1] - ends[0]).as_secs_f64()).collect())
    }
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

//! A circuit's other load, as its meter has read it.

use equipoise_tables::time::DAY;
use serde::{Deserialize, Serialize};

use crate::layout::Circuit;
use crate::units::Millis;

const WEEK: Millis = 7 * DAY;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Meter {
    pub(super) read_at: Millis,
    amps: [f64; 3],
    /// In the week of the last reading, and in the last week before it that had any.
    highest: [[f64; 3]; 2],
}

impl Meter {
    pub(super) fn read(&mut self, now: Millis, amps: [f64; 3]) {
        if now.div_euclid(WEEK) != self.read_at.div_euclid(WEEK) {
            self.highest = [[0.0; 3], self.highest[0]];
        }
        self.read_at = now;
        self.amps = amps;
        self.highest[0] = higher(self.highest[0], amps);
    }

    /// When it counts as silent.
    pub(super) fn lapses_at(&self, timeout: Millis) -> Millis {
        self.read_at + timeout + 1
    }

    /// Silence never makes room: the worst case is at least the last reading.
    pub(super) fn load(&self, circuit: &Circuit, is_silent: bool) -> [f64; 3] {
        match circuit.worst_load_amps {
            _ if !is_silent => self.amps,
            Some(worst) => higher([worst; 3], self.amps),
            None => higher(self.highest[0], self.highest[1]),
        }
    }
}

fn higher(first: [f64; 3], second: [f64; 3]) -> [f64; 3] {
    std::array::from_fn(|phase| first[phase].max(second[phase]))
}

//! A charging profile's currents, and the most that it may allow at a moment.

use serde::{Deserialize, Serialize};

use crate::units::{Millis, Tenths};

/// How far a schedule's turn may be off on a good clock: the rounding of stamps, and the way there.
pub(super) const LEAST_SLACK: Millis = 5000;
/// With more unanswered ones, only their highest current is kept.
const MOST_UNSURE: usize = 4;

/// One current until a time, and another from then on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Schedule {
    pub(super) amps: Tenths,
    pub(super) until: Option<Millis>,
    pub(super) after: Tenths,
}

impl Schedule {
    pub(super) fn steady(amps: Tenths) -> Self {
        Self { amps, until: None, after: amps }
    }

    /// When its bound changes. With no `slack`, nobody knows when the charger turns.
    pub(super) fn turn(&self, slack: Option<Millis>) -> Option<Millis> {
        Some(self.until? + if self.amps > self.after { slack? } else { -slack? })
    }

    pub(super) fn bound(&self, at: Millis, slack: Option<Millis>) -> Tenths {
        match self.turn(slack) {
            None => self.amps.max(self.after),
            Some(turn) if at < turn => self.amps,
            Some(_) => self.after,
        }
    }
}

/// The profile of one purpose on one connector.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Slot {
    /// The last that was accepted.
    pub(super) sure: Option<Schedule>,
    /// Sent since, with no answer. The charger may hold any of them.
    unsure: Vec<Schedule>,
    /// The charger may have lost it.
    pub(super) is_stale: bool,
}

impl Slot {
    pub(super) fn all(&self) -> impl Iterator<Item = &Schedule> {
        self.sure.iter().chain(&self.unsure)
    }

    /// What the charger is known to hold.
    pub(super) fn settled(&self) -> Option<Schedule> {
        self.sure.filter(|_| self.unsure.is_empty() && !self.is_stale)
    }

    pub(super) fn sent(&mut self, schedule: Schedule) {
        if self.unsure.len() >= MOST_UNSURE {
            let highest = self.unsure.drain(..).map(|old| old.bound(0, None)).max();
            self.unsure.extend(highest.map(Schedule::steady));
        }
        self.unsure.push(schedule);
    }

    /// The answer is to the last that was sent.
    pub(super) fn answered(&mut self, is_accepted: bool) {
        if let Some(last) = self.unsure.pop().filter(|_| is_accepted) {
            *self = Self { sure: Some(last), ..Self::default() };
        }
    }
}

//! How far a charge point's clock is from ours, by the stamps of its messages.
//!
//! A message that waited in a queue makes the clock look slower than it is, and never faster.

use equipoise_tables::time::MINUTE;
use serde::{Deserialize, Serialize};

use super::schedule::LEAST_SLACK;
use crate::units::Millis;

/// A clock that is off by no more than the first is given the slack of the second. Any other is not trusted.
const SLACKS: [(Millis, Millis); 2] = [(3000, LEAST_SLACK), (50_000, MINUTE)];
/// Stamps have whole seconds, and messages take a moment.
const NOISE: Millis = 2000;
/// A message that is stamped this near to its arrival has not waited in a queue.
pub(super) const FRESH: Millis = 3000;
/// A queue drains faster than time passes, so stamps that keep pace for this long have not waited.
const PROOF: Millis = 5000;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Clock {
    /// How far it is ahead.
    skew: Option<Millis>,
    /// A lower skew that may be only a queue's, and when that was first seen.
    doubt: Option<(Millis, Millis)>,
}

impl Clock {
    pub(super) fn read(&mut self, stamp: Millis, now: Millis) {
        let seen = stamp - now;
        let doubt = self.doubt.filter(|doubt| (seen - doubt.0).abs() <= NOISE);
        let is_proven = doubt.is_some_and(|doubt| now >= doubt.1 + PROOF);
        if is_proven || self.skew.is_none_or(|skew| seen >= skew - NOISE) {
            *self = Self { skew: Some(seen), doubt: None };
        } else {
            self.doubt = doubt.or(Some((seen, now)));
        }
    }

    /// How long a message has waited, unless the clock has been set back.
    pub(super) fn age(&self, stamp: Millis, now: Millis) -> Millis {
        now + self.skew.unwrap_or(0) - stamp
    }

    /// Whether one more stamp would settle a doubt.
    pub(super) fn awaits_proof(&self, now: Millis) -> bool {
        self.doubt.is_some_and(|doubt| now >= doubt.1 + PROOF)
    }

    /// The worse of what it may be.
    pub(super) fn skew(&self) -> Option<Millis> {
        self.skew.into_iter().chain(self.doubt.map(|doubt| doubt.0)).max_by_key(|skew| skew.abs())
    }

    /// How far off the turn of a schedule may be, if that is known.
    pub(super) fn slack(&self) -> Option<Millis> {
        let off = self.skew()?.abs();
        SLACKS.iter().find(|slack| off <= slack.0).map(|slack| slack.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_queue_cannot_make_a_fast_clock_look_right() {
        let mut clock = Clock::default();
        clock.read(600_000, 0);
        clock.read(900_000, 900_000);
        clock.read(900_100, 900_100);
        assert_eq!(clock.slack(), None);
        // Now it has been set.
        clock.read(930_000, 930_000);
        assert_eq!(clock.slack(), Some(LEAST_SLACK));
        clock.read(940_000, 999_000);
        assert_eq!(clock.slack(), None);
        clock.read(999_000, 999_100);
        assert_eq!(clock.slack(), Some(LEAST_SLACK));
    }
}

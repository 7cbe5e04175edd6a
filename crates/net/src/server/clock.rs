//! The time that counts against hosts' deadlines: only that in which the coordinator could listen.

use std::time::{Duration, Instant};

/// The driver reads the clock at least this often, unless it is held up.
pub(super) const TICK: Duration = Duration::from_millis(100);
/// A longer gap between two readings was a pause of this process.
const LONGEST_GAP: Duration = Duration::from_millis(250);
/// After a pause, hosts may have taken the coordinator for dead. This covers their longest wait
/// between two calls.
const LONGEST_GRACE: Duration = Duration::from_secs(3);

pub(super) struct Clock {
    last_read: Instant,
    counted: Duration,
    /// For this long the clock still stands.
    grace: Duration,
}

impl Clock {
    pub(super) fn new(now: Instant) -> Self {
        Self { last_read: now, counted: Duration::ZERO, grace: Duration::ZERO }
    }

    pub(super) fn read(&mut self, now: Instant) -> Duration {
        let gap = self.skip_to(now);
        if gap > LONGEST_GAP {
            // A process that is always late must still reach its deadlines.
            self.counted += TICK;
        } else {
            let spared = gap.min(self.grace);
            self.grace -= spared;
            self.counted += gap - spared;
        }
        self.counted
    }

    /// Leaves out the time since the last reading, and gives it.
    pub(super) fn skip_to(&mut self, now: Instant) -> Duration {
        let gap = now - std::mem::replace(&mut self.last_read, now);
        if gap > LONGEST_GAP {
            self.grace = self.grace.max(gap.min(LONGEST_GRACE));
        }
        gap
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_time_spent_listening_counts() {
        let mut now = Instant::now();
        let mut clock = Clock::new(now);
        let mut after = |gap: Duration, is_own_work: bool| {
            now += gap;
            if is_own_work {
                clock.skip_to(now);
            }
            clock.read(now)
        };
        assert_eq!(after(TICK, false), TICK);
        assert_eq!(after(2 * TICK, true), TICK);
        assert_eq!(after(Duration::from_secs(3600), false), 2 * TICK);
        let readings: Vec<_> = (0..32).map(|_| after(TICK, false)).collect();
        assert_eq!(readings[29..], [2 * TICK, 3 * TICK, 4 * TICK]);
        let always_late = (0..10).map(|_| after(Duration::from_secs(1), false)).last();
        assert_eq!(always_late, Some(14 * TICK));
    }
}

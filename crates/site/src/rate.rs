//! A limit on how often something may happen.

use std::time::Instant;

pub(crate) struct Rate {
    a_second: f64,
    burst: f64,
    /// How many may still come at once, as of that time.
    left: (f64, Instant),
}

impl Rate {
    pub(crate) fn new(a_second: f64, burst: f64) -> Self {
        Self { a_second, burst, left: (burst, Instant::now()) }
    }

    /// Counts one, if it may come.
    pub(crate) fn allows(&mut self, now: Instant) -> bool {
        let left =
            (self.left.0 + (now - self.left.1).as_secs_f64() * self.a_second).min(self.burst);
        self.left = (if left >= 1.0 { left - 1.0 } else { left }, now.max(self.left.1));
        left >= 1.0
    }
}

//! The system's clock.

use std::time::Duration;

use equipoise_live::Millis;

/// A long sleep looks again so often, in case the clock has been set.
const LONGEST_NAP: Duration = Duration::from_secs(1);

pub(crate) fn now() -> Millis {
    jiff::Timestamp::now().as_millisecond()
}

pub(crate) fn length(millis: Millis) -> Duration {
    Duration::from_millis(millis.max(0) as u64)
}

pub(crate) async fn sleep_until(at: Millis) {
    while now() < at {
        tokio::time::sleep(length(at - now()).min(LONGEST_NAP)).await;
    }
}

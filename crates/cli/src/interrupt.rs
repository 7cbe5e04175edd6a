//! Ctrl-C and SIGTERM.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use equipoise_core::Progress;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::{Failure, STOPPED};
use crate::progress::ProgressLine;

const SIGNAL_POLL: Duration = Duration::from_millis(100);

/// Listens from now on, and is ready at Ctrl-C or SIGTERM.
pub(crate) fn signalled() -> Result<impl Future<Output = ()>, Failure> {
    let stop = stop_on_signal()?;
    Ok(async move {
        while !stop.load(Ordering::Relaxed) {
            tokio::time::sleep(SIGNAL_POLL).await;
        }
    })
}

pub(crate) fn stopped_early() -> Failure {
    Failure::new(STOPPED, "stopped by a signal before the run was over")
}

/// Shows `message` and then the run's progress, and stops the run once the flag is raised.
pub(crate) fn watcher(
    message: &'static str,
    stop: Arc<AtomicBool>,
) -> impl FnMut(&Progress) -> ControlFlow<()> {
    let mut line = ProgressLine::new(message);
    move |progress: &Progress| {
        if progress.rounds > 0 {
            line.update(progress);
        }
        if stop.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// The first signal raises the flag. A second one ends the process at once, for a user who will
/// not wait for the round to end.
pub(crate) fn stop_on_signal() -> Result<Arc<AtomicBool>, Failure> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, STOPPED.into(), stop.clone())
            .and_then(|_| signal_hook::flag::register(signal, stop.clone()))
            .map_err(|cause| Failure::input(format!("cannot listen for signals: {cause}")))?;
    }
    Ok(stop)
}

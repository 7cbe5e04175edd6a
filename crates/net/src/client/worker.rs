//! Runs a host's local work without starving its connection.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::attendee::{Attendee, Step};
use crate::wire::Down;
use crate::{Error, Result};

/// Work shorter than this is not worth two changes of thread.
const BRIEF: Duration = Duration::from_millis(1);

pub(super) struct Worker {
    attendee: Arc<Mutex<Attendee>>,
    /// The operation of the last signal, if answering it was brief.
    brief: Option<String>,
}

impl Worker {
    pub(super) fn new(attendee: Attendee) -> Self {
        Self { attendee: Arc::new(Mutex::new(attendee)), brief: None }
    }

    pub(super) fn attendee(&self) -> MutexGuard<'_, Attendee> {
        self.attendee.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn receive(&mut self, message: Down) -> Result<Step> {
        let (operation, inline) = match &message {
            Down::Signal(signal) => {
                let brief =
                    self.brief.as_ref() == Some(&signal.operation) && signal.probes.is_empty();
                (Some(signal.operation.clone()), brief)
            }
            Down::Prepare(_) | Down::Finish(_) => (None, false),
            Down::Welcome(_) | Down::Ping(_) => (None, true),
        };
        let attendee = self.attendee.clone();
        let work = move || {
            let started = Instant::now();
            let step = attendee.lock().unwrap_or_else(PoisonError::into_inner).receive(message);
            (step, started.elapsed())
        };
        let (step, took) = if inline { work() } else { off_thread(work).await? };
        self.brief = operation.filter(|_| took < BRIEF);
        step
    }
}

/// Lets the runtime answer keep-alives during long work.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    (tokio::task::spawn_blocking(work).await)
        .map_err(|error| Error::Network(format!("local work failed: {error}")))
}

//! Runs a host's local work without starving its connection.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::attendee::{Attendee, Step};
use crate::wire::{Down, Round, Signal};
use crate::{Error, Result};

/// Work this short delays no keep-alive, and is not worth two changes of thread. It is well above
/// the time for which a busy system may set a process aside.
const BRIEF: Duration = Duration::from_millis(20);
/// With no more numbers than this in its strategies, a host needs no second thread for any signal.
const FEW_NUMBERS: usize = 128;
/// More than any method has.
const MOST_KINDS: usize = 32;

pub(super) struct Worker {
    attendee: Arc<Mutex<Attendee>>,
    /// The kinds of signal whose last answer was brief.
    brief: Vec<Kind>,
    last_round: Option<Round>,
    is_tiny: bool,
}

struct Kind {
    operation: String,
    has_probes: bool,
}

impl Kind {
    fn is_of(&self, signal: &Signal) -> bool {
        self.operation == signal.operation && self.has_probes != signal.probes.is_empty()
    }
}

impl Worker {
    pub(super) fn new(attendee: Attendee, numbers: usize) -> Self {
        Self {
            attendee: Arc::new(Mutex::new(attendee)),
            brief: Vec::new(),
            last_round: None,
            is_tiny: numbers <= FEW_NUMBERS,
        }
    }

    pub(super) fn attendee(&self) -> MutexGuard<'_, Attendee> {
        self.attendee.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) async fn receive(&mut self, message: Down) -> Result<Step> {
        let signal = match &message {
            Down::Signal(signal) if !self.is_tiny => signal,
            Down::Prepare(_) | Down::Finish(_) => return self.off_thread(message).await?.0,
            _ => return self.attendee().receive(message),
        };
        // A round that comes again is answered from memory, which says nothing of its work.
        let is_new = std::mem::replace(&mut self.last_round, signal.round) != signal.round;
        if let Some(known) = self.brief.iter().position(|kind| kind.is_of(signal)) {
            let (step, took) = timed(&self.attendee, message);
            if took >= BRIEF {
                self.brief.swap_remove(known);
            }
            return step;
        }
        let kind =
            Kind { operation: signal.operation.clone(), has_probes: !signal.probes.is_empty() };
        let (step, took) = self.off_thread(message).await?;
        if is_new && took < BRIEF && self.brief.len() < MOST_KINDS {
            self.brief.push(kind);
        }
        step
    }

    /// Lets the runtime answer keep-alives during long work.
    async fn off_thread(&self, message: Down) -> Result<(Result<Step>, Duration)> {
        let attendee = self.attendee.clone();
        (tokio::task::spawn_blocking(move || timed(&attendee, message)).await)
            .map_err(|error| Error::Network(format!("local work failed: {error}")))
    }
}

fn timed(attendee: &Mutex<Attendee>, message: Down) -> (Result<Step>, Duration) {
    let started = Instant::now();
    let step = attendee.lock().unwrap_or_else(PoisonError::into_inner).receive(message);
    (step, started.elapsed())
}

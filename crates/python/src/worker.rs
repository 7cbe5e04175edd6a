//! Runs long work without the GIL, while the calling thread listens for Ctrl-C.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

const LISTEN_EVERY: Duration = Duration::from_millis(50);

/// Tells the work that nobody waits for it any more.
#[derive(Clone, Default)]
pub(crate) struct Stop(pub(crate) Arc<AtomicBool>);

impl Stop {
    pub(crate) fn flow(&self) -> ControlFlow<()> {
        if self.0.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Runs `work` on threads of its own, as a shared pool would hang in a child of `fork`.
///
/// Ctrl-C raises at once, and the work ends by itself at its next look at [`Stop`].
pub(crate) fn run<T: Send + 'static>(
    py: Python,
    threads: usize,
    work: impl FnOnce(&Stop) -> PyResult<T> + Send + 'static,
) -> PyResult<T> {
    let pool = (rayon::ThreadPoolBuilder::new().num_threads(threads).build())
        .map_err(|cause| PyOSError::new_err(format!("cannot start threads: {cause}")))?;
    let (sender, receiver) = mpsc::channel();
    let stop = Stop::default();
    let seen_by_work = stop.clone();
    // A panic in a spawned job would abort the interpreter.
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(&seen_by_work))))));
    py.detach(move || {
        loop {
            if let Ok(ending) = receiver.recv_timeout(LISTEN_EVERY) {
                return ending.unwrap_or_else(|panic| resume_unwind(panic));
            }
            if let Err(interrupt) = Python::attach(|py| py.check_signals()) {
                stop.0.store(true, Ordering::Relaxed);
                return Err(interrupt);
            }
        }
    })
}

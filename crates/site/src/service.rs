//! The controller with its clock and its disk. Every driver goes through here.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use equipoise_live::{Controller, Millis};
use hyper::StatusCode;
use tracing::{error, info, warn};

use crate::clock;
use crate::metrics::Metrics;
use crate::refusal::Refusal;
use crate::store::Store;

/// With no change to acknowledge, the estimates of energy are stored so often.
const SAVE_INTERVAL: Millis = 5 * 60_000;

pub(crate) struct Service {
    inner: Mutex<Inner>,
    pub(crate) metrics: Metrics,
    pub(crate) has_manual_clock: bool,
    /// Whether the last save failed. Anyone may ask that, so it needs no lock.
    has_disk_fault: AtomicBool,
}

struct Inner {
    controller: Controller,
    store: Option<Store>,
    saved_at: Millis,
    is_on_safe_rule: bool,
    /// Those that the metrics have.
    plans: u64,
}

impl Service {
    pub(crate) fn new(
        controller: Controller,
        store: Option<Store>,
        has_manual_clock: bool,
    ) -> Arc<Self> {
        let inner = Inner {
            saved_at: controller.time(),
            controller,
            store,
            is_on_safe_rule: false,
            plans: 0,
        };
        Arc::new(Self {
            inner: Mutex::new(inner),
            metrics: Metrics::new(),
            has_manual_clock,
            has_disk_fault: false.into(),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Inner> {
        let mut inner = self.inner.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.has_manual_clock {
            inner.controller.set_time(clock::now());
        }
        inner
    }

    fn save(&self, inner: &mut Inner) -> Result<(), Refusal> {
        inner.saved_at = inner.controller.time();
        let saved =
            inner.store.as_ref().map_or(Ok(()), |store| store.save(inner.controller.state()));
        let had_fault = self.has_disk_fault.swap(saved.is_err(), Ordering::Relaxed);
        if let Some(error) = saved.err().filter(|_| !had_fault) {
            error!("the state cannot be stored: {error}");
        }
        self.health()
    }

    fn replan(&self, inner: &mut Inner) {
        let started = Instant::now();
        inner.controller.refresh();
        self.count_plan(inner, started);
    }

    /// Any plan that has been made since `started`.
    fn count_plan(&self, inner: &mut Inner, started: Instant) {
        if std::mem::replace(&mut inner.plans, inner.controller.plans()) == inner.plans {
            return;
        }
        let (rounds, failure) = inner.controller.refresh();
        self.metrics.replan_seconds.observe(started.elapsed().as_secs_f64());
        self.metrics.rounds.inc_by(rounds);
        self.metrics.safe_rules.inc_by(failure.is_some().into());
        match (&failure, std::mem::replace(&mut inner.is_on_safe_rule, failure.is_some())) {
            (Some(failure), false) => warn!("equal shares serve, since {failure}"),
            (None, true) => info!("the plan serves again"),
            _ => {}
        }
    }

    /// With a plan that reflects every change so far.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&mut Controller) -> T) -> T {
        let mut inner = self.lock();
        self.replan(&mut inner);
        read(&mut inner.controller)
    }

    /// When it returns, the change is on disk, or else nothing has changed.
    pub(crate) fn change<T>(
        &self,
        change: impl FnOnce(&mut Controller) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let mut inner = self.lock();
        let before = inner.store.is_some().then(|| inner.controller.clone());
        let changed = change(&mut inner.controller)?;
        self.save(&mut inner)
            .inspect_err(|_| before.into_iter().for_each(|before| inner.controller = before))?;
        Ok(changed)
    }

    /// For a driver that cannot take an event back, and says whether the state must be stored.
    pub(crate) fn drive<T>(
        &self,
        step: impl FnOnce(&mut Controller) -> (T, bool),
    ) -> Result<T, Refusal> {
        let mut inner = self.lock();
        let started = Instant::now();
        let (orders, must_store) = step(&mut inner.controller);
        self.count_plan(&mut inner, started);
        if must_store { self.save(&mut inner).map(|()| orders) } else { Ok(orders) }
    }

    /// Plans for the time that is to pass, if nobody has asked, and then sets the clock.
    pub(crate) fn set_time(&self, time: Millis) -> Result<(), Refusal> {
        self.read(|_| ());
        self.change(|controller| {
            controller.set_time(time);
            Ok(())
        })
    }

    /// Keeps the plan and the disk up to date when nobody asks.
    pub(crate) fn tick(&self) -> Result<(), Refusal> {
        let mut inner = self.lock();
        if !self.has_manual_clock {
            self.replan(&mut inner);
        }
        if (inner.controller.time() - inner.saved_at).abs() >= SAVE_INTERVAL
            || self.health().is_err()
        {
            self.save(&mut inner)?;
        }
        Ok(())
    }

    pub(crate) fn health(&self) -> Result<(), Refusal> {
        match self.has_disk_fault.load(Ordering::Relaxed) {
            true => Err(Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "the state cannot be stored; the log says why",
            )),
            false => Ok(()),
        }
    }

    /// Does work that may wait for the lock, the solver or the disk, off the runtime's threads.
    pub(crate) async fn apart<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let service = self.clone();
        (tokio::task::spawn_blocking(move || work(&service)).await).unwrap_or_else(|error| {
            Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()))
        })
    }
}

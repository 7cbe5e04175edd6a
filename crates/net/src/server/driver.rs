//! Gives a session its clock, its streams and its checkpoint file.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use equipoise_core::{Market, Progress, Settings, Status};
use tokio::time::MissedTickBehavior;
use tracing::{info, warn};

use super::clock::{Clock, TICK};
use super::metrics::Metrics;
use super::streams::Streams;
use crate::checkpoint::{Snapshot, Store};
use crate::gather::Action;
use crate::session::{Order, Session};
use crate::wire::{Down, Refusal, Round};
use crate::{Conclusion, CoordinatorOptions, Result, digest};

pub(super) struct Driver {
    pub(super) session: Session,
    metrics: Metrics,
    started: Instant,
    time_limit: Option<Duration>,
    /// In a standing market. The session's own clock falls behind in a long wait.
    begins: Option<Instant>,
    /// What the metrics had counted before this run.
    earlier_rounds: u64,
    latest_broadcast: Option<Round>,
    broadcast_at: Instant,
    store: Option<Store>,
    checkpoint_interval: Duration,
    last_saved: Option<Instant>,
    saved_revision: u64,
}

impl Driver {
    pub(super) fn new(
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        options: &CoordinatorOptions,
        metrics: Metrics,
    ) -> Result<Self> {
        let started = Instant::now();
        let store =
            options.checkpoint.as_ref().map(|path| Store::new(path, market, &ids)).transpose()?;
        if options.drop_lost && store.is_none() && options.period.is_none() {
            warn!("with no checkpoint, a restart may drop agents that already hold their share");
        }
        let mut session = Session::new(market, ids, settings, options, digest::random_name()?)?;
        if let Some(store) = &store {
            if let Some(snapshot) = store.load()? {
                session.resume(snapshot).map_err(|error| store.unusable(error))?;
                info!(rounds = session.progress().rounds, "resuming from the checkpoint");
            }
            // A path that cannot be written should fail now, and not when it is needed.
            store.save(session.snapshot())?;
        }
        Ok(Self {
            session,
            earlier_rounds: metrics.rounds.get(),
            metrics,
            started,
            time_limit: settings.time_limit,
            begins: options.period.as_ref().map(|period| period.begins),
            latest_broadcast: None,
            broadcast_at: started,
            store,
            checkpoint_interval: options.checkpoint_interval,
            last_saved: None,
            saved_revision: 0,
        })
    }

    pub(super) async fn run(
        mut self,
        mut streams: Streams,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Ended> {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut clock = Clock::new(Instant::now());
        loop {
            let has_ticked = tokio::select! {
                biased;
                _ = ticks.tick() => true,
                () = streams.wait(self.session.awaited_reports()) => false,
            };
            let has_advanced = self.step(&mut streams, &mut clock)?;
            if (has_ticked || has_advanced) && watch(&self.publish()).is_break() {
                self.session.stop(Status::Interrupted);
            }
            if has_advanced {
                clock.skip_to(Instant::now());
            }
            if let Some(conclusion) = self.session.conclusion() {
                let end = conclusion.as_ref().map(|conclusion| conclusion.outcome.status);
                let end = end.map_err(Refusal::of_failure);
                // Hosts may drop their drafts once they are let go, so the record comes first.
                let ended = conclusion.map(|conclusion| self.end(conclusion));
                streams.end(end);
                return ended;
            }
        }
    }

    /// Deals with all that has happened. True if that completed a round or wrote a checkpoint.
    fn step(&mut self, streams: &mut Streams, clock: &mut Clock) -> Result<bool> {
        let arrived = Instant::now();
        let before = (self.session.completed(), self.last_saved);
        self.session.set_time(clock.read(arrived));
        if self.time_limit.is_some_and(|limit| arrived - self.started >= limit) {
            self.session.stop(Status::TimeLimit);
        }
        // What has come in counts before any deadline does.
        streams.drain(|peer, event| self.session.take(peer, event));
        if self.begins.take_if(|begins| arrived >= *begins).is_some() {
            self.session.begin();
        }
        self.session.check_deadlines();
        if self.session.completed().is_some_and(|round| Some(round) != before.0) {
            self.metrics.round_seconds.observe((arrived - self.broadcast_at).as_secs_f64());
        }
        self.carry_out_orders(streams)?;
        let is_due = self.last_saved.is_none_or(|at| at.elapsed() >= self.checkpoint_interval);
        if is_due && self.session.revision() != self.saved_revision {
            // A full disk is no reason to end a run that is otherwise well.
            self.save().unwrap_or_else(|error| warn!("{error}"));
        }
        Ok((self.session.completed(), self.last_saved) != before)
    }

    fn carry_out_orders(&mut self, streams: &mut Streams) -> Result<()> {
        while let Some(order) = self.session.next_order() {
            let Order::Stream(action) = order else {
                self.save()?;
                continue;
            };
            if let Action::Send(_, message) = &action
                && let Down::Signal(signal) = &**message
                && signal.round != self.latest_broadcast
            {
                self.latest_broadcast = signal.round;
                self.broadcast_at = Instant::now();
            }
            streams.route(action);
        }
        streams.flush(self.session.late_round());
        Ok(())
    }

    fn publish(&self) -> Progress {
        let progress = self.session.progress();
        let (connected, expected) = self.session.attendance();
        let rounds = self.earlier_rounds.saturating_add(progress.rounds);
        self.metrics.rounds.inc_by(rounds.saturating_sub(self.metrics.rounds.get()));
        self.metrics.residual.set(progress.residual);
        self.metrics.connected_agents.set(connected as i64);
        self.metrics.expected_agents.set(expected as i64);
        progress
    }

    fn save(&mut self) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };
        let saved = store.save(self.session.snapshot());
        self.saved_revision = self.session.revision();
        self.last_saved = Some(Instant::now());
        saved
    }

    /// Saves all that a new start needs to give the conclusion again.
    fn end(mut self, mut conclusion: Conclusion) -> Ended {
        conclusion.outcome.solve_seconds = self.started.elapsed().as_secs_f64();
        let notes = &mut conclusion.outcome.notes;
        notes.extend(self.save().err().map(|error| error.to_string()));
        if self.store.is_some()
            && conclusion.outcome.status == Status::Converged
            && !conclusion.unconfirmed.is_empty()
        {
            notes.push("the checkpoint stays, so that a new start can commit for them".into());
        }
        let checkpoint = self.store.map(|store| (store, self.session.last_snapshot()));
        Ended { conclusion, checkpoint }
    }
}

/// A run that is over. Its checkpoint can give the conclusion again, until [`Self::release`].
#[must_use]
pub struct Ended {
    conclusion: Conclusion,
    /// The file, and what is to stay in it.
    checkpoint: Option<(Store, Option<Snapshot>)>,
}

impl Ended {
    /// What to store before the release.
    pub fn conclusion(&self) -> &Conclusion {
        &self.conclusion
    }

    /// Removes the checkpoint, unless a later start has a use for it.
    pub fn release(mut self) -> Conclusion {
        let kept = match self.checkpoint {
            Some((store, Some(last))) => store.save(last),
            Some((store, None)) => store.remove(),
            None => Ok(()),
        };
        if let Err(error) = kept {
            warn!("{error}");
            self.conclusion.outcome.notes.push(error.to_string());
        }
        self.conclusion
    }
}

//! Gives a session its clock, its streams and its checkpoint file.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use equipoise_core::{Market, Progress, Settings, Status};
use tokio::sync::mpsc;
use tokio::time::MissedTickBehavior;
use tracing::{info, warn};

use super::metrics::Metrics;
use super::service::{Event, Link, QUEUED_EVENTS};
use crate::checkpoint::Store;
use crate::session::{Action, Peer, Session};
use crate::wire::{Down, Refusal, Round};
use crate::{Conclusion, CoordinatorOptions, Result, digest};

const TICK: Duration = Duration::from_millis(100);

pub(super) struct Driver {
    session: Session,
    inbox: mpsc::Receiver<Event>,
    links: HashMap<Peer, Link>,
    metrics: Metrics,
    started: Instant,
    latest_broadcast: Option<Round>,
    broadcast_at: Instant,
    store: Option<Store>,
    checkpoint_interval: Duration,
    last_saved: Option<Instant>,
}

impl Driver {
    pub(super) fn new(
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        options: &CoordinatorOptions,
        inbox: mpsc::Receiver<Event>,
        metrics: Metrics,
    ) -> Result<Self> {
        let started = Instant::now();
        let store =
            options.checkpoint.as_ref().map(|path| Store::new(path, market, &ids)).transpose()?;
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
            inbox,
            links: HashMap::new(),
            metrics,
            started,
            latest_broadcast: None,
            broadcast_at: started,
            store,
            checkpoint_interval: options.checkpoint_interval,
            last_saved: None,
        })
    }

    pub(super) async fn run(
        mut self,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Conclusion> {
        let mut clock = tokio::time::interval(TICK);
        clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut events = Vec::new();
        let mut conclusion = loop {
            let mut watch_is_due = tokio::select! {
                biased;
                _ = clock.tick() => true,
                1.. = self.inbox.recv_many(&mut events, QUEUED_EVENTS) => false,
            };
            let completed = self.session.completed();
            let arrived = Instant::now();
            self.session.tick(arrived - self.started);
            events.drain(..).for_each(|event| self.handle(event));
            if self.session.completed().is_some_and(|round| Some(round) != completed) {
                self.metrics.round_seconds.observe((arrived - self.broadcast_at).as_secs_f64());
                self.act();
                self.save_if_due();
                watch_is_due = true;
            }
            self.act();
            if watch_is_due && watch(&self.publish()).is_break() {
                self.session.stop(Status::Interrupted);
            }
            if let Some(conclusion) = self.session.conclusion() {
                break conclusion?;
            }
        };
        conclusion.outcome.solve_seconds = self.started.elapsed().as_secs_f64();
        if let Some(store) = &self.store {
            let kept = match conclusion.outcome.status {
                Status::Converged | Status::Infeasible | Status::Diverged => store.remove(),
                _ => store.save(self.session.snapshot()),
            };
            conclusion.outcome.notes.extend(kept.err().map(|error| error.to_string()));
        }
        Ok(conclusion)
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Opened(peer, opened) => match *opened {
                (link, Ok(join)) => {
                    self.links.insert(peer, link);
                    self.session.join(peer, &join);
                }
                (link, Err(refusal)) => self.refuse(link, refusal),
            },
            Event::Message(peer, message) => self.session.receive(peer, message),
            Event::Garbled(peer, what) => self.session.expel(peer, &what),
            Event::Closed(peer) => {
                self.links.remove(&peer);
                self.session.disconnected(peer);
            }
        }
    }

    fn act(&mut self) {
        while let Some(action) = self.session.next_action() {
            match action {
                Action::Send(peer, message) => {
                    if let Down::Signal(signal) = &message
                        && signal.round != self.latest_broadcast
                    {
                        self.latest_broadcast = signal.round;
                        self.broadcast_at = Instant::now();
                    }
                    if self.links.get_mut(&peer).is_some_and(|link| !link.send(message)) {
                        self.handle(Event::Closed(peer));
                    }
                }
                Action::Close(peer, refusal) => {
                    if let Some((link, refusal)) = self.links.remove(&peer).zip(refusal) {
                        self.refuse(link, refusal);
                    }
                }
            }
        }
    }

    fn refuse(&self, link: Link, refusal: Refusal) {
        warn!(address = %link.address(), "ended a stream: {}", refusal.reason);
        self.metrics.refusals.inc();
        link.refuse(refusal);
    }

    fn publish(&self) -> Progress {
        let progress = self.session.progress();
        let (connected, expected) = self.session.attendance();
        self.metrics.rounds.inc_by(progress.rounds.saturating_sub(self.metrics.rounds.get()));
        self.metrics.residual.set(progress.residual);
        self.metrics.connected_agents.set(connected as i64);
        self.metrics.expected_agents.set(expected as i64);
        progress
    }

    fn save_if_due(&mut self) {
        let Some(store) = &self.store else { return };
        if self.last_saved.is_none_or(|saved| saved.elapsed() >= self.checkpoint_interval) {
            // A full disk is no reason to end a run that is otherwise well.
            store.save(self.session.snapshot()).unwrap_or_else(|error| warn!("{error}"));
            self.last_saved = Some(Instant::now());
        }
    }
}

//! The coordinator's side of the protocol: a state machine with no socket and no clock.
//!
//! A driver tells it what peers did and what time it is, and carries out its [`Action`]s. Time is
//! whatever has passed since the session began.
//!
//! This file takes those events. Each file below uses only the ones after it: `admission`,
//! `rounds`, `ending`, `state`, `seats`.

mod admission;
mod ending;
mod rounds;
mod seats;
mod state;

use std::time::Duration;

use equipoise_core::{Progress, Status};
use tracing::{debug, info, warn};

pub use self::ending::Conclusion;
pub(crate) use self::seats::Peer;
pub(crate) use self::state::{Action, Session};
use self::state::{Phase, Stop};
use crate::checkpoint::Snapshot;
use crate::wire::{Report, Round, SURVEY, Up};
use crate::{Error, Result};

impl Session {
    /// What a new session needs in order to go on from here.
    pub(crate) fn snapshot(&self) -> Snapshot {
        let dropped: Vec<_> =
            self.lost.iter().copied().filter(|&place| self.seats.is_dropped(place)).collect();
        Snapshot {
            dropped: self.seats.ids(&dropped),
            abandoned: self.abandoned,
            method: self.coordinator.checkpoint(),
        }
    }

    /// Goes on from an earlier session. Call it before anything else.
    pub(crate) fn resume(&mut self, snapshot: Snapshot) -> Result<()> {
        let dropped: Vec<_> =
            snapshot.dropped.iter().filter_map(|id| self.seats.place(id)).collect();
        if !dropped.is_empty() && !self.options.drop_lost {
            let names = self.seats.names(&dropped);
            return Err(Error::Usage(format!(
                "its run went on without {names}, which needs --drop-lost"
            )));
        }
        self.abandoned = snapshot.abandoned;
        Ok(self.shrink(&dropped, snapshot.method)?)
    }

    pub(crate) fn progress(&self) -> Progress {
        self.coordinator.progress()
    }

    /// The latest round that was absorbed in this session.
    pub(crate) fn completed(&self) -> Option<Round> {
        self.completed
    }

    /// The agents that are connected, and those that the game needs.
    pub(crate) fn attendance(&self) -> (usize, usize) {
        (self.seats.connected(), self.seats.population())
    }

    pub(crate) fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// Moves the clock on, and acts on every deadline that has passed.
    pub(crate) fn tick(&mut self, now: Duration) {
        self.now = now;
        self.expire_claims();
        if self.settings.time_limit.is_some_and(|limit| now >= limit) {
            self.stop(Status::TimeLimit);
        }
        match (&self.phase, self.stopping) {
            (Phase::Closing(_), None) if now < self.deadline => {}
            (Phase::Closing(_), _) => self.close_for_good(),
            (Phase::Running, Some(stop)) if now < stop.until && self.seats.is_full() => {}
            (_, Some(stop)) => self.finish(Ok(stop.status)),
            _ if now >= self.deadline => self.give_up_on_the_missing(),
            _ => {}
        }
    }

    /// Ends the run after the round in flight, so that hosts hold the strategies of the result.
    pub(crate) fn stop(&mut self, status: Status) {
        if self.stopping.is_none() {
            info!(%status, "stopping after the round in flight");
            self.stopping = Some(Stop { status, until: self.after(self.options.stop_timeout) });
        }
    }

    pub(crate) fn receive(&mut self, peer: Peer, message: Up) {
        if self.seats.seat(peer).is_none() {
            return;
        }
        match message {
            Up::Report(report) => self.gather(peer, report),
            Up::Pong(pong) => self.uphold(peer, pong.token),
            Up::Done(done) => self.confirm(peer, done.saved),
            Up::Join(_) => self.expel(peer, "it joined twice on one stream"),
        }
    }

    pub(crate) fn disconnected(&mut self, peer: Peer) {
        self.claims.remove(&peer);
        if let Some(seat) = self.seats.seat(peer) {
            if !self.has_confirmed(seat.members[0]) {
                warn!("lost the connection to {}", self.seats.names(&seat.members));
            }
            self.seats.leave(peer);
            self.retry_claims();
        }
    }

    fn gather(&mut self, peer: Peer, report: Report) {
        let open = self.round;
        match report.round {
            Some(round) if round == open && matches!(self.phase, Phase::Running) => {}
            // An abandoned round may still be answered.
            Some(round) if round.epoch == open.epoch && round.number <= open.number => return,
            _ => return self.expel(peer, "it answered a round that was never broadcast"),
        }
        let report: equipoise_core::Report = report.into();
        if let Err(cause) = self.coordinator.check(&report) {
            return self.expel(peer, &cause.to_string());
        }
        let agents = self.seats.seat(peer).map(|seat| seat.members.len() as f64);
        if self.coordinator.signal().operation == SURVEY
            && report.figures.first().copied() != agents
        {
            return self.expel(peer, "its survey counts other agents than it joined with");
        }
        self.seats.file(peer, report);
        let Some(sum) = self.seats.sum() else { return };
        let verdict = self.coordinator.absorb(&sum);
        self.completed = Some(open);
        self.abandoned -= 1;
        self.restarts.clear();
        let Progress { rounds, residual, algorithm, .. } = self.progress();
        debug!(rounds, residual, %algorithm, "round completed");
        match verdict.transpose().or(self.stopping.map(|stop| Ok(stop.status))) {
            Some(verdict) => self.finish(verdict),
            None => self.broadcast(),
        }
    }

    fn confirm(&mut self, peer: Peer, saved: bool) {
        let (Phase::Closing(ending), Some(seat)) = (&mut self.phase, self.seats.seat(peer)) else {
            return self.expel(peer, "it said that it was done before the run was over");
        };
        for place in &seat.members {
            ending.awaited.remove(place);
        }
        if saved {
            ending.saved.extend(&seat.members);
        }
        if !saved || !ending.may_reopen {
            self.close(peer, None);
            self.retry_claims();
        }
    }
}

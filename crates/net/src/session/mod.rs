//! The coordinator's side of a run: a state machine with no socket and no clock.
//!
//! A `gather` brings it each round's sum, and it runs the method and the ending on them. A driver
//! tells it what peers did and what time it is, and carries out its [`Order`]s.
//!
//! This file takes those events. Each file below uses only the ones after it: `snapshot`, `rounds`,
//! `ending`, `conclusion`, `state`, `masking`.

mod conclusion;
mod ending;
mod masking;
mod rounds;
mod snapshot;
mod state;

use std::time::Duration;

use equipoise_core::{Progress, Status};
use tracing::{info, warn};

pub use self::conclusion::Conclusion;
use self::ending::MOST_REOPENINGS;
pub(crate) use self::state::Session;
use self::state::{Phase, Stop};
use crate::gather::{Action, Event, News, Peer};
use crate::wire::{Answer, Round, Welcome};

#[derive(Debug)]
pub(crate) enum Order {
    /// Put the snapshot on disk, if there is a checkpoint. After a failure, carry out no more orders.
    Record,
    Stream(Action),
}

impl Session {
    pub(crate) fn progress(&self) -> Progress {
        self.coordinator.progress()
    }

    /// The latest round that was absorbed in this session.
    pub(crate) fn completed(&self) -> Option<Round> {
        self.completed
    }

    /// It grows whenever a new snapshot would save work.
    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// The agents that are connected, and those that the game needs.
    pub(crate) fn attendance(&self) -> (usize, usize) {
        (self.gathering.seats().connected(), self.gathering.seats().population())
    }

    /// What a relay is told when it joins, given the largest message that a host may send.
    pub(crate) fn relay_welcome(&self, largest_message: usize) -> Welcome {
        Welcome { largest_message: largest_message as u64, ..self.gathering.welcome() }
    }

    pub(crate) fn late_round(&self) -> Option<Round> {
        self.gathering.late_round()
    }

    pub(crate) fn awaited_reports(&self) -> usize {
        self.gathering.awaited_reports()
    }

    pub(crate) fn next_order(&mut self) -> Option<Order> {
        match std::mem::take(&mut self.owes_record) {
            true => Some(Order::Record),
            false => self.gathering.next_action().map(Order::Stream),
        }
    }

    /// Moves the clock on. It starts at zero.
    pub(crate) fn set_time(&mut self, now: Duration) {
        self.gathering.set_time(now);
    }

    /// Acts on every deadline that has passed.
    pub(crate) fn check_deadlines(&mut self) {
        self.gathering.expire_claims();
        if self.gathering.is_overdue() || self.stopping.is_some() {
            self.repeat_the_finished();
        }
        let is_overdue = self.gathering.is_overdue();
        let is_full = self.gathering.seats().is_full();
        match (&self.phase, self.stopping) {
            (Phase::Closing(_), None) if !is_overdue => {}
            (Phase::Closing(_), _) => self.close_for_good(),
            (Phase::Running | Phase::Preparing(_), Some(stop))
                if is_full && !self.gathering.has_passed(stop.until) => {}
            (_, Some(stop)) => self.finish(stop.status),
            _ if is_overdue => self.give_up_on_the_missing(),
            _ => {}
        }
        self.read_the_news();
    }

    /// Ends the wait for hosts to join, if it is still on.
    pub(crate) fn begin(&mut self) {
        if matches!(self.phase, Phase::Assembling) && self.round.number == 0 {
            self.gathering.wait(Duration::ZERO);
        }
    }

    /// Ends the run after the round in flight, so that hosts hold the strategies of the result.
    pub(crate) fn stop(&mut self, status: Status) {
        if self.stopping.is_none() {
            info!(%status, "stopping after the round in flight");
            let until = self.gathering.after(self.options.stop_timeout);
            self.stopping = Some(Stop { status, until });
        }
    }

    pub(crate) fn take(&mut self, peer: Peer, event: Event) {
        let check = |answer: &Answer| match &self.masking {
            Some(masking) => masking.check(answer),
            None if !answer.masked.is_empty() => {
                Err("the report is masked, and the run is not".into())
            }
            None => self.coordinator.check(&answer.clear).map_err(|cause| cause.to_string()),
        };
        self.gathering.take(peer, event, check);
        self.read_the_news();
    }

    fn read_the_news(&mut self) {
        while let Some(news) = self.gathering.next_news() {
            match news {
                News::Seated { peer, has_state } => self.seated(peer, has_state),
                News::Sum(round, sum) => self.read(round, sum),
                News::Prepared(peer, round) => self.prepared(peer, round),
                News::Done { peer, saved } => self.confirm(peer, saved),
            }
        }
        // Only now is every host that has taken a seat accounted for.
        self.reopen_when_full();
        self.survey_when_full();
        self.decide_when_prepared();
    }

    fn seated(&mut self, peer: Peer, has_state: bool) {
        let Some(seat) = self.gathering.seats().seat(peer) else { return };
        let members = seat.members.clone();
        let is_foreign = seat.draft.is_some_and(|draft| ![0, self.run].contains(&draft.run));
        let names = self.gathering.seats().names(&members);
        let lacks_the_decided = match &self.phase {
            Phase::Closing(ending) => {
                ending.decision.as_ref().is_some_and(|decision| !decision.is_held_by(seat))
            }
            _ => false,
        };
        let finished = self.finished.as_ref().and_then(|finished| finished.decision.as_ref());
        if let Some(decision) = finished.filter(|decision| decision.is_held_by(seat)) {
            self.gathering.send(peer, decision.notice());
        }
        if is_foreign {
            warn!(
                "the host of {names} has a draft from an end that this coordinator has no record of"
            );
            self.doubt();
        }
        match &mut self.phase {
            Phase::Running if !has_state => {
                info!(
                    "{names} came back without state, so the method restarts from its last signal"
                );
                self.phase = Phase::Assembling;
            }
            Phase::Assembling | Phase::Running => {}
            Phase::Preparing(_) if has_state => self.ask_for_draft(peer),
            Phase::Preparing(_) if self.reopenings < MOST_REOPENINGS => self.reopen(),
            Phase::Preparing(_) => {
                self.notes.push(format!("the host of {names} keeps restarting at the end"));
                self.give_up_on(members);
            }
            Phase::Closing(ending)
                if lacks_the_decided && (ending.may_reopen || self.round.number == 0) =>
            {
                ending.lacking.extend(&members);
                ending.awaited.extend(&members);
            }
            Phase::Closing(ending) => {
                ending.lacking.retain(|place| members.binary_search(place).is_err());
                self.announce(peer);
            }
        }
    }

    fn prepared(&mut self, peer: Peer, round: Option<Round>) {
        if let (Phase::Preparing(owing), Some(seat)) =
            (&mut self.phase, self.gathering.seats().seat(peer))
            && round == self.completed
        {
            owing.remove(&seat.members[0]);
        }
    }

    /// A host that lacks the decided round can only get another if everyone goes on.
    fn reopen_when_full(&mut self) {
        if let Phase::Closing(ending) = &self.phase
            && ending.may_reopen
            && !ending.lacking.is_empty()
            && self.gathering.seats().is_full()
            && self.stopping.is_none()
        {
            self.doubt();
            // The decision must be gone from the disk before any draft replaces its round.
            self.owes_record = true;
            self.notes.clear();
            self.reopen();
        }
    }

    fn reopen(&mut self) {
        info!("a host lacks the last round, so the run goes on to another final round");
        self.reopenings += 1;
        self.completed = None;
        self.went_on_from = Some(self.coordinator.checkpoint());
        self.phase = Phase::Assembling;
    }
}

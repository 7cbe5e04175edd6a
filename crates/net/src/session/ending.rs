//! The end of a run.

use std::collections::HashSet;

use equipoise_core::{Outcome, Status};
use tonic::Code;
use tracing::info;

use super::seats::Peer;
use super::state::{Action, Ending, Phase, Session};
use crate::Result;
use crate::wire::{Down, Finish, Refusal};

/// A host that dies whenever it stores its result must not keep the run going for ever.
const MOST_REOPENINGS: u32 = 3;

/// What a coordinator knows when its run is over.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conclusion {
    /// The result. Its notes name the lost and the unconfirmed, and any host that was expelled.
    pub outcome: Outcome,
    /// Agents that missed a deadline. Unless the status is `agents_lost`, the rest went on alone.
    pub lost: Vec<String>,
    /// Other agents whose hosts did not confirm that they stored the final strategies.
    pub unconfirmed: Vec<String>,
}

impl Session {
    /// The conclusion, once no host is left to wait for.
    pub(crate) fn conclusion(&self) -> Option<Result<Conclusion>> {
        let Phase::Closing(ending) = &self.phase else { return None };
        let waiting = match self.stopping {
            Some(stop) if self.now >= stop.until => false,
            None if ending.awaits_the_absent => !ending.awaited.is_empty(),
            _ => ending.awaited.iter().any(|&place| self.seats.speaker(place).is_some()),
        };
        if waiting && self.now < self.deadline {
            return None;
        }
        let mut outcome = match ending.outcome.clone() {
            Ok(outcome) => outcome,
            Err(error) => return Some(Err(error.into())),
        };
        let lost: HashSet<_> = self.lost.iter().collect();
        let unconfirmed =
            self.seats.playing(|place| !ending.saved.contains(&place) && !lost.contains(&place));
        if self.abandoned > 0 {
            outcome.rounds = outcome.rounds.saturating_add(self.abandoned);
            outcome.notes.push(format!("{} of the rounds could not be completed", self.abandoned));
        }
        outcome.notes.extend(self.notes.iter().cloned());
        if !self.lost.is_empty() {
            let names = self.seats.names(&self.lost);
            outcome.notes.push(match outcome.status {
                Status::AgentsLost => format!("lost {names}: not heard from before the deadline"),
                _ => {
                    format!("this is the game without {names}: not heard from before the deadline")
                }
            });
        }
        if !unconfirmed.is_empty() && outcome.status != Status::AgentsLost {
            let names = self.seats.names(&unconfirmed);
            outcome.notes.push(format!("no final strategy is known to be stored for {names}"));
        }
        let lost = self.seats.ids(&self.lost);
        let unconfirmed = self.seats.ids(&unconfirmed);
        Some(Ok(Conclusion { outcome, lost, unconfirmed }))
    }

    /// Whether the run is over and this host has said all that it had to.
    pub(super) fn has_confirmed(&self, place: usize) -> bool {
        matches!(&self.phase, Phase::Closing(ending) if !ending.awaited.contains(&place))
    }

    pub(super) fn finish(&mut self, verdict: equipoise_core::Result<Status>) {
        let outcome = verdict.map(|status| self.coordinator.outcome(status));
        if let Ok(outcome) = &outcome {
            info!(status = %outcome.status, rounds = outcome.rounds, "the run is over");
        }
        let awaits_the_absent =
            outcome.as_ref().is_ok_and(|outcome| outcome.status != Status::AgentsLost);
        let wait =
            if awaits_the_absent { self.options.round_timeout } else { self.options.stop_timeout };
        self.deadline = self.after(wait);
        if let Some(stop) = &mut self.stopping {
            stop.until = self.now.saturating_add(self.options.stop_timeout);
        }
        let converged = outcome.as_ref().is_ok_and(|outcome| outcome.status == Status::Converged);
        self.phase = Phase::Closing(Box::new(Ending {
            outcome,
            awaited: self.seats.playing(|_| true).into_iter().collect(),
            saved: HashSet::new(),
            awaits_the_absent,
            may_reopen: converged && self.reopenings < MOST_REOPENINGS,
            stateless: HashSet::new(),
        }));
        for peer in self.seats.peers() {
            self.announce(peer);
        }
    }

    /// Lets the hosts that were waiting for the run to reopen know that it will not.
    pub(super) fn close_for_good(&mut self) {
        let Phase::Closing(ending) = &mut self.phase else { return };
        ending.may_reopen = false;
        let stateless: Vec<_> = ending.stateless.drain().collect();
        for peer in self.seats.speakers(&stateless) {
            self.announce(peer);
        }
    }

    pub(super) fn announce(&mut self, peer: Peer) {
        let Phase::Closing(ending) = &self.phase else { return };
        match &ending.outcome {
            Ok(outcome) => {
                let finish = Finish { status: outcome.status.to_string(), round: self.completed };
                self.actions.push_back(Action::Send(peer, Down::Finish(finish)));
            }
            Err(error) => {
                let reason = format!("the run cannot go on: {error}");
                self.close(peer, Some(Refusal::new(Code::FailedPrecondition, reason)));
            }
        }
    }
}

//! The end of a run.
//!
//! A converged run ends in two steps. Every host stores a draft, the decision goes to disk, and
//! only then does `Finish` make the drafts final. After the decision nobody is dropped, so all final
//! strategies belong to one round.

use std::collections::HashSet;

use equipoise_core::{Outcome, Status};
use tonic::Code;
use tracing::info;

use super::state::{Ending, Phase, Session};
use crate::checkpoint::Decision;
use crate::gather::{Peer, Seat};
use crate::wire::{Down, Finish, Prepare, Refusal};

/// A host that dies whenever it stores its result must not keep the run going for ever.
pub(super) const MOST_REOPENINGS: u32 = 3;
/// A residual does not fall in every round. One this many times higher has lost work.
const SETBACK: f64 = 10.0;
pub(super) const NO_DROPPING: &str = "no agent can be dropped, because a lost one may hold its share of \
    the limits from an earlier end of this run; start every host, or make sure that no schedule of \
    that end is in use and remove the checkpoint and the hosts' .pending files";

impl Decision {
    /// Whether a host that has just joined can store the round.
    pub(super) fn is_held_by(&self, seat: &Seat) -> bool {
        match seat.draft {
            Some(draft) => draft.round == Some(self.round),
            None => self.without_draft.binary_search(&seat.instance).is_ok(),
        }
    }
}

impl Session {
    /// The first step, after a round that has converged.
    pub(super) fn prepare(&mut self) {
        let seats = self.gathering.seats();
        let drafting = seats.all().filter(|seat| seat.draft.is_some());
        self.phase = Phase::Preparing(drafting.map(|seat| seat.members[0]).collect());
        let peers: Vec<_> = seats.peers().collect();
        info!("the run has converged, and hosts are storing their drafts");
        self.wait_for_hosts(self.options.round_timeout);
        peers.into_iter().for_each(|peer| self.ask_for_draft(peer));
    }

    pub(super) fn ask_for_draft(&mut self, peer: Peer) {
        if let (Phase::Preparing(owing), Some(seat)) =
            (&self.phase, self.gathering.seats().seat(peer))
            && owing.contains(&seat.members[0])
        {
            let prepare = Prepare { round: self.completed, run: self.run, withdraw: self.in_doubt };
            self.gathering.send(peer, Down::Prepare(prepare));
        }
    }

    /// The second step, once every host is here and every draft is stored.
    pub(super) fn decide_when_prepared(&mut self) {
        let seats = self.gathering.seats();
        let (Phase::Preparing(owing), Some(round)) = (&self.phase, self.completed) else { return };
        if !owing.is_empty() || !seats.is_full() {
            return;
        }
        let mut without_draft: Vec<_> =
            seats.all().filter(|seat| seat.draft.is_none()).map(|seat| seat.instance).collect();
        without_draft.sort_unstable();
        self.owes_record = true;
        self.commit(Decision {
            round,
            outcome: self.coordinator.outcome(Status::Converged),
            without_draft,
            confirmed: Vec::new(),
            delivered: false,
        });
    }

    pub(super) fn commit(&mut self, mut decision: Decision) {
        let mut ending = self.ending(Ok(decision.outcome.clone()));
        let confirmed = std::mem::take(&mut decision.confirmed);
        ending.saved = confirmed.iter().filter_map(|id| self.gathering.seats().place(id)).collect();
        ending.round = Some(decision.round);
        // A host without drafts cannot withdraw this round for another, but within a new run.
        ending.may_reopen = self.reopenings < MOST_REOPENINGS
            && (decision.without_draft.is_empty() || decision.delivered);
        ending.decision = Some(decision);
        self.close(ending);
    }

    /// Ends a run that has no equilibrium to commit.
    pub(super) fn finish(&mut self, verdict: equipoise_core::Result<Status>) {
        let mut outcome = verdict.map(|status| self.coordinator.outcome(status));
        let mut round = None;
        if let Ok(outcome) = &mut outcome {
            if let Some(ran) = self.ran.filter(|_| self.round.number == 0) {
                (outcome.algorithm, outcome.acceleration) = ran;
            }
            if outcome.status == Status::AgentsLost {
                // The strategies of the rest count on those of the lost.
            } else if self.has_fallen_behind(outcome) {
                let note = "the run has not got past the point that it went on from, so hosts keep the files that they had";
                outcome.notes.push(note.into());
            } else if self.completed.is_some() {
                round = self.completed;
                self.held_residual = None;
            }
        }
        self.close(Ending { round, ..self.ending(outcome) });
    }

    /// Whether storing the last round would put starting points in the place of better strategies.
    fn has_fallen_behind(&self, outcome: &Outcome) -> bool {
        let has_measured = self.completed.is_some()
            && outcome.history.last().is_some_and(|&(round, _)| round > self.surveyed_after);
        self.held_residual.is_some_and(|held| !has_measured || outcome.residual > SETBACK * held)
    }

    fn ending(&self, outcome: equipoise_core::Result<Outcome>) -> Ending {
        Ending {
            awaits_the_absent: (outcome.as_ref())
                .is_ok_and(|outcome| outcome.status != Status::AgentsLost),
            outcome,
            round: None,
            decision: None,
            awaited: self.gathering.seats().playing(|_| true).into_iter().collect(),
            saved: HashSet::new(),
            may_reopen: false,
            lacking: HashSet::new(),
        }
    }

    fn close(&mut self, ending: Ending) {
        if let Ok(outcome) = &ending.outcome {
            info!(status = %outcome.status, rounds = outcome.rounds, "the run is over");
        }
        self.wait_for_hosts(match ending.awaits_the_absent {
            // Some hosts may have left before this session began, and will never join.
            true if self.round.number == 0 => {
                self.options.round_timeout.min(self.options.join_timeout)
            }
            true => self.options.round_timeout,
            false => self.options.stop_timeout,
        });
        self.phase = Phase::Closing(Box::new(ending));
        let peers: Vec<_> = self.gathering.seats().peers().collect();
        peers.into_iter().for_each(|peer| self.announce(peer));
    }

    /// Lets the hosts that were waiting for the run to reopen know that it will not.
    pub(super) fn close_for_good(&mut self) {
        let Phase::Closing(ending) = &mut self.phase else { return };
        ending.may_reopen = false;
        let lacking: Vec<_> = ending.lacking.drain().collect();
        let seats = self.gathering.seats();
        let was_delivered = ending.decision.as_ref().is_some_and(|decision| decision.delivered);
        if let Ok(outcome) = &mut ending.outcome
            && was_delivered
            && !lacking.is_empty()
        {
            // These hosts came for a new run, and the old result is no answer to them.
            outcome.status = self.stopping.map_or(Status::AgentsLost, |stop| stop.status);
            ending.round = None;
            if self.stopping.is_none() {
                self.lost.extend(seats.playing(|place| seats.speaker(place).is_none()));
                self.notes.push(NO_DROPPING.into());
            }
        }
        for peer in seats.speakers(&lacking) {
            self.announce(peer);
        }
    }

    pub(super) fn announce(&mut self, peer: Peer) {
        let Phase::Closing(ending) = &self.phase else { return };
        match &ending.outcome {
            Ok(outcome) => {
                let finish = Finish {
                    status: outcome.status.to_string(),
                    round: ending.round,
                    discard: ending.decision.is_none() && !self.in_doubt,
                };
                self.gathering.send(peer, Down::Finish(finish));
            }
            Err(error) => {
                let reason = format!("the run cannot go on: {error}");
                self.gathering.dismiss(peer, Some(Refusal::new(Code::FailedPrecondition, reason)));
            }
        }
    }

    pub(super) fn confirm(&mut self, peer: Peer, saved: bool) {
        let (Phase::Closing(ending), Some(seat)) =
            (&mut self.phase, self.gathering.seats().seat(peer))
        else {
            // The answer to an earlier `Finish` may come after the run has reopened.
            if self.reopenings == 0 {
                self.gathering.expel(peer, "it said that it was done before the run was over");
            }
            return;
        };
        for place in &seat.members {
            ending.awaited.remove(place);
        }
        if saved {
            ending.saved.extend(&seat.members);
            self.revision += 1;
        }
        if !saved || !ending.may_reopen {
            self.gathering.dismiss(peer, None);
        }
    }
}

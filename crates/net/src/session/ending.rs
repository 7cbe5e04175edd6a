//! The end of a run.
//!
//! A converged run ends in two steps. Every host stores a draft, the decision goes to disk, and
//! only then does `Finish` make the drafts final. After the decision nobody is dropped, so all final
//! strategies belong to one round.

use std::collections::HashSet;

use equipoise_core::{Outcome, Status};
use tracing::info;

use super::state::{Abort, Ending, Phase, Session};
use crate::Error;
use crate::checkpoint::Decision;
use crate::gather::{Peer, Seat};
use crate::wire::{Down, Finish, Prepare, Refusal};

/// A host that dies whenever it stores its result must not keep the run going for ever.
pub(super) const MOST_REOPENINGS: u32 = 3;
/// A residual does not fall in every round. One this many times higher has lost work.
const SETBACK: f64 = 10.0;
pub(super) const NO_DROPPING: &str = "no agent can be dropped, because a lost one may hold its share of \
    the limits from an earlier end of this run; start every host, or make sure that no schedule of \
    that end is in use and remove the checkpoint and the hosts' drafts";
const NO_COMMIT: &str = "the allowances would pass the limit, or a host cannot promise";
const LACKS_THE_ROUND: &str = "a host came without that round, or with other data; start the \
    coordinator and every host again for a new run";

impl Decision {
    /// Whether a host that has just joined can store the round.
    pub(super) fn is_held_by(&self, seat: &Seat) -> bool {
        match seat.draft {
            Some(draft) => draft.round == Some(self.round),
            None => self.without_draft.binary_search(&seat.instance).is_ok(),
        }
    }

    pub(super) fn notice(&self) -> Down {
        let status = Status::Converged.to_string();
        Down::Finish(Finish { status, round: Some(self.round), discard: false })
    }
}

impl Session {
    /// The first step, after a round that has converged.
    pub(super) fn prepare(&mut self) {
        let seats = self.gathering.seats();
        if self.options.period.is_some()
            && (self.spare() < 0.0 || seats.all().any(|seat| seat.draft.is_none()))
        {
            return self.abort(Abort::Network(NO_COMMIT.into()));
        }
        let drafting = seats.all().filter(|seat| seat.draft.is_some());
        self.phase = Phase::Preparing(drafting.map(|seat| seat.members[0]).collect());
        let peers: Vec<_> = seats.peers().collect();
        info!("the run has converged, and hosts are storing their drafts");
        self.wait_for_hosts(self.options.round_timeout);
        peers.into_iter().for_each(|peer| self.ask_for_draft(peer));
    }

    /// In a standing market, each agent's part of what the strategies leave in the traded slot.
    fn spare(&self) -> f64 {
        let average = |slot: usize| self.coordinator.outcome(Status::Converged).average[slot];
        self.options.period.as_ref().map_or(0.0, |period| -average(period.slot))
    }

    pub(super) fn ask_for_draft(&mut self, peer: Peer) {
        if let (Phase::Preparing(owing), Some(seat)) =
            (&self.phase, self.gathering.seats().seat(peer))
            && owing.contains(&seat.members[0])
        {
            let prepare = Prepare {
                round: self.completed,
                run: self.run,
                withdraw: self.in_doubt,
                spare: self.spare(),
            };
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
            outcome: self.outcome(Status::Converged),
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
        // A host without drafts could not withdraw this round for another, nor can an allowance be.
        ending.may_reopen = self.reopenings < MOST_REOPENINGS
            && decision.without_draft.is_empty()
            && self.options.period.is_none();
        ending.decision = Some(decision);
        self.close(ending);
    }

    pub(super) fn abort(&mut self, cause: impl Into<Abort>) {
        self.close(self.ending(Err(cause.into())));
    }

    /// Ends a run that has no equilibrium to commit.
    pub(super) fn finish(&mut self, status: Status) {
        let mut outcome = self.outcome(status);
        // Without the lost, the strategies of the rest mean nothing.
        let mut round = self.completed.filter(|_| status != Status::AgentsLost);
        if matches!(status, Status::RoundLimit | Status::TimeLimit | Status::Interrupted)
            && let Some(earlier) = self.rewind_if_behind(&outcome)
        {
            outcome = earlier;
            round = None;
        }
        if let Some(ran) = self.ran.filter(|_| self.round.number == 0) {
            (outcome.algorithm, outcome.acceleration) = ran;
        }
        self.close(Ending { round, ..self.ending(Ok(outcome)) });
    }

    /// Goes back to the point that the run went on from, if storing the last round would put
    /// starting points in the place of better strategies.
    fn rewind_if_behind(&mut self, last: &Outcome) -> Option<Outcome> {
        let latest = self.coordinator.checkpoint();
        self.coordinator.resume(self.went_on_from.take()?).ok()?;
        let earlier = self.outcome(last.status);
        let has_measured = self.completed.is_some()
            && last.history.last().is_some_and(|&(round, _)| round > self.surveyed_after);
        if has_measured && last.residual <= SETBACK * earlier.residual {
            self.coordinator.resume(latest).ok()?;
            return None;
        }
        self.abandoned = self.abandoned.saturating_add(last.rounds - earlier.rounds);
        let note = "the run has not caught up with the point that it went on from, so this is that \
            point, and hosts keep the files that they had";
        self.notes.push(note.into());
        Some(earlier)
    }

    fn ending(&self, outcome: Result<Outcome, Abort>) -> Ending {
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
        let lacking = std::mem::take(&mut ending.lacking);
        let seats = self.gathering.seats();
        if let Ok(outcome) = &mut ending.outcome
            && self.round.number == 0
            && !lacking.is_empty()
        {
            // They may have come with other data, and an earlier session's result is then no answer.
            outcome.status = Status::AgentsLost;
            ending.round = None;
            self.lost.extend(seats.playing(|place| lacking.contains(&place)));
            self.notes.push(LACKS_THE_ROUND.into());
        }
        for peer in seats.speakers(&Vec::from_iter(lacking)) {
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
                    discard: ending.decision.is_none() && !self.in_doubt && self.finished.is_none(),
                };
                self.gathering.send(peer, Down::Finish(finish));
            }
            Err(error) => {
                let reason = Refusal::of_failure(&Error::from(error.clone()));
                self.gathering.dismiss(peer, Some(reason));
            }
        }
    }

    pub(super) fn confirm(&mut self, peer: Peer, saved: bool) {
        let (Phase::Closing(ending), Some(seat)) =
            (&mut self.phase, self.gathering.seats().seat(peer))
        else {
            // The run may have gone on since the `Finish` that this answers.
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

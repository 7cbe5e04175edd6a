//! What passes from one session of a run to the next.

use std::collections::HashSet;

use equipoise_core::{Algorithm, Status};

use super::state::{Phase, Session};
use crate::checkpoint::{Decision, Snapshot};
use crate::{Error, Result, text};

impl Session {
    /// What a new session needs in order to go on from here.
    pub(crate) fn snapshot(&self) -> Snapshot {
        if let Some(finished) = &self.finished {
            return Snapshot::clone(finished);
        }
        let seats = self.gathering.seats();
        let is_dropped = |&place: &usize| {
            seats.is_dropped(place) && self.dropped_unseen.binary_search(&place).is_err()
        };
        let dropped: Vec<_> = self.lost.iter().copied().filter(is_dropped).collect();
        let decision = match &self.phase {
            Phase::Closing(ending) => ending.decision.clone().map(|decision| Decision {
                confirmed: seats.ids(&seats.playing(|place| ending.saved.contains(&place))),
                ..decision
            }),
            _ => None,
        };
        let outcome = self.coordinator.outcome(Status::Interrupted);
        let has_chosen = self.completed.is_some() && outcome.algorithm != Algorithm::Auto;
        Snapshot {
            dropped: seats.ids(&dropped),
            abandoned: self.abandoned,
            method: self.coordinator.checkpoint(),
            run: Some(self.run).filter(|_| !self.may_have_predecessor),
            decision,
            in_doubt: self.in_doubt,
            ran: has_chosen.then_some((outcome.algorithm, outcome.acceleration)).or(self.ran),
        }
    }

    /// What to keep once the conclusion has been given out. Nothing is left of a finished run,
    /// but a decision stays while a host may come back for it, or a dropped one for a share.
    pub(crate) fn last_snapshot(&self) -> Option<Snapshot> {
        let Phase::Closing(ending) = &self.phase else { return Some(self.snapshot()) };
        let is_finished = match ending.outcome.as_ref().map(|outcome| outcome.status) {
            Ok(Status::Converged) => {
                self.lost.is_empty() && ending.saved.len() == self.gathering.seats().population()
            }
            Ok(Status::Infeasible | Status::Diverged) => true,
            _ => false,
        };
        let mut snapshot = (!is_finished).then(|| self.snapshot())?;
        if self.finished.is_none() {
            snapshot.decision.iter_mut().for_each(|decision| decision.delivered = true);
        }
        Some(snapshot)
    }

    /// Goes on from an earlier session. Call it before anything else.
    pub(crate) fn resume(&mut self, snapshot: Snapshot) -> Result<()> {
        self.may_have_predecessor = snapshot.run.is_none();
        self.run = snapshot.run.unwrap_or(self.run);
        if snapshot.is_finished(self.gathering.seats().population()) {
            self.finished = Some(Box::new(snapshot));
            return Ok(());
        }
        if !snapshot.dropped.is_empty() && !self.options.drop_lost {
            let names = text::agents(snapshot.dropped.iter());
            return Err(Error::Usage(format!(
                "its run went on without {names}, which needs --drop-lost"
            )));
        }
        Ok(self.go_on_from(snapshot)?)
    }

    /// When the wait for hosts is over: gives a finished run's result again, unless one of its
    /// hosts has come for a new run, or none has come for a result that was given out before.
    pub(super) fn repeat_the_finished(&mut self) {
        let seats = self.gathering.seats();
        let is_wanted = |finished: &mut Box<Snapshot>| {
            let Some(decision) = &finished.decision else { return false };
            let dropped: HashSet<_> =
                finished.dropped.iter().filter_map(|id| seats.place(id)).collect();
            let mut own = seats.all().filter(|seat| !dropped.contains(&seat.members[0])).peekable();
            (own.peek().is_some() || !decision.delivered)
                && own.all(|seat| decision.is_held_by(seat))
        };
        let Some(finished) = self.finished.take_if(is_wanted) else { return };
        self.go_on_from(*finished).unwrap_or_else(|error| self.abort(error));
        if let Phase::Closing(ending) = &mut self.phase {
            ending.awaits_the_absent = false;
        }
    }

    fn go_on_from(&mut self, snapshot: Snapshot) -> equipoise_core::Result<()> {
        let seats = self.gathering.seats();
        let dropped: Vec<_> = snapshot.dropped.iter().filter_map(|id| seats.place(id)).collect();
        self.abandoned = snapshot.abandoned;
        self.in_doubt |= snapshot.in_doubt;
        self.ran = snapshot.ran;
        self.shrink(&dropped, snapshot.method.clone())?;
        let rounds = self.coordinator.progress().rounds;
        self.went_on_from = Some(snapshot.method).filter(|_| rounds > 0);
        if let Some(decision) = snapshot.decision {
            self.notes.push("the run had converged before this coordinator was started".into());
            self.commit(decision);
        } else if rounds >= self.settings.max_rounds {
            let note = "the checkpoint is already at the round limit; raise --max-rounds to go on";
            self.notes.push(note.into());
            self.finish(Status::RoundLimit);
        }
        Ok(())
    }
}

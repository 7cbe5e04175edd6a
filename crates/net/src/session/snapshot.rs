//! What passes from one session of a run to the next.

use equipoise_core::{Algorithm, Status};

use super::state::{Phase, Session};
use crate::checkpoint::{Decision, Snapshot};
use crate::{Error, Result};

impl Session {
    /// What a new session needs in order to go on from here.
    pub(crate) fn snapshot(&self) -> Snapshot {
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
            held_residual: self.held_residual,
            ran: has_chosen.then_some((outcome.algorithm, outcome.acceleration)).or(self.ran),
        }
    }

    /// What to keep once the conclusion has been given out. Nothing is left of a finished run,
    /// but a decision stays for as long as a host may come back for it.
    pub(crate) fn last_snapshot(&self) -> Option<Snapshot> {
        let Phase::Closing(ending) = &self.phase else { return Some(self.snapshot()) };
        let is_finished = match ending.outcome.as_ref().map(|outcome| outcome.status) {
            Ok(Status::Converged) => ending.saved.len() == self.gathering.seats().population(),
            Ok(Status::Infeasible | Status::Diverged) => !self.in_doubt,
            _ => false,
        };
        let mut snapshot = (!is_finished).then(|| self.snapshot())?;
        snapshot.decision.iter_mut().for_each(|decision| decision.delivered = true);
        Some(snapshot)
    }

    /// Goes on from an earlier session. Call it before anything else.
    pub(crate) fn resume(&mut self, snapshot: Snapshot) -> Result<()> {
        let seats = self.gathering.seats();
        let dropped: Vec<_> = snapshot.dropped.iter().filter_map(|id| seats.place(id)).collect();
        if !dropped.is_empty() && !self.options.drop_lost {
            let names = seats.names(&dropped);
            return Err(Error::Usage(format!(
                "its run went on without {names}, which needs --drop-lost"
            )));
        }
        self.abandoned = snapshot.abandoned;
        self.may_have_predecessor = snapshot.run.is_none();
        self.run = snapshot.run.unwrap_or(self.run);
        self.in_doubt = snapshot.in_doubt;
        self.ran = snapshot.ran;
        self.shrink(&dropped, snapshot.method)?;
        let progress = self.coordinator.progress();
        self.held_residual =
            snapshot.held_residual.or((progress.rounds > 0).then_some(progress.residual));
        if let Some(decision) = snapshot.decision {
            let note = "the run had converged before this coordinator was started";
            self.notes.push(note.into());
            self.commit(decision);
        } else if progress.rounds >= self.settings.max_rounds {
            let note = "the checkpoint is already at the round limit; raise --max-rounds to go on";
            self.notes.push(note.into());
            self.finish(Ok(Status::RoundLimit));
        }
        Ok(())
    }
}

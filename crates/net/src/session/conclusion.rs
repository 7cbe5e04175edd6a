//! What a run that is over comes to.

use std::collections::HashSet;

use equipoise_core::{Outcome, Status};

use super::masking::Masking;
use super::state::{Phase, Session};
use crate::Result;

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
        let seats = self.gathering.seats();
        let waiting = match self.stopping {
            Some(stop) if self.gathering.has_passed(stop.until) => false,
            None if ending.awaits_the_absent => !ending.awaited.is_empty(),
            _ => ending.awaited.iter().any(|&place| seats.speaker(place).is_some()),
        };
        if waiting && !self.gathering.is_overdue() {
            return None;
        }
        let mut outcome = match ending.outcome.clone() {
            Ok(outcome) => outcome,
            Err(error) => return Some(Err(error.into())),
        };
        let lost: HashSet<_> = self.lost.iter().collect();
        let unconfirmed =
            seats.playing(|place| !ending.saved.contains(&place) && !lost.contains(&place));
        outcome.rounds = outcome.rounds.saturating_add(self.abandoned);
        let repeats = self.masking.as_ref().map_or(0, Masking::repeats);
        if self.abandoned > repeats {
            let failed = self.abandoned - repeats;
            outcome.notes.push(format!("{failed} of the rounds could not be completed"));
        }
        if repeats > 0 {
            outcome
                .notes
                .push(format!("{repeats} of the rounds repeated a masked sum on a wider scale"));
        }
        if let Some(hosts @ 1..=2) = self.masking.as_ref().map(|masking| masking.hosts) {
            outcome
                .notes
                .push(format!("masks hide little among so few hosts: the run had {hosts}"));
        }
        outcome.notes.extend(self.gathering.notes().iter().cloned());
        if !self.lost.is_empty() {
            let names = seats.names(&self.lost);
            outcome.notes.push(match outcome.status {
                Status::AgentsLost if ending.decision.is_some() => {
                    format!("there is no result for {names}")
                }
                Status::AgentsLost => format!("lost {names}: not heard from before the deadline"),
                _ => {
                    format!("this is the game without {names}: not heard from before the deadline")
                }
            });
        }
        outcome.notes.extend(self.notes.iter().cloned());
        if !unconfirmed.is_empty() && outcome.status != Status::AgentsLost {
            let names = seats.names(&unconfirmed);
            outcome.notes.push(format!("no final strategy is known to be stored for {names}"));
        }
        let lost = seats.ids(&self.lost);
        let unconfirmed = seats.ids(&unconfirmed);
        Some(Ok(Conclusion { outcome, lost, unconfirmed }))
    }
}

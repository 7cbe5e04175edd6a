//! Turns each sum into the next round, and goes on without the agents that miss one.

use std::collections::HashSet;

use equipoise_core::integers::Reading;
use equipoise_core::{Checkpoint, Coordinator, Progress, Report, Status};
use tracing::{debug, info, warn};

use super::ending::NO_DROPPING;
use super::state::{Abort, Phase, Session};
use crate::checkpoint::Snapshot;
use crate::wire::{self, Answer, RESCALE, Round, Signal};

const NO_RECORD: &str = "no agent that never joined is dropped: the others came with strategies, so \
    an earlier coordinator may have left it a share of the limits; start every host, or give \
    --checkpoint from the first start on";

const NOISE: &str = "the masks did not cancel, even on a scale that every number fits: a host or a \
    relay is faulty; look for \"sends noise\" in the hosts' logs";

impl Session {
    /// Starts the method, or starts it again, if everyone is here.
    pub(super) fn survey_when_full(&mut self) {
        if !matches!(self.phase, Phase::Assembling) || !self.gathering.seats().is_full() {
            return;
        }
        self.gathering.dismiss_the_expiring();
        let seats = self.gathering.seats();
        if !seats.is_full() {
            return;
        }
        if let Err(error) = self.coordinator.restrict(&seats.served_by_all()) {
            return self.abort(error);
        }
        if seats.all_audit() {
            self.coordinator.allow_audits();
        }
        if seats.all_show_structure() {
            self.coordinator.allow_structure();
        }
        if self.round.number > 0 {
            if self.masking.is_some() && self.completed.is_some() {
                // Every host forgets its strategies, as if all had been restarted.
                self.went_on_from.get_or_insert_with(|| self.coordinator.checkpoint());
            }
            self.coordinator.restart();
        }
        info!(agents = seats.population(), "all agents are here");
        if self.finished.take().is_some() {
            // Hosts hold that run's schedules until this one replaces them.
            self.in_doubt = true;
            self.owes_record = true;
        }
        self.surveyed_after = self.coordinator.progress().rounds;
        self.phase = Phase::Running;
        if let Some(masking) = &mut self.masking {
            masking.hosts =
                self.gathering.enrol(Round { number: self.round.number + 1, ..self.round });
        }
        self.broadcast(self.coordinator.signal().clone());
    }

    fn broadcast(&mut self, signal: equipoise_core::Signal) {
        let scale = self.masking.as_mut().map(|masking| masking.choose_scale(&self.coordinator));
        let scale = match scale.transpose() {
            Ok(scale) => scale.unwrap_or_default(),
            Err(cause) => return self.abort(Abort::Network(cause)),
        };
        self.round.number += 1;
        self.abandoned = self.abandoned.saturating_add(1);
        self.gathering.open(Signal { scale, ..Signal::new(self.round, signal) });
    }

    pub(super) fn read(&mut self, round: Round, total: Answer) {
        let reading = match &mut self.masking {
            Some(masking) => masking.read(&self.coordinator, &total),
            None => Reading::Sum(total.clear),
        };
        match reading {
            Reading::Sum(sum) => self.absorb(round, &sum),
            Reading::Repeat => {
                info!("the total is noise, so the round is repeated on a wider scale");
                self.broadcast(equipoise_core::Signal {
                    operation: RESCALE.into(),
                    ..Default::default()
                });
            }
            Reading::Noise => self.abort(Abort::Network(NOISE.into())),
        }
    }

    fn absorb(&mut self, round: Round, sum: &Report) {
        if self.may_have_predecessor && self.has_dropped_a_possible_holder() {
            self.notes.push(NO_RECORD.into());
            return self.finish(Status::AgentsLost);
        }
        self.may_have_predecessor = false;
        self.dropped_unseen.clear();
        let verdict = self.coordinator.absorb(sum);
        self.completed = Some(round);
        self.abandoned -= 1;
        self.revision += 1;
        let Progress { rounds, residual, algorithm, .. } = self.coordinator.progress();
        debug!(rounds, residual, %algorithm, "round completed");
        match verdict.transpose().or(self.stopping.map(|stop| Ok(stop.status))) {
            Some(Ok(Status::Converged)) => self.prepare(),
            Some(Ok(status)) => self.finish(status),
            Some(Err(error)) => self.abort(error),
            None => self.broadcast(self.coordinator.signal().clone()),
        }
    }

    /// A host without drafts shows only in its join or its survey that it served an earlier
    /// coordinator. That one may have told the agents that never joined here to keep their shares.
    fn has_dropped_a_possible_holder(&self) -> bool {
        let held = |answer: &Answer| wire::held_strategies(&answer.clear);
        let mut without_draft = self.gathering.seats().all().filter(|seat| seat.draft.is_none());
        !self.dropped_unseen.is_empty()
            && without_draft.any(|seat| {
                seat.has_served || self.gathering.answer(seat.members[0]).is_some_and(held)
            })
    }

    pub(super) fn give_up_on_the_missing(&mut self) {
        let seats = self.gathering.seats();
        let mut missing = self.gathering.missing();
        if let Phase::Preparing(owing) = &self.phase {
            let late = seats.all().filter(|seat| owing.contains(&seat.members[0]));
            missing.extend(late.flat_map(|seat| &seat.members));
            missing.sort_unstable();
            missing.dedup();
        }
        warn!("the deadline passed without {}", seats.names(&missing));
        self.give_up_on(missing);
    }

    /// `missing` is ascending.
    pub(super) fn give_up_on(&mut self, missing: Vec<usize>) {
        self.gathering.dismiss_late(&missing);
        let seats = self.gathering.seats();
        let would_drop = self.options.drop_lost && missing.len() < seats.population();
        let holds_a_share = |finished: &Snapshot| {
            let without_share: HashSet<_> = finished.dropped.iter().collect();
            seats.ids(&missing).iter().any(|id| !without_share.contains(id))
        };
        if !would_drop || self.in_doubt || self.finished.as_deref().is_some_and(holds_a_share) {
            self.notes.extend(would_drop.then(|| NO_DROPPING.into()));
            self.lost.extend(missing);
            return self.finish(Status::AgentsLost);
        }
        if self.may_have_predecessor {
            self.dropped_unseen.extend(missing.iter().filter(|&&place| seats.is_awaited(place)));
            self.dropped_unseen.sort_unstable();
        }
        if let Err(error) = self.shrink(&missing, self.coordinator.checkpoint()) {
            return self.abort(error);
        }
        self.phase = Phase::Assembling;
        self.survey_when_full();
    }

    pub(super) fn shrink(
        &mut self,
        without: &[usize],
        from: Checkpoint,
    ) -> equipoise_core::Result<()> {
        self.gathering.drop_agents(without);
        self.lost.extend(without);
        let population = self.gathering.seats().population();
        self.coordinator = Coordinator::new(&self.market, population, &self.settings)?;
        // The strategies of an earlier round belong to a game with other players.
        self.completed = None;
        self.went_on_from = None;
        self.coordinator.resume(from)
    }
}

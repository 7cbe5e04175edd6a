//! Opens rounds, and goes on without the agents that miss them.

use equipoise_core::{Checkpoint, Coordinator, Status};
use tonic::Code;
use tracing::{info, warn};

use super::state::{Phase, Session};
use crate::wire::Refusal;

impl Session {
    /// Starts the method, or starts it again, if everyone is here.
    pub(super) fn survey_when_full(&mut self) {
        if !matches!(self.phase, Phase::Gathering) || !self.seats.is_full() {
            return;
        }
        if let Err(error) = self.coordinator.restrict(&self.seats.served_by_all()) {
            return self.finish(Err(error));
        }
        if self.seats.all_audit() {
            self.coordinator.allow_audits();
        }
        if self.round.number > 0 {
            self.coordinator.restart();
        }
        info!(agents = self.seats.population(), "all agents are here");
        self.phase = Phase::Running;
        self.broadcast();
    }

    pub(super) fn broadcast(&mut self) {
        self.round.number += 1;
        self.abandoned = self.abandoned.saturating_add(1);
        self.deadline = self.after(self.options.round_timeout);
        self.seats.clear_reports();
        for peer in self.seats.peers() {
            self.signal(peer);
        }
    }

    pub(super) fn give_up_on_the_missing(&mut self) {
        let running = matches!(self.phase, Phase::Running);
        let seats = &self.seats;
        let missing = seats.playing(|place| {
            seats.speaker(place).is_none() || running && !seats.has_reported(place)
        });
        warn!("the deadline passed without {}", seats.names(&missing));
        for peer in seats.speakers(&missing) {
            let reason = format!("no report came within {:?}", self.options.round_timeout);
            self.close(peer, Some(Refusal::new(Code::DeadlineExceeded, reason)));
        }
        if !self.options.drop_lost || missing.len() == self.seats.population() {
            self.lost.extend(missing);
            return self.finish(Ok(Status::AgentsLost));
        }
        if let Err(error) = self.shrink(&missing, self.coordinator.checkpoint()) {
            return self.finish(Err(error));
        }
        self.phase = Phase::Gathering;
        self.survey_when_full();
    }

    pub(super) fn shrink(
        &mut self,
        without: &[usize],
        from: Checkpoint,
    ) -> equipoise_core::Result<()> {
        without.iter().for_each(|&place| self.seats.drop_agent(place));
        self.lost.extend(without);
        self.coordinator = Coordinator::new(&self.market, self.seats.population(), &self.settings)?;
        // The strategies of an earlier round belong to a game with other players.
        self.completed = None;
        self.coordinator.resume(from)
    }
}

//! Opens a round, and adds up its reports.

use std::sync::Arc;

use equipoise_core::Report;

use super::seats::Peer;
use super::state::{Action, Gathering, News};
use crate::wire::{self, Down, SURVEY, Signal};

impl Gathering {
    /// Sends a signal to every host, and to any that returns before the round is complete.
    pub(crate) fn open(&mut self, signal: Signal) {
        self.wait(self.round_timeout);
        self.latest = signal.round;
        self.seats.clear_reports();
        let message = Arc::new(Down::Signal(signal));
        self.actions.extend(self.seats.peers().map(|peer| Action::Send(peer, message.clone())));
        self.open = Some(message);
    }

    /// How many connected hosts have yet to answer the open round.
    pub(crate) fn awaited_reports(&self) -> usize {
        if self.open.is_some() { self.seats.unanswered() } else { 0 }
    }

    /// The agents that have no host, or whose report the open round lacks.
    pub(crate) fn missing(&self) -> Vec<usize> {
        self.seats.playing(|place| {
            self.seats.speaker(place).is_none()
                || self.open.is_some() && self.seats.report(place).is_none()
        })
    }

    pub(super) fn file(
        &mut self,
        peer: Peer,
        report: wire::Report,
        check: impl FnOnce(&Report) -> Result<(), String>,
    ) {
        let Some((round, _)) = (report.round.zip(self.latest))
            .filter(|(round, latest)| round.epoch == latest.epoch && round.number <= latest.number)
        else {
            return self.expel(peer, "it answered a round that was never broadcast");
        };
        // An abandoned round may still be answered.
        let Some(signal) = self.open_signal().filter(|signal| signal.round == Some(round)) else {
            return;
        };
        let report: Report = report.into();
        if let Err(cause) = check(&report) {
            return self.expel(peer, &cause);
        }
        let agents = self.seats.seat(peer).map(|seat| seat.members.len() as f64);
        if signal.operation == SURVEY && wire::surveyed_agents(&report) != agents {
            return self.expel(peer, "its survey counts other agents than it joined with");
        }
        self.seats.file(peer, report);
        if let Some(sum) = self.seats.sum() {
            self.open = None;
            self.restarts.clear();
            self.news.push_back(News::Sum(round, sum));
        }
    }
}

//! Opens a round, and adds up its reports.

use std::sync::Arc;

use super::seats::Peer;
use super::state::{Gathering, News};
use super::tally::Part;
use crate::wire::{Answer, Down, Report, Round, Signal};

impl Gathering {
    /// Sends a signal to every host, and to any that returns before the round is complete.
    pub(crate) fn open(&mut self, signal: Signal) {
        self.wait(self.round_timeout);
        self.latest = signal.round;
        self.tally.clear();
        self.open = Some(Arc::new(Down::Signal(signal)));
        self.ask(self.seats.peers().collect());
    }

    /// How many connected hosts have yet to answer the open round.
    pub(crate) fn awaited_reports(&self) -> usize {
        if self.open.is_some() { self.tally.awaited() } else { 0 }
    }

    /// The open round, once relays must stop waiting for stragglers. The other half of its time is
    /// for their sums to arrive, so that only those who are late count as late.
    pub(crate) fn late_round(&self) -> Option<Round> {
        self.open_signal()?.round.filter(|_| self.after(self.round_timeout / 2) >= self.deadline)
    }

    /// The agents that have no host, or whose report the open round lacks.
    pub(crate) fn missing(&self) -> Vec<usize> {
        let lacking = |is_excused: &dyn Fn(Peer) -> bool| {
            let is_late =
                |peer| self.open.is_some() && self.tally.awaits(peer) && !is_excused(peer);
            self.seats.playing(|place| self.seats.speaker(place).is_none_or(is_late))
        };
        let at_fault = lacking(&|peer| self.tally.is_blameless(peer));
        if at_fault.is_empty() { lacking(&|_| false) } else { at_fault }
    }

    /// The latest round's answer that an agent is in.
    pub(crate) fn answer(&self, place: usize) -> Option<&Answer> {
        self.tally.answer(self.seats.speaker(place)?)
    }

    /// Takes the report of one host, or the sum of several.
    pub(super) fn file(
        &mut self,
        peers: Vec<Peer>,
        report: Report,
        check: impl FnOnce(&Answer) -> Result<(), String>,
    ) {
        let Some((round, _)) = (report.round.zip(self.latest))
            .filter(|(round, latest)| round.epoch == latest.epoch && round.number <= latest.number)
        else {
            return self.expel_all(peers, "it answered a round that was never broadcast");
        };
        // An abandoned round may still be answered.
        let Some(signal) = self.open_signal().filter(|signal| signal.round == Some(round)) else {
            return;
        };
        let answer = Answer::from(report);
        if let Err(cause) = check(&answer) {
            return self.expel_all(peers, &cause);
        }
        let agents = peers.iter().map(|&peer| Some(self.seats.seat(peer)?.members.len()));
        if answer.miscounts(signal, || agents.sum()) {
            return self.expel_all(peers, "its survey counts other agents than it joined with");
        }
        let again = self.tally.file(Part { peers, answer });
        self.ask(again);
        if self.seats.is_full() && self.tally.awaited() == 0 {
            let parts = self.tally.parts(|peer| self.seats.seat(peer).map(|seat| seat.members[0]));
            let sum = Part::total(&parts).answer;
            self.open = None;
            self.restarts.clear();
            self.news.push_back(News::Sum(round, sum));
        }
    }

    /// A relay adds up only reports that are alike, so all in a flawed sum have that flaw.
    fn expel_all(&mut self, peers: Vec<Peer>, offence: &str) {
        for peer in peers {
            if self.seats.seat(peer).is_some() {
                self.expel(peer, offence);
            }
        }
    }
}

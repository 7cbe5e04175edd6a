//! A relay's own work: it passes its streams upward, and adds up their reports.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use tonic::Code;

use super::runs;
use crate::Result;
use crate::error::breach;
use crate::gather::{Action, Event, OUT_OF_PLACE, Part, Peer, Tally};
use crate::text::{LONGEST_REFUSAL, printable};
use crate::wire::{
    Answer, Down, End, Refusal, Relayed, Report, Round, Routed, Signal, Up, Welcome, relayed,
    routed,
};

struct Guest {
    /// It fixes the order of a sum.
    first_id: Option<String>,
    agents: usize,
}

/// It lasts for one connection upward. A peer's name is the number of its stream there.
pub(crate) struct Junction {
    guests: BTreeMap<Peer, Guest>,
    largest_message: usize,
    /// The latest one.
    signal: Option<Arc<Down>>,
    /// A round whose stragglers may not hold up the others' sum any longer.
    late_round: Option<Round>,
    tally: Tally,
    rounds: u64,
    upward: VecDeque<Up>,
    actions: VecDeque<Action>,
}

impl Junction {
    pub(crate) fn new(welcome: &Welcome) -> Self {
        Self {
            guests: BTreeMap::new(),
            largest_message: welcome.largest_message.try_into().unwrap_or(usize::MAX),
            signal: None,
            late_round: None,
            tally: Tally::default(),
            rounds: 0,
            upward: VecDeque::new(),
            actions: VecDeque::new(),
        }
    }

    pub(crate) fn next_upward(&mut self) -> Option<Up> {
        self.upward.pop_front()
    }

    pub(crate) fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    pub(crate) fn awaited_reports(&self) -> usize {
        self.tally.awaited()
    }

    pub(crate) fn agents(&self) -> usize {
        self.guests.values().map(|guest| guest.agents).sum()
    }

    /// The rounds that have begun since the last call.
    pub(crate) fn take_rounds(&mut self) -> u64 {
        std::mem::take(&mut self.rounds)
    }

    pub(crate) fn late_round(&self) -> Option<Round> {
        self.late_round
    }

    /// Takes what came from above.
    pub(crate) fn receive(&mut self, message: Down) -> Result<()> {
        match message {
            Down::Routed(routed) => return self.route(*routed),
            Down::Hurry(hurry) => self.late_round = hurry.round,
            _ => return Err(breach("takes this relay for a host")),
        }
        Ok(())
    }

    fn route(&mut self, Routed { streams, kind }: Routed) -> Result<()> {
        let runs =
            runs::unpack(&streams).ok_or_else(|| breach("sent streams that are not runs"))?;
        let known = runs.into_iter().flat_map(|run| self.guests.range(run));
        let peers: Vec<_> = known.map(|(&peer, _)| peer).collect();
        match kind {
            Some(routed::Kind::Message(message)) => {
                if let Some(kind) = message.kind {
                    self.deliver(peers, kind);
                }
            }
            Some(routed::Kind::End(End { code, reason })) => {
                let refusal = Refusal::new(code.into(), printable(&reason, LONGEST_REFUSAL));
                self.end(peers, Some(refusal).filter(|refusal| refusal.code != Code::Ok));
            }
            None => {}
        }
        Ok(())
    }

    /// Takes what came from below.
    pub(crate) fn take(&mut self, peer: Peer, event: Event) {
        match event {
            Event::Joined(join) => {
                let first_id = join.agent_ids.iter().min().cloned();
                self.guests.insert(peer, Guest { first_id, agents: join.agent_ids.len() });
                self.forward(vec![peer], Up::Join(*join));
            }
            Event::Sum(peers, report) => self.file(peers, report),
            _ if !self.guests.contains_key(&peer) => {}
            Event::Message(Up::Report(report)) => self.file(vec![peer], report),
            Event::Message(Up::Join(_) | Up::Relay(_) | Up::Relayed(_)) => {
                self.send(vec![peer], relayed::Kind::Garbled(OUT_OF_PLACE.into()));
            }
            Event::Message(message) => self.forward(vec![peer], message),
            Event::Garbled(flaw) => self.send(vec![peer], relayed::Kind::Garbled(flaw)),
            Event::Closed => {
                self.leave(peer);
                self.send(vec![peer], relayed::Kind::Closed(true));
            }
        }
    }

    /// Sends the sum, once nobody is left to wait for or the round is late.
    pub(crate) fn send_sums(&mut self) {
        let Some(round) = self.open_signal().and_then(|signal| signal.round) else { return };
        if self.tally.awaited() > 0 && self.late_round != Some(round) {
            return;
        }
        // Reports of a wrong shape go apart, so that the coordinator can tell whose they are.
        let mut shapes = BTreeMap::<_, Vec<_>>::new();
        for part in self.tally.parts(|peer| &self.guests[&peer].first_id) {
            shapes.entry(part.answer.shape()).or_default().push(part);
        }
        let mut sums = Vec::new();
        for parts in shapes.into_values() {
            match Part::total(&parts) {
                sum if sum.answer.clear.is_finite() => sums.push(sum),
                // Nobody is at fault for a sum that overflows.
                _ => sums.extend(parts.chunks(1).map(Part::total)),
            }
        }
        self.tally.forget_parts();
        for Part { peers, answer } in sums {
            self.forward(peers, Up::Report(Report::new(round, answer)));
        }
    }

    fn open_signal(&self) -> Option<&Signal> {
        match self.signal.as_deref()? {
            Down::Signal(signal) => Some(signal),
            _ => None,
        }
    }

    fn deliver(&mut self, peers: Vec<Peer>, message: Down) {
        if matches!(message, Down::Finish(_)) && peers.iter().any(|&peer| self.tally.awaits(peer)) {
            // The round is abandoned, and nobody may be asked for it again.
            self.signal = None;
            self.tally.clear();
        }
        let message = Arc::new(message);
        let Down::Signal(Signal { round, .. }) = &*message else {
            return self
                .actions
                .extend(peers.into_iter().map(|peer| Action::Send(peer, message.clone())));
        };
        if self.open_signal().is_none_or(|open| open.round != *round) {
            self.tally.clear();
            self.rounds += 1;
        }
        self.signal = Some(message);
        self.ask(peers);
    }

    fn ask(&mut self, peers: Vec<Peer>) {
        let Some(signal) = &self.signal else { return };
        let needed = peers.into_iter().filter(|&peer| self.tally.ask(peer));
        self.actions.extend(needed.map(|peer| Action::Send(peer, signal.clone())));
    }

    fn file(&mut self, peers: Vec<Peer>, report: Report) {
        let open = self.open_signal().filter(|signal| signal.round == report.round);
        let Some((signal, round)) = open.zip(report.round) else {
            // The coordinator knows whether it is late, or of a round that never was.
            if peers.len() == 1 {
                self.forward(peers, Up::Report(report));
            }
            return;
        };
        let answer = Answer::from(report);
        let agents = peers.iter().map(|peer| Some(self.guests.get(peer)?.agents));
        let is_flawed = !answer.clear.is_finite() || answer.miscounts(signal, || agents.sum());
        if is_flawed && peers.iter().all(|&peer| self.tally.awaits(peer)) {
            peers.iter().for_each(|&peer| _ = self.tally.leave(peer));
            return self.forward(peers, Up::Report(Report::new(round, answer)));
        }
        let again = self.tally.file(Part { peers, answer });
        self.ask(again);
    }

    fn end(&mut self, peers: Vec<Peer>, refusal: Option<Refusal>) {
        for peer in peers {
            self.leave(peer);
            self.actions.push_back(Action::Close(peer, refusal.clone()));
        }
    }

    fn leave(&mut self, peer: Peer) {
        self.guests.remove(&peer);
        let others = self.tally.leave(peer);
        self.ask(others);
    }

    /// A message that is too large would cost the whole relay its connection.
    fn forward(&mut self, peers: Vec<Peer>, message: Up) {
        if message.encoded_len() <= self.largest_message {
            return self.send(peers, relayed::Kind::Message(Box::new(message.into())));
        }
        for peer in peers {
            self.send(vec![peer], relayed::Kind::Garbled("its message is too large".into()));
        }
    }

    fn send(&mut self, peers: Vec<Peer>, kind: relayed::Kind) {
        let relayed = Relayed { streams: runs::pack(peers), kind: Some(kind) };
        self.upward.push_back(Up::Relayed(Box::new(relayed)));
    }
}

//! Whose answers one round has. An answer may be a relay's sum, which stands or falls as a whole.

use std::collections::{HashMap, HashSet};

use equipoise_core::{Report, integers};

use super::seats::Peer;
use crate::wire::Answer;

pub(crate) struct Part {
    pub(crate) peers: Vec<Peer>,
    pub(crate) answer: Answer,
}

impl Part {
    /// Of parts of one shape.
    pub(crate) fn total(parts: &[&Self]) -> Self {
        let mut masked = vec![0; parts.first().map_or(0, |first| first.answer.masked.len())];
        parts.iter().for_each(|part| integers::add(&mut masked, &part.answer.masked));
        let clear: Vec<_> = parts.iter().map(|part| &part.answer.clear).collect();
        Self {
            peers: parts.iter().flat_map(|part| &part.peers).copied().collect(),
            answer: Answer { clear: Report::total(&clear), masked },
        }
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    awaited: HashSet<Peer>,
    /// Those that did answer, but in a sum that has fallen.
    blameless: HashSet<Peer>,
    /// By their first peers.
    parts: HashMap<Peer, Part>,
    part_of: HashMap<Peer, Peer>,
}

impl Tally {
    pub(crate) fn clear(&mut self) {
        self.awaited.clear();
        self.blameless.clear();
        self.parts.clear();
        self.part_of.clear();
    }

    /// Waits for a peer. False if its answer is here already.
    pub(crate) fn ask(&mut self, peer: Peer) -> bool {
        let is_needed = !self.part_of.contains_key(&peer);
        self.awaited.extend(is_needed.then_some(peer));
        is_needed
    }

    pub(crate) fn awaited(&self) -> usize {
        self.awaited.len()
    }

    pub(crate) fn awaits(&self, peer: Peer) -> bool {
        self.awaited.contains(&peer)
    }

    pub(super) fn is_blameless(&self, peer: Peer) -> bool {
        self.blameless.contains(&peer)
    }

    /// Files a sum if all of its peers are awaited. Otherwise it gives those to ask again.
    pub(crate) fn file(&mut self, mut part: Part) -> Vec<Peer> {
        if !part.peers.iter().all(|&peer| self.awaits(peer)) {
            part.peers.retain(|&peer| self.awaits(peer));
            self.blameless.extend(&part.peers);
            return part.peers;
        }
        for &peer in &part.peers {
            self.awaited.remove(&peer);
            self.part_of.insert(peer, part.peers[0]);
        }
        self.parts.insert(part.peers[0], part);
        Vec::new()
    }

    /// A round never ends on the word of a host that is gone. Gives the peers to ask again.
    pub(crate) fn leave(&mut self, peer: Peer) -> Vec<Peer> {
        self.awaited.remove(&peer);
        let fallen = self.part_of.get(&peer).and_then(|first| self.parts.remove(first));
        let mut others = fallen.map_or_else(Vec::new, |part| part.peers);
        others.iter().for_each(|member| _ = self.part_of.remove(member));
        others.retain(|&member| member != peer);
        self.awaited.extend(&others);
        self.blameless.extend(&others);
        others
    }

    /// The answer that a peer is in.
    pub(super) fn answer(&self, peer: Peer) -> Option<&Answer> {
        Some(&self.parts[self.part_of.get(&peer)?].answer)
    }

    /// In an order that does not depend on who came when, given such a name for each peer.
    pub(crate) fn parts<Name: Ord>(&self, name: impl Fn(Peer) -> Name) -> Vec<&Part> {
        let mut parts: Vec<_> = self.parts.values().collect();
        if parts.len() > 2 {
            parts.sort_by_cached_key(|part| part.peers.iter().map(|&peer| name(peer)).min());
        }
        parts
    }

    /// Once a relay has passed them on.
    pub(crate) fn forget_parts(&mut self) {
        self.parts.clear();
        self.part_of.clear();
    }
}

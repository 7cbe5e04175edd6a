//! Which host speaks for which agents.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use equipoise_core::Algorithm;

use crate::mask::{Identity, Member};
use crate::text;
use crate::wire::Draft;

/// Names one stream. Later streams have larger names.
pub(crate) type Peer = u64;

/// A host's place in the run. It outlives the host's connections, but not the host's state.
pub(crate) struct Seat {
    pub(crate) instance: u64,
    /// Places in the market's list of agents, ascending. The first is the seat's key.
    pub(crate) members: Vec<usize>,
    pub(super) served: Vec<Algorithm>,
    pub(super) audits: bool,
    pub(super) shows_structure: bool,
    /// As it was when the host joined. Absent for a host that stores in one step.
    pub(crate) draft: Option<Draft>,
    /// Whether it had answered a signal before it first joined here.
    pub(crate) has_served: bool,
    pub(super) min_hosts: usize,
    /// Only in a masked run.
    pub(super) mask: Option<Member>,
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Awaited,
    Seated(usize),
    Dropped,
}

pub(crate) struct Seats {
    ids: Vec<String>,
    /// Places sorted by id: a map would hold a second copy of every id.
    by_id: Vec<usize>,
    standing: Vec<Standing>,
    seats: BTreeMap<usize, (Seat, Option<Peer>)>,
    keys: HashMap<Peer, usize>,
    /// The key of the seat that each identity took last.
    identities: HashMap<Identity, usize>,
    connected: usize,
    population: usize,
}

impl Seats {
    pub(super) fn new(ids: Vec<String>) -> Result<Self, String> {
        let mut by_id: Vec<_> = (0..ids.len()).collect();
        by_id.sort_unstable_by_key(|&place| &ids[place]);
        if let Some(pair) = by_id.windows(2).find(|pair| ids[pair[0]] == ids[pair[1]]) {
            return Err(format!("the market lists agent {:?} twice", ids[pair[0]]));
        }
        Ok(Self {
            standing: vec![Standing::Awaited; ids.len()],
            population: ids.len(),
            ids,
            by_id,
            seats: BTreeMap::new(),
            keys: HashMap::new(),
            identities: HashMap::new(),
            connected: 0,
        })
    }

    pub(crate) fn place(&self, id: &str) -> Option<usize> {
        let found = self.by_id.binary_search_by(|&place| self.ids[place].as_str().cmp(id));
        found.ok().map(|index| self.by_id[index])
    }

    pub(crate) fn ids(&self, places: &[usize]) -> Vec<String> {
        places.iter().map(|&place| self.ids[place].clone()).collect()
    }

    pub(crate) fn names(&self, places: &[usize]) -> String {
        text::agents(places.iter().map(|&place| &self.ids[place]))
    }

    /// The agents that have not been dropped.
    pub(crate) fn population(&self) -> usize {
        self.population
    }

    pub(crate) fn connected(&self) -> usize {
        self.connected
    }

    pub(crate) fn is_full(&self) -> bool {
        self.connected == self.population
    }

    pub(crate) fn is_dropped(&self, place: usize) -> bool {
        self.standing[place] == Standing::Dropped
    }

    /// The agents still in the game that pass a test.
    pub(crate) fn playing(&self, test: impl Fn(usize) -> bool) -> Vec<usize> {
        (0..self.ids.len()).filter(|&place| !self.is_dropped(place) && test(place)).collect()
    }

    pub(crate) fn seat(&self, peer: Peer) -> Option<&Seat> {
        Some(&self.seats[self.keys.get(&peer)?].0)
    }

    /// The seat that an agent is in.
    pub(super) fn of(&self, place: usize) -> Option<&Seat> {
        Some(&self.seats[&self.key(place)?].0)
    }

    /// The connection that speaks for an agent now.
    pub(crate) fn speaker(&self, place: usize) -> Option<Peer> {
        self.seats[&self.key(place)?].1
    }

    pub(crate) fn speakers(&self, places: &[usize]) -> BTreeSet<Peer> {
        places.iter().filter_map(|&place| self.speaker(place)).collect()
    }

    pub(crate) fn peers(&self) -> impl Iterator<Item = Peer> {
        self.seats.values().filter_map(|(_, peer)| *peer)
    }

    /// Every seat, with or without a connection.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Seat> {
        self.seats.values().map(|(seat, _)| seat)
    }

    /// Whether an agent has had no host at all.
    pub(crate) fn is_awaited(&self, place: usize) -> bool {
        self.standing[place] == Standing::Awaited
    }

    /// Whether this very host, with the state that it had, sat here before.
    pub(super) fn remembers(&self, seat: &Seat) -> bool {
        (self.seats.get(&seat.members[0])).is_some_and(|(known, _)| {
            known.instance == seat.instance
                && known.members == seat.members
                && known.mask == seat.mask
        })
    }

    /// The seat of a live host that has the same identity under masks.
    pub(super) fn twin(&self, seat: &Seat) -> Option<&Seat> {
        let key = self.identities.get(&seat.mask.as_ref()?.identity)?;
        self.seat(self.speaker(*key)?)
    }

    pub(crate) fn all_audit(&self) -> bool {
        self.all().all(|seat| seat.audits)
    }

    pub(crate) fn all_show_structure(&self) -> bool {
        self.all().all(|seat| seat.shows_structure)
    }

    /// The methods that every host can serve.
    pub(crate) fn served_by_all(&self) -> Vec<Algorithm> {
        let served = |method: &Algorithm| self.all().all(|seat| seat.served.contains(method));
        Algorithm::ALL.iter().copied().filter(served).collect()
    }

    /// Seats a host, and forgets every earlier seat of its agents.
    pub(super) fn take(&mut self, peer: Peer, seat: Seat) {
        let key = seat.members[0];
        for &place in &seat.members {
            self.forget(place);
            self.standing[place] = Standing::Seated(key);
        }
        self.connected += seat.members.len();
        self.keys.insert(peer, key);
        self.identities.extend(seat.mask.as_ref().map(|mask| (mask.identity, key)));
        self.seats.insert(key, (seat, Some(peer)));
    }

    /// Keeps the seat.
    pub(super) fn leave(&mut self, peer: Peer) {
        let Some(key) = self.keys.remove(&peer) else { return };
        if let Some((seat, speaker)) = self.seats.get_mut(&key) {
            self.connected -= seat.members.len();
            *speaker = None;
        }
    }

    pub(super) fn drop_agent(&mut self, place: usize) {
        self.forget(place);
        self.population -= usize::from(!self.is_dropped(place));
        self.standing[place] = Standing::Dropped;
    }

    fn key(&self, place: usize) -> Option<usize> {
        match self.standing[place] {
            Standing::Seated(key) => Some(key),
            Standing::Awaited | Standing::Dropped => None,
        }
    }

    fn forget(&mut self, place: usize) {
        if let Some(peer) = self.speaker(place) {
            self.leave(peer);
        }
        if let Some((seat, _)) = self.key(place).and_then(|key| self.seats.remove(&key)) {
            seat.members.iter().for_each(|&member| self.standing[member] = Standing::Awaited);
            if let Some(Member { identity, .. }) = seat.mask
                && self.identities.get(&identity) == seat.members.first()
            {
                self.identities.remove(&identity);
            }
        }
    }
}

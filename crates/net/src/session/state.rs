//! What a session knows, and the smallest steps on it.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::time::Duration;

use equipoise_core::{Coordinator, Market, Outcome, Settings, Status};

use super::seats::{Peer, Seat, Seats};
use crate::wire::{Down, Refusal, Round, Signal};
use crate::{CoordinatorOptions, Error, Result, digest};

/// Keeps a host that offends again and again from filling the result.
const MOST_NOTES: usize = 20;

#[derive(Debug)]
pub(crate) enum Action {
    Send(Peer, Down),
    Close(Peer, Option<Refusal>),
}

pub(super) enum Phase {
    /// Some agent has no state for this run. A survey goes out once all are here.
    Gathering,
    /// A round is open.
    Running,
    /// The result is fixed, and hosts are storing their part of it.
    Closing(Box<Ending>),
}

pub(super) struct Ending {
    pub(super) outcome: equipoise_core::Result<Outcome>,
    /// Agents whose hosts have yet to answer the notice.
    pub(super) awaited: HashSet<usize>,
    pub(super) saved: HashSet<usize>,
    /// Whether hosts that are cut off are waited for.
    pub(super) awaits_the_absent: bool,
    /// Whether hosts stay after they have answered, in case another has lost the final round.
    pub(super) may_reopen: bool,
    /// Agents that came back without state, and have not been told that the run is over.
    pub(super) stateless: HashSet<usize>,
}

/// A join that waits to learn whether the present host of its agents is alive. After a power cut
/// the old connection looks open for a while, and the restarted host must not be turned away.
pub(super) struct Claim {
    pub(super) seat: Seat,
    pub(super) until: Duration,
}

/// A request to end the run after the round in flight.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub(super) status: Status,
    /// When it gives up on that round, and later on the hosts' confirmations.
    pub(super) until: Duration,
}

pub(crate) struct Session {
    pub(super) market: Market,
    pub(super) fingerprint: Vec<u8>,
    pub(super) settings: Settings,
    pub(super) options: CoordinatorOptions,
    pub(super) coordinator: Coordinator,
    pub(super) seats: Seats,
    pub(super) phase: Phase,
    pub(super) now: Duration,
    pub(super) deadline: Duration,
    /// The latest broadcast; number 0 before the first.
    pub(super) round: Round,
    /// The latest round that was absorbed.
    pub(super) completed: Option<Round>,
    /// Broadcasts that were not absorbed, the open one included.
    pub(super) abandoned: u64,
    pub(super) stopping: Option<Stop>,
    pub(super) claims: BTreeMap<Peer, Claim>,
    /// How often each agent has come back without state since a round was last completed.
    pub(super) restarts: HashMap<usize, u32>,
    /// How often the run has gone on after its end, for a host that lost the final round.
    pub(super) reopenings: u32,
    pub(super) lost: Vec<usize>,
    pub(super) notes: Vec<String>,
    pub(super) actions: VecDeque<Action>,
}

impl Session {
    pub(crate) fn new(
        market: &Market,
        ids: Vec<String>,
        settings: &Settings,
        options: &CoordinatorOptions,
        epoch: u64,
    ) -> Result<Self> {
        Ok(Self {
            fingerprint: digest::of_market(market)?,
            coordinator: Coordinator::new(market, ids.len(), settings)?,
            seats: Seats::new(ids).map_err(Error::Usage)?,
            market: market.clone(),
            settings: settings.clone(),
            options: options.clone(),
            phase: Phase::Gathering,
            now: Duration::ZERO,
            deadline: options.join_timeout,
            round: Round { epoch, number: 0 },
            completed: None,
            abandoned: 0,
            stopping: None,
            claims: BTreeMap::new(),
            restarts: HashMap::new(),
            reopenings: 0,
            lost: Vec::new(),
            notes: Vec::new(),
            actions: VecDeque::new(),
        })
    }

    pub(super) fn signal(&mut self, peer: Peer) {
        let signal = Signal::new(self.round, self.coordinator.signal().clone());
        self.actions.push_back(Action::Send(peer, Down::Signal(signal)));
    }

    pub(super) fn close(&mut self, peer: Peer, refusal: Option<Refusal>) {
        self.claims.remove(&peer);
        self.seats.leave(peer);
        self.actions.push_back(Action::Close(peer, refusal));
    }

    pub(super) fn note(&mut self, note: String) {
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn after(&self, wait: Duration) -> Duration {
        self.now.saturating_add(wait)
    }
}

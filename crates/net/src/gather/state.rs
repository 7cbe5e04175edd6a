//! What a gathering knows, and the smallest steps on it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use equipoise_core::Algorithm;

use super::seats::{Peer, Seat, Seats};
use super::tally::Tally;
use crate::mask::Identity;
use crate::wire::{Answer, Down, Refusal, Round, Signal};
use crate::{CoordinatorOptions, Credentials, Error, Result};

/// Keeps a host that offends again and again from filling the result.
const MOST_NOTES: usize = 20;

#[derive(Debug)]
pub(crate) enum Action {
    /// A broadcast shares one message among its hosts.
    Send(Peer, Arc<Down>),
    Close(Peer, Option<Refusal>),
}

/// What the owner of a gathering must act on.
pub(crate) enum News {
    /// A host without state cannot answer the open round, so that round is abandoned.
    Seated {
        peer: Peer,
        has_state: bool,
    },
    /// Every agent has answered the round.
    Sum(Round, Answer),
    Prepared(Peer, Option<Round>),
    Done {
        peer: Peer,
        saved: bool,
    },
}

/// A join that waits to learn whether the present host of its agents is alive. After a power cut
/// the old connection looks open for a while, and the restarted host must not be turned away.
pub(super) struct Claim {
    pub(super) seat: Seat,
    pub(super) until: Duration,
}

/// The hosts whose masks cancel.
pub(super) struct Ring {
    /// Of the survey that it began with.
    pub(super) round: Round,
    /// Each host's identity and first agent, ascending.
    pub(super) order: Vec<(Identity, usize)>,
}

pub(crate) struct Gathering {
    pub(super) fingerprint: Vec<u8>,
    /// The method that every host must serve, unless it is `auto`.
    pub(super) method: Algorithm,
    pub(super) round_timeout: Duration,
    pub(super) is_masked: bool,
    pub(super) is_standing: bool,
    /// For the check of mask keys.
    pub(super) trust: Option<Credentials>,
    pub(super) seats: Seats,
    pub(super) ring: Option<Ring>,
    /// Of the latest round.
    pub(super) tally: Tally,
    pub(super) now: Duration,
    pub(super) deadline: Duration,
    /// The signal of the round that is open.
    pub(super) open: Option<Arc<Down>>,
    /// The latest round that was opened.
    pub(super) latest: Option<Round>,
    pub(super) claims: BTreeMap<Peer, Claim>,
    /// How often each agent has come back without state since a round was last completed.
    pub(super) restarts: HashMap<usize, u32>,
    pub(super) notes: Vec<String>,
    pub(super) actions: VecDeque<Action>,
    pub(super) news: VecDeque<News>,
}

impl Gathering {
    /// The first deadline is for everyone to join.
    pub(crate) fn new(
        fingerprint: Vec<u8>,
        ids: Vec<String>,
        method: Algorithm,
        options: &CoordinatorOptions,
    ) -> Result<Self> {
        Ok(Self {
            fingerprint,
            method,
            round_timeout: options.round_timeout,
            seats: Seats::new(ids).map_err(Error::Usage)?,
            is_masked: options.masked,
            is_standing: options.period.is_some(),
            trust: options.security.credentials().cloned(),
            ring: None,
            tally: Tally::default(),
            now: Duration::ZERO,
            deadline: options.join_timeout,
            open: None,
            latest: None,
            claims: BTreeMap::new(),
            restarts: HashMap::new(),
            notes: Vec::new(),
            actions: VecDeque::new(),
            news: VecDeque::new(),
        })
    }

    pub(crate) fn seats(&self) -> &Seats {
        &self.seats
    }

    /// The hosts that were expelled or turned away for good, for the result.
    pub(crate) fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn next_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    pub(crate) fn next_news(&mut self) -> Option<News> {
        self.news.pop_front()
    }

    pub(crate) fn after(&self, wait: Duration) -> Duration {
        self.now.saturating_add(wait)
    }

    pub(crate) fn has_passed(&self, time: Duration) -> bool {
        self.now >= time
    }

    pub(crate) fn is_overdue(&self) -> bool {
        self.has_passed(self.deadline)
    }

    /// Abandons any round that is open, and waits this long for something else.
    pub(crate) fn wait(&mut self, wait: Duration) {
        self.open = None;
        self.deadline = self.after(wait);
    }

    pub(crate) fn send(&mut self, peer: Peer, message: Down) {
        self.actions.push_back(Action::Send(peer, Arc::new(message)));
    }

    /// Goes on without these agents, and refuses any later join for them.
    pub(crate) fn drop_agents(&mut self, places: &[usize]) {
        places.iter().for_each(|&place| self.seats.drop_agent(place));
    }

    pub(super) fn open_signal(&self) -> Option<&Signal> {
        match self.open.as_deref()? {
            Down::Signal(signal) => Some(signal),
            _ => None,
        }
    }

    pub(super) fn close(&mut self, peer: Peer, refusal: Option<Refusal>) {
        self.claims.remove(&peer);
        self.leave(peer);
        self.actions.push_back(Action::Close(peer, refusal));
    }

    pub(super) fn leave(&mut self, peer: Peer) {
        self.seats.leave(peer);
        let others = self.tally.leave(peer);
        self.ask(others);
    }

    /// Sends them the signal of the open round, if there is one.
    pub(super) fn ask(&mut self, peers: Vec<Peer>) {
        let Some(signal) = &self.open else { return };
        let needed = peers.into_iter().filter(|&peer| self.tally.ask(peer));
        self.actions.extend(needed.map(|peer| Action::Send(peer, signal.clone())));
    }

    pub(super) fn note(&mut self, note: String) {
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

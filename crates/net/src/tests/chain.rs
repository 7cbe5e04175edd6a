//! The simulated relays: a chain below the coordinator, and what is in flight between them.

use std::collections::VecDeque;

use crate::gather::{Action, Event};
use crate::relay::{Arrival, Junction, Switchboard};
use crate::wire::{Down, Round, Up, Welcome};

pub(super) const RELAYS: usize = 2;
/// Links from here on are those of relays.
const FIRST_TRUNK: u64 = 1 << 32;

struct Relay {
    junction: Junction,
    /// Its stream upward, as the one above names it.
    link: u64,
    up: VecDeque<Up>,
    down: VecDeque<Down>,
}

/// The coordinator has depth 0, and relay `r` has depth `r + 1`.
pub(super) struct Chain {
    welcome: Welcome,
    boards: Vec<Switchboard>,
    relays: Vec<Relay>,
    next_link: u64,
}

impl Chain {
    pub(super) fn new(welcome: Welcome) -> Self {
        let mut chain = Self {
            boards: vec![Switchboard::new(welcome.clone())],
            welcome,
            relays: Vec::new(),
            next_link: FIRST_TRUNK,
        };
        chain.restart(0, true);
        chain
    }

    pub(super) fn top(&mut self) -> &mut Switchboard {
        &mut self.boards[0]
    }

    /// The relay dies with those below it, and all are started again. Until that is noticed, its
    /// old stream looks open.
    pub(super) fn restart(&mut self, relay: usize, is_noticed: bool) {
        if let Some(old) = self.relays.get(relay).filter(|_| is_noticed) {
            self.boards[relay].take(old.link, Arrival::Event(Event::Closed));
        }
        self.relays.truncate(relay);
        self.boards.truncate(relay + 1);
        for above in relay..RELAYS {
            self.next_link += 1;
            self.boards[above].take(self.next_link, Arrival::Relay(None));
            self.boards.push(Switchboard::new(self.welcome.clone()));
            let junction = Junction::new(&self.welcome);
            let (up, down) = Default::default();
            self.relays.push(Relay { junction, link: self.next_link, up, down });
        }
    }

    pub(super) fn arrive(&mut self, depth: usize, link: u64, event: Event) {
        self.boards[depth].take(link, Arrival::Event(event));
    }

    /// Each relay and direction with a message in flight; true is upward.
    pub(super) fn in_flight(&self) -> Vec<(usize, bool)> {
        let of = |(at, relay): (usize, &Relay)| {
            let ways = [(relay.up.len(), true), (relay.down.len(), false)];
            ways.into_iter().filter(|way| way.0 > 0).map(move |way| (at, way.1))
        };
        self.relays.iter().enumerate().flat_map(of).collect()
    }

    pub(super) fn carry(&mut self, at: usize, is_upward: bool) {
        let relay = &mut self.relays[at];
        if is_upward {
            let message = Event::Message(relay.up.pop_front().unwrap());
            self.boards[at].take(relay.link, Arrival::Event(message));
        } else if let Some(message) =
            relay.down.pop_front().filter(|message| !matches!(message, Down::Welcome(_)))
        {
            relay.junction.receive(message).unwrap();
        }
    }

    /// Does what the servers do after each event, and gives what that means for hosts.
    pub(super) fn work(&mut self, mut late_round: Option<Round>) -> Vec<Action> {
        let mut for_hosts = Vec::new();
        for depth in 0..=RELAYS {
            let board = &mut self.boards[depth];
            if let Some(Relay { junction, up, .. }) = self.relays[..depth].last_mut() {
                late_round = junction.late_round();
                while let Some((peer, event)) = board.next_event() {
                    junction.take(peer, event);
                }
                junction.send_sums();
                std::iter::from_fn(|| junction.next_action())
                    .for_each(|action| board.route(action));
                up.extend(std::iter::from_fn(|| junction.next_upward()));
            }
            board.hurry(late_round);
            for action in board.take_actions() {
                match action {
                    Action::Send(link, message) if link >= FIRST_TRUNK => {
                        let relay =
                            Some(&mut self.relays[depth]).filter(|relay| relay.link == link);
                        relay
                            .into_iter()
                            .for_each(|relay| relay.down.push_back(Down::clone(&message)));
                    }
                    Action::Close(FIRST_TRUNK.., refusal) => panic!("{refusal:?}"),
                    other => for_hosts.push(other),
                }
            }
        }
        for_hosts
    }

    /// Lets all that is on its way down arrive.
    pub(super) fn drain(&mut self) -> Vec<Action> {
        let mut actions = self.work(None);
        while let Some((relay, _)) = self.in_flight().into_iter().find(|way| !way.1) {
            self.carry(relay, false);
            actions.extend(self.work(None));
        }
        actions
    }
}

//! The streams of one run: what comes up on them, and the actions that go down.

use std::collections::HashMap;
use std::sync::Arc;

use equipoise_core::Status;
use prometheus_client::metrics::counter::Counter;
use prost::bytes::Bytes;
use tracing::{info, warn};

use super::codec::encode;
use super::inbox::Inbox;
use super::service::{Link, Post};
use crate::gather::{Action, Event, Peer};
use crate::relay::{Arrival, Switchboard};
use crate::wire::{Down, Finish, Refusal, Round, Welcome};

/// Dropping it ends every stream in good order.
pub(super) struct Streams {
    inbox: Inbox<(u64, Post)>,
    links: HashMap<u64, Link>,
    switchboard: Switchboard,
    refusals: Counter,
    /// The message that went out last, which a broadcast repeats.
    last_sent: Option<(Arc<Down>, Bytes)>,
}

impl Streams {
    pub(super) fn new(inbox: Inbox<(u64, Post)>, welcome: Welcome, refusals: Counter) -> Self {
        let switchboard = Switchboard::new(welcome);
        Self { inbox, links: HashMap::new(), switchboard, refusals, last_sent: None }
    }

    /// Waits for this many reports, or for any other event. It may be cancelled.
    pub(super) async fn wait(&self, reports: usize) {
        self.inbox.wait(reports).await;
    }

    /// Hands over the events that have come so far.
    pub(super) fn drain(&mut self, mut take: impl FnMut(Peer, Event)) {
        for _ in 0..self.inbox.len() {
            let Some((name, post)) = self.inbox.take() else { break };
            match post {
                Post::Opened(link, Ok(arrival)) => {
                    if link.is_relay {
                        info!(address = %link.address(), "a relay joined");
                    }
                    self.links.insert(name, link);
                    self.switchboard.take(name, arrival);
                }
                Post::Opened(link, Err(refusal)) => self.refuse(link, refusal),
                Post::Later(event) => {
                    if matches!(event, Event::Closed)
                        && let Some(link) = self.links.remove(&name).filter(|link| link.is_relay)
                    {
                        warn!(address = %link.address(), "lost the connection to a relay");
                    }
                    self.switchboard.take(name, Arrival::Event(event));
                }
            }
        }
        while let Some((peer, event)) = self.switchboard.next_event() {
            take(peer, event);
        }
    }

    /// It takes effect at the next flush.
    pub(super) fn route(&mut self, action: Action) {
        self.switchboard.route(action);
    }

    /// Relays hear of a round that is late.
    pub(super) fn flush(&mut self, late_round: Option<Round>) {
        self.switchboard.hurry(late_round);
        for action in self.switchboard.take_actions() {
            match action {
                Action::Send(name, message) => self.send(name, &message),
                Action::Close(name, refusal) => {
                    if let Some((link, refusal)) = self.links.remove(&name).zip(refusal) {
                        self.refuse(link, refusal);
                    }
                }
            }
        }
    }

    /// Tells the relays how the run has ended, and ends every stream in good order.
    pub(super) fn end(&mut self, end: Result<Status, Refusal>) {
        let finish = |status: Status| Finish { status: status.to_string(), ..Finish::default() };
        self.switchboard.dismiss_relays(end.map(finish).map(Down::Finish));
        self.flush(None);
        self.links.clear();
    }

    pub(super) fn break_off(&mut self, refusal: &Refusal) {
        self.links.drain().for_each(|(_, link)| link.refuse(refusal.clone()));
    }

    fn send(&mut self, name: u64, message: &Arc<Down>) {
        let Some(link) = self.links.get_mut(&name) else { return };
        self.last_sent.take_if(|(last, _)| !Arc::ptr_eq(last, message));
        let (_, bytes) = self.last_sent.get_or_insert_with(|| (message.clone(), encode(message)));
        if matches!(**message, Down::Welcome(_)) {
            link.seat();
        }
        // One that has stopped reading counts as closed.
        if !link.send(bytes.clone()) {
            let stuck = Refusal::new(tonic::Code::Unavailable, "it does not read its stream");
            self.links.remove(&name).into_iter().for_each(|link| link.refuse(stuck.clone()));
            self.switchboard.take(name, Arrival::Event(Event::Closed));
        }
    }

    fn refuse(&self, link: Link, refusal: Refusal) {
        warn!(address = %link.address(), "ended a stream: {}", refusal.reason);
        self.refusals.inc();
        link.refuse(refusal);
    }
}

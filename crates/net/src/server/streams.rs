//! The streams of one run: what comes up on them, and the actions that go down.

use std::collections::HashMap;
use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prost::bytes::Bytes;
use tracing::warn;

use super::codec::encode;
use super::inbox::Inbox;
use super::service::{Arrival, Link};
use crate::gather::{Action, Event, Peer};
use crate::wire::{Down, Refusal};

/// Dropping it ends every stream.
pub(super) struct Streams {
    inbox: Inbox<(Peer, Arrival)>,
    links: HashMap<Peer, Link>,
    refusals: Counter,
    /// The message that went out last, which a broadcast repeats.
    last_sent: Option<(Arc<Down>, Bytes)>,
}

impl Streams {
    pub(super) fn new(inbox: Inbox<(Peer, Arrival)>, refusals: Counter) -> Self {
        Self { inbox, links: HashMap::new(), refusals, last_sent: None }
    }

    /// Waits for this many reports, or for any other event. It may be cancelled.
    pub(super) async fn wait(&self, reports: usize) {
        self.inbox.wait(reports).await;
    }

    /// Hands over the events that have come so far.
    pub(super) fn drain(&mut self, mut take: impl FnMut(Peer, Event)) {
        for _ in 0..self.inbox.len() {
            let Some((peer, arrival)) = self.inbox.take() else { return };
            match arrival {
                Arrival::Opened(link, Ok(join)) => {
                    self.links.insert(peer, link);
                    take(peer, Event::Joined(join));
                }
                Arrival::Opened(link, Err(refusal)) => self.refuse(link, refusal),
                Arrival::Later(event) => {
                    if matches!(event, Event::Closed) {
                        self.links.remove(&peer);
                    }
                    take(peer, event);
                }
            }
        }
    }

    /// Gives the peer if it has stopped reading, and so counts as closed.
    pub(super) fn carry_out(&mut self, action: Action) -> Option<Peer> {
        match action {
            Action::Send(peer, message) => {
                self.last_sent.take_if(|(last, _)| !Arc::ptr_eq(last, &message));
                let (_, bytes) =
                    self.last_sent.get_or_insert_with(|| (message.clone(), encode(&message)));
                let link = self.links.get_mut(&peer)?;
                if matches!(*message, Down::Welcome(_)) {
                    link.seat();
                }
                let is_stuck = !link.send(bytes.clone());
                is_stuck.then(|| self.links.remove(&peer))?.map(|_| peer)
            }
            Action::Close(peer, refusal) => {
                let link = self.links.remove(&peer)?;
                self.refuse(link, refusal?);
                None
            }
        }
    }

    fn refuse(&self, link: Link, refusal: Refusal) {
        warn!(address = %link.address(), "ended a stream: {}", refusal.reason);
        self.refusals.inc();
        link.refuse(refusal);
    }
}

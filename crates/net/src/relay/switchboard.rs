//! Turns what arrives on links into events of peers, and actions on peers into actions on links.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;

use tonic::Code;
use tracing::warn;

use super::runs;
use crate::gather::{Action, Event, Peer};
use crate::text::{LONGEST_CAUSE, printable};
use crate::tls::Grant;
use crate::wire::{
    Down, End, Hurry, Refusal, Relayed, Round, Routed, Up, Welcome, relayed, routed,
};

/// Names a gRPC stream that ends here: a host's, or a relay's.
type Link = u64;

/// Stands in a sum for the streams that are closed.
const NOBODY: Peer = Peer::MAX;
const MOST_RELAYS: usize = 10_000;

pub(crate) enum Arrival {
    /// The link is a relay's. Under TLS it may pass on only these agents.
    Relay(Option<Grant>),
    Event(Event),
}

struct Trunk {
    grant: Option<Grant>,
    /// By the relay's numbers for their streams.
    peers: BTreeMap<u64, Peer>,
    /// A message, and the streams that it is still to leave for. A broadcast crosses the link once.
    batch: Option<(Arc<Down>, Vec<u64>)>,
    hurried: Option<Round>,
}

impl Trunk {
    fn take_batch(&mut self) -> Option<Arc<Down>> {
        let (message, streams) = self.batch.take()?;
        let message = Box::new(Arc::unwrap_or_clone(message).into());
        Some(routed(streams, routed::Kind::Message(message)))
    }
}

pub(crate) struct Switchboard {
    welcome: Arc<Down>,
    hosts: HashMap<Link, Peer>,
    trunks: BTreeMap<Link, Trunk>,
    /// Each peer's link, and its number there if that is a relay's.
    routes: HashMap<Peer, (Link, Option<u64>)>,
    next_peer: Peer,
    events: VecDeque<(Peer, Event)>,
    actions: VecDeque<Action>,
}

impl Switchboard {
    /// Relays get this welcome.
    pub(crate) fn new(welcome: Welcome) -> Self {
        Self {
            welcome: Arc::new(Down::Welcome(welcome)),
            hosts: HashMap::new(),
            trunks: BTreeMap::new(),
            routes: HashMap::new(),
            next_peer: 0,
            events: VecDeque::new(),
            actions: VecDeque::new(),
        }
    }

    pub(crate) fn next_event(&mut self) -> Option<(Peer, Event)> {
        self.events.pop_front()
    }

    /// What to do on the links. Ask once all that belongs together has been routed.
    pub(crate) fn take_actions(&mut self) -> VecDeque<Action> {
        for (&link, trunk) in &mut self.trunks {
            self.actions.extend(trunk.take_batch().map(|batch| Action::Send(link, batch)));
        }
        std::mem::take(&mut self.actions)
    }

    pub(crate) fn take(&mut self, link: Link, arrival: Arrival) {
        match arrival {
            Arrival::Relay(_) if self.trunks.len() >= MOST_RELAYS => {
                let refusal = Refusal::new(Code::ResourceExhausted, "there are too many relays");
                self.actions.push_back(Action::Close(link, Some(refusal)));
            }
            Arrival::Relay(grant) => {
                self.trunks.insert(
                    link,
                    Trunk { grant, peers: BTreeMap::new(), batch: None, hurried: None },
                );
                self.actions.push_back(Action::Send(link, self.welcome.clone()));
            }
            Arrival::Event(event) if self.trunks.contains_key(&link) => {
                self.take_of_relay(link, event)
            }
            Arrival::Event(event @ Event::Joined(_)) => {
                let peer = self.connect(link, None);
                self.events.push_back((peer, event));
            }
            Arrival::Event(event) => {
                if let Some(&peer) = self.hosts.get(&link) {
                    self.pass(peer, event);
                }
            }
        }
    }

    pub(crate) fn route(&mut self, action: Action) {
        let (Action::Send(peer, _) | Action::Close(peer, _)) = action;
        let Some(&(link, stream)) = self.routes.get(&peer) else { return };
        match (action, stream) {
            (Action::Send(_, message), None) => self.actions.push_back(Action::Send(link, message)),
            (Action::Send(_, message), Some(stream)) => self.batch(link, stream, message),
            (Action::Close(_, refusal), None) => {
                self.disconnect(peer);
                self.actions.push_back(Action::Close(link, refusal));
            }
            (Action::Close(_, refusal), Some(stream)) => {
                self.disconnect(peer);
                self.end_stream(link, stream, refusal);
            }
        }
    }

    /// Tells each relay once that this round is late.
    pub(crate) fn hurry(&mut self, round: Option<Round>) {
        let untold =
            self.trunks.iter_mut().filter(|(_, trunk)| round.is_some() && trunk.hurried != round);
        for (&link, trunk) in untold {
            trunk.hurried = round;
            self.actions.push_back(Action::Send(link, Arc::new(Down::Hurry(Hurry { round }))));
        }
    }

    /// Sends every relay the run's last word, or ends its stream with a refusal.
    pub(crate) fn dismiss_relays(&mut self, last: Result<Down, Refusal>) {
        self.actions = self.take_actions();
        let last = last.map(Arc::new);
        self.actions.extend(self.trunks.keys().map(|&link| match last.clone() {
            Ok(message) => Action::Send(link, message),
            Err(refusal) => Action::Close(link, Some(refusal)),
        }));
    }

    fn take_of_relay(&mut self, link: Link, event: Event) {
        let taken = match event {
            Event::Message(Up::Relayed(relayed)) => self.unwrap(link, *relayed),
            Event::Closed => return self.disconnect_relay(link),
            Event::Garbled(flaw) => Err(flaw),
            _ => Err("it spoke as a host".into()),
        };
        if let Err(flaw) = taken {
            self.disconnect_relay(link);
            let refusal =
                Refusal::new(Code::InvalidArgument, format!("a relay was expelled: {flaw}"));
            self.actions.push_back(Action::Close(link, Some(refusal)));
        }
    }

    fn unwrap(&mut self, link: Link, Relayed { streams, kind }: Relayed) -> Result<(), String> {
        let runs = runs::unpack(&streams).ok_or("its streams are not runs in ascending order")?;
        let trunk = &self.trunks[&link];
        let count: u64 = runs.iter().map(|run| run.end - run.start).sum();
        let stream = runs[0].start;
        let known = runs.into_iter().flat_map(|run| trunk.peers.range(run));
        let mut peers: Vec<_> = known.map(|(_, &peer)| peer).collect();
        let event = match kind {
            Some(relayed::Kind::Message(message)) => match message.kind {
                Some(kind) => Event::Message(kind),
                None => return Ok(()),
            },
            Some(relayed::Kind::Closed(_)) => Event::Closed,
            Some(relayed::Kind::Garbled(flaw)) => Event::Garbled(printable(&flaw, LONGEST_CAUSE)),
            None => return Ok(()),
        };
        match (event, peers.first()) {
            (Event::Message(Up::Report(report)), Some(&first)) if count > 1 => {
                peers.extend((count > peers.len() as u64).then_some(NOBODY));
                self.events.push_back((first, Event::Sum(peers, report)));
            }
            (Event::Message(Up::Report(_)), None) => {}
            _ if count > 1 => return Err("only a report can be of several streams".into()),
            (Event::Message(Up::Join(join)), None) => {
                if let Some(Err(refusal)) = trunk.grant.as_ref().map(|grant| grant.check(&join)) {
                    self.end_stream(link, stream, Some(refusal));
                } else {
                    let peer = self.connect(link, Some(stream));
                    self.events.push_back((peer, Event::Joined(Box::new(join))));
                }
            }
            (event, Some(&peer)) => self.pass(peer, event),
            (_, None) => {}
        }
        Ok(())
    }

    fn pass(&mut self, peer: Peer, event: Event) {
        if matches!(event, Event::Closed) {
            self.disconnect(peer);
        }
        self.events.push_back((peer, event));
    }

    fn connect(&mut self, link: Link, stream: Option<u64>) -> Peer {
        let peer = self.next_peer;
        self.next_peer += 1;
        self.routes.insert(peer, (link, stream));
        match stream.zip(self.trunks.get_mut(&link)) {
            Some((stream, trunk)) => trunk.peers.insert(stream, peer),
            None => self.hosts.insert(link, peer),
        };
        peer
    }

    fn disconnect(&mut self, peer: Peer) {
        let Some((link, stream)) = self.routes.remove(&peer) else { return };
        match stream.zip(self.trunks.get_mut(&link)) {
            Some((stream, trunk)) => trunk.peers.remove(&stream),
            None => self.hosts.remove(&link),
        };
    }

    fn disconnect_relay(&mut self, link: Link) {
        let peers =
            self.trunks.remove(&link).into_iter().flat_map(|trunk| trunk.peers.into_values());
        peers.for_each(|peer| self.pass(peer, Event::Closed));
    }

    fn batch(&mut self, link: Link, stream: u64, message: Arc<Down>) {
        let Some(trunk) = self.trunks.get_mut(&link) else { return };
        match &mut trunk.batch {
            Some((same, streams)) if Arc::ptr_eq(same, &message) => streams.push(stream),
            _ => {
                self.actions.extend(trunk.take_batch().map(|batch| Action::Send(link, batch)));
                trunk.batch = Some((message, vec![stream]));
            }
        }
    }

    fn end_stream(&mut self, link: Link, stream: u64, refusal: Option<Refusal>) {
        let Some(trunk) = self.trunks.get_mut(&link) else { return };
        let end = refusal.map_or_else(End::default, |Refusal { code, reason }| {
            warn!("ended a stream through a relay: {reason}");
            End { code: code.into(), reason }
        });
        let messages = [trunk.take_batch(), Some(routed(vec![stream], routed::Kind::End(end)))];
        self.actions
            .extend(messages.into_iter().flatten().map(|message| Action::Send(link, message)));
    }
}

fn routed(streams: Vec<u64>, kind: routed::Kind) -> Arc<Down> {
    Arc::new(Down::Routed(Box::new(Routed { streams: runs::pack(streams), kind: Some(kind) })))
}

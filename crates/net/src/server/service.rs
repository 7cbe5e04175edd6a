//! Turns each gRPC stream into events for the session.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

use crate::session::Peer;
use crate::text::{LONGEST_CAUSE, printable};
use crate::tls::Grant;
use crate::transport::listener::Caller;
use crate::transport::lobby::{LONGEST_WAIT, Pass, Visitor};
use crate::wire::coordinator_server::Coordinator;
use crate::wire::{CoordinatorMessage, Down, HostMessage, Join, Refusal, Up};

/// A host that reads its stream is never more than a few messages behind.
const BACKLOG: usize = 32;
pub(super) const QUEUED_EVENTS: usize = 1024;

pub(super) enum Event {
    /// A stream has begun with a join that its certificate allows, or is to be refused.
    Opened(Peer, Box<(Link, Result<Join, Refusal>)>),
    Message(Peer, Up),
    Garbled(Peer, String),
    Closed(Peer),
}

/// The way down to one host. Dropping it ends the stream.
pub(super) struct Link {
    outbox: mpsc::Sender<Result<CoordinatorMessage, Status>>,
    visitor: Arc<Visitor>,
    pass: Option<Pass>,
    _reader: oneshot::Sender<()>,
}

impl Link {
    pub(super) fn address(&self) -> SocketAddr {
        self.visitor.address
    }

    /// False if the host has stopped reading.
    pub(super) fn send(&mut self, message: Down) -> bool {
        if matches!(message, Down::Welcome(_)) {
            self.pass = Some(self.visitor.seat());
        }
        let sent = self.outbox.try_send(Ok(CoordinatorMessage { kind: Some(message) }));
        !matches!(sent, Err(mpsc::error::TrySendError::Full(_)))
    }

    pub(super) fn refuse(self, refusal: Refusal) {
        let _ = self.outbox.try_send(Err(Status::new(refusal.code, refusal.reason)));
    }
}

pub(super) struct Service {
    events: mpsc::Sender<Event>,
    streams: AtomicU64,
}

impl Service {
    pub(super) fn new() -> (Self, mpsc::Receiver<Event>) {
        let (events, inbox) = mpsc::channel(QUEUED_EVENTS);
        (Self { events, streams: AtomicU64::new(0) }, inbox)
    }
}

#[tonic::async_trait]
impl Coordinator for Service {
    type AttendStream = ReceiverStream<Result<CoordinatorMessage, Status>>;

    async fn attend(
        &self,
        request: Request<Streaming<HostMessage>>,
    ) -> Result<Response<Self::AttendStream>, Status> {
        let Some(Caller { visitor, chain }) = request.extensions().get().cloned() else {
            return Err(Status::internal("an unknown connection"));
        };
        let grant = chain.as_deref().map(Grant::of);
        let (outbox, stream) = mpsc::channel(BACKLOG);
        let (reader, dropped) = oneshot::channel();
        let link = Link { outbox, visitor, pass: None, _reader: reader };
        let peer = self.streams.fetch_add(1, Ordering::Relaxed);
        let events = self.events.clone();
        let mut inbox = request.into_inner();
        tokio::spawn(async move {
            let Some(join) = first_message(&mut inbox, grant).await else { return };
            if events.send(Event::Opened(peer, Box::new((link, join)))).await.is_ok() {
                tokio::select! {
                    () = forward(peer, &mut inbox, &events) => {}
                    _ = dropped => {}
                }
            }
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}

async fn first_message(
    inbox: &mut Streaming<HostMessage>,
    grant: Option<Grant>,
) -> Option<Result<Join, Refusal>> {
    let invalid = |reason: String| Some(Err(Refusal::new(Code::InvalidArgument, reason)));
    match timeout(LONGEST_WAIT, inbox.message()).await.ok()? {
        Ok(Some(HostMessage { kind: Some(Up::Join(join)) })) => {
            Some(grant.map_or(Ok(()), |grant| grant.check(&join)).map(|()| join))
        }
        Ok(Some(_)) => invalid("a stream must begin with a join".into()),
        Ok(None) => None,
        Err(status) => invalid(offence(&status)?),
    }
}

async fn forward(peer: Peer, inbox: &mut Streaming<HostMessage>, events: &mpsc::Sender<Event>) {
    let last = loop {
        match inbox.message().await {
            Ok(Some(HostMessage { kind: Some(message) })) => {
                if events.send(Event::Message(peer, message)).await.is_err() {
                    return;
                }
            }
            Ok(Some(_)) => {}
            Ok(None) => break Event::Closed(peer),
            Err(status) => {
                break offence(&status)
                    .map_or(Event::Closed(peer), |what| Event::Garbled(peer, what));
            }
        }
    };
    let _ = events.send(last).await;
}

/// Tells a message that is too large or unreadable from a connection that broke.
fn offence(status: &Status) -> Option<String> {
    crate::wire::is_garbled(status).then(|| printable(status.message(), LONGEST_CAUSE))
}

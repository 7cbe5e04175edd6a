//! Turns each gRPC stream into events for the run that is open.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, http};
use tonic::server::NamedService;
use tonic::{Code, Request, Response, Status, Streaming};

use crate::gather::{Event, Peer};
use crate::text::{LONGEST_CAUSE, printable};
use crate::tls::Grant;
use crate::transport::listener::Caller;
use crate::transport::lobby::{LONGEST_WAIT, Pass, Visitor};
use crate::wire::coordinator_server::{Coordinator, CoordinatorServer, SERVICE_NAME};
use crate::wire::{CoordinatorMessage, Down, HostMessage, Join, Refusal, Up};

/// A host that reads its stream is never more than a few messages behind.
const BACKLOG: usize = 32;
const QUEUED_EVENTS: usize = 1024;

pub(super) enum Arrival {
    /// A stream has begun with a join that its certificate allows, or is to be refused.
    Opened(Link, Result<Box<Join>, Refusal>),
    Later(Event),
}

type Arrivals = mpsc::Sender<(Peer, Arrival)>;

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

/// Leads each new stream to the run that is open. Between runs, hosts are told to dial again.
#[derive(Clone, Default)]
pub(super) struct Door(Arc<Mutex<Option<CoordinatorServer<Service>>>>);

impl Door {
    /// The run is open for as long as the receiver lives.
    pub(super) fn open(&self, largest_message: usize) -> mpsc::Receiver<(Peer, Arrival)> {
        let (events, inbox) = mpsc::channel(QUEUED_EVENTS);
        let service = CoordinatorServer::new(Service { events, streams: AtomicU64::new(0) });
        *self.service() = Some(service.max_decoding_message_size(largest_message));
        inbox
    }

    fn service(&self) -> MutexGuard<'_, Option<CoordinatorServer<Service>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl NamedService for Door {
    const NAME: &str = SERVICE_NAME;
}

impl tower::Service<http::Request<Body>> for Door {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        match self.service().as_mut() {
            Some(service) => service.call(request),
            None => Box::pin(async { Ok(no_run().into_http()) }),
        }
    }
}

fn no_run() -> Status {
    Status::unavailable("no run is open")
}

struct Service {
    events: Arrivals,
    streams: AtomicU64,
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
        if self.events.is_closed() {
            return Err(no_run());
        }
        let grant = chain.as_deref().map(Grant::of);
        let (outbox, stream) = mpsc::channel(BACKLOG);
        let (reader, dropped) = oneshot::channel();
        let link = Link { outbox, visitor, pass: None, _reader: reader };
        let peer = self.streams.fetch_add(1, Ordering::Relaxed);
        let events = self.events.clone();
        let mut inbox = request.into_inner();
        tokio::spawn(async move {
            let Some(join) = first_message(&mut inbox, grant).await else { return };
            if events.send((peer, Arrival::Opened(link, join.map(Box::new)))).await.is_ok() {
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

async fn forward(peer: Peer, inbox: &mut Streaming<HostMessage>, events: &Arrivals) {
    let last = loop {
        match inbox.message().await {
            Ok(Some(HostMessage { kind: Some(message) })) => {
                if events.send((peer, Arrival::Later(Event::Message(message)))).await.is_err() {
                    return;
                }
            }
            Ok(Some(_)) => {}
            Ok(None) => break Event::Closed,
            Err(status) => break offence(&status).map_or(Event::Closed, Event::Garbled),
        }
    };
    let _ = events.send((peer, Arrival::Later(last))).await;
}

/// Tells a message that is too large or unreadable from a connection that broke.
fn offence(status: &Status) -> Option<String> {
    crate::wire::is_garbled(status).then(|| printable(status.message(), LONGEST_CAUSE))
}

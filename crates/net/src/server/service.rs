//! Turns each gRPC stream into events for the run that is open.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use futures_util::{Stream, TryStreamExt};
use prost::bytes::Bytes;
use tokio::sync::{mpsc, oneshot};
use tokio::task::AbortHandle;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_stream::wrappers::ReceiverStream;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, http};
use tonic::server::{Grpc, NamedService};
use tonic::{Code, Request, Response, Status, Streaming};

use super::codec::Encoded;
use super::inbox::{Inbox, Sender, inbox};
use crate::gather::Event;
use crate::relay::Arrival;
use crate::text::{LONGEST_CAUSE, printable};
use crate::tls::{Grant, Role};
use crate::transport::listener::Caller;
use crate::transport::lobby::{LONGEST_WAIT, Pass, Visitor};
use crate::wire::coordinator_server::SERVICE_NAME;
use crate::wire::{HostMessage, NO_JOIN, Refusal, Up};

/// A host that reads its stream is never more than a few messages behind.
const BACKLOG: usize = 32;
/// A relay may be behind by a roster for each of its hosts.
const RELAY_BACKLOG: usize = 1 << 20;
const MOST_QUEUED_BYTES: usize = 1 << 30;

pub(super) enum Post {
    /// A stream has begun with a message that its certificate allows, or is to be refused.
    Opened(Link, Result<Arrival, Refusal>),
    Later(Event),
}

/// Each with the name of its stream.
type Posts = Sender<(u64, Post)>;

/// The way down to one host or relay. Dropping it ends the stream.
pub(super) struct Link {
    outbox: mpsc::Sender<Result<Bytes, Status>>,
    pub(super) is_relay: bool,
    queued_bytes: Arc<AtomicUsize>,
    visitor: Arc<Visitor>,
    pass: Option<Pass>,
    _reader: Reader,
}

/// The task that reads a stream, which ends with this.
struct Reader(AbortHandle);

impl Drop for Reader {
    fn drop(&mut self) {
        self.0.abort();
    }
}

impl Link {
    pub(super) fn address(&self) -> SocketAddr {
        self.visitor.address
    }

    /// Lets its connection out of the lobby.
    pub(super) fn seat(&mut self) {
        self.pass = Some(self.visitor.seat());
    }

    /// False if the host has stopped reading.
    pub(super) fn send(&self, message: Bytes) -> bool {
        let backlog = if self.is_relay { RELAY_BACKLOG } else { BACKLOG };
        let has_room = self.outbox.max_capacity() - self.outbox.capacity() < backlog
            && self.queued_bytes.fetch_add(message.len(), Ordering::Relaxed) < MOST_QUEUED_BYTES;
        if has_room {
            let _ = self.outbox.try_send(Ok(message));
        }
        has_room
    }

    pub(super) fn refuse(self, refusal: Refusal) {
        let _ = self.outbox.try_send(Err(Status::new(refusal.code, refusal.reason)));
    }
}

/// Leads each new stream to the run that is open. Between runs, hosts are told to dial again.
#[derive(Clone, Default)]
pub(super) struct Door(Arc<Mutex<Option<Arc<Run>>>>);

struct Run {
    events: Posts,
    streams: AtomicU64,
    largest_message: usize,
}

impl Door {
    /// The run is open for as long as the receiver lives.
    pub(super) fn open(&self, largest_message: usize) -> Inbox<(u64, Post)> {
        let (events, inbox) = inbox();
        *self.run() = Some(Arc::new(Run { events, streams: AtomicU64::new(0), largest_message }));
        inbox
    }

    fn run(&self) -> MutexGuard<'_, Option<Arc<Run>>> {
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
        let run = self.run().clone().filter(|run| !run.events.is_closed());
        Box::pin(async move {
            if !request.uri().path().ends_with("/Attend") {
                return Ok(Status::unimplemented("").into_http());
            }
            let Some(run) = run else {
                return Ok(Status::unavailable("no run is open").into_http());
            };
            let mut grpc = Grpc::new(Encoded).max_decoding_message_size(run.largest_message);
            let attend =
                tower::service_fn(|request| std::future::ready(attend(run.clone(), request)));
            Ok(grpc.streaming(attend, request).await)
        })
    }
}

fn attend(
    run: Arc<Run>,
    request: Request<Streaming<HostMessage>>,
) -> Result<Response<impl Stream<Item = Result<Bytes, Status>> + use<>>, Status> {
    let Some(Caller { visitor, chain }) = request.extensions().get().cloned() else {
        return Err(Status::internal("an unknown connection"));
    };
    // A refusal finds room behind any backlog.
    let (outbox, stream) = mpsc::channel(RELAY_BACKLOG + 1);
    let queued_bytes = Arc::new(AtomicUsize::new(0));
    let stream = ReceiverStream::new(stream).inspect_ok({
        let queued_bytes = queued_bytes.clone();
        move |message: &Bytes| _ = queued_bytes.fetch_sub(message.len(), Ordering::Relaxed)
    });
    let peer = run.streams.fetch_add(1, Ordering::Relaxed);
    let mut inbox = request.into_inner();
    tokio::spawn(async move {
        let Some(first) = first_message(&mut inbox, chain.as_deref()).await else { return };
        // The join must be in the queue before any later message.
        let (joined, has_joined) = oneshot::channel();
        let readers_run = run.clone();
        let reader = tokio::spawn(async move {
            if has_joined.await.is_ok() {
                forward(peer, &mut inbox, &readers_run.events).await;
            }
        });
        let is_relay = matches!(first, Ok(Arrival::Relay(_)));
        let link = Link {
            outbox,
            is_relay,
            queued_bytes,
            visitor,
            pass: None,
            _reader: Reader(reader.abort_handle()),
        };
        run.events.send((peer, Post::Opened(link, first)), true).await;
        let _ = joined.send(());
    });
    Ok(Response::new(stream))
}

async fn first_message(
    inbox: &mut Streaming<HostMessage>,
    chain: Option<&[CertificateDer<'_>]>,
) -> Option<Result<Arrival, Refusal>> {
    let invalid = |reason: String| Some(Err(Refusal::new(Code::InvalidArgument, reason)));
    match timeout(LONGEST_WAIT, inbox.message()).await.ok()? {
        Ok(Some(HostMessage { kind: Some(Up::Join(join)) })) => {
            let allowed = chain.map_or(Ok(()), |chain| Grant::of(Role::Host, chain).check(&join));
            Some(allowed.map(|()| Arrival::Event(Event::Joined(Box::new(join)))))
        }
        Ok(Some(HostMessage { kind: Some(Up::Relay(relay)) })) => {
            let grant = chain.map(|chain| Grant::of_relay(chain, relay.agent_ids));
            Some(grant.transpose().map(Arrival::Relay))
        }
        Ok(Some(_)) => invalid(NO_JOIN.into()),
        Ok(None) => None,
        Err(status) => invalid(offence(&status)?),
    }
}

async fn forward(peer: u64, inbox: &mut Streaming<HostMessage>, events: &Posts) {
    let last = loop {
        match inbox.message().await {
            Ok(Some(HostMessage { kind: Some(message) })) => {
                let is_urgent = !matches!(message, Up::Report(_));
                if !events.send((peer, Post::Later(Event::Message(message))), is_urgent).await {
                    return;
                }
            }
            Ok(Some(_)) => {}
            Ok(None) => break Event::Closed,
            Err(status) => break offence(&status).map_or(Event::Closed, Event::Garbled),
        }
    };
    events.send((peer, Post::Later(last)), true).await;
}

/// Tells a message that is too large or unreadable from a connection that broke.
fn offence(status: &Status) -> Option<String> {
    crate::wire::is_garbled(status).then(|| printable(status.message(), LONGEST_CAUSE))
}

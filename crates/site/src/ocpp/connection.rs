//! One charge point's WebSocket. Whatever goes wrong on it ends it, and no other.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt};
use hyper::header::{HeaderValue, SEC_WEBSOCKET_PROTOCOL, WWW_AUTHENTICATE};
use hyper::{Request, Response};
use tokio::net::TcpStream;
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;
use tokio_tungstenite::tungstenite::{Error, Message};
use tracing::warn;

use super::door::{Door, PROTOCOL};
use crate::rate::Rate;
use crate::tls::{self, Socket};

const LARGEST_FRAME: usize = 256 << 10;
/// The library's own buffers would take a quarter of a megabyte for each charger.
const BUFFER: usize = 4 << 10;
const HANDSHAKE_TIME: Duration = Duration::from_secs(20);
const WRITING_TIME: Duration = Duration::from_secs(10);
const PING_INTERVAL: Duration = Duration::from_secs(20);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// A charger that was offline sends its queue at once, but waits for each answer.
const FRAMES_A_SECOND: f64 = 200.0;
const BURST: f64 = 5000.0;
/// So many of its frames may wait for the driver. A charger has one call and one answer open at most.
const QUEUED: usize = 8;

pub(super) type Stream = WebSocketStream<Box<dyn Socket>>;

/// What a connection tells the driver, with its charge point and its own number.
pub(super) type Post = (usize, u64, News);

pub(super) enum News {
    Frame(String, tokio::sync::OwnedSemaphorePermit),
    Closed(String),
}

/// Gives the charge point, unless it is refused. `complaints` keeps strangers from filling the log.
pub(super) async fn greet(
    socket: TcpStream,
    door: Arc<Door>,
    complaints: Arc<Mutex<Rate>>,
) -> Option<(usize, Stream)> {
    let address = socket.peer_addr().ok()?;
    let complain = |cause: &str| {
        if complaints.lock().unwrap_or_else(PoisonError::into_inner).allows(Instant::now()) {
            warn!(%address, "refused a charge point: {cause}");
        }
    };
    let mut point = None;
    #[allow(clippy::result_large_err, reason = "the library sets this type")]
    let check = |request: &Request<()>, mut response: Response<()>| match door.admit(request) {
        Ok((place, has_named_it)) => {
            point = Some(place);
            response.headers_mut().extend(
                has_named_it.then(|| (SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(PROTOCOL))),
            );
            Ok(response)
        }
        Err(refusal) => {
            complain(&refusal.cause);
            let mut response = Response::new(None);
            *response.status_mut() = refusal.status;
            response
                .headers_mut()
                .insert(WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"OCPP\""));
            Err(response)
        }
    };
    let config = WebSocketConfig::default()
        .read_buffer_size(BUFFER)
        .write_buffer_size(0)
        .max_write_buffer_size(LARGEST_FRAME)
        .max_frame_size(Some(LARGEST_FRAME))
        .max_message_size(Some(LARGEST_FRAME));
    let handshake = async {
        let socket = (tls::secure(socket, door.tls.as_ref()).await)
            .inspect_err(|error| complain(&format!("TLS failed: {error}")))
            .ok()?;
        match tokio_tungstenite::accept_hdr_async_with_config(socket, check, Some(config)).await {
            Ok(stream) => return Some(stream),
            // The door has said why.
            Err(Error::Http(_)) => {}
            Err(error) => complain(&format!("it opened no WebSocket: {:?}", error.to_string())),
        }
        None
    };
    let stream = timeout(HANDSHAKE_TIME, handshake).await.ok()??;
    Some((point?, stream))
}

/// Runs until the connection fails, or until the sender of `outbox` is dropped.
pub(super) async fn converse(
    mut stream: Stream,
    (point, number): (usize, u64),
    mut outbox: mpsc::Receiver<String>,
    posts: mpsc::UnboundedSender<Post>,
) {
    let mut rate = Rate::new(FRAMES_A_SECOND, BURST);
    let mut pings =
        tokio::time::interval_at((Instant::now() + PING_INTERVAL).into(), PING_INTERVAL);
    let mut heard = Instant::now();
    let queue = Arc::new(Semaphore::new(QUEUED));
    let cause = loop {
        let next = async { (queue.clone().acquire_owned().await, stream.next().await) };
        let message = tokio::select! {
            biased;
            text = outbox.recv() => match text {
                Some(text) => Message::text(text),
                None => break "the service has ended it".into(),
            },
            _ = pings.tick() => match heard.elapsed() < LONGEST_SILENCE {
                true => Message::Ping(Default::default()),
                false => break "it has fallen silent".into(),
            },
            (permit, message) = next => {
                heard = Instant::now();
                match (permit, message) {
                    _ if !rate.allows(heard) => break "it sends too many frames".into(),
                    (Ok(permit), Some(Ok(Message::Text(text)))) => _ = posts.send((point, number, News::Frame(text.as_str().into(), permit))),
                    (_, Some(Ok(Message::Binary(_)))) => break "it sent a binary frame".into(),
                    (_, Some(Err(error))) => break error.to_string(),
                    (_, None | Some(Ok(Message::Close(_)))) => break "it has hung up".into(),
                    _ => {}
                }
                continue;
            }
        };
        if !matches!(timeout(WRITING_TIME, stream.send(message)).await, Ok(Ok(()))) {
            break "it does not read".into();
        }
    };
    let _ = posts.send((point, number, News::Closed(cause)));
    let _ = timeout(Duration::from_secs(1), stream.close(None)).await;
}

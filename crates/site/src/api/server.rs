//! Connections and bodies, each within its limit.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use equipoise_net::Result;
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tracing::{debug, info, warn};

use super::guard::{Access, Guard};
use super::routes::{Content, JSON, Route};
use crate::refusal::Refusal;
use crate::service::Service;
use crate::tls;

const MOST_CONNECTIONS: usize = 256;
/// Up to so many that have had no answer yet are taken for clients that are about to ask.
const MOST_STRANGERS: usize = 32;
const LARGEST_BODY: usize = 2 << 20;
/// So much of a body that is too large is read and dropped, so that its sender gets to hear why.
const MOST_DROPPED: u64 = 128 << 20;
const LARGEST_HEAD: usize = 32 << 10;
/// For a connection to begin its next request and finish its headers.
const IDLE_TIME: Duration = Duration::from_secs(120);
/// For a handshake, and for a body.
const SENDING_TIME: Duration = Duration::from_secs(20);
const HEADERS: [(&str, &str); 3] = [
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
    ),
];

pub(crate) struct Api {
    guard: Guard,
    tls: Option<TlsAcceptor>,
    /// Counts the requests that the guard has let in.
    served: AtomicU64,
}

/// One connection.
struct Caller {
    api: Arc<Api>,
    service: Arc<Service>,
    /// The count at its last such request, or 0.
    last_served: AtomicU64,
}

impl Api {
    pub(crate) fn new(access: &Access) -> Result<Self> {
        let guard = Guard::new(access)?;
        let tls = access
            .tls
            .as_ref()
            .map(|(certificate, key)| tls::acceptor(certificate, key))
            .transpose()?;
        Ok(Self { guard, tls, served: AtomicU64::new(0) })
    }

    /// A new connection is never turned away. It takes the place of the oldest in a flood of strangers, or
    /// else of the one that has been idle longest, so idle connections cannot keep a client out.
    pub(crate) async fn serve(self, listener: TcpListener, service: Arc<Service>) {
        if let Ok(address) = listener.local_addr() {
            let scheme = if self.tls.is_some() { "https" } else { "http" };
            info!(%address, "listening; the status page is at {scheme}://{address}/");
        }
        let api = Arc::new(self);
        let mut tasks = JoinSet::new();
        let mut open = Vec::<(AbortHandle, Arc<Caller>)>::new();
        loop {
            let accepted = listener.accept().await;
            while tasks.try_join_next().is_some() {}
            open.retain(|(task, _)| !task.is_finished());
            if open.len() >= MOST_CONNECTIONS || accepted.is_err() {
                let last_served = |at: &usize| open[*at].1.last_served.load(Ordering::Relaxed);
                let is_flooded =
                    (0..open.len()).filter(|at| last_served(at) == 0).count() > MOST_STRANGERS;
                let idlest = (0..open.len())
                    .filter(|at| is_flooded || last_served(at) > 0)
                    .min_by_key(last_served);
                idlest.into_iter().for_each(|at| open.remove(at).0.abort());
            }
            match accepted {
                Ok((socket, _)) => {
                    let caller = Arc::new(Caller {
                        api: api.clone(),
                        service: service.clone(),
                        last_served: AtomicU64::new(0),
                    });
                    open.push((tasks.spawn(caller.clone().converse(socket)), caller));
                }
                Err(error) => {
                    warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    }
}

impl Caller {
    async fn converse(self: Arc<Self>, socket: TcpStream) {
        let Ok(Ok(socket)) =
            timeout(SENDING_TIME, tls::secure(socket, self.api.tls.as_ref())).await
        else {
            return debug!("a TLS handshake broke off");
        };
        let respond = service_fn(|request| {
            let caller = self.clone();
            async move { Ok::<_, Infallible>(caller.respond(request).await) }
        });
        let mut builder = http1::Builder::new();
        builder
            .timer(TokioTimer::new())
            .header_read_timeout(IDLE_TIME)
            .max_buf_size(LARGEST_HEAD)
            .half_close(true);
        if let Err(error) = builder.serve_connection(TokioIo::new(socket), respond).await {
            debug!("a connection broke off: {error}");
        }
    }

    async fn respond(&self, request: Request<Incoming>) -> Response<Full<Bytes>> {
        let methods = Route::of(request.uri().path()).map_or("", |route| route.methods());
        let (status, content) = match self.answer(request).await {
            Ok(content) => {
                (if content.is_some() { StatusCode::OK } else { StatusCode::NO_CONTENT }, content)
            }
            Err(Refusal { status, cause }) => {
                debug!(%status, ?cause, "refused a request");
                self.service.metrics.refusals.inc();
                (status, Some((JSON, serde_json::json!({"error": cause}).to_string().into())))
            }
        };
        let (kind, body) = content.unzip();
        let mut response = Response::new(Full::from(body.unwrap_or_default()));
        *response.status_mut() = status;
        let remedy = match status {
            StatusCode::UNAUTHORIZED => Some((WWW_AUTHENTICATE, "Basic realm=\"Equipoise\"")),
            StatusCode::METHOD_NOT_ALLOWED => Some((ALLOW, methods)),
            StatusCode::TOO_MANY_REQUESTS => Some((RETRY_AFTER, "1")),
            _ => None,
        };
        let headers = response.headers_mut();
        HEADERS
            .into_iter()
            .for_each(|(name, value)| _ = headers.insert(name, HeaderValue::from_static(value)));
        let own = remedy.into_iter().chain(kind.map(|kind| (CONTENT_TYPE, kind)));
        headers.extend(own.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }

    async fn answer(&self, request: Request<Incoming>) -> Result<Option<Content>, Refusal> {
        let (head, body) = request.into_parts();
        let route = Route::of(head.uri.path());
        // A probe has no token, and learns nothing but the health.
        if !matches!(route, Ok(Route::Health)) {
            self.api.guard.check(&head.headers, Instant::now())?;
            self.last_served
                .store(self.api.served.fetch_add(1, Ordering::Relaxed) + 1, Ordering::Relaxed);
        }
        let late = |_| {
            Refusal::new(
                StatusCode::REQUEST_TIMEOUT,
                format!("the body took more than {SENDING_TIME:?}"),
            )
        };
        let body = match route {
            Ok(Route::Health) => Vec::new(),
            _ => timeout(SENDING_TIME, read(body)).await.map_err(late)??,
        };
        let route = route?;
        if !route.methods().split(", ").any(|method| method == head.method) {
            return Err(Refusal::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("this route takes only {}", route.methods()),
            ));
        }
        self.service.apart(move |service| route.answer(service, &head.method, &body)).await
    }
}

async fn read(mut body: Incoming) -> Result<Vec<u8>, Refusal> {
    let mut bytes = Vec::new();
    let mut length = 0;
    while length + body.size_hint().lower().min(MOST_DROPPED + 1) <= MOST_DROPPED {
        let Some(frame) = body.frame().await else { break };
        let frame = frame.map_err(|error| Refusal::bad(format!("the body broke off: {error}")))?;
        let data = frame.into_data().unwrap_or_default();
        length += data.len() as u64;
        if length <= LARGEST_BODY as u64 {
            bytes.extend_from_slice(&data);
        }
    }
    if length + body.size_hint().lower().min(MOST_DROPPED) > LARGEST_BODY as u64 {
        return Err(Refusal::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("the body is past the limit of {} MiB", LARGEST_BODY >> 20),
        ));
    }
    Ok(bytes)
}

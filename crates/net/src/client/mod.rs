//! A host's client: it dials, answers, and dials again when the connection breaks.
//!
//! What to answer is for the `attendee` to say.

mod dial;
mod probes;
mod setback;
mod worker;

use std::io;
use std::time::{Duration, Instant};

use equipoise_core::{Host, Market, Status};
use futures_util::future::BoxFuture;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;
use tracing::{debug, info, warn};

use self::dial::Dialler;
use self::probes::Probes;
use self::setback::Setback;
use self::worker::Worker;
use crate::attendee::{Attendee, Keeper, ScheduleDirectory, Step};
use crate::wire::coordinator_client::CoordinatorClient;
use crate::wire::{CoordinatorMessage, Done, Down, HostMessage, Join, Up};
use crate::{AgentOptions, Error, Result, Security, digest, wire};

const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Generous, since hosts that give up on a busy coordinator's handshake only make it busier.
const DIAL_TIMEOUT: Duration = Duration::from_secs(30);
/// A call that fails sooner than this was turned away.
const SILENCE: Duration = Duration::from_secs(1);
/// How long the confirmation gets to leave before the host does.
const LINGER: Duration = Duration::from_secs(2);

/// Takes part in a run for the agents of `host`, whose ids these are, in any order.
///
/// When the run ends, `save` gets their strategies in the round that the coordinator declared
/// final, row-major in the host's order. It is not called if the host does not hold that round,
/// which is an error when the status is `converged`. It is called again if the coordinator commits
/// again. This host keeps no draft, so if it dies before `save`, its part is lost.
pub async fn attend(
    coordinator: &str,
    market: &Market,
    ids: Vec<String>,
    host: Host,
    options: &AgentOptions,
    save: impl FnMut(Vec<f64>) -> io::Result<()> + Send + 'static,
) -> Result<Status> {
    attend_boxed(coordinator, market, ids, host, options, Keeper::Callback(Box::new(save))).await
}

/// Like [`attend`], but stores the strategies in two steps: as a draft, and as final once the
/// coordinator commits. A host that dies between the two finishes them when it is started again.
pub async fn attend_and_commit(
    coordinator: &str,
    market: &Market,
    host: Host,
    options: &AgentOptions,
    directory: ScheduleDirectory,
) -> Result<Status> {
    let (ids, keeper) = directory.into_keeper()?;
    attend_boxed(coordinator, market, ids, host, options, keeper).await
}

/// Boxed, so that the gRPC client is compiled here and not again in each crate that awaits it.
fn attend_boxed<'a>(
    coordinator: &'a str,
    market: &'a Market,
    ids: Vec<String>,
    host: Host,
    options: &'a AgentOptions,
    keeper: Keeper,
) -> BoxFuture<'a, Result<Status>> {
    Box::pin(async move {
        let dialler = Dialler::new(coordinator, options)?;
        let absent_ids = match &options.security {
            Security::Tls(credentials) => credentials.absent_from(&ids),
            Security::Loopback | Security::Insecure => Vec::new(),
        };
        let agents = ids.len();
        let attendee = Attendee::new(market, ids, host, keeper, digest::random_name()?)?;
        let mut client = Client {
            dialler,
            agents,
            absent_ids,
            largest_message: wire::round_limit(market),
            worker: Worker::new(attendee, agents * market.dimension),
            probes: Probes::serve(options.metrics.as_deref()).await?,
            connect_timeout: options.connect_timeout,
        };
        client.run().await
    })
}

struct Call {
    outbox: mpsc::Sender<HostMessage>,
    inbox: Streaming<CoordinatorMessage>,
}

impl Call {
    /// Gives nothing once the coordinator has ended the stream in good order.
    async fn next(&mut self) -> Result<Option<Down>, Setback> {
        loop {
            match self.inbox.message().await? {
                Some(CoordinatorMessage { kind: None }) => {}
                message => return Ok(message.and_then(|message| message.kind)),
            }
        }
    }

    async fn send(&self, message: Up) {
        // If the stream has ended, the next read says why.
        let _ = self.outbox.send(message.into()).await;
    }

    async fn leave_unsaved(&mut self) {
        let _ = timeout(LINGER, async {
            self.send(Up::Done(Done { saved: false })).await;
            while let Ok(Some(_)) = self.next().await {}
        })
        .await;
    }
}

struct Client {
    dialler: Dialler,
    agents: usize,
    absent_ids: Vec<String>,
    largest_message: usize,
    worker: Worker,
    probes: Probes,
    connect_timeout: Duration,
}

impl Client {
    /// Answers signals until the run is over, on as many connections as that takes.
    async fn run(&mut self) -> Result<Status> {
        loop {
            let settled = self.worker.attendee().settled();
            let mut call = match settled {
                None => self.join_with_retries().await?,
                Some(_) if let Some(call) = self.join_to_confirm().await => call,
                Some(status) => return Ok(status),
            };
            info!(coordinator = %self.dialler.address, agents = self.agents, "joined");
            self.probes.set_joined(true).await;
            match self.answer(&mut call).await {
                Ok(status) => return Ok(status),
                Err(Setback::Fatal(error)) => return self.worker.attendee().settled().ok_or(error),
                Err(Setback::Passing(cause)) => warn!("lost the coordinator: {cause}"),
            }
            self.probes.set_joined(false).await;
            drop(call);
            sleep(jittered(SHORTEST_PAUSE)?).await;
        }
    }

    /// Dials for as long as the coordinator is silent, as a paused one is, and not once it is gone.
    async fn join_to_confirm(&mut self) -> Option<Call> {
        let since = Instant::now();
        while self.worker.attendee().confirms_again() {
            let left = self.connect_timeout.checked_sub(since.elapsed())?;
            let dialled = Instant::now();
            match timeout(left, self.try_to_join()).await.ok()? {
                Ok(call) => return Some(call),
                Err(Setback::Passing(_)) if dialled.elapsed() > SILENCE => {}
                Err(_) => break,
            }
        }
        None
    }

    async fn join_with_retries(&mut self) -> Result<Call> {
        let since = Instant::now();
        let mut pause = SHORTEST_PAUSE;
        loop {
            let left = self.connect_timeout.saturating_sub(since.elapsed());
            let cause = match timeout(left.max(LONGEST_PAUSE), self.try_to_join()).await {
                Ok(Ok(call)) => return Ok(call),
                Ok(Err(Setback::Fatal(error))) => return Err(error),
                Ok(Err(Setback::Passing(cause))) => cause,
                Err(_) => "it did not answer the join".to_owned(),
            };
            let address = &self.dialler.address;
            let left = self.connect_timeout.saturating_sub(since.elapsed());
            if left.is_zero() {
                let waited = self.connect_timeout;
                return Err(Error::Network(format!(
                    "gave up on the coordinator at {address} after {waited:?}: {cause}"
                )));
            } else if pause == SHORTEST_PAUSE {
                info!("waiting for the coordinator at {address}: {cause}");
            } else {
                debug!("still waiting for the coordinator at {address}: {cause}");
            }
            sleep(jittered(pause)?.min(left)).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    async fn try_to_join(&mut self) -> Result<Call, Setback> {
        let dialled = timeout(DIAL_TIMEOUT, self.dialler.dial()).await;
        let channel = dialled.map_err(|late| Setback::passing(late.into()))??;
        let (outbox, stream) = mpsc::channel(4);
        let join = Join { absent_ids: self.absent_ids.clone(), ..self.worker.attendee().join() };
        let _ = outbox.try_send(Up::Join(join).into());
        let mut client =
            CoordinatorClient::new(channel).max_decoding_message_size(self.largest_message);
        let inbox = match client.attend(ReceiverStream::new(stream)).await {
            Ok(response) => response.into_inner(),
            Err(_) if self.dialler.lacks_tls().await => {
                return Err(Error::Refused("it needs mutual TLS; give --tls DIR".into()).into());
            }
            Err(status) => return Err(status.into()),
        };
        let mut call = Call { outbox, inbox };
        match call.next().await?.ok_or_else(Setback::ended)? {
            welcome @ Down::Welcome(_) => self.worker.receive(welcome).await?,
            _ => {
                return Err(
                    Error::Network("the coordinator did not begin with a welcome".into()).into()
                );
            }
        };
        Ok(call)
    }

    async fn answer(&mut self, call: &mut Call) -> Result<Status, Setback> {
        loop {
            let Some(message) = call.next().await? else {
                return self.worker.attendee().dismissed().ok_or_else(Setback::ended);
            };
            match self.worker.receive(message).await? {
                Step::Wait => {}
                Step::Send(message) => {
                    if matches!(message, Up::Report(_)) {
                        self.probes.reports.inc();
                    }
                    call.send(message).await;
                }
                Step::Leave(end) => {
                    call.leave_unsaved().await;
                    return Ok(end?);
                }
            }
        }
    }
}

/// Between half the pause and all of it, so that hosts which fell together do not return together.
fn jittered(pause: Duration) -> Result<Duration> {
    Ok(pause.mul_f64(0.5 + digest::random_name()? as f64 / u64::MAX as f64 / 2.0))
}

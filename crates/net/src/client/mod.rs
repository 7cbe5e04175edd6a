//! A host's client: it dials, answers, and dials again when the connection breaks.
//!
//! What to answer is for the `attendee` to say.

mod dial;
mod probes;
mod setback;
mod worker;

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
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
use self::worker::{Worker, off_thread};
use crate::attendee::{Attendee, Step};
use crate::wire::coordinator_client::CoordinatorClient;
use crate::wire::{CoordinatorMessage, Done, Down, HostMessage, Join, Up};
use crate::{AgentOptions, Error, Result, Security, digest, wire};

const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Generous, since hosts that give up on a busy coordinator's handshake only make it busier.
const DIAL_TIMEOUT: Duration = Duration::from_secs(30);
/// How long the confirmation gets to leave before the host does.
const LINGER: Duration = Duration::from_secs(2);

/// Takes part in a run for the agents of `host`, whose ids these are, in any order.
///
/// When the run ends, `save` gets their strategies in the round that the coordinator declared
/// final, row-major in the host's order. It is not called if the host does not hold that round,
/// which is an error when the status is `converged`. It is called again if the run has to go on
/// for another host, which died before it could store its part.
pub async fn attend(
    coordinator: &str,
    market: &Market,
    ids: Vec<String>,
    host: Host,
    options: &AgentOptions,
    save: impl FnMut(Vec<f64>) -> io::Result<()> + Send + 'static,
) -> Result<Status> {
    attend_boxed(coordinator, market, ids, host, options, Arc::new(Mutex::new(save))).await
}

/// Boxed, so that the gRPC client is compiled here and not again in each crate that awaits it.
fn attend_boxed<'a>(
    coordinator: &'a str,
    market: &'a Market,
    ids: Vec<String>,
    host: Host,
    options: &'a AgentOptions,
    save: Arc<Mutex<Save>>,
) -> BoxFuture<'a, Result<Status>> {
    Box::pin(async move {
        let dialler = Dialler::new(coordinator, options)?;
        let attendee = Attendee::new(market, ids, host, digest::random_name()?)?;
        let mut join = attendee.join();
        if let Security::Tls(credentials) = &options.security {
            join.absent_ids = credentials.absent_from(&join.agent_ids);
        }
        let mut client = Client {
            dialler,
            join,
            largest_message: wire::round_limit(market),
            worker: Worker::new(attendee),
            probes: Probes::serve(options.metrics.as_deref()).await?,
            connect_timeout: options.connect_timeout,
            save,
        };
        client.run().await
    })
}

struct Call {
    outbox: mpsc::Sender<HostMessage>,
    inbox: Streaming<CoordinatorMessage>,
}

impl Call {
    async fn next(&mut self) -> Result<Down, Setback> {
        loop {
            match self.inbox.message().await? {
                Some(CoordinatorMessage { kind: Some(message) }) => return Ok(message),
                Some(_) => {}
                None => return Err(Setback::Passing("the coordinator ended the stream".into())),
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
            while self.next().await.is_ok() {}
        })
        .await;
    }
}

type Save = dyn FnMut(Vec<f64>) -> io::Result<()> + Send;

struct Client {
    dialler: Dialler,
    join: Join,
    largest_message: usize,
    worker: Worker,
    probes: Probes,
    connect_timeout: Duration,
    save: Arc<Mutex<Save>>,
}

impl Client {
    /// Answers signals until the run is over, on as many connections as that takes.
    async fn run(&mut self) -> Result<Status> {
        loop {
            let mut call = self.join_with_retries().await?;
            info!(coordinator = %self.dialler.address, agents = self.join.agent_ids.len(), "joined");
            self.probes.set_joined(true).await;
            match self.answer(&mut call).await {
                Ok(status) => return Ok(status),
                Err(Setback::Fatal(error)) => return Err(error),
                Err(Setback::Passing(cause)) => warn!("lost the coordinator: {cause}"),
            }
            self.probes.set_joined(false).await;
            drop(call);
            sleep(jittered(SHORTEST_PAUSE)?).await;
        }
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
        let _ = outbox.try_send(Up::Join(self.join.clone()).into());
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
        match call.next().await? {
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
        // Present while what is stored is of the round that was answered last.
        let mut settled = None;
        loop {
            let message = match (call.next().await, settled) {
                (Err(_), Some(status)) => return Ok(status),
                (message, _) => message?,
            };
            match self.worker.receive(message).await? {
                Step::Wait => {}
                Step::Send(message) => {
                    if matches!(message, Up::Report(_)) {
                        self.probes.reports.inc();
                        settled = None;
                    }
                    call.send(message).await;
                }
                Step::Finish(status, Some(strategies)) => {
                    if let Err(error) = self.store(strategies).await {
                        call.leave_unsaved().await;
                        return Err(error.into());
                    }
                    call.send(Up::Done(Done { saved: true })).await;
                    settled = Some(status);
                }
                Step::Finish(status, None) => {
                    call.leave_unsaved().await;
                    let lack = format!(
                        "the run ended as {status} in a round that this host does not hold, so it has no strategies to store"
                    );
                    if status == Status::Converged {
                        return Err(Error::Network(lack).into());
                    }
                    warn!("{lack}");
                    return Ok(status);
                }
            }
        }
    }

    async fn store(&mut self, strategies: Vec<f64>) -> Result<()> {
        let save = self.save.clone();
        let work = move || save.lock().unwrap_or_else(PoisonError::into_inner)(strategies);
        off_thread(work).await?.map_err(Error::Save)
    }
}

/// Between half the pause and all of it, so that hosts which fell together do not return together.
fn jittered(pause: Duration) -> Result<Duration> {
    Ok(pause.mul_f64(0.5 + digest::random_name()? as f64 / u64::MAX as f64 / 2.0))
}

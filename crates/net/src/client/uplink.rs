//! The stream to the coordinator, as a host or a relay opens it.

use std::time::{Duration, Instant};

use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Streaming;
use tracing::{debug, info};

use super::dial::Dialler;
use super::setback::Setback;
use crate::error::breach;
use crate::transport::address::Address;
use crate::wire::coordinator_client::CoordinatorClient;
use crate::wire::{CoordinatorMessage, Down, HostMessage, Up, Welcome};
use crate::{AgentOptions, Error, Result, digest};

const SHORTEST_PAUSE: Duration = Duration::from_millis(25);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// Generous, since hosts that give up on a busy coordinator's handshake only make it busier.
const DIAL_TIMEOUT: Duration = Duration::from_secs(30);
/// A relay passes on many small messages at once.
const QUEUED_MESSAGES: usize = 64;

pub(crate) struct Call {
    outbox: mpsc::Sender<HostMessage>,
    inbox: Streaming<CoordinatorMessage>,
}

impl Call {
    /// Gives nothing once the coordinator has ended the stream in good order. It may be cancelled.
    pub(crate) async fn next(&mut self) -> Result<Option<Down>, Setback> {
        loop {
            match self.inbox.message().await? {
                Some(CoordinatorMessage { kind: None }) => {}
                message => return Ok(message.and_then(|message| message.kind)),
            }
        }
    }

    pub(crate) async fn send(&self, message: Up) {
        // If the stream has ended, the next read says why.
        let _ = self.outbox.send(message.into()).await;
    }

    /// Ends it, and waits a moment before the next.
    pub(crate) async fn hang_up(self) -> Result<()> {
        drop(self);
        sleep(jittered(SHORTEST_PAUSE)?).await;
        Ok(())
    }
}

pub(crate) struct Uplink {
    dialler: Dialler,
    largest_message: usize,
    pub(crate) connect_timeout: Duration,
}

impl Uplink {
    pub(crate) fn new(
        address: &str,
        options: &AgentOptions,
        largest_message: usize,
    ) -> Result<Self> {
        let dialler = Dialler::new(address, options)?;
        Ok(Self { dialler, largest_message, connect_timeout: options.connect_timeout })
    }

    pub(crate) fn address(&self) -> &Address {
        &self.dialler.address
    }

    /// Dials until the first message is welcomed or refused, or the time is up.
    pub(crate) async fn open(&self, first: Up) -> Result<(Call, Welcome)> {
        let since = Instant::now();
        let mut pause = SHORTEST_PAUSE;
        loop {
            let left = self.connect_timeout.saturating_sub(since.elapsed());
            let cause = match timeout(left.max(LONGEST_PAUSE), self.try_once(first.clone())).await {
                Ok(Ok(opened)) => return Ok(opened),
                Ok(Err(Setback::Fatal(error))) => return Err(error),
                Ok(Err(Setback::Passing(cause))) => cause,
                Err(_) => "it did not answer the join".to_owned(),
            };
            let address = self.address();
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

    pub(super) async fn try_once(&self, first: Up) -> Result<(Call, Welcome), Setback> {
        let dialled = timeout(DIAL_TIMEOUT, self.dialler.dial()).await;
        let channel = dialled.map_err(|late| Setback::passing(late.into()))??;
        let (outbox, stream) = mpsc::channel(QUEUED_MESSAGES);
        let _ = outbox.try_send(first.into());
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
            Down::Welcome(welcome) => Ok((call, welcome)),
            _ => Err(breach("did not begin with a welcome").into()),
        }
    }
}

/// Between half the pause and all of it, so that hosts which fell together do not return together.
fn jittered(pause: Duration) -> Result<Duration> {
    Ok(pause.mul_f64(0.5 + digest::random_name()? as f64 / u64::MAX as f64 / 2.0))
}

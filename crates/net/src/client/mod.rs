//! A host's client: it dials, answers, and dials again when the connection breaks.
//!
//! What to answer is for the `attendee` to say. A relay uses the `uplink` too.

mod dial;
mod probes;
mod setback;
mod uplink;
mod worker;

use std::io;
use std::time::{Duration, Instant};

use equipoise_core::{Host, Market, Status};
use futures_util::future::BoxFuture;
use tokio::time::timeout;
use tracing::{info, warn};

use self::probes::Probes;
pub(crate) use self::setback::Setback;
pub(crate) use self::uplink::{Call, Uplink};
use self::worker::Worker;
use crate::attendee::{Attendee, Keeper, ScheduleDirectory, Step};
use crate::period::Pledge;
use crate::wire::{Done, Down, Up, Welcome};
use crate::{AgentOptions, Result, digest, wire};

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

/// Like [`attend`], for one period of a standing market that has these terms.
pub async fn attend_period(
    coordinator: &str,
    (market, terms): (&Market, Vec<u8>),
    ids: Vec<String>,
    host: Host,
    options: &AgentOptions,
    pledge: Box<dyn Pledge>,
) -> Result<Status> {
    let keeper = Keeper::Pledge { pledge, terms, promised: None };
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
        let largest_message = wire::round_limit(market).max(wire::LARGEST_ROSTER);
        let uplink = Uplink::new(coordinator, options, largest_message)?;
        if options.min_hosts.is_some() && options.security.credentials().is_none() {
            warn!(
                "without --tls, keys are unsigned: --min-hosts cannot tell hosts that the coordinator makes up"
            );
        }
        let agents = ids.len();
        let attendee = Attendee::new(market, ids, host, keeper, options, digest::random_name()?)?;
        let mut client = Client {
            uplink,
            agents,
            worker: Worker::new(attendee, agents * market.dimension),
            probes: Probes::serve(options.metrics.as_deref()).await?,
        };
        client.run().await
    })
}

struct Client {
    uplink: Uplink,
    agents: usize,
    worker: Worker,
    probes: Probes,
}

impl Client {
    /// Answers signals until the run is over, on as many connections as that takes.
    async fn run(&mut self) -> Result<Status> {
        loop {
            let settled = self.worker.attendee().settled();
            let (mut call, welcome) = match settled {
                None => self.uplink.open(self.join()).await?,
                Some(_) if let Some(opened) = self.join_to_confirm().await => opened,
                Some(status) => return Ok(status),
            };
            match self.answer(&mut call, welcome).await {
                Ok(status) => return Ok(status),
                Err(Setback::Fatal(error)) => return self.worker.attendee().settled().ok_or(error),
                Err(Setback::Passing(cause)) => {
                    warn!(address = %self.uplink.address(), "lost the coordinator: {cause}")
                }
            }
            self.probes.set_joined(false).await;
            call.hang_up().await?;
        }
    }

    fn join(&self) -> Up {
        Up::Join(self.worker.attendee().join())
    }

    /// Dials for as long as the coordinator is silent, as a paused one is, and not once it is gone.
    async fn join_to_confirm(&self) -> Option<(Call, Welcome)> {
        let since = Instant::now();
        while self.worker.attendee().confirms_again() {
            let left = self.uplink.connect_timeout.checked_sub(since.elapsed())?;
            let dialled = Instant::now();
            match timeout(left, self.uplink.try_once(self.join())).await.ok()? {
                Ok(opened) => return Some(opened),
                Err(Setback::Passing(_)) if dialled.elapsed() > SILENCE => {}
                Err(_) => break,
            }
        }
        None
    }

    async fn answer(&mut self, call: &mut Call, welcome: Welcome) -> Result<Status, Setback> {
        let masked = welcome.masked;
        self.worker.receive(Down::Welcome(welcome)).await?;
        info!(coordinator = %self.uplink.address(), agents = self.agents, masked, "joined");
        self.probes.set_joined(true).await;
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
                    leave_unsaved(call).await;
                    return Ok(end?);
                }
            }
        }
    }
}

async fn leave_unsaved(call: &mut Call) {
    let _ = timeout(LINGER, async {
        call.send(Up::Done(Done { saved: false })).await;
        while let Ok(Some(_)) = call.next().await {}
    })
    .await;
}

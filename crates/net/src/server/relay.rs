//! Gives a junction its port and its stream upward.

use std::net::SocketAddr;
use std::time::Duration;

use equipoise_core::Status;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::time::MissedTickBehavior;
use tonic::Code;
use tracing::{info, warn};

use super::clock::TICK;
use super::port::Port;
use super::streams::Streams;
use crate::client::{Call, Setback, Uplink};
use crate::relay::Junction;
use crate::wire::{self, Down, Refusal, Up, Welcome};
use crate::{AgentOptions, Error, Result};

/// Hosts and other relays dial it as they would a coordinator, and it sends one sum upward.
pub struct Relay {
    port: Port,
    uplink: Uplink,
    hello: wire::Relay,
}

impl Relay {
    /// Listens on `HOST:PORT`, for the coordinator or the relay at the second address.
    pub async fn bind(address: &str, coordinator: &str, options: &AgentOptions) -> Result<Self> {
        let AgentOptions { security, keep_alive, metrics, min_hosts, .. } = options;
        if min_hosts.is_some() {
            return Err(Error::Usage(
                "the least number of hosts is for each host to choose".into(),
            ));
        }
        let uplink = Uplink::new(coordinator, options, wire::LARGEST_MESSAGE)?;
        let port = Port::bind(address, security, true, *keep_alive, metrics.as_deref()).await?;
        let agent_ids = security.credentials().map_or_else(Vec::new, |own| own.absent_from(&[]));
        info!(address = %port.address, tls = security.credentials().is_some(), "listening");
        Ok(Self { port, uplink, hello: wire::Relay { agent_ids } })
    }

    /// The address that hosts can dial.
    pub fn address(&self) -> SocketAddr {
        self.port.address
    }

    /// Serves until the run is over or `stop` is ready, and closes the port. A stop gives no status.
    pub fn run<'a>(
        mut self,
        stop: impl Future<Output = ()> + Send + 'a,
    ) -> BoxFuture<'a, Result<Option<Status>>> {
        Box::pin(async move {
            let end = tokio::select! {
                end = self.serve() => end.map(Some),
                () = stop => Ok(None),
            };
            self.port.close().await;
            end
        })
    }

    /// Boxed, so that it is compiled here and not again in each crate that awaits it.
    fn serve(&mut self) -> BoxFuture<'_, Result<Status>> {
        Box::pin(async move {
            self.port.set_healthy(false).await;
            self.port.serve()?;
            loop {
                let hello = Up::Relay(self.hello.clone());
                let (mut call, welcome) = self.uplink.open(hello).await.map_err(explain)?;
                info!(coordinator = %self.uplink.address(), masked = welcome.masked, "joined");
                self.port.set_healthy(true).await;
                let is_standing = welcome.standing;
                if is_standing {
                    self.uplink.connect_timeout = Duration::MAX;
                }
                match self.pass_on(&mut call, welcome).await {
                    Ok(status) if is_standing => info!(%status, "the period's market is over"),
                    Err(Setback::Fatal(error)) if is_standing => warn!("{error}"),
                    Ok(status) => return Ok(status),
                    Err(Setback::Fatal(error)) => return Err(error),
                    Err(Setback::Passing(cause)) => {
                        warn!(address = %self.uplink.address(), "lost the coordinator: {cause}")
                    }
                }
                self.port.set_healthy(false).await;
                self.port.metrics.connected_agents.set(0);
                call.hang_up().await?;
            }
        })
    }

    async fn pass_on(&self, call: &mut Call, welcome: Welcome) -> Result<Status, Setback> {
        let mut junction = Junction::new(&welcome);
        let mut streams = Below(self.port.open_run(usize::MAX, welcome));
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let mut arrived = tokio::select! {
                biased;
                _ = ticks.tick() => {
                    self.port.metrics.rounds.inc_by(junction.take_rounds());
                    self.port.metrics.connected_agents.set(junction.agents() as i64);
                    None
                }
                message = call.next() => Some(message),
                () = streams.0.wait(junction.awaited_reports()) => None,
            };
            while let Some(message) = arrived {
                match message {
                    Ok(Some(Down::Finish(finish))) => {
                        let status = finish.status()?;
                        streams.carry_out(&mut junction);
                        streams.0.end(Ok(status));
                        return Ok(status);
                    }
                    Ok(Some(message)) => junction.receive(message)?,
                    Ok(None) => return Err(streams.abandon(&mut junction, Setback::ended())),
                    Err(setback) => return Err(streams.abandon(&mut junction, setback)),
                }
                arrived = call.next().now_or_never();
            }
            streams.0.drain(|peer, event| junction.take(peer, event));
            junction.send_sums();
            streams.carry_out(&mut junction);
            while let Some(message) = junction.next_upward() {
                call.send(message).await;
            }
        }
    }
}

/// The streams of a relay's hosts. However it is dropped, they do not end in good order unless the
/// run did: a host would take that for word that the coordinator has heard it.
struct Below(Streams);

impl Below {
    fn carry_out(&mut self, junction: &mut Junction) {
        std::iter::from_fn(|| junction.next_action()).for_each(|action| self.0.route(action));
        self.0.flush(junction.late_round());
    }

    /// Delivers what came before the stream upward ended. A refusal holds for relays below too.
    fn abandon(&mut self, junction: &mut Junction, setback: Setback) -> Setback {
        self.carry_out(junction);
        if let Setback::Fatal(Error::Refused(reason)) = &setback
            && reason.starts_with(wire::FAILURE)
        {
            self.0.end(Err(Refusal::new(Code::FailedPrecondition, reason.clone())));
        }
        setback
    }
}

impl Drop for Below {
    fn drop(&mut self) {
        self.0.break_off(&Refusal::new(Code::Unavailable, "the relay has no coordinator"));
    }
}

fn explain(error: Error) -> Error {
    match error {
        Error::Refused(reason) if reason == wire::NO_JOIN => {
            Error::Refused("it knows no relays; it needs a release after 0.1.0".into())
        }
        other => other,
    }
}

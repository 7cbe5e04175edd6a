//! The floor: tonic alone. One task sends a message on every stream and reads every answer, and
//! nothing is checked, added up or timed out.

use std::path::{Path, PathBuf};
use std::time::Instant;

use equipoise_core::Host;
use tokio::net::TcpSocket;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Server, ServerTlsConfig};
use tonic::{Request, Response, Status, Streaming};

use self::wire::coordinator_client::CoordinatorClient;
use self::wire::coordinator_server::{Coordinator, CoordinatorServer};
use self::wire::{CoordinatorMessage, HostMessage, coordinator_message, host_message};
use crate::plan::{Failure, Plan};
use crate::timing::RoundClock;

#[allow(unreachable_pub, clippy::all)]
mod wire {
    include!("../../generated/equipoise.v1.rs");
}

/// As in Equipoise, so that neither waits for window updates.
const WINDOW_BYTES: u32 = 4 << 20;

type Down = Result<CoordinatorMessage, Status>;

/// A real signal and report of the plan's method.
pub(crate) fn messages(plan: &Plan) -> Result<(CoordinatorMessage, HostMessage), Failure> {
    let game = plan.game(10);
    let mut coordinator = equipoise_core::Coordinator::new(&game.market, 10, &plan.settings())?;
    let mut host = Host::new(&game.market, &game.agents, 1)?;
    for _ in 0..2 {
        coordinator.absorb(&host.respond(coordinator.signal())?)?;
    }
    let round = Some(wire::Round { epoch: u64::MAX, number: 3 });
    let equipoise_core::Report { strategy, usage, figures, bounds } =
        host.respond(coordinator.signal())?;
    let equipoise_core::Signal { operation, average, multipliers, parameters, probes } =
        coordinator.signal().clone();
    let signal =
        wire::Signal { round, operation, average, multipliers, parameters, probes, scale: vec![] };
    let report = wire::Report { round, strategy, usage, figures, bounds, masked: vec![] };
    Ok((
        CoordinatorMessage { kind: Some(coordinator_message::Kind::Signal(signal)) },
        HostMessage { kind: Some(host_message::Kind::Report(report)) },
    ))
}

fn credentials(directory: &Path) -> Result<(Certificate, Identity), Failure> {
    let read = |name| std::fs::read(directory.join(name));
    let identity = Identity::from_pem(read("cert.pem")?, read("key.pem")?);
    Ok((Certificate::from_pem(read("ca.pem")?), identity))
}

struct Streams(mpsc::UnboundedSender<(mpsc::Sender<Down>, Streaming<HostMessage>)>);

#[tonic::async_trait]
impl Coordinator for Streams {
    type AttendStream = ReceiverStream<Down>;

    async fn attend(
        &self,
        request: Request<Streaming<HostMessage>>,
    ) -> Result<Response<Self::AttendStream>, Status> {
        let (outbox, stream) = mpsc::channel(4);
        self.0.send((outbox, request.into_inner())).map_err(|_| Status::unavailable("over"))?;
        Ok(Response::new(stream.into()))
    }
}

pub(crate) async fn serve(plan: &Plan) -> Result<RoundClock, Failure> {
    #[cfg(unix)]
    rlimit::increase_nofile_limit(1 << 20)?;
    let socket = TcpSocket::new_v4()?;
    socket.bind("127.0.0.1:0".parse()?)?;
    // The usual backlog overflows when a thousand hosts dial at once.
    let listener = socket.listen(4096)?;
    println!("{}", listener.local_addr()?);
    let (authority, identity) = credentials(&plan.credentials.join("coordinator"))?;
    let (opened, mut arrivals) = mpsc::unbounded_channel();
    let server = Server::builder()
        .tls_config(ServerTlsConfig::new().identity(identity).client_ca_root(authority))?
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES);
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    tokio::spawn(server.serve_with_incoming(CoordinatorServer::new(Streams(opened)), incoming));

    let signal = messages(plan)?.0;
    let plan = plan.clone();
    let rounds = async move {
        let mut streams = Vec::new();
        let mut clock = RoundClock::default();
        while streams.len() < plan.connections {
            streams.push(arrivals.recv().await.ok_or("the server stopped")?);
        }
        for _ in 0..plan.rounds.ok_or("an echo needs a number of rounds")? {
            for (outbox, _) in &streams {
                outbox.try_send(Ok(signal.clone()))?;
            }
            for (_, inbox) in &mut streams {
                inbox.message().await?.ok_or("a host left")?;
            }
            clock.0.push(Instant::now());
        }
        Ok(clock)
    };
    // On a worker, since the main thread would have to be woken.
    tokio::spawn(rounds).await?
}

pub(crate) async fn answer(
    address: String,
    directory: PathBuf,
    report: HostMessage,
) -> Result<(), Failure> {
    let (authority, identity) = credentials(&directory)?;
    let endpoint = Endpoint::from_shared(format!("https://{address}"))?
        .tls_config(ClientTlsConfig::new().ca_certificate(authority).identity(identity))?
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES);
    let (outbox, stream) = mpsc::channel(4);
    let mut client = CoordinatorClient::new(endpoint.connect().await?);
    let mut inbox = client.attend(ReceiverStream::new(stream)).await?.into_inner();
    while let Ok(Some(_)) = inbox.message().await {
        outbox.send(report.clone()).await?;
    }
    Ok(())
}

//! The real server against hosts that misbehave, and the real client against such a coordinator.

use std::ops::ControlFlow;
use std::time::Duration;

use equipoise_core::{Algorithm, Status};
use prost::Message;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{ReceiverStream, TcpListenerStream};
use tonic::codegen::BoxStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Response, Streaming};

use super::fixtures::{attendee, game, host, ids, part, settings};
use crate::attendee::Step;
use crate::wire::coordinator_server::{Coordinator, CoordinatorServer};
use crate::wire::{
    CoordinatorMessage, Down, Finish, HostMessage, Join, MaskKey, Report, Round, Signal, Up,
    Welcome,
};
use crate::{AgentOptions, Conclusion, CoordinatorOptions, Relay, Result, Server, attend};

async fn serve(options: CoordinatorOptions) -> (String, JoinHandle<Result<Conclusion>>) {
    let server = Server::bind("127.0.0.1:0", options).await.unwrap();
    let address = server.address().to_string();
    let run = async move {
        let game = game();
        let settings = settings(Algorithm::Auto);
        server.run(&game.market, ids(&game), &settings, |_| ControlFlow::Continue(())).await
    };
    (address, tokio::spawn(run))
}

fn honest_host(address: &str, agents: &str) -> JoinHandle<Result<Status>> {
    let address = address.to_owned();
    let own = part(&game(), |id| agents.contains(id));
    let options = AgentOptions::default();
    tokio::spawn(async move {
        attend(&address, &own.market, ids(&own), host(&own), &options, |_| Ok(())).await
    })
}

async fn relay(coordinator: &str) -> String {
    let relay = Relay::bind("127.0.0.1:0", coordinator, &AgentOptions::default()).await.unwrap();
    let address = relay.address().to_string();
    tokio::spawn(relay.run(std::future::pending()));
    // It turns everyone away until it has joined.
    while crate::is_healthy(&address).await.ok() != Some(true) {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    address
}

async fn connect(address: &str) -> Channel {
    Endpoint::from_shared(format!("http://{address}")).unwrap().connect().await.unwrap()
}

/// A `HostMessage` whose parts may be any bytes.
#[derive(Clone, PartialEq, Message)]
struct Raw {
    #[prost(bytes, optional, tag = 1)]
    join: Option<Vec<u8>>,
    #[prost(bytes, optional, tag = 2)]
    report: Option<Vec<u8>>,
}

impl Raw {
    fn of_report(bytes: Vec<u8>) -> Self {
        Self { join: None, report: Some(bytes) }
    }
}

struct Rogue {
    outbox: mpsc::Sender<Raw>,
    inbox: Streaming<CoordinatorMessage>,
}

impl Rogue {
    async fn open(address: &str) -> Self {
        let mut client = tonic::client::Grpc::new(connect(address).await);
        client.ready().await.unwrap();
        let (outbox, stream) = mpsc::channel(4);
        let path = "/equipoise.v1.Coordinator/Attend".parse().unwrap();
        let request = Request::new(ReceiverStream::new(stream));
        let call = client.streaming(request, path, tonic_prost::ProstCodec::default());
        Self { outbox, inbox: call.await.unwrap().into_inner() }
    }

    /// Joins as agent "d", and gives the report that the survey calls for.
    async fn join(&mut self) -> Report {
        let mut attendee = attendee(&part(&game(), |id| id == "d"), 7);
        let join = Raw { join: Some(attendee.join().encode_to_vec()), report: None };
        self.outbox.send(join).await.unwrap();
        loop {
            let message = self.inbox.message().await.unwrap().unwrap().kind.unwrap();
            if let Step::Send(Up::Report(report)) = attendee.receive(message).unwrap() {
                return report;
            }
        }
    }

    async fn verdict(mut self) -> tonic::Status {
        self.inbox.message().await.unwrap_err()
    }
}

#[tokio::test]
async fn each_bad_report_is_refused_and_named_and_the_run_survives() {
    for relays in [0, 2] {
        spoil_reports(relays).await;
    }
}

async fn spoil_reports(relays: usize) {
    type Spoil = fn(&mut Report);
    let (mut address, run) = serve(CoordinatorOptions::default()).await;
    for _ in 0..relays {
        address = relay(&address).await;
    }
    let others = honest_host(&address, "abc");
    let cases: [(Option<Spoil>, &str); 9] = [
        (Some(|report| report.strategy[0] = f64::NAN), "strategy must be 2 finite numbers"),
        (Some(|report| report.usage[1] = f64::INFINITY), "usage must be 2 finite numbers"),
        (Some(|report| report.figures.push(0.0)), "figures must be"),
        (Some(|report| report.bounds.push(0.0)), "bounds must be 0"),
        (Some(|report| report.figures[0] = 2.0), "counts other agents"),
        (Some(|report| report.round.as_mut().unwrap().number += 1), "never broadcast"),
        (Some(|report| report.round.as_mut().unwrap().epoch ^= 1), "never broadcast"),
        (Some(|report| report.figures.resize(200_000, 0.0)), "too large"),
        (None, "failed to decode"),
    ];
    for (spoil, words) in cases {
        let mut rogue = Rogue::open(&address).await;
        let mut report = rogue.join().await;
        let bytes = spoil.map_or(vec![0xff; 9], |spoil| {
            spoil(&mut report);
            report.encode_to_vec()
        });
        rogue.outbox.send(Raw::of_report(bytes)).await.unwrap();
        let verdict = rogue.verdict().await;
        assert_eq!(verdict.code(), Code::InvalidArgument, "{verdict}");
        assert!(verdict.message().contains(words), "{verdict}");
        assert!(verdict.message().contains("agent \"d\" was expelled"), "{verdict}");
    }
    assert_eq!(honest_host(&address, "d").await.unwrap().unwrap(), Status::Converged);
    assert_eq!(others.await.unwrap().unwrap(), Status::Converged);
    let notes = run.await.unwrap().unwrap().outcome.notes.join("\n");
    assert!(cases.iter().all(|(_, words)| notes.contains(words)), "{notes}");
}

#[tokio::test]
async fn a_host_that_cannot_mask_is_told_so() {
    let (address, _run) = serve(CoordinatorOptions { masked: true, ..Default::default() }).await;
    let join = attendee(&part(&game(), |id| id == "d"), 7).join();
    let weak = join.mask_key.clone().map(|key| MaskKey { public_key: vec![0; 32], ..key });
    for (mask_key, words) in [(None, "cannot mask its reports"), (weak, "would give no secret")] {
        let rogue = Rogue::open(&relay(&address).await).await;
        let join = Join { mask_key, ..join.clone() }.encode_to_vec();
        rogue.outbox.send(Raw { join: Some(join), report: None }).await.unwrap();
        let verdict = rogue.verdict().await;
        assert!(
            verdict.code() == Code::FailedPrecondition && verdict.message().contains(words),
            "{verdict}"
        );
    }
}

#[tokio::test]
async fn masks_that_do_not_cancel_end_in_an_error_and_in_no_sum() {
    let (address, run) = serve(CoordinatorOptions { masked: true, ..Default::default() }).await;
    let others = honest_host(&relay(&address).await, "abc");
    let mut rogue = Rogue::open(&address).await;
    let mut attendee = attendee(&part(&game(), |id| id == "d"), 7);
    let join = Raw { join: Some(attendee.join().encode_to_vec()), report: None };
    rogue.outbox.send(join).await.unwrap();
    while let Ok(message) = rogue.inbox.message().await {
        if let Step::Send(Up::Report(mut report)) =
            attendee.receive(message.unwrap().kind.unwrap()).unwrap()
        {
            report.masked.reverse();
            rogue.outbox.send(Raw::of_report(report.encode_to_vec())).await.unwrap();
        }
    }
    for error in [run.await.unwrap().unwrap_err(), others.await.unwrap().unwrap_err()] {
        assert!(error.to_string().contains("the masks did not cancel"), "{error}");
    }
}

#[tokio::test]
async fn idle_and_babbling_connections_do_not_hold_up_a_run() {
    let (address, run) = serve(CoordinatorOptions::default()).await;
    let mut sockets = Vec::new();
    for words in [&b""[..], b"GET / HTTP/1.1\r\n\r\n", b"PRI * HTTP/2.0\r\n", &[0xff; 4096]] {
        let mut socket = TcpStream::connect(&address).await.unwrap();
        socket.write_all(words).await.unwrap();
        sockets.push(socket);
    }
    let _never_joins = Rogue::open(&address).await;
    let hasty = Rogue::open(&address).await;
    hasty.outbox.send(Raw::of_report(Vec::new())).await.unwrap();
    assert_eq!(hasty.verdict().await.message(), "a stream must begin with a join");

    assert_eq!(honest_host(&address, "abcd").await.unwrap().unwrap(), Status::Converged);
    assert_eq!(run.await.unwrap().unwrap().outcome.status, Status::Converged);
}

#[tokio::test]
async fn a_host_that_joins_and_falls_silent_is_named_at_the_deadline() {
    let options =
        CoordinatorOptions { round_timeout: Duration::from_secs(1), ..Default::default() };
    let (address, run) = serve(options).await;
    let others = honest_host(&address, "abc");
    let mut rogue = Rogue::open(&address).await;
    rogue.join().await;
    assert_eq!(rogue.verdict().await.code(), Code::DeadlineExceeded);
    assert_eq!(others.await.unwrap().unwrap(), Status::AgentsLost);
    assert_eq!(run.await.unwrap().unwrap().lost, ["d"]);
}

#[tokio::test]
async fn one_port_serves_one_market_after_another() {
    let mut server = Server::bind("127.0.0.1:0", CoordinatorOptions::default()).await.unwrap();
    let address = server.address().to_string();
    let settings = settings(Algorithm::Auto);
    for (agents, limit) in [("abcd", 3.0), ("ab", 1.0), ("bcd", 2.0)] {
        let mut own = part(&game(), |id| agents.contains(id));
        own.market.shared.at_most[0] = limit;
        let options = AgentOptions::default();
        let attendance = attend(&address, &own.market, ids(&own), host(&own), &options, |_| Ok(()));
        let run = async {
            // The host dials before its run is open.
            tokio::time::sleep(Duration::from_millis(50)).await;
            server.serve(&own.market, ids(&own), &settings, |_| ControlFlow::Continue(())).await
        };
        let (ended, status) = tokio::join!(run, attendance);
        assert_eq!(status.unwrap(), Status::Converged);
        let used = ended.unwrap().release().outcome.average[0] * agents.len() as f64;
        assert!((used - limit).abs() < 1e-4, "{used} of {limit}");
    }
}

/// On one thread, the step also keeps the coordinator from reading and from answering pings.
#[tokio::test]
async fn a_step_that_outlasts_the_deadline_costs_no_host_its_seat() {
    let round_timeout = Duration::from_millis(500);
    let options = CoordinatorOptions { round_timeout, drop_lost: true, ..Default::default() };
    let server = Server::bind("127.0.0.1:0", options).await.unwrap();
    let hosts = ["ab", "cd"].map(|agents| honest_host(&server.address().to_string(), agents));
    let mut slow_rounds = vec![2, 1];
    let watch = |progress: &equipoise_core::Progress| {
        if slow_rounds.pop_if(|round| *round == progress.rounds).is_some() {
            std::thread::sleep(2 * round_timeout);
        }
        ControlFlow::Continue(())
    };
    let game = game();
    let end =
        server.run(&game.market, ids(&game), &settings(Algorithm::Auto), watch).await.unwrap();
    assert_eq!((end.outcome.status, end.lost, slow_rounds), (Status::Converged, vec![], vec![]));
    for host in hosts {
        assert_eq!(host.await.unwrap().unwrap(), Status::Converged);
    }
}

#[tokio::test]
async fn the_checkpoint_outlasts_a_result_that_was_not_stored() {
    let directory = tempfile::tempdir().unwrap();
    let checkpoint = directory.path().join("checkpoint");
    let options = CoordinatorOptions {
        checkpoint: Some(checkpoint.clone()),
        join_timeout: Duration::from_secs(3),
        ..Default::default()
    };
    let mut server = Server::bind("127.0.0.1:0", options).await.unwrap();
    let host = honest_host(&server.address().to_string(), "abcd");
    let game = game();
    let settings = settings(Algorithm::Auto);
    let watch = |_: &_| ControlFlow::Continue(());
    let ended = server.serve(&game.market, ids(&game), &settings, watch).await.unwrap();
    assert_eq!(host.await.unwrap().unwrap(), Status::Converged);

    let again = server.run(&game.market, ids(&game), &settings, watch).await.unwrap();
    assert_eq!(again.outcome.average, ended.conclusion().outcome.average);
    assert_eq!((again.outcome.status, again.unconfirmed), (Status::Converged, vec![]));
    assert!(!checkpoint.exists());
}

#[tokio::test]
async fn the_coordinators_port_serves_health_and_reflection() {
    use tonic_health::pb::health_check_response::ServingStatus;
    use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
    use tonic_reflection::pb::v1::ServerReflectionRequest;
    use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
    use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
    use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

    const SERVICE: &str = "equipoise.v1.Coordinator";
    let (address, _run) = serve(CoordinatorOptions::default()).await;
    let channel = connect(&address).await;
    for service in ["", SERVICE] {
        let question = HealthCheckRequest { service: service.into() };
        let answer = HealthClient::new(channel.clone()).check(question).await.unwrap();
        assert_eq!(answer.get_ref().status(), ServingStatus::Serving);
    }

    let questions = [
        MessageRequest::ListServices(String::new()),
        MessageRequest::FileContainingSymbol(SERVICE.into()),
    ];
    let questions = tokio_stream::iter(questions).map(|question| ServerReflectionRequest {
        host: String::new(),
        message_request: Some(question),
    });
    let answers = ServerReflectionClient::new(channel).server_reflection_info(questions).await;
    let answers = answers.unwrap().into_inner().map(|answer| answer.unwrap().message_response);
    let answers: Vec<_> = answers.take(2).collect().await;
    let [
        Some(MessageResponse::ListServicesResponse(list)),
        Some(MessageResponse::FileDescriptorResponse(files)),
    ] = &answers[..]
    else {
        panic!("{answers:?}")
    };
    assert!(list.service.iter().any(|service| service.name == SERVICE));
    assert!(String::from_utf8_lossy(&files.file_descriptor_proto[0]).contains("agent_ids"));
}

/// A coordinator that sends these messages, whatever it is told.
struct Script(Vec<Down>);

#[tonic::async_trait]
impl Coordinator for Script {
    type AttendStream = BoxStream<CoordinatorMessage>;

    async fn attend(
        &self,
        request: Request<Streaming<HostMessage>>,
    ) -> Result<Response<Self::AttendStream>, tonic::Status> {
        let script =
            self.0.clone().into_iter().map(|kind| Ok(CoordinatorMessage { kind: Some(kind) }));
        let until_done = (request.into_inner())
            .take_while(|message| !matches!(message, Ok(HostMessage { kind: Some(Up::Done(_)) })))
            .filter_map(|_| None);
        Ok(Response::new(Box::pin(tokio_stream::iter(script).chain(until_done))))
    }
}

#[tokio::test]
async fn a_host_checks_what_it_receives_and_stores_only_the_final_round() {
    let game = game();
    let welcome =
        Down::Welcome(Welcome { market: attendee(&game, 1).join().market, ..Welcome::default() });
    let round = |number| Some(Round { epoch: 1, number });
    let survey = Signal {
        round: round(1),
        operation: "survey".into(),
        average: vec![0.0; 2],
        multipliers: vec![0.0; 2],
        parameters: vec![4.0],
        ..Signal::default()
    };
    let finish =
        |status: &str, round| Down::Finish(Finish { status: status.into(), round, discard: false });
    let next = |number, operation: &str| Signal {
        round: round(number),
        operation: operation.into(),
        ..survey.clone()
    };
    let after_survey = |last| vec![welcome.clone(), Down::Signal(survey.clone()), last];
    let with_average =
        |average| after_survey(Down::Signal(Signal { average, ..next(2, "survey") }));
    let cases = [
        (
            vec![Down::Welcome(Welcome { market: vec![1], ..Welcome::default() })],
            "runs another market",
        ),
        (vec![Down::Signal(survey.clone())], "did not begin with a welcome"),
        (with_average(vec![f64::NAN; 2]), "average must be 2 finite numbers"),
        (with_average(vec![0.0; 3]), "average must be 2 finite numbers"),
        (with_average(vec![0.0; 200_000]), "too large"),
        (after_survey(Down::Signal(next(2, "confess"))), "unknown operation"),
        (after_survey(Down::Signal(next(3, "start"))), "skipped ahead to round 3"),
        (after_survey(finish("won", round(1))), "unknown status"),
        (after_survey(finish("converged", round(2))), "a round that this host does not hold"),
    ];
    for (script, words) in cases {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let server = tonic::transport::Server::builder().serve_with_incoming(
            CoordinatorServer::new(Script(script)),
            TcpListenerStream::new(listener),
        );
        tokio::spawn(server);
        let options = AgentOptions::default();
        let save = |_| panic!("it stored a strategy");
        let end = attend(&address, &game.market, ids(&game), host(&game), &options, save).await;
        let error = end.unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

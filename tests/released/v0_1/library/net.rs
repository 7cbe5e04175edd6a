//! `equipoise-net`

use std::fmt::{Debug, Display};
use std::io;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use equipoise_core::{Game, Host, Outcome, Settings, Status};
use equipoise_net::{
    AgentOptions, Authority, Conclusion, CoordinatorOptions, Credentials, Error, Result, Security,
    Server, attend, is_healthy,
};

use super::{assert_near, duopoly};

items! {
    Server::address => fn(&Server) -> SocketAddr;
    Authority::open => fn(&Path) -> Result<Authority>;
    Authority::issue_coordinator => fn(&Authority, &Path, &[String], SystemTime) -> Result<()>;
    Authority::issue_host => fn(&Authority, &Path, &[String], SystemTime) -> Result<()>;
    Credentials::load => fn(&Path) -> Result<Credentials>;
    Security::Loopback => Security;
    Security::Insecure => Security;
    Security::Tls => fn(Credentials) -> Security;

    Error::Game => fn(equipoise_core::Error) -> Error;
    Error::Usage => fn(String) -> Error;
    |path, cause| Error::File { path, cause } => fn(PathBuf, String) -> Error;
    Error::Write => fn(equipoise_files::Error) -> Error;
    Error::Refused => fn(String) -> Error;
    Error::Network => fn(String) -> Error;
    Error::Save => fn(io::Error) -> Error;
    Err => fn(Error) -> Result<()>;
    Err => fn(u8) -> Result<(), u8>;
}

fields! { CoordinatorOptions {
    security: Security, join_timeout: Duration, round_timeout: Duration, stop_timeout: Duration,
    keep_alive: Duration, drop_lost: bool, checkpoint: Option<PathBuf>,
    checkpoint_interval: Duration, metrics: Option<String>,
} }
fields! { AgentOptions {
    security: Security, server_name: Option<String>, connect_timeout: Duration,
    keep_alive: Duration, metrics: Option<String>,
} }
fields! { Conclusion { outcome: Outcome, lost: Vec<String>, unconfirmed: Vec<String>, } }

traits! {
    [Security, CoordinatorOptions, AgentOptions]: [Clone + Debug + Default + Send + Sync];
    [Conclusion, Credentials]: [Clone + Debug + Send + Sync];
    [Server, Authority]: [Send + Sync];
    [Error]: [Debug + Display + std::error::Error + Send + Sync];
    [Error]: [From<equipoise_core::Error> + From<equipoise_files::Error>];
}

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// The future gives a `T`, and may be spawned.
fn sendable<T>(future: impl Future<Output = Result<T>> + Send) -> impl Future<Output = Result<T>> {
    future
}

#[tokio::test]
async fn a_server_and_a_host_find_the_equilibrium_under_tls() {
    let directory = tempfile::tempdir().unwrap();
    let place = |name| directory.path().join(name);
    let ids = vec!["north".to_owned(), "south".to_owned()];
    let until = SystemTime::now() + Duration::from_secs(3600);
    let authority = Authority::open(&place("authority")).unwrap();
    authority.issue_coordinator(&place("hub"), &["hub.test".to_owned()], until).unwrap();
    authority.issue_host(&place("host"), &ids, until).unwrap();

    let mut serving = CoordinatorOptions::default();
    serving.security = Security::Tls(Credentials::load(&place("hub")).unwrap());
    serving.join_timeout = PATIENCE;
    let mut dialling = AgentOptions::default();
    dialling.security = Security::Tls(Credentials::load(&place("host")).unwrap());
    dialling.server_name = Some("hub.test".into());
    dialling.connect_timeout = PATIENCE;

    let Game { market, agents } = duopoly();
    let settings = Settings::default();
    let server = sendable::<Server>(Server::bind("127.0.0.1:0", serving)).await.unwrap();
    let address = server.address().to_string();
    let host = Host::new(&market, &agents, 1).unwrap();
    let (sender, saved) = mpsc::channel();
    let save = move |x: Vec<f64>| sender.send(x).map_err(io::Error::other);
    let run = Server::run(server, &market, ids.clone(), &settings, |_| ControlFlow::Continue(()));
    let attendance = attend(&address, &market, ids, host, &dialling, save);
    let (conclusion, status) =
        tokio::join!(sendable::<Conclusion>(run), sendable::<Status>(attendance));

    let conclusion = conclusion.unwrap();
    assert_eq!([conclusion.outcome.status, status.unwrap()], [Status::Converged; 2]);
    assert!(conclusion.lost.is_empty() && conclusion.unconfirmed.is_empty());
    assert_near(&saved.try_recv().unwrap(), &[2.0, 2.0]);
}

#[tokio::test]
async fn a_server_is_healthy_while_it_waits() {
    let market = duopoly().market;
    let settings = Settings::default();
    let server = Server::bind("127.0.0.1:0", CoordinatorOptions::default()).await.unwrap();
    let address = server.address().to_string();
    let run = server.run(&market, vec!["north".into()], &settings, |_| ControlFlow::Continue(()));
    tokio::select! {
        ended = run => panic!("{ended:?}"),
        healthy = sendable::<bool>(is_healthy(&address)) => assert!(healthy.unwrap()),
    }
    assert!(matches!(is_healthy("no port").await, Err(Error::Usage(_))));
}

//! `certs`, mutual TLS, and who is turned away.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use equipoise::Scenario;
use equipoise_net::Authority;

use super::cluster::{Cluster, Process};
use crate::support::{Run, command, equipoise};

/// Issues to a coordinator on loopback and to a host for each agent, under `pki`.
fn issue(cluster: &Cluster, pki: &str, more: &[&str]) -> Run {
    let out = cluster.scratch.path(pki);
    let market = cluster.scratch.path("market.json");
    let usual = ["certs", "--out", &out, "--coordinator", "127.0.0.1", "--each", &market];
    equipoise([&usual, more].concat())
}

fn credentials(cluster: &Cluster, pki: &str, agent: usize) -> String {
    cluster.scratch.path(&format!("{pki}/hosts/{}", cluster.id(agent)))
}

#[track_caller]
fn expect_turned_away(host: Process, words: &str) {
    let run = host.end().expect_code(5);
    assert!(run.stderr.contains(words), "no {words:?} in: {}", run.stderr);
}

fn yesterday() -> SystemTime {
    SystemTime::now() - Duration::from_secs(86_400)
}

#[test]
fn every_intruder_is_refused_with_the_reason_and_the_run_goes_on() {
    let cluster = Cluster::of_size(3);
    let path = |name: &str| cluster.scratch.path(name);
    issue(&cluster, "pki", &[]).expect_code(0);
    let mut coordinator = cluster.coordinator(&["--tls", &path("pki/coordinator")]);
    let address = coordinator.address();
    let host = |agent, tls: &str| cluster.host(&[agent], &address, &["--tls", tls]);
    let own = |agent| credentials(&cluster, "pki", agent);
    let mut refused = |host, its_words: &str, logged: &str| {
        expect_turned_away(host, its_words);
        coordinator.logged(logged);
    };

    refused(cluster.host(&[0], &address, &[]), "needs mutual TLS", "does not speak TLS");

    issue(&cluster, "elsewhere", &[]).expect_code(0);
    let stranger = credentials(&cluster, "elsewhere", 0);
    std::fs::copy(path("pki/authority/ca.pem"), format!("{stranger}/ca.pem")).unwrap();
    refused(host(0, &stranger), "unknown authority", "comes from an unknown authority");

    let wrong_id = format!("may not speak for agent \"{}\"", cluster.id(0));
    refused(host(0, &own(1)), &wrong_id, &wrong_id);
    refused(host(0, &path("pki/coordinator")), "other role", "issued for the other role");

    let authority = Authority::open(Path::new(&path("pki/authority"))).unwrap();
    authority.issue_host(Path::new(&path("old")), &[cluster.id(0).into()], yesterday()).unwrap();
    refused(host(0, &path("old")), "expired", "its certificate has expired");

    let foreign = Cluster::new(Scenario::Heterogeneous.generate(3, 1, Some(0.5)).unwrap());
    refused(foreign.host(&[0], &address, &["--tls", &own(0)]), "another market", "another market");

    let mut first = host(0, &own(0));
    first.logged("joined");
    let taken = format!("another live host already speaks for agent \"{}\"", cluster.id(0));
    refused(host(0, &own(0)), &taken, &taken);

    cluster.expect_equilibrium(coordinator, vec![first, host(1, &own(1)), host(2, &own(2))]);
}

#[test]
fn a_host_tells_nothing_to_a_coordinator_that_it_cannot_trust() {
    let cluster = Cluster::of_size(1);
    issue(&cluster, "pki", &[]).expect_code(0);
    issue(&cluster, "elsewhere", &[]).expect_code(0);
    let own = credentials(&cluster, "pki", 0);
    let [genuine, impostor] =
        ["pki", "elsewhere"].map(|pki| cluster.scratch.path(&format!("{pki}/coordinator")));
    let cases: [(&[&str], &[&str], _); 3] = [
        (&["--tls", &impostor], &[], "unknown authority"),
        (&["--tls", &genuine], &["--server-name", "hub.example"], "not valid for name"),
        (&[], &[], "does not speak TLS"),
    ];
    for (coordinator, host, words) in cases {
        let mut coordinator = cluster.coordinator(coordinator);
        let options = [&["--tls", &own], host].concat();
        expect_turned_away(cluster.host(&[0], &coordinator.address(), &options), words);
    }
}

#[test]
fn a_host_of_very_many_agents_is_bound_to_them_too() {
    let cluster = Cluster::of_size(500);
    let ids: Vec<_> = (1..500).map(|agent| cluster.id(agent)).collect();
    let out = cluster.scratch.path("pki");
    let many = format!("depot={}", ids.join(","));
    let holders = ["--coordinator", "127.0.0.1", "--host", "a0=a0", "--host", &many];
    equipoise([&["certs", "--out", &out], &holders[..]].concat()).expect_code(0);
    let depot = cluster.scratch.path("pki/hosts/depot");
    assert!(Path::new(&depot).join("agents.json").exists(), "its certificate holds a digest");

    let mut coordinator = cluster.coordinator(&["--tls", &cluster.scratch.path("pki/coordinator")]);
    let address = coordinator.address();
    let host = |agents: std::ops::Range<usize>, tls: &str| {
        cluster.host(&agents.collect::<Vec<_>>(), &address, &["--tls", tls])
    };
    expect_turned_away(host(0..2, &depot), "may not speak for");
    let alone = credentials(&cluster, "pki", 0);
    let hosts = vec![host(0..1, &alone), host(1..200, &depot), host(200..500, &depot)];
    cluster.expect_equilibrium(coordinator, hosts);
}

#[test]
fn credentials_are_private_and_never_replaced_by_accident() {
    let cluster = Cluster::of_size(1);
    issue(&cluster, "pki", &["--host", "../x=a b/c"]).expect_code(0);
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    let list = |path: &Path| std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    let pki = Path::new(&cluster.scratch.path("pki")).to_owned();
    let holders: Vec<_> =
        list(&pki.join("hosts")).chain([pki.join("authority"), pki.join("coordinator")]).collect();
    assert_eq!(holders.len(), 4);
    for holder in holders {
        assert_eq!(mode(&holder), 0o700);
        assert!(list(&holder).all(|file| mode(&file) == 0o600));
    }

    let keys = || {
        ["authority/ca.key", "coordinator/key.pem"]
            .map(|name| cluster.scratch.read(&format!("pki/{name}")))
    };
    let before = keys();
    issue(&cluster, "pki", &[]).expect_refusal(&["--renew"]);
    assert_eq!(keys(), before);
    issue(&cluster, "pki", &["--renew"]).expect_code(0);
    assert!(keys()[0] == before[0] && keys()[1] != before[1]);
}

#[test]
fn a_coordinator_does_not_start_on_credentials_that_no_host_would_accept() {
    let cluster = Cluster::of_size(1);
    let path = |name: &str| cluster.scratch.path(name);
    issue(&cluster, "pki", &[]).expect_code(0);
    let authority = Authority::open(Path::new(&path("pki/authority"))).unwrap();
    authority.issue_coordinator(Path::new(&path("old")), &["hub".into()], yesterday()).unwrap();
    std::fs::copy(path("old/key.pem"), path("pki/coordinator/key.pem")).unwrap();
    for (directory, cause) in [
        (path("old"), "has expired"),
        (credentials(&cluster, "pki", 0), "not to a coordinator"),
        (path("pki/coordinator"), "is not the key of"),
        (path("nowhere"), "ca.pem"),
    ] {
        cluster.coordinator(&["--tls", &directory]).end().expect_refusal(&[&directory, cause]);
    }
}

/// The guard does not take the short form `127.1` for loopback, which keeps this test there.
#[test]
fn plain_text_beyond_loopback_needs_consent() {
    let cluster = Cluster::of_size(1);
    let market = cluster.scratch.path("market.json");
    let options = ["coordinator", &market, "--listen", "127.1:0", "--json"];
    Process::start(command().args(options)).end().expect_refusal(&["--tls", "--insecure"]);
    let mut coordinator = Process::start(command().args(options).arg("--insecure"));
    let address = coordinator.address().replace("127.0.0.1", "127.1");
    cluster.host(&[0], &address, &[]).end().expect_refusal(&["--tls", "--insecure"]);
    cluster.expect_equilibrium(coordinator, vec![cluster.host(&[0], &address, &["--insecure"])]);
}

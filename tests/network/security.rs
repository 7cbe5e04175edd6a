//! `certs`, mutual TLS, and who is turned away.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use equipoise::Scenario;
use equipoise_net::Authority;
use jiff::{SignedDuration, Timestamp};

use super::cluster::{Cluster, Process, expect_turned_away};
use crate::support::{Run, command, equipoise};

/// Issues to a coordinator on loopback and to a host for each agent, under `pki`.
pub(super) fn issue(cluster: &Cluster, pki: &str, more: &[&str]) -> Run {
    let out = cluster.scratch.path(pki);
    let market = cluster.scratch.path("market.json");
    let usual = ["certs", "--out", &out, "--coordinator", "127.0.0.1", "--each", &market];
    equipoise([&usual, more].concat())
}

pub(super) fn credentials(cluster: &Cluster, pki: &str, agent: usize) -> String {
    cluster.scratch.path(&format!("{pki}/hosts/{}", cluster.id(agent)))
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
    fs::copy(path("pki/authority/ca.pem"), format!("{stranger}/ca.pem")).unwrap();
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
    let list = |path: &Path| fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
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
    fs::copy(path("old/key.pem"), path("pki/coordinator/key.pem")).unwrap();
    for (directory, cause) in [
        (path("old"), "has expired"),
        (credentials(&cluster, "pki", 0), "not to a coordinator"),
        (path("pki/coordinator"), "is not the key of"),
        (path("nowhere"), "ca.pem"),
    ] {
        cluster.coordinator(&["--tls", &directory]).end().expect_refusal(&[&directory, cause]);
    }
}

#[test]
fn no_second_authority_is_founded_while_anything_shows_a_first() {
    let cluster = Cluster::of_size(1);
    let path = |name: &str| cluster.scratch.path(name);
    let add = |out: &str, more: &[&str]| {
        equipoise([&["certs", "--out", out, "--host", "late=a0"], more].concat())
    };
    let parts = ["authority/ca.pem", "authority/ca.key", "authority.pem", "coordinator", "hosts"];
    for (number, left) in parts.into_iter().enumerate() {
        let out = path(&format!("pki{number}"));
        issue(&cluster, &format!("pki{number}"), &[]).expect_code(0);
        for gone in parts.into_iter().filter(|&part| part != left) {
            let away = format!("{out}-{}", gone.replace('/', "-"));
            fs::rename(format!("{out}/{gone}"), away).unwrap();
        }
        let (home, sign) = (format!("in {out}/authority,"), format!("though {out}/{left}"));
        add(&out, &[]).expect_refusal(&[&home, &sign, "--authority"]);
        assert!(!Path::new(&out).join("hosts/late").exists());
    }
    add(&path("new"), &["--renew"]).expect_refusal(&["--renew says"]);
    add(&path("new"), &["--authority", &path("typo")]).expect_refusal(&[&path("typo")]);
    assert!(!Path::new(&path("new")).exists() && !Path::new(&path("typo")).exists());
}

#[test]
fn credentials_of_two_authorities_are_never_mixed() {
    let cluster = Cluster::of_size(1);
    let path = |name: &str| cluster.scratch.path(name);
    issue(&cluster, "pki", &[]).expect_code(0);
    issue(&cluster, "other", &[]).expect_code(0);
    let wrong = ["--renew", "--authority", &path("other/authority")];
    issue(&cluster, "pki", &wrong).expect_refusal(&["authority.pem", "another authority"]);
    // The first release wrote no such file.
    fs::remove_file(path("pki/authority.pem")).unwrap();
    issue(&cluster, "pki", &wrong).expect_refusal(&["cert.pem", "another authority"]);
    issue(&cluster, "pki", &["--renew"]).expect_code(0);
    fs::copy(path("other/authority/ca.key"), path("pki/authority/ca.key")).unwrap();
    issue(&cluster, "pki", &["--renew"]).expect_refusal(&["ca.key", "is not the key of"]);
}

/// Expects a line with `subject` to give the moment that lies this many days ahead.
#[track_caller]
fn expect_expiry(text: &str, subject: &str, days: i64) {
    let line = text.lines().find(|line| line.contains(subject)).expect(text);
    let moment = line.split_once("expires on ").expect(line).1.split_once(" UTC").unwrap().0;
    let moment: Timestamp = format!("{}Z", moment.replace(" at ", "T")).parse().unwrap();
    let expected = Timestamp::now() + SignedDuration::from_hours(24 * days);
    assert!(moment.duration_until(expected).abs() < SignedDuration::from_mins(30), "{line}");
}

#[test]
fn renewed_and_unrenewed_parties_run_together() {
    let cluster = Cluster::of_size(2);
    let path = |name: &str| cluster.scratch.path(name);
    let issued = issue(&cluster, "pki", &["--valid-for", "20d"]).expect_code(0).stdout;
    expect_expiry(&issued, "pki/authority", 20 * 365);
    expect_expiry(&issued, "pki/coordinator", 20);
    fs::rename(path("pki/authority"), path("safe")).unwrap();
    let renew = |holder: [&str; 2]| {
        let usual = ["certs", "--out", &path("pki"), "--authority", &path("safe"), "--renew"];
        equipoise([&usual[..], &holder].concat()).expect_code(0);
    };
    let run = |warned: [bool; 3]| {
        let mut coordinator = cluster.coordinator(&["--tls", &path("pki/coordinator")]);
        let address = coordinator.address();
        let host = |agent| {
            cluster.host(&[agent], &address, &["--tls", &credentials(&cluster, "pki", agent)])
        };
        for (process, warned) in [host(0), host(1), coordinator].into_iter().zip(warned) {
            let log = process.end().expect_code(0).stderr;
            assert_eq!(log.contains("certs --renew"), warned, "{log}");
        }
    };
    renew(["--host", "a0=a0"]);
    run([false, true, true]);
    renew(["--coordinator", "127.0.0.1"]);
    run([false, true, false]);

    let list = |out| equipoise(["certs", "--list", "--out", &path(out)]);
    let all = list("pki").expect_code(0);
    expect_expiry(&all.stdout, "an authority", 20 * 365);
    expect_expiry(&all.stdout, "hosts/a0", 365);
    expect_expiry(&all.stdout, "hosts/a1", 20);
    expect_expiry(&all.stderr, "hosts/a1", 20);
    expect_expiry(&list("pki/coordinator").expect_code(0).stdout, "cert.pem", 365);
    list("agents").expect_refusal(&["no credentials"]);
}

/// Gives the authority under `pki` another end, and keeps its key.
fn end_authority_at(cluster: &Cluster, pki: &str, end: SystemTime) {
    let key = cluster.scratch.read(&format!("{pki}/authority/ca.key"));
    let mut parameters = rcgen::CertificateParams::default();
    parameters.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Constrained(0));
    parameters.not_after = end.into();
    let pem = parameters.self_signed(&rcgen::KeyPair::from_pem(&key).unwrap()).unwrap().pem();
    for file in ["authority/ca.pem", "coordinator/ca.pem", "hosts/a0/ca.pem"] {
        cluster.scratch.write(&format!("{pki}/{file}"), &pem);
    }
}

#[test]
fn an_authority_near_its_end_is_replaced_one_machine_at_a_time() {
    let cluster = Cluster::of_size(2);
    let path = |name: &str| cluster.scratch.path(name);
    issue(&cluster, "old", &[]).expect_code(0);
    end_authority_at(&cluster, "old", SystemTime::now() + Duration::from_hours(24 * 100));
    let renewed = issue(&cluster, "old", &["--renew"]).expect_code(0);
    expect_expiry(&renewed.stderr, "the authority", 100);
    expect_expiry(&renewed.stdout, "old/coordinator", 100);

    issue(&cluster, "new", &[]).expect_code(0);
    let both = ["old/coordinator/ca.pem", "new/authority.pem"];
    let both = both.map(|file| cluster.scratch.read(file)).concat();
    for holder in ["old/coordinator", "old/hosts/a0", "new/coordinator", "new/hosts/a1"] {
        cluster.scratch.write(&format!("{holder}/ca.pem"), &both);
    }
    for tls in ["old/coordinator", "new/coordinator"] {
        let mut coordinator = cluster.coordinator(&["--tls", &path(tls)]);
        let address = coordinator.address();
        let mut old = cluster.host(&[0], &address, &["--tls", &path("old/hosts/a0")]);
        expect_expiry(&old.logged("the authority"), "ca.pem", 100);
        let new = cluster.host(&[1], &address, &["--tls", &path("new/hosts/a1")]);
        cluster.expect_equilibrium(coordinator, vec![old, new]);
    }
}

#[test]
fn what_has_expired_is_named_without_waiting_for_a_coordinator() {
    let cluster = Cluster::of_size(1);
    let path = |name: &str| cluster.scratch.path(name);
    issue(&cluster, "pki", &[]).expect_code(0);
    let authority = Authority::open(Path::new(&path("pki/authority"))).unwrap();
    authority.issue_host(Path::new(&path("old")), &["a0".into()], yesterday()).unwrap();
    // A port that is ours, and on which nobody listens.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = closed.local_addr().unwrap().to_string();
    let host = |tls| cluster.host(&[0], &address, &["--tls", &path(tls)]);
    let error = format!("error: {}: the certificate has expired on", path("old/cert.pem"));
    expect_turned_away(host("old"), &error);

    end_authority_at(&cluster, "pki", yesterday());
    let words = ["ca.pem: the authority has expired on", "new --out"];
    host("pki/hosts/a0").end().expect_refusal(&words);
    cluster.coordinator(&["--tls", &path("pki/coordinator")]).end().expect_refusal(&words);
    issue(&cluster, "pki", &["--renew"]).expect_refusal(&words);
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

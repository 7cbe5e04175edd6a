//! What an operator sees and sets: health, metrics, logs and variables.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use super::cluster::{Cluster, Process, eventually};
use super::tap::Tap;
use crate::support::{command, equipoise, read_json, repository};

fn metric(address: &str, name: &str) -> f64 {
    let mut socket = TcpStream::connect(address).unwrap();
    let mut page = String::new();
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut page).unwrap();
    let value = page.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    value.unwrap_or_else(|| panic!("no {name} in {page}")).parse().unwrap()
}

#[test]
fn health_and_metrics_follow_the_run() {
    const ROUNDS: usize = 9;
    let cluster = Cluster::of_size(3);
    let tap = Tap::new();
    let probes = ["--metrics", "127.0.0.1:0"];
    let mut host = cluster.host(&[0, 1], &tap.address, &probes);
    let host_port = host.address_for("serving metrics");
    equipoise(["health", &host_port]).expect_code(5);

    let mut coordinator = cluster.coordinator(&[&probes[..], &["--algorithm", "cppp"]].concat());
    let port = coordinator.address_for("serving metrics");
    let read = |name: &str| metric(&port, &format!("equipoise_{name}"));
    let reaches =
        |name, value: usize| eventually(name, || (read(name) == value as f64).then_some(()));
    equipoise(["health", &port]).expect_code(0);
    tap.hold_after(ROUNDS);
    tap.lead_to(coordinator.address());
    reaches("connected_agents", 2);
    assert_eq!([read("expected_agents"), read("rounds_total")], [3.0, 0.0]);

    let last = cluster.host(&[2], &tap.address, &[]);
    reaches("rounds_total", ROUNDS);
    equipoise(["health", &host_port]).expect_code(0);
    assert_eq!(metric(&host_port, "equipoise_host_reports_total"), ROUNDS as f64);
    assert_eq!(read("round_seconds_count"), ROUNDS as f64);
    assert!(read("round_seconds_sum") > 0.0);
    for (name, kind) in [("sent_bytes_total", "signal"), ("received_bytes_total", "report")] {
        let payload = tap.messages(kind).iter().map(|seen| seen.body.len() as f64).sum::<f64>();
        assert!((payload..1.5 * payload).contains(&read(name)), "{name} against {payload}");
    }
    let residual = read("residual");
    tap.release();
    let result = cluster.expect_equilibrium(coordinator, vec![host, last]);
    let history = result["history"].as_array().unwrap();
    assert_eq!(history.iter().find(|entry| entry[0] == ROUNDS).unwrap()[1], residual);
    equipoise(["health", &port]).expect_code(5);
}

#[test]
fn a_run_can_be_set_up_by_variables_alone_and_log_as_json() {
    let cluster = Cluster::of_size(3);
    let path = |name| cluster.scratch.path(name);
    let start = |role, variables: &[(&str, &str)]| {
        let named = variables.iter().map(|(name, value)| (format!("EQUIPOISE_{name}"), value));
        Process::start(command().arg(role).envs(named).env("EQUIPOISE_LOG_FORMAT", "json"))
    };
    let mut coordinator = start(
        "coordinator",
        &[
            ("MARKET", &path("market.json")),
            ("LISTEN", "127.0.0.1:0"),
            ("ALGORITHM", "pfb"),
            ("OUT", &path("result")),
            ("DROP_LOST", "false"),
            ("LOG_LEVEL", "debug"),
        ],
    );
    let address = coordinator.address();
    let host = start(
        "agent",
        &[("FILE", &path("agents")), ("COORDINATOR", &address), ("OUT", &path("out"))],
    );
    let [log, host_log] = [coordinator, host].map(|process| {
        let log = process.end().expect_code(0).stderr;
        log.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>()
    });
    let result = read_json(path("result/result.json"));
    assert_eq!(result["algorithm"], "pfb");
    let last = log.iter().rfind(|line| line["message"] == "round completed").unwrap();
    assert_eq!((&last["rounds"], &last["residual"]), (&result["rounds"], &result["residual"]));
    assert!(host_log.iter().any(|line| line["message"] == "joined" && line["agents"] == 3));
    assert_eq!(cluster.stored(&cluster.game).len(), 3 * 24);
}

/// A misspelt variable would be ignored without a word.
#[test]
fn the_deployment_files_set_only_variables_that_exist() {
    let help =
        ["coordinator", "agent", "site"].map(|role| equipoise([role, "--help"]).stdout).concat();
    let listed = |directory| std::fs::read_dir(repository(directory)).unwrap();
    let files = listed("deploy/systemd").chain(listed("deploy/kubernetes"));
    let mut checked = 0;
    for path in files.map(|entry| entry.unwrap().path()).chain(
        ["docker-compose.yml", "deploy/sites/compose.yml"].map(|name| repository(name).into()),
    ) {
        let text = std::fs::read_to_string(&path).unwrap();
        let words = text.split(|c: char| !c.is_ascii_uppercase() && c != '_');
        for name in words.filter(|word| word.starts_with("EQUIPOISE_")) {
            assert!(help.contains(&format!("{name}=")), "{name} in {}", path.display());
            checked += 1;
        }
    }
    assert!(checked > 20);
}

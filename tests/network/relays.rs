//! Relays as real processes.

use equipoise::{AbsoluteCost, Scenario};
use serde_json::json;

use super::cluster::{Cluster, Process, expect_all_to_end, expect_turned_away, send_signal};
use super::security::{credentials, issue};
use super::tap::Tap;
use crate::support::{assert_close, equipoise, numbers, repository};

/// Relay `r` dials node `relays[r]` and host `h` node `hosts[h]`, where the coordinator is node 0
/// and relay `r` is node `r + 1`. Gives the history and the strategies.
fn run_tree(
    cluster: &Cluster,
    options: &[&str],
    relays: &[usize],
    hosts: &[usize],
) -> [Vec<f64>; 2] {
    let mut coordinator = cluster.coordinator(options);
    let mut nodes = vec![coordinator.address()];
    let mut processes = Vec::new();
    for &above in relays {
        let mut relay = cluster.relay(&nodes[above], &[]);
        relay.logged("joined");
        nodes.push(relay.address());
        processes.push(relay);
    }
    processes
        .extend((0..).zip(hosts).map(|(agent, &node)| cluster.host(&[agent], &nodes[node], &[])));
    let result = cluster.expect_equilibrium(coordinator, processes);
    [numbers(&result["history"]), cluster.stored(&cluster.game)]
}

#[test]
fn a_masked_result_is_the_same_to_the_last_bit_for_every_tree() {
    let cluster = Cluster::of_size(5);
    let flat = run_tree(&cluster, &["--masked"], &[], &[0; 5]);
    let trees: [(&[usize], _); 3] =
        [(&[0], [1; 5]), (&[0, 0, 0], [2, 1, 2, 0, 1]), (&[0, 1, 2], [3, 3, 2, 1, 3])];
    for (relays, hosts) in trees {
        assert_eq!(run_tree(&cluster, &["--masked"], relays, &hosts), flat);
        assert_close(&run_tree(&cluster, &[], relays, &hosts)[1], &flat[1], 1e-10);
    }
}

#[test]
fn the_coordinator_gets_one_sum_a_round() {
    let cluster = Cluster::of_size(6);
    let tap = Tap::new();
    let mut coordinator = cluster.coordinator(&["--algorithm", "cppp"]);
    tap.lead_to(coordinator.address());
    let mut relay = cluster.relay(&tap.address, &[]);
    let mut processes = cluster.hosts(&relay.address(), &[]);
    processes.push(relay);
    let rounds = cluster.expect_equilibrium(coordinator, processes)["rounds"].as_u64().unwrap();
    // Each host has its own join, draft and confirmation.
    assert_eq!(tap.messages("relayed").len() as u64, rounds + 3 * 6);
    assert!(tap.messages("routed").len() as u64 <= rounds + 4 * 6);
}

#[test]
fn a_relay_that_is_killed_or_stopped_costs_no_state_and_no_round() {
    let cluster = Cluster::of_size(3);
    for (options, is_killed) in [(&["--masked"][..], true), (&["--masked"], false), (&[], true)] {
        let calm = run_tree(&cluster, options, &[0], &[1; 3]);
        let tap = Tap::new();
        tap.hold_after(3);
        let mut coordinator = cluster.coordinator(options);
        let address = coordinator.address();
        let mut relay = cluster.relay(&address, &[]);
        tap.lead_to(relay.address());
        let mut processes = cluster.hosts(&tap.address, &[]);
        tap.wait_until_holding(3);
        send_signal(if is_killed { "KILL" } else { "TERM" }, relay.id());
        assert_eq!(relay.end().code, (!is_killed).then_some(4));
        let mut relay = cluster.relay(&address, &[]);
        tap.lead_to(relay.address());
        tap.release();
        processes.push(relay);
        let result = cluster.expect_equilibrium(coordinator, processes);
        assert_eq!([numbers(&result["history"]), cluster.stored(&cluster.game)], calm);
        assert_eq!(result["notes"], json!([]));
    }
}

#[test]
fn a_relay_outlives_a_killed_coordinator() {
    let cluster = Cluster::of_size(3);
    let tap = Tap::new();
    tap.ration("routed", 9);
    let start = || {
        let mut coordinator = cluster.coordinator(&["--masked"]);
        tap.lead_to(coordinator.address());
        coordinator
    };
    let first = start();
    let mut relay = cluster.relay(&tap.address, &[]);
    let mut processes = cluster.hosts(&relay.address(), &[]);
    processes.push(relay);
    tap.wait_until_holding(1);
    drop(first);
    tap.cut();
    tap.release();
    cluster.expect_equilibrium(start(), processes);
}

#[test]
fn relays_exit_as_their_hosts_do() {
    let mut overbooked = equipoise::read_game(repository("tests/games/overbooked.toml")).unwrap();
    // The survey then shows that `apa` cannot run.
    overbooked.agents[0].absolute =
        Some(Box::new(AbsoluteCost { weight: 1.0.into(), center: 1.0.into() }));
    let cluster = Cluster::new(overbooked);
    for (options, code) in [(&["--masked"][..], 3), (&["--algorithm", "apa"], 5)] {
        let mut coordinator = cluster.coordinator(options);
        let mut outer = cluster.relay(&coordinator.address(), &[]);
        let mut inner = cluster.relay(&outer.address(), &[]);
        let mut processes = cluster.hosts(&inner.address(), &[]);
        processes.extend([outer, inner]);
        expect_all_to_end(processes, code);
    }
}

#[test]
fn a_relay_has_a_role_of_its_own_and_passes_on_only_its_agents() {
    let cluster = Cluster::of_size(3);
    let path = |name: &str| cluster.scratch.path(name);
    let outer = format!("outer,127.0.0.1={},{}", cluster.id(0), cluster.id(1));
    let inner = format!("inner,127.0.0.1={}", path("agents"));
    issue(&cluster, "pki", &["--relay", &outer, "--relay-files", &inner]).expect_code(0);
    let [hub, outer, inner] =
        ["coordinator", "relays/outer", "relays/inner"].map(|name| path(&format!("pki/{name}")));
    let own = |agent| credentials(&cluster, "pki", agent);

    cluster.coordinator(&["--tls", &outer]).end().expect_refusal(&["issued to a relay"]);
    let mut coordinator = cluster.coordinator(&["--masked", "--tls", &hub]);
    let address = coordinator.address();
    for (tls, holder) in [(&hub, "to a coordinator"), (&own(0), "to a host")] {
        cluster.relay(&address, &["--tls", tls]).end().expect_refusal(&[holder, "not to a relay"]);
    }
    expect_turned_away(cluster.host(&[0], &address, &["--tls", &outer]), "may not speak for");

    let mut first = cluster.relay(&address, &["--tls", &outer]);
    let mut second = cluster.relay(&first.address(), &["--tls", &inner]);
    let (near, far) = (first.address(), second.address());
    let host = |agent, address: &str| cluster.host(&[agent], address, &["--tls", &own(agent)]);
    let foreign = format!("the relay's certificate may not speak for agent \"{}\"", cluster.id(2));
    for address in [&near, &far] {
        expect_turned_away(host(2, address), &foreign);
    }
    expect_turned_away(cluster.host(&[0], &far, &["--tls", &own(1)]), "the host's certificate");
    let processes = vec![host(0, &far), host(1, &near), host(2, &address), first, second];
    cluster.expect_equilibrium(coordinator, processes);
}

#[test]
fn a_relay_of_many_agents_has_their_list_beside_its_certificate() {
    let cluster = Cluster::new(Scenario::Heterogeneous.generate(400, 1, None).unwrap());
    let path = |name: &str| cluster.scratch.path(name);
    let [relay, host] = ["127.0.0.1", "all"].map(|name| format!("{name}={}", path("agents")));
    let holders = ["--coordinator", "127.0.0.1", "--relay-files", &relay, "--host-files", &host];
    equipoise([&["certs", "--out", &path("pki")][..], &holders].concat()).expect_code(0);
    let mut coordinator = cluster.coordinator(&["--masked", "--tls", &path("pki/coordinator")]);
    let address = coordinator.address();
    let start =
        || -> Process { cluster.relay(&address, &["--tls", &path("pki/relays/127.0.0.1")]) };

    let name = "pki/relays/127.0.0.1/agents.json";
    let list = cluster.scratch.read(name);
    cluster.scratch.write(name, list.replacen('[', "[\"other\",", 1));
    expect_turned_away(start(), "does not fit its certificate");
    cluster.scratch.write(name, list);
    let mut relay = start();
    let host =
        cluster.host(&Vec::from_iter(0..400), &relay.address(), &["--tls", &path("pki/hosts/all")]);
    cluster.expect_equilibrium(coordinator, vec![host, relay]);
}

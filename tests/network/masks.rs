//! Masked runs of real processes, beside clear ones.

use equipoise::Algorithm;
use serde_json::{Value, json};

use super::cluster::{Cluster, expect_turned_away};
use super::security::{credentials, issue};
use super::tap::Tap;
use super::wire::tapped;
use crate::support::{assert_close, equipoise, numbers, strategies};

/// The results in the clear and under masks.
fn both(arguments: &[&str], code: i32) -> [Value; 2] {
    let results = [&[][..], &["--masked"]].map(|more| {
        equipoise([arguments, &["--processes", "3", "--json"], more].concat())
            .expect_code(code)
            .json()
    });
    assert_eq!((results[0].get("masked"), &results[1]["masked"]), (None, &json!(true)));
    results
}

#[test]
fn every_method_gives_the_clear_answer_in_the_same_rounds() {
    let cluster = Cluster::of_size(6);
    let game = cluster.scratch.path("game.json");
    for algorithm in Algorithm::ALL {
        let code = if matches!(algorithm, Algorithm::Auto | Algorithm::Newton) { 0 } else { 4 };
        let options = ["--algorithm", algorithm.name(), "--force", "--max-rounds", "25"];
        let [clear, masked] = both(&[&["solve", &game][..], &options].concat(), code);
        assert_eq!(clear["rounds"], masked["rounds"], "{algorithm}");
        assert_close(&strategies(&masked), &strategies(&clear), 1e-12);
    }
}

#[test]
fn so_do_a_proof_of_infeasibility_and_a_charging_plan() {
    let [clear, masked] = both(&["solve", "tests/games/overbooked.toml"], 3);
    assert_eq!((&masked["infeasible_rows"], &masked["rounds"]), (&json!([0, 1]), &clear["rounds"]));
    let [clear, masked] = both(&["charge", "examples/depot.csv"], 0);
    assert_close(&numbers(&masked["average"]), &numbers(&clear["average"]), 1e-12);
    equipoise(["solve", "examples/cournot.toml", "--masked"]).expect_refusal(&["--processes"]);
}

#[test]
fn a_number_that_does_not_fit_costs_a_round_and_no_digit() {
    let cluster = Cluster::of_size(2);
    let giant = r#"
        version = 1
        dimension = 2
        price = { kind = "affine", slope = [0, 1] }
        agents = [
            { id = "giant", lower = [1e30, 0], upper = [1e30, 0] },
            { id = "a", quadratic = 1, linear = -3 },
            { id = "b", quadratic = 2, linear = -1 },
        ]"#;
    let [clear, masked] = both(&["solve", &cluster.scratch.write("giant.toml", giant)], 0);
    assert_eq!(masked["rounds"], clear["rounds"].as_u64().unwrap() + 1);
    assert!(masked["notes"].to_string().contains("1 of the rounds repeated"), "{masked}");
    assert_close(&strategies(&masked), &strategies(&clear), 1e-12);
}

#[test]
fn the_wire_has_only_noise_and_at_most_twice_the_bytes() {
    let cluster = Cluster::of_size(4);
    for algorithm in ["newton", "cppp"] {
        let (_, clear) = tapped(&cluster, 4, &["--algorithm", algorithm]);
        let (_, masked) = tapped(&cluster, 4, &["--algorithm", algorithm, "--masked"]);
        println!("{algorithm}: {} and {} bytes", clear.bytes(), masked.bytes());
        assert!(masked.bytes() <= 2 * clear.bytes());
        let reports = masked.messages("report");
        assert!(reports.iter().all(|report| (2..=5).all(|list| report.field(list).is_empty())));
        // Unmasked, most bytes of these integers are 0 or 255.
        let bytes: Vec<_> = reports.iter().flat_map(|report| report.field(6)).collect();
        let plain = bytes.iter().filter(|byte| matches!(byte, 0 | 255)).count();
        assert!(bytes.len() > 10_000 && plain * 100 < bytes.len(), "{plain} of {}", bytes.len());
    }
}

#[test]
fn a_host_with_min_hosts_sends_no_report_in_the_clear_or_among_fewer() {
    let cluster = Cluster::of_size(3);
    for (options, words) in [(&[][..], "only under masks"), (&["--masked"], "and the run has 2")] {
        let tap = Tap::new();
        let mut coordinator = cluster.coordinator(options);
        tap.lead_to(coordinator.address());
        let _others = cluster.host(&[1, 2], &coordinator.address(), &[]);
        expect_turned_away(cluster.host(&[0], &tap.address, &["--min-hosts", "3"]), words);
        assert_eq!(["join", "report"].map(|kind| tap.messages(kind).len()), [1, 0]);
    }
}

#[test]
fn nor_once_a_drop_has_left_too_few() {
    let cluster = Cluster::of_size(3);
    let tap = Tap::new();
    tap.hold_after(2);
    let mut coordinator =
        cluster.coordinator(&["--masked", "--drop-lost", "--round-timeout", "2s"]);
    tap.lead_to(coordinator.address());
    let mut hosts = cluster.hosts(&tap.address, &["--min-hosts", "3"]);
    tap.wait_until_holding(3);
    drop(hosts.pop());
    tap.release();
    hosts.into_iter().for_each(|host| expect_turned_away(host, "and the run has 2"));
    let result = coordinator.end().expect_code(5).json();
    assert!(result["notes"].to_string().contains("too few for the --min-hosts"), "{result}");
}

/// Either would drive the others away if it got into a roster.
#[test]
fn a_shared_or_expiring_certificate_costs_only_its_own_host() {
    let cluster = Cluster::of_size(3);
    let path = |name: &str| cluster.scratch.path(name);
    let both = format!("both={},{}", cluster.id(0), cluster.id(1));
    issue(&cluster, "pki", &["--host", &both]).expect_code(0);
    let mut coordinator = cluster.coordinator(&["--masked", "--tls", &path("pki/coordinator")]);
    let address = coordinator.address();
    let host =
        |agent, tls: &str| cluster.host(&[agent], &address, &["--tls", tls, "--min-hosts", "3"]);
    let mut hosts =
        vec![host(0, &path("pki/hosts/both")), host(2, &credentials(&cluster, "pki", 2))];
    hosts.iter_mut().for_each(|host| drop(host.logged("joined")));

    expect_turned_away(host(1, &path("pki/hosts/both")), "each host needs its own");
    let brief = format!("brief={}", cluster.id(1));
    equipoise(["certs", "--out", &path("pki"), "--host", &brief, "--valid-for", "55s"])
        .expect_code(0);
    expect_turned_away(host(1, &path("pki/hosts/brief")), "within a minute");
    hosts.push(host(1, &credentials(&cluster, "pki", 1)));
    cluster.expect_equilibrium(coordinator, hosts);
}

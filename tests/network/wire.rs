//! What crosses the wire, as a tap sees it.

use std::collections::BTreeSet;

use equipoise_core::{Algorithm, Coordinator, Host, Settings, Signal};
use serde_json::Value;

use super::cluster::Cluster;
use super::tap::{Message, Tap};
use crate::support::{assert_close, numbers, shared};

/// Runs to the equilibrium through a tap.
pub(super) fn tapped(cluster: &Cluster, hosts: usize, options: &[&str]) -> (Value, Tap) {
    let tap = Tap::new();
    let mut coordinator = cluster.coordinator(options);
    tap.lead_to(coordinator.address());
    let hosts = cluster.spread(hosts, &tap.address);
    (cluster.expect_equilibrium(coordinator, hosts), tap)
}

fn signals_to_one_host(tap: &Tap) -> Vec<Message> {
    let signals = tap.messages("signal");
    signals.iter().filter(|signal| signal.connection == signals[0].connection).cloned().collect()
}

fn signals_in_process(cluster: &Cluster, algorithm: Algorithm) -> (Vec<Signal>, Vec<f64>) {
    let game = &cluster.game;
    let mut settings = Settings::default();
    settings.algorithm = algorithm;
    let mut coordinator = Coordinator::new(&game.market, game.agents.len(), &settings).unwrap();
    let mut host = Host::new(&game.market, &game.agents, 1).unwrap();
    let mut signals = Vec::new();
    loop {
        signals.push(coordinator.signal().clone());
        if coordinator.absorb(&host.respond(coordinator.signal()).unwrap()).unwrap().is_some() {
            return (signals, host.strategies());
        }
    }
}

#[test]
fn a_process_for_each_agent_takes_one_round_an_iteration_and_the_iterates_of_one_process() {
    const AGENTS: usize = 8;
    let cluster = Cluster::of_size(AGENTS);
    for algorithm in [Algorithm::Cppp, Algorithm::Pfb, Algorithm::Forb] {
        let (result, tap) = tapped(&cluster, AGENTS, &["--algorithm", algorithm.name()]);
        let rounds = result["rounds"].as_u64().unwrap() as usize;
        assert_eq!(result["iterations"], rounds - 2, "the survey and the start are all the set-up");
        let count = |kind| tap.messages(kind).len();
        let once = ["join", "welcome", "prepare", "prepared", "finish", "done"];
        assert_eq!(once.map(count), [AGENTS; 6]);
        assert_eq!(["signal", "report", "ping"].map(count), [AGENTS * rounds, AGENTS * rounds, 0]);

        let (expected, x) = signals_in_process(&cluster, algorithm);
        assert_eq!(expected.len(), rounds);
        for (seen, expected) in signals_to_one_host(&tap).iter().zip(expected) {
            assert_eq!(seen.field(2), expected.operation.as_bytes());
            assert_close(&seen.numbers(3), &expected.average, 1e-11);
            assert_close(&seen.numbers(4), &expected.multipliers, 1e-11);
        }
        assert_close(&cluster.stored(&cluster.game), &x, 1e-11);
    }
}

#[test]
fn messages_are_the_same_size_for_4_agents_and_for_400() {
    let sizes = |agents| {
        let (_, tap) = tapped(&Cluster::of_size(agents), 2, &["--algorithm", "cppp"]);
        // Round numbers grow a byte longer now and then, and probes come only with slow progress.
        let size = |message: &Message| message.body.len() - message.field(1).len();
        let signals =
            tap.messages("signal").into_iter().filter(|signal| signal.field(6).is_empty());
        let reports =
            tap.messages("report").into_iter().filter(|report| report.field(5).is_empty());
        signals
            .chain(reports)
            .map(|message| (message.kind, size(&message)))
            .collect::<BTreeSet<_>>()
    };
    let few = sizes(4);
    assert_eq!(few, sizes(400));
    assert!(few.len() >= 4 && few.iter().all(|(_, bytes)| *bytes < 1000), "{few:?}");
}

#[test]
fn no_cost_or_private_limit_is_sent() {
    let mut game = Cluster::of_size(6).game;
    let secrets = [0.123_456_789_f64, 0.234_567_891, 0.345_678_912, 98.765_432_1];
    game.agents[0].quadratic = Some(secrets[0].into());
    game.agents[0].linear = Some(secrets[1].into());
    game.agents[0].total_squared = Some(secrets[2]);
    game.agents[0].total_max = Some(secrets[3]);
    let (_, tap) = tapped(&Cluster::new(game), 6, &[]);
    let upward = [tap.messages("join"), tap.messages("report")].concat();
    let was_sent = |bytes: &[u8]| {
        upward.iter().any(|sent| sent.body.windows(bytes.len()).any(|part| part == bytes))
    };
    assert!(was_sent(b"cppp"), "the search can find what is there");
    assert!(
        !secrets.iter().any(
            |secret| was_sent(&secret.to_le_bytes()) || was_sent(secret.to_string().as_bytes())
        )
    );
}

#[test]
fn a_run_repeats_bit_for_bit_whatever_the_order_of_arrival() {
    let cluster = Cluster::of_size(5);
    let run = |order: [usize; 5]| {
        let mut coordinator = cluster.coordinator(&[]);
        let address = coordinator.address();
        let hosts = order.map(|agent| {
            let mut host = cluster.host(&[agent], &address, &[]);
            host.logged("joined");
            host
        });
        let result = cluster.expect_equilibrium(coordinator, hosts.into());
        (numbers(&result["history"]), cluster.stored(&cluster.game))
    };
    assert_eq!(run([0, 1, 2, 3, 4]), run([3, 1, 4, 2, 0]));
}

#[test]
#[ignore = "needs ../shared"]
fn the_shared_games_give_their_expected_answers() {
    let expected = crate::support::read_json(shared("games/expected.json"));
    for name in ["river-basin", "rotation", "balance", "battery", "cournot-75"] {
        let cluster =
            Cluster::new(equipoise::read_game(shared(&format!("games/{name}.json"))).unwrap());
        let (result, _) = tapped(&cluster, cluster.game.agents.len(), &[]);
        let (found, expected, tolerance) = match &expected[name] {
            known if known["x"].is_array() => {
                (cluster.stored(&cluster.game), &known["x"], &known["tolerance"])
            }
            known => (numbers(&result["average"]), &known["average"], &known["tolerance"]),
        };
        assert_close(&found, &numbers(expected), tolerance.as_f64().unwrap());
    }
}

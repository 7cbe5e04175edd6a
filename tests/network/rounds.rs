//! The rounds that each method takes over gRPC, as a tap counts them.

use equipoise::{Game, Scenario, Settings};

use super::cluster::{Cluster, expect_all_to_end};
use super::tap::Tap;

const HOSTS: usize = 3;
const TOLERANCE: &str = "1e-6";

/// The rounds and the iterations. They must be those of one process, and those on the wire.
fn count(cluster: &Cluster, algorithm: &str, acceleration: &str, tolerance: &str) -> (u64, u64) {
    let options =
        ["--algorithm", algorithm, "--acceleration", acceleration, "--tolerance", tolerance];
    let tap = Tap::new();
    let mut coordinator = cluster.coordinator(&options);
    tap.lead_to(coordinator.address());
    let hosts = cluster.spread(HOSTS, &tap.address);
    let result = coordinator.end().expect_code(0).json();
    expect_all_to_end(hosts, 0);

    let mut settings = Settings::default();
    settings.algorithm = algorithm.parse().unwrap();
    settings.acceleration = acceleration.parse().ok();
    settings.tolerance = tolerance.parse().unwrap();
    let alone = equipoise::solve(&cluster.game, &settings).unwrap();
    let (rounds, iterations) = (alone.outcome.rounds, alone.outcome.iterations);
    assert_eq!(result["algorithm"], algorithm);
    assert_eq!([&result["rounds"], &result["iterations"]], [rounds, iterations], "{options:?}");
    for kind in ["signal", "report"] {
        assert_eq!(tap.messages(kind).len(), HOSTS * rounds as usize, "{options:?}");
    }
    crate::support::assert_close(&cluster.stored(&cluster.game), &alone.x, 1e-7);
    (rounds, iterations)
}

fn game(scenario: Scenario, cap: Option<f64>) -> Game {
    scenario.generate(12, 1, cap).unwrap()
}

#[test]
fn each_first_order_method_takes_its_pinned_rounds() {
    let cluster = Cluster::new(game(Scenario::Heterogeneous, Some(0.15)));
    // Method, acceleration, tolerance, rounds, iterations.
    let pinned = [
        ("apa", "none", TOLERANCE, 85, 83),
        ("pfb", "none", TOLERANCE, 94, 92),
        ("pfb", "inertial", TOLERANCE, 74, 72),
        ("pfb", "alternating", TOLERANCE, 75, 73),
        ("pfb", "relaxed", TOLERANCE, 62, 60),
        ("itr", "none", "7e-2", 1413, 1411),
        ("ppp", "none", TOLERANCE, 249, 83),
        ("ppp", "inertial", TOLERANCE, 155, 51),
        ("ppp", "alternating", TOLERANCE, 180, 52),
        ("ppp", "relaxed", TOLERANCE, 103, 94),
        ("fbf", "none", TOLERANCE, 351, 175),
        ("fbf", "inertial", TOLERANCE, 371, 185),
        ("forb", "none", TOLERANCE, 92, 90),
        ("forb", "inertial", TOLERANCE, 78, 76),
        ("cppp", "none", TOLERANCE, 87, 85),
        ("cppp", "inertial", TOLERANCE, 54, 52),
        ("cppp", "alternating", TOLERANCE, 56, 54),
        ("cppp", "relaxed", TOLERANCE, 100, 98),
    ];
    let measured = pinned.map(|(algorithm, acceleration, tolerance, ..)| {
        let (rounds, iterations) = count(&cluster, algorithm, acceleration, tolerance);
        (algorithm, acceleration, tolerance, rounds, iterations)
    });
    assert_eq!(measured, pinned);
}

#[test]
fn newton_takes_a_handful() {
    for (scenario, cap, most) in [
        (Scenario::Heterogeneous, Some(0.15), 15),
        (Scenario::Homogeneous, Some(0.15), 30),
        (Scenario::Monotone, None, 60),
        (Scenario::Fleet, Some(2.5), 80),
    ] {
        let (rounds, _) = count(&Cluster::new(game(scenario, cap)), "newton", "none", TOLERANCE);
        assert!(rounds <= most, "{rounds} rounds on {}", scenario.name());
    }
}

//! Games and independent answers that the tests share.

pub(crate) mod bystander;
pub(crate) mod dense;
pub(crate) mod oracle;
pub(crate) mod random;
pub(crate) mod shapes;
pub(crate) mod targets;
pub(crate) mod units;

use equipoise_core::{Acceleration, Algorithm, Game, Settings};
use serde_json::{Value, json};

/// A game from the keys of a game file.
pub(crate) fn game(mut file: Value) -> Game {
    let agents = file.as_object_mut().unwrap().remove("agents").unwrap();
    Game {
        market: serde_json::from_value(file).unwrap(),
        agents: serde_json::from_value(agents).unwrap(),
    }
}

/// Writes a game file to `target/tmp/NAME.json`, for a closer look at a failure.
pub(crate) fn save(name: &str, game: &Game) {
    let mut file = serde_json::to_value(&game.market).unwrap();
    file["version"] = 1.into();
    file["agents"] = serde_json::to_value(&game.agents).unwrap();
    let path = format!("{}/{name}.json", env!("CARGO_TARGET_TMPDIR"));
    std::fs::write(path, file.to_string()).unwrap();
}

/// Facchinei and Kanzow's problem A13.
pub(crate) fn river_basin() -> Game {
    game(json!({
        "dimension": 1,
        "price": {"kind": "affine", "slope": 0.03, "offset": -3},
        "shared": {"at_most": [100, 100]},
        "agents": [
            {"id": "a0", "lower": 0, "quadratic": 0.02, "linear": 0.1, "usage": [[3.25], [2.2915]]},
            {"id": "a1", "lower": 0, "quadratic": 0.1, "linear": 0.12, "usage": [[1.25], [1.5625]]},
            {"id": "a2", "lower": 0, "quadratic": 0.02, "linear": 0.15, "usage": [[4.125], [2.8125]]}
        ]
    }))
}

/// Monotone but not cocoercive. The price is zero at the average (1, 2).
pub(crate) fn rotation() -> Game {
    game(json!({
        "dimension": 2,
        "equilibrium": "wardrop",
        "price": {"kind": "affine", "slope": [[0, 1], [-1, 0]], "offset": [-2, 1]},
        "agents": [{"id": "a0", "lower": -10, "upper": 10}, {"id": "a1", "lower": -10, "upper": 10}]
    }))
}

pub(crate) fn settings(algorithm: Algorithm) -> Settings {
    let mut settings = Settings::default();
    settings.algorithm = algorithm;
    settings.threads = 1;
    settings
}

/// The rows and ticks of the paper's Table I.
pub(crate) fn table_one() -> Vec<Settings> {
    use Acceleration::{Inertial, None};
    let offers: [(Algorithm, &[Acceleration]); 7] = [
        (Algorithm::Apa, &[None]),
        (Algorithm::Pfb, Acceleration::ALL),
        (Algorithm::Itr, &[None]),
        (Algorithm::Ppp, Acceleration::ALL),
        (Algorithm::Fbf, &[None, Inertial]),
        (Algorithm::Forb, &[None, Inertial]),
        (Algorithm::Cppp, Acceleration::ALL),
    ];
    let variant = |algorithm, &acceleration| {
        let mut settings = settings(algorithm);
        settings.acceleration = Some(acceleration);
        settings
    };
    (offers.into_iter())
        .flat_map(|(algorithm, kinds)| kinds.iter().map(move |kind| variant(algorithm, kind)))
        .collect()
}

/// `auto`, and every variant of Table I that reaches a tight tolerance, which Tikhonov's does not.
pub(crate) fn exact_methods() -> Vec<Settings> {
    let first_order = table_one().into_iter().filter(|method| method.algorithm != Algorithm::Itr);
    first_order.chain([settings(Algorithm::Auto)]).collect()
}

pub(crate) fn label(settings: &Settings) -> String {
    format!("{} {}", settings.algorithm, settings.acceleration.unwrap_or(Acceleration::None))
}

/// The largest difference between two entries. Not finite if an entry is not.
pub(crate) fn distance(first: &[f64], second: &[f64]) -> f64 {
    assert_eq!(first.len(), second.len());
    let gaps = first.iter().zip(second).map(|(first, second)| (first - second).abs());
    gaps.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// Facchinei and Kanzow's problem A16 with a capacity of 75: a Nash game with a power price.
pub(crate) fn cournot() -> Game {
    let firms = [(10.0, 1.2), (8.0, 1.1), (6.0, 1.0), (4.0, 0.9), (2.0, 0.8)];
    let firm = |(index, (linear, delta)): (usize, (f64, f64))| {
        let weight = delta / (1.0 + delta) * 5f64.powf(-1.0 / delta);
        json!({"id": format!("a{index}"), "lower": 1, "upper": 75, "linear": linear,
            "power": {"weight": weight, "exponent": (1.0 + delta) / delta}})
    };
    game(json!({
        "dimension": 1,
        "price": {"kind": "power", "scale": -1, "capacity": 1000, "exponent": -1.0 / 1.1},
        "shared": {"at_most": [75]},
        "agents": firms.into_iter().enumerate().map(firm).collect::<Vec<_>>()
    }))
}

/// The published equilibria of [`river_basin`] and [`cournot`].
pub(crate) const RIVER_BASIN: [f64; 3] = [21.14480156, 16.02785327, 2.72597097];
pub(crate) const COURNOT: [f64; 5] = [10.403965, 13.035817, 15.407354, 17.381556, 18.771308];

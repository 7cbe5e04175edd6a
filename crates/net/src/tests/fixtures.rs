//! The game that these tests play.

use equipoise_core::{Acceleration, Algorithm, Game, Host, Settings};

use crate::AgentOptions;
use crate::attendee::{Attendee, Keeper};

pub(super) const METHODS: [Algorithm; 2] = [Algorithm::Newton, Algorithm::Cppp];

/// Four agents under a cap that binds in the first slot, for any three of them too.
pub(super) fn game() -> Game {
    let agent = |(place, id): (usize, &str)| {
        serde_json::json!({
            "id": id, "quadratic": 1.0 + 0.5 * place as f64, "linear": [-3.0 - place as f64, -1],
            "lower": 0, "upper": [1.1, 3], "total_min": 1.5,
        })
    };
    let market = r#"{
        "dimension": 2,
        "price": {"kind": "affine", "slope": 1, "offset": [-1, 0.5]},
        "shared": {"at_most": [3, 20]}
    }"#;
    let agents = ["a", "b", "c", "d"].into_iter().enumerate().map(agent).collect();
    Game {
        market: serde_json::from_str(market).unwrap(),
        agents: serde_json::from_value(agents).unwrap(),
    }
}

pub(super) fn ids(game: &Game) -> Vec<String> {
    game.agents.iter().map(|agent| agent.id.clone()).collect()
}

pub(super) fn settings(algorithm: Algorithm) -> Settings {
    let mut settings = Settings::default();
    settings.algorithm = algorithm;
    settings.tolerance = 1e-5;
    // Inertia shortens the run, and gives agents more state to lose.
    settings.acceleration = (algorithm == Algorithm::Cppp).then_some(Acceleration::Inertial);
    settings
}

/// The game with only the agents that pass a test.
pub(super) fn part(game: &Game, keep: impl Fn(&str) -> bool) -> Game {
    let agents = game.agents.iter().filter(|agent| keep(&agent.id)).cloned().collect();
    Game { market: game.market.clone(), agents }
}

pub(super) fn host(part: &Game) -> Host {
    Host::new(&part.market, &part.agents, 1).unwrap()
}

/// A host that stores nothing.
pub(super) fn attendee(part: &Game, instance: u64) -> Attendee {
    keeping(part, Keeper::Callback(Box::new(|_| Ok(()))), instance)
}

pub(super) fn keeping(part: &Game, keeper: Keeper, instance: u64) -> Attendee {
    Attendee::new(&part.market, ids(part), host(part), keeper, &AgentOptions::default(), instance)
        .unwrap()
}

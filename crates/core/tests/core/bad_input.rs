//! A game that cannot be solved as written is refused by agent and key.

use equipoise_core::{Agent, Algorithm, Error, Game, Price, solve};
use serde_json::{Value, json};

use crate::support::{game, settings};

fn with_agent(mut agent: Value) -> Game {
    agent["id"] = "culprit".into();
    game(json!({
        "dimension": 2,
        "price": {"kind": "affine", "slope": 1},
        "shared": {"at_most": [5, 5]},
        "agents": [{"id": "bystander", "lower": 0, "upper": 1}, agent]
    }))
}

/// The key and the cause, once both ways in have given the same error.
fn refusal(game: &Game, culprit: Option<&str>) -> (String, String) {
    let error = solve(game, &settings(Algorithm::Auto)).unwrap_err();
    assert_eq!(game.validate(), Err(error.clone()));
    match (error, culprit) {
        (Error::Agent { id, key, cause }, Some(culprit)) if id == culprit => (key, cause),
        (Error::Market { key, cause }, None) => (key, cause),
        (other, _) => panic!("the wrong party is blamed: {other}"),
    }
}

fn assert_refused(cause: &str, agents: &[(&str, Value)]) {
    for (key, agent) in agents {
        let found = refusal(&with_agent(agent.clone()), Some("culprit"));
        assert!(found.0 == *key && found.1.contains(cause), "{agent}: {found:?}");
    }
}

#[test]
fn a_cost_that_is_not_convex() {
    let agents = [
        ("quadratic", json!({"quadratic": -1})),
        ("quadratic", json!({"quadratic": [1, -1e-9]})),
        ("quadratic", json!({"quadratic": [[1, 2], [2, 1]]})),
        ("quadratic", json!({"quadratic": [[1, 3], [0, 1]]})),
        ("total_squared", json!({"total_squared": -0.1})),
        ("absolute.weight", json!({"absolute": {"weight": [1, -1]}})),
        ("power.weight", json!({"power": {"weight": -1, "exponent": 2}})),
        ("power.exponent", json!({"power": {"weight": 1, "exponent": 0.5}})),
    ];
    assert_refused("convex", &agents);
}

#[test]
fn an_empty_private_set() {
    let agents = [
        ("upper", json!({"lower": [0, 2], "upper": 1})),
        ("upper", json!({"upper": -1, "power": {"weight": 1, "exponent": 2}})),
        ("total_min", json!({"upper": 1, "total_min": 2.001})),
        ("total_min", json!({"total_min": 2, "total_max": 1})),
        ("total_max", json!({"lower": 1, "total_max": 1.999})),
        ("running_min", json!({"upper": 1, "running_min": [0, 1.5], "running_max": [0.25, 9]})),
        ("running_max", json!({"lower": 1, "running_max": [5, 1.5]})),
        ("rows", json!({"lower": 0, "rows": {"matrix": [[1, 2]], "upper": -0.001}})),
        ("rows", json!({"rows": {"matrix": [[1, 1], [-2, -2]], "lower": 1}})),
        ("rows", json!({"rows": {"matrix": [[0, 0]], "lower": 1}})),
    ];
    assert_refused("empty", &agents);
}

#[test]
fn a_wrong_size() {
    let agents = [
        ("linear", json!({"linear": [1]})),
        ("lower", json!({"lower": []})),
        ("upper", json!({"upper": [1, 2, 3]})),
        ("running_max", json!({"running_max": [1]})),
        ("quadratic", json!({"quadratic": [[1, 0], [0]]})),
        ("absolute.center", json!({"absolute": {"weight": 1, "center": [1]}})),
        ("rows.matrix", json!({"rows": {"matrix": [[1, 1, 1]]}})),
        ("rows.upper", json!({"rows": {"matrix": [[1, 1]], "upper": [1, 2]}})),
        ("usage", json!({"usage": [[1, 1]]})),
    ];
    assert_refused("needs", &agents);
    assert_refused("outside", &[("usage.entries", json!({"usage": {"entries": [[2, 0, 1]]}}))]);
}

#[test]
fn a_number_that_is_not_finite() {
    type Spoil = fn(&mut Agent, f64);
    let spoilers: [(&str, Spoil); 5] = [
        ("linear", |agent, bad| agent.linear = Some(vec![0.0, bad].into())),
        ("quadratic", |agent, bad| agent.quadratic = Some(vec![vec![1.0, bad]; 2].into())),
        ("total_squared", |agent, bad| agent.total_squared = Some(bad)),
        ("upper", |agent, bad| agent.upper = Some(bad.into())),
        ("total_min", |agent, bad| agent.total_min = Some(bad)),
    ];
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for (key, spoil) in spoilers {
            let mut game = with_agent(json!({}));
            spoil(&mut game.agents[1], bad);
            let found = refusal(&game, Some("culprit"));
            assert!(found.0 == key && found.1.contains("finite"), "{found:?}");
        }
        let mut game = with_agent(json!({}));
        // Infinity itself leaves a row open.
        game.market.shared.at_most[1] = if bad > 0.0 { 1e61 } else { bad };
        assert_eq!(refusal(&game, None).0, "shared.at_most");
        game = with_agent(json!({}));
        game.market.price = Price::Affine { slope: 1.0.into(), offset: bad.into() };
        assert_eq!(refusal(&game, None).0, "price.offset");
    }
}

#[test]
fn a_population_or_market_that_makes_no_game() {
    let changed = |change: fn(&mut Game)| {
        let mut game = with_agent(json!({}));
        change(&mut game);
        game
    };
    assert_eq!(refusal(&changed(|game| game.agents.clear()), None).0, "agents");
    assert_eq!(refusal(&changed(|game| game.market.dimension = 0), None).0, "dimension");
    let twins = changed(|game| game.agents[0].id = "culprit".into());
    assert_eq!(refusal(&twins, Some("culprit")).0, "id");
    let odd_rows = changed(|game| game.market.shared.equal_to.push(1.0));
    assert_eq!(refusal(&odd_rows, Some("bystander")).0, "usage");
}

#[test]
fn more_numbers_than_memory_holds() {
    let agents: Vec<_> = (0..60_000).map(|id| json!({"id": id.to_string()})).collect();
    let price = json!({"kind": "affine", "slope": 1});
    let vast = game(json!({"dimension": 10_000, "price": price, "agents": agents}));
    let (key, cause) = refusal(&vast, None);
    assert!(key == "agents" && cause.contains("past the limit"), "{key}: {cause}");
}

//! Games with known answers, solved in one process and in several, and then verified.

use serde_json::{Value, json};

use crate::support::{
    Scratch, assert_close, equipoise, numbers, read_json, repository, shared, strategies,
};

/// `expected` has a `status`, and any of `x`, `average`, `price` and `multipliers` with a
/// `tolerance`.
fn check(game: &str, expected: &Value) {
    for place in [&[][..], &["--processes", "2"]] {
        let run = equipoise([&["solve", game, "--json"], place].concat());
        let result = run.json();
        assert_eq!(result["status"], expected["status"], "{game} {place:?}");
        if expected["status"] == "infeasible" {
            run.expect_code(3);
            continue;
        }
        let tolerance = expected["tolerance"].as_f64().expect("a tolerance");
        let mut compared = 0;
        for key in ["x", "average", "price", "multipliers"] {
            let Some(answer) = expected.get(key) else { continue };
            let found = if key == "x" { strategies(&result) } else { numbers(&result[key]) };
            assert_close(&found, &numbers(answer), tolerance);
            compared += 1;
        }
        assert!(compared > 0, "{game} has no answer to compare");
        let saved = Scratch::new();
        equipoise(["verify", game, &saved.write("result.json", run.expect_code(0).stdout)])
            .expect_code(0);
    }
}

fn converges(game: &str, mut expected: Value) {
    expected["status"] = "converged".into();
    if expected.get("tolerance").is_none() {
        expected["tolerance"] = 1e-6.into();
    }
    check(game, &expected);
}

#[test]
#[ignore = "needs ../shared"]
fn every_shared_game() {
    let expected = read_json(shared("games/expected.json"));
    let games = expected.as_object().unwrap();
    assert_eq!(games.len() + 1, std::fs::read_dir(shared("games")).unwrap().count());
    for (name, answer) in games {
        check(&shared(&format!("games/{name}.json")), answer);
    }
}

#[test]
fn the_river_basin_has_its_published_equilibrium() {
    let published = json!({"x": [21.14480, 16.02785, 2.72597], "tolerance": 2e-5});
    converges("tests/games/river.toml", published);
}

#[test]
fn games_solved_by_hand() {
    converges("tests/games/spiral.toml", json!({"x": [-1, 3], "price": [0, 0]}));
    converges("tests/games/cubic.toml", json!({"x": [2, 2], "price": [8]}));
    converges("tests/games/dispatch.toml", json!({"x": [6, 3, 3], "multipliers": [-6]}));
    converges("tests/released/v0_1/files/power.json", json!({"x": [2, 3], "price": [8, 8]}));
    check("tests/games/overbooked.toml", &json!({"status": "infeasible"}));
}

#[test]
fn the_cournot_example() {
    let by_hand = json!({"x": [25, 15, 5, 0], "price": [-55], "multipliers": [20]});
    converges("examples/cournot.toml", by_hand);
}

#[test]
fn the_batteries_example() {
    converges(
        "examples/batteries.toml",
        read_json(repository("tests/games/batteries.answer.json")),
    );
}

#[test]
fn the_routes_example_shows_the_paradox_of_braess() {
    let free = json!({"average": [2, 1, 1, 2, 1], "price": [40, 52, 52, 40, 12]});
    converges("examples/routes.toml", free);

    let text = std::fs::read_to_string(repository("examples/routes.toml")).unwrap();
    let scratch = Scratch::new();
    let narrow = scratch.write("narrow.toml", text.replace("at_most = [6]", "at_most = [1]"));
    converges(&narrow, json!({"price": [35, 52.5, 52.5, 35, 11], "multipliers": [6.5]}));
}

//! The release's files still open, and mean what they meant.

use equipoise::{Scenario, read_game};
use equipoise_files::{MarketFile, read_agent_files, read_result};

use super::file;
use crate::support::{assert_close, equipoise, numbers, read_json, strategies};

#[test]
fn a_game_has_its_stored_result() {
    for (game, result) in [
        ("game.json", "result.json"),
        ("game.toml", "result.json"),
        ("charging.toml", "charging-result.json"),
    ] {
        let found = equipoise(["solve", &file(game), "--json"]).expect_code(0).json();
        assert_close(&strategies(&found), &strategies(&read_json(file(result))), 1e-6);
    }
}

#[test]
fn a_result_opens_whole_verifies_and_warm_starts() {
    let path = file("game.json");
    let game = read_game(&path).unwrap();
    let stored = read_json(file("result.json"));
    let saved = read_result(file("result.json")).unwrap();
    assert_eq!(saved.strategies_for(&game).unwrap(), strategies(&stored));
    let start = saved.into_warm_start(&game.market).unwrap();
    assert_eq!(start.average, numbers(&stored["average"]));
    assert_eq!(start.multipliers, numbers(&stored["multipliers"]));

    // The directory holds what a coordinator and its agents wrote.
    for result in [file("result.json"), file("networked")] {
        equipoise(["verify", &path, &result]).expect_code(0);
        let warm = equipoise(["solve", &path, "--json", "--warm-start", &result]).expect_code(0);
        assert!(warm.json()["rounds"].as_u64().unwrap() <= 3, "{}", warm.stdout);
    }
}

#[test]
fn a_market_and_agent_files_make_up_the_game() {
    let mut game = read_game(file("game.json")).unwrap();
    assert_eq!(MarketFile::read(file("market.json")).unwrap(), MarketFile::of(&game));
    game.agents.sort_by(|a, b| a.id.cmp(&b.id));
    assert_eq!(read_agent_files(&[file("agents").into()]).unwrap(), game);
}

#[test]
fn a_seed_gives_the_game_that_it_gave() {
    for name in ["monotone", "heterogeneous", "homogeneous", "fleet"] {
        let drawn = name.parse::<Scenario>().unwrap().generate(2, 1, None).unwrap();
        assert_eq!(drawn, read_game(file(&format!("generated/{name}.json"))).unwrap(), "{name}");
    }
}

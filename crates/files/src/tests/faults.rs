//! A wrong file is refused with its place and its cause.

use super::support::{fixture, fixture_path, read, with_file};
use crate::{MarketFile, read_agent_files, read_result};

#[track_caller]
fn assert_says<T: std::fmt::Debug>(outcome: crate::Result<T>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "no {words:?} in: {message}");
}

#[test]
fn faults_in_json() {
    let agent = |line: u8, id: &str, rest: &str| format!("line {line}: agent \"{id}\": {rest}");
    for (right, wrong, words) in [
        (
            "\"version\": 1",
            "\"version\": 2, \"new\": 0",
            "line 3: version: this release reads".into(),
        ),
        ("\"version\": 1,", "", "the key \"version\" is missing".into()),
        ("\"dimension\": 2", "\"dimension\": 2.5", "line 4: dimension: expected a whole".into()),
        (
            "nash",
            "Nash",
            "line 5: equilibrium: unknown value \"Nash\"; did you mean \"nash\"".into(),
        ),
        ("slope", "scale", "line 6: price: unknown key \"scale\"".into()),
        ("shared", "share", "line 7: unknown key \"share\"; did you mean \"shared\"".into()),
        ("total_max", "total_min", agent(10, "box", "duplicate key \"total_min\"")),
        ("total_max", "max_total", agent(10, "box", "unknown key \"max_total\"")),
        ("[3, 4]", "[3, \"4\"]", agent(10, "box", "upper: index 1: expected a number")),
        ("[0, 0, 2]", "[0, 2]", agent(12, "curves", "usage.entries: index 0: expected [row")),
        ("[1, 2]], \"lower", "2], \"lower", agent(15, "plant/1", "rows.matrix: row 1: expected")),
        ("\"store\"", "7", "line 13: agent number 3: id: expected text".into()),
        ("[3, 4]", "[3,05]", "line 10: agent number 1: not valid JSON at column 30".into()),
        ("[3, 4]", "[3, 4,]", "no comma after the last item".into()),
        ("  ]\n}", "", "the file ends too soon".into()),
        ("  ]\n}", "]}\n{}", "line 17: not valid JSON: more text follows".into()),
    ] {
        assert_says(read("game.json", fixture("game.json").replacen(right, wrong, 1)), &words);
    }
}

#[test]
fn faults_in_toml() {
    for (right, wrong, words) in [
        ("total_max", "totalmax", "game.toml: line 22: agent \"box\": unknown key \"totalmax\""),
        ("lower = 0", "lower = true", "line 19: agent \"box\": lower: expected a number"),
        ("lower = 0", "lower = 0,5", "line 19: not valid TOML"),
        ("total_max", "total_min", "line 22: not valid TOML"),
    ] {
        assert_says(read("game.toml", fixture("game.toml").replacen(right, wrong, 1)), words);
    }
}

#[test]
fn what_is_no_game_is_named_for_what_it_is() {
    assert_says(read("game.json", " \n"), "game.json: the file is empty");
    assert_says(read("game.json", "[1]"), "expected '{'");
    assert_says(read("game.json", fixture("market.json")), "this is a market file");
    assert_says(read("game.json", b"{\"caf\xe9\": 1}"), "save the file as UTF-8");
    assert_says(read("game.toml", b"# caf\xe9"), "save the file as UTF-8");
    let market = with_file("market.json", fixture("game.json"), |path| MarketFile::read(path));
    assert_says(market, "a coordinator takes no agent's data");
    assert_says(with_file("r.json", fixture("game.json"), |path| read_result(path)), "\"x\"");
}

#[test]
fn nesting_and_size_are_limited() {
    for opening in ["[", "{\"a\":"] {
        let deep = opening.repeat(1_000_000);
        assert_says(read("game.json", format!("{{\"price\": {deep}")), "more than 32 deep");
        assert_says(read("game.json", format!("{{\"agents\": [{deep}")), "more than 32 deep");
    }
    for deep in ["a = ".to_owned() + &"[".repeat(50_000), "a.".repeat(50_000) + "a = 1"] {
        assert!(read("game.toml", deep).is_err());
    }
    assert_says(read("game.json", format!("{{{}", "\"a\": 1,".repeat(2000))), "top-level keys");
    assert_says(read("game.toml", "#".repeat(65 << 20)), "limited to 64 MiB");
}

#[test]
fn a_message_cannot_flood_or_steer_a_terminal() {
    let key = "\\u001b[2J".repeat(1000);
    let message = read("game.json", format!("{{\"{key}\": 1}}")).unwrap_err().to_string();
    assert!(message.len() < 1000 && !message.contains('\u{1b}'), "{message}");
}

#[test]
fn the_agent_files_of_one_host_share_a_market_and_no_id() {
    let ours = fixture_path("agents/box.json");
    assert_says(read_agent_files(&[ours.clone(), ours.clone()]), "agent \"box\": this id is in");
    let other = fixture_path("power.json");
    assert_says(read_agent_files(&[ours, other]), "power.json: its market differs");
}

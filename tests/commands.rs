//! The command line itself, `generate` and `split`.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Run, Scratch, command, equipoise, numbers, read_json};

#[test]
fn completions_name_the_commands_and_methods() {
    for shell in ["bash", "zsh", "fish"] {
        let script = equipoise(["completions", shell]).expect_code(0).stdout;
        assert!(script.contains("verify") && script.contains("cppp"), "{shell}");
    }
}

#[test]
fn a_usage_error_exits_with_2() {
    equipoise([""; 0]).expect_refusal(&["Usage"]);
    equipoise(["slove"]).expect_refusal(&["solve"]);
    equipoise(["solve"]).expect_refusal(&["<GAME>"]);
}

#[test]
fn a_failure_is_a_line_of_a_json_log() {
    let run = equipoise(["solve", "missing.json", "--log-format", "json"]).expect_code(2);
    let line: serde_json::Value = serde_json::from_str(&run.stderr).unwrap();
    assert_eq!(line["level"], "ERROR");
    assert!(line["message"].as_str().unwrap().starts_with("missing.json: cannot read"));
}

#[test]
fn generate_repeats_with_its_seed_and_its_games_verify() {
    let scratch = Scratch::new();
    for scenario in ["monotone", "heterogeneous", "homogeneous", "fleet"] {
        let draw = |seed| {
            equipoise(["generate", scenario, "--agents", "12", "--seed", seed]).expect_code(0)
        };
        assert_eq!(draw("3").json()["agents"].as_array().unwrap().len(), 12);
        assert!(draw("3").stdout == draw("3").stdout && draw("3").stdout != draw("4").stdout);
        let game = scratch.write("game.json", draw("3").stdout);
        let out = scratch.path(scenario);
        equipoise(["solve", &game, "--out", &out]).expect_code(0);
        equipoise(["verify", &game, &out]).expect_code(0);
    }
}

#[test]
fn generate_takes_a_cap_for_each_agent_and_refuses_nonsense() {
    let game = equipoise(["generate", "homogeneous", "--agents", "20", "--cap", "0.15"]).json();
    assert_eq!(numbers(&game["shared"]["at_most"]), [3.0; 24]);
    equipoise(["generate", "fleet", "--agents", "0"]).expect_refusal(&["agents"]);
    equipoise(["generate", "fleet", "--agents", "99999999999"]).expect_refusal(&["agents"]);
    equipoise(["generate", "fleet", "--cap", "-1"]).expect_refusal(&["cap"]);
}

#[test]
fn a_reader_that_goes_away_is_no_failure() {
    let mut generate = command();
    generate.args(["generate", "fleet", "--agents", "2000"]);
    let mut child = generate.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(Run::from(child.wait_with_output().unwrap()).expect_code(0).stderr, "");
}

#[test]
fn split_keeps_private_data_out_of_the_market_and_files_inside_the_directory() {
    let scratch = Scratch::new();
    let agents = json!([{"id": "../x", "upper": 7654.0}, {"id": "plain", "linear": 4567.0}]);
    let price = json!({"kind": "affine", "slope": 1});
    let game = json!({"version": 1, "dimension": 1, "price": price, "agents": agents});
    let game = scratch.write("game.json", game.to_string());
    equipoise(["split", &game, "--out", &scratch.path("site")]).expect_code(0);

    let market = scratch.read("site/market.json");
    assert!(!market.contains("7654") && !market.contains("4567"), "{market}");
    assert_eq!(read_json(scratch.path("site/market.json"))["agent_ids"], json!(["../x", "plain"]));
    for (index, name) in ["%2E.%2Fx", "plain"].into_iter().enumerate() {
        let path = scratch.path(&format!("site/agents/{name}.json"));
        assert_eq!(read_json(&path)["agents"], json!([agents[index]]));
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&std::fs::metadata(path).unwrap()),
            0o100600
        );
    }

    equipoise(["split", "examples/cournot.toml", "--out", &scratch.path("site")])
        .expect_refusal(&["not an agent of this game"]);
    equipoise(["solve", &scratch.path("site/market.json")]).expect_refusal(&["market file"]);
}

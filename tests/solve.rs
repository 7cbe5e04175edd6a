//! `equipoise solve`: what it prints, what it writes, and its options.

use std::fs::File;

use serde_json::{Value, json};

use crate::support::{
    Run, Scratch, assert_close, command, equipoise, read_json, repository, strategies,
};

const COURNOT: &str = "examples/cournot.toml";
const ANSWER: [f64; 4] = [25.0, 15.0, 5.0, 0.0];

fn solve(game: &str, options: &str) -> Run {
    equipoise(["solve", game].into_iter().chain(options.split_whitespace()))
}

fn rounds(result: &Value) -> u64 {
    result["rounds"].as_u64().unwrap()
}

#[test]
fn the_summary_reads_as_text() {
    let run = solve(COURNOT, "").expect_code(0);
    assert_eq!(run.stderr, "");
    let lines: Vec<String> = run
        .stdout
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    assert!(lines[0].starts_with("Converged after"), "{lines:?}");
    for line in ["average 11.25", "price -55", "multipliers 20", "hydro 25", "gas 5"] {
        assert!(lines.iter().any(|printed| printed == line), "no {line:?} in {lines:?}");
    }
}

#[test]
fn json_has_every_key_of_the_interface_and_the_agents_in_order() {
    let result = solve(COURNOT, "--json").expect_code(0).json();
    assert_eq!((&result["version"], &result["algorithm"]), (&json!(1), &json!("newton")));
    assert!(result["iterations"].as_u64().unwrap() <= rounds(&result));
    assert!(result["residual"].as_f64().unwrap() <= 1e-9);
    assert!(result["solve_seconds"].as_f64().unwrap() > 0.0);
    let ids: Vec<_> = result["agents"].as_array().unwrap().iter().map(|one| &one["id"]).collect();
    assert_eq!(ids, ["hydro", "coal", "gas", "oil"]);
}

#[test]
fn out_holds_the_result_the_schedule_and_the_report_with_ids_as_text() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(repository(COURNOT)).unwrap();
    let text = text.replace("hydro", "=1+1").replace("coal", "<script>").replace("gas", "a,b");
    let game = scratch.write("odd.toml", text);
    let out = scratch.path("new/out");
    let printed = equipoise(["solve", &game, "--json", "--out", &out]).expect_code(0).json();
    assert_eq!(read_json(scratch.path("new/out/result.json")), printed);

    let schedule = scratch.read("new/out/schedule.csv");
    let (ids, x): (Vec<_>, Vec<_>) =
        schedule.lines().filter_map(|row| row.rsplit_once(',')).unzip();
    assert_eq!(ids, ["id", "'=1+1", "<script>", "\"a,b\"", "oil"]);
    let x: Vec<f64> = x[1..].iter().map(|cell| cell.parse().unwrap()).collect();
    assert_eq!(x, strategies(&printed));

    let report = scratch.read("new/out/report.html");
    assert!(report.contains("odd.toml") && !report.contains("<script>"));
    assert_eq!(std::fs::read_dir(out).unwrap().count(), 3);
}

#[test]
fn an_output_directory_that_cannot_be_made_is_refused_before_the_run() {
    let scratch = Scratch::new();
    let out = scratch.write("file", "") + "/out";
    equipoise(["solve", COURNOT, "--out", &out]).expect_refusal(&[&out, "cannot create"]);
}

#[test]
fn a_game_comes_from_standard_input_and_options_from_the_environment() {
    let mut piped = command();
    piped.args(["solve", "-"]).stdin(File::open(repository(COURNOT)).unwrap());
    piped.env("EQUIPOISE_JSON", "1").env("EQUIPOISE_ALGORITHM", "forb");
    let result = Run::of(&mut piped).expect_code(0).json();
    assert_eq!(result["algorithm"], "forb");
    assert_close(&strategies(&result), &ANSWER, 1e-5);
}

#[test]
fn a_stopped_run_exits_with_4_and_prints_its_last_iterate() {
    for (limit, status) in [("--max-rounds 5", "round_limit"), ("--time-limit 0", "time_limit")] {
        let options = format!("--algorithm pfb {limit}");
        let result = solve(COURNOT, &format!("{options} --json")).expect_code(4).json();
        assert_eq!((result["status"].as_str(), strategies(&result).len()), (Some(status), 4));
        assert!(rounds(&result) <= 5);
        assert!(solve(COURNOT, &options).stdout.starts_with("Not converged"));
    }
}

#[test]
fn an_infeasible_game_names_its_rows() {
    let game = "tests/games/overbooked.toml";
    assert_eq!(solve(game, "--json").expect_code(3).json()["infeasible_rows"], json!([0, 1]));
    assert!(solve(game, "").stdout.contains("rows (counted from 0): 0, 1"));
}

#[test]
fn a_warm_start_on_the_same_game_takes_two_rounds_beyond_set_up() {
    let scratch = Scratch::new();
    let game = equipoise(["generate", "fleet", "--agents", "30"]).stdout;
    let game = scratch.write("game.json", game);
    let out = scratch.path("out");
    let cold = equipoise(["solve", &game, "--json", "--out", &out]).expect_code(0).json();
    for start in [out, scratch.path("out/result.json")] {
        let warm = equipoise(["solve", &game, "--json", "--warm-start", &start]).expect_code(0);
        assert!(rounds(&warm.json()) <= 3 && rounds(&cold) > 3, "{}", rounds(&warm.json()));
        assert_close(&strategies(&warm.json()), &strategies(&cold), 1e-5);
        equipoise(["solve", COURNOT, "--warm-start", &start])
            .expect_refusal(&["expected 1 number"]);
    }
}

#[test]
fn each_setting_by_hand_changes_the_run_and_not_the_answer() {
    let run = |options: &str| {
        let result = solve(COURNOT, &format!("--json --algorithm pfb {options}")).expect_code(0);
        assert_close(&strategies(&result.json()), &ANSWER, 1e-4);
        result.json()["history"].to_string()
    };
    let histories = [
        "",
        "--tolerance 1e-8",
        "--paper-steps",
        "--primal-step 0.05 --dual-step 0.5",
        "--primal-step 0.05 --dual-step 1",
        "--primal-step 0.02 --dual-step 1",
        "--cocoercivity 0.05",
        "--acceleration inertial",
        "--acceleration inertial --theta 0.01",
    ]
    .map(run);
    let distinct: std::collections::HashSet<_> = histories.iter().collect();
    assert_eq!(distinct.len(), histories.len());
}

#[test]
fn a_run_outside_its_guarantee_needs_force() {
    let spiral = "tests/games/spiral.toml";
    solve(spiral, "--algorithm pfb").expect_refusal(&["no guarantee", "would work", "--force"]);
    let forced = solve(spiral, "--algorithm pfb --force --max-rounds 200 --json").expect_code(4);
    assert!(forced.json()["notes"].to_string().contains("forced"));

    solve("tests/games/cubic.toml", "--algorithm cppp").expect_refusal(&["cppp", "would work"]);
    solve(COURNOT, "--algorithm pfb --primal-step 10").expect_refusal(&["--force"]);
    solve(COURNOT, "--algorithm cppp --acceleration relaxed --theta 3").expect_refusal(&["theta"]);
}

#[test]
fn bad_options_are_refused_by_name() {
    for (options, word) in [
        ("--algorithm nweton", "newton"),
        ("--tolerance -1", "tolerance"),
        ("--tolerance NaN", "tolerance"),
        ("--max-rounds 0", "round limit"),
        ("--time-limit soon", "--time-limit"),
        ("--processes 0", "--processes"),
        ("--dual-step -1", "dual step"),
        ("--warm-start missing.json", "missing.json"),
    ] {
        solve(COURNOT, options).expect_refusal(&[word]);
    }
}

#[test]
fn a_fault_in_a_game_is_shown_by_file_line_agent_and_key() {
    let scratch = Scratch::new();
    let market = "version = 1\ndimension = 2\nprice = { kind = 'affine', slope = 1 }";
    for (keys, words) in [
        ("quadratic = [1, -1]", ["quadratic", "not convex"]),
        ("quadratic = [[1, 2], [2, 1]]", ["quadratic", "not convex"]),
        ("power = { weight = 1, exponent = 0.5 }", ["power.exponent", "not convex"]),
        ("total_min = 3\nupper = 1", ["total_min", "empty"]),
        ("upper = [1, 2, 3]", ["upper", "needs 2"]),
        ("linear = [1, nan]", ["linear", "not a finite number"]),
        ("uper = 1", ["\"uper\"", "did you mean \"upper\""]),
    ] {
        let text = format!("{market}\n[[agents]]\nid = 'a'\n[[agents]]\nid = 'b'\n{keys}");
        let game = scratch.write("game.toml", text);
        let words = [&["game.toml: line 8: agent \"b\""][..], &words].concat();
        equipoise(["solve", &game, "--json"]).expect_refusal(&words);
        equipoise(["split", &game, "--out", &scratch.path("out")]).expect_refusal(&words);
    }
    solve("missing.json", "").expect_refusal(&["missing.json", "cannot read"]);
}

/// Waits through `/proc` until the process has its handlers.
#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_the_run_with_its_last_iterate() {
    use std::process::Stdio;

    use crate::network::cluster::{eventually, send_signal};

    let endless = "--json --algorithm itr --tolerance 0 --max-rounds 1000000000000 --time-limit 60";
    let mut command = command();
    let child = command.args(["solve", COURNOT]).args(endless.split(' '));
    let child = child.stdout(Stdio::piped()).spawn().unwrap();
    let catches_sigterm = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(mask.trim(), 16).unwrap() & 1 << 14 != 0
    };
    eventually("its handlers", || catches_sigterm().then_some(()));
    send_signal("INT", child.id());
    let result = Run::from(child.wait_with_output().unwrap()).expect_code(4).json();
    assert_eq!((result["status"].as_str(), strategies(&result).len()), (Some("interrupted"), 4));
}

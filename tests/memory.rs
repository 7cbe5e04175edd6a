//! Work that needs more memory than `ulimit` allows is refused, and work that fits is not.
#![cfg(target_os = "linux")]

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::network::cluster::Process;
use crate::support::{Run, Scratch, equipoise};

const MB: f64 = 1e6;

/// The binary in `scratch`, under a limit such as `-v`, and with the threads of a small machine.
fn limited(scratch: &Scratch, limit: &str, bytes: f64, line: &str) -> Command {
    let script = format!(r#"ulimit {limit} {:.0} && exec "$0" "$@""#, bytes / 1024.0);
    let mut command = Command::new("/bin/sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_equipoise")]).args(line.split(' '));
    command.env_clear().envs([("RAYON_NUM_THREADS", "2"), ("TOKIO_WORKER_THREADS", "2")]);
    command.current_dir(scratch.path("")).stdin(Stdio::null());
    command
}

fn write_game(scratch: &Scratch, slots: usize, agents: usize, agent: impl Fn(usize) -> Value) {
    let named = |index| {
        let mut agent = agent(index);
        agent["id"] = format!("a{index}").into();
        agent
    };
    let game = json!({
        "version": 1,
        "dimension": slots,
        "price": {"kind": "affine", "slope": 1, "offset": -1},
        "agents": (0..agents).map(named).collect::<Value>(),
    });
    scratch.write("game.json", game.to_string());
}

/// The bytes that a refusal says are needed, and available.
fn figures(message: &str) -> Option<[f64; 2]> {
    let words: Vec<_> = message.split_once("needs about ")?.1.split([' ', ',']).collect();
    let bytes = |at: usize| {
        let unit = if words[at + 1] == "GB" { 1e3 * MB } else { MB };
        words[at].parse::<f64>().unwrap() * unit
    };
    Some([bytes(0), bytes(4)])
}

#[test]
fn every_command_refuses_a_small_input_that_asks_for_too_much() {
    let scratch = Scratch::new();
    write_game(&scratch, 10_000, 20_000, |_| json!({}));
    let stays = (0..20_000).map(|van| format!("{van},2024-03-01T08:00Z,2024-03-01T09:00Z,5,11\n"));
    let header = "id,arrival,departure,energy_kwh,max_power_kw\n".to_owned();
    scratch.write("vans.csv", header + &stays.collect::<String>());
    for (limit, line) in [
        ("-v", "solve game.json"),
        ("-d", "solve game.json --json --out out"),
        ("-v", "solve game.json --processes 2"),
        ("-v", "agent game.json --coordinator 127.0.0.1:0 --connect-timeout 1ms --out out"),
        ("-v", "charge vans.csv --hours 2400"),
        ("-v", "generate fleet --agents 10000000"),
        ("-v", "study --agents 1000000"),
    ] {
        let run = Run::of(&mut limited(&scratch, limit, 1500.0 * MB, line));
        let [needed, available] = figures(&run.stderr).expect(&run.stderr);
        assert!(needed > 1500.0 * MB && (1300.0 * MB..1500.0 * MB).contains(&available), "{run:?}");
        run.expect_refusal(&["not enough memory", &format!("ulimit {limit}")]);
    }
}

#[test]
fn a_game_too_large_to_run_or_verify_can_still_be_split() {
    let scratch = Scratch::new();
    write_game(&scratch, 10_000, 2_000, |_| json!({}));
    let run = |line| Run::of(&mut limited(&scratch, "-v", 150.0 * MB, line));
    run("verify game.json result.json").expect_refusal(&["verifying 2000 agents", "needs about"]);
    run("split game.json --out site").expect_code(0);
}

/// The limit is raised by just what each refusal lacks. The run must then fit, and use most of it.
#[test]
fn the_estimate_suffices_and_is_near_the_peak() {
    type Shape = (usize, usize, &'static str, fn(usize) -> Value);
    let shapes: [Shape; 4] = [
        (4000, 500, "forb", |_| json!({})),
        (4000, 500, "cppp", |index| json!({"lower": 0, "upper": index + 1})),
        (4000, 300, "cppp", |_| json!({"running_min": -5, "running_max": 5})),
        (400, 5000, "newton", |_| json!({"lower": 0})),
    ];
    for (slots, agents, method, agent) in shapes {
        let scratch = Scratch::new();
        write_game(&scratch, slots, agents, agent);
        let line = format!("solve game.json --algorithm {method} --max-rounds 3 --json");
        let mut limit = 80.0 * MB;
        let mut refusals = 0;
        let peak = loop {
            let mut command = limited(&scratch, "-v", limit, &line);
            let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            // The result is larger than the pipe, so the process stays until it is read.
            let has_result = child.stdout.as_mut().unwrap().read(&mut [0]).unwrap() > 0;
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
            drop(child.stdout.take());
            let run = Run::from(child.wait_with_output().unwrap());
            if has_result {
                assert!(matches!(run.code, Some(0 | 4)), "{run:?}");
                let peak = status.split_once("VmPeak:").unwrap().1.split_whitespace().next();
                break 1024.0 * peak.unwrap().parse::<f64>().unwrap();
            }
            let [needed, available] = figures(&run.stderr).expect(&run.stderr);
            limit += needed - available + 2.0 * MB;
            refusals += 1;
        };
        assert!((1..=2).contains(&refusals), "{line}: {refusals} refusals");
        assert!(limit < 1.6 * peak, "{line}: it asked for {limit} bytes and took {peak}");
    }
}

#[test]
fn many_threads_leave_the_address_space_to_the_game() {
    let scratch = Scratch::new();
    write_game(&scratch, 2400, 3000, |_| json!({}));
    let line = "solve game.json --threads 32 --max-rounds 3";
    Run::of(&mut limited(&scratch, "-v", 500.0 * MB, line)).expect_code(4);
}

#[test]
fn a_coordinator_refuses_a_step_that_it_has_no_room_for() {
    let scratch = Scratch::new();
    write_game(&scratch, 2000, 1, |_| json!({}));
    equipoise(["split", &scratch.path("game.json"), "--out", &scratch.path("")]).expect_code(0);
    let line = "coordinator market.json --listen 127.0.0.1:0";
    let mut coordinator = Process::start(&mut limited(&scratch, "-v", 150.0 * MB, line));
    let line = format!("agent agents --out out --coordinator {}", coordinator.address());
    let _host = Process::start(&mut limited(&scratch, "-v", 1500.0 * MB, &line));
    coordinator.end().expect_refusal(&["a round of newton", "needs about"]);
}

#[test]
fn a_file_that_is_too_large_to_read_is_no_abort_either() {
    let scratch = Scratch::new();
    let agents = vec![r#"{"id":"a"}"#; 500_000].join(",");
    scratch.write("game.json", format!(r#"{{"agents":[{agents}]}}"#));
    let run = Run::of(&mut limited(&scratch, "-v", 100.0 * MB, "solve game.json"));
    run.expect_refusal(&["not enough memory"]);
}

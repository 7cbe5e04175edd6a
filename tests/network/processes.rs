//! `solve --processes`.

use equipoise::Scenario;

use super::cluster::Cluster;
use crate::support::{Run, Scratch, assert_close, equipoise, numbers, strategies};

fn solve(game: &str, options: &[&str]) -> Run {
    equipoise([&["solve", game, "--json"], options].concat())
}

#[test]
fn any_number_of_processes_gives_the_answer_of_one() {
    let cluster = Cluster::of_size(7);
    let game = cluster.scratch.path("game.json");
    let alone = solve(&game, &[]).expect_code(0).json();
    for processes in ["1", "3", "50"] {
        let run = solve(&game, &["--processes", processes]).expect_code(0);
        assert_eq!(run.stderr, "");
        let result = run.json();
        assert_eq!((&result["rounds"], &result["notes"]), (&alone["rounds"], &alone["notes"]));
        assert_close(&strategies(&result), &strategies(&alone), 1e-9);
    }
}

/// It has more slots than a full report takes, so `newton` serves only if the hosts show their structure.
#[test]
fn three_weeks_on_feeders_stay_with_newton_clear_and_masked() {
    let mut log =
        "id,arrival,departure,energy_kwh,max_power_kw,feeder,feeder_limit_kw\n".to_owned();
    for (day, car) in (1..=22).flat_map(|day| (0..4).map(move |car| (day, car))) {
        let (arrives, energy) = (16 + (day + 3 * car) % 7, 10 + day * car % 17);
        let stay = format!("2025-05-{day:02}T{arrives}:00,2025-05-{:02}T0{}:00", day + 1, 5 + car);
        log += &format!("{day}-{car},{stay},{energy},7,f{},8\n", car % 2);
    }
    let scratch = Scratch::new();
    let (log, game) = (scratch.write("log.csv", log), scratch.path("game.json"));
    let horizon = ["--start", "2025-05-01T12:00", "--hours", "528", "--limit", "12"];
    equipoise([&["charge", &log, "--write-game", &game], &horizon[..]].concat()).expect_code(0);
    let alone = solve(&game, &["--out", &scratch.path("alone")]).expect_code(0).json();
    equipoise(["verify", &game, &scratch.path("alone/result.json")]).expect_code(0);
    for options in [&["--processes", "3"][..], &["--processes", "3", "--masked"]] {
        let result = solve(&game, options).expect_code(0).json();
        assert_eq!((&result["algorithm"], &result["notes"]), (&"newton".into(), &alone["notes"]));
        assert!(result["rounds"].as_u64() <= Some(25), "{} rounds", result["rounds"]);
        assert_close(&strategies(&result), &strategies(&alone), 1e-6);
    }
}

/// Their ids alone are larger than a pipe's buffer, and than the join of any small market.
#[test]
fn a_hundred_thousand_agents_fit_through_the_pipes_and_the_join() {
    const AGENTS: usize = 100_000;
    let agent = |place| format!(r#"{{"id":"{place:040}","quadratic":1,"linear":-{}}}"#, place % 2);
    let agents: Vec<_> = (0..AGENTS).map(agent).collect();
    let market =
        r#""version":1,"dimension":1,"equilibrium":"wardrop","price":{"kind":"affine","slope":1}"#;
    let scratch = Scratch::new();
    let game =
        scratch.write("game.json", format!(r#"{{{market},"agents":[{}]}}"#, agents.join(",")));
    let x = strategies(&solve(&game, &["--processes", "3"]).expect_code(0).json());
    // Each takes its own wish, 0 or 1, less the price, which is their average: 1/4.
    assert_eq!(x.len(), AGENTS);
    x.chunks(2).for_each(|pair| assert_close(pair, &[-0.25, 0.75], 1e-7));
}

#[test]
fn a_warm_start_reaches_the_children() {
    let cluster = Cluster::of_size(7);
    let game = cluster.scratch.path("game.json");
    let earlier = cluster.scratch.path("earlier");
    let cold = solve(&game, &["--algorithm", "cppp", "--out", &earlier, "--tolerance", "1e-11"])
        .expect_code(0)
        .json();
    let warm = solve(&game, &["--algorithm", "cppp", "--processes", "2", "--warm-start", &earlier])
        .expect_code(0)
        .json();
    assert_eq!(warm["rounds"], 3);
    assert_close(&strategies(&warm), &strategies(&cold), 1e-8);
}

#[test]
fn a_stopped_run_prints_the_strategies_behind_its_average() {
    let cluster = Cluster::of_size(6);
    let limits = [("--max-rounds", "7", "round_limit"), ("--time-limit", "0.001", "time_limit")];
    for (option, limit, status) in limits {
        let options =
            ["--processes", "3", "--algorithm", "cppp", "--tolerance", "0", option, limit];
        let result = solve(&cluster.scratch.path("game.json"), &options).expect_code(4).json();
        assert_eq!(result["status"], status);
        assert_close(
            &super::cluster::mean(&strategies(&result), 6),
            &numbers(&result["average"]),
            1e-12,
        );
    }
}

#[test]
fn faults_and_infeasibility_come_back_from_the_children() {
    let scratch = Scratch::new();
    let game = |shared: &str, last: &str| {
        let market = "version = 1\ndimension = 1\nprice = { kind = 'affine', slope = 1 }";
        scratch.write(
            "game.toml",
            format!(
                "{market}\n{shared}\n[[agents]]\nid = 'a'\nlower = 1\n[[agents]]\nid = 'b'\n{last}"
            ),
        )
    };
    let two = ["--processes", "2"];
    solve(&game("", "upper = 1\ntotal_min = 2"), &two).expect_refusal(&[
        "game.toml",
        "\"b\"",
        "total_min",
    ]);
    let infeasible = solve(&game("shared.at_most = [1]", "lower = 1"), &two).expect_code(3);
    assert_eq!(infeasible.json()["status"], "infeasible");

    let path = scratch.path("power.json");
    equipoise::save_game(&path, &Scenario::Monotone.generate(4, 1, None).unwrap()).unwrap();
    solve(&path, &["--processes", "2", "--algorithm", "cppp"])
        .expect_refusal(&["cppp", "would work"]);
}

/// These find the children through `/proc`.
#[cfg(target_os = "linux")]
mod children {
    use std::os::unix::process::CommandExt;

    use super::super::cluster::{Cluster, Process, eventually, send_signal};
    use crate::support::{command, strategies};

    /// The state and the parent of a process.
    fn status(pid: u32) -> Option<(String, u32)> {
        let stat = std::fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
        let mut fields = stat.rsplit_once(") ")?.1.split(' ');
        Some((fields.next()?.into(), fields.next()?.parse().ok()?))
    }

    /// A run that never converges, in a process group of its own as a shell would start it.
    fn endless(cluster: &Cluster) -> (Process, Vec<u32>) {
        let options = "--json --processes 3 --algorithm cppp --tolerance 0 --max-rounds 100000000 --log-level info";
        let game = cluster.scratch.path("game.json");
        let mut parent = Process::start(
            command().args(["solve", &game]).args(options.split(' ')).process_group(0),
        );
        parent.logged("all agents are here");
        let pids = std::fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let children: Vec<_> =
            pids.filter(|&pid| status(pid).is_some_and(|(_, of)| of == parent.id())).collect();
        assert_eq!(children.len(), 3);
        (parent, children)
    }

    #[test]
    fn none_outlives_ctrl_c_or_sigterm_and_the_last_iterate_is_printed() {
        let cluster = Cluster::of_size(6);
        for signal in ["INT", "TERM"] {
            let (parent, children) = endless(&cluster);
            send_signal(signal, format!("-{}", parent.id()));
            let result = parent.end().expect_code(4).json();
            assert_eq!(
                (result["status"].as_str(), strategies(&result).len()),
                (Some("interrupted"), 6 * 24)
            );
            assert!(children.into_iter().all(|child| status(child).is_none()));
        }
    }

    #[test]
    fn none_outlives_the_death_of_another() {
        let (parent, children) = endless(&Cluster::of_size(6));
        send_signal("KILL", children[1]);
        let result = parent.end().expect_code(5).json();
        assert_eq!(result["status"], "agents_lost");
        assert!(result["notes"].to_string().contains("SIGKILL"), "{result}");
        assert!(children.into_iter().all(|child| status(child).is_none()));
    }

    #[test]
    fn none_outlives_a_parent_that_is_killed_outright() {
        let (parent, children) = endless(&Cluster::of_size(6));
        drop(parent);
        for child in children {
            // A container may have nobody to reap an orphan.
            eventually("a child to exit", || {
                status(child).is_none_or(|(state, _)| state == "Z").then_some(())
            });
        }
    }
}

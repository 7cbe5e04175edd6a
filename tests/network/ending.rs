//! The end of a run with real processes: its two steps, and the files that it must not spoil.

use std::path::Path;

use equipoise::Settings;
use serde_json::json;

use super::cluster::{Cluster, Process, eventually, expect_all_to_end, send_signal};
use super::tap::Tap;
use crate::support::{assert_close, equipoise, read_json};

const AGENTS: usize = 4;
const DROP_SOON: [&str; 3] = ["--drop-lost", "--join-timeout", "3s"];

impl Cluster {
    fn behind(&self, tap: &Tap, options: &[&str]) -> Process {
        let mut coordinator = self.coordinator(options);
        tap.lead_to(coordinator.address());
        coordinator
    }

    fn schedule(&self, agent: usize) -> String {
        self.scratch.path(&format!("out/{}.json", self.id(agent)))
    }

    /// The agents that have a schedule.
    fn holders(&self) -> Vec<usize> {
        let agents = 0..self.game.agents.len();
        agents.filter(|&agent| Path::new(&self.schedule(agent)).is_file()).collect()
    }

    fn drafts(&self) -> usize {
        let files = std::fs::read_dir(self.scratch.path("out")).unwrap().flatten();
        files.filter(|file| file.path().extension().is_some_and(|kind| kind == "pending")).count()
    }

    /// Kills the coordinator when one host has left with its share, and gives the other hosts.
    fn killed_in_the_commit(&self, tap: &Tap, options: &[&str]) -> Vec<(usize, Process)> {
        tap.ration("finish", 1);
        let coordinator = self.behind(tap, options);
        let mut hosts: Vec<_> = self.hosts(&tap.address, &[]).into_iter().enumerate().collect();
        tap.wait_until_holding(AGENTS - 1);
        let first = eventually("one schedule", || self.holders().pop());
        drop(coordinator);
        tap.cut();
        tap.release();
        hosts.remove(first).1.end().expect_code(0);
        assert_eq!((self.holders(), self.drafts()), (vec![first], AGENTS - 1));
        hosts
    }
}

fn processes(hosts: Vec<(usize, Process)>) -> Vec<Process> {
    hosts.into_iter().map(|(_, host)| host).collect()
}

#[test]
fn a_draft_is_no_schedule() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    tap.ration("prepared", AGENTS - 1);
    let coordinator = cluster.behind(&tap, &[]);
    let hosts = cluster.hosts(&tap.address, &[]);
    tap.wait_until_holding(1);
    assert_eq!((cluster.drafts(), cluster.holders()), (AGENTS, vec![]));
    tap.release();
    cluster.expect_equilibrium(coordinator, hosts);
    assert_eq!(cluster.drafts(), 0);
}

#[test]
fn a_restart_commits_what_was_decided_and_drops_nobody() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let checkpoint = cluster.scratch.path("run.checkpoint");
    let options = ["--checkpoint", &checkpoint];
    let mut hosts = cluster.killed_in_the_commit(&tap, &options);
    // One host has only its draft left.
    let (agent, _) = hosts.remove(0);
    let mut restarted = cluster.host(&[agent], &tap.address, &[]);
    restarted.logged("waiting for the coordinator");
    hosts.push((agent, restarted));

    let coordinator = cluster.behind(&tap, &[&options[..], &DROP_SOON].concat());
    assert_eq!(coordinator.end().expect_code(0).json()["lost_agents"], json!([]));
    expect_all_to_end(processes(hosts), 0);
    let expected = equipoise::solve(&cluster.game, &Settings::default()).unwrap();
    assert_close(&cluster.stored(&cluster.game), &expected.x, 1e-5);
    assert_eq!(cluster.drafts(), 0);
}

#[test]
fn a_host_that_left_unheard_confirms_its_schedule_when_it_is_started_again() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let checkpoint = cluster.scratch.path("run.checkpoint");
    let options = ["--checkpoint", &checkpoint];
    tap.ration("done", 0);
    let coordinator = cluster.behind(&tap, &options);
    let hosts = cluster.hosts(&tap.address, &[]);
    tap.wait_until_holding(AGENTS);
    drop(coordinator);
    tap.cut();
    tap.release();
    expect_all_to_end(hosts, 0);
    let reports = tap.messages("report").len();
    cluster.expect_equilibrium(cluster.behind(&tap, &options), cluster.hosts(&tap.address, &[]));
    assert_eq!(tap.messages("report").len(), reports);
    assert_eq!(std::fs::read_dir(cluster.scratch.path("out")).unwrap().count(), AGENTS);
    assert!(!Path::new(&checkpoint).exists());
}

#[test]
fn hosts_whose_confirmations_were_lost_wait_for_a_frozen_coordinator() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    tap.ration("done", 0);
    let coordinator = cluster.behind(&tap, &[]);
    let hosts = cluster.hosts(&tap.address, &["--keep-alive", "1500ms"]);
    tap.wait_until_holding(AGENTS);
    send_signal("STOP", coordinator.id());
    tap.cut();
    tap.release();
    // Longer than one call lasts.
    std::thread::sleep(std::time::Duration::from_secs(5));
    send_signal("CONT", coordinator.id());
    cluster.expect_equilibrium(coordinator, hosts);
}

#[test]
fn a_dropped_agent_cannot_take_the_whole_limit_at_the_next_start() {
    let cluster = Cluster::of_size(2);
    let tap = Tap::new();
    let checkpoint = cluster.scratch.path("run.checkpoint");
    let options = [&["--checkpoint", &checkpoint][..], &DROP_SOON].concat();
    for (agent, code) in [(0, 0), (1, 5), (0, 0)] {
        let coordinator = cluster.behind(&tap, &options);
        let host = cluster.host(&[agent], &tap.address, &[]);
        expect_all_to_end(vec![coordinator, host], code);
        assert_eq!(cluster.holders(), [0]);
    }
    cluster.expect_equilibrium(cluster.behind(&tap, &options), cluster.hosts(&tap.address, &[]));
    assert!(!Path::new(&checkpoint).exists());
}

#[test]
fn the_next_run_takes_in_an_agent_that_a_finished_one_dropped() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let options = ["--checkpoint", &cluster.scratch.path("run.checkpoint")];
    tap.ration("finish", AGENTS - 2);
    let timeouts = [&options[..], &DROP_SOON, &["--round-timeout", "3s"]].concat();
    let coordinator = cluster.behind(&tap, &timeouts);
    let hosts: Vec<_> =
        (1..AGENTS).map(|agent| cluster.host(&[agent], &tap.address, &[])).collect();
    let first = coordinator.end().expect_code(0).json();
    assert_eq!(first["lost_agents"], json!([cluster.id(0)]));
    assert_eq!(first["unconfirmed_agents"].as_array().unwrap().len(), 1);
    drop(hosts);
    tap.cut();
    tap.release();
    cluster.expect_equilibrium(cluster.behind(&tap, &options), cluster.hosts(&tap.address, &[]));
}

#[test]
fn an_earlier_decision_is_no_answer_to_a_host_with_other_data() {
    let mut cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let options = ["--checkpoint", &cluster.scratch.path("run.checkpoint"), "--join-timeout", "3s"];
    let changed = cluster.killed_in_the_commit(&tap, &options[..2])[0].0;
    cluster.game.agents[changed].linear = Some(0.01.into());
    equipoise_files::split_game(&cluster.game, Path::new(&cluster.scratch.path(""))).unwrap();
    let host = cluster.host(&[changed], &tap.address, &[]);
    let result = cluster.behind(&tap, &options).end().expect_code(5).json();
    assert_eq!(result["lost_agents"], json!([cluster.id(changed)]));
    host.end().expect_code(5);
}

#[test]
fn with_no_checkpoint_the_drafts_keep_a_restart_from_dropping_anyone() {
    let cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let hosts = cluster.killed_in_the_commit(&tap, &[]);
    let result = cluster.behind(&tap, &DROP_SOON).end().expect_code(5).json();
    assert!(result["notes"].to_string().contains("no agent can be dropped"), "{result}");
    expect_all_to_end(processes(hosts), 5);
    assert_eq!(cluster.holders().len(), 1);

    cluster.expect_equilibrium(cluster.behind(&tap, &[]), cluster.hosts(&tap.address, &[]));
    assert_eq!(cluster.drafts(), 0);
}

#[test]
fn a_draft_is_not_committed_for_an_agent_whose_data_have_changed() {
    let mut cluster = Cluster::of_size(AGENTS);
    let tap = Tap::new();
    let options = ["--checkpoint", &cluster.scratch.path("run.checkpoint")];
    let changed = cluster.killed_in_the_commit(&tap, &options)[0].0;
    cluster.game.agents[changed].linear = Some(0.01.into());
    equipoise_files::split_game(&cluster.game, Path::new(&cluster.scratch.path(""))).unwrap();
    cluster.expect_equilibrium(cluster.behind(&tap, &options), cluster.hosts(&tap.address, &[]));
}

#[test]
fn a_run_resumed_at_its_round_limit_leaves_the_schedules_alone() {
    let cluster = Cluster::of_size(AGENTS);
    let checkpoint = cluster.scratch.path("run.checkpoint");
    let run = |rounds: &str| {
        let options = ["--algorithm", "cppp", "--checkpoint", &checkpoint, "--max-rounds", rounds];
        let mut coordinator = cluster.coordinator(&options);
        expect_all_to_end(cluster.spread(2, &coordinator.address()), 4);
        let result = coordinator.end().expect_code(4).json();
        assert_eq!([&result["status"], &result["algorithm"]], ["round_limit", "cppp"]);
        (cluster.stored(&cluster.game), result)
    };
    let (good, first) = run("30");
    assert_eq!(read_json(cluster.schedule(0))["status"], "round_limit");
    let (stored, again) = run("30");
    assert_eq!((&stored, &again["average"]), (&good, &first["average"]));
    assert!(again["notes"].to_string().contains("raise --max-rounds"), "{again}");
    // These end in the survey, in the method's set-up, and in its first step from nothing.
    for rounds in ["31", "32", "33"] {
        let (stored, result) = run(rounds);
        assert_eq!((&stored, &result["average"]), (&good, &first["average"]), "at {rounds}");
    }
    assert_ne!(run("70").0, good);
}

#[test]
fn an_agent_named_result_shares_a_directory_with_the_coordinator() {
    let mut game = Cluster::of_size(2).game;
    game.agents[0].id = "result".into();
    let cluster = Cluster::new(game);
    let out = cluster.scratch.path("out");
    let mut coordinator = cluster.coordinator(&["--out", &out]);
    expect_all_to_end(cluster.hosts(&coordinator.address(), &[]), 0);
    coordinator.end().expect_code(0);
    assert_eq!(read_json(cluster.scratch.path("out/result.json"))["status"], "converged");
    equipoise(["verify", &cluster.scratch.path("game.json"), &out]).expect_code(0);
}

#[test]
fn a_place_that_cannot_take_the_result_is_refused_before_the_run() {
    let cluster = Cluster::of_size(2);
    let nobody = Tap::new();
    let result = cluster.scratch.path("out/result.json");
    for taken in [&cluster.schedule(1), &result] {
        std::fs::create_dir_all(taken).unwrap();
    }
    cluster.host(&[1], &nobody.address, &[]).end().expect_refusal(&[&cluster.schedule(1)]);
    cluster.coordinator(&["--out", &cluster.scratch.path("out")]).end().expect_refusal(&[&result]);
    if cfg!(target_os = "linux") {
        // Not even root can create a file there.
        cluster.coordinator(&["--out", "/proc"]).end().expect_refusal(&["/proc", "cannot write"]);
    }
    let agents = cluster.scratch.path("agents");
    equipoise(["agent", &agents, "--coordinator", &nobody.address, "--out", &agents])
        .expect_refusal(&["the agents' own files"]);
}

#[test]
fn a_host_that_cannot_store_its_draft_keeps_everyone_from_committing() {
    let cluster = Cluster::of_size(2);
    let tap = Tap::new();
    tap.ration("prepare", 0);
    let coordinator = cluster.behind(&tap, &["--round-timeout", "3s"]);
    let out = cluster.scratch.path("other");
    let file = cluster.scratch.path(&format!("agents/{}.json", cluster.id(1)));
    let line = ["agent", &file, "--coordinator", &tap.address, "--out", &out];
    let failing = Process::start(crate::support::command().args(line));
    let sound = cluster.host(&[0], &tap.address, &[]);
    tap.wait_until_holding(2);
    std::fs::remove_dir(&out).unwrap();
    std::fs::write(&out, "").unwrap();
    tap.release();
    assert!(failing.end().expect_code(5).stderr.contains("cannot write"));
    assert_eq!(coordinator.end().expect_code(5).json()["lost_agents"], json!([cluster.id(1)]));
    sound.end().expect_code(5);
    assert_eq!((cluster.drafts(), cluster.holders()), (0, vec![]));
}

//! Processes that die, freeze and are stopped in the middle of a run, under each kind of method
//! and under masks.

use std::path::Path;

use equipoise::Scenario;
use serde_json::{Value, json};

use super::cluster::{Cluster, Process, eventually, expect_all_to_end, mean, send_signal};
use super::tap::Tap;
use crate::support::{assert_close, numbers, repository};

const AGENTS: usize = 4;
/// Far longer than a round on a busy machine, and short enough to wait for.
const DEADLINE: &str = "2s";

/// A run that goes through a tap, which holds it after a few rounds.
struct Trial {
    algorithm: &'static str,
    is_masked: bool,
    held_after: usize,
    cluster: Cluster,
    tap: Tap,
}

fn under_each_method(test: impl Fn(&Trial) + Sync) {
    std::thread::scope(|scope| {
        for (algorithm, is_masked, held_after) in
            [("newton", false, 2), ("cppp", false, 12), ("newton", true, 2)]
        {
            let cluster = Cluster::of_size(AGENTS);
            let tap = Tap::new();
            let test = &test;
            scope.spawn(move || test(&Trial { algorithm, is_masked, held_after, cluster, tap }));
        }
    });
}

impl Trial {
    fn coordinator(&self, options: &[&str]) -> Process {
        let mut options = [&["--algorithm", self.algorithm], options].concat();
        options.extend(self.is_masked.then_some("--masked"));
        let mut coordinator = self.cluster.coordinator(&options);
        self.tap.lead_to(coordinator.address());
        coordinator
    }

    fn host(&self, agent: usize) -> Process {
        self.cluster.host(&[agent], &self.tap.address, &[])
    }

    fn hosts(&self) -> Vec<Process> {
        self.cluster.hosts(&self.tap.address, &[])
    }

    fn midway(&self, options: &[&str]) -> (Process, Vec<Process>) {
        self.tap.hold_after(self.held_after);
        let run = (self.coordinator(options), self.hosts());
        self.tap.wait_until_holding(AGENTS);
        run
    }

    fn finish(&self, coordinator: Process, hosts: Vec<Process>) -> Value {
        self.tap.release();
        let result = self.cluster.expect_equilibrium(coordinator, hosts);
        assert_eq!(result["algorithm"], self.algorithm);
        result
    }

    fn checkpoint(&self) -> String {
        self.cluster.scratch.path("run.checkpoint")
    }

    fn has_stored(&self, agent: usize) -> bool {
        let name = format!("out/{}.json", self.cluster.id(agent));
        Path::new(&self.cluster.scratch.path(&name)).is_file()
    }
}

#[test]
fn agents_may_start_before_the_coordinator() {
    under_each_method(|trial| {
        let mut hosts = trial.hosts();
        hosts.iter_mut().for_each(|host| drop(host.logged("waiting for the coordinator")));
        trial.finish(trial.coordinator(&[]), hosts);
    });
}

#[test]
fn cut_connections_cost_no_round_and_change_no_bit() {
    under_each_method(|trial| {
        let (coordinator, mut hosts) = trial.midway(&[]);
        trial.tap.cut();
        hosts.iter_mut().for_each(|host| drop(host.logged("lost the coordinator")));
        let cut = trial.finish(coordinator, hosts);
        let calm = trial.finish(trial.coordinator(&[]), trial.hosts());
        assert_eq!((&cut["rounds"], &cut["history"]), (&calm["rounds"], &calm["history"]));
    });
}

#[test]
fn a_killed_agent_rejoins_with_no_state() {
    under_each_method(|trial| {
        let (mut coordinator, mut hosts) = trial.midway(&[]);
        drop(hosts.remove(1));
        hosts.push(trial.host(1));
        coordinator.logged("came back without state");
        let result = trial.finish(coordinator, hosts);
        assert!(result["notes"].to_string().contains("1 of the rounds could not be completed"));
    });
}

#[test]
fn so_does_one_that_is_killed_between_its_last_report_and_storing_it() {
    under_each_method(|trial| {
        trial.tap.ration("prepare", 0);
        let mut coordinator = trial.coordinator(&[]);
        let mut hosts = trial.hosts();
        trial.tap.wait_until_holding(AGENTS);
        drop(hosts.remove(1));
        trial.tap.cut();
        hosts.push(trial.host(1));
        coordinator.logged("another final round");
        trial.finish(coordinator, hosts);
    });
}

/// As after a power cut, the old connection still looks open when the new process arrives.
#[test]
fn keep_alives_unseat_a_frozen_agent_for_its_successor() {
    under_each_method(|trial| {
        let (mut coordinator, mut hosts) = trial.midway(&["--keep-alive", DEADLINE]);
        let frozen = hosts.remove(1);
        send_signal("STOP", frozen.id());
        trial.tap.release();
        hosts.push(trial.host(1));
        coordinator.logged("came back without state");
        trial.finish(coordinator, hosts);
    });
}

#[test]
fn a_frozen_coordinator_blames_no_host() {
    under_each_method(|trial| {
        let (coordinator, hosts) = trial.midway(&["--round-timeout", DEADLINE, "--drop-lost"]);
        send_signal("STOP", coordinator.id());
        trial.tap.release();
        std::thread::sleep(std::time::Duration::from_secs(3));
        send_signal("CONT", coordinator.id());
        assert_eq!(trial.finish(coordinator, hosts)["lost_agents"], json!([]));
    });
}

#[test]
fn a_killed_coordinator_resumes_from_its_checkpoint() {
    under_each_method(|trial| {
        let checkpoint = trial.checkpoint();
        let options = ["--checkpoint", &checkpoint, "--checkpoint-interval", "0"];
        let (coordinator, hosts) = trial.midway(&options);
        let saved = format!("\"rounds\":{},", trial.held_after);
        eventually("the checkpoint", || {
            trial.cluster.scratch.read("run.checkpoint").contains(&saved).then_some(())
        });
        drop(coordinator);
        trial.tap.cut();

        let mut coordinator = trial.coordinator(&options);
        assert!(coordinator.logged("resuming").contains(&format!("rounds={}", trial.held_after)));
        trial.finish(coordinator, hosts);
        assert!(!Path::new(&checkpoint).exists());
        if trial.algorithm == "cppp" {
            let multipliers = |operation: &str| {
                let signals = trial.tap.messages("signal");
                let last = signals.iter().rfind(|signal| signal.field(2) == operation.as_bytes());
                last.unwrap().numbers(4)
            };
            assert!(multipliers("start").iter().any(|&value| value > 0.0), "it began afresh");
        }
    });
}

#[test]
fn an_agent_that_stays_away_ends_the_run_by_name() {
    under_each_method(|trial| {
        let (coordinator, mut hosts) = trial.midway(&["--round-timeout", DEADLINE]);
        drop(hosts.remove(1));
        trial.tap.release();
        let result = coordinator.end().expect_code(5).json();
        assert_eq!(result["status"], "agents_lost");
        assert_eq!(result["lost_agents"], json!([trial.cluster.id(1)]));
        expect_all_to_end(hosts, 5);
        assert!(!(0..AGENTS).any(|agent| trial.has_stored(agent)));
    });
}

#[test]
fn with_drop_lost_the_rest_solve_the_game_without_it() {
    under_each_method(|trial| {
        let (coordinator, mut hosts) = trial.midway(&["--round-timeout", DEADLINE, "--drop-lost"]);
        drop(hosts.remove(1));
        trial.tap.release();
        let mut rest = trial.cluster.game.clone();
        let lost = rest.agents.remove(1).id;
        let result = trial.cluster.expect_equilibrium_of(&rest, coordinator, hosts);
        assert_eq!(result["lost_agents"], json!([lost]));
        assert!(result["notes"].to_string().contains("this is the game without"), "{result}");
    });
}

#[test]
fn nobody_waits_past_a_deadline_for_the_other_side() {
    let cluster = Cluster::of_size(2);
    let result = cluster.coordinator(&["--join-timeout", "100ms"]).end().expect_code(5).json();
    assert_eq!(result["lost_agents"], json!([cluster.id(0), cluster.id(1)]));
    let nobody = Tap::new();
    let run = cluster.host(&[0], &nobody.address, &["--connect-timeout", "100ms"]).end();
    assert!(run.expect_code(5).stderr.contains("gave up on the coordinator"));
}

#[test]
fn sigterm_ends_the_run_on_a_whole_round_from_which_it_can_resume() {
    under_each_method(|trial| {
        let checkpoint = trial.checkpoint();
        let options = ["--checkpoint", &checkpoint, "--stop-timeout", "60s"];
        let (mut coordinator, hosts) = trial.midway(&options);
        send_signal("TERM", coordinator.id());
        coordinator.logged("stopping");
        trial.tap.release();
        let result = coordinator.end().expect_code(4).json();
        assert_eq!(result["status"], "interrupted");
        assert_eq!(result["rounds"], trial.held_after + 1);
        expect_all_to_end(hosts, 4);
        let stored = trial.cluster.stored(&trial.cluster.game);
        assert_close(&mean(&stored, AGENTS), &numbers(&result["average"]), 1e-12);

        let resumed = trial.finish(trial.coordinator(&options), trial.hosts());
        assert!(numbers(&resumed["history"]).starts_with(&numbers(&result["history"])));
    });
}

#[test]
fn an_agent_stopped_by_sigterm_stores_nothing_and_may_return() {
    under_each_method(|trial| {
        let (coordinator, mut hosts) = trial.midway(&[]);
        let stopped = hosts.remove(1);
        send_signal("TERM", stopped.id());
        stopped.end().expect_code(4);
        assert!(!trial.has_stored(1));
        hosts.push(trial.host(1));
        trial.finish(coordinator, hosts);
    });
}

#[test]
fn a_damaged_or_foreign_checkpoint_is_refused_by_name_and_left_alone() {
    let checkpoint_of = |cluster: &Cluster| {
        let options = ["--checkpoint", &cluster.scratch.path("saved"), "--join-timeout", "1ms"];
        cluster.coordinator(&options).end().expect_code(5);
        cluster.scratch.read("saved")
    };
    let cluster = Cluster::of_size(2);
    let sound = checkpoint_of(&cluster);
    let mut renamed = cluster.game.clone();
    renamed.agents[0].id = "other".into();
    let foreign = Scenario::Heterogeneous.generate(2, 1, Some(0.5)).unwrap();
    let cases = [
        (String::new(), "damaged"),
        (sound[..sound.len() - 20].to_owned(), "checksum"),
        (sound.replace("\"rounds\":0", "\"rounds\":9"), "checksum"),
        (sound.replace("\"version\":2", "\"version\":3"), "version 3"),
        (cluster.scratch.read("market.json"), "no checkpoint at all"),
        (checkpoint_of(&Cluster::new(foreign)), "another market"),
        (checkpoint_of(&Cluster::new(renamed)), "other agents"),
    ];
    for (text, cause) in cases {
        let path = cluster.scratch.write("suspect", &text);
        cluster.coordinator(&["--checkpoint", &path]).end().expect_refusal(&[&path, cause]);
        assert_eq!(cluster.scratch.read("suspect"), text);
    }
}

/// The file is from the first release, four rounds into the demo.
#[test]
fn a_checkpoint_of_version_1_stays_readable() {
    let released = |name: &str| repository(&format!("tests/released/v0_1/files/{name}"));
    let cluster = Cluster::new(equipoise::read_game(released("demo.toml")).unwrap());
    let text = std::fs::read_to_string(released("demo.checkpoint")).unwrap();
    let checkpoint = cluster.scratch.write("saved", &text);
    let mut coordinator = cluster.coordinator(&["--checkpoint", &checkpoint]);
    assert!(coordinator.logged("resuming").contains("rounds=4"));
    let hosts = cluster.spread(1, &coordinator.address());
    let result = cluster.expect_equilibrium(coordinator, hosts);
    let body: Value = serde_json::from_str(text.lines().nth(1).unwrap()).unwrap();
    assert!(numbers(&result["history"]).starts_with(&numbers(&body["state"]["method"]["history"])));
}

//! Starts the processes of a run, and ends any that a failed test leaves behind.

use std::fs::File;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use equipoise::{Game, Scenario, Settings};
use serde_json::Value;

use crate::support::{Run, Scratch, assert_close, command, equipoise, numbers, read_json};

/// Only a test that has failed waits this long.
const PATIENCE: Duration = Duration::from_secs(90);

#[track_caller]
pub(crate) fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub(crate) fn send_signal(name: &str, target: impl ToString) {
    let kill = ["-c", r#"kill -s "$0" -- "$1""#, name, &target.to_string()];
    assert!(Command::new("sh").args(kill).status().unwrap().success());
}

pub(crate) struct Process {
    child: Child,
    output: Scratch,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Self {
        let output = Scratch::new();
        let file = |name| File::create(output.path(name)).unwrap();
        Self { child: command.stdout(file("out")).stderr(file("err")).spawn().unwrap(), output }
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    /// Waits for a whole line of the log that holds `words`.
    #[track_caller]
    pub(crate) fn logged(&mut self, words: &str) -> String {
        eventually(words, || {
            let ended = self.child.try_wait().unwrap().is_some();
            let log = self.output.read("err");
            let line =
                log.split_inclusive('\n').find(|line| line.contains(words) && line.ends_with('\n'));
            assert!(line.is_some() || !ended, "it ended without {words:?}: {log}");
            line.map(String::from)
        })
    }

    /// The loopback address in the line of the log that holds `words`.
    pub(super) fn address_for(&mut self, words: &str) -> String {
        let line = self.logged(words);
        let port =
            line.split_once("127.0.0.1:").unwrap().1.chars().take_while(char::is_ascii_digit);
        format!("127.0.0.1:{}", port.collect::<String>())
    }

    pub(crate) fn address(&mut self) -> String {
        self.address_for("listening")
    }

    #[track_caller]
    pub(crate) fn end(mut self) -> Run {
        let status = eventually("a process to end", || self.child.try_wait().unwrap());
        Run {
            code: status.code(),
            stdout: self.output.read("out"),
            stderr: self.output.read("err"),
        }
    }
}

/// Dropping a process is a SIGKILL.
impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[track_caller]
pub(super) fn expect_all_to_end(processes: Vec<Process>, code: i32) {
    for process in processes {
        process.end().expect_code(code);
    }
}

#[track_caller]
pub(super) fn expect_turned_away(process: Process, words: &str) {
    let run = process.end().expect_code(5);
    assert!(run.stderr.contains(words), "no {words:?} in: {}", run.stderr);
}

/// A game that has been split.
pub(super) struct Cluster {
    pub(super) game: Game,
    pub(super) scratch: Scratch,
}

impl Cluster {
    /// The heterogeneous scenario, under a cap that binds.
    pub(super) fn of_size(agents: usize) -> Self {
        Self::new(Scenario::Heterogeneous.generate(agents, 1, Some(0.15)).unwrap())
    }

    pub(super) fn new(game: Game) -> Self {
        let scratch = Scratch::new();
        equipoise::save_game(scratch.path("game.json"), &game).unwrap();
        equipoise(["split", &scratch.path("game.json"), "--out", &scratch.path("")]).expect_code(0);
        Self { game, scratch }
    }

    pub(super) fn id(&self, agent: usize) -> &str {
        &self.game.agents[agent].id
    }

    pub(super) fn coordinator(&self, options: &[&str]) -> Process {
        let market = self.scratch.path("market.json");
        Process::start(
            command()
                .args(["coordinator", &market, "--listen", "127.0.0.1:0", "--json"])
                .args(options),
        )
    }

    pub(super) fn relay(&self, coordinator: &str, options: &[&str]) -> Process {
        let place = ["--listen", "127.0.0.1:0", "--coordinator", coordinator];
        Process::start(command().arg("relay").args(place).args(options))
    }

    pub(super) fn host(&self, agents: &[usize], address: &str, options: &[&str]) -> Process {
        let files = agents
            .iter()
            .map(|&agent| self.scratch.path(&format!("agents/{}.json", self.id(agent))));
        let place = ["--coordinator", address, "--out", &self.scratch.path("out")];
        Process::start(command().arg("agent").args(files).args(place).args(options))
    }

    /// One process for each agent.
    pub(super) fn hosts(&self, address: &str, options: &[&str]) -> Vec<Process> {
        (0..self.game.agents.len()).map(|agent| self.host(&[agent], address, options)).collect()
    }

    /// This many processes, with agent `i` on number `i % hosts`.
    pub(super) fn spread(&self, hosts: usize, address: &str) -> Vec<Process> {
        let share = |host| (host..self.game.agents.len()).step_by(hosts).collect::<Vec<_>>();
        (0..hosts).map(|host| self.host(&share(host), address, &[])).collect()
    }

    /// What the agents of `game` wrote, one after another.
    pub(super) fn stored(&self, game: &Game) -> Vec<f64> {
        let read = |id: &String| {
            let file = read_json(self.scratch.path(&format!("out/{id}.json")));
            assert_eq!(&file["id"], id);
            numbers(&file["x"])
        };
        game.agents.iter().flat_map(|agent| read(&agent.id)).collect()
    }

    /// Expects every process to succeed, and the equilibrium of `game` in the agents' files.
    #[track_caller]
    pub(super) fn expect_equilibrium_of(
        &self,
        game: &Game,
        coordinator: Process,
        hosts: Vec<Process>,
    ) -> Value {
        let result = coordinator.end().expect_code(0).json();
        expect_all_to_end(hosts, 0);
        assert_eq!(result["status"], "converged");
        assert_eq!(result["unconfirmed_agents"], serde_json::json!([]));
        assert!(result.get("agents").is_none());
        let x = self.stored(game);
        assert_close(&x, &equipoise::solve(game, &Settings::default()).unwrap().x, 1e-5);
        result
    }

    #[track_caller]
    pub(super) fn expect_equilibrium(&self, coordinator: Process, hosts: Vec<Process>) -> Value {
        self.expect_equilibrium_of(&self.game, coordinator, hosts)
    }
}

/// The average of strategies that stand one after another.
pub(super) fn mean(x: &[f64], agents: usize) -> Vec<f64> {
    let slots = x.len() / agents;
    (0..slots).map(|slot| x[slot..].iter().step_by(slots).sum::<f64>() / agents as f64).collect()
}

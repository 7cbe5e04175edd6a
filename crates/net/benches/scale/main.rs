//! The cost of the network: `cargo bench --features bench --bench scale [-- TABLE...]`.
//!
//! The tables are `rounds`, `masks`, `relays` and `delay`. Everything runs on loopback with mutual
//! TLS. This program starts itself again as the coordinator and as each relay and host, so that each has its own process and its own memory.

mod delay;
mod echo;
mod meter;
mod plan;
mod roles;
mod timing;

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use equipoise_core::Algorithm;

use self::plan::{Failure, Plan};
use self::timing::{RoundClock, Timing, median};

const REPEATS: usize = 5;
const ROUND_TRIP: Duration = Duration::from_millis(50);

fn run(plan: &Plan, delay: Option<Duration>) -> Result<Timing, Failure> {
    let start = |role: &[&str]| -> Result<Process, Failure> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(role).arg(serde_json::to_string(plan)?).stdout(Stdio::piped());
        Ok(Process(command.spawn()?))
    };
    let mut coordinator = start(&["coordinator"])?;
    let mut lines = BufReader::new(coordinator.0.stdout.take().ok_or("no pipe")?).lines();
    let mut next = || lines.next().unwrap_or(Err(std::io::Error::other("the coordinator failed")));
    let mut address = next()?;
    let runtime = tokio::runtime::Runtime::new()?;
    if let Some(delay) = delay {
        address = runtime.block_on(delay::proxy(address, delay / 2))?;
    }
    let mut others = Vec::new();
    let mut addresses = Vec::new();
    for _ in 0..plan.relays {
        let mut relay = start(&["relay", &address])?;
        let mut lines = BufReader::new(relay.0.stdout.take().ok_or("no pipe")?).lines();
        addresses.push(lines.next().ok_or("a relay failed")??);
        others.push(relay);
    }
    addresses.extend(addresses.is_empty().then_some(address));
    for (process, address) in (0..plan.processes).zip(addresses.iter().cycle()) {
        others.push(start(&["hosts", address, &process.to_string()])?);
    }
    Ok(serde_json::from_str(&next()?)?)
}

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The same rounds in one process on every core: the agents' work and the method's, and no network.
fn local_round(plan: &Plan) -> Result<f64, Failure> {
    let mut clock = RoundClock::default();
    equipoise_core::solve_watched(&plan.game(plan.agents), &plan.settings(), |progress| {
        clock.watch(progress)
    })?;
    Ok(clock.median_round())
}

fn time_a_round(credentials: &Path) -> Result<(), Failure> {
    println!(
        "| Agents | Connections | Method | Round | Local work | Bare echo | Round / echo | Coordinator's memory |"
    );
    println!("| ---: | ---: | --- | ---: | ---: | ---: | ---: | ---: |");
    for (agents, connections, algorithm, rounds) in [
        (1_000, 1_000, Algorithm::Cppp, 60),
        (1_000, 1_000, Algorithm::Newton, 20),
        (10, 10, Algorithm::Cppp, 2_000),
        (100_000, 10, Algorithm::Cppp, 60),
    ] {
        let plan =
            Plan { algorithm, rounds: Some(rounds), ..Plan::new(agents, connections, credentials) };
        plan.issue_credentials()?;
        let mut ours = vec![];
        let mut bare = vec![];
        let mut local = vec![];
        let mut memory = None;
        // In turns, so that a change in the machine's load meets all three alike.
        for _ in 0..REPEATS {
            let timing = run(&plan, None)?;
            assert_eq!(timing.rounds, rounds, "the run ended as {}", timing.status);
            ours.push(timing.median_round);
            memory = timing.peak_megabytes.map(|peak| peak.max(memory.unwrap_or(0.0)));
            bare.push(run(&Plan { echo: true, ..plan.clone() }, None)?.median_round);
            local.push(local_round(&plan)?);
        }
        let [ours, bare, local] = [ours, bare, local].map(|times| 1e3 * median(times));
        let memory = memory.map_or("unknown".into(), |peak| format!("{peak:.0} MB"));
        let ratio = ours / bare;
        println!(
            "| {agents} | {connections} | `{algorithm}` | {ours:.3} ms | {local:.3} ms | {bare:.3} ms | {ratio:.2} | {memory} |"
        );
    }
    Ok(())
}

fn compare_masks(credentials: &Path) -> Result<(), Failure> {
    println!(
        "| Method | Clear round | Masked round | Ratio | Rounds | Clear bytes | Masked bytes | Ratio |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    let plan = Plan::new(1_000, 1_000, credentials);
    plan.issue_credentials()?;
    for (algorithm, rounds) in [(Algorithm::Cppp, 60), (Algorithm::Newton, 20)] {
        let run = |masked, rounds| run(&Plan { algorithm, masked, rounds, ..plan.clone() }, None);
        let mut times = [vec![], vec![]];
        for _ in 0..REPEATS {
            for (times, masked) in times.iter_mut().zip([false, true]) {
                times.push(1e3 * run(masked, Some(rounds))?.median_round);
            }
        }
        let [clear, masked] = times.map(median);
        let whole = [run(false, None)?, run(true, None)?];
        let [few, many] = whole.each_ref().map(|run| 1e-6 * run.bytes.unwrap_or(f64::NAN));
        println!(
            "| `{algorithm}` | {clear:.1} ms | {masked:.1} ms | {:.2} | {} and {} | {few:.1} MB | {many:.1} MB | {:.2} |",
            masked / clear,
            whole[0].rounds,
            whole[1].rounds,
            many / few,
        );
    }
    Ok(())
}

fn compare_relays(credentials: &Path) -> Result<(), Failure> {
    println!(
        "| Masks | Relays | Set-up | Round | Coordinator's CPU time | Its bytes | Its memory |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    let plan = Plan {
        algorithm: Algorithm::Newton,
        rounds: Some(20),
        // With 500 hosts on each thread, a ping waits behind the checks of 500 rosters.
        keep_alive: Duration::from_secs(180),
        ..Plan::new(5_000, 5_000, credentials)
    };
    plan.issue_credentials()?;
    for (masked, relays) in [(false, 0), (false, 10), (true, 0), (true, 10)] {
        let timing = run(&Plan { masked, relays, ..plan.clone() }, None)?;
        let known = |figure: Option<f64>| figure.unwrap_or(f64::NAN);
        println!(
            "| {} | {relays} | {:.1} s | {:.0} ms | {:.1} ms | {:.1} kB | {:.0} MB |",
            if masked { "yes" } else { "no" },
            timing.set_up,
            1e3 * timing.median_round,
            1e3 * known(timing.processor_a_round),
            1e-3 * known(timing.bytes_a_round),
            known(timing.peak_megabytes),
        );
    }
    Ok(())
}

fn time_to_equilibrium(credentials: &Path) -> Result<(), Failure> {
    println!("| Game | Agents | Method | Status | Residual | Rounds | Time |");
    println!("| --- | ---: | --- | --- | ---: | ---: | ---: |");
    for (name, agents) in [("heterogeneous", 100_000), ("fleet", 2_000)] {
        let plan = Plan { fleet: name == "fleet", ..Plan::new(agents, 10, credentials) };
        plan.issue_credentials()?;
        for algorithm in [Algorithm::Newton, Algorithm::Cppp] {
            let Timing { status, residual, rounds, seconds, .. } =
                run(&Plan { algorithm, ..plan.clone() }, Some(ROUND_TRIP))?;
            println!(
                "| `{name}` | {agents} | `{algorithm}` | `{status}` | {residual:.0e} | {rounds} | {seconds:.2} s |"
            );
        }
    }
    Ok(())
}

fn main() -> Result<(), Failure> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let arguments: Vec<_> = arguments.iter().map(String::as_str).collect();
    match arguments[..] {
        ["coordinator", plan] => roles::coordinator(serde_json::from_str(plan)?),
        ["relay", address, plan] => roles::relay(serde_json::from_str(plan)?, address),
        ["hosts", address, process, plan] => {
            roles::hosts(serde_json::from_str(plan)?, address, process.parse()?)
        }
        // `cargo test --all-targets` runs benchmarks too, without this flag.
        _ if !arguments.contains(&"--bench") => Ok(()),
        _ => {
            let credentials = tempfile::tempdir()?;
            type Table = fn(&Path) -> Result<(), Failure>;
            let tables: [(_, Table); 4] = [
                ("rounds", time_a_round),
                ("masks", compare_masks),
                ("relays", compare_relays),
                ("delay", time_to_equilibrium),
            ];
            let takes_all = !tables.iter().any(|(name, _)| arguments.contains(name));
            for (_, table) in
                tables.iter().filter(|(name, _)| takes_all || arguments.contains(name))
            {
                table(credentials.path())?;
            }
            Ok(())
        }
    }
}

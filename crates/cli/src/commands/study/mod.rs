//! `equipoise study`

mod figure;
mod plan;
mod race;
mod tables;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::value_parser;
use equipoise_core::{Algorithm, Scenario};
use equipoise_files::{create_directory, write_atomically};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

use self::plan::{EXPERIMENTS, Experiment, HOURS, Plan};
use self::race::Run;
use crate::failure::Failure;
use crate::options::{MAX_WORKERS, limit_threads, named};
use crate::output;

const MOST_AGENTS: i64 = 1_000_000;
const MOST_SEEDS: i64 = 10_000;

/// Rerun the experiments of Belgioioso and Grammatico, with newton beside their methods
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise study --quick
  equipoise study --scenario homogeneous --out homogeneous

It writes runs.csv, summary.csv and a figure SCENARIO-CAP.svg for each experiment.")]
pub(crate) struct Args {
    /// Write the tables and figures to this directory
    #[arg(long, value_name = "DIR", default_value = "study")]
    out: PathBuf,
    /// A first look: 50, 100 and 200 agents, 2 seeds, and at most 10000 rounds
    #[arg(long)]
    quick: bool,
    /// Only these games [default: all three]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = named::<Scenario>(["monotone", "heterogeneous", "homogeneous"]))]
    scenario: Vec<Scenario>,
    /// Only these methods, each with its accelerations [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    #[arg(value_parser = named::<Algorithm>(["fbf", "forb", "pfb", "cppp", "newton"]))]
    algorithm: Vec<Algorithm>,
    /// The population sizes [default: 50,60,...,200]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    #[arg(value_parser = value_parser!(u32).range(1..=MOST_AGENTS))]
    agents: Vec<u32>,
    /// The number of random games of each size [default: 10]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u32).range(1..=MOST_SEEDS))]
    seeds: Option<u32>,
    /// Give up a run after this many rounds, and report it as capped [default: 100000]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u64).range(1..))]
    max_rounds: Option<u64>,
    /// Another base demand: 24 numbers in kW for each vehicle, with commas between
    #[arg(long, value_name = "LIST", value_parser = demand)]
    demand: Option<[f64; HOURS]>,
    /// Take the steps that solve takes, in place of the paper's rules
    #[arg(long)]
    scaled_steps: bool,
    /// Games to run at once; 0 takes one for each core
    #[arg(long, env = "EQUIPOISE_THREADS", value_name = "COUNT", default_value_t = 0)]
    #[arg(value_parser = value_parser!(u16).range(0..=MAX_WORKERS))]
    threads: u16,
}

impl Args {
    fn plan(&self) -> Plan {
        let (mut sizes, seeds, max_rounds) = if self.quick {
            (vec![50, 100, 200], 2, 10_000)
        } else {
            ((50..=200).step_by(10).collect(), 10, 100_000)
        };
        if !self.agents.is_empty() {
            sizes = self.agents.iter().map(|&size| size as usize).collect();
            sizes.sort_unstable();
            sizes.dedup();
        }
        Plan {
            sizes,
            seeds: self.seeds.map_or(seeds, u64::from),
            max_rounds: self.max_rounds.unwrap_or(max_rounds),
            algorithms: self.algorithm.clone(),
            demand: self.demand,
            paper_steps: !self.scaled_steps,
        }
    }
}

fn demand(text: &str) -> Result<[f64; HOURS], String> {
    let number = |part: &str| {
        let parsed = part.trim().parse().ok().filter(|value| (0.0..1e9).contains(value));
        parsed.ok_or(format!("{part:?} is not a number from 0 to 1e9"))
    };
    let numbers: Vec<f64> = text.split(',').map(number).collect::<Result<_, _>>()?;
    let count = numbers.len();
    numbers.try_into().map_err(|_| format!("it has {count} numbers, but needs {HOURS}"))
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    limit_threads(args.threads);
    let plan = args.plan();
    let chosen = |experiment: &&Experiment| {
        (args.scenario.is_empty() || args.scenario.contains(&experiment.scenario))
            && plan.methods(experiment).next().is_some()
    };
    let experiments: Vec<_> = EXPERIMENTS.iter().filter(chosen).collect();
    if experiments.is_empty() {
        return Err(Failure::input(
            "no experiment has such a method: monotone runs fbf and forb, the others pfb and cppp",
        ));
    }
    crate::memory::check_to_study(plan.games().map(|(agents, _)| agents))?;
    create_directory(&args.out)?;
    let mut runs = Vec::new();
    for (experiment, number) in experiments.iter().zip(1..) {
        let title = format!("{number}/{} {experiment}", experiments.len());
        let earlier = runs.len();
        runs.extend(run_experiment(experiment, &plan, title)?);
        let latest = &runs[earlier..];
        output::print(|out| tables::write_overview(out, experiment, &plan, latest))?;
        // Saving as it goes keeps the finished experiments of a run that is cut short.
        save(&args.out, &runs)?;
        let name = format!("{}-{}.svg", experiment.scenario, experiment.cap);
        write_atomically(&args.out.join(name), |file| {
            figure::write(file, experiment, &plan, latest)
        })?;
    }
    output::print(|out| writeln!(out, "The tables and figures are in {}.", args.out.display()))?;
    Ok(ExitCode::SUCCESS)
}

fn run_experiment(
    experiment: &'static Experiment,
    plan: &Plan,
    title: String,
) -> Result<Vec<Run>, Failure> {
    let games: Vec<_> = plan.games().collect();
    let style = ProgressStyle::with_template("{msg}  {wide_bar} {pos}/{len} games, {eta} left")
        .expect("the template is well formed");
    let bar = ProgressBar::new(games.len() as u64).with_style(style);
    if bar.is_hidden() {
        output::note(format_args!("{title}: {}", output::count(games.len(), "game")));
    }
    let bar = bar.with_message(title).with_finish(ProgressFinish::AndClear);
    bar.tick();
    let runs = games
        .par_iter()
        .with_max_len(1)
        .map(|&(agents, seed)| race::run(experiment, plan, agents, seed).inspect(|_| bar.inc(1)));
    Ok(runs.collect::<Result<Vec<_>, _>>()?.concat())
}

fn save(directory: &Path, runs: &[Run]) -> equipoise_files::Result<()> {
    write_atomically(&directory.join("runs.csv"), |file| tables::write_runs(file, runs))?;
    write_atomically(&directory.join("summary.csv"), |file| tables::write_summary(file, runs))
}

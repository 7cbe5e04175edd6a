//! The study's counts as CSV files, and as a table for a person.

use std::io::{self, Write};

use super::plan::{Experiment, Method, Plan};
use super::race::Run;
use crate::output::count;

/// One count over several runs.
pub(super) struct Spread {
    pub(super) mean: f64,
    pub(super) median: f64,
    pub(super) least: u64,
    pub(super) most: u64,
}

/// Some runs of one method. Never empty.
pub(super) struct Sample<'a>(Vec<&'a Run>);

impl<'a> Sample<'a> {
    /// Those with this many agents, or all.
    pub(super) fn of(runs: &'a [Run], method: &Method, agents: Option<usize>) -> Self {
        let fits = |run: &&Run| run.method == method && agents.is_none_or(|n| run.agents == n);
        Self(runs.iter().filter(fits).collect())
    }

    pub(super) fn capped(&self) -> usize {
        self.0.iter().filter(|run| run.is_capped()).count()
    }

    pub(super) fn spread(&self, count: fn(&Run) -> u64) -> Spread {
        let mut counts: Vec<_> = self.0.iter().map(|run| count(run)).collect();
        counts.sort_unstable();
        let len = counts.len();
        Spread {
            mean: counts.iter().sum::<u64>() as f64 / len as f64,
            median: (counts[(len - 1) / 2] + counts[len / 2]) as f64 / 2.0,
            least: counts[0],
            most: counts[len - 1],
        }
    }

    /// A mean that takes in a capped run is a lower bound.
    fn shown_mean(&self, count: fn(&Run) -> u64) -> String {
        format!("{}{:.1}", if self.capped() > 0 { ">" } else { "" }, self.spread(count).mean)
    }
}

pub(super) fn write_runs(out: &mut dyn Write, runs: &[Run]) -> io::Result<()> {
    writeln!(out, "scenario,cap,method,agents,seed,iterations,rounds,distance,capped,cap_binds")?;
    runs.iter().try_for_each(|run| {
        let Run { seed, iterations, rounds, distance, cap_binds, .. } = run;
        let key = key(run);
        let capped = run.is_capped();
        writeln!(out, "{key},{seed},{iterations},{rounds},{distance:.3e},{capped},{cap_binds}")
    })
}

/// A line for each experiment, size and method.
pub(super) fn write_summary(out: &mut dyn Write, runs: &[Run]) -> io::Result<()> {
    write!(out, "scenario,cap,method,agents,runs,capped")?;
    for name in ["iterations", "rounds"] {
        write!(out, ",mean_{name},median_{name},least_{name},most_{name}")?;
    }
    writeln!(out)?;
    for alike in runs.chunk_by(|a, b| a.experiment == b.experiment && a.agents == b.agents) {
        for first in alike.iter().take_while(|run| run.seed == alike[0].seed) {
            let sample = Sample::of(alike, first.method, None);
            write!(out, "{},{},{}", key(first), sample.0.len(), sample.capped())?;
            for Spread { mean, median, least, most } in
                [sample.spread(|run| run.iterations), sample.spread(|run| run.rounds)]
            {
                write!(out, ",{mean:.2},{median},{least},{most}")?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

fn key(run: &Run) -> String {
    let Experiment { scenario, cap, .. } = run.experiment;
    format!("{scenario},{cap},{},{}", run.method.name, run.agents)
}

pub(super) fn write_overview(
    out: &mut dyn Write,
    experiment: &Experiment,
    plan: &Plan,
    runs: &[Run],
) -> io::Result<()> {
    let games = Sample::of(runs, runs[0].method, None).0;
    writeln!(
        out,
        "{experiment}: means over {}, to a distance of {:e}. The cap binds in {}.",
        count(games.len(), "game"),
        experiment.distance,
        games.iter().filter(|run| run.cap_binds).count(),
    )?;
    let mut row = |name: &str, cells: [String; 6]| {
        writeln!(out, "  {name:<13}{}", cells.map(|cell| format!(" {cell:>11}")).concat())
    };
    let ends = [plan.sizes[0], plan.sizes[plan.sizes.len() - 1]];
    let [small, large] = ends.map(|agents| format!("at N={agents}"));
    let [iterations, rounds, median, capped] =
        ["iterations", "rounds", "median", "capped"].map(String::from);
    row("method", [iterations, rounds, median, small, large, capped])?;
    for method in plan.methods(experiment) {
        let all = Sample::of(runs, method, None);
        let [small, large] =
            ends.map(|agents| Sample::of(runs, method, Some(agents)).shown_mean(|run| run.rounds));
        let median = format!("{:.1}", all.spread(|run| run.rounds).median);
        let iterations = all.shown_mean(|run| run.iterations);
        let rounds = all.shown_mean(|run| run.rounds);
        row(method.name, [iterations, rounds, median, small, large, all.capped().to_string()])?;
    }
    let capped = runs.iter().filter(|run| run.is_capped()).count();
    if capped > 0 {
        writeln!(
            out,
            "  {} did not arrive within the round cap of {}; > marks a lower bound.",
            count(capped, "run"),
            plan.max_rounds,
        )?;
    }
    writeln!(out)
}

//! The rounds that `auto` takes on each scenario, beside their targets, as a Markdown table.
//!
//! `cargo bench --bench rounds -- [SCENARIO] [--most-agents N] [--seeds COUNT]
//! [--game FILE TARGET]`. `--game` adds a row for a JSON game, by its absolute path.

#[path = "../tests/core/support/targets.rs"]
mod targets;

use std::error::Error;
use std::path::Path;

use equipoise_core::{Game, Scenario};
use serde_json::{Map, Value};
use targets::{ALLOWANCE, Count, SEEDS, mean, targets};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let mut only = None::<Scenario>;
    let mut most_agents = usize::MAX;
    let mut seeds = SEEDS;
    let mut games = Vec::<(String, f64)>::new();
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match argument.as_str() {
            "--bench" => {}
            "--most-agents" => most_agents = value()?.parse()?,
            "--seeds" => seeds = value()?.parse()?,
            "--game" => games.push((value()?, value()?.parse()?)),
            name => only = Some(name.parse()?),
        }
    }
    println!(
        "| game | agents | goal | target + {ALLOWANCE} | rounds to the goal | met \
         | to the default tolerance | worst | not by newton |\n\
         | --- | ---: | --- | ---: | ---: | --- | ---: | ---: | ---: |"
    );
    for target in targets() {
        if target.agents <= most_agents && only.is_none_or(|only| only == target.scenario) {
            let name = format!("{}, cap {}", target.scenario, target.cap);
            print_row(&name, target.agents, target.distance, target.rounds, &target.count(seeds));
        }
    }
    for (path, target) in games {
        let game = read(&path)?;
        let name = Path::new(&path).file_stem().unwrap_or_default();
        let counts = [Count::of(&game, None)];
        print_row(&name.to_string_lossy(), game.agents.len(), None, target, &counts);
    }
    Ok(())
}

fn read(path: &str) -> Result<Game> {
    let mut file: Map<String, Value> = serde_json::from_slice(&std::fs::read(path)?)?;
    file.retain(|key, _| key != "version" && key != "$schema");
    let agents = serde_json::from_value(file.remove("agents").unwrap_or_default())?;
    Ok(Game { market: serde_json::from_value(file.into())?, agents })
}

fn print_row(name: &str, agents: usize, distance: Option<f64>, target: f64, counts: &[Count]) {
    let to_goal = mean(counts, |count| count.to_goal);
    println!(
        "| {name} | {agents} | {} | {target} + {ALLOWANCE} | {to_goal:.1} | {} | {:.1} | {} | {} |",
        distance.map_or("default tolerance".into(), |distance| format!("distance {distance:e}")),
        if to_goal <= target + ALLOWANCE { "yes" } else { "no" },
        mean(counts, |count| count.to_tolerance),
        counts.iter().map(|count| count.to_tolerance).max().unwrap_or(0),
        counts.iter().filter(|count| !count.clean).count(),
    );
}

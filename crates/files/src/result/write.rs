//! Writes results as JSON and CSV.

use std::io::{self, Write};

use equipoise_core::{Game, Outcome, Solution};
use serde::Serialize;

use crate::names::csv_cell;
use crate::stream::{JsonObject, write_items};
use crate::version::VERSION;

/// What a person looks for first. The outcome's other keys follow by name.
const LEADING_KEYS: [&str; 7] =
    ["status", "algorithm", "acceleration", "iterations", "rounds", "residual", "solve_seconds"];

#[derive(Serialize)]
struct Strategy<'a> {
    id: &'a str,
    x: &'a [f64],
}

/// The object that `--json` prints and `result.json` holds.
#[derive(Clone, Debug)]
pub struct ResultFile<'a> {
    outcome: &'a Outcome,
    strategies: Option<(&'a Game, &'a [f64])>,
    sections: Vec<(&'a str, serde_json::Value)>,
}

impl<'a> ResultFile<'a> {
    /// What a coordinator knows, which leaves out `agents`.
    pub fn of_outcome(outcome: &'a Outcome) -> Self {
        Self { outcome, strategies: None, sections: Vec::new() }
    }

    /// A result with every agent's strategy.
    pub fn of_solution(game: &'a Game, solution: &'a Solution) -> Self {
        Self { strategies: Some((game, &solution.x)), ..Self::of_outcome(&solution.outcome) }
    }

    /// Adds a top-level key, such as `charging`.
    #[must_use]
    pub fn with(mut self, key: &'a str, value: serde_json::Value) -> Self {
        self.sections.push((key, value));
        self
    }

    /// Writes the object, a line for each key and each agent.
    pub fn write(&self, writer: &mut dyn Write) -> io::Result<()> {
        let outcome = serde_json::to_value(self.outcome)?;
        let mut members: Vec<_> = outcome.as_object().into_iter().flatten().collect();
        members.sort_by_key(|(key, _)| {
            LEADING_KEYS.iter().position(|leading| leading == key).unwrap_or(LEADING_KEYS.len())
        });

        let mut object = JsonObject::new(writer);
        object.member("version", &VERSION)?;
        members.iter().try_for_each(|(key, value)| object.member(key, value))?;
        self.sections.iter().try_for_each(|(key, value)| object.member(key, value))?;
        if let Some((game, x)) = self.strategies {
            let slots = game.market.dimension;
            object.list("agents", strategies_in(game, x), slots, |index| Strategy {
                id: &game.agents[index].id,
                x: &x[index * slots..][..slots],
            })?;
        }
        object.finish()
    }
}

/// A run that lost its agents may have no strategies to show.
fn strategies_in(game: &Game, x: &[f64]) -> usize {
    game.agents.len().min(x.len() / game.market.dimension.max(1))
}

/// Writes the strategies as CSV with the columns `id, x1, ..., xn`, a row for each agent.
pub fn write_schedule(writer: &mut dyn Write, game: &Game, solution: &Solution) -> io::Result<()> {
    let slots = game.market.dimension;
    writer.write_all(b"id")?;
    (1..=slots).try_for_each(|slot| write!(writer, ",x{slot}"))?;
    writer.write_all(b"\n")?;
    write_items(writer, strategies_in(game, &solution.x), slots, &|index, text| {
        text.extend_from_slice(csv_cell(&game.agents[index].id).as_bytes());
        for value in &solution.x[index * slots..][..slots] {
            text.push(b',');
            serde_json::to_writer(&mut *text, value)?;
        }
        text.write_all(b"\n")
    })
}

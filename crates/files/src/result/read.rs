//! Reads a result, whether a run or a person wrote it.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use equipoise_core::{Game, Market, WarmStart};

use crate::document::{Document, Table, Value, naming_agent, read_document};
use crate::error::{Error, Result};
use crate::paths::files_at;

/// The parts of a result that can be verified or started from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SavedResult {
    path: Option<PathBuf>,
    strategies: Vec<(String, Vec<f64>)>,
    average: Option<Vec<f64>>,
    multipliers: Option<Vec<f64>>,
}

/// Reads the keys `agents`, `average` and `multipliers` of a result; `-` is standard input.
///
/// A directory stands for the JSON files in it together: the `{id, x}` files that agents write,
/// and perhaps the coordinator's `result.json`.
pub fn read_result(path: impl AsRef<Path>) -> Result<SavedResult> {
    read_result_at(path.as_ref())
}

fn read_result_at(path: &Path) -> Result<SavedResult> {
    let mut result = SavedResult { path: Some(path.to_owned()), ..SavedResult::default() };
    for file in &files_at(path)? {
        (read_document(file, strategy).and_then(|document| result.add(document)))
            .map_err(|error| error.in_file(file))?;
    }
    result.checked()
}

fn strategy(value: Value) -> Result<(String, Vec<f64>)> {
    naming_agent(value, |value| {
        let mut table = Table::among(value, &["id", "x"])?;
        let x = |x: Value| match x {
            Value::Number(only) => finite(Value::Numbers(vec![only])),
            list => finite(list),
        };
        Ok((table.required("id", Value::text)?, table.required("x", x)?))
    })
}

fn finite(list: Value) -> Result<Vec<f64>> {
    let numbers = list.numbers()?;
    match numbers.iter().position(|number| !number.is_finite()) {
        Some(index) => Err(Error::new(format!("index {index}: not a finite number"))),
        None => Ok(numbers),
    }
}

impl SavedResult {
    /// Takes a result from a value with the keys of a result file.
    pub fn from_value(value: Value) -> Result<Self> {
        let Value::Table(entries) = value else { return Err(value.is_not("a result")) };
        let mut result = Self::default();
        result.add(Document::from_entries(entries, strategy)?)?;
        result.checked()
    }

    fn add(&mut self, document: Document<(String, Vec<f64>)>) -> Result<()> {
        let top = Value::Table(document.entries);
        if top.entry("x").is_some() && top.entry("id").is_some() {
            self.strategies.push(strategy(top)?);
            return Ok(());
        }
        let mut table = Table::among(top, &["agents", "average", "multipliers"])?;
        self.strategies.extend(document.agents);
        for (key, held) in [("average", &mut self.average), ("multipliers", &mut self.multipliers)]
        {
            if let Some(numbers) = table.optional(key, finite)?
                && held.replace(numbers).is_some()
            {
                return Err(Error::new("another file in the directory has this too").under(key));
            }
        }
        Ok(())
    }

    fn checked(self) -> Result<Self> {
        let mut seen = HashSet::with_capacity(self.strategies.len());
        match self.strategies.iter().find(|(id, _)| !seen.insert(id)) {
            Some((id, _)) => Err(self.fault(Error::new("appears twice").of_agent(id))),
            None if self.strategies.is_empty() && self.average.is_none() => {
                let cause = r#"not a result: it has neither "agents" nor "average""#;
                Err(self.fault(Error::new(cause)))
            }
            None => Ok(self),
        }
    }

    fn fault(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    fn check_length(&self, numbers: &[f64], expected: usize, key: &str) -> Result<()> {
        if numbers.len() == expected {
            return Ok(());
        }
        let noun = if expected == 1 { "number" } else { "numbers" };
        let cause = format!("expected {expected} {noun} for this game, found {}", numbers.len());
        Err(self.fault(Error::new(cause).under(key)))
    }

    /// The strategies in the game's order, one after another. Every agent must have exactly one.
    pub fn strategies_for(&self, game: &Game) -> Result<Vec<f64>> {
        if self.strategies.is_empty() {
            let cause = "holds no strategies; put a coordinator's result.json in one directory \
                         with the files that its agents wrote, and give that directory";
            return Err(self.fault(Error::new(cause)));
        }
        let mut unused: HashMap<&str, &[f64]> =
            self.strategies.iter().map(|(id, x)| (id.as_str(), x.as_slice())).collect();
        let mut all = Vec::new();
        for agent in &game.agents {
            let x = unused.remove(agent.id.as_str()).ok_or_else(|| {
                self.fault(Error::new("is in the game but not in the result").of_agent(&agent.id))
            })?;
            (self.check_length(x, game.market.dimension, "x"))
                .map_err(|error| error.of_agent(&agent.id))?;
            all.extend_from_slice(x);
        }
        match unused.keys().min() {
            Some(id) => Err(self.fault(Error::new("is not in the game").of_agent(id))),
            None => Ok(all),
        }
    }

    /// The multipliers of the game's shared rows, if the result has them.
    pub fn multipliers_for(&self, game: &Game) -> Result<Option<&[f64]>> {
        let Some(multipliers) = &self.multipliers else { return Ok(None) };
        self.check_length(multipliers, game.market.shared.rows(), "multipliers")?;
        Ok(Some(multipliers))
    }

    /// A start for a run in `market`. A missing average is that of the strategies, and missing
    /// multipliers are zero.
    pub fn into_warm_start(self, market: &Market) -> Result<WarmStart> {
        let mut mean = vec![0.0; market.dimension];
        for (id, x) in &self.strategies {
            self.check_length(x, market.dimension, "x").map_err(|error| error.of_agent(id))?;
            for (mean, value) in mean.iter_mut().zip(x) {
                *mean += value / self.strategies.len() as f64;
            }
        }
        let average = self.average.clone().unwrap_or(mean);
        let multipliers = self.multipliers.clone().unwrap_or(vec![0.0; market.shared.rows()]);
        self.check_length(&average, market.dimension, "average")?;
        self.check_length(&multipliers, market.shared.rows(), "multipliers")?;
        Ok(WarmStart { average, multipliers, strategies: self.strategies })
    }
}

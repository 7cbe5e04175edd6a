//! Checks of size, finiteness and sign. Empty private sets are found when agents are packed.

use std::collections::HashSet;

use super::agent::Agent;
use super::market::{Market, Price, Shared};
use super::values::{Matrix, Usage, Values};
use crate::error::{Fault, Result};

/// The most slots in a strategy.
pub const MAX_DIMENSION: usize = 10_000;
/// The most shared rows.
pub const MAX_SHARED_ROWS: usize = 100_000;
/// The most agents in a game.
pub const MAX_AGENTS: usize = 10_000_000;
/// The most agents times slots in one process. A few lines of a file can ask for this many.
const MAX_ENTRIES: usize = 500_000_000;
/// The most slots of a matrix given in full, and the most private rows: both cost cubic time.
const MAX_DENSE: usize = 2_000;
/// Sums of squares of numbers up to this size stay finite.
const MAX_MAGNITUDE: f64 = 1e60;

type Check = std::result::Result<(), Fault>;

impl Market {
    /// Checks sizes, finiteness and signs.
    pub fn validate(&self) -> Result<()> {
        check_frame(self.dimension, &self.shared)
            .and_then(|()| check_price(&self.price, self.dimension))
            .map_err(Fault::of_market)
    }
}

pub(crate) fn check_frame(dimension: usize, shared: &Shared) -> Check {
    if !(1..=MAX_DIMENSION).contains(&dimension) {
        let cause = format!("is {dimension}, but must be from 1 to {MAX_DIMENSION}");
        return Err(Fault::new("dimension", cause));
    }
    if shared.rows() > MAX_SHARED_ROWS {
        let cause = format!("has {} rows, and the limit is {MAX_SHARED_ROWS}", shared.rows());
        return Err(Fault::new("shared", cause));
    }
    finite_or("shared.at_most", &shared.at_most, f64::INFINITY)?;
    finite("shared.equal_to", &shared.equal_to)
}

fn check_price(price: &Price, dimension: usize) -> Check {
    match price {
        Price::Affine { slope, offset } => {
            square("price.slope", slope, dimension)?;
            sized("price.offset", offset, dimension)
        }
        Price::Power { scale, offset, capacity, exponent } => {
            sized("price.scale", scale, dimension)?;
            sized("price.offset", offset, dimension)?;
            sized("price.capacity", capacity, dimension)?;
            finite("price.exponent", &[*exponent])?;
            match capacity.written().iter().find(|&&value| value <= 0.0) {
                Some(value) => {
                    Err(Fault::new("price.capacity", format!("{value} is not above zero")))
                }
                None => Ok(()),
            }
        }
    }
}

pub(crate) fn check_population(population: usize) -> Result<()> {
    if (1..=MAX_AGENTS).contains(&population) {
        return Ok(());
    }
    let cause = format!("there are {population}, but a game needs from 1 to {MAX_AGENTS}");
    Err(Fault::new("agents", cause).of_market())
}

pub(crate) fn check_entries(agents: usize, dimension: usize) -> Result<()> {
    if agents.saturating_mul(dimension) <= MAX_ENTRIES {
        return Ok(());
    }
    let cause = format!(
        "{agents} agents of {dimension} slots are past the limit of {MAX_ENTRIES} numbers in one process"
    );
    Err(Fault::new("agents", cause).of_market())
}

pub(crate) fn check_ids<'a>(ids: impl ExactSizeIterator<Item = &'a str>) -> Result<()> {
    let mut seen = HashSet::with_capacity(ids.len());
    for (place, id) in ids.enumerate() {
        if id.is_empty() {
            let cause = format!("agent number {} has an empty id", place + 1);
            return Err(Fault::new("agents", cause).of_market());
        }
        if !seen.insert(id) {
            return Err(Fault::new("id", "another agent has the same id").of_agent(id));
        }
    }
    Ok(())
}

pub(crate) fn check_agent(agent: &Agent, dimension: usize, shared_rows: usize) -> Check {
    agent.linear.iter().try_for_each(|values| sized("linear", values, dimension))?;
    bounds(["lower", "upper"], [&agent.lower, &agent.upper], dimension)?;
    bounds(["running_min", "running_max"], [&agent.running_min, &agent.running_max], dimension)?;
    finite("total_min", agent.total_min.as_slice())?;
    finite("total_max", agent.total_max.as_slice())?;
    finite("total_squared", agent.total_squared.as_slice())?;
    convex("total_squared", agent.total_squared.as_slice())?;
    if let Some(quadratic) = &agent.quadratic {
        square("quadratic", quadratic, dimension)?;
        if let Matrix::Diagonal(diagonal) = quadratic {
            convex("quadratic", diagonal.written())?;
        }
    }
    if let Some(absolute) = &agent.absolute {
        sized("absolute.weight", &absolute.weight, dimension)?;
        sized("absolute.center", &absolute.center, dimension)?;
        convex("absolute.weight", absolute.weight.written())?;
    }
    if let Some(power) = &agent.power {
        sized("power.weight", &power.weight, dimension)?;
        convex("power.weight", power.weight.written())?;
        finite("power.exponent", &[power.exponent])?;
        if power.exponent < 1.0 {
            let cause = format!("{} is below 1, so the cost is not convex", power.exponent);
            return Err(Fault::new("power.exponent", cause));
        }
    }
    if let Some(rows) = &agent.rows {
        if rows.matrix.len().max(dimension) > MAX_DENSE {
            let cause = format!("is limited to {MAX_DENSE} rows and {MAX_DENSE} slots");
            return Err(Fault::new("rows.matrix", cause));
        }
        table("rows.matrix", &rows.matrix, rows.matrix.len(), dimension)?;
        bounds(["rows.lower", "rows.upper"], [&rows.lower, &rows.upper], rows.matrix.len())?;
    }
    check_usage(agent.usage.as_ref(), dimension, shared_rows)
}

pub(crate) fn check_usage(usage: Option<&Usage>, dimension: usize, shared_rows: usize) -> Check {
    match usage {
        None if shared_rows == 0 || shared_rows == dimension => Ok(()),
        None => Err(Fault::new(
            "usage",
            format!(
                "is needed, because `shared` has {shared_rows} rows and the dimension is {dimension}"
            ),
        )),
        Some(Usage::Rows(rows)) => table("usage", rows, shared_rows, dimension),
        Some(Usage::Sparse { entries }) => entries.iter().try_for_each(|&(row, slot, value)| {
            if row >= shared_rows || slot >= dimension {
                let cause =
                    format!("[{row}, {slot}] is outside {shared_rows} rows of {dimension} slots");
                return Err(Fault::new("usage.entries", cause));
            }
            finite("usage.entries", &[value])
        }),
    }
}

/// Lower and upper bounds. An entry of a list may be open.
fn bounds(keys: [&str; 2], sides: [&Option<Values>; 2], len: usize) -> Check {
    for ((key, side), open) in keys.into_iter().zip(sides).zip([f64::NEG_INFINITY, f64::INFINITY]) {
        match side {
            Some(Values::Each(list)) if list.len() == len => finite_or(key, list, open)?,
            Some(other) => sized(key, other, len)?,
            None => {}
        }
    }
    Ok(())
}

fn finite(key: &str, values: &[f64]) -> Check {
    finite_or(key, values, 0.0)
}

fn finite_or(key: &str, values: &[f64], open: f64) -> Check {
    let usable = |value: &f64| (value.abs() <= MAX_MAGNITUDE) | (*value == open);
    // A count has no early exit, so it runs on vector instructions.
    if values.iter().filter(|value| usable(value)).count() == values.len() {
        return Ok(());
    }
    let place = values.iter().position(|value| !usable(value)).unwrap_or_default();
    let value = values[place];
    let at = index_of(place, values);
    let cause =
        format!("{value:e}{at} is not a finite number of at most {MAX_MAGNITUDE:e} in size");
    let remedy =
        if open != 0.0 { "; null, or inf with its sign in TOML, leaves an entry open" } else { "" };
    Err(Fault::new(key, cause + remedy))
}

fn convex(key: &str, weights: &[f64]) -> Check {
    match weights.iter().position(|&weight| weight < 0.0) {
        None => Ok(()),
        Some(place) => {
            let weight = weights[place];
            let at = index_of(place, weights);
            Err(Fault::new(key, format!("{weight}{at} is negative, so the cost is not convex")))
        }
    }
}

fn index_of(place: usize, values: &[f64]) -> String {
    if values.len() > 1 { format!(" at index {place}") } else { String::new() }
}

fn sized(key: &str, values: &Values, len: usize) -> Check {
    match values {
        Values::Each(list) if list.len() != len => {
            Err(Fault::new(key, format!("has {} numbers, but needs {len}", list.len())))
        }
        _ => finite(key, values.written()),
    }
}

fn square(key: &str, matrix: &Matrix, dimension: usize) -> Check {
    match matrix {
        Matrix::Diagonal(diagonal) => sized(key, diagonal, dimension),
        Matrix::Rows(_) if dimension > MAX_DENSE => {
            Err(Fault::new(key, format!("a matrix in full is limited to {MAX_DENSE} slots")))
        }
        Matrix::Rows(rows) => table(key, rows, dimension, dimension),
    }
}

fn table(key: &str, rows: &[Vec<f64>], height: usize, width: usize) -> Check {
    if rows.len() != height {
        return Err(Fault::new(key, format!("has {} rows, but needs {height}", rows.len())));
    }
    rows.iter().enumerate().try_for_each(|(place, row)| {
        if row.len() != width {
            let cause = format!("row {place} has {} numbers, but needs {width}", row.len());
            return Err(Fault::new(key, cause));
        }
        finite(key, row)
    })
}

//! The keys of a game file and the form of each one's value.

use equipoise_core::{
    AbsoluteCost, Agent, Equilibrium, Market, Matrix, PowerCost, Price, Rows, Shared, Usage, Values,
};

use crate::document::{Table, Value, naming_agent};
use crate::error::{Error, Result};

pub(crate) const GAME: &[&str] =
    &["$schema", "version", "dimension", "equilibrium", "price", "shared", "agents"];
pub(crate) const MARKET: &[&str] =
    &["version", "dimension", "equilibrium", "price", "shared", "agent_ids"];
const ANY_PRICE: &[&str] = &["kind", "slope", "offset", "scale", "capacity", "exponent"];
const AFFINE_PRICE: &[&str] = &["kind", "slope", "offset"];
const POWER_PRICE: &[&str] = &["kind", "scale", "offset", "capacity", "exponent"];
const SHARED: &[&str] = &["at_most", "equal_to"];
const AGENT: &[&str] = &[
    "id",
    "quadratic",
    "linear",
    "total_squared",
    "absolute",
    "power",
    "lower",
    "upper",
    "total_min",
    "total_max",
    "running_min",
    "running_max",
    "rows",
    "usage",
];
const ABSOLUTE: &[&str] = &["weight", "center"];
const POWER: &[&str] = &["weight", "exponent"];
const ROWS: &[&str] = &["matrix", "lower", "upper"];
const SPARSE: &[&str] = &["entries"];

const ZERO: Values = Values::Uniform(0.0);

/// Takes the public keys from a file's top level.
pub(crate) fn market(table: &mut Table) -> Result<Market> {
    let dimension = table.required("dimension", Value::whole_number)?;
    let mut market = Market::new(dimension, table.required("price", price)?);
    if table.optional("equilibrium", |name| name.one_of(&["nash", "wardrop"]))? == Some("wardrop") {
        market.equilibrium = Equilibrium::Wardrop;
    }
    market.shared = table.optional("shared", shared)?.unwrap_or_default();
    Ok(market)
}

fn price(value: Value) -> Result<Price> {
    let known = match value.entry("kind").map(|entry| &entry.value) {
        Some(Value::Text(kind)) if kind == "affine" => AFFINE_PRICE,
        Some(Value::Text(kind)) if kind == "power" => POWER_PRICE,
        _ => ANY_PRICE,
    };
    let mut table = Table::new(value, known)?;
    let kind = table.required("kind", |kind| kind.one_of(&["affine", "power"]))?;
    let offset = table.optional("offset", values)?.unwrap_or(ZERO);
    Ok(match kind {
        "affine" => Price::Affine { slope: table.required("slope", matrix)?, offset },
        _ => Price::Power {
            scale: table.required("scale", values)?,
            offset,
            capacity: table.required("capacity", values)?,
            exponent: table.required("exponent", Value::number)?,
        },
    })
}

fn shared(value: Value) -> Result<Shared> {
    let mut table = Table::new(value, SHARED)?;
    Ok(Shared {
        at_most: table
            .optional("at_most", |list| opened(list, f64::INFINITY).numbers())?
            .unwrap_or_default(),
        equal_to: table.optional("equal_to", Value::numbers)?.unwrap_or_default(),
    })
}

pub(crate) fn agent(value: Value) -> Result<Agent> {
    naming_agent(value, |value| {
        let mut table = Table::new(value, AGENT)?;
        let mut agent = Agent::new(table.required("id", Value::text)?);
        agent.quadratic = table.optional("quadratic", matrix)?;
        agent.linear = table.optional("linear", values)?;
        agent.total_squared = table.optional("total_squared", Value::number)?;
        agent.absolute = table.optional("absolute", absolute)?.map(Box::new);
        agent.power = table.optional("power", power)?.map(Box::new);
        agent.lower = table.optional("lower", lower_bounds)?;
        agent.upper = table.optional("upper", upper_bounds)?;
        agent.total_min = table.optional("total_min", Value::number)?;
        agent.total_max = table.optional("total_max", Value::number)?;
        agent.running_min = table.optional("running_min", lower_bounds)?;
        agent.running_max = table.optional("running_max", upper_bounds)?;
        agent.rows = table.optional("rows", rows)?.map(Box::new);
        agent.usage = table.optional("usage", usage)?;
        Ok(agent)
    })
}

fn absolute(value: Value) -> Result<AbsoluteCost> {
    let mut table = Table::new(value, ABSOLUTE)?;
    Ok(AbsoluteCost {
        weight: table.required("weight", values)?,
        center: table.optional("center", values)?.unwrap_or(ZERO),
    })
}

fn power(value: Value) -> Result<PowerCost> {
    let mut table = Table::new(value, POWER)?;
    Ok(PowerCost {
        weight: table.required("weight", values)?,
        exponent: table.required("exponent", Value::number)?,
    })
}

fn rows(value: Value) -> Result<Rows> {
    let mut table = Table::new(value, ROWS)?;
    Ok(Rows {
        matrix: table.required("matrix", Value::rows)?,
        lower: table.optional("lower", lower_bounds)?,
        upper: table.optional("upper", upper_bounds)?,
    })
}

fn usage(value: Value) -> Result<Usage> {
    if !matches!(value, Value::Table(_)) {
        return value.rows().map(Usage::Rows);
    }
    let entry = |entry: Value| {
        let [row, slot, value] = match entry {
            Value::Numbers(numbers) if numbers.len() == 3 => {
                [0, 1, 2].map(|at| Value::Number(numbers[at]))
            }
            other => {
                other.items()?.try_into().map_err(|_| Error::new("expected [row, slot, value]"))?
            }
        };
        Ok((row.whole_number()?, slot.whole_number()?, value.number()?))
    };
    let entries =
        Table::new(value, SPARSE)?.required("entries", |list| list.each("index", entry))?;
    Ok(Usage::Sparse { entries })
}

fn values(value: Value) -> Result<Values> {
    match value {
        Value::Number(number) => Ok(Values::Uniform(number)),
        Value::Numbers(_) | Value::List(_) => value.numbers().map(Values::Each),
        other => Err(other.is_not("a number or a list of numbers")),
    }
}

fn lower_bounds(value: Value) -> Result<Values> {
    values(opened(value, f64::NEG_INFINITY))
}

fn upper_bounds(value: Value) -> Result<Values> {
    values(opened(value, f64::INFINITY))
}

/// Puts `open` for each `null` in a list.
fn opened(mut value: Value, open: f64) -> Value {
    if let Value::List(items) = &mut value {
        items
            .iter_mut()
            .filter(|item| **item == Value::Null)
            .for_each(|item| *item = Value::Number(open));
    }
    value
}

fn matrix(value: Value) -> Result<Matrix> {
    match &value {
        Value::List(items) if matches!(items.first(), Some(Value::Numbers(_) | Value::List(_))) => {
            value.rows().map(Matrix::Rows)
        }
        Value::Number(_) | Value::Numbers(_) | Value::List(_) => {
            values(value).map(Matrix::Diagonal)
        }
        other => Err(other.is_not("a number, a list of numbers or a list of rows")),
    }
}

#[test]
fn the_published_schema_has_the_same_keys() {
    let text = std::fs::read("../../docs/game.schema.json").unwrap();
    let schema: serde_json::Value = serde_json::from_slice(&text).unwrap();
    for (place, keys) in [
        ("", GAME),
        ("/$defs/affine_price", AFFINE_PRICE),
        ("/$defs/power_price", POWER_PRICE),
        ("/$defs/shared", SHARED),
        ("/$defs/agent", AGENT),
        ("/$defs/absolute", ABSOLUTE),
        ("/$defs/power", POWER),
        ("/$defs/rows", ROWS),
        ("/$defs/sparse", SPARSE),
    ] {
        let published = schema.pointer(place).unwrap()["properties"].as_object().unwrap();
        assert_eq!(published.len(), keys.len(), "{place}");
        assert!(keys.iter().all(|key| published.contains_key(*key)), "{place}");
    }
}

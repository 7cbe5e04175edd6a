//! Builds agents straight from arrays that have a row for each.

use std::collections::HashMap;

use equipoise_core::{AbsoluteCost, Agent, Matrix, PowerCost, Rows, Usage, Values};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use rayon::prelude::*;

/// As `_population.py` leaves them: contiguous arrays by dotted key, whose first axis has a place
/// for each agent or one for all, and whose other axes are one agent's number, list or rows.
#[derive(FromPyObject)]
pub(crate) struct Columns {
    count: usize,
    ids: Option<Vec<String>>,
    arrays: HashMap<String, PyBuffer<f64>>,
}

#[derive(Clone, Copy)]
struct Column<'a> {
    numbers: &'a [f64],
    shape: &'a [usize],
}

impl Column<'_> {
    fn of(&self, agent: usize) -> &[f64] {
        let size = self.shape[1..].iter().product();
        &self.numbers[if self.shape[0] == 1 { 0 } else { agent * size }..][..size]
    }

    fn number(&self, agent: usize) -> f64 {
        self.of(agent)[0]
    }

    fn values(&self, agent: usize) -> Values {
        match self.shape {
            [_] => self.number(agent).into(),
            _ => self.of(agent).to_vec().into(),
        }
    }

    fn rows(&self, agent: usize) -> Vec<Vec<f64>> {
        self.of(agent).chunks(self.shape[2].max(1)).map(<[f64]>::to_vec).collect()
    }

    fn matrix(&self, agent: usize) -> Matrix {
        match self.shape {
            [_, _, _] => self.rows(agent).into(),
            _ => Matrix::Diagonal(self.values(agent)),
        }
    }
}

impl Columns {
    #[expect(unsafe_code, reason = "a copy would take a large share of the solve time")]
    fn column(&self, key: &str) -> Option<Column<'_>> {
        let buffer = self.arrays.get(key)?;
        let numbers = buffer.as_slice_ptr().expect("the arrays are contiguous");
        // SAFETY: the buffer keeps its memory alive and in place. As for NumPy's own functions,
        // callers must not write to an array from another thread during the call.
        Some(Column { numbers: unsafe { numbers.as_ref() }, shape: buffer.shape() })
    }

    pub(crate) fn agents(&self) -> Vec<Agent> {
        let column = |key| self.column(key);
        let [quadratic, linear, lower, upper] =
            ["quadratic", "linear", "lower", "upper"].map(column);
        let [total_squared, total_min, total_max] =
            ["total_squared", "total_min", "total_max"].map(column);
        let [running_min, running_max, usage] = ["running_min", "running_max", "usage"].map(column);
        let [absolute, center] = ["absolute.weight", "absolute.center"].map(column);
        let power = column("power.weight").zip(column("power.exponent"));
        let [matrix, rows_lower, rows_upper] =
            ["rows.matrix", "rows.lower", "rows.upper"].map(column);

        let build = |at: usize| {
            let id = self.ids.as_ref().map_or_else(|| format!("a{at}"), |ids| ids[at].clone());
            let number = |column: Option<Column>| column.map(|column| column.number(at));
            let values = |column: Option<Column>| column.map(|column| column.values(at));
            let mut agent = Agent::new(id);
            agent.quadratic = quadratic.map(|column| column.matrix(at));
            agent.linear = values(linear);
            agent.total_squared = number(total_squared);
            agent.absolute = values(absolute).map(|weight| {
                Box::new(AbsoluteCost { weight, center: values(center).unwrap_or(0.0.into()) })
            });
            agent.power = power.map(|(weight, exponent)| {
                Box::new(PowerCost { weight: weight.values(at), exponent: exponent.number(at) })
            });
            agent.lower = values(lower);
            agent.upper = values(upper);
            agent.total_min = number(total_min);
            agent.total_max = number(total_max);
            agent.running_min = values(running_min);
            agent.running_max = values(running_max);
            agent.rows = matrix.map(|matrix| {
                Box::new(Rows {
                    matrix: matrix.rows(at),
                    lower: values(rows_lower),
                    upper: values(rows_upper),
                })
            });
            agent.usage = usage.map(|column| Usage::Rows(column.rows(at)));
            agent
        };
        (0..self.count).into_par_iter().map(build).collect()
    }
}

//! Turns an agent as written into the contiguous form that the solvers read.

use std::ops::Range;

use nalgebra::DMatrix;

use super::conic::{self, Found};
use super::curves::Curves;
use super::dual::Dual;
use super::general::General;
use super::member::{Extra, Member};
use super::polyhedron::{Polyhedron, Row};
use super::problem::Problem;
use super::total::Total;
use super::usage::SparseUsage;
use crate::error::Fault;
use crate::game::validate::{check_agent, check_usage};
use crate::game::{Agent, Matrix, Player, Rows, Values};
use crate::numeric::lanes::WIDTH;
use crate::numeric::{PLAUSIBLE, norm, symmetric_part};
use crate::round::{Halt, Terms};

const UNBOUNDED: f64 = f64::INFINITY;
/// Bounds that miss each other by this share of their size do so by rounding.
const ROUNDING: f64 = 1e-12;

/// The coefficients of a block of agents. It starts with a stretch of zeros.
pub(super) struct Packer<'a> {
    terms: &'a Terms,
    pub(super) data: Vec<f64>,
    /// For each field, the last uniform value and where it is stored, for the next agent to share.
    uniform: [(f64, usize); 4],
    pub(super) state_len: usize,
}

/// One coefficient for each slot, without a copy where the agent's own list serves.
enum Field<'a> {
    Uniform(f64),
    Each(std::borrow::Cow<'a, [f64]>),
}

impl<'a> Field<'a> {
    fn of(values: Option<&'a Values>, absent: f64) -> Self {
        match values {
            None => Self::Uniform(absent),
            Some(Values::Uniform(value)) => Self::Uniform(*value),
            Some(Values::Each(values)) => Self::Each(values.into()),
        }
    }

    #[inline]
    fn at(&self, slot: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Each(values) => values[slot],
        }
    }

    fn change(&mut self, len: usize, change: impl Fn(usize, f64) -> f64) {
        *self = Self::Each((0..len).map(|slot| change(slot, self.at(slot))).collect());
    }
}

impl<'a> Packer<'a> {
    pub(super) fn new(terms: &'a Terms, agents: &[Agent]) -> Self {
        let lists = agents.first().map_or(0, |agent| {
            let listed = |values: &&Option<Values>| matches!(values, Some(Values::Each(_)));
            [&agent.linear, &agent.lower, &agent.upper]
                .iter()
                .filter(|values| listed(values))
                .count()
                + usize::from(matches!(agent.quadratic, Some(Matrix::Diagonal(Values::Each(_)))))
        });
        let mut data = Vec::with_capacity((lists * agents.len() + 5) * terms.padded());
        data.resize(terms.padded(), 0.0);
        Self { terms, data, uniform: [(0.0, 0); 4], state_len: 0 }
    }

    pub(super) fn player(&mut self, player: Box<dyn Player>) -> Result<Member, Fault> {
        let usage = player.usage();
        let window = 0..self.terms.padded();
        check_usage(usage.as_ref(), self.terms.dimension, self.terms.rows())?;
        let usage = usage.map(|usage| SparseUsage::new(&usage, &window, &|_| true));
        let extra = Extra { usage, player: Some(player), ..Extra::default() };
        let total = Total { min: -UNBOUNDED, max: UNBOUNDED, squared: 0.0 };
        Ok(self.member(window, [0; 4], total, Some(Box::new(extra))))
    }

    pub(super) fn agent(&mut self, agent: &Agent) -> Result<Member, Fault> {
        let n = self.terms.dimension;
        check_agent(agent, n, self.terms.rows())?;
        let (mut quadratic, dense) = split_quadratic(agent.quadratic.as_ref(), n)?;
        let mut cost = Field::of(agent.linear.as_ref(), 0.0);
        let mut lower = Field::of(agent.lower.as_ref(), -UNBOUNDED);
        let upper = Field::of(agent.upper.as_ref(), UNBOUNDED);
        let mut power = agent.power.as_deref();
        if let Some(cost_power) = power {
            lower.change(n, |_, lower| lower.max(0.0));
            if cost_power.exponent == 1.0 {
                cost.change(n, |slot, cost| cost + cost_power.weight.at(slot));
                power = None;
            } else if cost_power.exponent == 2.0 {
                quadratic.change(n, |slot, entry| entry + 2.0 * cost_power.weight.at(slot));
                power = None;
            }
        }

        let whole = dense.is_some() || agent.rows.is_some() || self.terms.couples_slots();
        let is_used = |slot: usize| lower.at(slot) != 0.0 || upper.at(slot) != 0.0;
        let window = if whole { 0..self.terms.padded() } else { window(&lower, &upper, n) };
        let total = reachable_total(agent, &lower, &upper, n, &window)?;
        let mut fields = [0; 4];
        for (kind, field) in [&quadratic, &cost, &lower, &upper].into_iter().enumerate() {
            fields[kind] = self.store(kind, field, &window);
        }

        let running = agent.running_min.is_some() || agent.running_max.is_some();
        if !(whole
            || running
            || power.is_some()
            || agent.absolute.is_some()
            || agent.usage.is_some())
        {
            return Ok(self.member(window, fields, total, None));
        }
        let slots = || window.clone().take_while(|&slot| slot < n);
        let curves = Curves {
            kinks: (agent.absolute.iter())
                .flat_map(|cost| slots().map(|slot| (cost.weight.at(slot), cost.center.at(slot))))
                .collect(),
            powers: power
                .iter()
                .flat_map(|cost| slots().map(|slot| cost.weight.at(slot)))
                .collect(),
            exponent: power.map_or(1.0, |cost| cost.exponent),
        };
        let extra = Extra {
            curves: Some(curves).filter(|curves| !curves.is_empty()),
            running: slots().filter(|_| running).map(|slot| running_bounds(agent, slot)).collect(),
            dense: dense.map(|matrix| matrix.resize(window.len(), window.len(), 0.0)),
            usage: agent.usage.as_ref().map(|usage| SparseUsage::new(usage, &window, &is_used)),
            ..Extra::default()
        };
        let mut member = self.member(window, fields, total, Some(Box::new(extra)));
        if let Some(rows) = &agent.rows {
            let (general, dual) = with_rows(&member.problem(&self.data), rows)?;
            let extra = member.extra.get_or_insert_default();
            extra.dual = Some(dual);
            extra.general = Some(general);
        }
        Ok(member)
    }

    fn member(
        &mut self,
        window: Range<usize>,
        fields: [usize; 4],
        total: Total,
        extra: Option<Box<Extra>>,
    ) -> Member {
        self.state_len += window.len();
        Member { window, fields, total, multiplier: 0.0, usage_norm: 0.0, extra }
    }

    /// Returns where the field's window starts in the data.
    fn store(&mut self, kind: usize, field: &Field, window: &Range<usize>) -> usize {
        let n = self.terms.dimension;
        let place = self.data.len();
        match field {
            Field::Each(values) => {
                self.data.extend_from_slice(&values[window.start..window.end.min(n)]);
                self.data.resize(place + window.len(), 0.0);
                place
            }
            Field::Uniform(0.0) => window.start,
            Field::Uniform(value) => {
                if self.uniform[kind].0 != *value {
                    self.data.resize(place + n, *value);
                    self.data.resize(place + self.terms.padded(), 0.0);
                    self.uniform[kind] = (*value, place);
                }
                self.uniform[kind].1 + window.start
            }
        }
    }
}

fn window(lower: &Field, upper: &Field, slots: usize) -> Range<usize> {
    used_window(
        [lower, upper].map(|bound| match bound {
            Field::Uniform(value) => std::slice::from_ref(value),
            Field::Each(values) => values,
        }),
        slots,
    )
}

/// The whole vectors that cover every slot where the strategy can be other than zero. A bound of
/// one number holds for all slots.
pub(crate) fn used_window(bounds: [&[f64]; 2], slots: usize) -> Range<usize> {
    const STRIDE: usize = 4 * WIDTH;
    // No early exit within a stretch, so that it runs on vector instructions.
    let is_used = |stretch: &[f64]| stretch.iter().fold(false, |any, &bound| any | (bound != 0.0));
    let used = |bound: &[f64]| match bound {
        &[all] => (all != 0.0).then_some(0..slots),
        _ => {
            let start = STRIDE * bound.chunks(STRIDE).position(is_used)?;
            let end = bound.len() - STRIDE * bound.rchunks(STRIDE).position(is_used)?;
            let is_open = |&slot: &usize| bound[slot] != 0.0;
            Some((start..end).find(is_open)?..(start..end).rfind(is_open)? + 1)
        }
    };
    let both =
        bounds.into_iter().filter_map(used).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    let Range { start, end } = both.unwrap_or(0..1);
    start / WIDTH * WIDTH..end.next_multiple_of(WIDTH)
}

/// A diagonal, or else the symmetric part of a full matrix.
fn split_quadratic(
    quadratic: Option<&Matrix>,
    n: usize,
) -> Result<(Field<'_>, Option<DMatrix<f64>>), Fault> {
    let matrix = match quadratic {
        None => return Ok((Field::Uniform(0.0), None)),
        Some(Matrix::Diagonal(diagonal)) => return Ok((Field::of(Some(diagonal), 0.0), None)),
        Some(matrix) => matrix,
    };
    let dense = symmetric_part(&matrix.dense(n));
    if let Some(least) = negative_eigenvalue(&dense) {
        let cause = format!("has the negative eigenvalue {least:.3e}, so the cost is not convex");
        return Err(Fault::new("quadratic", cause));
    }
    if matrix.is_diagonal() {
        return Ok((
            Field::Each(dense.diagonal().iter().map(|entry| entry.max(0.0)).collect()),
            None,
        ));
    }
    Ok((Field::Uniform(0.0), Some(dense)))
}

/// The test is on the matrix with its large diagonal entries scaled to 1, so that a huge entry hides nothing.
fn negative_eigenvalue(matrix: &DMatrix<f64>) -> Option<f64> {
    let floor = matrix.amax().clamp(f64::MIN_POSITIVE, PLAUSIBLE);
    let units = matrix.diagonal().map(|entry| entry.abs().max(floor).sqrt());
    let scaled = matrix.map_with_location(|row, column, entry| entry / units[row] / units[column]);
    let least = scaled.symmetric_eigenvalues().min();
    (least < -ROUNDING * scaled.norm())
        .then(|| matrix.symmetric_eigenvalues().min().min(least * floor))
}

fn running_bounds(agent: &Agent, slot: usize) -> (f64, f64) {
    let at =
        |values: &Option<Values>, absent| values.as_ref().map_or(absent, |values| values.at(slot));
    (at(&agent.running_min, -UNBOUNDED), at(&agent.running_max, UNBOUNDED))
}

/// Refuses an empty set by following the interval that the running total can reach. Returns the
/// total's bounds, which take in the running bounds from the window's last slot on.
fn reachable_total(
    agent: &Agent,
    lower: &Field,
    upper: &Field,
    n: usize,
    window: &Range<usize>,
) -> Result<Total, Fault> {
    let mut total = Total {
        min: agent.total_min.unwrap_or(-UNBOUNDED),
        max: agent.total_max.unwrap_or(UNBOUNDED),
        squared: agent.total_squared.unwrap_or(0.0),
    };
    let running = agent.running_min.is_some() || agent.running_max.is_some();
    let mut reach = Reach::default();
    for slot in if running { 0..n } else { window.start..window.end.min(n) } {
        let (lower, upper) = (lower.at(slot), upper.at(slot));
        if lower > upper {
            let cause = format!(
                "{upper} is below the lower bound {lower} at index {slot}, so the private set is empty"
            );
            return Err(Fault::new("upper", cause));
        }
        reach.least.add(lower);
        reach.most.add(upper);
        if running {
            let (min, max) = running_bounds(agent, slot);
            reach.narrow(["running_min", "running_max"], Some(slot), min, max)?;
            if slot + 1 >= window.end.min(n) {
                total.min = total.min.max(min);
                total.max = total.max.min(max);
            }
        }
    }
    let (min, max) = (agent.total_min.unwrap_or(-UNBOUNDED), agent.total_max.unwrap_or(UNBOUNDED));
    reach.narrow(["total_min", "total_max"], None, min, max)?;
    total.min = total.min.min(total.max);
    Ok(total)
}

/// The interval that the running total can reach.
#[derive(Default)]
struct Reach {
    least: Level,
    most: Level,
}

/// A sum of bounds, with the size of its own terms as the yardstick for its rounding.
#[derive(Clone, Copy, Default)]
struct Level {
    value: f64,
    size: f64,
}

impl Level {
    fn at(bound: f64) -> Self {
        Self { value: bound, size: bound.abs() }
    }

    fn add(&mut self, bound: f64) {
        self.value += bound;
        self.size += bound.abs();
    }

    fn is_clearly_above(self, other: Self) -> bool {
        self.value - other.value > ROUNDING * self.size.max(other.size)
    }
}

impl Reach {
    fn narrow(
        &mut self,
        keys: [&str; 2],
        slot: Option<usize>,
        min: f64,
        max: f64,
    ) -> Result<(), Fault> {
        let empty = |key, bound: f64, relation, limit: f64| {
            let at = slot.map_or(String::new(), |slot| format!(" at index {slot}"));
            let cause = format!(
                "asks for {bound}{at}, but the other bounds allow {relation} {limit}, so the private set is empty"
            );
            Err(Fault::new(key, cause))
        };
        if max < self.most.value {
            self.most = Level::at(max);
        }
        if Level::at(min).is_clearly_above(self.most) {
            return empty(keys[0], min, "at most", self.most.value);
        }
        if self.least.is_clearly_above(Level::at(max)) {
            return empty(keys[1], max, "no less than", self.least.value);
        }
        if min > self.least.value {
            self.least = Level::at(min);
        }
        self.least.value = self.least.value.min(max);
        self.most.value = self.most.value.max(self.least.value);
        Ok(())
    }
}

/// The solvers for an agent with `rows`, at the point of its set nearest to zero.
fn with_rows(problem: &Problem, rows: &Rows) -> Result<(General, Dual), Fault> {
    let len = problem.lower.len();
    let mut unit_rows = Vec::new();
    for (place, entries) in rows.matrix.iter().enumerate() {
        let lower = rows.lower.as_ref().map_or(-UNBOUNDED, |lower| lower.at(place));
        let upper = rows.upper.as_ref().map_or(UNBOUNDED, |upper| upper.at(place));
        // A slot that is fixed at zero has no part in the row, so its entry must not set the scale.
        let is_used = |slot: usize| problem.lower[slot] != 0.0 || problem.upper[slot] != 0.0;
        let normal: Vec<_> =
            (0..len).map(|slot| if is_used(slot) { entries[slot] } else { 0.0 }).collect();
        if lower > upper || (norm(&normal) == 0.0 && !(lower..=upper).contains(&0.0)) {
            return Err(Fault::new(
                "rows",
                format!("no x meets row {place}, so the private set is empty"),
            ));
        }
        unit_rows.extend(Row::new(normal, lower, upper));
    }
    let set = Polyhedron::new(problem, unit_rows);
    let mut dual = Dual::new(&set);
    let mut x = vec![0.0; len];
    let found =
        match dual.solve(&set, [&vec![1.0; len], &vec![0.0; len]], false, &Halt::default(), &mut x)
        {
            Some(_) if set.holds(&x, conic::NEAR_ENOUGH) => Found::Optimum { x, accurate: true },
            _ => conic::first_point(&set),
        };
    dual.take_as_first();
    match found {
        Found::Optimum { x, .. } => Ok((General::new(set, &x), dual)),
        Found::Empty => Err(Fault::new(
            "rows",
            "no x meets these and the other bounds, so the private set is empty",
        )),
        Found::Nothing => Err(Fault::new(
            "rows",
            "no x was found that meets these and the other bounds: the private set is empty or nearly so",
        )),
    }
}

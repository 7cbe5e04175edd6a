//! One agent's part in an audit.

use nalgebra::DMatrix;

use super::problem::Problem;
use super::usage::SparseUsage;
use crate::numeric::{Least, PLAUSIBLE, dot_size};
use crate::round::audit::{Figures, Layout};
use crate::round::{Fields, PriceSize};

/// An entry or a marginal cost that vanishes is measured against this share of the agent's others.
const VANISHING: f64 = 1e-3;
/// A marginal cost or an entry below this share of the agent's others is what rounding left of zero.
const ROUNDED_ZERO: f64 = 1e-11;
/// Keeps the sum of inverse sizes finite.
const TINY: f64 = 1e-150;

/// An answer with what it was computed from. Every slice covers the agent's window.
pub(super) struct Audit<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) dense_cost: Option<&'a DMatrix<f64>>,
    pub(super) usage: Option<&'a SparseUsage>,
    /// Its set is not known, so every slot counts as free.
    pub(super) is_player: bool,
    /// Its rows keep it from the point of its bounds that is nearest to zero.
    pub(super) is_forced_by_rows: bool,
    pub(super) start: usize,
    /// These leave out the window's padding.
    pub(super) prices: &'a [PriceSize],
    pub(super) pull: &'a [f64],
    pub(super) x: &'a [f64],
    /// The distance from stationarity in each slot.
    pub(super) errors: &'a [f64],
}

impl Audit<'_> {
    pub(super) fn add_to(&self, layout: &Layout, sums: &mut [f64]) {
        let Problem { lower, upper, total, .. } = self.problem;
        let slots = 0..self.prices.len();
        let is_free = |slot: usize| {
            let x = self.x[slot];
            let is_on_kink = self.problem.curves.kink(slot).is_some_and(|(_, center)| center == x);
            self.is_player || (lower[slot] < x && x < upper[slot] && !is_on_kink)
        };
        let free = || slots.clone().filter(|&slot| is_free(slot));
        let is_movable = |slot: usize| self.is_player || lower[slot] < upper[slot];
        let movable = || slots.clone().filter(|&slot| is_movable(slot));
        let natural_entry = self.natural_entry(movable());
        let least_entry = VANISHING * natural_entry;
        let size = |slot: usize| self.x[slot].abs() + if is_free(slot) { least_entry } else { 0.0 };

        let total_cost = 2.0 * total.squared * self.x.iter().map(|x| x.abs()).sum::<f64>();
        let costs = |slot: usize| {
            // Strategies that cancel in the average may grow without end, and move no price by it.
            let by_price = self.prices[slot].slope * size(slot).min(PLAUSIBLE);
            self.own_terms(slot) + total_cost + self.curvature(slot) * size(slot) + by_price
        };
        // Multipliers that cancel may have any size.
        let terms =
            |slot: usize| costs(slot) + self.pull[slot].abs().min(PLAUSIBLE * costs(slot).max(1.0));
        // Multipliers stay out of this, since steps of the wrong scale can fling them anywhere.
        let free_costs = Least::of(free().map(costs)).tame(free().map(costs).fold(0.0, f64::max));
        let free_terms = free().map(terms).fold(0.0, f64::max);
        let errors = movable().filter(|&slot| self.errors[slot] != 0.0);
        let is_forced = total.min > 0.0 || total.max < 0.0 || self.is_forced_by_rows;
        let other_costs = movable().map(costs).fold(0.0, f64::max).min(PLAUSIBLE);
        let is_clear = |cost: f64| cost > TINY.max(ROUNDED_ZERO * other_costs);
        let is_anchored =
            is_clear(free_costs) && (is_forced || free().any(|slot| self.has_data(slot)));
        let mut figures = Figures::default();
        let is_held = free().next().is_none();
        if is_anchored || is_held {
            let relative = |slot: usize| {
                self.errors[slot].abs() / terms(slot).max(VANISHING * free_terms.min(PLAUSIBLE))
            };
            figures.relative_error = errors.map(relative).fold(0.0, f64::max).min(1.0).powi(2);
        } else {
            figures.other_error = errors.map(|slot| self.errors[slot].powi(2)).sum();
            figures.other_terms = free_terms.min(PLAUSIBLE).powi(2);
        }
        // An agent that is held everywhere would be the first to feel a multiplier in its cheapest slot.
        let cost = if is_held {
            let with_data = movable().filter(|&slot| self.has_data(slot));
            Least::of(with_data.map(costs).filter(|&cost| is_clear(cost))).size()
        } else {
            is_anchored.then_some(free_costs)
        };
        if let Some(cost) = cost {
            figures.anchored = 1.0;
            figures.inverse_costs = cost.recip();
        }
        figures.add_to(sums);

        let slot_sums = &mut sums[layout.slots.clone()][self.start..];
        slots.clone().for_each(|slot| slot_sums[slot] += size(slot));
        // A slot that the multipliers hold at its bound counts too, so that a limit of next to nothing
        // is not seen as slack. One that its own costs hold there does not, unless at a rounded zero.
        let term = |slot: usize, value: f64| {
            let entry = self.x[slot].abs();
            let is_rounded_zero = entry > 0.0 && entry < ROUNDED_ZERO * natural_entry;
            let share = match is_movable(slot) {
                true if is_free(slot) || is_rounded_zero => 1.0,
                true => (self.pull[slot].abs() / costs(slot)).min(1.0),
                false => 0.0,
            };
            value.abs() * entry + value.abs().min(PLAUSIBLE) * share * least_entry
        };
        let rows = &mut sums[layout.rows.clone()];
        match self.usage {
            Some(usage) => usage
                .entries()
                .iter()
                .for_each(|&(slot, row, value)| rows[row] += term(slot, value)),
            None => (rows.iter_mut().skip(self.start).zip(slots.clone()))
                .for_each(|(sum, slot)| *sum += term(slot, 1.0)),
        }
    }

    /// The size of an entry by the agent's data alone: its narrowest range, or the move that its
    /// costs would cause if that is less.
    fn natural_entry(&self, movable: impl Iterator<Item = usize> + Clone) -> f64 {
        let Problem { lower, upper, .. } = self.problem;
        let width = Least::of(movable.clone().map(|slot| upper[slot] - lower[slot]));
        let moves = movable
            .filter(|&slot| self.has_data(slot))
            .map(|slot| self.own_terms(slot) / (self.curvature(slot) + self.prices[slot].slope));
        let by_costs = moves.filter(|size| size.is_normal()).fold(0.0, f64::max);
        Least::of(width.clear_size()).with(by_costs).size().unwrap_or(1.0).min(PLAUSIBLE)
    }

    fn has_data(&self, slot: usize) -> bool {
        self.prices[slot].has_offset
            || self.problem.cost[slot] != 0.0
            || self.problem.curves.kink(slot).is_some()
    }

    /// The terms of a slot's marginal cost that come from the price and from costs off the diagonal.
    fn own_terms(&self, slot: usize) -> f64 {
        let Problem { cost, curves, .. } = self.problem;
        let dense =
            self.dense_cost.map_or(0.0, |dense| dot_size(dense.column(slot).as_slice(), self.x));
        let kink = curves.kink(slot).map_or(0.0, |(weight, _)| weight);
        self.prices[slot].terms
            + cost[slot].abs()
            + dense
            + kink
            + curves.power_marginal(slot, self.x[slot])
    }

    fn curvature(&self, slot: usize) -> f64 {
        let dense = self.dense_cost.map_or(0.0, |dense| dense[(slot, slot)]);
        self.problem.quadratic[slot] + dense
    }
}

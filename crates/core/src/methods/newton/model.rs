//! One round's report as a linear model of how the market answers the signal.

use nalgebra::{DMatrix, DVector};

use super::operation::{Figures, Layout, packed_len};
use crate::methods::method::Context;
use crate::numeric::Slope;
use crate::round::{Fields, Pricing, Report};

/// A Nash agent's own impact may cancel a power price's slope. This share of it always stays, so that
/// the model has a rising price.
const LEAST_FELT_SLOPE: f64 = 0.02;

/// Lists over the signal have the slots first, and then the shared rows.
pub(super) struct Model {
    /// The broadcast average, then the multipliers.
    pub(super) signal: DVector<f64>,
    /// `avg x` less the broadcast average, then `(A x - b) / N`.
    pub(super) excess: DVector<f64>,
    /// The places in the signal that a step may move: all but the rows that are not watched.
    pub(super) movable: Vec<usize>,
    /// How fast demand falls as each good's price rises.
    pub(super) sensitivity: DMatrix<f64>,
    /// How fast it falls as the proximal weight rises.
    pub(super) drift: DVector<f64>,
    /// The mean inverse curvature of the slots that are free.
    pub(super) softness: f64,
    /// The mean optimal value of the local problems.
    pub(super) value: f64,
}

/// The goods of the linearised market, each with one price that agents feel. Where every usage is the
/// identity, a slot and its row are one good. Otherwise each is its own. A `place` counts the
/// movable places of the signal.
#[derive(Clone, Copy)]
pub(super) struct Goods<'a> {
    context: &'a Context<'a>,
    movable: &'a [usize],
    pub(super) slots: usize,
    pub(super) count: usize,
}

impl Goods<'_> {
    pub(super) fn of(&self, place: usize) -> usize {
        place % self.count
    }

    /// The norm of a row, or 1 for a slot. Dividing by it brings an excess to a strategy's units.
    pub(super) fn unit(&self, place: usize) -> f64 {
        let row = self.movable[place].checked_sub(self.slots);
        let norm = row.map(|row| self.context.profile.row_norms[row]);
        norm.filter(|&norm| norm > 0.0).unwrap_or(1.0)
    }

    pub(super) fn is_inequality(&self, place: usize) -> bool {
        (self.slots..self.slots + self.context.terms.inequalities).contains(&self.movable[place])
    }

    /// How far each good's price moves under a step of the signal.
    pub(super) fn price_changes(&self, slope: &Slope, step: &DVector<f64>) -> DVector<f64> {
        let (average, multipliers) = step.as_slice().split_at(self.slots);
        let mut moved = DVector::zeros(self.count);
        slope.add_product(0, average, &mut moved.as_mut_slice()[..self.slots]);
        for (row, change) in multipliers.iter().enumerate() {
            moved[self.of(self.slots + row)] += change;
        }
        moved
    }
}

impl Model {
    pub(super) fn new(
        context: &Context,
        signal: DVector<f64>,
        watched: &[usize],
        sum: &Report,
    ) -> Self {
        let terms = context.terms;
        let population = context.profile.population;
        let n = terms.dimension;
        let movable: Vec<_> = match context.profile.has_usage {
            true => (0..n).chain(watched.iter().map(|row| n + row)).collect(),
            false => (0..signal.len()).collect(),
        };
        let excess = DVector::from_fn(signal.len(), |place, _| match place.checked_sub(n) {
            // An average that moves no price has nothing to clear.
            None if terms.ignores_average(place) => 0.0,
            None => sum.strategy[place] / population - signal[place],
            Some(row) => (sum.usage[row] - terms.limits[row]) / population,
        });
        let figures = Figures::unpack(&sum.figures);
        let [(identity_drift, identity), (usage_drift, with_usage)] = {
            let Layout { identity, with_usage } = Layout::of(terms, watched.len());
            [identity, with_usage].map(|part| (&sum.figures[part.drift], &sum.figures[part.matrix]))
        };
        let entry = |packed: &[f64], row: usize, column: usize| {
            packed[packed_len(row.max(column)) + row.min(column)]
        };
        let share = 1.0 / population;
        let (sensitivity, drift) = if with_usage.is_empty() {
            (
                DMatrix::from_fn(n, n, |row, column| entry(identity, row, column) * share),
                DVector::from_column_slice(identity_drift) * share,
            )
        } else {
            // Agents with identity usage, if there are any, feel row `t` as they feel slot `t`.
            let count = movable.len();
            let slot = |place: usize| movable[place] % n;
            let sensitivity = DMatrix::from_fn(count, count, |row, column| {
                (entry(with_usage, row, column) + entry(identity, slot(row), slot(column))) * share
            });
            (
                sensitivity,
                DVector::from_fn(count, |place, _| {
                    (usage_drift[place] + identity_drift[slot(place)]) * share
                }),
            )
        };
        let softness =
            if figures.trace > 0.0 { figures.squared_trace / figures.trace } else { 0.0 };
        Self { signal, excess, movable, sensitivity, drift, softness, value: figures.value * share }
    }

    pub(super) fn goods<'a>(&'a self, context: &'a Context) -> Goods<'a> {
        Goods {
            context,
            movable: &self.movable,
            slots: context.terms.dimension,
            count: self.drift.len(),
        }
    }

    pub(super) fn average(&self, context: &Context) -> &[f64] {
        &self.signal.as_slice()[..context.terms.dimension]
    }

    /// For each good, the excess that it still has to remove, in a strategy's units.
    pub(super) fn gaps(&self, goods: Goods) -> DVector<f64> {
        let mut gaps = DVector::zeros(goods.count);
        for (place, &at) in self.movable.iter().enumerate() {
            let gap = &mut gaps[goods.of(place)];
            let excess = self.excess[at] / goods.unit(place);
            let idle = goods.is_inequality(place) && self.signal[at] == 0.0;
            *gap = if idle { excess.max(*gap) } else { excess.abs() };
        }
        gaps
    }

    pub(super) fn slope(&self, context: &Context) -> Slope {
        felt_slope(context, self.average(context))
    }
}

/// The price that agents act on, as far as it moves with the broadcast average. Under a power price
/// a Nash agent's own impact moves too, and its strategy is taken to be the average one.
pub(super) fn felt_price(context: &Context, average: &[f64], strategy: &[f64]) -> Vec<f64> {
    let mut price = context.terms.price(average);
    context.terms.impact(average, context.profile.population).add_product(0, strategy, &mut price);
    price
}

/// How that price moves with the broadcast average, for strategies that stay put.
pub(super) fn felt_slope(context: &Context, average: &[f64]) -> Slope {
    match &context.terms.pricing {
        Pricing::Power(power) if context.terms.nash => {
            let (slopes, bends) = (power.each(average, 1), power.each(average, 2));
            let own = |slot: usize| bends[slot] * average[slot] / context.profile.population;
            Slope::Diagonal(
                (0..average.len())
                    .map(|slot| (slopes[slot] + own(slot)).max(LEAST_FELT_SLOPE * slopes[slot]))
                    .collect(),
            )
        }
        _ => context.terms.slope(average),
    }
}

//! One round's report as a linear model of how the market answers the signal.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::demand::Demand;
use super::hierarchy::Hierarchy;
use super::operation::{Figures, Layout, packed_len};
use super::pattern::Pattern;
use crate::methods::method::Context;
use crate::numeric::{Slope, symmetric_part};
use crate::round::{Fields, Pricing, Report, Terms};

/// A Nash agent's own impact may cancel a power price's slope. This share of it always stays, so that
/// the model has a rising price.
const LEAST_FELT_SLOPE: f64 = 0.02;

/// How agents are asked to report their sensitivities.
pub(super) enum Shape {
    /// In full, over the slots and these rows.
    Dense(Vec<usize>),
    Sparse(Pattern),
    /// In full over the slots, and not symmetric.
    Skew,
}

/// Lists over the signal have the slots first, and then the shared rows.
pub(super) struct Model {
    /// The broadcast average, then the multipliers.
    pub(super) signal: DVector<f64>,
    /// `avg x` less the broadcast average, then `(A x - b) / N`.
    pub(super) excess: DVector<f64>,
    /// The places in the signal that a step may move: all but the rows that are not watched.
    pub(super) movable: Vec<usize>,
    /// How fast demand falls as each good's price rises.
    pub(super) demand: Demand,
    pub(super) hierarchy: Arc<Hierarchy>,
    /// The part of that which is not symmetric, if there is one.
    pub(super) twist: Option<DMatrix<f64>>,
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
    pub(super) context: &'a Context<'a>,
    movable: &'a [usize],
    pub(super) slots: usize,
    pub(super) count: usize,
}

impl Goods<'_> {
    pub(super) fn of(&self, place: usize) -> usize {
        if place < self.count { place } else { place - self.count }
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

    pub(super) fn is_slack(&self, binding: &[bool], place: usize) -> bool {
        !binding[place] && self.is_inequality(place)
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
        shape: &Shape,
        sum: &Report,
    ) -> Self {
        let terms = context.terms;
        let population = context.profile.population;
        let n = terms.dimension;
        let movable: Vec<_> = match shape {
            Shape::Dense(watched) if context.profile.has_usage => {
                (0..n).chain(watched.iter().map(|row| n + row)).collect()
            }
            _ => (0..signal.len()).collect(),
        };
        let excess = DVector::from_fn(signal.len(), |place, _| match place.checked_sub(n) {
            // An average that moves no price has nothing to clear.
            None if terms.ignores_average(place) => 0.0,
            None => sum.strategy[place] / population - signal[place],
            Some(row) => (sum.usage[row] - terms.limits[row]) / population,
        });
        let figures = Figures::unpack(&sum.figures);
        let share = 1.0 / population;
        let mut twist = None;
        let (hierarchy, demand, drift) = match shape {
            Shape::Skew => {
                let (drift, entries) = sum.figures[Figures::LEN..].split_at(n);
                let whole = DMatrix::from_column_slice(n, n, entries);
                let symmetric = symmetric_part(&whole);
                let rows = (0..n).flat_map(|row| (0..=row).map(move |column| (row, column)));
                let triangle: Vec<_> = rows.map(|at| symmetric[at]).collect();
                twist = Some((whole - symmetric) * share);
                read_triangle(drift.to_vec(), &triangle, share)
            }
            Shape::Dense(watched) => read_dense(terms, watched, &sum.figures, share),
            Shape::Sparse(pattern) => read_sparse(pattern, &sum.figures, share),
        };
        let drift = DVector::from(drift) * share;
        let softness =
            if figures.trace > 0.0 { figures.squared_trace.max(0.0) / figures.trace } else { 0.0 };
        Self {
            signal,
            excess,
            movable,
            demand,
            hierarchy,
            twist,
            drift,
            softness,
            value: figures.value * share,
        }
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

/// The goods' hierarchy, the mean sensitivity, and the summed drift.
type Reading = (Arc<Hierarchy>, Demand, Vec<f64>);

fn read_sparse(pattern: &Pattern, figures: &[f64], share: f64) -> Reading {
    let Pattern { ports, widths, hierarchy, .. } = pattern;
    let (by_node, entries) = figures[Figures::LEN..].split_at(ports.len());
    let mut drift = vec![0.0; hierarchy.levels.len()];
    ports.iter().zip(by_node).for_each(|(&port, &moved)| hierarchy.spread(port, moved, &mut drift));
    (hierarchy.clone(), Demand::new(ports, widths, entries, share), drift)
}

fn read_dense(terms: &Terms, watched: &[usize], figures: &[f64], share: f64) -> Reading {
    let Layout { identity, with_usage } = Layout::of(terms, watched.len());
    let (mut drift, mut matrix) =
        (figures[with_usage.drift].to_vec(), figures[with_usage.matrix].to_vec());
    let (identity_drift, identity) = (&figures[identity.drift], &figures[identity.matrix]);
    if watched.is_empty() {
        drift.extend(identity_drift);
    } else if terms.rows() == terms.dimension {
        // Agents with identity usage, if there are any, feel row `t` as they feel slot `t`.
        let slots: Vec<_> = (0..terms.dimension).chain(watched.iter().copied()).collect();
        for (good, &slot) in slots.iter().enumerate() {
            drift[good] += identity_drift[slot];
            for (sum, &other) in matrix[packed_len(good)..][..=good].iter_mut().zip(&slots) {
                *sum += identity[packed_len(slot.max(other)) + slot.min(other)];
            }
        }
    }
    read_triangle(drift, if watched.is_empty() { identity } else { &matrix }, share)
}

fn read_triangle(drift: Vec<f64>, entries: &[f64], share: f64) -> Reading {
    let goods: Vec<_> = (0..drift.len()).collect();
    let widths: Vec<_> = (1..=drift.len()).collect();
    (Arc::new(Hierarchy::flat(goods.len())), Demand::new(&goods, &widths, entries, share), drift)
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

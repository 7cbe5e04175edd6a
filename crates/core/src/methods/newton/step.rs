//! A damped Newton step on the signal.

use nalgebra::DVector;

use super::clearing::{Clearing, Sensitivity};
use super::model::{Model, felt_price, felt_slope};
use super::system::System;
use crate::methods::method::Context;
use crate::numeric::{dot, squared_distance};
use crate::round::{PowerPrice, Pricing};

/// A lighter weight is taken to multiply sensitivities by at most the inverse of this.
const LEAST_STIFFENING: f64 = 1e-6;
/// An excess of this share of a typical quantity is rounding.
const EXCESS_ROUNDING: f64 = 1e-15;
/// Every good is damped by this share of the typical gap too, since one with none of its own may
/// still be dragged along by the others.
const COMMON_DAMPING: f64 = 0.02;
/// The share of a sensitivity that keeps the matrix positive definite in spite of rounding.
const RIDGE: f64 = 1e-13;
/// Following a price's curve converges quadratically, or does not within this many passes.
const CURVE_PASSES: usize = 12;
/// It has converged when a pass changes the step by this share, in squares.
const CURVE_SETTLED: f64 = 1e-4;
/// The line search needs a step that starts uphill: by this share of the tangent's slope.
const UPHILL: f64 = 0.1;

/// A change in the agents' proximal terms that a step should anticipate.
#[derive(Clone, Copy, Default)]
pub(super) struct Shift {
    /// The change of weight.
    pub(super) weight: f64,
    /// The change of each agent's gradient, as a multiple of `x - centre`.
    pub(super) pull: f64,
}

pub(super) struct NewtonStep {
    pub(super) change: DVector<f64>,
    /// The largest change of a good's price, in a price's units.
    pub(super) size: f64,
    /// The dual function's slope along the step.
    pub(super) gain: f64,
}

impl NewtonStep {
    /// Where no agent is free to move, the model is singular. Damping each good by its own gap
    /// over `radius` keeps its move near the radius there, and vanishes as the market clears.
    pub(super) fn new(
        context: &Context,
        model: &Model,
        shift: Shift,
        radius: &dyn Fn(usize) -> f64,
        binding: &mut [bool],
    ) -> Option<Self> {
        let goods = model.goods(context);
        let slope = model.slope(context);
        // Exact if all free slots have one curvature, and right to first order otherwise.
        let growth = 1.0 / (1.0 + shift.weight * model.softness).max(LEAST_STIFFENING);
        let excess = DVector::from_fn(model.movable.len(), |place, _| {
            model.excess[model.movable[place]] - growth * shift.pull * model.drift[goods.of(place)]
        });
        let diagonal = DVector::from(model.demand.diagonal(&model.hierarchy)) * growth;
        let gaps = model.gaps(goods);
        let noise = EXCESS_ROUNDING * context.profile.quantity;
        let common = COMMON_DAMPING * gaps.norm() / (goods.count as f64).sqrt() + noise;
        let least = RIDGE * growth * model.softness;
        let damping = DVector::from_fn(goods.count, |good, _| {
            RIDGE * diagonal[good]
                + ((gaps[good] + common) / radius(good) + least) * goods.unit(good).powi(2)
        });
        let system = System::new(&model.hierarchy, &model.demand);
        let sensitivity =
            Sensitivity { model, growth, diagonal: diagonal + &damping, damping, system };
        let signal = model.signal.select_rows(&model.movable);
        let mut clearing = Clearing { goods, slope, signal: &signal, excess, sensitivity, noise };
        let tangent =
            Self::cleared(context, model, &mut clearing, &DVector::zeros(goods.count), binding)?;
        let Pricing::Power(power) = &context.terms.pricing else { return Some(tangent) };
        let curved = Self::follow_curve(context, model, power, &mut clearing, &tangent, binding);
        Some(match curved.filter(|curved| curved.gain > UPHILL * tangent.gain) {
            Some(curved) => curved,
            None => tangent.short_of_pole(context, model, power, model.average(context)),
        })
    }

    /// `missed` is the part of the prices' change that the clearing's slope leaves out.
    fn cleared(
        context: &Context,
        model: &Model,
        clearing: &mut Clearing,
        missed: &DVector<f64>,
        binding: &mut [bool],
    ) -> Option<Self> {
        let goods = clearing.goods;
        let mut binds: Vec<_> = model.movable.iter().map(|&at| binding[at]).collect();
        let mut step = clearing.solve(&mut binds)?;
        let mut change = DVector::zeros(model.signal.len());
        for (place, &at) in model.movable.iter().enumerate() {
            if goods.is_inequality(place) {
                step[place] = step[place].max(-model.signal[at]);
            }
            change[at] = step[place];
            binding[at] = binds[place];
        }
        let moved = goods.price_changes(&clearing.slope, &step) + missed;
        let size = moved
            .iter()
            .enumerate()
            .map(|(good, moved)| moved.abs() * goods.unit(good))
            .fold(0.0, f64::max);
        Some(Self { gain: slope_along(context, model, &change), change, size })
    }

    /// The price is public, so its curve can be followed at no cost in rounds: it is linearised
    /// again at each answer, with the agents' model held. `None` if that does not settle.
    fn follow_curve(
        context: &Context,
        model: &Model,
        power: &PowerPrice,
        clearing: &mut Clearing,
        tangent: &Self,
        binding: &mut [bool],
    ) -> Option<Self> {
        let goods = clearing.goods;
        let excess = clearing.excess.clone();
        let start = model.average(context);
        let mut at = start.to_vec();
        let mut change = tangent.change.clone();
        for _ in 0..CURVE_PASSES {
            for slot in 0..goods.slots {
                at[slot] =
                    (start[slot] + change[slot]).max(power.nearest_step_to_pole(slot, at[slot]));
            }
            clearing.slope = felt_slope(context, &at);
            let reached: Vec<_> = at.iter().zip(start).map(|(at, start)| at - start).collect();
            let from = felt_price(context, start, &at);
            let to = felt_price(context, &at, &at);
            let line = clearing.slope.times(&reached);
            let missed = DVector::from_fn(goods.count, |slot, _| {
                if slot < goods.slots { to[slot] - from[slot] - line[slot] } else { 0.0 }
            });
            let fall = clearing.sensitivity.times(&missed);
            clearing.excess =
                DVector::from_fn(excess.len(), |place, _| excess[place] - fall[goods.of(place)]);
            let step = Self::cleared(context, model, clearing, &missed, binding)?;
            if squared_distance(&step.change.as_slice()[..goods.slots], &reached)
                <= CURVE_SETTLED * dot(&reached, &reached)
            {
                return Some(step.short_of_pole(context, model, power, &at));
            }
            change = step.change;
        }
        None
    }

    fn short_of_pole(
        mut self,
        context: &Context,
        model: &Model,
        power: &PowerPrice,
        at: &[f64],
    ) -> Self {
        for (slot, &at) in at.iter().enumerate() {
            self.change[slot] =
                self.change[slot].max(power.nearest_step_to_pole(slot, at) - model.signal[slot]);
        }
        Self { gain: slope_along(context, model, &self.change), ..self }
    }
}

/// The slope along a step of the dual function, or of what stands for it where there is none.
pub(super) fn slope_along(context: &Context, model: &Model, change: &DVector<f64>) -> f64 {
    let n = context.terms.dimension;
    let excess = model.excess.as_slice();
    let change = change.as_slice();
    dot(&model.slope(context).times(&change[..n]), &excess[..n]) + dot(&change[n..], &excess[n..])
}

//! The line search: whether a step raised the dual function, and how to shorten one that did not.

use nalgebra::DVector;

use super::model::Model;
use super::step::{NewtonStep, slope_along};
use crate::methods::method::Context;
use crate::numeric::dot;

/// The share of the rise that its first slope promised which a step must deliver (Armijo's rule).
const ENOUGH_RISE: f64 = 0.01;
/// After this many shorter tries, a fresh model is worth more than another.
const MOST_REJECTIONS: u32 = 6;
/// A rise below this share of the dual function's terms is rounding.
const VALUE_ROUNDING: f64 = 1e-13;
/// A shorter try takes from the first to the second share of the last, so that a bad aim neither
/// stops the step nor repeats it; and the third where there is nothing to aim by.
const SHORTEST_TRY: f64 = 0.05;
const LONGEST_TRY: f64 = 0.9;
const BLIND_TRY: f64 = 0.25;
/// A slope that fell early is fitted by a power of the length no lower than this.
const LEAST_POWER: f64 = 0.5;
/// That fit may put the top this many times as far as where the two tangents meet.
const PAST_TANGENTS: f64 = 4.0;

/// A step on trial.
pub(super) struct Search {
    pub(super) base: Model,
    pub(super) step: NewtonStep,
    /// The share of the step that is being tried.
    pub(super) length: f64,
    rejections: u32,
}

/// What a trial showed, relative to the slope at the base.
pub(super) struct Trial {
    /// 1 on a straight line, 0 at the top, and negative past it.
    pub(super) slope: f64,
    /// 1 on a straight line, and a half at the top of a parabola.
    rise: f64,
}

impl Trial {
    pub(super) fn has_risen(&self) -> bool {
        self.rise > ENOUGH_RISE
    }
}

impl Search {
    pub(super) fn new(base: Model, step: NewtonStep) -> Self {
        Self { base, step, length: 1.0, rejections: 0 }
    }

    /// Only such a step can be judged. Any other is taken as it is.
    pub(super) fn starts_uphill(&self) -> bool {
        self.step.gain > 0.0
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.rejections >= MOST_REJECTIONS
    }

    pub(super) fn signal(&self) -> DVector<f64> {
        &self.base.signal + &self.step.change * self.length
    }

    /// `value_size` is the size of the terms that make up the dual function.
    pub(super) fn judge(&self, context: &Context, trial: &Model, value_size: f64) -> Trial {
        let first = self.step.gain * self.length;
        let slope = slope_along(context, trial, &self.step.change) / self.step.gain;
        // Values lose their digits before slopes do, and mean nothing if the own impact moved or is skew.
        let impact_moves =
            context.terms.nash && context.terms.has_power_price() || trial.twist.is_some();
        let measured = (!impact_moves && first > VALUE_ROUNDING * (value_size + trial.value.abs()))
            .then(|| rise(context, &self.base, trial) / first);
        let rise =
            measured.filter(|&rise| slope <= rise && rise <= 1.0).unwrap_or((1.0 + slope) / 2.0);
        Trial { slope, rise }
    }

    /// Aims at the top. A slope that fell late is taken to be level up to a kink and straight
    /// after it; one that fell early, to fall as a root of the length, but not to peak far past
    /// the point where the two tangents meet.
    pub(super) fn shorten(&mut self, trial: &Trial) {
        let fall = 1.0 - trial.slope;
        let past_kink = 2.0 * (1.0 - trial.rise) / fall;
        let share = match past_kink < 1.0 {
            true => 1.0 - past_kink + past_kink / fall,
            false => fall
                .powf(-1.0 / (2.0 / past_kink - 1.0).max(LEAST_POWER))
                .min(PAST_TANGENTS * (1.0 - past_kink / 2.0)),
        };
        self.length *=
            if share.is_nan() { BLIND_TRY } else { share.clamp(SHORTEST_TRY, LONGEST_TRY) };
        self.rejections += 1;
    }
}

/// How much the dual function rises on the line between two signals.
fn rise(context: &Context, from: &Model, to: &Model) -> f64 {
    let terms = context.terms;
    let n = context.terms.dimension;
    let change = &to.signal - &from.signal;
    // The price's part is the integral of `average' d price`, by Gauss's three-point rule.
    let offset = 0.15_f64.sqrt();
    let price_part =
        [(0.5 - offset, 5.0), (0.5, 8.0), (0.5 + offset, 5.0)].map(|(share, weight)| {
            let average = (&from.signal + &change * share).data.as_slice()[..n].to_vec();
            weight / 18.0 * dot(&average, &terms.slope(&average).times(&change.as_slice()[..n]))
        });
    to.value
        - from.value
        - price_part.iter().sum::<f64>()
        - dot(&change.as_slice()[n..], &terms.limits) / context.profile.population
}

//! The one-dimensional search behind every separable local problem.
//!
//! With a multiplier `nu` on `sum x`, each slot answers by itself and the sum falls as `nu` rises.
//! The search finds the `nu` at which that sum agrees with the total's bounds and its cost.

/// Bounds on `sum x`, and the cost `squared * (sum x)^2`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Total {
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(crate) squared: f64,
}

/// The slots' answers at one multiplier, added up.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub(super) sum: f64,
    /// How fast the sum falls as the multiplier rises.
    pub(super) slope: f64,
    /// `sum |x|`, the yardstick for rounding.
    pub(super) size: f64,
}

/// Multipliers here are offsets from a reference, which keeps their digits when curvature is tiny.
pub(super) trait Slots {
    /// Stores and adds up every slot's answer.
    fn answer(&mut self, offset: f64) -> Answer;
    /// The nearest offset at which some slot has shed `excess` or reached its bound; infinite if
    /// none can move. For stretches where no slot is free.
    fn leap(&self, excess: f64) -> f64;
    /// Moves the free slots as a change of offset too small to matter to the others would.
    fn nudge(&mut self, change: f64);
}

pub(super) struct Root {
    pub(super) offset: f64,
    /// `c` in the sensitivity `diag(w) - c w w'`, where `w` is each free slot's slope.
    pub(super) coupling: f64,
}

impl Total {
    pub(super) fn exactly(total: f64) -> Self {
        Self { min: total, max: total, squared: 0.0 }
    }

    /// The change of multiplier that is right if no slot enters or leaves a bound, and the excess
    /// over the total's bound if one holds it.
    #[inline(always)]
    pub(super) fn newton_step(&self, multiplier: f64, sum: f64, slope: f64) -> (f64, Option<f64>) {
        let (change, reached) = if self.squared == 0.0 {
            (-multiplier, sum + slope * multiplier)
        } else {
            let stiffness = 2.0 * self.squared;
            let damping = 1.0 / (1.0 + stiffness * slope);
            ((stiffness * sum - multiplier) * damping, (sum + slope * multiplier) * damping)
        };
        let excess = if reached <= self.min {
            sum - self.min
        } else if reached >= self.max {
            sum - self.max
        } else {
            return (change, None);
        };
        if slope == 0.0 && excess == 0.0 {
            // The sum rests on its bound, which holds it only if the multiplier pushes against it.
            let pushes = (change >= 0.0 && sum <= self.min) || (change <= 0.0 && sum >= self.max);
            return if pushes { (0.0, Some(0.0)) } else { (change, None) };
        }
        (excess / slope, Some(excess))
    }

    /// Newton's method inside a shrinking bracket. `steepest` bounds the slope at any offset.
    #[inline(always)]
    pub(super) fn settle(
        &self,
        slots: &mut impl Slots,
        reference: f64,
        mut offset: f64,
        steepest: f64,
    ) -> Root {
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
        loop {
            let Answer { mut sum, slope, size } = slots.answer(offset);
            if slope == 0.0 {
                let nearest = sum.max(self.min).min(self.max);
                if (sum - nearest).abs() <= ROUNDING * size {
                    sum = nearest;
                }
            }
            let (change, excess) = self.newton_step(reference + offset, sum, slope);
            let settled = change.abs() * steepest <= 1e-13 * size
                || change.abs() <= ROUNDING * offset.abs()
                || (slope > 0.0 && excess.is_some_and(|excess| excess.abs() <= ROUNDING * size));
            let mut next = offset + change;
            if !settled {
                *(if change > 0.0 { &mut low } else { &mut high }) = offset;
                if let Some(excess) = excess.filter(|_| slope == 0.0) {
                    let least = (ROUNDING * offset.abs()).max(f64::MIN_POSITIVE);
                    let distance = (slots.leap(excess) - offset) * excess.signum();
                    next = offset + distance.max(least).copysign(excess);
                }
                if next.is_finite() && !(low < next && next < high) {
                    next = low / 2.0 + high / 2.0;
                }
            }
            if settled || !(low < next && next < high) {
                if slope == 0.0 {
                    return Root { offset, coupling: 0.0 };
                }
                slots.nudge(change);
                let stiffness = 2.0 * self.squared;
                let coupling = match excess {
                    Some(_) => 1.0 / slope,
                    None => stiffness / (1.0 + stiffness * slope),
                };
                return Root { offset: offset + change, coupling };
            }
            offset = next;
        }
    }
}

//! The separable costs that are not quadratic: `absolute` and `power`.

/// Indexed by the slots of an agent's window. A list is empty when its cost is absent.
#[derive(Debug)]
pub(crate) struct Curves {
    /// `(weight, center)`.
    pub(super) kinks: Vec<(f64, f64)>,
    pub(super) powers: Vec<f64>,
    pub(super) exponent: f64,
}

pub(super) static NO_CURVES: Curves =
    Curves { kinks: Vec::new(), powers: Vec::new(), exponent: 1.0 };

impl Curves {
    pub(crate) fn is_empty(&self) -> bool {
        self.kinks.is_empty() && self.powers.is_empty()
    }

    #[inline]
    pub(crate) fn kink(&self, slot: usize) -> Option<(f64, f64)> {
        self.kinks.get(slot).copied().filter(|kink| kink.0 > 0.0)
    }

    #[inline]
    fn power(&self, slot: usize) -> Option<f64> {
        self.powers.get(slot).copied().filter(|&weight| weight > 0.0)
    }

    /// The side of the kink that `x` is on, as 1 or -1; `tie` when it is on the kink.
    pub(super) fn side(&self, slot: usize, x: f64, tie: f64) -> f64 {
        match self.kink(slot) {
            Some((_, center)) if x != center => (x - center).signum(),
            _ => tie,
        }
    }

    pub(super) fn value(&self, slot: usize, x: f64) -> f64 {
        self.kink(slot).map_or(0.0, |(weight, center)| weight * (x - center).abs())
            + self.power(slot).map_or(0.0, |weight| weight * x.max(0.0).powf(self.exponent))
    }

    /// The derivative at `x`, taken from the given side.
    pub(crate) fn marginal(&self, slot: usize, x: f64, side: f64) -> f64 {
        self.kink(slot).map_or(0.0, |(weight, _)| weight * self.side(slot, x, side))
            + self.power_marginal(slot, x)
    }

    #[inline]
    pub(super) fn power_marginal(&self, slot: usize, x: f64) -> f64 {
        let exponent = self.exponent;
        self.power(slot).map_or(0.0, |weight| weight * exponent * x.max(0.0).powf(exponent - 1.0))
    }

    #[inline]
    pub(crate) fn power_curvature(&self, slot: usize, x: f64) -> f64 {
        let exponent = self.exponent;
        self.power(slot).map_or(0.0, |weight| {
            weight * exponent * (exponent - 1.0) * x.max(0.0).powf(exponent - 2.0)
        })
    }

    /// Solves `x / softness + power_marginal(x) = gain`.
    #[inline]
    pub(super) fn invert_power(&self, slot: usize, gain: f64, softness: f64) -> f64 {
        let Some(weight) = self.power(slot).filter(|_| gain > 0.0) else {
            return gain * softness;
        };
        // The equation is convex in ln x, so Newton's steps from above never overshoot.
        let degree = self.exponent - 1.0;
        let mut x = (gain * softness).min((gain / (weight * self.exponent)).powf(1.0 / degree));
        for _ in 0..100 {
            let linear = x / softness;
            let curved = self.power_marginal(slot, x);
            let step = (linear + curved - gain) / (linear + degree * curved);
            if x == 0.0 || step <= f64::EPSILON || step.is_nan() {
                break;
            }
            x *= (-step).exp();
        }
        x
    }
}

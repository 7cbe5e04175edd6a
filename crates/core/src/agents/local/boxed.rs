//! The fast exact step: a diagonal quadratic cost under bounds and a total, on vector instructions.

use pulp::{Simd, WithSimd};

use super::problem::{Problem, Segment, Work};
use super::total::{Answer, Slots};
use crate::numeric::lanes::{Lanes, vectors, vectors_mut};

/// Solves the problem into `x`, whose old value is the guess at which slots are free.
pub(super) struct Solve<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) multiplier: &'a mut f64,
    pub(super) x: &'a mut [f64],
    pub(super) work: &'a mut Work,
}

impl WithSimd for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { problem, multiplier, x, work } = self;
        let len = x.len();
        let mut slots = Boxed {
            simd,
            lower: vectors::<S>(problem.lower, len),
            upper: vectors::<S>(problem.upper, len),
            gain: vectors_mut::<S>(&mut work.gain, len),
            softness: vectors_mut::<S>(&mut work.softness, len),
            slopes: vectors_mut::<S>(&mut work.slopes, len),
            x: vectors_mut::<S>(x, len),
        };
        let reference = *multiplier;
        let (sum, slope, steepest) = slots.prepare(problem, reference, len);
        let (guess, _) = problem.total.newton_step(reference, sum, slope);
        let guess = if guess.is_finite() { guess } else { 0.0 };
        let root = problem.total.settle(&mut slots, reference, guess, steepest);
        *multiplier = reference + root.offset;
        work.segments.push(Segment { slots: 0..len, coupling: root.coupling });
    }
}

/// Slot by slot, `x = clamp((gain - offset) * softness)`.
struct Boxed<'a, S: Simd> {
    simd: S,
    lower: &'a [S::f64s],
    upper: &'a [S::f64s],
    gain: &'a mut [S::f64s],
    softness: &'a mut [S::f64s],
    slopes: &'a mut [S::f64s],
    x: &'a mut [S::f64s],
}

impl<S: Simd> Boxed<'_, S> {
    /// Fills in the coefficients. Returns the sum and slope at offset zero if the slots that were
    /// free stay free, and the slope with every slot free.
    #[inline(always)]
    fn prepare(&mut self, problem: &Problem, reference: f64, len: usize) -> (f64, f64, f64) {
        let simd = self.simd;
        let quadratic = vectors::<S>(problem.quadratic, len);
        let own = vectors::<S>(problem.own, len);
        let (cost, linear) = (vectors::<S>(problem.cost, len), vectors::<S>(problem.linear, len));
        let (zero, one) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        let weight = Lanes::splat(simd, problem.weight);
        let shift = Lanes::splat(simd, -reference);
        let (mut sum, mut slope, mut steepest) = (zero, zero, zero);
        for k in 0..self.x.len() {
            let (lower, upper) = (Lanes(simd, self.lower[k]), Lanes(simd, self.upper[k]));
            let curvature = Lanes(simd, quadratic[k]) + Lanes(simd, own[k]) + weight;
            let softness = (one / curvature).only(lower.below(upper));
            let gain = shift - Lanes(simd, linear[k]) - Lanes(simd, cost[k]);
            let x = Lanes(simd, self.x[k]);
            let free = x.inside(lower, upper);
            sum += (gain * softness).or_else(free, x);
            slope += softness.only(free);
            steepest += softness;
            self.gain[k] = gain.1;
            self.softness[k] = softness.1;
        }
        (sum.sum(), slope.sum(), steepest.sum())
    }
}

impl<S: Simd> Slots for Boxed<'_, S> {
    #[inline(always)]
    fn answer(&mut self, offset: f64) -> Answer {
        let simd = self.simd;
        let (offset, zero) = (Lanes::splat(simd, offset), Lanes::splat(simd, 0.0));
        let (mut sum, mut slope, mut size) = (zero, zero, zero);
        for k in 0..self.x.len() {
            let (lower, upper) = (Lanes(simd, self.lower[k]), Lanes(simd, self.upper[k]));
            let softness = Lanes(simd, self.softness[k]);
            let wish = (Lanes(simd, self.gain[k]) - offset) * softness;
            let x = wish.max(lower).min(upper);
            let free = softness.only(wish.inside(lower, upper));
            sum += x;
            slope += free;
            size += x.abs();
            self.x[k] = x.1;
            self.slopes[k] = free.1;
        }
        Answer { sum: sum.sum(), slope: slope.sum(), size: size.sum() }
    }

    #[inline(always)]
    fn leap(&self, excess: f64) -> f64 {
        let simd = self.simd;
        let shed = Lanes::splat(simd, excess);
        let sign = Lanes::splat(simd, excess.signum());
        let (zero, never) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, f64::INFINITY));
        let mut nearest = never;
        for k in 0..self.x.len() {
            let x = Lanes(simd, self.x[k]);
            let target = (x - shed).max(Lanes(simd, self.lower[k])).min(Lanes(simd, self.upper[k]));
            let offset = Lanes(simd, self.gain[k]) - target / Lanes(simd, self.softness[k]);
            nearest = nearest.min((offset * sign).or_else(zero.below((x - target).abs()), never));
        }
        nearest.least() * excess.signum()
    }

    #[inline(always)]
    fn nudge(&mut self, change: f64) {
        let simd = self.simd;
        let change = Lanes::splat(simd, change);
        for k in 0..self.x.len() {
            let moved = Lanes(simd, self.x[k]) - change * Lanes(simd, self.slopes[k]);
            self.x[k] = moved.max(Lanes(simd, self.lower[k])).min(Lanes(simd, self.upper[k])).1;
        }
    }
}

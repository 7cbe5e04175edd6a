//! The exact step for separable costs with kinks or powers, and for running totals.
//!
//! Running totals split the horizon. Solve without them: the bound that is then broken most holds
//! with equality in the true answer, by an exchange argument, so each side is a smaller problem.

use std::ops::Range;

use super::curves::Curves;
use super::problem::{Problem, Segment, Stretch, Work};
use super::total::{Answer, Slots, Total};

pub(super) fn solve(problem: &Problem, multiplier: &mut f64, x: &mut [f64], work: &mut Work) {
    let reference = *multiplier;
    for slot in 0..x.len() {
        work.gain[slot] = -reference - problem.linear[slot] - problem.cost[slot];
        let curvature = problem.quadratic[slot] + problem.own[slot] + problem.weight;
        let movable = problem.lower[slot] < problem.upper[slot];
        work.softness[slot] = if movable { 1.0 / curvature } else { 0.0 };
    }
    let whole =
        Stretch { slots: 0..x.len(), before: 0.0, total: problem.total, shift: 0.0, offset: 0.0 };
    work.stretches.push(whole);
    while let Some(Stretch { slots, before, total, shift, offset }) = work.stretches.pop() {
        let steepest = work.softness[slots.clone()].iter().sum();
        let mut curved = Curved { problem, slots: slots.clone(), x, work };
        let root = total.settle(&mut curved, reference - shift, offset, steepest);
        if slots.len() == x.len() {
            *multiplier = reference + root.offset;
        }
        let Some((slot, level)) = worst_breach(problem, x, slots.clone(), before) else {
            work.segments.push(Segment { slots, coupling: root.coupling });
            continue;
        };
        let taken = level - before;
        let offset = root.offset;
        work.stretches.push(Stretch {
            slots: slot + 1..slots.end,
            before: level,
            total: Total { min: total.min - taken, max: total.max - taken, ..total },
            shift: 2.0 * total.squared * level,
            offset,
        });
        let slots = slots.start..slot + 1;
        let total = Total::exactly(taken);
        work.stretches.push(Stretch { slots, before, total, shift: 0.0, offset });
    }
}

/// The slot inside the stretch after which a running bound is broken most, and that bound.
fn worst_breach(
    problem: &Problem,
    x: &[f64],
    slots: Range<usize>,
    before: f64,
) -> Option<(usize, f64)> {
    let mut level = before;
    let mut size = before.abs();
    let (mut worst, mut found) = (0.0, None);
    for (slot, &(min, max)) in
        problem.running.iter().enumerate().take(slots.end.saturating_sub(1)).skip(slots.start)
    {
        level += x[slot];
        size += x[slot].abs();
        let bound = level.max(min).min(max);
        let breach = (level - bound).abs();
        if breach > worst && breach > 1e-14 * size {
            worst = breach;
            found = Some((slot, bound));
        }
    }
    found
}

struct Curved<'a> {
    problem: &'a Problem<'a>,
    slots: Range<usize>,
    x: &'a mut [f64],
    work: &'a mut Work,
}

impl Slots for Curved<'_> {
    fn answer(&mut self, offset: f64) -> Answer {
        let Problem { lower, upper, curves, .. } = *self.problem;
        let mut answer = Answer { sum: 0.0, slope: 0.0, size: 0.0 };
        for slot in self.slots.clone() {
            let gain = self.work.gain[slot] - offset;
            let softness = self.work.softness[slot];
            let (x, slope) = solve_slot(curves, slot, gain, softness, lower[slot], upper[slot]);
            self.x[slot] = x;
            self.work.slopes[slot] = slope;
            answer.sum += x;
            answer.slope += slope;
            answer.size += x.abs();
        }
        answer
    }

    fn leap(&self, excess: f64) -> f64 {
        let Problem { lower, upper, curves, .. } = *self.problem;
        let sign = excess.signum();
        let offsets = self.slots.clone().filter_map(|slot| {
            let target = (self.x[slot] - excess).max(lower[slot]).min(upper[slot]);
            (target != self.x[slot]).then(|| {
                let marginal =
                    target / self.work.softness[slot] + curves.marginal(slot, target, sign);
                (self.work.gain[slot] - marginal) * sign
            })
        });
        offsets.fold(f64::INFINITY, f64::min) * sign
    }

    fn nudge(&mut self, change: f64) {
        for slot in self.slots.clone() {
            let moved = self.x[slot] - change * self.work.slopes[slot];
            self.x[slot] = moved.max(self.problem.lower[slot]).min(self.problem.upper[slot]);
        }
    }
}

/// Minimises `x^2 / (2 softness) - gain x + curves(x)` over an interval. Returns `x` and `dx / dgain`.
#[inline]
fn solve_slot(
    curves: &Curves,
    slot: usize,
    mut gain: f64,
    softness: f64,
    mut lower: f64,
    mut upper: f64,
) -> (f64, f64) {
    if lower >= upper {
        return (lower, 0.0);
    }
    if let Some((weight, center)) = curves.kink(slot) {
        let center = center.max(lower).min(upper);
        let wish = gain - center / softness - curves.power_marginal(slot, center);
        if wish > weight * curves.side(slot, center, 1.0) {
            gain -= weight * curves.side(slot, center, 1.0);
            lower = center;
        } else if wish < weight * curves.side(slot, center, -1.0) {
            gain -= weight * curves.side(slot, center, -1.0);
            upper = center;
        } else {
            return (center, 0.0);
        }
    }
    let wish = curves.invert_power(slot, gain, softness);
    if wish <= lower || wish >= upper {
        return (wish.max(lower).min(upper), 0.0);
    }
    (wish, softness / (1.0 + softness * curves.power_curvature(slot, wish)))
}

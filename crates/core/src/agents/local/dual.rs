//! The quick exact step for a diagonal quadratic cost under general rows: a dual active-set method
//! (Goldfarb and Idnani), on the Cholesky factor of the held constraints' products, as in DAQP.
//!
//! It needs no feasible start, and rows that each touch a few neighbouring slots give it a band. That
//! factor squares the rows' condition, so each answer is checked, and `general` takes any that fails.

use std::borrow::Cow;
use std::ops::Range;

use super::blur::Blur;
use super::polyhedron::Polyhedron;
use crate::numeric::{
    PLAUSIBLE, Panel, Skyline, Squares, Strips, dot_size, largest, quick_dot, vectorised,
};
use crate::round::Halt;

/// A constraint whose squared sine to the held ones is below this depends on them.
const DEPENDENT: f64 = 1e-10;
/// A breach below this share of its terms is rounding.
const ROUNDING: f64 = 1e-13;
/// No answer breaks a constraint by more than this share of its terms.
const NEAR_ENOUGH: f64 = 1e-11;
/// An answer that is not settled after so many corrections in a row never will be.
const MOST_CORRECTIONS: u32 = 4;
/// At the halt.
const STEPS_BETWEEN_LOOKS: usize = 16;

#[derive(Clone, Debug)]
struct Held {
    constraint: usize,
    slots: Range<usize>,
    /// 1 at an upper bound, -1 at a lower one, and 0 for an equality.
    side: f64,
    level: f64,
    multiplier: f64,
}

#[derive(Debug)]
pub(super) struct Dual {
    /// The bounds and the rows, in the order of their last slots.
    normals: Strips,
    ranges: Vec<(f64, f64)>,
    /// Each slot that has a bound, with that bound's place among the normals.
    bounds: Vec<(usize, usize)>,
    /// Stands in for the size of a strategy that is all zeros.
    least_bound: f64,
    /// By the last answer.
    held: Vec<Held>,
    /// By the point that is nearest to zero.
    first: Vec<Held>,
    blur: Option<Blur>,
}

impl Dual {
    pub(super) fn new(set: &Polyhedron) -> Self {
        let is_open =
            |range: &(f64, f64)| range.0 < range.1 && (range.0.is_finite() || range.1.is_finite());
        let bounds = set.lower.iter().copied().zip(set.upper.iter().copied()).enumerate();
        let bounds =
            bounds.filter(|bound| is_open(&bound.1)).map(|(slot, range)| (slot, &[1.0][..], range));
        let rows = set.rows.iter().map(|row| {
            let first = row.normal.iter().position(|&entry| entry != 0.0).unwrap_or(0);
            let last = row.normal.iter().rposition(|&entry| entry != 0.0).unwrap_or(0);
            (first, &row.normal[first..=last], (row.lower, row.upper))
        });
        let mut all: Vec<_> = bounds.chain(rows).collect();
        all.sort_by_key(|(first, normal, _)| first + normal.len());
        let mut normals = Strips::default();
        for &(first, normal, _) in &all {
            normals.push(first..first + normal.len()).copy_from_slice(normal);
        }
        let ranges = all.iter().map(|constraint| constraint.2).collect();
        let mut bounds = Vec::new();
        for (at, &(slot, normal, range)) in all.iter().enumerate() {
            let is_bound = normal == [1.0] && range == (set.lower[slot], set.upper[slot]);
            bounds.extend(is_bound.then_some((slot, at)));
        }
        let blur = Blur::suits(&normals).then(Blur::default);
        Self {
            normals,
            ranges,
            bounds,
            least_bound: set.least_bound(),
            held: Vec::new(),
            first: Vec::new(),
            blur,
        }
    }

    /// Makes the last answer the one that [`Self::forget`] goes back to.
    pub(super) fn take_as_first(&mut self) {
        self.first.clone_from(&self.held);
    }

    pub(super) fn forget(&mut self) {
        self.held.clone_from(&self.first);
        self.blur = self.blur.take().map(|_| Blur::default());
    }

    /// Minimises `x' diag(curvature) x / 2 + linear' x`. Gives the sensitivity, which is empty
    /// unless it is asked for, or nothing if `x` is not the answer.
    pub(super) fn solve(
        &mut self,
        set: &Polyhedron,
        [curvature, linear]: [&[f64]; 2],
        with_sensitivity: bool,
        halt: &Halt,
        x: &mut [f64],
    ) -> Option<Skyline> {
        let soft = |slot: usize| {
            if set.lower[slot] < set.upper[slot] { 1.0 / curvature[slot] } else { 0.0 }
        };
        let softness: Vec<_> = (0..x.len()).map(soft).collect();
        if !softness.iter().all(|softness| softness.is_finite()) {
            return None;
        }
        let blur = self.blur.as_mut().filter(|_| with_sensitivity);
        blur.into_iter().for_each(|blur| blur.observe(linear, &softness));
        if self.solve_by_bounds(set, curvature, linear, &softness, x) {
            let free = |slot: usize| {
                if set.lower[slot] < x[slot] && x[slot] < set.upper[slot] {
                    softness[slot]
                } else {
                    0.0
                }
            };
            let sensitivity = || {
                self.blurred(&softness)
                    .unwrap_or_else(|| Skyline::of_diagonal((0..x.len()).map(free)))
            };
            return Some(with_sensitivity.then(sensitivity).unwrap_or_default());
        }
        let mut search = Search {
            dual: self,
            set,
            curvature,
            linear,
            softness,
            x,
            factor: Skyline::with_room(linear.len()),
            sorted_entries: 0,
            by_slot: vec![0.0; linear.len()],
            by_held: Vec::with_capacity(linear.len()),
        };
        if vectorised(
            #[inline(always)]
            || search.run(halt),
        )
        .is_none()
        {
            self.forget();
            return None;
        }
        if !with_sensitivity {
            return Some(Skyline::default());
        }
        search.dual.blurred(&search.softness).or_else(|| {
            Some(vectorised(
                #[inline(always)]
                || search.sensitivity(),
            ))
        })
    }

    /// Whether the answer under the bounds alone, which is left in `x`, meets every row.
    fn solve_by_bounds(
        &mut self,
        set: &Polyhedron,
        curvature: &[f64],
        linear: &[f64],
        softness: &[f64],
        x: &mut [f64],
    ) -> bool {
        x.iter_mut()
            .zip(linear)
            .zip(softness)
            .for_each(|((x, linear), softness)| *x = -linear * softness);
        set.clamp(x);
        let holds = |(constraint, &(lower, upper)): (usize, &(f64, f64))| {
            (lower..=upper).contains(&self.normals.dot(constraint, x))
        };
        if !(x.iter().all(|x| x.is_finite()) && self.ranges.iter().enumerate().all(holds)) {
            return false;
        }
        self.held.clear();
        for (slot, constraint) in self.bounds.iter().copied() {
            let side =
                f64::from(x[slot] == set.upper[slot]) - f64::from(x[slot] == set.lower[slot]);
            let multiplier = -(curvature[slot] * x[slot] + linear[slot]);
            self.held.extend((side != 0.0).then(|| Held {
                constraint,
                slots: slot..slot + 1,
                side,
                level: x[slot],
                multiplier,
            }));
        }
        true
    }

    fn blurred(&self, softness: &[f64]) -> Option<Skyline> {
        let force = |held: &Held| {
            (held.constraint, if held.side == 0.0 { f64::INFINITY } else { held.multiplier })
        };
        self.blur.as_ref()?.sensitivity(&self.normals, self.held.iter().map(force), softness)
    }
}

struct Search<'a> {
    dual: &'a mut Dual,
    set: &'a Polyhedron,
    curvature: &'a [f64],
    linear: &'a [f64],
    softness: Vec<f64>,
    x: &'a mut [f64],
    /// Of `A S A'`, for the held normals `A` and the softness `S`.
    factor: Skyline,
    /// Its size when it was last made in the order of the slots.
    sorted_entries: usize,
    by_slot: Vec<f64>,
    by_held: Vec<f64>,
}

impl Search<'_> {
    #[inline(always)]
    fn run(&mut self, halt: &Halt) -> Option<()> {
        self.start();
        let mut corrections = 0;
        for step in 1..100 + 5 * self.dual.ranges.len() {
            if step % STEPS_BETWEEN_LOOKS == 0 && halt.is_due() {
                return None;
            }
            match self.worst_breach() {
                Some(new) if self.hold(new.clone(), corrections > 0)? => corrections = 0,
                None if corrections > 0 && self.settle() => return Some(()),
                _ if corrections == MOST_CORRECTIONS => return None,
                _ => {
                    self.correct();
                    corrections += 1;
                }
            }
            if self.factor.entries() > 2 * self.sorted_entries + 8 * self.x.len() {
                self.refactor();
            }
        }
        None
    }

    /// Keeps of the last answer's constraints those that still push the right way.
    #[inline(always)]
    fn start(&mut self) {
        loop {
            self.refactor();
            self.x.iter_mut().zip(&self.set.lower).zip(&self.softness).for_each(
                |((x, &lower), &softness)| {
                    *x = if softness > 0.0 { 0.0 } else { lower };
                },
            );
            let held = &mut self.dual.held;
            held.iter_mut().for_each(|held| held.multiplier = 0.0);
            let count = held.len();
            self.correct();
            self.dual.held.retain(|held| held.side * held.multiplier >= 0.0);
            if self.dual.held.len() == count {
                return;
            }
        }
    }

    #[inline(always)]
    fn refactor(&mut self) {
        let mut all = std::mem::take(&mut self.dual.held);
        all.sort_unstable_by_key(|held| held.constraint);
        self.dual.held.reserve(all.len());
        self.factor.clear();
        for held in all {
            let first = self.dual.held.partition_point(|other| other.slots.end <= held.slots.start);
            match self.append(&held, first) {
                Some(pivot) => self.keep(held, pivot),
                None => self.factor.pop(),
            }
        }
        self.sorted_entries = self.factor.entries();
    }

    /// Gives the factor a row for a constraint that meets no held one before `first`. Nothing if it
    /// depends on the held ones, and else the square of its pivot.
    #[inline(always)]
    fn append(&mut self, new: &Held, first: usize) -> Option<f64> {
        let Dual { normals, held, .. } = &*self.dual;
        let (start, normal) = normals.row(new.constraint);
        let scaled = &mut self.by_slot[new.slots.clone()];
        for ((scaled, entry), softness) in
            scaled.iter_mut().zip(normal).zip(&self.softness[start..])
        {
            *scaled = entry * softness;
        }
        let whole = quick_dot(scaled, normal);
        let row = self.factor.push(first);
        for (product, other) in row.iter_mut().zip(&held[first..]) {
            let (from, to) = (start.max(other.slots.start), new.slots.end.min(other.slots.end));
            if from < to {
                let entries = &normals.row(other.constraint).1[from - other.slots.start..];
                *product = quick_dot(&self.by_slot[from..to], entries);
            }
        }
        row[held.len() - first] = whole;
        Some(self.factor.eliminate(held.len())).filter(|&pivot| pivot > DEPENDENT * whole)
    }

    #[inline(always)]
    fn keep(&mut self, held: Held, pivot: f64) {
        self.factor.set_pivot(self.dual.held.len(), pivot);
        self.dual.held.push(held);
    }

    /// Moves `x` and the multipliers to the least cost on the held constraints, or nearer by many digits.
    #[inline(always)]
    fn correct(&mut self) {
        self.gradient();
        for ((x, gradient), softness) in self.x.iter_mut().zip(&self.by_slot).zip(&self.softness) {
            *x -= softness * gradient;
        }
        self.project();
        // The first move may be far, and leaves its rounding in the constraints.
        self.project();
    }

    #[inline(always)]
    fn project(&mut self) {
        let Dual { normals, held, .. } = &*self.dual;
        self.by_held.clear();
        for held in held {
            self.by_held.push(normals.dot(held.constraint, self.x) - held.level);
        }
        self.factor.solve_lower(&mut self.by_held);
        self.factor.solve_upper(&mut self.by_held);
        self.by_slot.fill(0.0);
        self.push_multipliers(1.0);
    }

    /// Raises the multipliers by a multiple of `by_held`, and moves `x` by that and by the force in `by_slot`.
    #[inline(always)]
    fn push_multipliers(&mut self, multiple: f64) {
        let Dual { normals, held, .. } = &mut *self.dual;
        for (held, change) in held.iter_mut().zip(&self.by_held) {
            held.multiplier += multiple * change;
            normals.add_to(held.constraint, multiple * change, &mut self.by_slot);
        }
        for ((x, force), softness) in self.x.iter_mut().zip(&self.by_slot).zip(&self.softness) {
            *x -= softness * force;
        }
    }

    /// Of the Lagrangian, into `by_slot`. A multiplier of the wrong sign counts as zero.
    #[inline(always)]
    fn gradient(&mut self) {
        let terms = self.curvature.iter().zip(&*self.x).zip(self.linear);
        for (gradient, ((curvature, x), linear)) in self.by_slot.iter_mut().zip(terms) {
            *gradient = curvature * x + linear;
        }
        let Dual { normals, held, .. } = &mut *self.dual;
        for held in held {
            if held.side * held.multiplier < 0.0 {
                held.multiplier = 0.0;
            }
            normals.add_to(held.constraint, held.multiplier, &mut self.by_slot);
        }
    }

    /// What rounding may leave of a breach, but for a constraint's own terms.
    #[inline(always)]
    fn noise(&self) -> f64 {
        ROUNDING * largest(self.x).max(self.dual.least_bound).min(PLAUSIBLE)
    }

    #[inline(always)]
    fn is_rounding(&self, constraint: usize, breach: f64) -> bool {
        let (first, normal) = self.dual.normals.row(constraint);
        breach <= ROUNDING * dot_size(normal, &self.x[first..])
    }

    #[inline(always)]
    fn worst_breach(&self) -> Option<Held> {
        let normals = &self.dual.normals;
        let (mut worst, mut found) = (self.noise(), None);
        for (constraint, &(lower, upper)) in self.dual.ranges.iter().enumerate() {
            let value = normals.dot(constraint, self.x);
            let breach = (lower - value).max(value - upper);
            if breach > worst && (found.is_some() || !self.is_rounding(constraint, breach)) {
                worst = breach;
                found = Some((constraint, value > upper));
            }
        }
        let (constraint, is_above) = found?;
        let (lower, upper) = self.dual.ranges[constraint];
        let (side, level) = if is_above { (1.0, upper) } else { (-1.0, lower) };
        let side = if lower == upper { 0.0 } else { side };
        Some(Held { constraint, slots: normals.columns(constraint), side, level, multiplier: 0.0 })
    }

    /// Raises the multiplier of a broken constraint until it holds, and lets go of others as theirs
    /// reach zero. False if the breach may be rounding, and nothing if it cannot be mended.
    #[inline(always)]
    fn hold(&mut self, mut new: Held, is_corrected: bool) -> Option<bool> {
        if self.dual.held.iter().any(|held| held.constraint == new.constraint) {
            return Some(false);
        }
        loop {
            let count = self.dual.held.len();
            let meets = |other: &Held| {
                other.slots.start < new.slots.end && new.slots.start < other.slots.end
            };
            let first = self.dual.held.iter().position(meets).unwrap_or(count);
            let pivot = self.append(&new, first);
            self.by_held.clear();
            self.by_held.resize(first, 0.0);
            self.by_held.extend(&self.factor.row(count).1[..count - first]);
            self.factor.solve_upper(&mut self.by_held);

            let breach = self.dual.normals.dot(new.constraint, self.x) - new.level;
            let is_small = breach.abs() < 1e6 * self.noise();
            if pivot.is_none() && new.multiplier == 0.0 && is_small && !is_corrected {
                self.factor.pop();
                return Some(false);
            }
            let (mut length, mut blocker) =
                (pivot.map_or(f64::INFINITY, |pivot| breach.abs() / pivot), None);
            let least_rate = if pivot.is_some() { 0.0 } else { DEPENDENT * largest(&self.by_held) };
            for (at, (held, rate)) in self.dual.held.iter().zip(&self.by_held).enumerate() {
                let (rate, room) =
                    (held.side * rate * breach.signum(), (held.side * held.multiplier).max(0.0));
                if rate > least_rate && room < length * rate {
                    (length, blocker) = (room / rate, Some(at));
                }
            }
            let change = Some(length * breach.signum()).filter(|change| change.is_finite())?;
            new.multiplier += change;
            self.by_slot.fill(0.0);
            self.dual.normals.add_to(new.constraint, change, &mut self.by_slot);
            self.push_multipliers(-change);
            let Some(gone) = blocker else {
                self.keep(new, pivot?);
                return Some(true);
            };
            self.factor.pop();
            self.factor.remove(gone);
            self.dual.held.remove(gone);
        }
    }

    /// Puts `x` exactly on its bounds, and says whether it meets the conditions of the least cost.
    #[inline(always)]
    fn settle(&mut self) -> bool {
        let noise = self.noise();
        let mut terms: Vec<_> = self.linear.iter().map(|linear| linear.abs()).collect();
        for held in &self.dual.held {
            let (first, normal) = self.dual.normals.row(held.constraint);
            let gap = (quick_dot(normal, &self.x[first..]) - held.level).abs();
            if gap > noise && !self.is_rounding(held.constraint, gap) {
                return false;
            } else if normal == [1.0] {
                self.x[first] = held.level;
            }
            terms[first..]
                .iter_mut()
                .zip(normal)
                .for_each(|(sum, entry)| *sum += (held.multiplier * entry).abs());
        }
        self.set.clamp(self.x);
        // One huge entry of a row can put a true breach below the noise.
        for (constraint, &(lower, upper)) in self.dual.ranges.iter().enumerate() {
            let (first, normal) = self.dual.normals.row(constraint);
            let value = quick_dot(normal, &self.x[first..]);
            let breach = (lower - value).max(value - upper) / NEAR_ENOUGH;
            if breach > self.dual.least_bound && breach > dot_size(normal, &self.x[first..]) {
                return false;
            }
        }
        self.gradient();
        (0..self.x.len()).filter(|&slot| self.softness[slot] > 0.0).all(|slot| {
            let own = self.curvature[slot];
            self.by_slot[slot].abs()
                <= ROUNDING * (terms[slot] + own * self.x[slot].abs()) + own * noise
        })
    }

    /// `S - S A' (A S A')⁻¹ A S`.
    #[inline(always)]
    fn sensitivity(&mut self) -> Skyline {
        let mut diagonal = Skyline::of_diagonal(self.x.iter().map(|_| 0.0));
        if self.dual.held.len() == self.softness.iter().filter(|&&softness| softness > 0.0).count()
        {
            return diagonal;
        }
        // A band falls into many parts once it is in order again.
        if 4 * self.factor.entries() < self.factor.len().pow(2)
            && self.factor.entries() > self.sorted_entries
        {
            self.refactor();
        }
        let Dual { normals, held, .. } = &*self.dual;
        let mut left = self.softness.clone();
        let mut panels = Vec::new();
        for part in self.factor.parts() {
            let held = &held[part.clone()];
            let slots = held.iter().map(|held| held.slots.clone());
            let columns =
                slots.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
            if held.len() == columns.len() {
                left[columns].fill(0.0);
                continue;
            }
            let mut panel = Panel::zeros(held.len(), columns.clone());
            for (row, held) in held.iter().enumerate() {
                let (first, normal) = normals.row(held.constraint);
                let entries = panel.row_mut(row)[first - columns.start..].iter_mut().zip(normal);
                entries
                    .zip(&self.softness[first..])
                    .for_each(|((scaled, entry), softness)| *scaled = entry * softness);
            }
            self.factor.solve_panel(part.start, &mut panel);
            for row in 0..held.len() {
                left[columns.start..]
                    .iter_mut()
                    .zip(panel.row_mut(row))
                    .for_each(|(left, entry)| *left -= *entry * *entry);
            }
            panels.push(panel);
        }
        // A slot that the held constraints fix has no sensitivity, not even that of rounding.
        for (slot, (left, &softness)) in left.iter_mut().zip(&self.softness).enumerate() {
            *left = f64::from(*left > DEPENDENT * softness);
            diagonal.row_mut(slot).1[0] = *left * softness;
        }
        let mut squares = Squares::default();
        for panel in &mut panels {
            let columns = panel.columns.clone();
            for row in 0..panel.len() {
                let entries = panel.row_mut(row).iter().zip(&left[columns.start..]);
                squares
                    .push(-1.0, columns.clone())
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(kept, (entry, moves))| *kept = entry * moves);
            }
        }
        Skyline::plus(Cow::Owned(diagonal), &mut squares)
    }
}

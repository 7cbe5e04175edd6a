//! The exact step for dense costs and general rows.
//!
//! An interior-point answer is neither exact nor differentiable, and always starts cold. So a primal
//! active-set method goes on from the last answer, and Clarabel supplies a new point to go on from
//! when that takes long.

use nalgebra::{DMatrix, DVector};

use super::conic::{self, Found};
use super::curves::Curves;
use super::polyhedron::{Polyhedron, Row};
use crate::numeric::{PLAUSIBLE, add_scaled, dot, dot_size, largest, norm};
use crate::round::Halt;

/// Changes of the working set that cost about as much as one call of Clarabel.
const WARM_PIVOTS: usize = 40;
/// The share of its terms by which a point from Clarabel may miss a row.
const FRESH_START_BREACH: f64 = 1e-9;
/// The share of the point's size by which rounding and a first point's error may move a constraint.
const DRIFT: f64 = 1e-7;
/// A constraint whose squared sine to the working set is below this depends on it.
const DEPENDENT: f64 = 1e-12;
/// A multiplier below this share of the gradient's terms is rounding.
const GRADIENT_ROUNDING: f64 = 1e-13;

/// `x' hessian x / 2 + linear' x + curves(x)`, strictly convex.
pub(super) struct Objective<'a> {
    pub(super) hessian: DMatrix<f64>,
    pub(super) linear: DVector<f64>,
    pub(super) curves: &'a Curves,
    pub(super) halt: &'a Halt,
}

#[derive(Debug)]
pub(super) struct General {
    pub(super) set: Polyhedron,
    /// The point that it began at.
    first: Vec<f64>,
    /// Always in the set.
    x: DVector<f64>,
    /// For each slot: 0 when held at a bound or a kink, else the side of the kink that it moves on.
    motion: Vec<f64>,
    /// The rows that are held, each with the level that it is held at.
    held: Vec<(usize, f64)>,
    /// A power below two is infinitely curved at zero. Up to here, its marginal cost is a line.
    near_zero: f64,
}

pub(super) struct Solved {
    /// How the answer falls as the linear term rises.
    pub(super) sensitivity: DMatrix<f64>,
    /// The size of what is left of the gradient; zero but for rounding after a success.
    pub(super) error: f64,
}

/// A Newton step that keeps the working set.
struct Direction {
    step: DVector<f64>,
    /// The gradient after the step, with the held rows' multipliers included.
    reduced: DVector<f64>,
    multipliers: DVector<f64>,
    /// What those multipliers add to the slope along the step, which also closes the rows' gaps.
    row_slope: f64,
    sensitivity: DMatrix<f64>,
    /// What its diagonal would be with no row held.
    softness: DVector<f64>,
}

impl Direction {
    /// Whether the working set already fixes this combination of the slots.
    fn fixes(&self, normal: &[f64]) -> bool {
        let columns = self.sensitivity.as_slice().chunks_exact(normal.len());
        let left: f64 =
            columns.zip(normal).map(|(column, entry)| entry * dot(column, normal)).sum();
        let whole: f64 = normal
            .iter()
            .zip(&self.softness)
            .map(|(entry, softness)| entry * entry * softness)
            .sum();
        left <= DEPENDENT * whole
    }
}

enum Constraint {
    Slot(usize, f64),
    Row(usize, f64),
}

impl General {
    pub(super) fn new(set: Polyhedron, point: &[f64]) -> Self {
        let mut general = Self {
            set,
            first: point.to_vec(),
            x: DVector::zeros(0),
            motion: Vec::new(),
            held: Vec::new(),
            near_zero: 0.0,
        };
        general.forget();
        general
    }

    pub(super) fn forget(&mut self) {
        self.begin_at(self.first.clone());
    }

    fn begin_at(&mut self, mut point: Vec<f64>) {
        self.set.clamp(&mut point);
        self.motion = (0..point.len())
            .map(|slot| {
                f64::from(self.set.lower[slot] < point[slot] && point[slot] < self.set.upper[slot])
            })
            .collect();
        self.x = point.into();
        self.held.clear();
    }

    pub(super) fn solve(&mut self, objective: &Objective, x: &mut [f64]) -> Solved {
        let start = self.x.clone();
        let mut solved = self.descend(objective, WARM_PIVOTS).unwrap_or_else(|unfinished| {
            if objective.halt.is_due() {
                return unfinished;
            }
            let unit = self.set.unit().max(self.size_of(self.x.as_slice(), largest));
            let found = conic::minimise(
                &self.set,
                unit,
                Some(&objective.hessian),
                objective.linear.as_slice(),
            );
            if let Found::Optimum { mut x, accurate: true } = found
                && objective.curves.is_empty()
            {
                self.set.clamp(&mut x);
                if self.set.holds(&x, FRESH_START_BREACH) {
                    self.begin_at(x);
                }
            }
            let limit = 200 + 10 * (x.len() + self.set.rows.len());
            self.descend(objective, limit).unwrap_or_else(|unfinished| unfinished)
        });
        if self.has_left_the_set() {
            // No run may converge on such a point, so it goes back, and reports its whole gradient.
            self.begin_at(start.data.into());
            solved.error = self.gradient(objective, &self.x).norm().max(objective.linear.norm());
        }
        x.copy_from_slice(self.x.as_slice());
        solved
    }

    fn has_left_the_set(&self) -> bool {
        let x = self.x.as_slice();
        self.set.breach(x) > DRIFT * largest(x).min(PLAUSIBLE) && !self.set.holds(x, DRIFT)
    }

    fn descend(&mut self, objective: &Objective, limit: usize) -> Result<Solved, Solved> {
        let n = self.x.len();
        for slot in (0..n).filter(|&slot| self.set.lower[slot] < self.set.upper[slot]) {
            if self.motion[slot] != 0.0 {
                self.motion[slot] = objective.curves.side(slot, self.x[slot], self.motion[slot]);
            }
        }
        self.near_zero = (1e-13 * self.x.amax().min(PLAUSIBLE)).max(1e-100);
        let curved = !objective.curves.powers.is_empty();
        let mut last = Solved { sensitivity: DMatrix::zeros(n, n), error: objective.linear.norm() };
        for pivot in (0..limit).take_while(|_| !objective.halt.is_due()) {
            let gradient = self.gradient(objective, &self.x);
            let terms: Vec<_> = (0..n)
                .map(|slot| {
                    self.motion[slot].abs() * self.terms(objective, slot).max(gradient[slot].abs())
                })
                .collect();
            let scale = self.size_of(&terms, largest);
            let Some(direction) = self.direction(objective, &gradient) else { break };
            let (mut length, blocker) = self.longest_step(objective.curves, &direction);
            let shortened =
                curved && self.shorten(objective, &direction, largest(&terms), &mut length);
            self.x.axpy(length, &direction.step, 1.0);
            // What the step's linear model missed of the gradient at the new point.
            let missed = if curved {
                let model = &gradient + self.hessian_times(objective, &direction.step, length);
                let missed = self.gradient(objective, &self.x) - model;
                let is_clear = |&slot: &usize| missed[slot].abs() > 1e-14 * scale.max(terms[slot]);
                self.moving().filter(is_clear).map(|slot| missed[slot].abs()).fold(0.0, f64::max)
            } else {
                0.0
            };
            self.set.clamp(self.x.as_mut_slice());
            match blocker {
                _ if shortened => {}
                Some(Constraint::Slot(slot, level)) => {
                    self.x[slot] = level;
                    self.motion[slot] = 0.0;
                }
                Some(Constraint::Row(row, level)) => self.held.push((row, level)),
                None if missed > 0.0 => {
                    last = Solved { sensitivity: direction.sensitivity, error: missed }
                }
                None => {
                    // Taking the first candidate, not the best, breaks cycles at degenerate vertices.
                    let first = pivot > limit / 2;
                    let error = self.release(objective, &direction, scale, first);
                    last = Solved { sensitivity: direction.sensitivity, error };
                    if error == 0.0 {
                        return Ok(last);
                    }
                }
            }
        }
        Err(last)
    }

    /// The size of a list over the slots, as a scale for rounding. A huge entry passes its rounding on
    /// to other slots only if it moves in a held row, so the rest count only as far as is plausible.
    fn size_of(&self, values: &[f64], measure: fn(&[f64]) -> f64) -> f64 {
        let whole = measure(values);
        if whole <= PLAUSIBLE {
            return whole;
        }
        let tied: Vec<_> =
            self.moving().filter(|&slot| self.is_tied(slot)).map(|slot| values[slot]).collect();
        measure(&tied).max(PLAUSIBLE)
    }

    fn moving(&self) -> impl Iterator<Item = usize> {
        (0..self.x.len()).filter(|&slot| self.motion[slot] != 0.0)
    }

    fn is_tied(&self, slot: usize) -> bool {
        self.held.iter().any(|held| self.set.rows[held.0].normal[slot] != 0.0)
    }

    /// The size of the linear and quadratic terms in a slot's gradient.
    fn terms(&self, objective: &Objective, slot: usize) -> f64 {
        let quadratic = dot_size(objective.hessian.column(slot).as_slice(), self.x.as_slice());
        objective.linear[slot].abs() + quadratic
    }

    /// 1, unless nearly all of a row's length lies in slots that are held.
    fn leverage(&self, row: &Row) -> f64 {
        let squares =
            row.normal.iter().zip(&self.motion).map(|(entry, motion)| (entry * motion).powi(2));
        (PLAUSIBLE * squares.sum::<f64>().sqrt()).min(1.0)
    }

    /// The gradient, with each kink's part only where its slot is moving.
    fn gradient(&self, objective: &Objective, x: &DVector<f64>) -> DVector<f64> {
        let mut gradient = &objective.hessian * x + &objective.linear;
        for slot in 0..x.len() {
            let kink = objective.curves.kink(slot).map_or(0.0, |kink| kink.0 * self.motion[slot]);
            gradient[slot] += kink
                + match x[slot] < self.near_zero {
                    true => x[slot] * self.curvature(objective.curves, slot, 0.0),
                    false => objective.curves.power_marginal(slot, x[slot]),
                };
        }
        gradient
    }

    fn curvature(&self, curves: &Curves, slot: usize, x: f64) -> f64 {
        match x < self.near_zero {
            true => curves.power_marginal(slot, self.near_zero) / self.near_zero,
            false => curves.power_curvature(slot, x),
        }
    }

    /// The Hessian from before a step of this length, times that step.
    fn hessian_times(
        &self,
        objective: &Objective,
        step: &DVector<f64>,
        length: f64,
    ) -> DVector<f64> {
        let mut product = &objective.hessian * step;
        for slot in (0..step.len()).filter(|&slot| step[slot] != 0.0) {
            product[slot] +=
                self.curvature(objective.curves, slot, self.x[slot] - length * step[slot])
                    * step[slot];
        }
        product * length
    }

    fn direction(&self, objective: &Objective, gradient: &DVector<f64>) -> Option<Direction> {
        let n = self.x.len();
        // With the held rows' slots first, their reflections leave the others exactly alone.
        let (mut free, untied): (Vec<_>, Vec<_>) =
            self.moving().partition(|&slot| self.is_tied(slot));
        let tied = free.len();
        free.extend(untied);
        let width = free.len();
        let held = self.held.len();
        let mut hessian = objective.hessian.select_rows(&free).select_columns(&free);
        for (place, &slot) in free.iter().enumerate() {
            hessian[(place, place)] += self.curvature(objective.curves, slot, self.x[slot]);
        }
        // In these units the Hessian has a unit diagonal, however unequal the slots' curvatures.
        let units = hessian.diagonal().map(|entry| 1.0 / entry.sqrt());
        let hessian = DMatrix::from_fn(width, width, |r, c| hessian[(r, c)] * units[r] * units[c]);
        let slope = gradient.select_rows(&free).component_mul(&units);
        let normal = |row: usize| &self.set.rows[self.held[row].0].normal;
        let normals = DMatrix::from_fn(width, held, |r, c| normal(c)[free[r]] * units[r]);

        let mut basis = DMatrix::identity(width, width);
        let mut triangle = DMatrix::zeros(0, 0);
        if held > 0 {
            let factors = (held <= tied).then(|| normals.qr())?;
            factors.q_tr_mul(&mut basis);
            triangle = factors.r();
        }
        let across = basis.rows(0, held);
        let along = basis.rows(held, width - held);
        let gaps =
            DVector::from_fn(held, |row, _| self.held[row].1 - dot(normal(row), self.x.as_slice()));
        let restore = across.tr_mul(&triangle.tr_solve_upper_triangular(&gaps)?);
        let root = (along * &hessian * along.transpose())
            .cholesky()?
            .l()
            .solve_lower_triangular(&along)?;
        let moved = &restore - root.tr_mul(&(&root * (&slope + &hessian * &restore)));
        let multipliers =
            triangle.solve_upper_triangular(&-(across * (&slope + &hessian * &moved)))?;

        let mut step = DVector::zeros(n);
        let mut sensitivity = DMatrix::zeros(n, n);
        let mut softness = DVector::zeros(n);
        let inverse = root.transpose() * &root;
        for (r, &row) in free.iter().enumerate() {
            step[row] = moved[r] * units[r];
            softness[row] = units[r] * units[r];
            for (c, &column) in free.iter().enumerate() {
                sensitivity[(row, column)] = inverse[(r, c)] * units[r] * units[c];
            }
        }
        let mut reduced = gradient + &objective.hessian * &step;
        let mut row_slope = 0.0;
        for row in 0..held {
            add_scaled(reduced.as_mut_slice(), multipliers[row], normal(row));
            row_slope += multipliers[row] * dot(normal(row), step.as_slice());
        }
        step.iter().all(|value| value.is_finite()).then_some(Direction {
            step,
            reduced,
            row_slope,
            multipliers,
            sensitivity,
            softness,
        })
    }

    /// How much of the step stays in the set and on each slot's side of its kink.
    fn longest_step(&self, curves: &Curves, direction: &Direction) -> (f64, Option<Constraint>) {
        let step = &direction.step;
        let mut length = 1.0;
        let mut blocker = None;
        if self.held.len() == self.moving().count() {
            return (length, blocker);
        }
        // A constraint that depends on the working set moves only by rounding, and must not join it.
        let noise = 1e-11 * self.size_of(step.as_slice(), norm)
            + 1e-14 * self.size_of(self.x.as_slice(), norm);
        let drift = DRIFT * self.size_of(self.x.as_slice(), largest);
        let mut meets = |level: f64, rate: f64, noise: f64, lower: f64, upper: f64| {
            let bound = if rate > 0.0 { upper } else { lower };
            let reached = ((bound - level) / rate).max(0.0);
            (rate.abs() > noise && reached < length).then(|| {
                length = reached;
                bound
            })
        };
        for slot in self.moving() {
            let (mut lower, mut upper) = (self.set.lower[slot], self.set.upper[slot]);
            match curves.kink(slot) {
                Some((_, center)) if self.motion[slot] > 0.0 => lower = lower.max(center),
                Some((_, center)) => upper = upper.min(center),
                None => {}
            }
            // A steep power cost also makes a step tiny.
            let is_steep = direction.sensitivity[(slot, slot)]
                * self.curvature(curves, slot, self.x[slot])
                > 0.5;
            let is_fixed =
                direction.sensitivity[(slot, slot)] <= DEPENDENT * direction.softness[slot];
            let noise = if is_steep {
                0.0
            } else if is_fixed {
                drift.max(noise)
            } else {
                noise
            };
            if let Some(bound) = meets(self.x[slot], step[slot], noise, lower, upper) {
                blocker = Some(Constraint::Slot(slot, bound));
            }
        }
        for (place, row) in self.set.rows.iter().enumerate() {
            let level = dot(&row.normal, self.x.as_slice());
            let rate = dot(&row.normal, step.as_slice());
            let is_drift = || {
                rate != 0.0
                    && rate.abs() <= drift * self.leverage(row)
                    && direction.fixes(&row.normal)
            };
            let is_reached = !(row.lower..=row.upper).contains(&(level + rate));
            if is_reached
                && !self.held.iter().any(|held| held.0 == place)
                && !is_drift()
                && let Some(bound) =
                    meets(level, rate, noise * self.leverage(row), row.lower, row.upper)
            {
                blocker = Some(Constraint::Row(place, bound));
            }
        }
        (length, blocker)
    }

    /// Cuts back a step on which a power cost makes the Lagrangian turn upward. The objective alone
    /// may rise from the start, on the way back to a held row.
    fn shorten(
        &self,
        objective: &Objective,
        direction: &Direction,
        scale: f64,
        length: &mut f64,
    ) -> bool {
        let step = &direction.step;
        let slope = |length: f64| {
            self.gradient(objective, &(&self.x + step * length)).dot(step) + direction.row_slope
        };
        let allowed = (-0.5 * slope(0.0))
            .max(1e-13 * scale * (step.norm() + 1e-2 * self.size_of(self.x.as_slice(), norm)));
        let full = *length;
        while *length > 0.0 && slope(*length) > allowed {
            *length /= 2.0;
        }
        *length < full
    }

    /// Frees the constraint whose multiplier has the wrong sign, and returns by how much.
    fn release(
        &mut self,
        objective: &Objective,
        direction: &Direction,
        scale: f64,
        first: bool,
    ) -> f64 {
        let curves = objective.curves;
        // What each held row's multiplier adds to the gradient of the moving slots.
        let forces: Vec<_> = (self.held.iter().zip(&direction.multipliers))
            .map(|(held, multiplier)| multiplier * self.leverage(&self.set.rows[held.0]))
            .collect();
        let noise = GRADIENT_ROUNDING * scale.max(largest(&forces));
        let slots = (0..self.x.len()).filter(|&slot| self.motion[slot] == 0.0).flat_map(|slot| {
            let own_noise = GRADIENT_ROUNDING * self.terms(objective, slot);
            let x = self.x[slot];
            let ways = [(1.0, x < self.set.upper[slot]), (-1.0, x > self.set.lower[slot])];
            ways.into_iter().filter(|way| way.1).map(move |(way, _)| {
                let side = curves.side(slot, x, way);
                let marginal =
                    direction.reduced[slot] + curves.kink(slot).map_or(0.0, |kink| kink.0 * side);
                (-way * marginal - own_noise, Constraint::Slot(slot, side))
            })
        });
        let rows = self.held.iter().enumerate().filter_map(|(place, &(row, level))| {
            let row = &self.set.rows[row];
            let outward = if level == row.upper { 1.0 } else { -1.0 };
            (row.lower < row.upper)
                .then(|| (-outward * forces[place], Constraint::Row(place, level)))
        });
        let mut candidates = slots.chain(rows).filter(|candidate| candidate.0 > noise);
        let chosen =
            if first { candidates.next() } else { candidates.max_by(|a, b| a.0.total_cmp(&b.0)) };
        let Some((gain, constraint)) = chosen else { return 0.0 };
        match constraint {
            Constraint::Slot(slot, side) => self.motion[slot] = side,
            Constraint::Row(place, _) => drop(self.held.remove(place)),
        }
        gain
    }
}

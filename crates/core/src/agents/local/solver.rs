//! What a method may ask of one agent in a round.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use pulp::{Simd, WithSimd};

use super::audit::Audit;
use super::curves::NO_CURVES;
use super::general::{General, Objective};
use super::member::{Extra, Member};
use super::polyhedron::Polyhedron;
use super::problem::{Problem, Work};
use super::round::Round;
use super::support::{self, Bound};
use super::tally::Tally;
use super::total::Total;
use super::usage::SparseUsage;
use super::{boxed, separable};
use crate::error::Fault;
use crate::numeric::lanes::{Lanes, vectors, vectors_mut};
use crate::numeric::{Skyline, Slope, add_scaled, dot, largest};
use crate::round::{Fields, PriceSize, StopFigures, audit};

/// Minimise `linear' x + x' own x / 2 + weight |x|^2 / 2`, with or without `g_i`, over the set.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) linear: &'a [f64],
    /// Symmetric, and over all slots.
    pub(crate) own: Option<&'a Slope>,
    pub(crate) weight: f64,
    pub(crate) with_cost: bool,
    /// Without it, the work space may be left with none.
    pub(crate) with_sensitivity: bool,
}

impl<'a> Task<'a> {
    /// A proximal step of size `1 / weight` at the point `-linear / weight`.
    pub(crate) fn prox(linear: &'a [f64], weight: f64) -> Self {
        Self { linear, own: None, weight, with_cost: true, with_sensitivity: false }
    }

    pub(crate) fn projection(linear: &'a [f64], weight: f64) -> Self {
        Self { with_cost: false, ..Self::prox(linear, weight) }
    }
}

/// One agent during a round. Every slice covers its window.
pub(crate) struct Local<'a> {
    round: &'a Round<'a>,
    data: &'a [f64],
    member: &'a mut Member,
    pub(crate) work: &'a mut Work,
    /// `A_i' lambda`.
    pub(crate) pull: &'a [f64],
}

impl<'a> Local<'a> {
    #[inline]
    pub(super) fn new(
        round: &'a Round,
        data: &'a [f64],
        member: &'a mut Member,
        work: &'a mut Work,
        pull: &'a mut [f64],
    ) -> Self {
        let pull = match member.extra.as_ref().and_then(|extra| extra.usage.as_ref()) {
            None => &round.identity_pull[member.window.clone()],
            Some(usage) => {
                usage.transpose_product(&round.signal.multipliers, pull);
                pull
            }
        };
        Self { round, data, member, work, pull }
    }

    #[inline]
    pub(crate) fn window(&self) -> Range<usize> {
        self.member.window.clone()
    }

    #[inline(always)]
    pub(crate) fn problem(&self) -> Problem<'_> {
        self.member.problem(self.data)
    }

    #[inline]
    pub(crate) fn usage(&self) -> Option<&SparseUsage> {
        self.member.extra.as_ref()?.usage.as_ref()
    }

    pub(crate) fn dense_cost(&self) -> Option<&DMatrix<f64>> {
        self.member.extra.as_ref()?.dense.as_ref()
    }

    pub(crate) fn is_player(&self) -> bool {
        self.member.extra.as_ref().is_some_and(|extra| extra.player.is_some())
    }

    /// The norm of its usage under the weights that [`Self::weigh_usage`] was last given.
    pub(crate) fn usage_norm(&self) -> f64 {
        self.member.usage_norm
    }

    pub(crate) fn weigh_usage(&mut self, row_weights: &[f64], largest_weight: f64) {
        self.member.usage_norm =
            self.usage().map_or(largest_weight, |usage| usage.weighted_norm(row_weights));
    }

    /// Its block of the pseudo-gradient (`F_i`) at the broadcast average.
    #[inline]
    pub(crate) fn gradient(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        if let Some(player) = self.member.extra.as_mut().and_then(|extra| extra.player.as_mut()) {
            let n = self.round.terms.dimension;
            let average = &self.round.signal.average;
            out.fill(0.0);
            return checked("gradient", player.gradient(&x[..n], average, &mut out[..n]), out);
        }
        out.copy_from_slice(&self.round.price[self.window()]);
        self.round.impact.add_product(self.member.window.start, x, out);
        Ok(())
    }

    /// A bound on the curvature of its `absolute` and `power` costs; infinite if there is none.
    pub(crate) fn steepest_curve(&self) -> f64 {
        let Problem { curves, lower, upper, .. } = self.problem();
        if curves.is_empty() {
            return if self.is_player() { f64::INFINITY } else { 0.0 };
        }
        let slots = (0..lower.len()).filter(|&slot| lower[slot] < upper[slot]);
        slots.fold(0.0, |steepest: f64, slot| match curves.kink(slot) {
            Some(_) => f64::INFINITY,
            None => steepest
                .max(curves.power_curvature(slot, lower[slot]))
                .max(curves.power_curvature(slot, upper[slot])),
        })
    }

    /// Adds the gradient of `g_i`, which must have no kink.
    pub(crate) fn add_cost_gradient(&self, x: &[f64], out: &mut [f64]) {
        let problem = self.problem();
        let shared = 2.0 * problem.total.squared * x.iter().sum::<f64>();
        for slot in (0..x.len()).filter(|&slot| problem.lower[slot] < problem.upper[slot]) {
            let dense =
                self.dense_cost().map_or(0.0, |dense| dot(dense.column(slot).as_slice(), x));
            out[slot] += problem.quadratic[slot] * x[slot] + problem.cost[slot] + shared + dense;
            out[slot] += problem.curves.marginal(slot, x[slot], 1.0);
        }
    }

    /// The parts of `g_i(x)` that are neither linear nor diagonal quadratic.
    #[inline]
    pub(crate) fn further_cost(&self, x: &[f64], sum: f64) -> f64 {
        let mut cost = self.member.total.squared * sum * sum;
        if let Some(extra) = &self.member.extra {
            if let Some(curves) = &extra.curves {
                cost += x.iter().enumerate().map(|(slot, &x)| curves.value(slot, x)).sum::<f64>();
            }
            if let Some(dense) = &extra.dense {
                let columns = dense.as_slice().chunks_exact(x.len());
                cost += columns.zip(x).map(|(column, weight)| weight * dot(column, x)).sum::<f64>()
                    / 2.0;
            }
        }
        cost
    }

    /// Solves the task exactly. The old `x` serves as a guess.
    #[inline]
    pub(crate) fn minimise(&mut self, task: Task, x: &mut [f64]) -> Result<(), Fault> {
        self.work.matrix = None;
        self.work.inexactness = 0.0;
        let dense_own = matches!(task.own, Some(Slope::Dense(_)));
        match self.member.extra.as_deref_mut() {
            Some(Extra { player: Some(player), .. }) => {
                let n = self.round.terms.dimension;
                let point = &mut self.work.gain[..n];
                point
                    .iter_mut()
                    .zip(task.linear)
                    .for_each(|(point, linear)| *point = -linear / task.weight);
                // A player's set is known only through its prox, which tends to the projection.
                let step = if task.with_cost { 1.0 } else { 1e-12 } / task.weight;
                return checked("prox", player.prox(point, step, &mut x[..n]), x);
            }
            Some(extra)
                if extra.dual.is_some()
                    || dense_own
                    || (task.with_cost && extra.dense.is_some()) =>
            {
                self.minimise_generally(task, x);
            }
            None if dense_own => self.minimise_generally(task, x),
            _ => self.minimise_separably(task, x),
        }
        Ok(())
    }

    #[inline(always)]
    fn pose<'b>(member: &'b Member, data: &'b [f64], task: Task<'b>) -> Problem<'b> {
        let mut problem =
            Problem { linear: task.linear, weight: task.weight, ..member.problem(data) };
        if !task.with_cost {
            let zeros = problem.own;
            let total = Total { squared: 0.0, ..problem.total };
            problem =
                Problem { quadratic: zeros, cost: zeros, curves: &NO_CURVES, total, ..problem };
        }
        if let Some(Slope::Diagonal(own)) = task.own {
            problem.own = &own[member.window.clone()];
        }
        problem
    }

    #[inline(always)]
    fn minimise_separably(&mut self, task: Task, x: &mut [f64]) {
        let problem = Self::pose(self.member, self.data, task);
        let mut multiplier = if task.with_cost { self.member.multiplier } else { 0.0 };
        // The search works with offsets from the last multiplier. One far too large costs digits.
        for _ in 0..3 {
            let reference = multiplier;
            self.work.segments.clear();
            if problem.curves.is_empty() && problem.running.is_empty() {
                let problem = &problem;
                let multiplier = &mut multiplier;
                self.round.arch.dispatch(boxed::Solve { problem, multiplier, x, work: self.work });
            } else {
                separable::solve(&problem, &mut multiplier, x, self.work);
            }
            if reference.abs() <= 100.0 * multiplier.abs() {
                break;
            }
        }
        if task.with_cost {
            self.member.multiplier = if multiplier.is_finite() { multiplier } else { 0.0 };
        }
    }

    /// False unless the cost is a diagonal quadratic, and the answer has passed its check.
    fn minimise_dually(&mut self, task: Task, x: &mut [f64]) -> bool {
        let problem = Self::pose(self.member, self.data, task);
        let is_dense = matches!(task.own, Some(Slope::Dense(_)))
            || task.with_cost && self.dense_cost().is_some();
        if is_dense || problem.total.squared != 0.0 || !problem.curves.is_empty() {
            return false;
        }
        let (curvature, linear) =
            (&mut self.work.softness[..x.len()], &mut self.work.gain[..x.len()]);
        for slot in 0..x.len() {
            curvature[slot] = problem.quadratic[slot] + problem.own[slot] + task.weight;
            linear[slot] = problem.cost[slot] + task.linear[slot];
        }
        let Some(Extra { dual: Some(dual), general: Some(general), .. }) =
            self.member.extra.as_deref_mut()
        else {
            return false;
        };
        let halt = &self.round.halt;
        let found = dual.solve(&general.set, [curvature, linear], task.with_sensitivity, halt, x);
        let Some(matrix) = found else { return false };
        // No matrix and no segment stand for an answer that no price moves.
        self.work.segments.clear();
        self.work.matrix =
            (0..matrix.len()).any(|slot| matrix.diagonal(slot) != 0.0).then_some(matrix);
        true
    }

    #[cold]
    fn minimise_generally(&mut self, task: Task, x: &mut [f64]) {
        if self.minimise_dually(task, x) {
            return;
        }
        let len = x.len();
        let mut general =
            self.member.extra.as_mut().and_then(|extra| extra.general.take()).unwrap_or_else(
                || {
                    self.minimise_separably(Task::projection(&self.data[..len], 1.0), x);
                    General::new(Polyhedron::new(&self.problem(), Vec::new()), x)
                },
            );
        let problem = Self::pose(self.member, self.data, task);
        let mut hessian = DMatrix::from_element(len, len, 2.0 * problem.total.squared);
        for slot in 0..len {
            hessian[(slot, slot)] += problem.quadratic[slot] + problem.own[slot] + task.weight;
        }
        if let Some(dense) = self.dense_cost().filter(|_| task.with_cost) {
            hessian += dense;
        }
        if let Some(Slope::Dense(own)) = task.own {
            let mut corner = hessian.view_mut((0, 0), own.shape());
            corner += own;
        }
        let linear = DVector::from_fn(len, |slot, _| problem.cost[slot] + task.linear[slot]);
        let solved = general.solve(
            &Objective { hessian, linear, curves: problem.curves, halt: &self.round.halt },
            x,
        );
        self.work.matrix = Some(Skyline::of_dense(&solved.sensitivity));
        self.work.inexactness = solved.error;
        self.member.extra.get_or_insert_default().general = Some(general);
    }

    /// Adds `x` to the block's strategy and usage.
    #[inline]
    pub(crate) fn count(&self, x: &[f64], tally: &mut Tally) {
        add_scaled(self.strategy_sums(x, tally), 1.0, x);
    }

    /// Adds `x` to the block's usage, and returns the sums that `x` itself is still to join.
    #[inline]
    pub(crate) fn strategy_sums<'t>(&self, x: &[f64], tally: &'t mut Tally) -> &'t mut [f64] {
        match self.usage() {
            None => &mut tally.identity[self.window()],
            Some(usage) => {
                usage.add_product(x, &mut tally.usage);
                &mut tally.other[self.window()]
            }
        }
    }

    /// Solves the task, counts the answer, and adds its squared size and stationarity error.
    ///
    /// The task's optimality condition names an element of the subdifferential of `g_i` and the
    /// set at the answer. The error is that element plus `F_i` and `A_i' lambda` at the broadcast.
    #[inline]
    pub(crate) fn step(
        &mut self,
        task: Task,
        x: &mut [f64],
        spare: &mut [f64],
        tally: &mut Tally,
    ) -> Result<(), Fault> {
        self.minimise(task, x)?;
        let window = self.window();
        let zeros = &self.data[..x.len()];
        let (gradient, impact, own) = match (&self.round.impact, task.own) {
            (Slope::Diagonal(impact), own) if task.with_cost && !self.round.terms.is_custom() => {
                let own =
                    if let Some(Slope::Diagonal(own)) = own { &own[window.clone()] } else { zeros };
                (&self.round.price[window.clone()], &impact[window.clone()], own)
            }
            _ => {
                self.unsolved_gradient(task, x, spare)?;
                (&*spare, zeros, zeros)
            }
        };
        let sums = self.strategy_sums(x, tally);
        let Task { linear, weight, .. } = task;
        let mut figures = self.round.arch.dispatch(Measure {
            gradient,
            pull: self.pull,
            linear,
            impact,
            own,
            weight,
            x,
            sums,
        });
        figures.error += self.work.inexactness.powi(2);
        figures.add_to(&mut tally.figures);
        self.audit(task, x, tally)
    }

    /// Adds the answer to a task to the audit, if the round has one.
    #[inline]
    pub(crate) fn audit(&mut self, task: Task, x: &[f64], tally: &mut Tally) -> Result<(), Fault> {
        match &self.round.price_sizes {
            None => Ok(()),
            Some(prices) => self.add_audit(prices, task, x, tally),
        }
    }

    #[cold]
    fn add_audit(
        &mut self,
        prices: &[PriceSize],
        task: Task,
        x: &[f64],
        tally: &mut Tally,
    ) -> Result<(), Fault> {
        let start = self.member.window.start;
        // Taken afresh, it also shows a price that a heavy proximal term has rounded away.
        let mut errors = vec![0.0; x.len()];
        self.unsolved_gradient(task, x, &mut errors)?;
        for (slot, error) in errors.iter_mut().enumerate() {
            // A huge pull rounds away the rest of the price.
            let hidden = f64::EPSILON * self.pull[slot].abs();
            *error = (*error + self.pull[slot] - (task.linear[slot] + task.weight * x[slot])).abs()
                + self.work.inexactness
                + hidden;
        }
        let general = self.member.extra.as_deref().and_then(|extra| extra.general.as_ref());
        let is_forced_by_rows =
            general.is_some_and(|general| general.set.breach(&general.set.clamped_origin()) > 0.0);
        let audit = Audit {
            problem: self.problem(),
            dense_cost: self.dense_cost(),
            usage: self.usage(),
            is_player: self.is_player(),
            is_forced_by_rows,
            start,
            prices: &prices[start..prices.len().min(start + x.len())],
            pull: self.pull,
            x,
            errors: &errors,
        };
        audit.add_to(&audit::Layout::of(self.round.terms), &mut tally.audit);
        Ok(())
    }

    /// The gradient at `x`, less the parts that the task's own problem has taken in.
    fn unsolved_gradient(&mut self, task: Task, x: &[f64], out: &mut [f64]) -> Result<(), Fault> {
        self.gradient(x, out)?;
        if !task.with_cost {
            self.add_cost_gradient(x, out);
        }
        task.own
            .iter()
            .for_each(|own| own.scaled(-1.0).add_product(self.member.window.start, x, out));
        Ok(())
    }

    /// A lower bound on `probe' A_i x` over its set, if it has one.
    pub(crate) fn least_usage(&self, probe: &[f64], coefficients: &mut [f64]) -> Option<Bound> {
        match self.usage() {
            _ if self.is_player() => return None,
            Some(usage) => usage.clean_transpose_product(probe, coefficients),
            None => {
                let own =
                    probe.iter().skip(self.member.window.start).chain(std::iter::repeat(&0.0));
                coefficients.iter_mut().zip(own).for_each(|(coefficient, own)| *coefficient = *own);
            }
        }
        let problem = self.problem();
        match self.member.extra.as_deref() {
            _ if largest(coefficients) == 0.0 => Some(Bound { value: 0.0, size: 0.0 }),
            Some(Extra { general: Some(general), dual: Some(_), .. }) => {
                support::over_polyhedron(&general.set, coefficients)
            }
            _ if problem.running.is_empty() => support::over_box(&problem, coefficients),
            _ => support::over_polyhedron(&Polyhedron::new(&problem, Vec::new()), coefficients),
        }
    }
}

fn checked(key: &str, answer: Result<(), String>, values: &[f64]) -> Result<(), Fault> {
    answer.map_err(|cause| Fault::new(key, cause))?;
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(Fault::new(key, "returned a number that is not finite")),
    }
}

/// One pass over an answer, which also adds it to `sums`.
struct Measure<'a> {
    gradient: &'a [f64],
    pull: &'a [f64],
    linear: &'a [f64],
    impact: &'a [f64],
    own: &'a [f64],
    weight: f64,
    x: &'a [f64],
    sums: &'a mut [f64],
}

impl WithSimd for Measure<'_> {
    type Output = StopFigures;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> StopFigures {
        let len = self.x.len();
        let (gradient, pull) = (vectors::<S>(self.gradient, len), vectors::<S>(self.pull, len));
        let (impact, own) = (vectors::<S>(self.impact, len), vectors::<S>(self.own, len));
        let (linear, xs) = (vectors::<S>(self.linear, len), vectors::<S>(self.x, len));
        let sums = vectors_mut::<S>(self.sums, len);
        let weight = Lanes::splat(simd, self.weight);
        let zero = Lanes::splat(simd, 0.0);
        let (mut errors, mut sizes) = (zero, zero);
        for k in 0..xs.len() {
            let x = Lanes(simd, xs[k]);
            let taken = Lanes(simd, linear[k]) + weight * x;
            let curvature = Lanes(simd, impact[k]) - Lanes(simd, own[k]);
            let error = Lanes(simd, gradient[k]) + Lanes(simd, pull[k]) - taken + curvature * x;
            errors += error * error;
            sizes += x * x;
            sums[k] = (Lanes(simd, sums[k]) + x).1;
        }
        StopFigures { error: errors.sum(), size: sizes.sum() }
    }
}

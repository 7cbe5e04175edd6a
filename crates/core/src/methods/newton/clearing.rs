//! Clears the linearised market: a small complementarity problem, solved by pivoting.

use nalgebra::{DMatrix, DVector};

use super::equation::Equation;
use super::model::{Goods, Model};
use super::system::System;
use crate::numeric::Slope;

/// Pivots are capped at this many and three for each inequality. The best so far then serves.
const BASE_PIVOTS: usize = 30;
const PIVOTS_PER_ROW: usize = 3;
/// Swapping every wrong row at once is quick but can cycle. After this many swaps with no fewer wrong
/// rows only the last one is swapped, which cannot (Judice and Pires's rule).
const BLOCK_SWAPS: i32 = 4;
/// With more inequalities, single swaps would take too long. Only whole blocks are swapped, so many
/// times, and then the caller must damp the market more.
const FEW_ROWS: usize = 200;
const MOST_BLOCK_SWAPS: usize = 20;
/// A slack row counts as broken past this share of its excess, above the solve's own rounding.
const SOLVE_ROUNDING: f64 = 1e-12;
/// Below this product of sensitivity and slope, a slot's price says too little of its average.
const PRICE_TELLS_AVERAGE: f64 = 1e-3;

/// The model's, times `growth`, with `damping` on the diagonal. It is positive definite.
pub(super) struct Sensitivity<'a> {
    pub(super) model: &'a Model,
    pub(super) growth: f64,
    pub(super) damping: DVector<f64>,
    /// With the damping.
    pub(super) diagonal: DVector<f64>,
    pub(super) system: System<'a>,
}

impl Sensitivity<'_> {
    pub(super) fn times(&self, prices: &DVector<f64>) -> DVector<f64> {
        let Model { demand, hierarchy, .. } = self.model;
        DVector::from(demand.times(hierarchy, prices.as_slice())) * self.growth
            + self.damping.component_mul(prices)
    }

    /// Gives each good's change of price, and the fall in its demand.
    fn solve(&mut self, mut equations: Vec<Equation>) -> (Vec<f64>, DVector<f64>) {
        let inverse = 1.0 / self.growth;
        for (equation, damping) in equations.iter_mut().zip(&self.damping) {
            if let Equation::Free { extra, given } = *equation {
                *equation =
                    Equation::Free { extra: (extra + damping) * inverse, given: given * inverse };
            }
        }
        let (moved, mut falls) = self.system.solve(&equations);
        for ((fall, damping), moved) in falls.iter_mut().zip(self.damping.as_slice()).zip(&moved) {
            *fall = self.growth * *fall + damping * moved;
        }
        (moved, falls.into())
    }

    fn to_dense(&self) -> DMatrix<f64> {
        let Model { demand, hierarchy, twist, .. } = self.model;
        twist.iter().fold(demand.to_dense(hierarchy), |sum, twist| sum + twist) * self.growth
            + DMatrix::from_diagonal(&self.damping)
    }
}

/// A market in which `excess` falls by `sensitivity` times the change of the goods' prices.
pub(super) struct Clearing<'a> {
    pub(super) goods: Goods<'a>,
    pub(super) slope: Slope,
    pub(super) signal: &'a DVector<f64>,
    pub(super) excess: DVector<f64>,
    pub(super) sensitivity: Sensitivity<'a>,
    /// An excess this small is rounding.
    pub(super) noise: f64,
}

impl Clearing<'_> {
    /// The step of the signal after which the average agrees with the one broadcast, and the rows
    /// and their multipliers are feasible and complementary. `binding` is a guess at which places
    /// in the signal are rows that bind, and is corrected.
    pub(super) fn solve(&mut self, binding: &mut [bool]) -> Option<DVector<f64>> {
        let goods = self.goods;
        let inequalities: Vec<_> =
            (0..binding.len()).filter(|&place| goods.is_inequality(place)).collect();
        let mut fewest = usize::MAX;
        let mut patience = 0;
        let mut best = None;
        let mut dense = None;
        let is_large = inequalities.len() > FEW_ROWS;
        for _ in 0..if is_large {
            MOST_BLOCK_SWAPS
        } else {
            BASE_PIVOTS + PIVOTS_PER_ROW * inequalities.len()
        } {
            let (step, fall) = match &self.slope {
                Slope::Diagonal(slopes) if slopes.iter().all(|&slope| slope >= 0.0) => {
                    self.solve_by_good(&slopes.clone(), binding)
                }
                _ => self.solve_in_full(
                    dense.get_or_insert_with(|| self.sensitivity.to_dense()),
                    binding,
                )?,
            };
            if goods.context.halt.is_due() {
                return Some(step * 0.0);
            }
            let wrong = self.wrong_rows(&inequalities, binding, &step, &fall);
            if wrong.len() < fewest {
                fewest = wrong.len();
                patience = BLOCK_SWAPS;
                best = Some(step);
            }
            patience -= 1;
            let Some(last) = wrong.len().checked_sub(1) else { break };
            wrong[if patience >= 0 || is_large { 0 } else { last }..]
                .iter()
                .for_each(|&place| binding[place] ^= true);
        }
        best.filter(|_| fewest == 0 || !is_large)
            .filter(|step| step.iter().all(|change| change.is_finite()))
    }

    fn wrong_rows(
        &self,
        inequalities: &[usize],
        binding: &[bool],
        step: &DVector<f64>,
        fall: &DVector<f64>,
    ) -> Vec<usize> {
        let is_wrong = |&place: &usize| match binding[place] {
            true => self.signal[place] + step[place] < 0.0,
            false => self.is_broken(place, fall),
        };
        inequalities.iter().copied().filter(is_wrong).collect()
    }

    fn is_broken(&self, row: usize, fall: &DVector<f64>) -> bool {
        self.excess[row] - fall[self.goods.of(row)]
            > SOLVE_ROUNDING * self.excess[row].abs() + self.noise * self.goods.unit(row)
    }

    /// With a rising or level price in each slot, the system is symmetric in the goods' prices: a
    /// binding row fixes its good's quantity, and a slack one its multiplier. Gives the fall in demand too.
    fn solve_by_good(&mut self, slopes: &[f64], binding: &[bool]) -> (DVector<f64>, DVector<f64>) {
        let (goods, signal) = (self.goods, self.signal);
        let Goods { slots: n, count, .. } = goods;
        // The row, if there is one, whose good is that of this slot.
        let row_of = |slot: usize| Some(n + slot).filter(|&row| count == n && row < signal.len());
        let binds = |slot: usize| row_of(slot).filter(|&row| !goods.is_slack(binding, row));
        let multiplier = |slot: usize| row_of(slot).map_or(0.0, |row| signal[row]);
        let clears = |place: usize| Equation::Free { extra: 0.0, given: self.excess[place] };
        let of_slot = |slot: usize| match binds(slot) {
            Some(row) => clears(row),
            None if slopes[slot].is_normal() => Equation::Free {
                extra: 1.0 / slopes[slot],
                given: self.excess[slot] - multiplier(slot) / slopes[slot],
            },
            None => Equation::Fixed(-multiplier(slot)),
        };
        let of_row = |row: usize| {
            if goods.is_slack(binding, row) { Equation::Fixed(-signal[row]) } else { clears(row) }
        };
        let (moved, fall) =
            self.sensitivity.solve((0..n).map(of_slot).chain((n..count).map(of_row)).collect());
        let mut step = DVector::zeros(self.signal.len());
        step.as_mut_slice()[n..count].copy_from_slice(&moved[n..]);
        for slot in 0..n {
            if let Some(row) = binds(slot) {
                step[slot] = self.excess[slot] - self.excess[row];
                step[row] = moved[slot] - slopes[slot] * step[slot];
                continue;
            }
            // Two equations give the average's step. The one with the larger factor keeps its digits.
            step[slot] = match self.sensitivity.diagonal[slot] * slopes[slot] > PRICE_TELLS_AVERAGE
            {
                true => (moved[slot] + multiplier(slot)) / slopes[slot],
                false => self.excess[slot] - fall[slot],
            };
            row_of(slot).into_iter().for_each(|row| step[row] = -multiplier(slot));
        }
        (step, fall)
    }

    fn solve_in_full(
        &self,
        sensitivity: &DMatrix<f64>,
        binding: &[bool],
    ) -> Option<(DVector<f64>, DVector<f64>)> {
        let goods = self.goods;
        let n = self.goods.slots;
        let size = self.signal.len();
        let unknown: Vec<_> = (0..size).filter(|&place| !goods.is_slack(binding, place)).collect();
        let mut step = DVector::from_fn(size, |place, _| {
            if goods.is_slack(binding, place) { -self.signal[place] } else { 0.0 }
        });
        let fall = sensitivity * goods.price_changes(&self.slope, &step);
        let pulled: Vec<_> = unknown.iter().map(|&place| goods.of(place)).collect();
        let mut matrix = sensitivity.select_rows(&pulled).select_columns(&pulled);
        match &self.slope {
            Slope::Diagonal(slopes) => {
                (0..n).for_each(|slot| matrix.column_mut(slot).scale_mut(slopes[slot]))
            }
            Slope::Dense(slopes) => {
                let product = matrix.columns(0, n) * slopes;
                matrix.columns_mut(0, n).copy_from(&product);
            }
        }
        (0..n).for_each(|slot| matrix[(slot, slot)] += 1.0);
        (n..unknown.len())
            .for_each(|row| matrix.row_mut(row).unscale_mut(goods.unit(unknown[row])));
        let rest = DVector::from_fn(unknown.len(), |row, _| {
            (self.excess[unknown[row]] - fall[pulled[row]]) / goods.unit(unknown[row])
        });
        let answer = matrix.lu().solve(&rest)?;
        unknown.iter().zip(&answer).for_each(|(&place, &change)| step[place] = change);
        let fall = sensitivity * goods.price_changes(&self.slope, &step);
        Some((step, fall))
    }
}

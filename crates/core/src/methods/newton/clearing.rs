//! Clears the linearised market: a small complementarity problem, solved by pivoting.

use nalgebra::{DMatrix, DVector};

use super::model::Goods;
use crate::numeric::Slope;

/// Pivots are capped at this many and three for each inequality. The best so far then serves.
const BASE_PIVOTS: usize = 30;
const PIVOTS_PER_ROW: usize = 3;
/// Swapping every wrong row at once is quick but can cycle. After this many swaps with no fewer wrong
/// rows only the last one is swapped, which cannot (Judice and Pires's rule).
const BLOCK_SWAPS: i32 = 4;
/// A slack row counts as broken past this share of its excess, above the solve's own rounding.
const SOLVE_ROUNDING: f64 = 1e-12;
/// Below this product of sensitivity and slope, a slot's price says too little of its average.
const PRICE_TELLS_AVERAGE: f64 = 1e-3;

/// A market in which `excess` falls by `sensitivity` times the change of the goods' prices.
pub(super) struct Clearing<'a> {
    pub(super) goods: Goods<'a>,
    pub(super) slope: Slope,
    pub(super) signal: &'a DVector<f64>,
    pub(super) excess: DVector<f64>,
    /// Positive definite.
    pub(super) sensitivity: DMatrix<f64>,
    /// An excess this small is rounding.
    pub(super) noise: f64,
}

impl Clearing<'_> {
    /// The step of the signal after which the average agrees with the one broadcast, and the rows
    /// and their multipliers are feasible and complementary. `binding` is a guess at which places
    /// in the signal are rows that bind, and is corrected.
    pub(super) fn solve(&self, binding: &mut [bool]) -> Option<DVector<f64>> {
        let goods = self.goods;
        let inequalities: Vec<_> =
            (0..binding.len()).filter(|&place| goods.is_inequality(place)).collect();
        let mut fewest = usize::MAX;
        let mut patience = 0;
        let mut best = None;
        for _ in 0..BASE_PIVOTS + PIVOTS_PER_ROW * inequalities.len() {
            let step = self.solve_by_slot(binding).or_else(|| self.solve_in_full(binding))?;
            let fall = &self.sensitivity * goods.price_changes(&self.slope, &step);
            let is_wrong = |&place: &usize| match binding[place] {
                true => self.signal[place] + step[place] < 0.0,
                false => {
                    self.excess[place] - fall[goods.of(place)]
                        > SOLVE_ROUNDING * self.excess[place].abs() + self.noise * goods.unit(place)
                }
            };
            let wrong: Vec<_> = inequalities.iter().copied().filter(is_wrong).collect();
            if wrong.len() < fewest {
                fewest = wrong.len();
                patience = BLOCK_SWAPS;
                best = Some(step);
            }
            patience -= 1;
            let Some(last) = wrong.len().checked_sub(1) else { break };
            wrong[if patience >= 0 { 0 } else { last }..]
                .iter()
                .for_each(|&place| binding[place] ^= true);
        }
        best.filter(|step| step.iter().all(|change| change.is_finite()))
    }

    fn is_slack(&self, binding: &[bool], place: usize) -> bool {
        self.goods.is_inequality(place) && !binding[place]
    }

    /// With one good for each slot and a rising price in each, the system is symmetric and half
    /// the size: a binding row fixes the slot's average, and a slack one its multiplier.
    fn solve_by_slot(&self, binding: &[bool]) -> Option<DVector<f64>> {
        let n = self.goods.slots;
        let has_rows = self.signal.len() > self.goods.slots;
        let slopes = match &self.slope {
            Slope::Diagonal(slopes)
                if self.goods.count == n && slopes.iter().all(|&slope| slope > 0.0) =>
            {
                slopes
            }
            _ => return None,
        };
        let binds = |slot: usize| has_rows && !self.is_slack(binding, n + slot);
        let multiplier = |slot: usize| if has_rows { self.signal[n + slot] } else { 0.0 };
        let mut matrix = self.sensitivity.clone();
        let mut moved = DVector::zeros(n);
        for slot in 0..n {
            if binds(slot) {
                moved[slot] = self.excess[n + slot];
            } else {
                matrix[(slot, slot)] += 1.0 / slopes[slot];
                moved[slot] = self.excess[slot] - multiplier(slot) / slopes[slot];
            }
        }
        matrix.cholesky()?.solve_mut(&mut moved);
        let fall = &self.sensitivity * &moved;
        let mut step = DVector::zeros(self.signal.len());
        for slot in 0..n {
            if binds(slot) {
                step[slot] = self.excess[slot] - self.excess[n + slot];
                step[n + slot] = moved[slot] - slopes[slot] * step[slot];
                continue;
            }
            // Two equations give the average's step. The one with the larger factor keeps its digits.
            step[slot] = match self.sensitivity[(slot, slot)] * slopes[slot] > PRICE_TELLS_AVERAGE {
                true => (moved[slot] + multiplier(slot)) / slopes[slot],
                false => self.excess[slot] - fall[slot],
            };
            if has_rows {
                step[n + slot] = -multiplier(slot);
            }
        }
        Some(step)
    }

    fn solve_in_full(&self, binding: &[bool]) -> Option<DVector<f64>> {
        let goods = self.goods;
        let n = self.goods.slots;
        let size = self.signal.len();
        let unknown: Vec<_> = (0..size).filter(|&place| !self.is_slack(binding, place)).collect();
        let mut step = DVector::from_fn(size, |place, _| {
            if self.is_slack(binding, place) { -self.signal[place] } else { 0.0 }
        });
        let fall = &self.sensitivity * goods.price_changes(&self.slope, &step);
        let pulled: Vec<_> = unknown.iter().map(|&place| goods.of(place)).collect();
        let mut matrix = self.sensitivity.select_rows(&pulled).select_columns(&pulled);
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
        Some(step)
    }
}

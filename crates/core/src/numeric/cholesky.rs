//! A skyline as a Cholesky factor: making it, changing it, and solving with it.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::lanes::Lanes;
use super::panel::Panel;
use super::skyline::{Skyline, Strips, vectorised};
use super::slices::{add_scaled, quick_dot};

impl Skyline {
    /// Turns the last row of a symmetric matrix into the factor's, given the factor's rows above it.
    /// The diagonal is left for [`Self::set_pivot`], and this gives what remains of it.
    #[inline(always)]
    pub(crate) fn eliminate(&mut self, row: usize) -> f64 {
        self.eliminate_from(row, self.first(row))
    }

    #[inline(always)]
    fn eliminate_from(&mut self, row: usize, start: usize) -> f64 {
        (start..row).for_each(|column| self.eliminate_entry(row, column));
        let (first, values) = self.row(row);
        values[row - first] - quick_dot(&values[..row - first], values)
    }

    #[inline(always)]
    fn eliminate_entry(&mut self, row: usize, column: usize) {
        let Strips { rows, values } = &mut self.0;
        let ((first, end), (other_first, other_end)) = (rows[row], rows[column]);
        let len = column - first.max(other_first);
        let at = end - 1 - (row - column);
        let taken = quick_dot(&values[at - len..at], &values[other_end - 1 - len..]);
        values[at] = (values[at] - taken) / values[other_end - 1];
    }

    /// The entries of these rows in the columns before them. Each entry waits for the one before it in
    /// its row, so the rows lie across two vectors, and all are in flight together.
    #[inline(always)]
    fn eliminate_block<S: Simd>(&mut self, simd: S, rows: Range<usize>, work: &mut Vec<f64>) {
        let height = 2 * size_of::<S::f64s>() / size_of::<f64>();
        let first = rows.clone().map(|row| self.first(row)).fold(rows.start, usize::min);
        work.clear();
        work.resize(height * (rows.start - first), 0.0);
        for (lane, row) in rows.clone().enumerate() {
            let (own_first, values) = self.row(row);
            let columns = work.chunks_exact_mut(height).skip(own_first - first);
            columns.zip(values).for_each(|(column, entry)| column[lane] = *entry);
        }
        let pairs = S::as_mut_simd_f64s(work).0.as_chunks_mut::<2>().0;
        for column in first..rows.start {
            let (other_first, other) = self.row(column);
            let from = first.max(other_first);
            let (done, done_rest) = pairs[from - first..column - first].as_chunks::<4>();
            let (factors, rest) = other[from - other_first..column - other_first].as_chunks::<4>();
            let mut sums = [[Lanes::splat(simd, 0.0); 2]; 4];
            for (entries, factors) in done.iter().zip(factors) {
                for turn in 0..4 {
                    add_pair(&mut sums[turn], factors[turn], entries[turn]);
                }
            }
            for (entries, factor) in done_rest.iter().zip(rest) {
                add_pair(&mut sums[0], *factor, *entries);
            }
            let inverse = Lanes::splat(simd, 1.0 / other[column - other_first]);
            for (half, entry) in pairs[column - first].iter_mut().enumerate() {
                let taken = sums[0][half] + ((sums[1][half] + sums[2][half]) + sums[3][half]);
                *entry = ((Lanes(simd, *entry) - taken) * inverse).1;
            }
        }
        for (lane, row) in rows.enumerate() {
            let (own_first, values) = self.row_mut(row);
            let columns = work.chunks_exact(height).skip(own_first - first);
            values.iter_mut().zip(columns).for_each(|(entry, column)| *entry = column[lane]);
        }
    }

    #[inline(always)]
    pub(crate) fn set_pivot(&mut self, row: usize, square: f64) {
        self.0.values[self.0.rows[row].1 - 1] = square.sqrt();
    }

    /// Becomes its Cholesky factor. A pivot that rounding has taken below its `least` is raised to that.
    pub(crate) fn factor(&mut self, least: &[f64]) {
        Arch::new().dispatch(Factor { matrix: self, least });
    }

    /// Takes a row and its column out of the matrix that this is the factor of.
    pub(crate) fn remove(&mut self, gone: usize) {
        let Strips { rows, values } = &mut self.0;
        let mut turns: Vec<(f64, f64)> = Vec::with_capacity(rows.len() - gone);
        let mut written = gone.checked_sub(1).map_or(0, |before| rows[before].1);
        for row in gone + 1..rows.len() {
            let (first, end) = rows[row];
            let mut read = end - (row + 1 - first);
            let mut spill = 0.0;
            if first <= gone {
                values.copy_within(read..read + gone - first, written);
                written += gone - first;
                spill = values[read + gone - first];
                read += gone - first + 1;
            }
            for &(cosine, sine) in &turns[first.saturating_sub(gone + 1)..] {
                let entry = values[read];
                values[written] = cosine * entry + sine * spill;
                spill = cosine * spill - sine * entry;
                read += 1;
                written += 1;
            }
            let pivot = (values[read] * values[read] + spill * spill).sqrt();
            turns.push((values[read] / pivot, spill / pivot));
            values[written] = pivot;
            written += 1;
            rows[row - 1] = (first - usize::from(first > gone), written);
        }
        rows.pop();
        values.truncate(written);
    }

    /// `x = L⁻¹ x`, for a factor `L`.
    #[inline(always)]
    pub(crate) fn solve_lower(&self, x: &mut [f64]) {
        for row in 0..self.len() {
            let (first, values) = self.row(row);
            x[row] = (x[row] - quick_dot(&x[first..row], values)) / values[row - first];
        }
    }

    /// `x = L⁻ᵀ x`, with as many of the first rows as `x` is long.
    #[inline(always)]
    pub(crate) fn solve_upper(&self, x: &mut [f64]) {
        for row in (0..x.len()).rev() {
            if x[row] != 0.0 {
                let (first, values) = self.row(row);
                let found = x[row] / values[row - first];
                x[row] = found;
                add_scaled(&mut x[first..row], -found, values);
            }
        }
    }

    /// Of the matrix that this is the factor of.
    pub(crate) fn inverse(&self) -> Self {
        let mut firsts = vec![0; self.len()];
        self.parts().into_iter().for_each(|part| firsts[part.clone()].fill(part.start));
        let mut inverse = Self::zeros(&firsts);
        let places: Vec<_> = (0..self.len()).map(|row| inverse.place(row)).collect();
        vectorised(
            #[inline(always)]
            || {
                // First `L⁻¹`, and then the lower triangle of `L⁻ᵀ` times that.
                for (row, place) in places.iter().enumerate() {
                    let (earlier, own) = inverse.0.values[..place.end].split_at_mut(place.start);
                    let pivot = self.diagonal(row).recip();
                    for (other, entry) in (self.first(row)..row).zip(self.row(row).1) {
                        add_scaled(own, -entry * pivot, &earlier[places[other].clone()]);
                    }
                    own[own.len() - 1] = pivot;
                }
                for (row, place) in places.iter().enumerate().rev() {
                    let (earlier, own) = inverse.0.values[..place.end].split_at_mut(place.start);
                    let pivot = self.diagonal(row).recip();
                    own.iter_mut().for_each(|entry| *entry *= pivot);
                    for (other, entry) in (self.first(row)..row).zip(self.row(row).1) {
                        add_scaled(&mut earlier[places[other].clone()], -entry, own);
                    }
                }
            },
        );
        inverse
    }

    /// The runs of rows that no entry joins.
    pub(crate) fn parts(&self) -> Vec<Range<usize>> {
        let mut parts = Vec::new();
        let (mut start, mut end) = (self.len(), self.len());
        for row in (0..self.len()).rev() {
            start = start.min(self.first(row));
            if start == row {
                parts.push(start..std::mem::replace(&mut end, start));
            }
        }
        parts
    }

    /// Multiplies the panel by `L⁻¹`, for the part of a factor `L` that begins at this row.
    #[inline(always)]
    pub(crate) fn solve_panel(&self, start: usize, panel: &mut Panel) {
        for row in 0..panel.len() {
            let (_, values) = self.row(start + row);
            let (factors, pivot) = values.split_at(values.len() - 1);
            panel.reduce(row, factors);
            let inverse = 1.0 / pivot[0];
            panel.row_mut(row).iter_mut().for_each(|entry| *entry *= inverse);
        }
    }
}

#[inline(always)]
fn add_pair<S: Simd>(sums: &mut [Lanes<S>; 2], factor: f64, entries: [S::f64s; 2]) {
    for (sum, entry) in sums.iter_mut().zip(entries) {
        sum.1 = sum.0.mul_add_e_f64s(sum.0.splat_f64s(factor), entry, sum.1);
    }
}

struct Factor<'a> {
    matrix: &'a mut Skyline,
    least: &'a [f64],
}

impl WithSimd for Factor<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, least } = self;
        let height = 2 * size_of::<S::f64s>() / size_of::<f64>();
        let mut work = Vec::new();
        for (top, least) in (0..).step_by(height).zip(least.chunks(height)) {
            matrix.eliminate_block(simd, top..top + least.len(), &mut work);
            for (row, &least) in (top..).zip(least) {
                let pivot = matrix.eliminate_from(row, matrix.first(row).max(top));
                matrix.set_pivot(row, pivot.max(least));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::borrow::Cow;

    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::super::squares::Squares;
    use super::*;

    /// Positive definite, with a ragged outline.
    fn matrix(rows: &[(usize, [f64; 12])]) -> DMatrix<f64> {
        let root =
            DMatrix::from_fn(rows.len(), rows.len(), |row, column| match row.checked_sub(column) {
                Some(0) => 2.0,
                Some(back) if back <= rows[row].0 => rows[row].1[column],
                _ => 0.0,
            });
        &root * root.transpose()
    }

    fn solve(factor: &Skyline, given: &DVector<f64>) -> DVector<f64> {
        let mut x = given.clone();
        factor.solve_lower(x.as_mut_slice());
        factor.solve_upper(x.as_mut_slice());
        x
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_agrees_with_dense_algebra(
            rows in prop::collection::vec((0..12usize, prop::array::uniform12(-1.0..1.0)), 2..12),
            gone in 0..12usize,
        ) {
            let dense = matrix(&rows);
            let (len, gone) = (rows.len(), gone % rows.len());
            let given = DVector::from_fn(len, |row, _| rows[row].1[11]);
            let skyline = Skyline::of_dense(&dense);
            let mut product = DVector::zeros(len);
            skyline.add_product(given.as_slice(), product.as_mut_slice());
            prop_assert!((product - &dense * &given).norm() < 1e-10);

            let mut factor = skyline.clone();
            factor.factor(&vec![0.0; len]);
            prop_assert!((&dense * solve(&factor, &given) - &given).norm() < 1e-9);

            prop_assert!((factor.inverse().to_dense() * &dense - DMatrix::identity(len, len)).norm() < 1e-9);

            let ends = skyline.column_ends();
            let mut squares = Squares::default();
            for part in factor.parts() {
                let mut panel = Panel::zeros(part.len(), part.start..ends[part.end - 1]);
                for row in part.clone() {
                    skyline.add_whole_row(row, 1.0, panel.columns.clone(), panel.row_mut(row - part.start));
                }
                factor.solve_panel(part.start, &mut panel);
                for row in 0..part.len() {
                    squares.push(-1.0, panel.columns.clone()).copy_from_slice(panel.row_mut(row));
                }
            }
            prop_assert!(Skyline::plus(Cow::Borrowed(&skyline), &mut squares).to_dense().norm() < 1e-9);

            factor.remove(gone);
            let (rest, given) = (dense.remove_row(gone).remove_column(gone), given.remove_row(gone));
            prop_assert!((rest * solve(&factor, &given) - given).norm() < 1e-9);
        }
    }
}

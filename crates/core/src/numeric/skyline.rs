//! Symmetric and triangular matrices whose rows begin where their entries do.
//!
//! A Cholesky factor stays within that outline, so a band costs in proportion to its length.

use std::borrow::Cow;
use std::ops::Range;

use nalgebra::DMatrix;
use pulp::Arch;

use super::panel::Panel;
use super::slices::{add_ends, add_scaled, keep_rolled, quick_dot};
use super::squares::Squares;

/// Runs the work on the widest vector instructions that the processor has.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(work)
}

/// Rows that are zero outside one range of columns each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Strips {
    /// Each row's first column, and the end of its values.
    rows: Vec<(usize, usize)>,
    values: Vec<f64>,
}

impl Strips {
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn entries(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn clear(&mut self) {
        self.rows.clear();
        self.values.clear();
    }

    /// Adds a row of zeros.
    #[inline(always)]
    pub(crate) fn push(&mut self, columns: Range<usize>) -> &mut [f64] {
        let start = self.values.len();
        self.values.resize(start + columns.len(), 0.0);
        self.rows.push((columns.start, self.values.len()));
        &mut self.values[start..]
    }

    #[inline(always)]
    fn place(&self, row: usize) -> Range<usize> {
        row.checked_sub(1).map_or(0, |before| self.rows[before].1)..self.rows[row].1
    }

    /// Its first column, and its values.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> (usize, &[f64]) {
        (self.rows[row].0, &self.values[self.place(row)])
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> (usize, &mut [f64]) {
        let place = self.place(row);
        (self.rows[row].0, &mut self.values[place])
    }

    #[inline(always)]
    pub(crate) fn columns(&self, row: usize) -> Range<usize> {
        self.rows[row].0..self.rows[row].0 + self.place(row).len()
    }

    /// The product of a row with a vector.
    #[inline(always)]
    pub(crate) fn dot(&self, row: usize, x: &[f64]) -> f64 {
        let (first, values) = self.row(row);
        quick_dot(values, &x[first..])
    }

    /// Adds a multiple of a row to a vector.
    #[inline(always)]
    pub(crate) fn add_to(&self, row: usize, factor: f64, sums: &mut [f64]) {
        if factor != 0.0 {
            let (first, values) = self.row(row);
            add_scaled(&mut sums[first..], factor, values);
        }
    }
}

/// The lower triangle of a symmetric matrix, or a Cholesky factor. Each row ends on the diagonal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Skyline(Strips);

impl std::ops::Deref for Skyline {
    type Target = Strips;

    fn deref(&self) -> &Strips {
        &self.0
    }
}

impl Skyline {
    /// Zeros, from each row's first column on.
    pub(crate) fn zeros(firsts: &[usize]) -> Self {
        let mut end = 0;
        let row = |(row, &first): (usize, &usize)| {
            end += row + 1 - first;
            (first, end)
        };
        let rows = firsts.iter().enumerate().map(row).collect();
        Self(Strips { rows, values: vec![0.0; end] })
    }

    pub(crate) fn of_diagonal(entries: impl Iterator<Item = f64>) -> Self {
        let values: Vec<_> = entries.collect();
        Self(Strips { rows: (0..values.len()).map(|row| (row, row + 1)).collect(), values })
    }

    /// Empty, with room for a narrow band of so many rows.
    pub(crate) fn with_room(rows: usize) -> Self {
        Self(Strips { rows: Vec::with_capacity(rows + 1), values: Vec::with_capacity(8 * rows) })
    }

    pub(crate) fn of_dense(matrix: &DMatrix<f64>) -> Self {
        let mut skyline = Self::default();
        for (row, column) in matrix.as_slice().chunks_exact(matrix.nrows().max(1)).enumerate() {
            let first = column[..row].iter().position(|&entry| entry != 0.0).unwrap_or(row);
            skyline.push(first).copy_from_slice(&column[first..=row]);
        }
        skyline
    }

    pub(crate) fn to_dense(&self) -> DMatrix<f64> {
        DMatrix::from_fn(self.len(), self.len(), |row, column| self.at(row, column))
    }

    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }

    /// Keeps its own memory, which is still in the cache.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.0.rows.clone_from(&other.0.rows);
        self.0.values.clone_from(&other.0.values);
    }

    /// Adds a row of zeros.
    #[inline(always)]
    pub(crate) fn push(&mut self, first: usize) -> &mut [f64] {
        self.0.push(first..self.len() + 1)
    }

    pub(crate) fn pop(&mut self) {
        self.0.rows.pop();
        self.0.values.truncate(self.0.rows.last().map_or(0, |row| row.1));
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> (usize, &mut [f64]) {
        self.0.row_mut(row)
    }

    #[inline(always)]
    pub(crate) fn first(&self, row: usize) -> usize {
        self.0.rows[row].0
    }

    #[inline(always)]
    pub(crate) fn diagonal(&self, row: usize) -> f64 {
        self.0.values[self.0.rows[row].1 - 1]
    }

    /// Of the symmetric matrix.
    #[inline(always)]
    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        let (first, end) = self.0.rows[row.max(column)];
        if row.min(column) < first { 0.0 } else { self.0.values[end - 1 - row.abs_diff(column)] }
    }

    /// Adds a multiple of a row of the symmetric matrix to the sums of these columns.
    #[inline(always)]
    pub(crate) fn add_whole_row(
        &self,
        row: usize,
        factor: f64,
        columns: Range<usize>,
        sums: &mut [f64],
    ) {
        let (first, values) = self.row(row);
        let (before, after) = sums.split_at_mut(row + 1 - columns.start);
        add_scaled(&mut before[first - columns.start..], factor, values);
        for ((distance, sum), &(first, end)) in (1..).zip(after).zip(&self.0.rows[row + 1..]) {
            if first <= row {
                *sum += factor * self.0.values[end - 1 - distance];
            }
        }
    }

    /// For each column of the symmetric matrix, the end of the rows that may have it.
    pub(crate) fn column_ends(&self) -> Vec<usize> {
        let mut ends: Vec<_> = (1..=self.len()).collect();
        (0..self.len()).for_each(|row| ends[self.first(row)] = row + 1);
        (1..ends.len()).for_each(|column| ends[column] = ends[column].max(ends[column - 1]));
        ends
    }

    /// Adds the symmetric matrix times `x`.
    pub(crate) fn add_product(&self, x: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for row in 0..self.len() {
                    let (first, values) = self.row(row);
                    out[row] += quick_dot(values, &x[first..]);
                    add_scaled(&mut out[first..row], x[row], values);
                }
            },
        );
    }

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

    /// The entries of four rows, of which none begins before `first`, in the columns before `top`. Each
    /// entry waits for the one before it in its row, so this keeps four in flight.
    #[inline(always)]
    fn eliminate_four(&mut self, top: usize, first: usize, work: &mut Vec<[f64; 4]>) {
        work.clear();
        work.resize(top - first, [0.0; 4]);
        for lane in 0..4 {
            let (own_first, row) = self.row(top + lane);
            work.iter_mut()
                .skip(own_first - first)
                .zip(row)
                .for_each(|(four, entry)| four[lane] = *entry);
        }
        for column in first..top {
            let (other_first, other) = self.row(column);
            let from = first.max(other_first);
            let (factors, pivot) =
                (&other[from - other_first..column - other_first], other[column - other_first]);
            let (done, rest) =
                (work[from - first..column - first].as_chunks::<4>(), factors.as_chunks::<4>());
            let mut sums = [[0.0; 4]; 4];
            for (entries, factors) in done.0.iter().zip(rest.0) {
                for turn in 0..4 {
                    (0..4).for_each(|lane| sums[turn][lane] += factors[turn] * entries[turn][lane]);
                }
                keep_rolled();
            }
            let mut left: [f64; 4] = std::array::from_fn(|lane| {
                work[column - first][lane]
                    - ((sums[0][lane] + sums[1][lane]) + (sums[2][lane] + sums[3][lane]))
            });
            for (entries, factor) in done.1.iter().zip(rest.1) {
                (0..4).for_each(|lane| left[lane] -= factor * entries[lane]);
            }
            let inverse = 1.0 / pivot;
            work[column - first] = left.map(|left| left * inverse);
        }
        for lane in 0..4 {
            let (own_first, row) = self.row_mut(top + lane);
            let entries = work.iter().skip(own_first - first);
            row.iter_mut().zip(entries).for_each(|(entry, four)| *entry = four[lane]);
        }
    }

    #[inline(always)]
    pub(crate) fn set_pivot(&mut self, row: usize, square: f64) {
        self.0.values[self.0.rows[row].1 - 1] = square.sqrt();
    }

    /// Becomes its Cholesky factor. A pivot that rounding has taken below its `least` is raised to that.
    pub(crate) fn factor(&mut self, least: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                let mut work = Vec::new();
                for (top, least) in (0..).step_by(4).zip(least.chunks(4)) {
                    let first =
                        (top..top + least.len()).map(|row| self.first(row)).min().unwrap_or(top);
                    let done = if least.len() == 4 { top } else { 0 };
                    if first < done {
                        self.eliminate_four(top, first, &mut work);
                    }
                    for (row, &least) in (top..).zip(least) {
                        let pivot = self.eliminate_from(row, self.first(row).max(done));
                        self.set_pivot(row, pivot.max(least));
                    }
                }
            },
        );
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

    /// A symmetric matrix with these terms added, which are then gone.
    pub(crate) fn plus(matrix: Cow<Self>, squares: &mut Squares) -> Self {
        let mut firsts: Vec<_> = (0..matrix.len()).collect();
        squares
            .spans()
            .for_each(|span| firsts[span.end - 1] = firsts[span.end - 1].min(span.start));
        (1..firsts.len()).rev().for_each(|row| firsts[row - 1] = firsts[row - 1].min(firsts[row]));
        let mut sum = if (0..matrix.len()).all(|row| matrix.first(row) <= firsts[row]) {
            matrix.into_owned()
        } else {
            (0..matrix.len()).for_each(|row| firsts[row] = firsts[row].min(matrix.first(row)));
            let mut wider = Self::zeros(&firsts);
            for (row, first) in firsts.into_iter().enumerate() {
                let (from, values) = matrix.row(row);
                wider.row_mut(row).1[from - first..].copy_from_slice(values);
            }
            wider
        };
        squares.drain(
            #[inline(always)]
            |row, terms| add_ends(sum.row_mut(row).1, 1.0, terms),
        );
        sum
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DVector;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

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

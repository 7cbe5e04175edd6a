//! Symmetric and triangular matrices whose rows begin where their entries do.
//!
//! A Cholesky factor stays within that outline, so a band costs in proportion to its length.

use std::borrow::Cow;
use std::ops::Range;

use nalgebra::DMatrix;
use pulp::Arch;

use super::slices::{add_ends, add_scaled, quick_dot};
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
    pub(super) rows: Vec<(usize, usize)>,
    pub(super) values: Vec<f64>,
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
    pub(super) fn place(&self, row: usize) -> Range<usize> {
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
        // Bounds and ramps are most rows, and too short for a loop to pay.
        match self.row(row) {
            (first, &[only]) => only * x[first],
            (first, &[left, right]) => left * x[first] + right * x[first + 1],
            (first, values) => quick_dot(values, &x[first..]),
        }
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
pub(crate) struct Skyline(pub(super) Strips);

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

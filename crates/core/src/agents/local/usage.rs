//! An agent's `A_i` where it is not the identity.

use nalgebra::DMatrix;

use crate::game::Usage;
use crate::numeric::{add_scaled, spectral_norm};

/// A sum below this share of its terms is what rounding leaves of zero.
pub(super) const CANCELLED: f64 = 1e-14;

/// An entry that is never used misleads if it is this many times the largest that is.
const MISLEADING: f64 = 100.0;

/// Runs that are shorter on average save nothing.
const SHORTEST_RUNS: usize = 8;

#[derive(Debug)]
pub(crate) struct SparseUsage {
    /// `(slot in the window, row, value)`, sorted, with no place repeated.
    entries: Vec<(usize, usize, f64)>,
    /// The same entries, or none if that would not be much shorter.
    runs: Vec<Run>,
    pub(crate) is_all_ones: bool,
}

/// Equal entries down a diagonal, such as a feeder's limits for a stay.
#[derive(Debug)]
struct Run {
    slot: usize,
    row: usize,
    value: f64,
    len: usize,
}

fn runs(entries: &[(usize, usize, f64)]) -> Vec<Run> {
    let mut runs = Vec::<Run>::new();
    // The runs of the last column's entries.
    let mut open = Vec::new();
    for column in entries.chunk_by(|a, b| a.0 == b.0) {
        open.resize(column.len(), usize::MAX);
        for (open, &(slot, row, value)) in open.iter_mut().zip(column) {
            let is_full = SHORTEST_RUNS * runs.len() >= entries.len();
            match runs.get_mut(*open) {
                Some(run)
                    if (run.slot + run.len, run.row + run.len, run.value) == (slot, row, value) =>
                {
                    run.len += 1
                }
                _ if is_full => return Vec::new(),
                _ => {
                    *open = runs.len();
                    runs.push(Run { slot, row, value, len: 1 });
                }
            }
        }
    }
    runs
}

impl SparseUsage {
    /// Keeps the slots of the window, outside which the strategy is zero. In a slot that is not used
    /// either, an entry far beyond the others goes too, since it would only mislead the step sizes.
    pub(super) fn new(
        usage: &Usage,
        window: &std::ops::Range<usize>,
        is_used: &dyn Fn(usize) -> bool,
    ) -> Self {
        let all = usage.entries();
        let largest = all
            .iter()
            .filter(|entry| is_used(entry.1))
            .fold(0.0, |largest, entry| entry.2.abs().max(largest));
        let mut entries: Vec<_> = (all.into_iter())
            .filter(|entry| window.contains(&entry.1) && entry.2.abs() <= MISLEADING * largest)
            .map(|(row, slot, value)| (slot - window.start, row, value))
            .collect();
        entries.sort_by_key(|entry| (entry.0, entry.1));
        entries.dedup_by(|later, earlier| {
            let repeated = (later.0, later.1) == (earlier.0, earlier.1);
            if repeated {
                earlier.2 += later.2;
            }
            repeated
        });
        let is_all_ones = entries.iter().all(|entry| entry.2 == 1.0);
        Self { runs: runs(&entries), is_all_ones, entries }
    }

    pub(crate) fn entries(&self) -> &[(usize, usize, f64)] {
        &self.entries
    }

    /// The entries in a range of slots.
    pub(crate) fn columns(&self, slots: std::ops::Range<usize>) -> &[(usize, usize, f64)] {
        let before = |slot: usize| self.entries.partition_point(|entry| entry.0 < slot);
        &self.entries[before(slots.start)..before(slots.end)]
    }

    /// Those that are in no run.
    fn loose_entries(&self) -> &[(usize, usize, f64)] {
        if self.runs.is_empty() { &self.entries } else { &[] }
    }

    /// `rows += A x`.
    pub(crate) fn add_product(&self, x: &[f64], rows: &mut [f64]) {
        self.runs
            .iter()
            .for_each(|run| add_scaled(&mut rows[run.row..][..run.len], run.value, &x[run.slot..]));
        for &(slot, row, value) in self.loose_entries() {
            rows[row] += value * x[slot];
        }
    }

    /// `slots = A' y`.
    pub(super) fn transpose_product(&self, y: &[f64], slots: &mut [f64]) {
        slots.fill(0.0);
        self.runs.iter().for_each(|run| {
            add_scaled(&mut slots[run.slot..][..run.len], run.value, &y[run.row..])
        });
        for &(slot, row, value) in self.loose_entries() {
            slots[slot] += value * y[row];
        }
    }

    /// Likewise, with zero where a slot's terms cancel but for rounding.
    pub(super) fn clean_transpose_product(&self, y: &[f64], slots: &mut [f64]) {
        self.transpose_product(y, slots);
        for column in self.entries.chunk_by(|a, b| a.0 == b.0) {
            let size: f64 = column.iter().map(|&(_, row, value)| (value * y[row]).abs()).sum();
            let product = &mut slots[column[0].0];
            if product.abs() <= CANCELLED * size {
                *product = 0.0;
            }
        }
    }

    /// The spectral norm after each row is multiplied by its weight.
    pub(super) fn weighted_norm(&self, weights: &[f64]) -> f64 {
        let mut rows: Vec<_> = self.entries.iter().map(|entry| entry.1).collect();
        rows.sort_unstable();
        rows.dedup();
        let columns = self.entries.chunk_by(|a, b| a.0 == b.0);
        if rows.len() == self.entries.len() {
            // No row is used twice, so the columns are orthogonal.
            let squares =
                columns.map(|column| column.iter().map(|e| (e.2 * weights[e.1]).powi(2)).sum());
            return squares.fold(0.0, f64::max).sqrt();
        }
        let mut matrix = DMatrix::zeros(rows.len(), columns.clone().count());
        for (place, column) in columns.enumerate() {
            for &(_, row, value) in column {
                matrix[(rows.partition_point(|&other| other < row), place)] = value * weights[row];
            }
        }
        spectral_norm(&if matrix.nrows() < matrix.ncols() { matrix.transpose() } else { matrix })
    }
}

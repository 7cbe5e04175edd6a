//! Adds up the agents' sensitivities `J_i`: how fast each response falls as its price rises.
//!
//! A separable agent's `J_i` is a diagonal less rank-one terms. Those terms are gathered in batches,
//! so that the sum's entries are loaded once for many agents.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::operation::{Figures, Layout, packed_len};
use crate::agents::local::{Local, Round, SparseUsage};
use crate::numeric::lanes::{Lanes, WIDTH, vectors, vectors_mut};
use crate::numeric::{Skyline, Squares, add_ends, dot, quick_dot};
use crate::round::Fields;

/// Enough numbers to pay for loading a tile, and few enough to stay in the nearest cache.
const BATCH: usize = 2_400;
/// In a segment longer than this, finding the free slots saves more tiles than it costs.
const WORTH_TRIMMING: usize = 8 * WIDTH;
/// A trace below this share of its diagonal part is what rounding leaves of zero.
const RIGID: f64 = 1e-15;

pub(super) trait Gatherer {
    /// Adds the sensitivity that the agent's last solve left. `offset` is `x - centre`.
    fn add(&mut self, local: &Local, offset: &[f64]);
}

/// Of the sum of the sensitivities, and of that of their squares.
#[derive(Default)]
pub(super) struct Traces {
    plain: f64,
    squared: f64,
}

impl Traces {
    /// False if the segment cannot move: it has no free slot, or one that its total pins.
    #[inline(always)]
    pub(super) fn add_segment(&mut self, sum: f64, squares: f64, coupling: f64) -> bool {
        let trace = sum - coupling * squares;
        let moves = trace > RIGID * sum;
        if moves {
            self.plain += trace;
            self.squared += trace * squares / sum;
        }
        moves
    }

    pub(super) fn add_matrix(&mut self, matrix: &Skyline) {
        for row in 0..matrix.len() {
            let ((_, values), diagonal) = (matrix.row(row), matrix.diagonal(row));
            self.plain += diagonal;
            self.squared += 2.0 * quick_dot(values, values) - diagonal * diagonal;
        }
    }

    pub(super) fn complete(&self, given: Figures) -> Figures {
        Figures { trace: self.plain, squared_trace: self.squared, ..given }
    }
}

pub(super) struct Sums<'a> {
    arch: Arch,
    layout: Layout,
    /// For each shared row, its place among the slots and watched rows.
    row_places: Vec<Option<usize>>,
    traces: Traces,
    /// For identity usage: `sum J_i (x_i - centre_i)`, and `sum J_i` as a diagonal and a packed triangle.
    drift: &'a mut [f64],
    diagonal: &'a mut [f64],
    products: &'a mut [f64],
    squares: Squares,
    /// For the other agents: the drift and the packed triangle of `[I; A_i] J_i [I; A_i]'`.
    usage_drift: &'a mut [f64],
    usage_matrix: &'a mut [f64],
    /// A vector over the slots and rows, as its entries that are not zero.
    lifted: Vec<(usize, f64)>,
}

impl<'a> Sums<'a> {
    pub(super) fn new(store: &'a mut Vec<f64>, round: &Round, watched: &[usize]) -> Self {
        let layout = Layout::of(round.terms, watched.len());
        let mut row_places = vec![None; round.terms.rows()];
        for (place, &row) in (round.terms.dimension..).zip(watched) {
            row_places[row] = Some(place);
        }
        let stride = round.terms.padded();
        let (goods, entries) = (layout.with_usage.drift.len(), layout.with_usage.matrix.len());
        store.clear();
        store.resize(2 * stride + packed_len(stride) + goods + entries, 0.0);
        let (drift, rest) = store.split_at_mut(stride);
        let (diagonal, rest) = rest.split_at_mut(stride);
        let (products, rest) = rest.split_at_mut(packed_len(stride));
        let (usage_drift, usage_matrix) = rest.split_at_mut(goods);
        Self {
            arch: round.arch,
            layout,
            row_places,
            traces: Traces::default(),
            drift,
            diagonal,
            products,
            squares: Squares::default(),
            usage_drift,
            usage_matrix,
            lifted: Vec::with_capacity(goods),
        }
    }

    /// Sets `lifted` to `[I; A] v`, for a `v` that is zero outside `slots`.
    fn lift(&mut self, usage: &SparseUsage, start: usize, slots: Range<usize>, values: &[f64]) {
        let own = slots.clone().zip(values).map(|(slot, &value)| (start + slot, value));
        let rows = usage.columns(slots.clone()).iter().filter_map(|&(slot, row, entry)| {
            Some((self.row_places[row]?, entry * values[slot - slots.start]))
        });
        self.lifted.clear();
        self.lifted.extend(own.chain(rows).filter(|entry| entry.1 != 0.0));
        self.lifted.sort_unstable_by_key(|entry| entry.0);
        self.lifted.dedup_by(|later, earlier| {
            if later.0 == earlier.0 {
                earlier.1 += later.1;
            }
            later.0 == earlier.0
        });
    }

    /// Adds `lifted` times `drift` to the drift, and its outer product times `factor` to the matrix.
    fn add_outer(&mut self, factor: f64, drift: f64) {
        for (place, &(row, value)) in self.lifted.iter().enumerate() {
            self.usage_drift[row] += drift * value;
            let entries = &mut self.usage_matrix[packed_len(row)..];
            for &(column, other) in &self.lifted[..=place] {
                entries[column] += factor * value * other;
            }
        }
    }

    fn add_lifted(
        &mut self,
        usage: &SparseUsage,
        start: usize,
        slots: Range<usize>,
        slopes: &[f64],
        offset: &[f64],
        coupling: f64,
    ) {
        let sum = slopes.iter().sum();
        let squares = dot(slopes, slopes);
        if !self.traces.add_segment(sum, squares, coupling) {
            return;
        }
        for ((slot, &slope), offset) in
            slots.clone().zip(slopes).zip(offset).filter(|entry| *entry.0.1 > 0.0)
        {
            self.lift(usage, start, slot..slot + 1, &[1.0]);
            self.add_outer(slope, slope * offset);
        }
        if coupling > 0.0 {
            self.lift(usage, start, slots, slopes);
            self.add_outer(-coupling, -coupling * dot(slopes, offset));
        }
    }

    #[cold]
    fn add_matrix(
        &mut self,
        matrix: &Skyline,
        usage: Option<&SparseUsage>,
        start: usize,
        offset: &[f64],
    ) {
        self.traces.add_matrix(matrix);
        let Some(usage) = usage else {
            matrix.add_product(offset, &mut self.drift[start..]);
            for slot in 0..matrix.len() {
                matrix.add_to(slot, 1.0, &mut self.products[packed_len(start + slot) + start..]);
            }
            return;
        };
        let dense = matrix.to_dense();
        let len = offset.len().min(self.layout.identity.drift.len() - start);
        let columns = dense.as_slice().chunks_exact(offset.len()).take(len).enumerate();
        for (slot, column) in columns.filter(|(slot, column)| column[*slot] > 0.0) {
            self.lift(usage, start, 0..len, column);
            let rows = usage
                .columns(slot..slot + 1)
                .iter()
                .filter_map(|&(_, row, entry)| Some((self.row_places[row]?, entry)));
            for (row, entry) in rows.chain([(start + slot, 1.0)]) {
                self.usage_drift[row] += entry * dot(column, offset);
                for &(other, value) in self.lifted.iter().take_while(|other| other.0 <= row) {
                    self.usage_matrix[packed_len(row) + other] += entry * value;
                }
            }
        }
    }

    fn add_squares(&mut self) {
        let products = &mut *self.products;
        self.squares.drain(
            #[inline(always)]
            |row, terms| add_ends(&mut products[packed_len(row)..][..=row], 1.0, terms),
        );
    }

    /// Writes a block's figures: the given ones with the traces, and the sensitivities.
    pub(super) fn finish(mut self, given: Figures, figures: &mut [f64]) {
        self.add_squares();
        self.traces.complete(given).add_to(figures);
        let Layout { identity, with_usage } = self.layout;
        let n = identity.drift.len();
        figures[identity.drift].copy_from_slice(&self.drift[..n]);
        let matrix = &mut figures[identity.matrix];
        matrix.copy_from_slice(&self.products[..packed_len(n)]);
        (0..n).for_each(|row| matrix[packed_len(row) + row] += self.diagonal[row]);
        figures[with_usage.drift].copy_from_slice(self.usage_drift);
        figures[with_usage.matrix].copy_from_slice(self.usage_matrix);
    }
}

impl Gatherer for Sums<'_> {
    #[inline]
    fn add(&mut self, local: &Local, offset: &[f64]) {
        let start = local.window().start;
        let usage = local.usage().filter(|_| !self.usage_drift.is_empty());
        if let Some(matrix) = &local.work.matrix {
            return self.add_matrix(matrix, usage, start, offset);
        }
        let arch = self.arch;
        for segment in &local.work.segments {
            let slots = segment.slots.clone();
            let coupling = segment.coupling;
            let slopes = &local.work.slopes[slots.clone()];
            let offset = &offset[slots.clone()];
            if let Some(usage) = usage {
                self.add_lifted(usage, start, slots, slopes, offset, coupling);
                continue;
            }
            let addition =
                AddSegment { sums: self, first: start + slots.start, slopes, offset, coupling };
            match slots.len() % WIDTH {
                0 => arch.dispatch(addition),
                _ => pulp::Scalar.vectorize(addition),
            }
            if self.squares.numbers() >= BATCH {
                self.add_squares();
            }
        }
    }
}

struct AddSegment<'a, 'b> {
    sums: &'a mut Sums<'b>,
    first: usize,
    slopes: &'a [f64],
    offset: &'a [f64],
    coupling: f64,
}

impl WithSimd for AddSegment<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { sums, first, coupling, .. } = self;
        let len = self.slopes.len();
        let (slopes, offset) = (vectors::<S>(self.slopes, len), vectors::<S>(self.offset, len));
        let zero = Lanes::splat(simd, 0.0);
        let (mut sum, mut squares, mut moved) = (zero, zero, zero);
        for k in 0..slopes.len() {
            let slope = Lanes(simd, slopes[k]);
            sum += slope;
            squares += slope * slope;
            moved += slope * Lanes(simd, offset[k]);
        }
        let (sum, squares) = (sum.sum(), squares.sum());
        if !sums.traces.add_segment(sum, squares, coupling) {
            return;
        }
        let mean = Lanes::splat(simd, coupling * moved.sum());
        let drift = vectors_mut::<S>(&mut sums.drift[first..], len);
        let diagonal = vectors_mut::<S>(&mut sums.diagonal[first..], len);
        for k in 0..slopes.len() {
            let slope = Lanes(simd, slopes[k]);
            drift[k] = (Lanes(simd, drift[k]) + slope * (Lanes(simd, offset[k]) - mean)).1;
            diagonal[k] = (Lanes(simd, diagonal[k]) + slope).1;
        }
        if coupling > 0.0 {
            let free = |slope: &f64| *slope > 0.0;
            let (start, end) = match len > WORTH_TRIMMING {
                true => (
                    self.slopes.iter().position(free).unwrap_or(0),
                    self.slopes.iter().rposition(free).map_or(len, |last| last + 1),
                ),
                false => (0, len),
            };
            sums.squares
                .push(-coupling, first + start..first + end)
                .copy_from_slice(&self.slopes[start..end]);
        }
    }
}

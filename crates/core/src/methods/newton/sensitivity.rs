//! Adds up the agents' sensitivities `J_i`: how fast each response falls as its price rises.
//!
//! A separable agent's `J_i` is a diagonal less rank-one terms. Those terms are gathered in batches
//! and applied tile by tile, so that the sum's entries are loaded once for several agents.

use std::ops::Range;

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

use super::operation::{Figures, Layout, packed_len};
use crate::agents::local::{Local, Round, SparseUsage};
use crate::numeric::lanes::{Lanes, WIDTH, vectors, vectors_mut};
use crate::numeric::{add_scaled, dot};
use crate::round::Fields;

/// Enough vectors to pay for loading a tile, and few enough to stay in the nearest cache.
const BATCH: usize = 8;
/// In a segment longer than this, finding the free slots saves more tiles than it costs.
const WORTH_TRIMMING: usize = 8 * WIDTH;
/// A trace below this share of its diagonal part is what rounding leaves of zero.
const RIGID: f64 = 1e-15;

pub(super) struct Sums<'a> {
    arch: Arch,
    layout: Layout,
    /// For each shared row, its place among the slots and watched rows.
    row_places: Vec<Option<usize>>,
    /// The number of slots, padded.
    stride: usize,
    trace: f64,
    squared_trace: f64,
    /// For identity usage: `sum J_i (x_i - centre_i)`, and `sum J_i` as a diagonal less a triangle.
    drift: &'a mut [f64],
    diagonal: &'a mut [f64],
    products: &'a mut [f64],
    batch: &'a mut [f64],
    waiting: usize,
    /// The slots where a waiting vector is not zero.
    span: Range<usize>,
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
        store.resize((2 + stride + BATCH) * stride + goods + entries, 0.0);
        let (drift, rest) = store.split_at_mut(stride);
        let (diagonal, rest) = rest.split_at_mut(stride);
        let (products, rest) = rest.split_at_mut(stride * stride);
        let (batch, rest) = rest.split_at_mut(BATCH * stride);
        let (usage_drift, usage_matrix) = rest.split_at_mut(goods);
        Self {
            arch: round.arch,
            layout,
            row_places,
            stride,
            trace: 0.0,
            squared_trace: 0.0,
            drift,
            diagonal,
            products,
            batch,
            waiting: 0,
            span: 0..0,
            usage_drift,
            usage_matrix,
            lifted: Vec::with_capacity(goods),
        }
    }

    /// Adds the sensitivity that the agent's last solve left. `offset` is `x - centre`.
    #[inline]
    pub(super) fn add(&mut self, local: &Local, offset: &[f64]) {
        let start = local.window().start;
        let usage = local.usage().filter(|_| !self.usage_drift.is_empty());
        if let Some(dense) = &local.work.dense {
            return self.add_dense(dense, usage, start, offset);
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
            if self.waiting == BATCH {
                arch.dispatch(Flush(self));
            }
        }
    }

    fn add_traces(&mut self, sum: f64, squares: f64, coupling: f64) {
        let trace = sum - coupling * squares;
        self.trace += trace;
        self.squared_trace += trace * squares / sum;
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
        if is_rigid(sum, squares, coupling) {
            return;
        }
        self.add_traces(sum, squares, coupling);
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
    fn add_dense(
        &mut self,
        sensitivity: &DMatrix<f64>,
        usage: Option<&SparseUsage>,
        start: usize,
        offset: &[f64],
    ) {
        self.trace += sensitivity.trace();
        self.squared_trace += sensitivity.norm_squared();
        let len = offset.len().min(self.layout.identity.drift.len() - start);
        let columns = sensitivity.as_slice().chunks_exact(offset.len()).take(len).enumerate();
        for (slot, column) in columns.filter(|(slot, column)| column[*slot] > 0.0) {
            let Some(usage) = usage else {
                self.drift[start + slot] += dot(column, offset);
                add_scaled(
                    &mut self.products[(start + slot) * self.stride + start..],
                    -1.0,
                    &column[..=slot],
                );
                continue;
            };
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

    /// Writes a block's figures: the given ones with the traces, and the sensitivities.
    pub(super) fn finish(mut self, given: Figures, figures: &mut [f64]) {
        self.arch.dispatch(Flush(&mut self));
        Figures { trace: self.trace, squared_trace: self.squared_trace, ..given }.add_to(figures);
        let Layout { identity, with_usage } = self.layout;
        let n = identity.drift.len();
        figures[identity.drift].copy_from_slice(&self.drift[..n]);
        let matrix = &mut figures[identity.matrix];
        for row in 0..n {
            let entries = &mut matrix[packed_len(row)..][..=row];
            add_scaled(entries, -1.0, &self.products[row * self.stride..]);
            entries[row] += self.diagonal[row];
        }
        figures[with_usage.drift].copy_from_slice(self.usage_drift);
        figures[with_usage.matrix].copy_from_slice(self.usage_matrix);
    }
}

/// With no free slot, or one that its total pins, a segment cannot move.
#[inline(always)]
fn is_rigid(sum: f64, squares: f64, coupling: f64) -> bool {
    sum - coupling * squares <= RIGID * sum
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
        if is_rigid(sum, squares, coupling) {
            return;
        }
        sums.add_traces(sum, squares, coupling);
        let mean = Lanes::splat(simd, coupling * moved.sum());
        let root = Lanes::splat(simd, coupling.sqrt());
        let drift = vectors_mut::<S>(&mut sums.drift[first..], len);
        let diagonal = vectors_mut::<S>(&mut sums.diagonal[first..], len);
        let vector = vectors_mut::<S>(&mut sums.batch[sums.waiting * sums.stride + first..], len);
        for k in 0..slopes.len() {
            let slope = Lanes(simd, slopes[k]);
            drift[k] = (Lanes(simd, drift[k]) + slope * (Lanes(simd, offset[k]) - mean)).1;
            diagonal[k] = (Lanes(simd, diagonal[k]) + slope).1;
            vector[k] = (slope * root).1;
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
            let earlier =
                if sums.waiting == 0 { first + start..first + end } else { sums.span.clone() };
            sums.span = earlier.start.min(first + start)..earlier.end.max(first + end);
            sums.waiting += 1;
        }
    }
}

/// Adds the waiting vectors' outer products, on the tiles that reach the lower triangle.
struct Flush<'a, 'b>(&'a mut Sums<'b>);

impl WithSimd for Flush<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Sums { stride, batch, products, span, waiting, .. } = self.0;
        let stride = *stride;
        let first = span.start / WIDTH * WIDTH;
        for top in (first..span.end).step_by(WIDTH) {
            let len = top + WIDTH - first;
            // Each vector that is not zero in these rows, with its entries there.
            let mut active = [([0.0; WIDTH], &[][..]); BATCH];
            let mut count = 0;
            for vector in batch.chunks_exact(stride).take(*waiting) {
                let factors = [vector[top], vector[top + 1], vector[top + 2], vector[top + 3]];
                active[count] = (factors, vectors::<S>(&vector[first..], len));
                count += usize::from(factors[0] + factors[1] + factors[2] + factors[3] > 0.0);
            }
            let (upper, lower) = products[top * stride..].split_at_mut(2 * stride);
            let ((a, b), (c, d)) = (upper.split_at_mut(stride), lower.split_at_mut(stride));
            let a = vectors_mut::<S>(&mut a[first..], len);
            let b = vectors_mut::<S>(&mut b[first..], len);
            let c = vectors_mut::<S>(&mut c[first..], len);
            let d = vectors_mut::<S>(&mut d[first..], len);
            for k in 0..a.len() {
                let mut tile = [a[k], b[k], c[k], d[k]];
                for (factors, column) in &active[..count] {
                    for row in 0..WIDTH {
                        tile[row] = simd.mul_add_e_f64s(
                            simd.splat_f64s(factors[row]),
                            column[k],
                            tile[row],
                        );
                    }
                }
                [a[k], b[k], c[k], d[k]] = tile;
            }
        }
        batch[..*waiting * stride].fill(0.0);
        *waiting = 0;
        *span = 0..0;
    }
}

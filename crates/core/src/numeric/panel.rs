//! Rows over one range of columns, laid out so that many add up in registers.

use std::ops::Range;

pub(crate) struct Panel {
    pub(crate) columns: Range<usize>,
    /// The columns, padded to whole vectors.
    stride: usize,
    values: Vec<f64>,
}

impl Panel {
    pub(crate) fn zeros(rows: usize, columns: Range<usize>) -> Self {
        let stride = columns.len().next_multiple_of(4).max(4);
        Self { columns, stride, values: vec![0.0; rows * stride] }
    }

    pub(crate) fn len(&self) -> usize {
        self.values.len() / self.stride
    }

    /// From the first of its columns on.
    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.stride..][..self.columns.len()]
    }

    /// Takes from a row these multiples of the rows just before it.
    #[inline(always)]
    pub(crate) fn reduce(&mut self, row: usize, factors: &[f64]) {
        let (above, own) = self.values.split_at_mut(row * self.stride);
        subtract_rows(
            &mut own[..self.stride],
            factors,
            &above[(row - factors.len()) * self.stride..],
            self.stride,
        );
    }
}

#[inline(always)]
fn subtract_rows(sums: &mut [f64], factors: &[f64], rows: &[f64], stride: usize) {
    let (wide, rest) = sums.as_chunks_mut::<16>();
    let done = 16 * wide.len();
    for (chunk, sums) in wide.iter_mut().enumerate() {
        subtract_tile(sums, factors, rows, stride, 16 * chunk);
    }
    let (middle, rest) = rest.as_chunks_mut::<8>();
    let narrow = done + 8 * middle.len();
    middle.iter_mut().for_each(|sums| subtract_tile(sums, factors, rows, stride, done));
    rest.as_chunks_mut::<4>()
        .0
        .iter_mut()
        .for_each(|sums| subtract_tile(sums, factors, rows, stride, narrow));
}

#[inline(always)]
fn subtract_tile<const WIDTH: usize>(
    sums: &mut [f64; WIDTH],
    factors: &[f64],
    rows: &[f64],
    stride: usize,
    at: usize,
) {
    let mut tile = *sums;
    for (row, factor) in factors.iter().enumerate() {
        let terms = &rows[row * stride + at..][..WIDTH];
        for lane in 0..WIDTH {
            tile[lane] -= factor * terms[lane];
        }
    }
    *sums = tile;
}

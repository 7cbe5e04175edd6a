//! Sums of weighted outer products `w v v'`, taken tile by tile, so that each sum stays in a register
//! while all the vectors pass.

use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::lanes::{WIDTH, vectors_mut};

/// The columns of a tile. It has [`WIDTH`] rows.
const TILE: usize = 2 * WIDTH;

/// The terms that are still to be added up.
#[derive(Default)]
pub(crate) struct Squares {
    terms: Vec<Term>,
    /// Each vector, padded with zeros to whole tiles.
    values: Vec<f64>,
}

struct Term {
    columns: Range<usize>,
    at: usize,
    weight: f64,
}

impl Squares {
    /// That its vectors take.
    pub(crate) fn numbers(&self) -> usize {
        self.values.len()
    }

    /// Adds a term whose vector is zero so far, and gives these columns of it.
    #[inline(always)]
    pub(crate) fn push(&mut self, weight: f64, columns: Range<usize>) -> &mut [f64] {
        let (at, skip, len) = (self.values.len(), columns.start % TILE, columns.len());
        self.values.resize(at + (skip + len).next_multiple_of(TILE), 0.0);
        self.terms.push(Term { columns, at, weight });
        &mut self.values[at + skip..][..len]
    }

    pub(super) fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.terms.iter().map(|term| term.columns.clone())
    }

    /// Takes all terms out. `add` gets the rows of their sum that are not zero, in order, each as far
    /// as the diagonal.
    pub(crate) fn drain(&mut self, add: impl FnMut(usize, &[f64])) {
        self.terms.retain(|term| term.weight != 0.0);
        self.terms.sort_by_key(|term| term.columns.start);
        Arch::new().dispatch(Drain { squares: self, add });
        self.terms.clear();
        self.values.clear();
    }
}

struct Drain<'a, Add> {
    squares: &'a Squares,
    add: Add,
}

impl<Add: FnMut(usize, &[f64])> WithSimd for Drain<'_, Add> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Squares { terms, values } = self.squares;
        let lanes = size_of::<S::f64s>() / size_of::<f64>();
        // Each vector that is not zero in a tile's rows: its entries there, its first column, and itself.
        let mut active = Vec::with_capacity(terms.len());
        let mut sums = Vec::new();
        let (mut top, mut begun, mut ended) = (0, 0, 0);
        while ended < terms.len() {
            top = top.max(terms[ended].columns.start / WIDTH * WIDTH);
            begun += terms[begun..].partition_point(|term| term.columns.start < top + WIDTH);
            active.clear();
            let mut sizes = [0.0; WIDTH];
            for term in terms[ended..begun].iter().filter(|term| top < term.columns.end) {
                let first = term.columns.start / TILE * TILE;
                let vector = &values[term.at..][..(top + 1).next_multiple_of(TILE) - first];
                let entries = &vector[top - first..][..WIDTH];
                let factors: [f64; WIDTH] = std::array::from_fn(|row| term.weight * entries[row]);
                sizes = std::array::from_fn(|row| sizes[row] + factors[row].abs());
                if factors.iter().fold(false, |any, &factor| any | (factor != 0.0)) {
                    active.push((factors, first / lanes, S::as_simd_f64s(vector).0));
                }
            }
            if let Some(&(_, first, vector)) = active.first() {
                let len = vector.len() * lanes;
                sums.resize(sums.len().max(WIDTH * len), 0.0);
                let rows = vectors_mut::<S>(&mut sums, WIDTH * len);
                for k in (0..vector.len()).step_by(2) {
                    let mut tile = [[simd.splat_f64s(0.0); 2]; WIDTH];
                    for (factors, from, columns) in &active {
                        let Some(at) = (first + k).checked_sub(*from) else { break };
                        let pair = &columns[at..at + 2];
                        for row in 0..WIDTH {
                            let factor = simd.splat_f64s(factors[row]);
                            tile[row][0] = simd.mul_add_e_f64s(factor, pair[0], tile[row][0]);
                            tile[row][1] = simd.mul_add_e_f64s(factor, pair[1], tile[row][1]);
                        }
                    }
                    for row in 0..WIDTH {
                        rows[row * vector.len() + k..][..2].copy_from_slice(&tile[row]);
                    }
                }
                for row in (0..WIDTH).filter(|&row| sizes[row] != 0.0) {
                    (self.add)(top + row, &sums[row * len..][..=top + row - first * lanes]);
                }
            }
            top += WIDTH;
            ended += terms[ended..begun].iter().take_while(|term| term.columns.end <= top).count();
        }
    }
}

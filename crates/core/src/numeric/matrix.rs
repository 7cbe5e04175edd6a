//! Square matrices, diagonal or dense.

use nalgebra::DMatrix;

use super::slices::{add_scaled, largest};

/// An eigenvalue below this share of the matrix's norm is rounding.
const ZERO_EIGENVALUE: f64 = 1e-12;
/// Mirrored entries that differ by this share of the largest one do so by rounding.
const SYMMETRIC: f64 = 1e-14;

/// A square matrix that is usually diagonal.
#[derive(Clone, Debug)]
pub(crate) enum Slope {
    Diagonal(Vec<f64>),
    Dense(DMatrix<f64>),
}

impl Slope {
    /// Adds the product with `x`, which starts at slot `start`. A dense matrix needs every slot.
    #[inline]
    pub(crate) fn add_product(&self, start: usize, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Diagonal(diagonal) => {
                for ((out, entry), x) in out.iter_mut().zip(&diagonal[start..]).zip(x) {
                    *out += entry * x;
                }
            }
            Self::Dense(matrix) => {
                for (column, x) in matrix.as_slice().chunks_exact(matrix.nrows()).zip(x) {
                    add_scaled(out, *x, column);
                }
            }
        }
    }

    pub(crate) fn diagonal(&self, slot: usize) -> f64 {
        match self {
            Self::Diagonal(diagonal) => diagonal[slot],
            Self::Dense(matrix) => matrix[(slot, slot)],
        }
    }

    /// The size of the terms in one entry of the product with `x`.
    pub(crate) fn row_size(&self, row: usize, x: &[f64]) -> f64 {
        match self {
            Self::Diagonal(diagonal) => (diagonal[row] * x[row]).abs(),
            Self::Dense(matrix) => (0..x.len()).map(|at| (matrix[(row, at)] * x[at]).abs()).sum(),
        }
    }

    pub(crate) fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.add_product(0, x, &mut product);
        product
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        match self {
            Self::Diagonal(diagonal) => {
                Self::Diagonal(diagonal.iter().map(|d| d * factor).collect())
            }
            Self::Dense(matrix) => Self::Dense(matrix * factor),
        }
    }

    /// The difference of two matrices of one kind and size.
    pub(crate) fn minus(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Dense(left), Self::Dense(right)) => Self::Dense(left - right),
            (Self::Diagonal(left), Self::Diagonal(right)) => {
                Self::Diagonal(left.iter().zip(right).map(|(a, b)| a - b).collect())
            }
            _ => unreachable!("both come from one price"),
        }
    }

    /// The part that a local problem can take in and stay convex: symmetric, and not negative.
    pub(crate) fn convex_part(&self) -> Self {
        match self {
            Self::Diagonal(diagonal) => {
                Self::Diagonal(diagonal.iter().map(|entry| entry.max(0.0)).collect())
            }
            Self::Dense(matrix) if self.least() >= 0.0 => Self::Dense(symmetric_part(matrix)),
            Self::Dense(matrix) => Self::Dense(matrix * 0.0),
        }
    }

    /// Drops a diagonal's padding.
    pub(crate) fn truncate(&mut self, dimension: usize) {
        if let Self::Diagonal(diagonal) = self {
            diagonal.truncate(dimension);
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        match self {
            Self::Diagonal(diagonal) => diagonal.iter().all(|&entry| entry == 0.0),
            Self::Dense(matrix) => matrix.iter().all(|&entry| entry == 0.0),
        }
    }

    pub(crate) fn norm(&self) -> f64 {
        match self {
            Self::Diagonal(diagonal) => largest(diagonal),
            Self::Dense(matrix) => spectral_norm(matrix),
        }
    }

    /// The least eigenvalue of the symmetric part, with rounding noise taken as zero.
    pub(crate) fn least(&self) -> f64 {
        match self {
            Self::Diagonal(diagonal) => diagonal.iter().copied().fold(f64::INFINITY, f64::min),
            Self::Dense(matrix) => {
                let least = symmetric_part(matrix).symmetric_eigenvalues().min();
                if least.abs() <= ZERO_EIGENVALUE * matrix.norm() { 0.0 } else { least }
            }
        }
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        match self {
            Self::Diagonal(_) => true,
            Self::Dense(matrix) => {
                (matrix - matrix.transpose()).amax() <= SYMMETRIC * matrix.amax()
            }
        }
    }
}

pub(crate) fn symmetric_part(matrix: &DMatrix<f64>) -> DMatrix<f64> {
    (matrix + matrix.transpose()) / 2.0
}

pub(crate) fn spectral_norm(matrix: &DMatrix<f64>) -> f64 {
    if matrix.is_empty() {
        return 0.0;
    }
    matrix.tr_mul(matrix).symmetric_eigenvalues().max().max(0.0).sqrt()
}

//! Arithmetic that knows nothing of games. It uses no other part of the crate.

mod cholesky;
pub(crate) mod lanes;
mod least;
mod matrix;
mod panel;
pub(crate) mod program;
pub(crate) mod sieve;
mod skyline;
mod slices;
mod squares;
mod threads;
mod unions;
pub(crate) mod wide;

pub(crate) use least::{Least, PLAUSIBLE, SPREAD};
pub(crate) use matrix::{Slope, spectral_norm, symmetric_part};
pub(crate) use panel::Panel;
pub(crate) use skyline::{Skyline, Strips, vectorised};
pub(crate) use slices::{
    add_ends, add_scaled, compensated_sum, dot, dot_size, is_finite_list, largest, norm, quick_dot,
    quick_sum, squared_distance,
};
pub(crate) use squares::Squares;
pub(crate) use threads::Threads;
pub(crate) use unions::Unions;

//! Arithmetic that knows nothing of games. It uses no other part of the crate.

pub(crate) mod lanes;
mod least;
mod matrix;
pub(crate) mod program;
mod slices;
pub(crate) mod wide;

pub(crate) use least::{Least, PLAUSIBLE, SPREAD};
pub(crate) use matrix::{Slope, spectral_norm, symmetric_part};
pub(crate) use slices::{
    add_scaled, compensated_sum, dot, dot_size, is_finite_list, largest, norm, squared_distance,
};

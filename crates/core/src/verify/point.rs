//! What all agents face at a given result: the price, and the scales that make measures relative.

use super::sizes::Sizes;
use crate::game::{Equilibrium, Game, Matrix, Price};

pub(super) struct Point<'a> {
    pub(super) game: &'a Game,
    pub(super) x: &'a [f64],
    pub(super) average: Vec<f64>,
    pub(super) price: Vec<f64>,
    /// The size of the price's terms, which may cancel.
    pub(super) price_size: Vec<f64>,
    /// The price's Jacobian.
    pub(super) slope: Matrix,
    /// The weight of an agent's own strategy in the average as it sees it: `1 / N`, or 0.
    pub(super) influence: f64,
    pub(super) sizes: Sizes,
}

impl<'a> Point<'a> {
    pub(super) fn new(game: &'a Game, x: &'a [f64]) -> Self {
        let population = game.agents.len() as f64;
        let n = game.market.dimension;
        let mut average = vec![0.0; n];
        for strategy in x.chunks_exact(n) {
            average.iter_mut().zip(strategy).for_each(|(sum, value)| *sum += value);
        }
        average.iter_mut().for_each(|sum| *sum /= population);
        let (price, price_size, slope) = price_and_slope(&game.market.price, &average);
        let nash = game.market.equilibrium == Equilibrium::Nash;
        let influence = if nash { 1.0 / population } else { 0.0 };
        let sizes = Sizes::new(game, x, &price, &slope);
        Self { game, x, average, price, price_size, slope, influence, sizes }
    }
}

fn price_and_slope(price: &Price, average: &[f64]) -> (Vec<f64>, Vec<f64>, Matrix) {
    let slots = 0..average.len();
    match price {
        Price::Affine { slope, offset } => {
            let (price, size) = slots
                .map(|slot| {
                    let (product, size) = row_times(slope, slot, average, false);
                    (product + offset.at(slot), size.max(offset.at(slot).abs()))
                })
                .unzip();
            (price, size, slope.clone())
        }
        Price::Power { .. } => {
            let (values, slopes): (Vec<_>, Vec<_>) = slots
                .map(|slot| power_price(price, slot, average[slot]))
                .map(|[value, slope, _]| (value, slope))
                .unzip();
            let sizes = values.iter().map(|value| value.abs()).collect();
            (values, sizes, slopes.into())
        }
    }
}

/// A power price in one slot with its first two derivatives; not finite outside its domain.
pub(super) fn power_price(price: &Price, slot: usize, average: f64) -> [f64; 3] {
    let Price::Power { scale, offset, capacity, exponent } = price else {
        return [0.0; 3];
    };
    let capacity = capacity.at(slot);
    let load = (offset.at(slot) + average) / capacity;
    // An empty slot may come back a rounding error below zero.
    let load = if (-1e-9..0.0).contains(&load) { 0.0 } else { load };
    power_and_derivatives(scale.at(slot), load, *exponent, capacity)
}

/// `weight * base^exponent` and its first two derivatives in `base * unit`.
pub(super) fn power_and_derivatives(weight: f64, base: f64, exponent: f64, unit: f64) -> [f64; 3] {
    let term =
        |factor: f64, power: f64| if factor == 0.0 { 0.0 } else { factor * base.powf(power) };
    [
        term(weight, exponent),
        term(weight * exponent / unit, exponent - 1.0),
        term(weight * exponent * (exponent - 1.0) / (unit * unit), exponent - 2.0),
    ]
}

/// One row of a matrix, or of its transpose, times `x`: the sum and the size of its terms.
pub(super) fn row_times(matrix: &Matrix, row: usize, x: &[f64], transposed: bool) -> (f64, f64) {
    let columns = if matches!(matrix, Matrix::Rows(_)) { 0..x.len() } else { row..row + 1 };
    // Skipping zeros also keeps an infinite slope at zero load from an agent that adds none.
    columns.filter(|&column| x[column] != 0.0).fold((0.0, 0.0), |(sum, size), column| {
        let entry = if transposed { matrix.at(column, row) } else { matrix.at(row, column) };
        (sum + entry * x[column], size + (entry * x[column]).abs())
    })
}

//! The same game in other units.

use equipoise_core::{Game, Matrix, Price, Usage, Values};

/// What one old unit is in new ones.
pub(crate) struct Units {
    pub(crate) quantity: f64,
    pub(crate) money: f64,
    /// A further factor on each shared row. When empty, rows are in the units of quantity.
    pub(crate) rows: Vec<f64>,
}

impl Units {
    pub(crate) fn new(quantity: f64, money: f64) -> Self {
        Self { quantity, money, rows: Vec::new() }
    }

    pub(crate) fn convert(&self, game: &Game) -> Game {
        let quantity = self.quantity;
        let price = self.money / self.quantity;
        let row_factor = |row: usize| self.rows.get(row).copied().unwrap_or(1.0);
        let mut game = game.clone();
        match &mut game.market.price {
            Price::Affine { slope, offset } => {
                scale_matrix(slope, price / quantity);
                scale(offset, price);
            }
            Price::Power { scale: level, offset, capacity, .. } => {
                scale(level, price);
                scale(offset, quantity);
                scale(capacity, quantity);
            }
            _ => unreachable!(),
        }
        let shared = &mut game.market.shared;
        for (row, limit) in shared.at_most.iter_mut().chain(&mut shared.equal_to).enumerate() {
            *limit *= quantity * row_factor(row);
        }
        for agent in &mut game.agents {
            agent.quadratic.iter_mut().for_each(|matrix| scale_matrix(matrix, price / quantity));
            agent.linear.iter_mut().for_each(|values| scale(values, price));
            agent.total_squared.iter_mut().for_each(|weight| *weight *= price / quantity);
            if let Some(term) = &mut agent.absolute {
                scale(&mut term.weight, price);
                scale(&mut term.center, quantity);
            }
            if let Some(term) = &mut agent.power {
                scale(&mut term.weight, self.money / quantity.powf(term.exponent));
            }
            let rows = agent.rows.iter_mut().flat_map(|rows| [&mut rows.lower, &mut rows.upper]);
            let bounds = [
                &mut agent.lower,
                &mut agent.upper,
                &mut agent.running_min,
                &mut agent.running_max,
            ];
            rows.chain(bounds).flatten().for_each(|values| scale(values, quantity));
            agent.total_min.iter_mut().chain(&mut agent.total_max).for_each(|b| *b *= quantity);
            if !self.rows.is_empty() {
                let identity = || (0..self.rows.len()).map(|row| (row, row, 1.0)).collect();
                let mut entries = agent.usage.as_ref().map_or_else(identity, Usage::entries);
                entries.iter_mut().for_each(|entry| entry.2 *= row_factor(entry.0));
                agent.usage = Some(Usage::Sparse { entries });
            }
        }
        game
    }

    /// Strategies of the converted game in the old units.
    pub(crate) fn restore(&self, x: &[f64]) -> Vec<f64> {
        x.iter().map(|value| value / self.quantity).collect()
    }
}

pub(super) fn scale(values: &mut Values, factor: f64) {
    match values {
        Values::Uniform(value) => *value *= factor,
        Values::Each(values) => values.iter_mut().for_each(|value| *value *= factor),
    }
}

pub(super) fn scale_matrix(matrix: &mut Matrix, factor: f64) {
    match matrix {
        Matrix::Diagonal(values) => scale(values, factor),
        Matrix::Rows(rows) => rows.iter_mut().flatten().for_each(|value| *value *= factor),
    }
}

//! A game's definitions, written out naively on the stacked vector of all strategies.

use equipoise_core::{Agent, Equilibrium, Game, Matrix, Price, Values};
use nalgebra::{DMatrix, DVector};

pub(crate) fn at(values: &Option<Values>, slot: usize, absent: f64) -> f64 {
    values.as_ref().map_or(absent, |values| values.at(slot))
}

pub(crate) fn square(matrix: &Matrix, n: usize) -> DMatrix<f64> {
    DMatrix::from_fn(n, n, |row, column| matrix.at(row, column))
}

/// `1 / N` if an agent counts its own effect on the price, else 0.
pub(crate) fn influence(game: &Game) -> f64 {
    f64::from(game.market.equilibrium == Equilibrium::Nash) / game.agents.len() as f64
}

/// The paper's `F`.
pub(crate) fn pseudo_gradient(game: &Game, x: &[f64]) -> DVector<f64> {
    let n = game.market.dimension;
    let strategies = DMatrix::from_column_slice(n, game.agents.len(), x);
    let average = strategies.column_mean();
    let (price, jacobian) = match &game.market.price {
        Price::Affine { slope, offset } => {
            let offset = DVector::from_fn(n, |slot, _| offset.at(slot));
            (square(slope, n) * average + offset, square(slope, n))
        }
        Price::Power { scale, offset, capacity, exponent } => {
            let term = |power: f64| {
                DVector::from_fn(n, |t, _| {
                    let load = (offset.at(t) + average[t]).powf(power);
                    scale.at(t) * load / capacity.at(t).powf(*exponent)
                })
            };
            (term(*exponent), DMatrix::from_diagonal(&(term(exponent - 1.0) * *exponent)))
        }
        _ => unreachable!(),
    };
    let own = jacobian.transpose() * strategies * influence(game);
    DVector::from_fn(x.len(), |place, _| price[place % n] + own.as_slice()[place])
}

/// The Jacobian of `F` for an affine price.
pub(crate) fn coupling(game: &Game) -> Option<DMatrix<f64>> {
    let Price::Affine { slope, .. } = &game.market.price else { return None };
    let count = game.agents.len();
    let slope = square(slope, game.market.dimension);
    let mean = DMatrix::from_element(count, count, 1.0 / count as f64);
    let own = DMatrix::identity(count, count) * influence(game);
    Some(mean.kronecker(&slope) + own.kronecker(&slope.transpose()))
}

/// The Hessian of all `quadratic` and `total_squared` costs.
pub(crate) fn curvature(game: &Game) -> DMatrix<f64> {
    let n = game.market.dimension;
    let mut whole = DMatrix::zeros(n * game.agents.len(), n * game.agents.len());
    for (index, agent) in game.agents.iter().enumerate() {
        let own = agent.quadratic.as_ref().map_or(DMatrix::zeros(n, n), |own| square(own, n));
        let own = (own.transpose() + own) / 2.0;
        let block = own.add_scalar(2.0 * agent.total_squared.unwrap_or(0.0));
        whole.view_mut((index * n, index * n), (n, n)).copy_from(&block);
    }
    whole
}

/// All `linear` costs.
pub(crate) fn linear(game: &Game) -> DVector<f64> {
    let n = game.market.dimension;
    let entry = |place: usize, _| at(&game.agents[place / n].linear, place % n, 0.0);
    DVector::from_fn(n * game.agents.len(), entry)
}

/// The paper's `A`, for a market with this many shared rows.
pub(crate) fn usage(game: &Game, rows: usize) -> DMatrix<f64> {
    let n = game.market.dimension;
    let mut whole = DMatrix::zeros(rows, n * game.agents.len());
    for (index, agent) in game.agents.iter().enumerate() {
        let identity = || (0..rows).map(|row| (row, row, 1.0)).collect();
        for (row, slot, value) in agent.usage.as_ref().map_or_else(identity, |own| own.entries()) {
            whole[(row, index * n + slot)] += value;
        }
    }
    whole
}

/// The paper's `b`.
pub(crate) fn limits(game: &Game) -> Vec<f64> {
    [game.market.shared.at_most.as_slice(), &game.market.shared.equal_to].concat()
}

/// `lower <= terms' x <= upper`, with terms as `(place, value)`.
pub(crate) struct Constraint {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// Every private and shared constraint.
pub(crate) fn constraints(game: &Game) -> Vec<Constraint> {
    let n = game.market.dimension;
    let mut all = Vec::new();
    let mut add = |start: usize, row: &[f64], lower: f64, upper: f64| {
        let terms = (start..).zip(row.iter().copied()).filter(|term| term.1 != 0.0).collect();
        all.push(Constraint { terms, lower, upper });
    };
    for (index, agent) in game.agents.iter().enumerate() {
        add_private(agent, n, |slot, row, lower, upper| add(index * n + slot, row, lower, upper));
    }
    let usage = usage(game, game.market.shared.rows()).transpose();
    for (row, limit) in limits(game).into_iter().enumerate() {
        let lower = if row < game.market.shared.at_most.len() { f64::NEG_INFINITY } else { limit };
        add(0, usage.column(row).as_slice(), lower, limit);
    }
    all
}

fn add_private(agent: &Agent, n: usize, mut add: impl FnMut(usize, &[f64], f64, f64)) {
    let none = f64::INFINITY;
    let ones = vec![1.0; n];
    for t in 0..n {
        let least = if agent.power.is_some() { 0.0 } else { -none };
        add(t, &[1.0], at(&agent.lower, t, -none).max(least), at(&agent.upper, t, none));
        add(0, &ones[..=t], at(&agent.running_min, t, -none), at(&agent.running_max, t, none));
    }
    add(0, &ones, agent.total_min.unwrap_or(-none), agent.total_max.unwrap_or(none));
    if let Some(rows) = &agent.rows {
        for (index, row) in rows.matrix.iter().enumerate() {
            add(0, row, at(&rows.lower, index, -none), at(&rows.upper, index, none));
        }
    }
}

/// The sum of all `g_i`.
pub(crate) fn private_cost(game: &Game, x: &[f64]) -> f64 {
    let n = game.market.dimension;
    let stacked = DVector::from_column_slice(x);
    let mut cost = stacked.dot(&(curvature(game) * &stacked / 2.0 + linear(game)));
    for (place, x) in x.iter().enumerate() {
        let agent = &game.agents[place / n];
        let slot = place % n;
        if let Some(term) = &agent.absolute {
            cost += term.weight.at(slot) * (x - term.center.at(slot)).abs();
        }
        if let Some(term) = &agent.power {
            cost += term.weight.at(slot) * x.max(0.0).powf(term.exponent);
        }
    }
    cost
}

//! An agent's best response to the others' strategies, within what they leave of the shared rows.
//!
//! Everything is written in the change from the agent's strategy, so that a tiny gain is not the
//! difference of two large costs.

use nalgebra::DMatrix;

use super::model::Model;
use super::moves::Moves;
use super::point::{Point, power_price};
use super::shared::SharedRow;
use super::view::AgentView;
use crate::game::{Matrix, Price};

const MAX_STEPS: usize = 60;
const MAX_HALVINGS: i32 = 40;

pub(super) struct Gain {
    /// How far the best response lowers the agent's cost.
    pub(super) amount: f64,
    /// The size of the cost's terms at both strategies.
    pub(super) stake: f64,
    /// Whether no other response can be better.
    pub(super) global: bool,
}

pub(super) fn best(point: &Point, rows: &[SharedRow], view: &AgentView) -> Gain {
    let cost = Cost::new(point, view);
    let moves = Moves::new(view, point, rows, |slot| cost.least_change(slot));
    let n = view.x.len();
    let concave = cost.concave_direction(&moves);
    let (mut change, mut global) = if concave.is_none() && cost.is_quadratic() {
        let exact = moves.minimise(&cost.model(&vec![0.0; n]));
        exact.map_or_else(|| (vec![0.0; n], false), |change| (change, true))
    } else {
        cost.descend(&moves, vec![0.0; n])
    };
    if let Some(direction) = concave {
        // A concave cost may be least at the far ends of the set.
        global = false;
        for sign in [1.0, -1.0] {
            let gradient = direction.iter().map(|entry| sign * entry * view.scale()).collect();
            let end = moves.minimise(&Model::linear(gradient)).unwrap_or_else(|| vec![0.0; n]);
            let other = cost.descend(&moves, end).0;
            if cost.at(&other) < cost.at(&change) {
                change = other;
            }
        }
    }
    let largest_scale = view.scale();
    let stake = (view.slots.iter().zip(view.x).zip(&change))
        .map(|((slot, x), change)| {
            slot.scale.min(largest_scale) * (x.abs() + change.abs() + view.size / n as f64)
        })
        .sum();
    Gain { amount: (-cost.at(&change)).clamp(0.0, f64::MAX), stake, global }
}

/// An agent's true cost as a function of its change, less its cost now.
struct Cost<'a> {
    point: &'a Point<'a>,
    view: &'a AgentView<'a>,
    /// The constant part of the Hessian: this diagonal, plus `dense`.
    diagonal: Vec<f64>,
    dense: Option<DMatrix<f64>>,
    /// Whether the agent moves a power price.
    moves_power_price: bool,
}

impl<'a> Cost<'a> {
    fn new(point: &'a Point<'a>, view: &'a AgentView<'a>) -> Self {
        let n = view.x.len();
        let is_affine = matches!(point.game.market.price, Price::Affine { .. });
        let nash = point.influence > 0.0;
        let own_effect = (is_affine && nash).then_some((point.influence, &point.slope));
        let mut diagonal = vec![0.0; n];
        let mut dense = None;
        for (weight, matrix) in view.agent.quadratic.iter().map(|q| (0.5, q)).chain(own_effect) {
            let entry = |row, column| weight * (matrix.at(row, column) + matrix.at(column, row));
            if let Matrix::Rows(_) = matrix {
                *dense.get_or_insert_with(|| DMatrix::zeros(n, n)) += DMatrix::from_fn(n, n, entry);
            } else {
                (0..n).for_each(|slot| diagonal[slot] += entry(slot, slot));
            }
        }
        Self { point, view, diagonal, dense, moves_power_price: nash && !is_affine }
    }

    /// Kinks aside.
    fn is_quadratic(&self) -> bool {
        self.view.agent.power.is_none() && !self.moves_power_price
    }

    /// The change below which the price that this agent moves is not defined.
    fn least_change(&self, slot: usize) -> f64 {
        match &self.point.game.market.price {
            Price::Power { offset, exponent, .. }
                if self.moves_power_price && (*exponent < 0.0 || exponent.fract() != 0.0) =>
            {
                let load = offset.at(slot) + self.point.average[slot];
                -(1.0 - 1e-9) * load.abs() / self.point.influence
            }
            _ => f64::NEG_INFINITY,
        }
    }

    /// The terms of one slot that are smooth but not quadratic, with two derivatives.
    #[inline]
    fn curved(&self, slot: usize, change: f64) -> [f64; 3] {
        if self.is_quadratic() { [0.0; 3] } else { self.powers(slot, change) }
    }

    fn powers(&self, slot: usize, change: f64) -> [f64; 3] {
        let x = self.view.x[slot];
        let influence = self.point.influence;
        let mut terms = self.view.power(slot, x + change);
        terms[0] -= self.view.power(slot, x)[0];
        if self.moves_power_price {
            let average = self.point.average[slot] + influence * change;
            let [price, slope, bend] = power_price(&self.point.game.market.price, slot, average);
            let times = |amount: f64, rate: f64| if amount == 0.0 { 0.0 } else { amount * rate };
            let rise = price - self.point.price[slot];
            // The view's gradient already holds this bill's derivative at no change.
            let counted = times(x * influence, self.point.slope.at(slot, slot));
            terms[0] += rise * (x + change) - counted * change;
            terms[1] += rise + times((x + change) * influence, slope) - counted;
            terms[2] += influence * (2.0 * slope + times((x + change) * influence, bend));
        }
        terms
    }

    fn hessian_times(&self, change: &[f64], slot: usize) -> f64 {
        let dense = self.dense.iter().flat_map(|dense| {
            change.iter().enumerate().map(move |(other, change)| dense[(other, slot)] * change)
        });
        self.diagonal[slot] * change[slot] + dense.sum::<f64>()
    }

    fn total_squared(&self) -> f64 {
        self.view.agent.total_squared.unwrap_or(0.0)
    }

    fn at(&self, change: &[f64]) -> f64 {
        let slots = change.iter().enumerate().map(|(slot, &step)| {
            let (weight, centre) = self.view.kink(slot);
            step * (self.view.slots[slot].gradient + 0.5 * self.hessian_times(change, slot))
                + weight * ((step - centre).abs() - centre.abs())
                + self.curved(slot, step)[0]
        });
        slots.sum::<f64>() + self.total_squared() * change.iter().sum::<f64>().powi(2)
    }

    /// A convex model that has this cost's gradient at `change`.
    fn model(&self, change: &[f64]) -> Model {
        // A power's curvature may be infinite at zero, where the model must still let go.
        let steepest = 1e8 * self.view.scale() / self.view.size;
        let dense = self.dense.as_ref().map(|dense| {
            let mut eigen = dense.clone().symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = value.max(0.0));
            eigen.recompose()
        });
        let (mut gradient, mut diagonal) = (Vec::new(), Vec::new());
        for (slot, &step) in change.iter().enumerate() {
            let [_, slope, bend] = self.curved(slot, step);
            let bend = (self.diagonal[slot] + bend.min(steepest)).max(0.0);
            let modelled = dense.iter().flat_map(|dense| {
                change.iter().enumerate().map(move |(other, change)| dense[(other, slot)] * change)
            });
            let wanted = self.view.slots[slot].gradient + self.hessian_times(change, slot) + slope;
            gradient.push(wanted - bend * step - modelled.sum::<f64>());
            diagonal.push(bend);
        }
        let kinks = (0..change.len()).map(|slot| self.view.kink(slot)).collect();
        Model { gradient, diagonal, dense, kinks, total_squared: self.total_squared() }
    }

    /// Newton's method with backtracking, and whether every model could be minimised.
    fn descend(&self, moves: &Moves, mut change: Vec<f64>) -> (Vec<f64>, bool) {
        let negligible = 1e-13 * self.view.scale() * self.view.size;
        let mut cost = self.at(&change);
        for _ in 0..MAX_STEPS {
            let Some(target) = moves.minimise(&self.model(&change)) else {
                return (change, false);
            };
            let better = (0..MAX_HALVINGS).find_map(|halvings| {
                let share = 0.5_f64.powi(halvings);
                let trial: Vec<_> = change
                    .iter()
                    .zip(&target)
                    .map(|(from, to)| from + share * (to - from))
                    .collect();
                let trial_cost = self.at(&trial);
                (trial_cost < cost).then_some((trial, trial_cost))
            });
            let before = cost;
            (change, cost) = better.unwrap_or((change, cost));
            if before - cost <= negligible {
                break;
            }
        }
        (change, true)
    }

    /// A direction in which the cost bends down, here or at the ends of the slots' ranges.
    fn concave_direction(&self, moves: &Moves) -> Option<Vec<f64>> {
        let n = self.diagonal.len();
        let bends = (moves.bounds.iter().enumerate()).map(|(slot, &(low, high))| {
            let bends = [low, 0.0, high].map(|change| self.curved(slot, change)[2]);
            self.diagonal[slot] + bends.into_iter().fold(1e100, f64::min).max(-1e100)
        });
        let bends = nalgebra::DVector::from_iterator(n, bends);
        let Some(dense) = &self.dense else {
            let (slot, least) = bends.argmin();
            return (least < 0.0).then(|| (0..n).map(|other| f64::from(other == slot)).collect());
        };
        // A slot that cannot move must not drown the others either.
        let moves = |slot: usize| moves.bounds[slot] != (0.0, 0.0);
        let dense = &dense.map_with_location(
            |row, column, entry| if moves(row) && moves(column) { entry } else { 0.0 },
        );
        // Positive entries are cut, so that a steep power cannot drown the other eigenvalues.
        let bends = bends.map(|bend| bend.min(1e3 * dense.amax()));
        let eigen = (dense + DMatrix::from_diagonal(&bends)).symmetric_eigen();
        let (index, least) = eigen.eigenvalues.argmin();
        (least < -1e-9 * dense.amax()).then(|| eigen.eigenvectors.column(index).as_slice().to_vec())
    }
}

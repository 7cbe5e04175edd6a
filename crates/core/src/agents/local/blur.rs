//! A sensitivity that holds over the kind of price change that an agent has just seen.
//!
//! Under many narrow rows, such as ramp limits, the exact one holds only up to the next of very many
//! kinks, and says that most prices move nothing. Here each held constraint gives way the more, the
//! smaller its multiplier is beside the recent changes, as in an interior-point method. That steers
//! the coordinator's steps and enters no answer, and it is exact again once the price has settled.

use std::borrow::Cow;

use crate::numeric::{Skyline, Squares, Strips, largest};

/// Fewer constraints have few kinks, and wider ones would cost cubic time.
const MANY: usize = 64;
const NARROW: usize = 8;
/// The share of its force that a constraint lets through, if its multiplier is as large as a change.
const GIVE: f64 = 0.1;
/// A change is remembered with this share of its square in each later round.
const MEMORY: f64 = 0.3;
/// With less give than the first share in all constraints the exact sensitivity serves, and none
/// has less than the second, so that the factor keeps half its digits.
const SLIGHT: f64 = 1e-2;
const RIGID: f64 = 1e-8;

#[derive(Debug, Default)]
pub(super) struct Blur {
    last_linear: Vec<f64>,
    squared_change: f64,
}

impl Blur {
    pub(super) fn suits(normals: &Strips) -> bool {
        normals.len() >= MANY && (0..normals.len()).all(|row| normals.columns(row).len() <= NARROW)
    }

    pub(super) fn observe(&mut self, linear: &[f64], softness: &[f64]) {
        let slots = linear.iter().zip(&self.last_linear).zip(softness).filter(|slot| *slot.1 > 0.0);
        let squares: f64 = slots.map(|((now, last), _)| (now - last).powi(2)).sum();
        self.squared_change = (squares / linear.len() as f64).max(MEMORY * self.squared_change);
        linear.clone_into(&mut self.last_linear);
    }

    /// From the held constraints, each with its multiplier, which is infinite for an equality.
    pub(super) fn sensitivity(
        &self,
        normals: &Strips,
        held: impl Iterator<Item = (usize, f64)> + Clone,
        softness: &[f64],
    ) -> Option<Skyline> {
        let give = |multiplier: f64| GIVE * self.squared_change / multiplier.powi(2);
        let softest = largest(softness);
        if !held.clone().any(|(_, multiplier)| give(multiplier) > SLIGHT) {
            return None;
        }
        let curvature: Vec<_> =
            softness.iter().map(|softness| 1.0 / softness.max(RIGID * RIGID * softest)).collect();
        let hessian = Skyline::of_diagonal(curvature.iter().copied());
        let mut springs = Squares::default();
        for (constraint, multiplier) in held {
            let stiffness = 1.0 / (softest * give(multiplier).max(RIGID));
            springs
                .push(stiffness, normals.columns(constraint))
                .copy_from_slice(normals.row(constraint).1);
        }
        let mut factor = Skyline::plus(Cow::Owned(hessian), &mut springs);
        factor.factor(&curvature);
        Some(factor.inverse())
    }
}

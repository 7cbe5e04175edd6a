//! A trust radius for each row that few agents share.
//!
//! Among thousands of such rows, some always have no agent that is free to move. Under one wide radius
//! each of those would overshoot, and the search would then shorten the step of all.

use super::model::Model;
use super::search::Search;

/// A row's first radius moves a free slot by this many typical quantities.
const FIRST: f64 = 1.2;
/// It changes by this factor, and keeps at least this share of the first.
const CHANGE: f64 = 2.0;
const LEAST: f64 = 0.2;
/// A row is still far from clearing with this share of its last excess, of either sign.
const FAR: f64 = 0.5;
/// A step of this share of the radius was held back by it.
const HELD_BACK: f64 = 0.3;

pub(super) struct Reach {
    /// For each place in the signal, a multiple of `unit`.
    factors: Vec<f64>,
    unit: f64,
}

impl Reach {
    pub(super) fn new(places: usize) -> Self {
        Self { factors: vec![1.0; places], unit: 0.0 }
    }

    /// `price` moves a free slot by a typical quantity.
    pub(super) fn rescale(&mut self, price: f64) {
        self.unit = FIRST * price;
    }

    /// Infinite for a good that is widely shared.
    pub(super) fn of(&self, model: &Model, good: usize) -> f64 {
        let is_deep = model.hierarchy.levels[good] > model.hierarchy.top;
        if is_deep && self.unit > 0.0 { self.unit * self.factors[good] } else { f64::INFINITY }
    }

    /// A radius grows where a long step fell short, and shrinks where one went too far.
    pub(super) fn follow(&mut self, search: &Search, accepted: &Model) {
        for (place, factor) in self.factors.iter_mut().enumerate() {
            let (before, now) = (search.base.excess[place], accepted.excess[place]);
            let moved = search.step.change[place];
            if moved * now > 0.0
                && now / before > FAR
                && moved.abs() > HELD_BACK * self.unit * *factor
            {
                *factor *= CHANGE;
            } else if moved * now < 0.0 && now.abs() > FAR * before.abs() {
                *factor = (*factor / CHANGE).max(LEAST);
            }
        }
    }
}

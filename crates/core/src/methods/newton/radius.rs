//! The trust radius: how far a step moves a price that no agent yet answers to.

use super::search::{Search, Trial};
use super::stage::{LONG_STEP, PRICE_ROUNDING, Scales};

/// In the game's stiffness times its quantity. Wide, so that an easy game's first step is hardly damped.
const FIRST: f64 = 20.0;
/// In the size of the prices at hand. It keeps a radius that doubles every round from running away.
const WIDEST: f64 = 1e6;
/// One shortened step leaves at least this share, since a single kink may have cut it short.
const MOST_SHRINKING: f64 = 1e-3;
/// A slope within this share of its first is level: the step ended near the top.
const LEVEL: f64 = 0.2;

/// In a price's units.
pub(super) struct TrustRadius(f64);

impl TrustRadius {
    pub(super) fn first(stiffness: f64, quantity: f64) -> Self {
        Self(FIRST * stiffness * quantity)
    }

    pub(super) fn size(&self) -> f64 {
        self.0
    }

    /// It shrinks to twice a shortened step. After a full one it doubles if that reached the top,
    /// and doubles twice if that fell short of it.
    pub(super) fn follow(&mut self, search: &Search, accepted: &Trial) {
        if search.length < 1.0 {
            let twice_taken = 2.0 * search.length * search.step.size;
            self.0 = self.0.min(twice_taken).max(MOST_SHRINKING * self.0);
        } else if accepted.slope > LEVEL {
            self.0 *= 4.0;
        } else if accepted.slope > -LEVEL {
            self.0 *= 2.0;
        }
    }

    pub(super) fn keep_in_range(&mut self, scales: &Scales) {
        let widest = WIDEST * (scales.price + scales.whole_curvature * scales.entry);
        self.0 = self.0.min(widest).max(PRICE_ROUNDING * scales.price);
    }

    /// Under a new curvature it stands for the same move of the strategies, and allows a long step.
    pub(super) fn rescale(&mut self, scales: &Scales, curvature: f64) {
        let same_move = self.0 * (curvature / scales.whole_curvature);
        self.0 = same_move.max(LONG_STEP * curvature * scales.quantity);
    }
}

//! The slack in one constraint.

pub(super) type Range = (f64, f64);

/// How far a constrained quantity may fall and rise; negative where it is out of bounds.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub(super) below: f64,
    pub(super) above: f64,
    /// The size of the quantity's terms; above zero.
    pub(super) size: f64,
}

impl Room {
    pub(super) fn new(value: f64, lower: Option<f64>, upper: Option<f64>, size: f64) -> Self {
        Self {
            below: lower.map_or(f64::INFINITY, |lower| value - lower),
            above: upper.map_or(f64::INFINITY, |upper| upper - value),
            size: size.max(f64::MIN_POSITIVE),
        }
    }

    pub(super) fn violation(self) -> f64 {
        (-self.below.min(self.above) / self.size).clamp(0.0, f64::MAX)
    }

    /// The interval for this constraint's multiplier when bounds within `reach` count as active.
    pub(super) fn cone(self, reach: f64) -> Range {
        let side = |room: f64| if room <= reach * self.size { f64::INFINITY } else { 0.0 };
        (-side(self.below), side(self.above))
    }

    /// Whether both bounds hold the quantity where it is.
    pub(super) fn is_fixed(self) -> bool {
        self.below.max(self.above) <= 0.0
    }

    /// The interval for a change that makes no violation worse.
    pub(super) fn moves(self) -> Range {
        if self.below == -self.above {
            return (0.0, 0.0);
        }
        (-self.below.max(0.0), self.above.max(0.0))
    }
}

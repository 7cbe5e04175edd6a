//! Inertia, alternating inertia and over-relaxation as one extrapolation.
//!
//! With `w` the last iterate, `w_before` the one before and `anchor` the point that `w` was
//! computed from, the next is computed from
//! `w + inertia (w - w_before) + (relaxation - 1) (w - anchor)`.

use crate::error::{Error, Result};
use crate::game::{Acceleration, Algorithm, Settings};
use crate::round::fields;

/// An acceleration for which a method has a proof.
pub(super) struct Offer {
    pub(super) kind: Acceleration,
    pub(super) default: f64,
    /// The proof holds for `theta` below this.
    pub(super) limit: f64,
}

/// What any firmly non-expansive map admits.
pub(super) static PROXIMAL_OFFERS: [Offer; 3] = [
    Offer { kind: Acceleration::Inertial, default: 0.33, limit: 1.0 / 3.0 },
    Offer { kind: Acceleration::Alternating, default: 0.99, limit: 1.0 },
    Offer { kind: Acceleration::Relaxed, default: 1.9, limit: 2.0 },
];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Momentum {
    pub(crate) kind: Acceleration,
    theta: f64,
    /// The `theta` that steps are sized for: the default when a forced one has no proved steps.
    pub(super) design: f64,
}

impl Momentum {
    pub(super) fn choose(
        name: Algorithm,
        offers: &[Offer],
        settings: &Settings,
        default: Acceleration,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let kind = settings.acceleration.unwrap_or(default);
        if kind == Acceleration::None {
            return match settings.theta {
                Some(_) => Err(Error::Settings("theta needs an acceleration to belong to".into())),
                None => Ok(Self { kind, theta: 0.0, design: 0.0 }),
            };
        }
        let Some(offer) = offers.iter().find(|offer| offer.kind == kind) else {
            let offered: Vec<_> =
                offers.iter().map(|offer| offer.kind.name()).chain(["none"]).collect();
            let offered = offered.join(", ");
            return Err(Error::Settings(format!(
                "{name} has no {kind} variant; it takes {offered}, and ppp takes all"
            )));
        };
        let theta = settings.theta.unwrap_or(offer.default);
        if theta < offer.limit && (theta > 0.0 || kind != Acceleration::Relaxed) {
            return Ok(Self { kind, theta, design: theta });
        }
        let reason = format!(
            "{kind} {name} is proved only for theta between 0 and {:.4}, not {theta}",
            offer.limit
        );
        if !settings.force {
            return Err(Error::Settings(format!("{reason}; --force runs it anyway")));
        }
        notes.push(format!("forced outside the guarantee: {reason}"));
        Ok(Self { kind, theta, design: offer.default })
    }

    /// The extrapolation before an iteration, counted from 0.
    pub(super) fn before(&self, iteration: u64) -> Extrapolation {
        let plain = Extrapolation { inertia: 0.0, relaxation: 1.0 };
        match self.kind {
            _ if iteration == 0 => plain,
            Acceleration::Inertial => Extrapolation { inertia: self.theta, ..plain },
            Acceleration::Alternating if iteration % 2 == 1 => {
                Extrapolation { inertia: self.theta, ..plain }
            }
            Acceleration::Relaxed => Extrapolation { relaxation: self.theta, ..plain },
            _ => plain,
        }
    }
}

fields! {
    pub(crate) struct Extrapolation {
        inertia: f64,
        relaxation: f64,
    }
}

impl Extrapolation {
    /// Moves `anchor` to the extrapolated point and `before` to `current`.
    #[inline]
    pub(super) fn apply(self, current: &[f64], anchor: &mut [f64], before: &mut [f64]) {
        let excess = self.relaxation - 1.0;
        for ((&current, anchor), before) in current.iter().zip(anchor).zip(before) {
            *anchor = current + self.inertia * (current - *before) + excess * (current - *anchor);
            *before = current;
        }
    }
}

//! What can be established about the pseudo-gradient `F` from the price and the survey.

use crate::numeric::largest;
use crate::round::{PowerPrice, Pricing, Profile, Terms};

/// Why the game may not be monotone.
pub(super) fn doubt(terms: &Terms, profile: &Profile) -> Option<&'static str> {
    match &terms.pricing {
        Pricing::Custom { .. } => None,
        Pricing::Affine { slope, .. } => (slope.least() < 0.0
            && strong_monotonicity(terms, profile) < 0.0)
            .then_some("the price's slope has a negative eigenvalue"),
        Pricing::Power(power) if !rises(power, profile) => Some("the power price falls somewhere"),
        Pricing::Power(power) => (terms.nash && power.exponent != 1.0 && power.exponent != 0.0)
            .then_some("a Nash game with a power price"),
    }
}

fn rises(power: &PowerPrice, profile: &Profile) -> bool {
    let even = power.exponent > 0.0 && power.exponent % 2.0 == 0.0;
    let may_be_negative = |slot: usize| {
        profile.range.as_ref().is_none_or(|range| power.load(slot, range[0][slot]) < 0.0)
    };
    (power.scale.iter().enumerate())
        .all(|(slot, scale)| scale * power.exponent >= 0.0 && !(even && may_be_negative(slot)))
}

/// A lower bound on the modulus (`mu`) of `F` plus the private costs. Negative if not monotone.
pub(super) fn strong_monotonicity(terms: &Terms, profile: &Profile) -> f64 {
    profile.least_curvature + price_monotonicity(terms, profile.population)
}

/// For an affine price, `F` acts as `C / N` on differences between agents if they are Nash
/// players, as 0 if not, and as `C` more on their average.
fn price_monotonicity(terms: &Terms, population: f64) -> f64 {
    let Pricing::Affine { slope, .. } = &terms.pricing else { return 0.0 };
    let least = slope.least();
    let own = f64::from(terms.nash) / population;
    if least < 0.0 || population == 1.0 { least * (1.0 + own) } else { least * own }
}

/// Whether `F` is the gradient of a function.
pub(super) fn is_gradient(terms: &Terms) -> bool {
    match &terms.pricing {
        Pricing::Affine { slope, .. } => slope.is_symmetric(),
        Pricing::Power(_) => !terms.nash,
        Pricing::Custom { .. } => false,
    }
}

/// The constant `gamma`, if `F` with this Lipschitz constant is known to be cocoercive.
pub(super) fn cocoercivity(terms: &Terms, population: f64, lipschitz: f64) -> Option<f64> {
    match &terms.pricing {
        Pricing::Custom { cocoercivity, .. } => *cocoercivity,
        Pricing::Power(_) => is_gradient(terms).then_some(1.0 / lipschitz),
        Pricing::Affine { slope, .. } => match slope.least() {
            least if least >= 0.0 && slope.is_symmetric() => Some(1.0 / lipschitz),
            // On differences between agents, modulus and norm are both N times smaller, which
            // only helps.
            least => (least > 0.0)
                .then(|| least * (1.0 + f64::from(terms.nash) / population) / lipschitz.powi(2)),
        },
    }
}

/// A Lipschitz constant of `F` near an average, with strategies of this root mean square norm.
pub(super) fn local_lipschitz(
    terms: &Terms,
    profile: &Profile,
    average: &[f64],
    strategy_size: f64,
) -> f64 {
    let own = f64::from(terms.nash) / profile.population;
    match &terms.pricing {
        Pricing::Power(power) => {
            largest(&power.each(average, 1)) * (1.0 + own)
                + largest(&power.each(average, 2)) * strategy_size * own
        }
        _ => profile.slope * (1.0 + own),
    }
}

/// A Lipschitz constant of `F` over all private sets, if one follows from the survey.
pub(super) fn global_lipschitz(terms: &Terms, profile: &Profile) -> Option<f64> {
    let Pricing::Power(power) = &terms.pricing else {
        return Some(local_lipschitz(terms, profile, &[], 0.0));
    };
    let [least, greatest] = profile.range.as_ref().filter(|_| !terms.nash)?;
    // The slope is monotone in the load's size, so it is steepest at an end.
    let steepest = largest(&power.each(least, 1)).max(largest(&power.each(greatest, 1)));
    steepest.is_finite().then_some(steepest)
}

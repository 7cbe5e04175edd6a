//! The stop test: a relative KKT residual from the sums of an ordinary round.
//!
//! It is taken at the strategies just reported and the multipliers just broadcast. No step size
//! enters it, and each part is divided by a size in its own units.

use crate::methods::Residual;
use crate::numeric::{Slope, norm, squared_distance};
use crate::round::{Fields, Pricing, Profile, Report, Signal, StopFigures, Terms};

/// The weight of sizes that count only where the price itself is near zero.
const FALLBACK: f64 = 1e-3;
/// A row is measured against its limit and this share of what typical strategies put on it, since
/// a limit may be zero.
const SHARE_OF_USAGE: f64 = 0.01;

pub(super) fn measure(
    terms: &Terms,
    profile: &Profile,
    signal: &Signal,
    report: &Report,
) -> Residual {
    let figures = StopFigures::unpack(&report.figures);
    let population = profile.population;
    let root_n = (terms.dimension as f64).sqrt();
    let average = report.average(population);
    let strategy_size = (figures.size.max(0.0) / population).sqrt();
    let distance = |a: &[f64], b: &[f64]| squared_distance(a, b).sqrt();

    // Agents measured at the broadcast average. `drift` bounds what the true one would change.
    let price = terms.price(&average);
    let price_drift = distance(&price, &terms.price(&signal.average));
    let (drift, price_terms) = match &terms.pricing {
        Pricing::Affine { offset, .. } => (price_drift, norm(offset) + distance(&price, offset)),
        Pricing::Power(_) => {
            match [&average, &signal.average].map(|at| terms.impact(at, population)) {
                [Slope::Diagonal(new), Slope::Diagonal(old)] => {
                    (price_drift + distance(&new, &old) * strategy_size, norm(&price))
                }
                _ => (price_drift, norm(&price)),
            }
        }
        Pricing::Custom { lipschitz, .. } => {
            (lipschitz * distance(&average, &signal.average), lipschitz * norm(&average))
        }
    };
    let pulls: Vec<_> =
        (signal.multipliers.iter().zip(&profile.row_norms)).map(|(a, b)| a * b).collect();
    let private = (profile.marginal_cost
        + (profile.slope + profile.typical_curvature) * profile.quantity)
        * root_n;
    let price_size = price_terms + FALLBACK * (private + norm(&pulls));
    let error = (figures.error.max(0.0) / population).sqrt();

    let entry = strategy_size / root_n + FALLBACK * profile.quantity;
    // The worst row's excess, and the worst row's lesser of slack and multiplier.
    let (mut violation, mut complementarity) = (0.0_f64, 0.0_f64);
    for (row, (&limit, &used)) in terms.limits.iter().zip(&report.usage).enumerate() {
        let excess = ratio(
            used - limit,
            limit.abs() + SHARE_OF_USAGE * population * profile.row_norms[row] * entry,
        );
        if row >= terms.inequalities {
            violation = violation.max(excess.abs());
            continue;
        }
        let pull = ratio(pulls[row] * root_n, price_size);
        violation = violation.max(excess);
        complementarity = complementarity.max(pull.min(-excess)).max(-pull);
    }
    let parts = [ratio(error + drift, price_size), violation, complementarity];
    let is_finite = parts.iter().all(|part| part.is_finite());
    let total = if is_finite { parts.into_iter().fold(0.0, f64::max) } else { f64::MAX };
    Residual { total, error, price_size, strategy_size }
}

fn ratio(value: f64, size: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value / size }
}

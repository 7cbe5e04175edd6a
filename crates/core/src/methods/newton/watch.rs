//! Which shared rows the agents report sensitivities for, where some have a usage of their own.
//!
//! A report grows as the square of those rows. A row that is slack has no multiplier to move, so in
//! a large game only the rows that bind or nearly do are watched.

use nalgebra::DVector;

use crate::methods::method::Context;

/// The most slots and watched rows together. The coordinator's work grows as their cube.
pub(super) const MOST_GOODS: usize = 2_000;
/// The slack rows that are watched besides, nearest first, since a step may make them bind.
const SPARE_ROWS: usize = 500;

/// In order. `excess` is the last round's, over the slots and then the rows.
pub(super) fn watched_rows(
    context: &Context,
    signal: &DVector<f64>,
    excess: &DVector<f64>,
) -> Vec<usize> {
    let terms = context.terms;
    let n = context.terms.dimension;
    if !context.profile.has_usage {
        return Vec::new();
    }
    let urgency = |row: usize| match row >= terms.inequalities || signal[n + row] > 0.0 {
        true => f64::INFINITY,
        false => excess[n + row] / context.profile.row_norms[row].max(f64::MIN_POSITIVE),
    };
    let mut rows: Vec<_> = (0..terms.rows()).collect();
    rows.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
    let needed = rows.partition_point(|&row| urgency(row) > 0.0);
    rows.truncate((needed + SPARE_ROWS).min(MOST_GOODS.saturating_sub(n)));
    rows.sort_unstable();
    rows
}

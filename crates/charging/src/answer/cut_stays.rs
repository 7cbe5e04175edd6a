//! Whether the stays that the horizon cuts have a bearing on the figures.

use equipoise_tables::wording::{quoted, some_of};

use super::figures::Figures;
use crate::plan::{Cause, Plan};
use crate::wording::count;

const MOST_NAMED: usize = 3;
/// Powers that differ by a smaller share do so by the solver's tolerance.
const TOLERANCE: f64 = 1e-6;

/// Absent only where whole stays would give the same peak and shortfall.
pub(super) fn warning(plan: &Plan, figures: &Figures, schedule: &[f64]) -> Option<String> {
    let vehicles = &plan.fleet.vehicles;
    let cut: Vec<_> = (0..vehicles.len()).filter(|&at| vehicles[at].is_cut_with_power()).collect();
    if cut.is_empty() {
        return None;
    }
    let is_short = |&at: &usize| {
        vehicles[at].own_cause == Some(Cause::Horizon) || plan.allowance.is_rationed(at)
    };
    // Nothing is known here of the prices and the base load beyond the end.
    let has_series = plan.tariff.is_some() || plan.base.iter().any(|&load| load != 0.0);
    let effect = if cut.iter().any(is_short) {
        "the shortfall and the peak"
    } else if has_series || could_lower_peak(plan, figures, schedule, &cut) {
        "the peak"
    } else {
        return None;
    };
    Some(format!(
        "The plan ends at {} and cuts short {} ({}), so {effect} may be false. {}",
        plan.horizon.label(plan.horizon.span().end),
        count(cut.len(), "stay"),
        some_of(cut.iter().map(|&at| quoted(&vehicles[at].id)), MOST_NAMED),
        plan.origin.cut_remedy.as_deref().unwrap_or("A longer horizon plans them whole.")
    ))
}

/// With more time, a vehicle frees the slots that it draws in. Whoever has power to spare in one of
/// those can move there and free others. The peak falls only if that frees every slot of it.
fn could_lower_peak(plan: &Plan, figures: &Figures, schedule: &[f64], cut: &[usize]) -> bool {
    let vehicles = &plan.fleet.vehicles;
    let slots = plan.horizon.slots;
    let power = |at: usize, slot: usize| schedule[at * slots + slot];
    let draws = |at: usize, slot: usize| {
        power(at, slot) - vehicles[at].lower(slot) > TOLERANCE * vehicles[at].upper(slot)
    };
    let has_spare =
        |at: usize, slot: usize| power(at, slot) < (1.0 - TOLERANCE) * vehicles[at].upper(slot);
    let mut freed = vec![false; slots];
    let mut movers = cut.to_vec();
    let mut others: Vec<_> = (0..vehicles.len()).collect();
    while let Some(mover) = movers.pop() {
        for slot in vehicles[mover].slots.clone() {
            if !freed[slot] && draws(mover, slot) {
                freed[slot] = true;
                movers.extend(others.extract_if(.., |&mut other| has_spare(other, slot)));
            }
        }
    }
    let is_peak = |slot: usize| figures.load_kw[slot] >= (1.0 - TOLERANCE) * figures.peak_kw;
    (0..slots).all(|slot| freed[slot] || !is_peak(slot))
}

//! A solver meets the limits to within its tolerance, and a stopped one not at all. This makes
//! them hold.

use super::allowance::Allowance;
use super::network::Network;
use crate::plan::fleet::Fleet;

/// A load stays this share of its terms below its limit, so that a sum in any order does too.
const MARGIN: f64 = 2e-13;
/// Only rounding is left to mend after routing, so discharging grows by at most this share.
const MOST_EXTRA_DISCHARGE: f64 = 1e-9;

/// A limit on some of the vehicles.
struct Cap {
    members: Vec<usize>,
    /// By slot.
    kw: Vec<f64>,
    /// The site's limit is kept by a sum that includes the base load.
    is_site: bool,
}

/// Moves any power above a limit to other slots, keeping every vehicle's total. Returns the
/// largest overload that it found, in kW.
pub(crate) fn keep_limits(
    fleet: &Fleet,
    allowance: &Allowance,
    base: &[f64],
    schedule: &mut [f64],
) -> f64 {
    let slots = base.len();
    for (vehicle, row) in fleet.vehicles.iter().zip(schedule.chunks_exact_mut(slots)) {
        for (slot, power) in row.iter_mut().enumerate() {
            // Adding zero turns -0.0 into 0.0.
            *power = power.max(vehicle.lower(slot)).min(vehicle.upper(slot)) + 0.0;
        }
    }
    // Feeders come first, since a cut there also lowers the site's load.
    let mut caps: Vec<_> = (fleet.members().into_iter().zip(fleet.feeder_limits()))
        .filter_map(|(members, limit)| {
            Some(Cap { members, kw: vec![limit?; slots], is_site: false })
        })
        .collect();
    let everyone = || (0..fleet.vehicles.len()).collect();
    caps.extend(allowance.headroom.clone().map(|kw| Cap {
        members: everyone(),
        kw,
        is_site: true,
    }));

    let mut overload = 0.0_f64;
    for Cap { members, kw, .. } in &caps {
        let (drawn, given) = loads(members, slots, schedule);
        overload = (0..slots).map(|at| drawn[at] - given[at] - kw[at]).fold(overload, f64::max);
    }
    if overload > 0.0 {
        let vehicles: Vec<_> = fleet.vehicles.iter().collect();
        let mut network = Network::new(&vehicles, slots, &fleet.feeder_limits(), Some(schedule));
        network.supply(allowance.headroom.clone().unwrap_or(vec![f64::INFINITY; slots]));
        network.demand(allowance.totals(fleet));
        network.route();
        network.write(&vehicles, slots, schedule);
    }
    for Cap { members, kw, is_site } in &caps {
        let (drawn, given) = loads(members, slots, schedule);
        for slot in 0..slots {
            let rounding = if *is_site { 4.0 * f64::EPSILON * base[slot].abs() } else { 0.0 };
            let margin = MARGIN * (drawn[slot] + given[slot]) + rounding;
            let excess = drawn[slot] - given[slot] - kw[slot] + margin;
            if excess <= 0.0 {
                continue;
            }
            // Charge less, and if that is not enough, discharge more.
            let cut = excess.min(drawn[slot]);
            for &index in members {
                let power = &mut schedule[index * slots + slot];
                if *power > 0.0 {
                    *power *= 1.0 - cut / drawn[slot];
                } else if *power < 0.0 {
                    let more =
                        *power * (1.0 + ((excess - cut) / given[slot]).min(MOST_EXTRA_DISCHARGE));
                    *power = more.max(fleet.vehicles[index].lower(slot));
                }
            }
        }
    }
    overload
}

/// What some vehicles draw and what they give, by slot.
fn loads(members: &[usize], slots: usize, schedule: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut drawn = vec![0.0; slots];
    let mut given = vec![0.0; slots];
    for &index in members {
        for (slot, &power) in schedule[index * slots..][..slots].iter().enumerate() {
            drawn[slot] += power.max(0.0);
            given[slot] -= power.min(0.0);
        }
    }
    (drawn, given)
}

//! From an equilibrium to currents that chargers can give.
//!
//! The plan spreads power thinly over every car, but a charger gives nothing below its least current,
//! and cars dislike being stopped. So the most urgent cars are served in full, and a car that is
//! charging keeps its least current until others are clearly more urgent.

use super::claim::Claim;
use super::player::Advice;
use super::slots::Slots;
use crate::layout::Room;
use crate::units::{Tenths, amps, hours, tenths_above};

/// A car waits for a lower price unless this share of a step at its least current is due before.
const LEAST_DUE: f64 = 0.05;
/// The game knows nothing of the cars that are yet to come. They will take the room that a car which
/// leaves soon was counting on, so that car gains up to this, less by a factor e for each so many hours.
const SOON: f64 = 0.5;
const SOON_HOURS: f64 = 12.0;
/// How much more urgent another must be to stop a car, and to restart a car that was stopped.
const STOPPING: f64 = 0.06;
const RESTARTING: f64 = 0.04;
/// A car that has not said when it leaves may do so at any time, so such cars rise together, in so many
/// steps. The rank falls by this from their least current to their most.
const RISES: Tenths = 4;
const SPREAD: f64 = 0.5;

/// The most that is of use to a car until the next step.
pub(super) fn ceiling(claim: &Claim, deferred_ah: f64, slots: &Slots, step_hours: f64) -> Tenths {
    let due = claim.lacking_ah - deferred_ah;
    if !claim.wants() || (deferred_ah > 0.0 && due < LEAST_DUE * amps(claim.least) * step_hours) {
        return 0;
    }
    let length = hours(slots.edges[1].min(claim.departure) - slots.edges[0]);
    tenths_above(due / length).clamp(claim.least, claim.usable)
}

pub(super) fn dispatch(
    claims: &[Claim],
    advice: &[Advice],
    room: &mut Room,
    slots: &Slots,
    step_hours: f64,
) -> Vec<Tenths> {
    // Each is a rank, a car and a current.
    let mut wishes = Vec::new();
    for (at, (claim, advice)) in claims.iter().zip(advice).enumerate() {
        let ceiling = ceiling(claim, advice.deferred_ah, slots, step_hours);
        let rank =
            advice.urgency + SOON * (hours(slots.edges[0] - claim.departure) / SOON_HOURS).exp();
        let (rank, stay) = match (claim.has_started, claim.offer) {
            (false, _) => (rank, 0.0),
            (true, 0) => (rank - RESTARTING, 0.0),
            (true, _) => (rank, STOPPING),
        };
        let (rises, spread) = if claim.has_departure { (1, 0.0) } else { (RISES, SPREAD) };
        wishes.extend((0..=rises).map(|rise| {
            let bonus =
                spread * (0.5 - rise as f64 / rises as f64) + if rise == 0 { stay } else { 0.0 };
            (
                rank + bonus,
                at,
                ceiling.min(claim.least + (claim.usable - claim.least) * rise / rises),
            )
        }));
    }
    wishes.sort_by(|first, second| second.0.total_cmp(&first.0));
    let mut currents = vec![0; claims.len()];
    for (_, at, target) in wishes {
        claims[at].raise(room, &mut currents[at], target);
    }
    currents
}

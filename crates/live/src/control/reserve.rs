//! The room that a tariff must leave for the cars that are yet to come.

use super::claim::Claim;
use super::slots::Slots;
use super::state::State;
use crate::layout::{Layout, Room};
use crate::units::{amps, hours};

/// Of the room.
const MOST_RESERVE: f64 = 0.8;
/// The cars that come are more than usual on some days, and want the cheap hours too.
const RESERVE_FACTOR: f64 = 1.5;
/// Until the usual is known: this share of the room, reached after so long, but no more than this share
/// of what the free chargers could give.
const FIRST_RESERVE: f64 = 0.4;
const RAMP_HOURS: f64 = 4.0;
const OF_FREE_CHARGERS: f64 = 0.25;

pub(super) struct Reserve {
    /// By slot: the usual amperes, summed over the phases, and how much the first guess counts.
    slots: Vec<(f64, f64)>,
    /// By fuse: its part of the usual load, the first guess, and the most that can be kept.
    fuses: Vec<[f64; 3]>,
}

impl Reserve {
    pub(super) fn new(
        layout: &Layout,
        state: &State,
        slots: &Slots,
        claims: &[Claim],
        room: &Room,
    ) -> Self {
        let by_slot = slots.all().map(|slot| {
            let usual = state.usual.kw(&layout.zone, state.time, slot.start) / layout.kw_per_amp(1);
            let ramp = (hours(slot.start - state.time) / RAMP_HOURS).min(1.0);
            (RESERVE_FACTOR * usual, ramp * state.usual.ignorance())
        });
        let installed = layout.installed();
        let mut free = installed.to_vec();
        for claim in claims {
            claim.fuses.iter().for_each(|fuse| free[fuse.index] -= fuse.weight * claim.most);
        }
        let whole = amps(installed[installed.len() - 1]);
        let by_fuse = (0..room.len()).map(|fuse| {
            let left = amps(room.left(fuse));
            let guess = (FIRST_RESERVE * left).min(OF_FREE_CHARGERS * amps(free[fuse]));
            [amps(installed[fuse]) / whole, guess, MOST_RESERVE * left]
        });
        Self { slots: by_slot.collect(), fuses: by_fuse.collect() }
    }

    pub(super) fn amps(&self, fuse: usize, slot: usize) -> f64 {
        let ((usual, ignorance), [part, guess, most]) = (self.slots[slot], self.fuses[fuse]);
        (part * usual).max(ignorance * guess).min(most)
    }
}

//! How much of its offer a car takes, as far as its energy meter tells.

use equipoise_tables::time::{HOUR, MINUTE};
use serde::{Deserialize, Serialize};

use crate::units::{Millis, hours};

/// Less than this, a coarse meter or a car that is still waking would mislead.
const SHORTEST_LOOK: Millis = 5 * MINUTE;
const LEAST_OFFER_KWH: f64 = 0.3;
/// A car that takes this share follows its offer. Voltage and meters are off by less.
const FOLLOWS: f64 = 0.85;
/// With less than this share it takes nothing but what keeps it awake.
const IDLE: f64 = 0.03;
/// Above what it draws, so that a rise shows.
const MARGIN: f64 = 1.2;
/// How near a whole number of phases must be.
const PHASE_ERROR: f64 = 0.15;
/// A car that takes nothing has another turn after an hour, then after two, and so on up to 16.
const FIRST_REST: Millis = HOUR;
const MOST_DOUBLINGS: u32 = 4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Uptake {
    /// Since the last verdict: the time with an offer, its ampere-hours, and what the meter counted.
    offered_for: Millis,
    offered_ah: f64,
    taken_kwh: f64,
    /// The most that is worth offering while others wait.
    pub(super) ceiling_amps: Option<f64>,
    /// Fewer than the charger has, if the energy shows that. The fuses never rely on it.
    pub(super) phases: Option<usize>,
    /// Until then it gets only what is spare.
    pub(super) rests_until: Option<Millis>,
    rests: u32,
}

impl Uptake {
    pub(super) fn offer(&mut self, amps: f64, length: Millis) {
        if amps > 0.0 {
            self.offered_for += length;
            self.offered_ah += amps * hours(length);
        }
    }

    /// `phases` is the most that the car may use, and `is_sure` whether it was stated.
    pub(super) fn measure(
        &mut self,
        now: Millis,
        kwh: f64,
        kw_per_amp: f64,
        phases: usize,
        is_sure: bool,
        least_amps: f64,
    ) {
        self.taken_kwh += kwh;
        let offer_per_phase = self.offered_ah * kw_per_amp;
        if self.offered_for == 0 {
            self.taken_kwh = 0.0;
        }
        if self.offered_for < SHORTEST_LOOK || offer_per_phase * (phases as f64) < LEAST_OFFER_KWH {
            return;
        }
        let offer = self.offered_ah / hours(self.offered_for);
        let phases_worth = self.taken_kwh / offer_per_phase;
        *self = Self { offered_for: 0, offered_ah: 0.0, taken_kwh: 0.0, ..self.clone() };
        if phases_worth < IDLE {
            let until = now + (FIRST_REST << self.rests.min(MOST_DOUBLINGS));
            if self.rests_until.is_none_or(|until| until <= now) {
                self.rests_until = Some(until);
                self.rests += 1;
            }
            self.ceiling_amps = Some(least_amps);
            return;
        }
        self.rests_until = None;
        self.rests = 0;
        self.phases.take_if(|seen| is_sure || phases_worth > *seen as f64 + PHASE_ERROR);
        // A car on one phase of three looks like one that takes a third. Only a lower offer tells.
        let was_lowered = offer <= self.ceiling_amps.unwrap_or(0.0).max(least_amps) + 0.5;
        let whole = phases_worth.round();
        if !is_sure && was_lowered && (phases_worth - whole).abs() < PHASE_ERROR && whole >= 1.0 {
            self.phases = Some(whole as usize).filter(|&seen| seen < phases);
        }
        let share = phases_worth / self.phases.unwrap_or(phases) as f64;
        self.ceiling_amps = match self.ceiling_amps {
            Some(ceiling) if share >= FOLLOWS => Some(ceiling.max(2.0 * offer)),
            None if share >= FOLLOWS => None,
            _ => Some(MARGIN * share * offer + 0.5),
        };
    }
}

//! How much of its offer a car takes, as far as its energy meter tells.

use equipoise_tables::time::{HOUR, MINUTE};
use serde::{Deserialize, Serialize};

use crate::units::{Millis, hours};

/// Less than this, a coarse meter or a car that is still waking would mislead.
const SHORTEST_LOOK: Millis = 5 * MINUTE;
const LEAST_OFFER_KWH: f64 = 0.3;
/// A reading that stands still may be of a meter that counts whole kWh, or every quarter of an hour.
const STILL_LOOK: Millis = 25 * MINUTE;
const STILL_OFFER_KWH: f64 = 1.2;
/// A car that takes this share follows its offer. Voltage and meters are off by less.
const FOLLOWS: f64 = 0.85;
/// With less than this share it takes nothing but what keeps it awake.
const IDLE: f64 = 0.03;
/// Above what it draws, so that a rise shows. All of it is lost to the others, so it is small.
const MARGIN: f64 = 1.04;
const MARGIN_AMPS: f64 = 0.3;
/// It has risen if it draws this much more than it did.
const RISE: f64 = 1.03;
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
    /// What it drew when that was set.
    plateau_amps: f64,
    /// The most that it has been seen to take in full.
    followed_amps: f64,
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
        let has_moved = kwh > 0.0;
        let (time, energy) = if has_moved {
            (SHORTEST_LOOK, LEAST_OFFER_KWH)
        } else {
            (STILL_LOOK, STILL_OFFER_KWH)
        };
        if self.offered_for < time || offer_per_phase * (phases as f64) < energy {
            return;
        }
        let offer = self.offered_ah / hours(self.offered_for);
        let phases_worth = self.taken_kwh / offer_per_phase;
        *self = Self { offered_for: 0, offered_ah: 0.0, taken_kwh: 0.0, ..self.clone() };
        if phases_worth < IDLE {
            self.rest(now, least_amps);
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
        let drawn = share * offer;
        if share < FOLLOWS {
            self.plateau_amps = drawn;
            self.ceiling_amps = Some(MARGIN * drawn + MARGIN_AMPS);
            return;
        }
        self.followed_amps = self.followed_amps.max(offer);
        if drawn > RISE * self.plateau_amps {
            self.ceiling_amps = self.ceiling_amps.map(|ceiling| ceiling.max(2.0 * offer));
        }
    }

    /// It takes nothing. True unless it rests already.
    pub(super) fn rest(&mut self, now: Millis, least_amps: f64) -> bool {
        let begins = self.rests_until.is_none_or(|until| until <= now);
        if begins {
            self.rests_until = Some(now + (FIRST_REST << self.rests.min(MOST_DOUBLINGS)));
            self.rests += 1;
        }
        self.ceiling_amps = Some(least_amps);
        self.plateau_amps = 0.0;
        begins
    }

    /// It draws again. True if it rested.
    pub(super) fn wake(&mut self) -> bool {
        let rested = self.rests_until.is_some();
        if rested {
            *self = Self {
                rests: self.rests,
                followed_amps: self.followed_amps,
                phases: self.phases,
                ..Self::default()
            };
        }
        rested
    }

    pub(super) fn has_seen_it_draw(&self) -> bool {
        self.followed_amps > 0.0 || self.plateau_amps > 0.0
    }

    /// The current that the car can be counted on to take. Until it has shown more, that is what most do.
    pub(super) fn sure_amps(&self) -> f64 {
        const USUAL_AMPS: f64 = 16.0;
        USUAL_AMPS.max(self.followed_amps).max(self.plateau_amps)
    }
}

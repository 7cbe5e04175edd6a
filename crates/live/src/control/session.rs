//! One car's stay, and what is assumed where nothing is known of it.

use serde::{Deserialize, Serialize};

use super::uptake::Uptake;
use crate::layout::{Charger, Layout};
use crate::units::{Millis, Tenths, amps, hours};

/// A meter that goes back by more than this is another car's.
const METER_NOISE_KWH: f64 = 0.1;

/// What has been told of a session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    /// When it means to leave.
    pub departure: Option<Millis>,
    /// Its whole need.
    pub energy_kwh: Option<f64>,
    /// What it has had so far.
    pub delivered_kwh: Option<f64>,
    /// How many it uses.
    pub phases: Option<usize>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(super) arrival: Millis,
    pub(crate) told: Figures,
    /// What it should have taken since `told.delivered_kwh`.
    unmetered_kwh: f64,
    /// The current that it is offered.
    pub(crate) offer: Tenths,
    /// Whether it has had an offer for any time.
    pub(super) has_started: bool,
    pub(super) uptake: Uptake,
}

impl Session {
    pub(crate) fn new(arrival: Millis, told: Figures) -> Self {
        Self { arrival, told, ..Self::default() }
    }

    pub(super) fn is_of_another_car(&self, told: &Figures) -> bool {
        (self.told.delivered_kwh.zip(told.delivered_kwh))
            .is_some_and(|(before, now)| now < before - METER_NOISE_KWH)
    }

    /// Figures with no `delivered_kwh` leave the last reading.
    pub(super) fn update(
        &mut self,
        now: Millis,
        told: Figures,
        layout: &Layout,
        charger: &Charger,
    ) {
        let before = self.told.delivered_kwh;
        self.told = Figures { delivered_kwh: told.delivered_kwh.or(before), ..told };
        let Some(reading) = told.delivered_kwh else { return };
        self.unmetered_kwh = 0.0;
        let gain = (reading - before.unwrap_or(0.0)).max(0.0);
        let (phases, is_sure) = (self.phases(charger), told.phases.is_some());
        self.uptake.measure(now, gain, layout.kw_per_amp(1), phases, is_sure, amps(charger.least));
    }

    /// Counts a time under its present offer.
    pub(super) fn pass(&mut self, length: Millis, layout: &Layout, charger: &Charger) {
        let offer = amps(self.offer);
        self.has_started |= self.offer > 0 && length > 0;
        self.uptake.offer(offer, length);
        if self.uptake.rests_until.is_none() {
            let drawn = offer.min(self.uptake.ceiling_amps.unwrap_or(offer));
            self.unmetered_kwh += drawn * self.kw_per_amp(layout, charger) * hours(length);
        }
    }

    /// Those that count against the fuses.
    pub(super) fn phases(&self, charger: &Charger) -> usize {
        self.told.phases.unwrap_or(usize::MAX).min(charger.phases.len())
    }

    pub(super) fn kw_per_amp(&self, layout: &Layout, charger: &Charger) -> f64 {
        layout.kw_per_amp(self.uptake.phases.unwrap_or(usize::MAX).min(self.phases(charger)))
    }

    pub(super) fn delivered_kwh(&self) -> f64 {
        self.told.delivered_kwh.unwrap_or(0.0) + self.unmetered_kwh
    }

    /// A car of unknown need is never taken for full: it always lacks half of the default.
    pub(super) fn need_kwh(&self, layout: &Layout) -> f64 {
        let usual = layout.default_energy_kwh;
        self.told.energy_kwh.unwrap_or(usual.max(self.delivered_kwh() + usual / 2.0))
    }

    /// The stated one, while it lies ahead.
    pub(super) fn stated_departure(&self, now: Millis) -> Option<Millis> {
        self.told.departure.filter(|&departure| departure > now)
    }

    /// With none stated, the default stay always lies ahead: one that has stayed long is no nearer to
    /// leaving. A car that outstays its stated time gets a quarter of that.
    pub(super) fn departure(&self, now: Millis, layout: &Layout) -> Millis {
        let ahead = layout.default_stay / if self.told.departure.is_some() { 4 } else { 1 };
        self.stated_departure(now).unwrap_or(now + ahead)
    }
}

//! A session at one moment, in the terms of planning: currents and ampere-hours on each phase.

use super::session::Session;
use super::tether::Tether;
use crate::layout::{Fuse, Layout, Room};
use crate::units::{Millis, Tenths, amps, hours, tenths_above};

/// Less is not worth waking a car for.
const NOTHING_KWH: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Standing {
    Wanting,
    /// It has taken nothing of its last offer.
    Resting,
    /// Its offers add up to its need, but no meter says that it took them.
    Unconfirmed,
    Full,
    /// Its charger takes no order now.
    Fixed,
}

#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub(crate) charger: usize,
    pub(crate) standing: Standing,
    pub(crate) fuses: Vec<Fuse>,
    /// Those that count against the fuses.
    pub(crate) phases: usize,
    pub(crate) kw_per_amp: f64,
    /// What has been set aside for its charger, and so costs it no room.
    pub(crate) floor: Tenths,
    pub(crate) least: Tenths,
    pub(crate) most: Tenths,
    /// As much of that as the car takes.
    pub(crate) usable: Tenths,
    /// As much of that as it can be counted on to take.
    pub(crate) sure_amps: f64,
    /// Whether it may use only one of its phases, and its meter could tell.
    pub(crate) has_untried_phases: bool,
    pub(crate) whole_ah: f64,
    /// Below zero only for a car that does not want current.
    pub(crate) lacking_ah: f64,
    pub(crate) arrival: Millis,
    pub(crate) departure: Millis,
    /// Whether that was stated.
    pub(crate) has_departure: bool,
    /// For a lower price.
    pub(crate) may_wait: bool,
    pub(crate) offer: Tenths,
    pub(crate) has_started: bool,
}

impl Claim {
    pub(crate) fn new(
        now: Millis,
        layout: &Layout,
        room: &Room,
        place: usize,
        session: &Session,
    ) -> Self {
        let charger = &layout.chargers[place];
        let need = session.need_kwh(layout);
        let lacking = need - session.delivered_kwh();
        let standing = if lacking > NOTHING_KWH {
            let rests = session.uptake.rests_until.is_some_and(|until| now < until);
            if rests { Standing::Resting } else { Standing::Wanting }
        } else if need - session.told.delivered_kwh.unwrap_or(0.0) > NOTHING_KWH {
            Standing::Unconfirmed
        } else {
            Standing::Full
        };
        let kw_per_amp = session.kw_per_amp(layout, charger);
        let ceiling = session.uptake.ceiling_amps.map_or(charger.most, tenths_above);
        let usable = ceiling.clamp(charger.least, charger.most);
        Self {
            charger: place,
            standing,
            fuses: room.fuses(layout, charger, session.phases(charger)),
            phases: session.phases(charger),
            kw_per_amp,
            floor: 0,
            least: charger.least,
            most: charger.most,
            usable,
            sure_amps: session.uptake.sure_amps().min(amps(usable)),
            has_untried_phases: session.told.phases.is_none()
                && session.told.delivered_kwh.is_some()
                && !session.uptake.has_seen_it_draw(),
            whole_ah: need / kw_per_amp,
            lacking_ah: lacking / kw_per_amp,
            arrival: session.arrival,
            departure: session.departure(now, layout),
            has_departure: session.stated_departure(now).is_some(),
            may_wait: session.stated_departure(now).is_some(),
            offer: session.offer,
            has_started: session.has_started,
        }
    }

    pub(super) fn tie(&mut self, tether: &Tether, layout: &Layout, room: &Room) {
        let charger = &layout.chargers[self.charger];
        self.phases = charger.phases.len();
        self.fuses = room.fuses(layout, charger, self.phases);
        self.floor = tether.floor;
        if let Some(fixed) = tether.fixed {
            self.standing = Standing::Fixed;
            self.most = fixed;
        } else if let Some(ceiling) = tether.ceiling {
            self.most = ceiling.max(self.least);
            self.usable = self.usable.min(self.most);
            self.sure_amps = self.sure_amps.min(amps(self.most));
        }
    }

    pub(crate) fn wants(&self) -> bool {
        self.standing == Standing::Wanting
    }

    /// The hours that it could wait and still be full.
    pub(crate) fn laxity(&self, now: Millis) -> f64 {
        hours(self.departure - now) - self.lacking_ah / amps(self.usable)
    }

    pub(crate) fn raise(&self, room: &mut Room, current: &mut Tenths, target: Tenths) {
        let target = target.min(self.most);
        let mut counted = self.floor.max(*current);
        room.raise(&self.fuses, &mut counted, self.least, target);
        if target.min(counted) >= self.least {
            *current = target.min(counted).max(*current);
        }
    }
}

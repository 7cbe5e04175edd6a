//! Which call a charge point gets next. Whatever takes current away comes first.

use equipoise_tables::time::MINUTE;
use serde_json::Value;

use super::fleet::{Connector, FOLLOWING, Fleet};
use super::grants::{Grants, Purpose};
use super::link::Request;
use super::outbound;
use crate::layout::Bounds;
use crate::units::Millis;

/// A charger is given this long to begin with its boot, as most do.
const BOOT_TIME: Millis = 1000;
const ASKING_INTERVAL: Millis = 1000;

impl Fleet {
    pub(super) fn next_call(
        &mut self,
        point: usize,
        grants: &mut Grants,
        overloaded: &[bool],
    ) -> Option<(Request, (&'static str, Value))> {
        let link = self.points[point].link.as_ref().filter(|link| link.pending.is_none())?;
        let form = outbound::Form::of(&self.connector(*self.points[point].places.values().next()?));
        let plain = |request: Request| (request.clone(), outbound::plain(&request, form));
        if !link.is_known {
            let may_begin = link.has_booted || self.tick >= link.opened + BOOT_TIME;
            return may_begin.then(|| plain(Request::Configuration));
        }
        let tick = self.tick;
        self.points[point].forget_idle_revocations();
        (self.points[point].link.as_mut()?.next_duty(tick, true).map(plain))
            .or_else(|| self.profile(point, grants, true))
            .or_else(|| self.points[point].link.as_mut()?.next_duty(tick, false).map(plain))
            .or_else(|| self.watch_over(point, overloaded).map(plain))
            .or_else(|| self.profile(point, grants, false))
            .or_else(|| self.points[point].link.as_mut()?.next_chore().map(plain))
            .or_else(|| self.points[point].link.as_ref()?.shut_again(tick).map(plain))
    }

    fn profile(
        &mut self,
        point: usize,
        grants: &mut Grants,
        is_urgent: bool,
    ) -> Option<(Request, (&'static str, Value))> {
        let mut ready = self.points[point]
            .places
            .values()
            .map(|&place| self.connector(place))
            .filter(|connector| self.tick >= connector.watch.ready);
        let (connector, (purpose, schedule)) =
            ready.find_map(|connector| Some((connector, grants.next(&connector, is_urgent)?)))?;
        let transaction = connector
            .record
            .transaction
            .as_ref()
            .map(|open| open.id)
            .filter(|_| purpose == Purpose::Grant);
        let call = outbound::profile(&connector, self.layout.volts, transaction, schedule);
        let (place, writes) = (connector.place, (connector.writes() + 1.0, self.now));
        self.watches[place].tried = transaction.map(|_| schedule.amps);
        let record = self.record(place);
        record.writes = writes;
        match record.transaction.as_mut().filter(|_| transaction.is_some()) {
            Some(open) => open.grant.sent(schedule),
            None => record.default.sent(schedule),
        }
        Some((
            transaction.map_or(Request::Default(place), |transaction| Request::Grant {
                place,
                transaction,
            }),
            call,
        ))
    }

    /// Asks for a reading that shows a drop or the clock, or stops a car that nothing else holds under a fuse.
    fn watch_over(&mut self, point: usize, overloaded: &[bool]) -> Option<Request> {
        let tick = self.tick;
        let is_due =
            |last: Option<Millis>, interval| last.is_none_or(|last| tick >= last + interval);
        self.places(point).into_iter().find_map(|place| {
            let connector = self.connector(place);
            let Connector { watch, record, settings, .. } = connector;
            let cannot_be_cut = connector.refuses() || record.ignores || !settings.takes_zero;
            if let Some(open) = record
                .transaction
                .as_ref()
                .filter(|_| cannot_be_cut && overloaded[place] && is_due(watch.stopped, MINUTE))
            {
                let request = Request::Stop(open.id);
                self.watches[place].stopped = Some(tick);
                return Some(request);
            }
            let is_following = tick < watch.accepted + FOLLOWING + 2 * ASKING_INTERVAL;
            let request = Request::Trigger("MeterValues", Some(settings.connector));
            let lacks_a_drop = is_following
                && connector.overdrawn().is_some()
                && is_due(watch.asked, ASKING_INTERVAL);
            let lacks_a_stamp =
                connector.point.record.clock.awaits_proof(self.now) && is_due(watch.asked, MINUTE);
            ((lacks_a_drop || lacks_a_stamp)
                && connector.point.link.as_ref().is_some_and(|link| link.answers(&request)))
            .then(|| {
                self.watches[place].asked = Some(tick);
                request
            })
        })
    }
}

/// By charger: whether it draws on a fuse that the cars which cannot be cut really overload.
pub(super) fn overloaded(fleet: &Fleet, bounds: &Bounds) -> Vec<bool> {
    let fuses = |connector: &Connector| {
        bounds.now.fuses(&fleet.layout, connector.charger, connector.charger.phases.len())
    };
    let drawn = |connector: &Connector| {
        let cannot_be_cut = connector.refuses() || connector.record.ignores;
        let least = if connector.settings.takes_zero { 0 } else { connector.charger.least };
        connector
            .drawn()
            .map(|drawn| if cannot_be_cut { drawn } else { drawn.min(least) })
            .filter(|&drawn| drawn > 0)
    };
    let mut carried = vec![0; bounds.now.len()];
    for (connector, drawn) in
        fleet.connectors().filter_map(|connector| Some((connector, drawn(&connector)?)))
    {
        fuses(&connector).iter().for_each(|fuse| carried[fuse.index] += fuse.weight * drawn);
    }
    let is_over = |connector: Connector| {
        drawn(&connector).is_some()
            && fuses(&connector)
                .iter()
                .any(|fuse| carried[fuse.index] > bounds.now.left(fuse.index))
    };
    fleet.connectors().map(is_over).collect()
}

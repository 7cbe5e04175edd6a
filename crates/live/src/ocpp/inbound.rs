//! Answers a charge point's calls.

use equipoise_tables::wording::quoted;
use serde_json::{Value, json};

use super::clock::FRESH;
use super::fleet::{FOLLOWING, Fleet, Point};
use super::link::{Link, Request, Watch};
use super::outbound::whole_seconds;
use super::readings::{Reading, integer, is, number, time};
use super::records::Transaction;
use crate::control::Controller;
use crate::units::{Millis, Tenths};

const HEARTBEAT_SECONDS: u32 = 60;
/// A charger must have read the number of its transaction before a profile names it.
const SETTLING: Millis = 200;
const LONGEST_STATUS: usize = 60;
/// A car that is this near below its limit is held there by it.
const HELD: Tenths = 15;

/// An error's code and its text.
pub(super) type Flaw = (&'static str, &'static str);

impl Fleet {
    pub(super) fn answer(
        &mut self,
        controller: &mut Controller,
        point: usize,
        action: &str,
        payload: &Value,
    ) -> Result<Value, Flaw> {
        if !payload.is_object() && !payload.is_null() {
            return Err(("FormationViolation", "the payload must be an object"));
        }
        let number =
            integer(&payload["connectorId"]).and_then(|number| usize::try_from(number).ok());
        let place = number.and_then(|number| self.points[point].places.get(&number).copied());
        number.into_iter().for_each(|number| self.notice(point, number));
        match action {
            "BootNotification" => {
                self.booted(point);
                return Ok(
                    json!({"status": "Accepted", "currentTime": whole_seconds(self.now), "interval": HEARTBEAT_SECONDS}),
                );
            }
            "Heartbeat" => return Ok(json!({"currentTime": whole_seconds(self.now)})),
            "Authorize" => {
                return Ok(json!({"idTagInfo": verdict(self.admits(point, &payload["idTag"]))}));
            }
            "DataTransfer" => return Ok(json!({"status": "UnknownVendorId"})),
            "StartTransaction" if number.is_none() => {
                return Err(("ProtocolError", "it has no connectorId"));
            }
            "StartTransaction" => return Ok(self.start(controller, point, place, payload)),
            "StopTransaction" => self.stop(controller, point, payload),
            "StatusNotification" => self.status(controller, point, place, payload),
            "MeterValues" => self.meter(point, place, payload),
            "DiagnosticsStatusNotification"
            | "FirmwareStatusNotification"
            | "SignedFirmwareStatusNotification"
            | "LogStatusNotification"
            | "SecurityEventNotification" => {}
            _ => return Err(("NotImplemented", "this central system does not know that action")),
        }
        Ok(json!({}))
    }

    fn admits(&mut self, point: usize, tag: &Value) -> bool {
        let tag = tag.as_str().unwrap_or_default();
        let is_listed =
            self.layout.tags.as_ref().is_none_or(|tags| tags.contains(&tag.to_uppercase()));
        if !is_listed {
            self.notes
                .push((point, format!("the tag {} is not among the site's tags", quoted(tag))));
        }
        is_listed
    }

    fn read_the_clock(&mut self, point: usize, stamp: Option<Millis>) {
        let Some(stamp) = stamp else { return };
        let clock = &mut self.points[point].record.clock;
        let before = clock.slack();
        clock.read(stamp, self.now);
        self.must_store |= clock.slack() != before;
    }

    fn booted(&mut self, point: usize) {
        let Point { link, record, .. } = &mut self.points[point];
        record.is_cleared &= !std::mem::take(&mut record.cannot_clear);
        record.unlisted.values_mut().for_each(|is_shut| *is_shut = false);
        if let Some(link) = link {
            // Some hear nothing before their boot.
            let pending = link.pending.take().filter(|pending| pending.1 != Request::Configuration);
            *link = Link { opened: link.opened, has_booted: true, pending, ..Link::default() };
        }
        for place in self.places(point) {
            self.watches[place] = Watch { accepted: self.tick, ..Watch::default() };
            self.doubt_the_profiles(place);
        }
    }

    fn start(
        &mut self,
        controller: &mut Controller,
        point: usize,
        place: Option<usize>,
        payload: &Value,
    ) -> Value {
        let (stamp, first_wh) = (time(&payload["timestamp"]), number(&payload["meterStart"]));
        let open = place.and_then(|place| self.connector(place).record.transaction.as_ref());
        if let Some(open) =
            open.filter(|open| stamp.is_some() && (open.stamp, open.first_wh) == (stamp, first_wh))
        {
            return json!({"transactionId": open.id, "idTagInfo": verdict(true)});
        }
        // With no stored state, the ids still differ from those of an earlier start.
        let id =
            (self.last_transaction + 1).max(self.now / 1000 - 1_700_000_000) % i64::from(i32::MAX);
        self.last_transaction = id;
        self.must_store = true;
        let is_admitted = place.is_some() && self.admits(point, &payload["idTag"]);
        if let Some(place) = place {
            let clock = self.points[point].record.clock;
            let started =
                stamp.filter(|&stamp| clock.age(stamp, self.now).abs() <= FRESH).map(|_| self.now);
            self.end(controller, place);
            self.watches[place].ready = self.tick + SETTLING;
            let record = self.record(place);
            (record.orphan, record.may_go_on) = (None, false);
            record.ended = if is_admitted { record.ended } else { Some(id) };
            record.transaction = is_admitted.then(|| Transaction {
                id,
                stamp,
                started,
                first_wh,
                ..Transaction::default()
            });
        }
        self.read_the_clock(point, stamp);
        json!({"transactionId": id, "idTagInfo": verdict(is_admitted)})
    }

    /// One with an unknown id is closed when its connector is free.
    fn stop(&mut self, controller: &mut Controller, point: usize, payload: &Value) {
        let Some(id) = integer(&payload["transactionId"]) else { return };
        for place in self.places(point) {
            if self.connector(place).record.transaction.as_ref().is_some_and(|open| open.id == id) {
                self.end(controller, place);
            } else if self.connector(place).record.ended == Some(id) {
                let record = self.record(place);
                (record.orphan, record.may_go_on) = (None, false);
            }
        }
    }

    /// Its grant ends with it.
    fn end(&mut self, controller: &mut Controller, place: usize) -> Option<Transaction> {
        let id = self.connector(place).record.transaction.as_ref()?.id;
        let record = self.record(place);
        (record.ended, record.may_go_on) = (Some(id), false);
        let watch = &mut self.watches[place];
        *watch = Watch { status: watch.status.take(), ..Watch::default() };
        let _ = controller.end_session(&self.layout.chargers[place].id);
        self.record(place).transaction.take()
    }

    fn status(
        &mut self,
        controller: &mut Controller,
        point: usize,
        place: Option<usize>,
        payload: &Value,
    ) {
        let stamp = time(&payload["timestamp"]);
        // The stamp of a status that is repeated is of when it began, so an old one says nothing.
        self.read_the_clock(point, stamp.filter(|&stamp| stamp >= self.now - FRESH));
        let Some(place) = place else { return };
        let words = [&payload["status"], &payload["errorCode"]]
            .into_iter()
            .filter(|word| !is(word, "NoError"))
            .filter_map(Value::as_str);
        let text = words.collect::<Vec<_>>().join(", ");
        self.watches[place].status =
            Some(text.chars().filter(|letter| !letter.is_control()).take(LONGEST_STATUS).collect());
        if is(&payload["status"], "Charging") {
            controller.set_drawing(place, true);
        }
        let began = self.connector(place).record.transaction.as_ref().and_then(|open| open.stamp);
        if is(&payload["status"], "Available")
            && stamp.zip(began).is_none_or(|(stamp, began)| stamp >= began)
            && let Some(Transaction { grant, .. }) = self.end(controller, place)
        {
            // A status may be a stray one, so the grant counts until it is revoked.
            let record = self.record(place);
            record.may_go_on = true;
            if grant.all().next().is_some() {
                record.orphan = Some(grant);
                let revoke = Request::Revoke(self.layout.chargers[place].ocpp.connector);
                self.points[point]
                    .link
                    .iter_mut()
                    .for_each(|link| link.duties.push_back(revoke.clone()));
            }
        }
    }

    fn meter(&mut self, point: usize, place: Option<usize>, payload: &Value) {
        let phases = place.map_or(3, |place| self.layout.chargers[place].phases.len());
        let reading = Reading::latest(&payload["meterValue"], 1e3 * self.layout.kw_per_amp(phases));
        self.read_the_clock(point, reading.time);
        let Some(place) = place else { return };
        let record = self.connector(place).record;
        let id = integer(&payload["transactionId"])
            .filter(|&id| i32::try_from(id).is_ok_and(|id| id > 0));
        let status = self.watches[place].status.as_deref().unwrap_or_default();
        let goes_on = record.may_go_on
            && ["Charging", "Suspended"].iter().any(|word| status.starts_with(word));
        match (&record.transaction, id) {
            (_, Some(_)) if id == record.ended && !goes_on => return,
            // It began before we knew the charger, our state was lost, or a status misled us.
            (None, Some(id)) => {
                let record = self.record(place);
                let mut grant = record.orphan.take().unwrap_or_default();
                grant.is_stale = true;
                record.transaction = Some(Transaction { id, grant, ..Transaction::default() });
            }
            _ => {}
        }
        if let Some((open, wh)) =
            self.connector(place).record.transaction.as_ref().zip(reading.register_wh)
        {
            match open.first_wh {
                Some(first) => self.watches[place].untold_kwh = Some((wh - first) / 1e3),
                None => self
                    .record(place)
                    .transaction
                    .iter_mut()
                    .for_each(|open| open.first_wh = Some(wh)),
            }
        }
        // A current from a queue says nothing of a profile that came later.
        let age =
            reading.time.map_or(0, |stamp| self.points[point].record.clock.age(stamp, self.now));
        let is_outdated = age > FRESH && self.tick - age < self.connector(place).told();
        if let Some(amps) = reading.amps.filter(|_| !is_outdated) {
            self.watches[place].reading = Some((amps, self.tick));
            self.judge(place, amps);
        }
    }

    /// By a reading: whether the charger obeys its profile.
    fn judge(&mut self, place: usize, amps: Tenths) {
        let connector = self.connector(place);
        if self.tick < connector.told() + FOLLOWING {
            return;
        }
        let allowed = connector.allowed(self.now);
        let is_held =
            allowed > 0 && allowed + HELD < connector.charger.most && amps + HELD >= allowed;
        let ignores = connector.overdrawn().is_some() || (connector.record.ignores && !is_held);
        if ignores != connector.record.ignores {
            self.record(place).ignores = ignores;
            if ignores {
                // It may only have lost them.
                self.doubt_the_profiles(place);
            }
        }
    }
}

fn verdict(is_accepted: bool) -> Value {
    json!({"status": if is_accepted { "Accepted" } else { "Invalid" }})
}

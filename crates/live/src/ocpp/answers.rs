//! Takes a charge point's answers to our calls.

use std::mem::discriminant;

use equipoise_tables::time::MINUTE;
use serde_json::Value;

use super::fleet::Fleet;
use super::link::Request;
use super::readings::is;
use crate::units::Millis;

/// After a failure, and twice as long after each further one.
const FIRST_PAUSE: Millis = 500;
const LONGEST_PAUSE: Millis = 10 * MINUTE;
/// The errors that say nothing of whether the call could succeed.
const PASSING: [&str; 3] = ["InternalError", "GenericError", "SecurityError"];

pub(super) enum Answer<'a> {
    Result(&'a Value),
    /// With its code.
    Error(&'a Value),
    /// The call may or may not have been carried out.
    None,
}

impl Fleet {
    pub(super) fn answered(&mut self, point: usize, request: Request, answer: Answer) {
        let payload = if let Answer::Result(payload) = answer { payload } else { &Value::Null };
        let is_accepted = is(&payload["status"], "Accepted");
        // An answer that makes no sense is none.
        let is_refused = matches!(answer, Answer::Error(_))
            || ["Rejected", "NotSupported"].iter().any(|word| is(&payload["status"], word));
        let verdict = (is_accepted || is_refused).then_some(is_accepted);
        match request {
            Request::Configuration => self.learn(point, payload),
            Request::Default(place) => {
                let slot = &mut self.record(place).default;
                slot.sure.take_if(|_| slot.is_stale && is_refused);
                verdict.into_iter().for_each(|is_accepted| slot.answered(is_accepted));
                self.count(place, is_accepted);
            }
            Request::Grant { place, transaction } => {
                let Some(open) =
                    self.record(place).transaction.as_mut().filter(|open| open.id == transaction)
                else {
                    return;
                };
                verdict.into_iter().for_each(|is_accepted| open.grant.answered(is_accepted));
                self.count(place, is_accepted);
            }
            Request::ClearLevel(_) | Request::ClearGrants | Request::Revoke(_) => {
                self.cleared(point, request, answer)
            }
            Request::Shut(number) => self.shut(point, number, verdict),
            // Each would hold up its profiles for as long again.
            Request::Trigger(..) | Request::Configure(..) if matches!(answer, Answer::None) => self
                .points[point]
                .link
                .iter_mut()
                .for_each(|link| link.unanswered.push(discriminant(&request))),
            _ => {}
        }
    }

    fn cleared(&mut self, at: usize, request: Request, answer: Answer) {
        let (is_done, is_impossible) = match answer {
            Answer::Result(payload) => {
                let is_done =
                    ["Accepted", "Unknown"].iter().any(|word| is(&payload["status"], word));
                (is_done, !is_done)
            }
            Answer::Error(code) => (false, !PASSING.iter().any(|word| is(code, word))),
            Answer::None => (false, false),
        };
        let point = &mut self.points[at];
        let Some(link) = &mut point.link else { return };
        if !is_done && !is_impossible {
            link.duties.push_front(request);
            link.duties_ready = self.tick + pause(link.failed_duties);
            link.failed_duties = link.failed_duties.saturating_add(1);
            return;
        }
        point.record.cannot_clear |= is_impossible;
        match request {
            Request::ClearGrants => point.record.is_cleared = true,
            Request::Revoke(number) if is_done => {
                point.record.connectors.entry(number).and_modify(|record| record.orphan = None);
            }
            _ => return,
        }
        self.must_store = true;
    }

    fn shut(&mut self, at: usize, number: usize, verdict: Option<bool>) {
        let (point, is_accepted) = (&mut self.points[at], verdict == Some(true));
        point.record.unlisted.insert(number, is_accepted);
        let Some(link) = &mut point.link else { return };
        let failures = link.unshut.remove(&number).map_or(0, |(failures, _)| failures);
        // One that goes unanswered would hold up a cut each time.
        if verdict == Some(false) {
            link.unshut.insert(number, (failures.saturating_add(1), self.tick + pause(failures)));
        }
        let news = match (is_accepted, failures) {
            (false, 0) => "could not be set to 0 A, and counts on no circuit",
            (true, 1..) => "is now set to 0 A",
            _ => return,
        };
        self.notes.push((at, format!("its connector {number} {news}")));
    }

    fn count(&mut self, place: usize, is_accepted: bool) {
        let was_probed = self.connector(place).refuses();
        let watch = &mut self.watches[place];
        if is_accepted {
            // What it takes after refusals may be only what it held, so its pauses go on growing.
            watch.pauses = if was_probed { watch.pauses } else { 0 };
            watch.failures = 0;
            watch.accepted = self.tick;
        } else {
            watch.ready = self.tick + pause(watch.pauses);
            watch.pauses = watch.pauses.saturating_add(1);
            watch.failures = watch.failures.saturating_add(1);
        }
    }
}

fn pause(earlier: u32) -> Millis {
    (FIRST_PAUSE << earlier.min(16)).min(LONGEST_PAUSE)
}

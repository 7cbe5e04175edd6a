//! What is known only while a charge point is connected. Its times are *ticks*: those of a clock that is
//! never set.

use std::collections::{BTreeMap, VecDeque};
use std::mem::{Discriminant, discriminant};

use crate::units::{Millis, Tenths};

/// One of our calls.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Request {
    Configuration,
    /// A profile for a charger, by its place.
    Default(usize),
    Grant {
        place: usize,
        transaction: i64,
    },
    /// No current on a connector that the site file lacks.
    Shut(usize),
    /// The defaults of a stack level above ours.
    ClearLevel(u32),
    /// The last step of making it ours.
    ClearGrants,
    /// Any grant on the connector of this number.
    Revoke(usize),
    Configure(&'static str, &'static str),
    Trigger(&'static str, Option<usize>),
    Stop(i64),
}

#[derive(Default)]
pub(super) struct Link {
    pub(super) opened: Millis,
    pub(super) has_booted: bool,
    /// Whether it has been asked what it can do.
    pub(super) is_known: bool,
    /// Our call that has no answer yet, with its id and when it left.
    pub(super) pending: Option<(String, Request, Millis)>,
    /// What must be done before it is ours, and what can wait.
    pub(super) duties: VecDeque<Request>,
    pub(super) chores: VecDeque<Request>,
    /// No duty is done before.
    pub(super) duties_ready: Millis,
    pub(super) failed_duties: u32,
    /// By number, each connector that refused to be shut: how often, and when to try again. It is no duty,
    /// since its pauses would hold up the others.
    pub(super) unshut: BTreeMap<usize, (u32, Millis)>,
    /// The kinds of chores that it leaves unanswered.
    pub(super) unanswered: Vec<Discriminant<Request>>,
}

impl Link {
    pub(super) fn answers(&self, request: &Request) -> bool {
        !self.unanswered.contains(&discriminant(request))
    }

    /// With `only_cuts`, one that takes current away.
    pub(super) fn next_duty(&mut self, tick: Millis, only_cuts: bool) -> Option<Request> {
        let is_wanted =
            |duty: &Request| !only_cuts || matches!(duty, Request::Revoke(_) | Request::Shut(_));
        let at = self.duties.iter().position(is_wanted).filter(|_| tick >= self.duties_ready)?;
        self.duties.remove(at)
    }

    pub(super) fn shut_again(&self, tick: Millis) -> Option<Request> {
        let (&number, _) = self.unshut.iter().find(|(_, (_, ready))| tick >= *ready)?;
        Some(Request::Shut(number))
    }

    pub(super) fn next_chore(&mut self) -> Option<Request> {
        std::iter::from_fn(|| self.chores.pop_front())
            .find(|chore| !self.unanswered.contains(&discriminant(chore)))
    }
}

/// Of one connector.
#[derive(Clone, Debug, Default)]
pub(super) struct Watch {
    pub(super) status: Option<String>,
    /// Its highest phase, and when that came.
    pub(super) reading: Option<(Tenths, Millis)>,
    /// The energy of its transaction, until the controller is told.
    pub(super) untold_kwh: Option<f64>,
    /// When it last accepted a profile.
    pub(super) accepted: Millis,
    /// When it was last asked for a reading.
    pub(super) asked: Option<Millis>,
    /// The profiles in a row that it has refused or left unanswered.
    pub(super) failures: u32,
    pub(super) pauses: u32,
    /// The current of its last grant, whatever came of it.
    pub(super) tried: Option<Tenths>,
    /// The most that it could keep for ever, if no grant of its own can lapse.
    pub(super) ceiling: Option<Tenths>,
    /// No profile goes to it before.
    pub(super) ready: Millis,
    /// Since when it has had less than it should.
    pub(super) short_since: Option<Millis>,
    /// Since when its car has declined an offer.
    pub(super) idle_since: Option<Millis>,
    pub(super) stopped: Option<Millis>,
}

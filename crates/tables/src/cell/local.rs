//! A date and time as a cell states them, before they are placed in a zone.

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::stamp::Tag;
use super::zone;
use crate::time::{Millis, Moment};
use crate::wording::quoted;

/// A reading of a clock.
#[derive(Clone, Copy, Debug)]
pub struct Local<'a> {
    /// What the clock shows.
    pub at: DateTime,
    pub(crate) tag: Option<Tag<'a>>,
}

impl<'a> Local<'a> {
    /// Gives a time that has no offset or zone the zone of its row.
    #[inline]
    pub fn or_in(self, zone: Option<&'a str>) -> Self {
        Self { tag: self.tag.or(zone.map(Tag::Zone)), ..self }
    }

    /// The same time of day, a day later.
    pub fn next_day(self) -> Self {
        Self { at: self.at.saturating_add(SignedDuration::from_hours(24)), ..self }
    }

    /// Whether it has an offset or names a zone.
    pub fn has_zone(&self) -> bool {
        self.tag.is_some()
    }

    /// The zone that it states itself.
    pub fn own_zone(&self) -> Option<TimeZone> {
        match self.tag? {
            Tag::Offset(0) => Some(TimeZone::UTC),
            Tag::Offset(seconds) => Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
            Tag::Zone(name) => zone::named(name),
        }
    }

    /// When it was. `zone` serves where it states none.
    pub fn moment(&self, zone: &TimeZone) -> Result<Moment, String> {
        let usual = Moment::of(self.at, zone);
        let Some(tag) = self.tag else { return Ok(usual) };
        let Tag::Zone(name) = tag else {
            return Ok(self.own_zone().map_or(usual, |own| Moment::of(self.at, &own)));
        };
        let is_called_so = |&millis: &Millis| {
            Timestamp::from_millisecond(millis)
                .is_ok_and(|at| zone.to_offset_info(at).abbreviation().eq_ignore_ascii_case(name))
        };
        match [usual.earlier, usual.later].into_iter().find(is_called_so) {
            Some(at) => Ok(Moment { earlier: at, later: at, skipped: false }),
            None => (self.own_zone().map(|own| Moment::of(self.at, &own)))
                .ok_or_else(|| format!("unknown time zone {}", quoted(name))),
        }
    }
}

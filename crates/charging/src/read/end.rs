//! Where a plan ends. Sessions arrive in a window, and their stays may outlast it.

use equipoise_core::MAX_DIMENSION;
use equipoise_tables::time::{HOUR, Millis};

use super::options::Options;
use super::series::Series;
use crate::plan::{Horizon, MOST_HOURS, MOST_VEHICLE_SLOTS, Session};
use crate::wording::count;

/// A long weekend. A vehicle that is left for weeks must not stretch everyone's plan.
const MOST_RUN_ON_HOURS: Millis = 72;

pub(super) struct EndChooser<'a> {
    /// The time in which the sessions arrive.
    pub(super) window: &'a Horizon,
    pub(super) sessions: &'a [Session],
    pub(super) series: Vec<&'a Series<'a>>,
    pub(super) options: &'a Options,
}

impl EndChooser<'_> {
    /// The window, with the end that its stays and the series call for.
    pub(super) fn choose(&self) -> Horizon {
        let window = self.window;
        if !self.options.whole_stays {
            return window.clone();
        }
        let needed = self.slots_needed(window.step);
        // Series that end after everyone has left lack nothing.
        let covered = self.slots_covered(window.step);
        if (needed..window.slots).contains(&covered) && !self.options.fill_gaps {
            return Horizon { slots: covered, ..window.clone() };
        }
        Horizon { slots: self.slots_with_run_on(), ..window.clone() }
    }

    /// What to do about the stays that `horizon` cuts, if it cuts any.
    pub(super) fn remedy(&self, horizon: &Horizon) -> Option<String> {
        let window = self.window;
        let needed = self.slots_needed(window.step);
        if needed <= horizon.slots {
            return None;
        }
        let reached = self.slots_with_run_on();
        if needed <= reached {
            return Some("To plan them whole, add --whole-stays.".to_owned());
        }
        let Some(longer) = self.window_for_whole_stays() else {
            return Some(format!(
                "No plan is longer than {MOST_HOURS} hours; check the departure in the file."
            ));
        };
        let obstacle = if reached < needed.min(self.most_slots()) {
            let end = window.label(window.slot_start(reached));
            format!(
                "The base load or the prices reach only to {end}, so give longer ones if you can"
            )
        } else if reached < self.slots_in_longest_run_on() {
            format!("The plan has room for no more than {}", count(reached, "slot"))
        } else {
            format!("A plan runs on for at most {MOST_RUN_ON_HOURS} hours")
        };
        Some(format!(
            "{obstacle}. To plan them whole, along with any later arrivals, use {}.",
            self.flags_for(&longer)
        ))
    }

    fn flags_for(&self, longer: &Horizon) -> String {
        let mut flags = Vec::new();
        if self.options.start.is_none() {
            // A longer window may have another busiest day.
            flags.push(format!("--start {}", longer.label(longer.start)));
        }
        let hours = (longer.span().end - longer.start) as f64 / HOUR as f64;
        flags.push(format!("--hours {hours} --whole-stays"));
        flags.extend((longer.step != self.window.step).then(|| "--step 1h".to_owned()));
        flags.extend((!self.is_reached(longer)).then(|| "--fill-gaps".to_owned()));
        flags.join(" ")
    }

    /// One that holds every stay, in steps of an hour if the user's are too many.
    fn window_for_whole_stays(&self) -> Option<Horizon> {
        [self.window.step, HOUR].into_iter().find_map(|step| {
            // Whole hours are easier to type.
            let unit = if HOUR % step == 0 { HOUR } else { step };
            let slots = self.slots_needed(unit).saturating_mul((unit / step) as usize);
            (slots <= self.room(step)).then(|| Horizon { step, slots, ..self.window.clone() })
        })
    }

    /// At least those of the window.
    fn slots_with_run_on(&self) -> usize {
        let window = self.window;
        let wanted = self.slots_needed(window.step).min(self.most_slots());
        let lengths: Vec<_> = (window.slots + 1..=wanted).collect();
        let is_reached = |&slots: &usize| self.is_reached(&Horizon { slots, ..window.clone() });
        window.slots + lengths.partition_point(is_reached)
    }

    /// A series reaches to its last value, or to its first gap unless gaps are filled.
    fn is_reached(&self, horizon: &Horizon) -> bool {
        let fills = |series: &&Series| {
            series.by_slot(horizon, self.sessions, self.options, &mut Vec::new()).is_ok()
        };
        horizon.slots <= self.slots_covered(horizon.step) && self.series.iter().all(fills)
    }

    /// Until the last vehicle has left.
    fn slots_needed(&self, step: Millis) -> usize {
        let departures = self.sessions.iter().map(|session| session.stay_in_millis().end);
        let last = departures.max().unwrap_or(self.window.start);
        ((last - self.window.start + step - 1) / step) as usize
    }

    /// Until the first of the series ends.
    fn slots_covered(&self, step: Millis) -> usize {
        let ends = self.series.iter().filter_map(|series| Some(series.coverage()?.end));
        ends.min().map_or(usize::MAX, |end| ((end - self.window.start).max(0) / step) as usize)
    }

    fn slots_in_longest_run_on(&self) -> usize {
        self.window.slots + (MOST_RUN_ON_HOURS * HOUR / self.window.step) as usize
    }

    fn most_slots(&self) -> usize {
        self.slots_in_longest_run_on().min(self.room(self.window.step))
    }

    /// The most slots that any plan of these sessions may have.
    fn room(&self, step: Millis) -> usize {
        let in_a_year = (MOST_HOURS as Millis * HOUR / step) as usize;
        MAX_DIMENSION.min(in_a_year).min(MOST_VEHICLE_SLOTS / self.sessions.len())
    }
}

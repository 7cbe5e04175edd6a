//! Where a plan ends. Sessions arrive in a window, and their stays may outlast it.

use equipoise_core::MAX_DIMENSION;
use equipoise_tables::time::{DAY, HOUR, Millis};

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
    /// The base load comes first.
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
        // A series that ends after everyone has left lacks nothing. The base load's peak counts
        // even then, so prices end the plan only where there is no base load.
        let covered = self.series.first().map_or(usize::MAX, |first| self.slots_covered(first));
        if (needed..window.slots).contains(&covered) && !self.options.fill_gaps {
            return Horizon { slots: covered, ..window.clone() };
        }
        Horizon { slots: self.slots_with_run_on(), ..window.clone() }
    }

    /// For a whole log: the window, and then until everyone has left or a series ends.
    pub(super) fn after_all(&self) -> Horizon {
        const LONGEST_STAY: Millis = 31 * DAY;
        let window = self.window;
        let covered = self.series.iter().map(|series| self.slots_covered(series)).min();
        let slots = (self.slots_needed(window.step))
            .min(window.slots + (LONGEST_STAY / window.step) as usize)
            .min(covered.filter(|_| !self.options.fill_gaps).unwrap_or(usize::MAX));
        Horizon { slots: slots.max(window.slots), ..window.clone() }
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
        if let Some(conflict) = self.series.iter().find_map(|series| series.conflict(&longer)) {
            return Some(format!("To plan them whole, mend {conflict}."));
        }
        let one_more = Horizon { slots: reached + 1, ..window.clone() };
        let lack = self.series.iter().find_map(|series| series.lack_at_end(&one_more));
        let obstacle = if let Some(lack) = lack.filter(|_| reached < self.most_slots()) {
            format!("{lack}, so add values if you can")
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

    /// Folded arrivals are all in the first day, so a stay that runs on has the second to itself.
    pub(super) fn folding_warning(&self, horizon: &Horizon) -> Option<String> {
        if horizon.slots <= self.window.slots {
            return None;
        }
        let active = self.sessions.iter().filter(|session| !is_idle(session));
        let mut stays: Vec<_> = active.map(Session::stay_in_millis).collect();
        stays.sort_by_key(|stay| stay.start);
        let passes_another = |&at: &usize| {
            let first_other = stays.get(usize::from(at == 0));
            first_other
                .is_some_and(|other| other.start + DAY < stays[at].end.min(horizon.span().end))
        };
        let passing = (0..stays.len()).filter(passes_another).count();
        (passing > 0).then(|| {
            format!(
                "The plan carries {} into a second day, past the time of day at which others arrive \
                 in the first. They never meet, so the peak may be too low. It depends on --start, \
                 which is best at an hour when few are plugged in.",
                count(passing, "folded stay")
            )
        })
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
        let has_gap = self.series.iter().any(|series| series.has_gap(longer));
        flags.extend(has_gap.then(|| "--fill-gaps".to_owned()));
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
        let fills = |series: &Series| {
            series.by_slot(horizon, self.sessions, self.options, &mut Vec::new()).is_ok()
        };
        self.series
            .iter()
            .all(|series| horizon.slots <= self.slots_covered(series) && fills(series))
    }

    /// Until the last vehicle has left, or has arrived if it is idle.
    fn slots_needed(&self, step: Millis) -> usize {
        let departures = self.sessions.iter().map(|session| {
            let stay = session.stay_in_millis();
            if is_idle(session) { stay.start + 1 } else { stay.end }
        });
        let last = departures.max().unwrap_or(self.window.start);
        ((last - self.window.start + step - 1) / step) as usize
    }

    /// Until a series ends.
    fn slots_covered(&self, series: &Series) -> usize {
        let Horizon { start, step, .. } = *self.window;
        series.coverage().map_or(usize::MAX, |span| ((span.end - start).max(0) / step) as usize)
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

/// Whether it neither takes nor gives energy.
fn is_idle(session: &Session) -> bool {
    session.energy_kwh == 0.0
        && session.battery.is_none_or(|battery| battery.max_discharge_kw == 0.0)
}

//! A whole replay.

use std::sync::atomic::Ordering;

use equipoise_charging::wording::count;
use equipoise_charging::{History, Options, Source};
use equipoise_tables::time::zone_label;
use jiff::tz::TimeZone;
use rayon::prelude::*;

use super::score::Score;
use super::simulation::Policy;
use super::world::{Choices, World};
use crate::layout::Layout;

/// The connections that are tried, as shares of what uncontrolled charging adds to the base load's peak.
const LADDER: [f64; 5] = [0.1, 0.2, 0.3, 0.45, 0.65];
/// How often the gap below the first connection that will do is then halved.
const HALVINGS: usize = 3;
/// A connection will do if it delivers this share of what no limit would.
const ENOUGH: f64 = 0.99;

/// Every policy on one log. It prints as the command's summary.
pub struct Replay {
    pub(super) history: History,
    pub(super) world: World,
    pub(super) bound_kwh: f64,
    /// In the order of [`Policy::ALL`].
    pub(super) scores: Vec<Score>,
}

/// The same log behind another connection.
pub(super) struct Rung {
    pub(super) limit_kw: f64,
    pub(super) bound_kwh: f64,
    pub(super) ours: Score,
    pub(super) equal_share: Score,
}

impl Replay {
    /// With `whole_log`, the options' hours do not count. The error names the file, place and cause.
    pub fn run(
        sessions: &Source,
        options: &Options,
        whole_log: bool,
        choices: &Choices,
    ) -> Result<Self, String> {
        let mut options = options.clone();
        if let (Some(path), None) = (&choices.site, &options.timezone) {
            let zone = Layout::read(path).map_err(|error| error.to_string())?.zone;
            options.timezone = (zone != TimeZone::UTC).then(|| zone_label(&zone));
        }
        let mut history =
            History::read(sessions, &options, whole_log).map_err(|error| error.to_string())?;
        let world = World::new(&mut history, choices)?;
        let (scores, bound_kwh) = rayon::join(
            || Policy::ALL.par_iter().map(|&policy| Score::of(&world, policy)).collect::<Vec<_>>(),
            || world.bound_kwh(),
        );
        let failures = scores[0].solves().1;
        history.warnings.extend((failures > 0).then(|| {
            format!(
                "The solver failed in {}, where equal shares served.",
                count(failures, "re-plan")
            )
        }));
        let skipped = history.skipped.len();
        history.understood.extend(
            (skipped > 0).then(|| format!("Skipped as unusable: {}", count(skipped, "row"))),
        );
        let replay = Self { history, world, bound_kwh: bound_kwh?, scores };
        replay.check_not_stopped().map(|()| replay)
    }

    fn check_not_stopped(&self) -> Result<(), String> {
        if self.world.choices.stop.load(Ordering::Relaxed) {
            Err("the replay was stopped".into())
        } else {
            Ok(())
        }
    }

    pub(super) fn score(&self, policy: Policy) -> &Score {
        &self.scores[Policy::ALL.iter().position(|&other| other == policy).unwrap_or_default()]
    }

    pub(super) fn need_kwh(&self) -> f64 {
        self.world.stays.iter().map(|stay| stay.need_kwh).sum()
    }

    /// By rising limit, with the user's own among them.
    pub(super) fn ladder(&self) -> Result<Vec<Rung>, String> {
        let base = (0..self.world.slots).map(|slot| self.world.base_kw(slot)).fold(0.0, f64::max);
        let added = (self.score(Policy::Uncontrolled).peak_kw - base).max(0.0);
        // Two digits of what the cars get, so that the limits are round and still differ.
        let unit = 10f64.powf((added / 4.0).log10().floor() - 1.0).max(0.1);
        let own = self.world.limit_kw();
        let mut limits: Vec<_> =
            LADDER.iter().map(|share| ((base + share * added) / unit).round() * unit).collect();
        limits.push(((base + added) / unit).ceil() * unit);
        limits.retain(|limit| (limit - own).abs() > unit / 2.0);
        limits.dedup();
        let rung = |&limit_kw: &f64| {
            let world = self.world.with_limit(limit_kw);
            let [ours, equal_share] =
                [Policy::Equipoise, Policy::EqualShare].map(|policy| Score::of(&world, policy));
            Ok(Rung { limit_kw, bound_kwh: world.bound_kwh()?, ours, equal_share })
        };
        let mut rungs = limits.par_iter().map(rung).collect::<Result<Vec<_>, String>>()?;
        let [ours, equal_share] =
            [Policy::Equipoise, Policy::EqualShare].map(|policy| self.score(policy).clone());
        rungs.push(Rung { limit_kw: own, bound_kwh: self.bound_kwh, ours, equal_share });
        rungs.sort_by(|first, second| first.limit_kw.total_cmp(&second.limit_kw));
        for _ in 0..HALVINGS {
            let Some(above) = self.first_enough(&rungs) else { break };
            let gap = above.checked_sub(1).map_or(base, |below| rungs[below].limit_kw)
                ..rungs[above].limit_kw;
            if gap.end - gap.start > 1.5 * unit {
                rungs.insert(above, rung(&((gap.start.midpoint(gap.end) / unit).round() * unit))?);
            }
        }
        self.check_not_stopped().map(|()| rungs)
    }

    pub(super) fn first_enough(&self, ladder: &[Rung]) -> Option<usize> {
        ladder.iter().position(|rung| {
            rung.ours.energy_kwh >= ENOUGH * self.score(Policy::Uncontrolled).energy_kwh
        })
    }
}

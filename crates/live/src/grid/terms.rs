//! The grid file, which is public.

use std::collections::HashSet;
use std::path::Path;

use equipoise_core::{Equilibrium, Market, Price};
use equipoise_files::{Error, Result, read_settings};
use equipoise_tables::time::{HOUR, MINUTE};
use equipoise_tables::wording::{quoted, some_of};

use super::timetable::Timetable;
use crate::layout::values::{length, new_id, within};
use crate::units::{Millis, hours};

const MOST_SITES: usize = 10_000;
const MOST_KW: f64 = 1e7;
/// Of the limit: the game clears below it by this, which is far more than the solver's tolerance.
const MARGIN: f64 = 1e-6;
/// Of a site's share. The market must be able to clear with that margin.
const MOST_FLOOR: f64 = 0.99;

/// One limit, and the sites that share it.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    /// For the chargers of all sites together.
    pub limit_kw: f64,
    /// When markets are cleared.
    pub timetable: Timetable,
    /// Each with its fallback share, by id.
    sites: Vec<(String, f64)>,
}

/// One site's place in a grid.
#[derive(Clone, Debug)]
pub struct Membership {
    /// Its id in the grid file.
    pub name: String,
    /// What it may use alone.
    pub fallback_kw: f64,
    pub(crate) stake_kw: f64,
    /// The terms of the market.
    pub grid: Grid,
}

impl Grid {
    /// A site with no stated share gets an equal part of what the others leave.
    pub fn new(limit_kw: f64, period: Millis, sites: Vec<(String, Option<f64>)>) -> Result<Self> {
        let stated: f64 = sites.iter().filter_map(|site| site.1).sum();
        if sites.is_empty() {
            return Err(Error::new("a grid needs at least one site"));
        } else if stated > limit_kw * (1.0 + f64::EPSILON * sites.len() as f64) {
            return Err(Error::new(format!(
                "the fallback shares add up to {stated} kW, above the limit of {limit_kw}"
            )));
        }
        let part = (limit_kw - stated).max(0.0)
            / sites.iter().filter(|site| site.1.is_none()).count() as f64;
        let mut sites: Vec<_> =
            sites.into_iter().map(|(id, share)| (id, share.unwrap_or(part))).collect();
        sites.sort_by(|first, second| first.0.cmp(&second.0));
        Ok(Self { limit_kw, timetable: Timetable { period }, sites })
    }

    /// Reads TOML or JSON.
    pub fn read(path: &Path) -> Result<Self> {
        read_settings(path, &["version", "limit_kw", "period", "sites"], |grid| {
            let limit_kw = grid.required("limit_kw", within(0.1..=MOST_KW))?;
            let period = grid.optional("period", length(3000..=HOUR))?.unwrap_or(15 * MINUTE);
            let mut taken = HashSet::new();
            grid.required("sites", |list| {
                let sites = list.tables(&["id", "fallback_kw"], |site| {
                    let id = site.required("id", |id| new_id(id, &mut taken, MOST_SITES))?;
                    Ok((id, site.optional("fallback_kw", within(0.0..=MOST_KW))?))
                })?;
                Self::new(limit_kw, period, sites)
            })
        })
    }

    /// Of the sites.
    pub fn ids(&self) -> Vec<String> {
        self.sites.iter().map(|site| site.0.clone()).collect()
    }

    /// The error says that the grid has no such site.
    pub fn membership(&self, name: &str) -> Result<Membership, String> {
        let Some(&(_, fallback_kw)) = self.sites.iter().find(|site| site.0 == name) else {
            let all = some_of(self.sites.iter().map(|site| quoted(&site.0)), 10);
            return Err(format!("the grid has no site {}; there are {all}", quoted(name)));
        };
        let unshared = self.limit_kw - self.sites.iter().map(|site| site.1).sum::<f64>();
        let stake_kw = fallback_kw + unshared.max(0.0) / self.sites.len() as f64;
        Ok(Membership { name: name.to_owned(), fallback_kw, stake_kw, grid: self.clone() })
    }

    /// Of a site that has been taken out of the grid, and so has nothing.
    pub fn outsider(&self, name: &str) -> Membership {
        Membership { name: name.to_owned(), fallback_kw: 0.0, stake_kw: 0.0, grid: self.clone() }
    }

    /// The hours of the game's slots, from the period on. A short period is bid as a quarter of an hour.
    pub(super) fn slot_hours(&self) -> Vec<f64> {
        let first = hours(self.timetable.period.max(15 * MINUTE));
        [first, 0.25, 0.5].into_iter().chain([1.0; 11]).chain([2.0; 6]).collect()
    }

    /// The public side of each period's game. A strategy is a site's kWh above its stake, in each slot
    /// from the last to the first, so a site that is absent counts at its stake with no change here.
    pub fn market(&self) -> Market {
        let slots = self.slot_hours();
        let mut market =
            Market::new(slots.len(), Price::Affine { slope: 0.0.into(), offset: 0.0.into() });
        market.equilibrium = Equilibrium::Wardrop;
        market.shared.at_most =
            slots.iter().rev().map(|hours| -MARGIN * self.limit_kw * hours).collect();
        market
    }

    /// The slot of the market that is the period itself.
    pub fn traded_slot(&self) -> usize {
        self.slot_hours().len() - 1
    }

    /// What the coordinator and every site must agree on for one period, as docs/protocol.md defines it.
    pub fn terms(&self, start: Millis) -> Vec<u8> {
        let mut terms =
            [start.to_le_bytes(), self.timetable.period.to_le_bytes(), self.limit_kw.to_le_bytes()]
                .concat();
        for (id, share) in &self.sites {
            terms.extend(
                [&(id.len() as u64).to_le_bytes(), id.as_bytes(), &share.to_le_bytes()].concat(),
            );
        }
        terms
    }
}

impl Membership {
    pub(crate) fn most_floor_kw(&self) -> f64 {
        MOST_FLOOR * self.fallback_kw
    }

    /// `floor_kw` is what the site's chargers take when the site itself is dead.
    pub(crate) fn check_floor(&self, floor_kw: f64) -> Result<(), String> {
        if floor_kw <= self.most_floor_kw() {
            return Ok(());
        }
        Err(format!(
            "the chargers' fallback_amps add up to {floor_kw:.2} kW, and may be at most 99% of the fallback share of site {}, {} kW",
            quoted(&self.name),
            self.fallback_kw
        ))
    }
}

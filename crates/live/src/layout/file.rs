//! Reads a site file.

use std::collections::HashSet;
use std::path::Path;

use equipoise_files::{Error, Result, Table, Value, read_settings};
use equipoise_tables::time::{DAY, HOUR, MINUTE};
use equipoise_tables::wording::quoted;
use equipoise_tables::zone;

use super::ocpp::Ocpp;
use super::site::{Charger, Circuit, Layout, PHASES};
use super::values::{length, new_id, within};
use crate::units::{amps, tenths_below};

const MOST_CIRCUITS: usize = 1000;
const MOST_CHARGERS: usize = 10_000;
const MOST_LEVELS: usize = 16;
const MOST_AMPS: f64 = 1e6;
const LEAST_AMPS: f64 = 6.0;

#[rustfmt::skip]
const SITE: [&str; 10] = [
    "version", "timezone", "step", "volts", "default_stay", "default_energy_kwh", "meter_timeout",
    "tags", "circuits", "chargers",
];
const CIRCUIT: [&str; 4] = ["id", "parent", "amps", "worst_load_amps"];
const CHARGER: [&str; 7] =
    ["id", "circuit", "phases", "min_amps", "max_amps", "fallback_amps", "ocpp"];

impl Layout {
    /// Reads TOML or JSON.
    pub fn read(path: &Path) -> Result<Self> {
        read_settings(path, &SITE, |site| {
            let circuits = site.required("circuits", circuits)?;
            let chargers = site.required("chargers", |list| chargers(list, &circuits))?;
            let mut layout = Self::new(circuits, chargers);
            set(&mut layout.zone, site.optional("timezone", zone)?);
            set(&mut layout.step, site.optional("step", length(1000..=HOUR))?);
            set(&mut layout.volts, site.optional("volts", within(50.0..=1000.0))?);
            set(
                &mut layout.default_stay,
                site.optional("default_stay", length(MINUTE..=31 * DAY))?,
            );
            set(&mut layout.meter_timeout, site.optional("meter_timeout", length(1000..=DAY))?);
            let energy = site.optional("default_energy_kwh", within(0.1..=10_000.0))?;
            set(&mut layout.default_energy_kwh, energy);
            let tag = |tag: Value| Ok(tag.text()?.to_uppercase());
            layout.tags =
                site.optional("tags", |list| list.items()?.into_iter().map(tag).collect())?;
            layout.fallbacks(true).map_err(|(charger, fuse)| {
                Error::new(format!(
                    "charger {}: with its fallback_amps, the fallback currents and the worst load pass \
                     the limit of circuit {} on {}; lower some fallback_amps, or set them to 0",
                    quoted(&layout.chargers[charger].id),
                    quoted(&layout.circuits[fuse / 3].id),
                    PHASES[fuse % 3]
                ))
            })?;
            Ok(layout)
        })
    }
}

fn set<T>(field: &mut T, stated: Option<T>) {
    stated.into_iter().for_each(|value| *field = value);
}

fn zone(value: Value) -> Result<jiff::tz::TimeZone> {
    zone::of_flag("", &value.text()?)
        .map_err(|cause| Error::new(cause.trim_start_matches(['-', ':', ' '])))
}

/// Parents come first, whatever the file's order.
fn circuits(list: Value) -> Result<Vec<Circuit>> {
    let mut taken = HashSet::new();
    let ids = list.clone().tables(&CIRCUIT, |circuit| {
        circuit.required("id", |id| new_id(id, &mut taken, MOST_CIRCUITS))
    })?;
    let ids: Vec<_> = ids.iter().map(String::as_str).collect();
    let circuits = list.tables(&CIRCUIT, |circuit| {
        Ok(Circuit {
            id: circuit.required("id", Value::text)?,
            parent: circuit.optional("parent", |name| place(name, &ids))?,
            amps: circuit.required("amps", within(0.0..=MOST_AMPS))?,
            worst_load_amps: circuit.optional("worst_load_amps", within(0.0..=MOST_AMPS))?,
        })
    })?;
    let levels = |start: usize| {
        std::iter::successors(Some(start), |&at| circuits[at].parent).take(MOST_LEVELS + 1).count()
    };
    let mut order: Vec<_> = (0..circuits.len()).collect();
    order.sort_by_key(|&at| levels(at));
    match order.last() {
        None => Err(Error::new("a site needs at least one circuit")),
        Some(&deepest) if levels(deepest) > MOST_LEVELS => Err(Error::new(format!(
            "the parents of {} form a circle, or more than {MOST_LEVELS} levels",
            quoted(ids[deepest])
        ))),
        Some(_) => {
            let moved = |old: usize| order.iter().position(|&at| at == old);
            let sorted = order.iter().map(|&at| circuits[at].clone());
            Ok(sorted
                .map(|circuit| Circuit { parent: circuit.parent.and_then(moved), ..circuit })
                .collect())
        }
    }
}

fn place(name: Value, names: &[&str]) -> Result<usize> {
    let name = name.one_of(names)?;
    Ok(names.iter().position(|&other| other == name).unwrap_or_default())
}

fn chargers(list: Value, circuits: &[Circuit]) -> Result<Vec<Charger>> {
    let names: Vec<_> = circuits.iter().map(|circuit| circuit.id.as_str()).collect();
    let mut taken = HashSet::new();
    let chargers = list.tables(&CHARGER, |table| {
        charger(table.required("id", |id| new_id(id, &mut taken, MOST_CHARGERS))?, table, &names)
    })?;
    if chargers.is_empty() {
        return Err(Error::new("a site needs at least one charger"));
    }
    Ok(chargers)
}

fn charger(id: String, table: &mut Table, circuits: &[&str]) -> Result<Charger> {
    let circuit = table.required("circuit", |name| place(name, circuits))?;
    let phases = table.optional("phases", phases)?.unwrap_or(vec![0, 1, 2]);
    let least = table.optional("min_amps", within(0.0..=MOST_AMPS))?.unwrap_or(LEAST_AMPS);
    let most = table.required("max_amps", within(0.1..=MOST_AMPS))?;
    let mut charger = Charger::new(id, circuit, phases, [least, most]);
    if charger.most < charger.least {
        return Err(Error::new(format!(
            "max_amps is {most}, below the min_amps of {}",
            amps(charger.least)
        )));
    }
    charger.fallback = table.optional("fallback_amps", |value| {
        let stated = within(0.0..=most)(value)?;
        if stated > 0.0 && tenths_below(stated) < charger.least {
            return Err(Error::new(format!(
                "must be 0 or at least min_amps, {least}, not {stated}"
            )));
        }
        Ok(tenths_below(stated))
    })?;
    set(&mut charger.ocpp, table.optional("ocpp", Ocpp::read)?);
    Ok(charger)
}

fn phases(list: Value) -> Result<Vec<usize>> {
    let phases =
        list.items()?.into_iter().map(|name| place(name, &PHASES)).collect::<Result<Vec<_>>>()?;
    if phases.is_empty() || HashSet::<_>::from_iter(&phases).len() < phases.len() {
        return Err(Error::new("must name one to three different phases"));
    }
    Ok(phases)
}

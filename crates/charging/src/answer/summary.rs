//! The answer in words.

use std::fmt;

use equipoise_tables::wording::quoted;

use super::figures::{Figures, VehicleFigures};
use super::schedule::Answer;
use crate::plan::Cause;
use crate::wording::{amount, count, decimals};

/// Longer lists are left to the files.
const MOST_LISTED: usize = 10;
const MOST_SKIPPED: usize = 5;
/// Characters in a sketch of the load.
const SKETCH_WIDTH: usize = 48;
/// In percent. A smaller change of the peak would be shown as 0.
const LEAST_CHANGE: f64 = 0.05;

impl VehicleFigures {
    /// Why it goes short.
    pub(super) fn explanation(&self) -> String {
        match self.cause {
            Some(Cause::Limit) if self.limit_shortfall_kwh < self.shortfall_kwh => {
                let part = amount(self.limit_shortfall_kwh);
                format!("the limit for {part} kWh, and the rest is out of its reach")
            }
            Some(Cause::Limit) => "the limit".to_owned(),
            Some(Cause::Window) => "its stay is too short at its power".to_owned(),
            Some(Cause::Horizon) => "the horizon ends before it leaves".to_owned(),
            Some(Cause::Battery) => "its battery is full".to_owned(),
            None => String::new(),
        }
    }
}

impl Figures {
    /// The cost, and what it compares with.
    pub(super) fn costs(&self) -> Option<(String, String)> {
        let before = self.money(self.uncoordinated_cost?);
        let unlike = if self.limit_shortfall_kwh > 0.0 { ", for more energy" } else { "" };
        Some((self.money(self.cost?), format!("{before} uncoordinated{unlike}")))
    }

    /// Such as `61% lower`.
    pub(super) fn peak_change(&self) -> String {
        let change = 100.0 * (self.peak_kw / self.uncoordinated_peak_kw - 1.0);
        if self.uncoordinated_peak_kw <= 0.0 {
            return "no import".to_owned();
        }
        if change.abs() < LEAST_CHANGE {
            return "about the same".to_owned();
        }
        format!("{}% {}", decimals(change.abs(), 1), if change < 0.0 { "lower" } else { "higher" })
    }

    /// The base load plus a load of the fleet.
    pub(super) fn on_base(&self, load: &[f64]) -> Vec<f64> {
        self.base_load_kw.iter().zip(load).map(|(base, load)| base + load).collect()
    }
}

impl Answer<'_> {
    fn write_loads(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let figures = &self.figures;
        let loads =
            [&figures.uncoordinated_load_kw, &figures.load_kw].map(|load| figures.on_base(load));
        let top = figures.peak_kw.max(figures.uncoordinated_peak_kw);
        let [before, after] = loads.map(|load| sketch(&load, top));
        let peak = amount(figures.uncoordinated_peak_kw);
        writeln!(out, "  uncoordinated  {before}  peak {peak} kW")?;
        let peak = amount(figures.peak_kw);
        let change = figures.peak_change();
        writeln!(out, "  coordinated    {after}  peak {peak} kW, {change}")?;
        if let Some(limit) = figures.limit_kw {
            writeln!(out, "  limit          {limit} kW")?;
        }
        for feeder in figures.feeders.iter().take(MOST_LISTED) {
            let limit = feeder.limit_kw.map(|limit| format!(" of {limit}")).unwrap_or_default();
            let name = quoted(&feeder.name);
            let peak = amount(feeder.peak_kw);
            writeln!(out, "  feeder         {name}: peak {peak}{limit} kW")?;
        }
        if let Some((cost, before)) = figures.costs() {
            writeln!(out, "  cost           {cost}, against {before}")?;
        }
        Ok(())
    }
}

impl fmt::Display for Answer<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Figures { vehicles, energy_kwh, shortfall_kwh, short, skipped, warnings, .. } =
            &self.figures;
        warnings.iter().try_for_each(|warning| writeln!(out, "Warning: {warning}"))?;
        if !warnings.is_empty() {
            writeln!(out)?;
        }
        writeln!(out, "{}, {} kWh delivered", count(*vehicles, "vehicle"), amount(*energy_kwh))?;
        self.write_loads(out)?;
        if !short.is_empty() {
            writeln!(
                out,
                "Short by {} kWh: {}",
                amount(*shortfall_kwh),
                count(short.len(), "vehicle")
            )?;
        }
        let shortfalls = short.iter().map(|vehicle| {
            let lack = amount(vehicle.shortfall_kwh);
            let need = amount(vehicle.need_kwh);
            let cause = vehicle.explanation();
            format!("{}: lacks {lack} of {need} kWh ({cause})", quoted(&vehicle.id))
        });
        write_list(out, shortfalls, MOST_LISTED, "vehicles.csv")?;
        if !skipped.is_empty() {
            writeln!(out, "Skipped: {}", count(skipped.len(), "row"))?;
        }
        let rows = skipped.iter().map(|row| format!("line {}: {}", row.line, row.reason));
        write_list(out, rows, MOST_SKIPPED, "skipped.csv")
    }
}

fn write_list(
    out: &mut fmt::Formatter,
    items: impl ExactSizeIterator<Item = String>,
    most: usize,
    file: &str,
) -> fmt::Result {
    let more = items.len().saturating_sub(most);
    items.take(most).try_for_each(|item| writeln!(out, "  {item}"))?;
    if more > 0 { writeln!(out, "  and {more} more (--out writes all to {file})") } else { Ok(()) }
}

/// A load as a row of bars, each the highest of its slots.
fn sketch(load: &[f64], top: f64) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    /// The share of a step by which a load may pass it, so that a flat load gives equal bars.
    const SLACK: f64 = 1e-3;
    let bar = |slots: &[f64]| {
        let share = slots.iter().copied().fold(0.0, f64::max) / top;
        BARS[((8.0 * share - SLACK).ceil() as usize).min(8)]
    };
    load.chunks(load.len().div_ceil(SKETCH_WIDTH)).map(bar).collect()
}

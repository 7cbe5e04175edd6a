//! The CSV files. Numbers are written in full, so that their sums keep the limits too.

use std::io::{self, Write};

use equipoise_files::csv_cell;

use super::schedule::Answer;
use crate::plan::Cause;

/// Ends a row with numbers. One that is absent leaves its cell empty.
fn finish_row(
    out: &mut dyn Write,
    values: impl IntoIterator<Item = Option<f64>>,
) -> io::Result<()> {
    let mut text = Vec::new();
    for value in values {
        text.push(b',');
        match value {
            Some(0.0) => text.push(b'0'),
            Some(value) => serde_json::to_writer(&mut text, &value)?,
            None => {}
        }
    }
    text.push(b'\n');
    out.write_all(&text)
}

pub(super) fn schedule(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "id,{}", answer.figures.times.join(","))?;
    answer.vehicles.iter().zip(answer.solution.strategies()).try_for_each(|(vehicle, powers)| {
        out.write_all(csv_cell(&vehicle.id).as_bytes())?;
        finish_row(out, powers.iter().copied().map(Some))
    })
}

pub(super) fn vehicles(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "id,line,arrival,departure,feeder,cause,need_kwh,energy_kwh,grid_energy_kwh,cost,\
         shortfall_kwh,limit_shortfall_kwh"
    )?;
    answer.vehicles.iter().try_for_each(|vehicle| {
        let id = csv_cell(&vehicle.id);
        let feeder = csv_cell(vehicle.feeder.as_deref().unwrap_or(""));
        let cause = vehicle.cause.map_or("", Cause::name);
        write!(
            out,
            "{id},{},{},{},{feeder},{cause}",
            vehicle.line, vehicle.arrival, vehicle.departure
        )?;
        let energies = [vehicle.need_kwh, vehicle.energy_kwh, vehicle.grid_energy_kwh].map(Some);
        let shortfalls = [vehicle.shortfall_kwh, vehicle.limit_shortfall_kwh].map(Some);
        finish_row(out, energies.into_iter().chain([vehicle.cost]).chain(shortfalls))
    })
}

pub(super) fn slots(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    let figures = &answer.figures;
    write!(
        out,
        "time,base_load_kw,load_kw,total_kw,uncoordinated_total_kw,limit_kw,tariff,price,\
         congestion_price"
    )?;
    for feeder in &figures.feeders {
        for figure in ["load_kw", "congestion_price"] {
            write!(out, ",{}", csv_cell(&format!("feeder {} {figure}", feeder.name)))?;
        }
    }
    writeln!(out)?;
    figures.times.iter().enumerate().try_for_each(|(slot, time)| {
        let base = figures.base_load_kw[slot];
        let load = figures.load_kw[slot];
        let loads = [base, load, base + load, base + figures.uncoordinated_load_kw[slot]];
        let given = [figures.limit_kw, figures.tariff.as_ref().map(|tariff| tariff[slot])];
        let prices = [answer.solution.outcome.price[slot], figures.congestion_price[slot]];
        let feeders = (figures.feeders.iter())
            .flat_map(|feeder| [feeder.load_kw[slot], feeder.congestion_price[slot]]);
        out.write_all(time.as_bytes())?;
        finish_row(
            out,
            loads
                .map(Some)
                .into_iter()
                .chain(given)
                .chain(prices.into_iter().chain(feeders).map(Some)),
        )
    })
}

pub(super) fn skipped(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "line,reason")?;
    (answer.figures.skipped.iter())
        .try_for_each(|row| writeln!(out, "{},{}", row.line, csv_cell(&row.reason)))
}

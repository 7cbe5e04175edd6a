//! A session's energy, power and battery.

use std::ops::Range;

use equipoise_tables::time::{HOUR, Millis};
use equipoise_tables::{Name, Picker, Quantity, Row};

use super::energy::{self, ENERGY};
use super::field::{self, Field, Finder};
use super::meter::{self, LARGEST_USUAL_KWH, Readings};
use super::names::{self, Score};
use crate::plan::{Battery, LEAST_EFFICIENCY};
use crate::read::power;
use crate::wording::amount;

/// The energies of this many sessions show whether they can be energies at all.
const SAMPLE: usize = 200;
/// An energy this many times what its stay allows is no rounding, and no underrated charger.
const FAR_TOO_MUCH: f64 = 2.0;

pub(super) struct Amounts {
    energy: Option<Field>,
    /// A second part of the energy, such as that of the night.
    added: Option<Field>,
    meter: Option<(Field, Field)>,
    power: Option<Field>,
    efficiency: Option<Field>,
    feeder_limit: Option<Field>,
    discharge: Option<Field>,
    battery: Option<Field>,
    soc: Option<Field>,
    min_soc: Option<Field>,
    target_soc: Option<Field>,
    /// That the energy, as the user named it, seems to be a meter's reading.
    pub(super) warning: Option<String>,
}

/// What a session asks for and can do, in kWh and kW.
pub(super) struct Demand {
    /// Into the battery.
    pub(super) energy: f64,
    pub(super) power: f64,
    pub(super) efficiency: f64,
    pub(super) battery: Option<Box<Battery>>,
}

impl Amounts {
    pub(super) fn find(picker: &mut Picker, has_default_power: bool) -> Result<Self, String> {
        const POWER: &[Quantity] = &[Quantity::Power];
        const LEVEL: &[Quantity] = &[Quantity::Share, Quantity::Energy];
        let sheet = picker.sheet;
        let mut finder = Finder::new(picker);
        let feeder_limit = finder.named("feeder_limit", POWER, names::feeder_limit)?;
        let discharge = finder.named("discharge", POWER, names::discharge)?;
        let battery = finder.named("battery", ENERGY, names::battery)?;
        // A state of charge means nothing without the battery's size.
        let wanted =
            |score: fn(&Name) -> Score| if battery.is_some() { score } else { |_: &Name| None };
        let min_soc = finder.named("min_soc", LEVEL, wanted(names::min_soc))?;
        let target_soc = finder.named("target_soc", LEVEL, wanted(names::target_soc))?;
        let soc = finder.named("soc", LEVEL, wanted(names::soc))?;
        let efficiency = finder.named("efficiency", &[Quantity::Share], names::efficiency)?;
        let readings = Readings::find(finder.picker);
        let energy = energy::find_column(&mut finder, readings)?;
        let added = finder.named("add", ENERGY, |_| None)?;
        let meter =
            if energy.is_none() { energy::find_meter(&mut finder, readings)? } else { None };
        let power = finder.field("power", POWER, &|column, name| {
            // A flag's power is not overruled by a column that only looks like one.
            let is_open = !has_default_power && names::may_be_power(name);
            names::power(name)
                .or_else(|| is_open.then(|| field::by_unit(sheet, column, Quantity::Power))?)
        })?;
        if energy.is_none() && meter.is_none() && (soc.is_none() || target_soc.is_none()) {
            return Err(energy::lacks(finder.picker, readings));
        }
        let warning = readings.zip(energy.as_ref()).and_then(|(readings, energy)| {
            (readings.is_sure && readings.include(energy.numbers.column)).then(|| {
                format!(
                    "{} is taken as the energy, but looks like a meter's reading; {} in its place \
                     takes the difference.",
                    sheet.label(energy.numbers.column),
                    readings.choice(sheet)
                )
            })
        });
        let discharges =
            discharge.as_ref().is_some_and(|field| field.numbers.median_size(sheet).is_some());
        if discharges && battery.is_none() {
            return Err(sheet.lacks("the battery's size, which discharging needs,", "battery"));
        }
        if discharges && soc.is_none() {
            return Err(sheet.lacks("the state of charge, which discharging needs,", "soc"));
        }
        if power.is_none() && !has_default_power {
            let cause = "no column states the charging power".to_owned();
            finder.doubts.push((cause, power::remedy(finder.picker)));
        }
        if !finder.doubts.is_empty() {
            let (causes, fixes): (Vec<_>, Vec<_>) = finder.doubts.into_iter().unzip();
            return Err(format!("{}; settle it with {}", causes.join("; "), fixes.join(" and ")));
        }
        Ok(Self {
            energy,
            added,
            meter,
            power,
            efficiency,
            feeder_limit,
            discharge,
            battery,
            soc,
            min_soc,
            target_soc,
            warning,
        })
    }

    /// Those that the energy is read from.
    pub(super) fn energy_columns(&self) -> Vec<usize> {
        let meter = self.meter.iter().flat_map(|(start, stop)| [start, stop]);
        let fields = [&self.energy, &self.added, &self.soc, &self.target_soc];
        let fields = fields.into_iter().flatten().chain(meter);
        fields.map(|field| field.numbers.column).collect()
    }

    /// Refuses energies that only rise, or that neither a battery nor their stays could hold,
    /// unless the user chose their column.
    /// Each demand comes with its stay.
    pub(super) fn check_energies<'a>(
        &self,
        picker: &Picker,
        demands: impl Iterator<Item = (&'a Demand, Range<Millis>)>,
    ) -> Result<(), String> {
        let sheet = picker.sheet;
        let numbers = match &self.energy {
            Some(field) if sheet.stated("energy")?.is_none() => &field.numbers,
            _ => return Ok(()),
        };
        let column = numbers.column;
        let (demands, stays): (Vec<_>, Vec<_>) =
            demands.filter(|(demand, _)| demand.energy > 0.0).take(SAMPLE).unzip();
        let hours = stays.iter().map(|stay| (stay.end - stay.start) as f64 / HOUR as f64);
        let sample: Vec<_> = demands.into_iter().zip(hours).collect();
        let is_absurd = |(demand, hours): &&(&Demand, f64)| {
            demand.energy >= LARGEST_USUAL_KWH.max(FAR_TOO_MUCH * demand.power * hours)
        };
        let absurd = sample.iter().filter(is_absurd).count();
        let energies: Vec<_> = sample.iter().map(|(demand, _)| demand.energy).collect();
        let short = sample.iter().filter(|(demand, hours)| demand.energy > demand.power * hours);
        let short = short.count();
        let are_short = 2 * short > sample.len();
        // One meter serves one vehicle at a time, so a fleet that can take its energies is only sorted.
        let is_fleet = short == 0 && stays.windows(2).all(|pair| pair[1].start < pair[0].end);
        let partner = meter::with_partner(picker, column);
        let parts = meter::summed_in(picker, column);
        let sign = match absurd {
            2.. if 2 * absurd > sample.len() => "are mostly far more than their stays allow",
            _ if parts.is_some() || (!is_fleet && meter::only_rises(&energies)) => "only rise",
            _ if are_short && partner.is_some() => "are mostly more than their stays allow",
            _ => return energy::check_measured(picker, numbers),
        };
        let remedy = match (partner, parts) {
            (Some(readings), _) => format!("name the readings with {}", readings.choice(sheet)),
            (_, Some(parts)) => format!("take their steps with {}", sheet.choice("energy", parts)),
            _ => "name the readings with --column meter_start=NAME --column meter_stop=NAME".into(),
        };
        Err(format!(
            "the energies in {} {sign}, like a meter's readings; {remedy}, or give a unit with \
             --energy-unit, or keep them with {}",
            sheet.label(column),
            sheet.choice("energy", column)
        ))
    }

    pub(super) fn has_decimal_commas(&self) -> bool {
        [&self.energy, &self.power].into_iter().flatten().any(|field| field.numbers.decimal == ',')
    }

    pub(super) fn has_feeder_limits(&self) -> bool {
        self.feeder_limit.is_some()
    }

    pub(super) fn feeder_limit(&self, row: Row) -> Result<Option<f64>, String> {
        read(self.feeder_limit.as_ref(), row)
    }

    /// A power of zero is a meter that saw none, not a charger that has none.
    pub(super) fn read(&self, row: Row, default_power: Option<f64>) -> Result<Demand, String> {
        let size = read(self.battery.as_ref(), row)?.filter(|&size| size > 0.0);
        let level = |field: &Option<Field>| size.map_or(Ok(None), |size| stored(field, row, size));
        let soc = level(&self.soc)?;
        let target = level(&self.target_soc)?;
        let mut energy = read(self.energy.as_ref(), row)?;
        if let Some((start, stop)) = &self.meter {
            energy =
                read(Some(stop), row)?.zip(read(Some(start), row)?).map(|(to, from)| to - from);
        }
        if let Some(added) = read(self.added.as_ref(), row)? {
            energy = Some(energy.unwrap_or(0.0) + added);
        }
        let energy = match energy.or(target.zip(soc).map(|(to, from)| (to - from).max(0.0))) {
            None => return Err("no energy".to_owned()),
            Some(..0.0) => return Err("negative energy: the meter runs backward".to_owned()),
            Some(energy) => energy,
        };
        let power = (read(self.power.as_ref(), row)?.filter(|&power| power > 0.0))
            .or(default_power)
            .or((energy == 0.0).then_some(0.0))
            .ok_or("no charging power above zero; --max-power gives one")?;
        let efficiency = read(self.efficiency.as_ref(), row)?.unwrap_or(1.0);
        if !(LEAST_EFFICIENCY..=1.0).contains(&efficiency) {
            return Err(format!(
                "efficiency of {}% is outside 10 to 100%",
                amount(100.0 * efficiency)
            ));
        }
        let discharge = read(self.discharge.as_ref(), row)?.unwrap_or(0.0);
        let battery = match size.zip(soc) {
            Some((size, soc)) => {
                let spare_kwh = (soc - level(&self.min_soc)?.unwrap_or(0.0)).max(0.0);
                Some(Box::new(Battery {
                    room_kwh: size - soc,
                    spare_kwh,
                    max_discharge_kw: discharge,
                }))
            }
            None if discharge > 0.0 => {
                return Err("it may discharge, but has no battery size or state of charge".into());
            }
            None => None,
        };
        Ok(Demand { energy, power, efficiency, battery })
    }
}

fn read(field: Option<&Field>, row: Row) -> Result<Option<f64>, String> {
    let Some(Field { role, numbers, .. }) = field else { return Ok(None) };
    match numbers.read(row).map_err(|cause| format!("{role} {cause}"))? {
        Some(value) if value < 0.0 && *role != "discharge" => {
            Err(format!("negative {role} ({})", amount(value)))
        }
        // Discharging is often written with a minus sign.
        value => Ok(value.map(f64::abs)),
    }
}

/// A state of charge in kWh.
fn stored(field: &Option<Field>, row: Row, size: f64) -> Result<Option<f64>, String> {
    let (Some(field), Some(value)) = (field, read(field.as_ref(), row)?) else { return Ok(None) };
    let energy = if field.numbers.unit.quantity == Quantity::Share { value * size } else { value };
    if energy > size {
        return Err(format!("{} is more than the battery holds", field.role));
    }
    Ok(Some(energy))
}

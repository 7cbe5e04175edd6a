//! A session's energy, power and battery.

use equipoise_tables::{Name, Numbers, Picker, Quantity, Row, Unit, is_number};

use super::names::{self, Score};
use crate::plan::{Battery, LEAST_EFFICIENCY};
use crate::read::power;
use crate::read::words::{ENDS, STARTS};
use crate::wording::amount;

/// With no unit, a median outside this range is unlikely to be in kWh or kW.
const USUAL: std::ops::Range<f64> = 0.2..450.0;
/// A feeder carries several chargers, so its limit may be this large.
const USUAL_FEEDER_KW: f64 = 10.0 * USUAL.end;

/// A column of numbers, and what messages call it.
struct Field {
    role: &'static str,
    numbers: Numbers,
}

pub(super) struct Amounts {
    energy: Option<Field>,
    meter: Option<(Field, Field)>,
    power: Option<Field>,
    efficiency: Option<Field>,
    feeder_limit: Option<Field>,
    discharge: Option<Field>,
    battery: Option<Field>,
    soc: Option<Field>,
    min_soc: Option<Field>,
    target_soc: Option<Field>,
}

/// What a session asks for and can do, in kWh and kW.
pub(super) struct Demand {
    /// Into the battery.
    pub(super) energy: f64,
    pub(super) power: f64,
    pub(super) efficiency: f64,
    pub(super) battery: Option<Box<Battery>>,
}

struct Finder<'a, 'b> {
    picker: &'a mut Picker<'b>,
    /// The columns of numbers that may show the file's decimal mark.
    peers: Vec<usize>,
    /// Columns whose unit is in doubt, and the flag that settles each.
    doubts: Vec<(String, String)>,
}

impl Finder<'_, '_> {
    fn field(
        &mut self,
        role: &'static str,
        quantities: &[Quantity],
        score: fn(&Name) -> Score,
    ) -> Result<Option<Field>, String> {
        let sheet = self.picker.sheet;
        let is_feeder_limit = role == "feeder_limit";
        let is_meter = matches!(role, "meter_start" | "meter_stop");
        // A column that is plainly meant keeps its role with bad cells, so that they are reported.
        let numeric = |column, name: &Name| {
            let score = score(name)?;
            let numeric = sheet.holds(column, is_number);
            let meant = is_feeder_limit || Unit::of_any(name, quantities).is_some();
            (numeric || (meant && sheet.sample(column).next().is_some()))
                .then_some((numeric, score))
        };
        let Some(column) = self.picker.pick(role, numeric)? else { return Ok(None) };
        let (flag, stated) = match quantities[0] {
            Quantity::Energy => ("energy-unit", sheet.format.energy_unit.as_deref()),
            Quantity::Power => ("power-unit", sheet.format.power_unit.as_deref()),
            _ => ("", None),
        };
        let stated = Unit::of_flag(flag, stated, quantities)?;
        let written = Numbers::written_unit(sheet, column, quantities);
        // A flag overrules the header of the column that it is named after, and of no other.
        let main = matches!(role, "energy" | "power");
        let known = if main { stated.or(written) } else { written.or(stated) };
        let unit = known.unwrap_or(Unit::usual(quantities[0]));
        let small = unit.quantity == Quantity::Share
            || (!is_feeder_limit
                && !is_meter
                && known.is_some_and(|unit| unit.convert(1.0) >= 1.0));
        let mut numbers = Numbers::new(sheet, column, unit, &self.peers, small)?;
        if known.is_none() {
            match numbers.median_size(sheet) {
                Some(median) if unit.quantity == Quantity::Share => {
                    numbers.unit = if median > 1.0 { Unit::percent() } else { unit };
                }
                Some(median) if is_meter => self.doubt(column, median, flag, unit),
                Some(median) if is_feeder_limit && median < USUAL_FEEDER_KW => {}
                Some(median) if !USUAL.contains(&median) => self.doubt(column, median, flag, unit),
                _ => {}
            }
        }
        let remark = if known.is_some() { "in" } else { "taken as" };
        self.picker.remark(column, &format!("{remark} {}", numbers.unit.label));
        Ok(Some(Field { role, numbers }))
    }

    fn doubt(&mut self, column: usize, median: f64, flag: &str, usual: Unit) {
        let label = self.picker.sheet.label(column);
        let usual = usual.label;
        let likely = usual.replacen('k', if median < USUAL.start { "M" } else { "" }, 1);
        let median = amount(median);
        let cause =
            format!("{label} states no unit, and its median of {median} looks like {likely}");
        let fix = format!("--{flag} {likely} (or {usual})");
        if self.doubts.iter().all(|doubt| doubt.1 != fix) {
            self.doubts.push((cause, fix));
        }
    }
}

impl Amounts {
    pub(super) fn find(picker: &mut Picker, has_default_power: bool) -> Result<Self, String> {
        const ENERGY: &[Quantity] = &[Quantity::Energy];
        const POWER: &[Quantity] = &[Quantity::Power];
        const LEVEL: &[Quantity] = &[Quantity::Share, Quantity::Energy];
        let sheet = picker.sheet;
        let peers = picker.free().filter(|&column| sheet.holds(column, is_number)).collect();
        let mut finder = Finder { picker, peers, doubts: Vec::new() };
        let feeder_limit = finder.field("feeder_limit", POWER, names::feeder_limit)?;
        let discharge = finder.field("discharge", POWER, names::discharge)?;
        let battery = finder.field("battery", ENERGY, names::battery)?;
        // A state of charge means nothing without the battery's size.
        let wanted =
            |score: fn(&Name) -> Score| if battery.is_some() { score } else { |_: &Name| None };
        let min_soc = finder.field("min_soc", LEVEL, wanted(names::min_soc))?;
        let target_soc = finder.field("target_soc", LEVEL, wanted(names::target_soc))?;
        let soc = finder.field("soc", LEVEL, wanted(names::soc))?;
        let efficiency = finder.field("efficiency", &[Quantity::Share], names::efficiency)?;
        let energy = finder.field("energy", ENERGY, names::energy)?;
        let power = finder.field("power", POWER, names::power)?;
        let mut meter = None;
        if energy.is_none() {
            let start = finder.field("meter_start", ENERGY, |name| names::meter(name, STARTS))?;
            meter = start.zip(finder.field("meter_stop", ENERGY, |name| names::meter(name, ENDS))?);
            if meter.is_none() && (soc.is_none() || target_soc.is_none()) {
                return Err(sheet.lacks("the energy as numbers", "energy"));
            }
        }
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
            meter,
            power,
            efficiency,
            feeder_limit,
            discharge,
            battery,
            soc,
            min_soc,
            target_soc,
        })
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
    let Some(Field { role, numbers }) = field else { return Ok(None) };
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

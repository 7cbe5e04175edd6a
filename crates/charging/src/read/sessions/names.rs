//! The usual names of a session's columns, as patterns of [`Name::has`]. Each function scores a
//! name for one role.

use equipoise_tables::{Header, Name, Quantity, Row, Stamp, Unit};

use crate::read::words::{self, ABBREVIATIONS, ENDS, STARTS};

/// Absent for a name that does not fit the role.
pub(super) type Score = Option<i8>;

pub(super) const HEADER: Header =
    Header { fitness, find: header, abbreviations: ABBREVIATIONS, may_be_one_row: true };

const PLUGGED: &str = "arriv plugin pluggedin connect ankunft aankomst ankomst llegada chegada \
    eingesteckt angesteckt innkobl tilkobl branchement connexion conexion";
const UNPLUGGED: &str = "depart plugout pluggedout unplug disconnect abfahrt vertrek avreise \
    avgang avresa afgang salida partenza partida ausgesteckt abgesteckt frakobl utkobl deconnex \
    desconex debranch leave leaving";
const NEEDS: &str = "need requir request demand deliver added charged consum bedarf behov";
const FEEDERS: &str = "feeder circuit abgang stromkreis";
const CHARGE_LEVELS: &str = "=soc soc$ ^socs ^soce ^soci ^socm ^soca ^socp ^soct ^socf \
    stateofcharge batterylevel chargelevel ladestand ladezustand";
const MONEY: &str = "price cost fee tarif preis kosten pris prix prijs precio revenue =eur =usd";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Arrival,
    Departure,
}

/// Which end of a session a name speaks of. Plugging outranks a mere start or end, what happened
/// outranks what was planned, and the session outranks the charging within it.
pub(super) fn side(name: &Name) -> Option<(Side, i8)> {
    let side = if name.has(UNPLUGGED) || name.has(ENDS) {
        Side::Departure
    } else if name.has(PLUGGED) || name.has(STARTS) {
        Side::Arrival
    } else {
        return None;
    };
    let score = 4 * i8::from(name.has(PLUGGED) || name.has(UNPLUGGED))
        - 8 * i8::from(name.has("request plan estimat expect schedul duration meter soc creat"))
        - 2 * i8::from(name.has("charg"))
        + i8::from(name.has("utc gmt"));
    Some((side, score))
}

fn has_unit(name: &Name, quantity: Quantity) -> bool {
    Unit::of(name, quantity).is_some()
}

/// Whether it is money, or an amount for each of something. In `Energy/kWh` the stroke only
/// brings the unit.
fn is_rate(name: &Name, names_quantity: bool) -> bool {
    name.has(MONEY) || (name.has("=per") && (!names_quantity || name.has("=km =mi mile")))
}

pub(super) fn energy(name: &Name) -> Score {
    let named = name.has("energ verbrauch verbruik forbruk forbrukning lademenge volume usage");
    let other = is_rate(name, named)
        || name.has("saving discharg export loss percent co2 solar green start stop =end")
        || (name.has("batter capacity") && !name.has(NEEDS))
        || has_unit(name, Quantity::Power);
    let unit = Unit::of(name, Quantity::Energy);
    let score = 2 * i8::from(named || name.has(NEEDS))
        + unit.map_or(0, |unit| 3 + i8::from(unit.label == "kWh"));
    (score > 0 && !other).then_some(score)
}

pub(super) fn meter(name: &Name, ends: &str) -> Score {
    (name.has("meter zahler") && name.has(ends)).then_some(0)
}

pub(super) fn power(name: &Name) -> Score {
    let named = name.has("power leistung effekt vermogen puissance potencia potenza teho")
        || name.has("chargerate chargingrate maxrate =pmax rating");
    let other = is_rate(name, named)
        || name.has("avg average mean durchschn mittl gemiddeld snitt moyen ^min factor")
        || name.has("site grid discharg")
        || has_unit(name, Quantity::Energy);
    let highest = name.has("max maks rated rating nominal nenn peak limit");
    ((named || has_unit(name, Quantity::Power)) && !other).then_some(highest.into())
}

pub(super) fn duration(name: &Name) -> Score {
    let parked = name.has("total connect plug park dwell stay session standzeit");
    let named = name.has("duration dauer duur duree duracion durata varighet dwell length stay")
        || (parked && name.has("time hour minute zeit"));
    (named && !name.has("idle")).then_some(2 * i8::from(parked) - i8::from(name.has("charg")))
}

pub(super) fn id(name: &Name) -> Score {
    let numbered = name.has("id$ =no =nr number nummer name");
    let vehicle = name.has("vehicle =car =ev =bus =truck =van fahrzeug voertuig vehicul kjoretoy");
    let is_vehicle =
        name.has("!vehicle !car !ev !bus !truck !van !fahrzeug plate kennzeichen !vin");
    let from_best = [
        name.text().eq_ignore_ascii_case("id"),
        is_vehicle || (numbered && vehicle),
        numbered && name.has("session transaction event"),
        name.has("!id !session !transaction !name !objectid !no !nr"),
        name.has("id$"),
    ];
    from_best.iter().position(|&fits| fits).map(|place| -(place as i8))
}

pub(super) fn efficiency(name: &Name) -> Score {
    let named = name.has("efficien wirkungsgrad virkningsgrad verkningsgrad rendement !eta !eff");
    (named && !name.has("=per discharg") && !has_unit(name, Quantity::Energy)).then_some(0)
}

pub(super) fn feeder(name: &Name) -> Score {
    name.has(FEEDERS).then_some(-i8::from(feeder_limit(name).is_some()))
}

pub(super) fn feeder_limit(name: &Name) -> Score {
    let limit = name.has("limit max ^cap rating") || has_unit(name, Quantity::Power);
    (name.has(FEEDERS) && limit).then_some(0)
}

pub(super) fn discharge(name: &Name) -> Score {
    let named = name.has("discharg entlade utlad") || (name.has("v2g") && power(name).is_some());
    (named && !name.has("efficien time") && !has_unit(name, Quantity::Energy)).then_some(0)
}

pub(super) fn battery(name: &Name) -> Score {
    let named = name.has("batter akku =accu capacit kapazit kapasit");
    let other = name.has(NEEDS)
        || name.has(CHARGE_LEVELS)
        || name.has("percent temp volt start initial =end")
        || has_unit(name, Quantity::Power);
    (named && !other).then_some(name.has("size capacit kapazit kapasit").into())
}

pub(super) fn min_soc(name: &Name) -> Score {
    (name.has(CHARGE_LEVELS) && name.has("min reserve floor")).then_some(0)
}

pub(super) fn target_soc(name: &Name) -> Score {
    let later =
        name.has("target final desired requir ziel") || name.has(ENDS) || name.has(UNPLUGGED);
    (name.has(CHARGE_LEVELS) && later).then_some(0)
}

pub(super) fn soc(name: &Name) -> Score {
    let other = min_soc(name).or(target_soc(name)).is_some() || name.has("max");
    (name.has(CHARGE_LEVELS) && !other).then_some(0)
}

/// How much a row looks like the header.
fn merit(row: Row) -> usize {
    // Data has dates, and a line that was not split has one cell.
    if row.width() < 2 || row.cells().any(|cell| Stamp::parse(cell).is_some()) {
        return 0;
    }
    let names: Vec<_> = row.cells().map(words::name).collect();
    let is = |wanted| move |name: &Name| side(name).is_some_and(|found| found.0 == wanted);
    let roles: [&dyn Fn(&Name) -> bool; 5] = [
        &is(Side::Arrival),
        &is(Side::Departure),
        &|name| energy(name).is_some(),
        &|name| power(name).is_some(),
        &|name| id(name).is_some(),
    ];
    roles.iter().filter(|role| names.iter().any(role)).count().min(row.width())
}

fn fitness(rows: &[Row]) -> usize {
    rows.iter().copied().map(merit).max().unwrap_or(0)
}

/// The row that names the most roles, or else the last one above the first date.
fn header(rows: &[Row]) -> Option<usize> {
    let from_last = rows.iter().copied().enumerate().rev();
    let (index, best) = from_last.max_by_key(|&(_, row)| (merit(row), row.width()))?;
    let dated = |row: &Row| row.cells().filter_map(Stamp::parse).count() >= 2;
    match rows.iter().position(dated) {
        Some(first) if merit(best) < 2 => first.checked_sub(1),
        _ => Some(index),
    }
}

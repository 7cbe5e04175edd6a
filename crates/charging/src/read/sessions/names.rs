//! The usual names of a session's columns, as patterns of [`Name::has`]. Each function scores a
//! name for one role.

use equipoise_tables::{Name, Quantity, StatedUnit, Unit};

use crate::read::words::{self, DATES, ENDS, STARTS};

/// Absent for a name that does not fit the role.
pub(super) type Score = Option<i8>;

const PLUGGED: &str = "arriv plugin pluggedin connect ankunft aankomst ankomst llegada chegada \
    eingesteckt angesteckt innkobl tilkobl branchement connexion conexion";
/// Words for plugging in that have a word for the end in them.
const PLUGGED_NORDIC: &str = "tilslut anslut";
const UNPLUGGED: &str = "depart plugout pluggedout unplug disconnect abfahrt vertrek avreise \
    avgang avresa afgang salida partenza partida ausgesteckt abgesteckt frakobl utkobl deconnex \
    desconex debranch leave leaving";
const NEEDS: &str = "need requir request demand deliver added charged$ consum bedarf behov";
const FEEDERS: &str = "feeder circuit abgang stromkreis";
const CHARGE_LEVELS: &str = "=soc soc$ ^socs ^soce ^soci ^socm ^soca ^socp ^soct ^socf \
    stateofcharge batterylevel chargelevel ladestand ladezustand";
const MONEY: &str = "price cost fee tarif preis kosten pris prix prijs precio revenue =eur =usd \
    prezzo preco =cena koszt hinta fiyat 単価 料金";
const CHARGING: &str = "charg carga carica ^lad ^laad ^lata adowan nabij arj$ 充電 充电";
const CAPACITIES: &str = "capacit capacid kapazit kapasit kapacit pojemno 容量";
/// Tariff bands and sources, between which a session's energy may be divided.
const SHARES: &str = "peak =ht =nt =hp =hc =day =night =tag nacht =dag natt =dal piek normaal \
    punta llano valle grid netz solar =pv";
const ENERGIES: &str = "energ verbrauch verbruik forbruk forbrukning forbrug lademenge volume \
    usage consomm kulutus zuzycie spotreba";
const METERS: &str = "meter zahler zaehler maler matar mittari compteur contador contatore licznik";
/// Words for what a meter shows, as against what it has measured.
const READINGS: &str = "stand$ reading stallning lukema lectura lettura leitura releve =index \
    register cumul kumul lifetime";
const OPENINGS: &str = "start begin anfang debut inici inizi initial alku before vorher =old =alt";
const CLOSINGS: &str = "^end end$ ende$ stop final =fin =fine =fim slut eind lopp after nachher \
    =new =neu";
/// What identifies a person or unlocks a charger.
const PERSONAL: &str = "badge rfid card kart kort carte tarjeta tessera =tag idtag tagid token \
    =uid chip =pas pasn auth emaid contract user driver customer member account owner nutzer \
    kunde fahrer bruker gebruiker klant client mail phone";
pub(super) const COUNTS: &str = "!count !qty !vehicles !cars !anzahl !aantal !antal !antall \
    numberofveh numberofcar vehiclecount";
/// The field of a JSON record around the sessions, which may be their total.
const INHERITED: &str = "=parent";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Arrival,
    Departure,
}

impl Side {
    pub(super) fn role(self) -> &'static str {
        if self == Self::Arrival { "arrival" } else { "departure" }
    }
}

/// Which end of a session a name speaks of. Plugging outranks a mere start or end, what happened
/// outranks what was planned, and the session outranks the charging within it.
pub(super) fn side(name: &Name) -> Option<(Side, i8)> {
    let side = if name.has(PLUGGED_NORDIC) {
        Side::Arrival
    } else if name.has(UNPLUGGED) || name.has(ENDS) {
        Side::Departure
    } else if name.has(PLUGGED) || name.has(STARTS) {
        Side::Arrival
    } else {
        return None;
    };
    let score = 4 * i8::from(name.has(PLUGGED) || name.has(UNPLUGGED))
        - 8 * i8::from(
            name.has("request plan estimat expect schedul duration meter soc creat commit"),
        )
        - 16 * i8::from(name.has(INHERITED))
        - 2 * i8::from(name.has("charg"))
        + i8::from(name.has("utc gmt"));
    Some((side, score))
}

/// False for the time of some bookkeeping, and for an amount whose numbers look like times.
pub(super) fn may_be_moment(name: &Name) -> bool {
    !is_amount(name) && !name.has("updat modif paid payment invoice billed export")
}

/// Whether it may be when a record was handled, long after its session.
pub(super) fn is_bookkeeping(name: &Name) -> bool {
    !may_be_moment(name)
        || name.has("process sync receiv upload import report settl transact seen logged stamp")
}

/// Whether it speaks of the charging, which may be only a part of the stay.
pub(super) fn is_of_charging(name: &Name) -> bool {
    name.has(CHARGING) && !name.has(PLUGGED) && !name.has(UNPLUGGED)
}

pub(super) fn is_share(name: &Name) -> bool {
    name.has(SHARES) && !name.has("total gesamt totaal") && has_unit(name, Quantity::Energy)
}

/// Whether numbers under it, such as 18, may be hours of the day.
pub(super) fn may_be_hour(name: &Name) -> bool {
    let is_one_word = name.text().chars().all(char::is_alphabetic);
    let is_time = is_one_word || names_time(name) || name.has(PLUGGED) || name.has(UNPLUGGED);
    is_time && !is_amount(name) && !name.has("day week month year slot step period index ^min")
}

pub(super) fn names_time(name: &Name) -> bool {
    name.has("time hour zeit stunde tid tijd uur heure hora")
}

pub(super) fn is_day(name: &Name) -> bool {
    (name.has(DATES) || name.has("weekday wochentag")) && !name.has("id$ rfid =per =time")
}

/// Whether it speaks of a meter, a charge or an energy, and of no time.
pub(super) fn is_amount(name: &Name) -> bool {
    let is_measured = is_meter(name) || name.has(CHARGE_LEVELS) || name.has("value percent");
    Unit::is_stated_in(name) || (is_measured && !names_time(name) && !name.has(DATES))
}

fn has_unit(name: &Name, quantity: Quantity) -> bool {
    Unit::of(name, quantity).is_some()
}

/// Whether it is money, or an amount for each of something. In `Energy/kWh` the stroke only
/// brings the unit.
fn is_rate(name: &Name, names_quantity: bool) -> bool {
    name.has(MONEY) || (name.has("=per") && (!names_quantity || name.has("=km =mi mile")))
}

pub(super) fn names_energy(name: &Name) -> bool {
    name.has(ENERGIES) || is_need(name)
}

pub(super) fn is_need(name: &Name) -> bool {
    name.has(NEEDS)
}

/// False for a name that says that it holds something else.
pub(super) fn may_be_energy(name: &Name) -> bool {
    let is_reading = name.has(READINGS) || (name.has(METERS) && (opens(name) || closes(name)));
    // In some languages the energy that was charged is a capacity too.
    let is_charged = name.has(CHARGING) && !name.has("batter capacity");
    !(is_rate(name, name.has(ENERGIES))
        || name.has("saving discharg export loss percent co2 solar green start stop =end")
        || (is_reading && !name.has("diff delta"))
        || ((name.has("batter =akun akku") || name.has(CAPACITIES))
            && !is_need(name)
            && !is_charged)
        || name.has(INHERITED)
        || has_unit(name, Quantity::Power))
}

pub(super) fn energy(name: &Name) -> Score {
    let unit = Unit::of(name, Quantity::Energy);
    let score =
        2 * i8::from(names_energy(name)) + unit.map_or(0, |unit| 3 + i8::from(unit.label == "kWh"));
    // Miles are added and amounts are charged too.
    let is_other = name.has("mile =km =mi range minute amountcharged chargedamount")
        || StatedUnit::currency_in(name.text()).is_some();
    let is_plain = unit.is_some() || name.has(ENERGIES) || !is_other;
    (score > 0 && is_plain && may_be_energy(name)).then_some(score)
}

pub(super) fn is_meter(name: &Name) -> bool {
    (name.has(METERS) || name.has(READINGS)) && may_be_reading(name)
}

/// False for a name that says that it holds something other than what a meter of energy shows.
pub(super) fn may_be_reading(name: &Name) -> bool {
    let is_other = name.has("odomet kilomet =km mile percent temp =lat =lon =lng latit longit")
        || name.has("id$ =no =nr number nummer zip postal");
    let is_time = (names_time(name) || name.has(DATES)) && !has_unit(name, Quantity::Energy);
    !(is_other
        || is_time
        || name.has(MONEY)
        || name.has(CHARGE_LEVELS)
        || has_unit(name, Quantity::Power))
}

pub(super) fn opens(name: &Name) -> bool {
    name.has(OPENINGS) || (name.has(PLUGGED) && !name.has(UNPLUGGED))
}

pub(super) fn closes(name: &Name) -> bool {
    name.has(CLOSINGS) || name.has(UNPLUGGED)
}

pub(super) fn meter(name: &Name, ends: &str) -> Score {
    (is_meter(name) && name.has(ends)).then_some(0)
}

fn names_power(name: &Name) -> bool {
    name.has("power leistung effekt vermogen puissance potencia potenza teho")
        || name.has("chargerate chargingrate maxrate =pmax rating")
}

/// False for a name that says that it holds something else.
pub(super) fn may_be_power(name: &Name) -> bool {
    !(is_rate(name, names_power(name))
        || name.has("avg average mean durchschn mittl gemiddeld snitt moyen =media ^min factor")
        || name.has("medel =medio rednia ^keski ortalama ^prum 平均")
        || name.has("site grid discharg")
        || has_unit(name, Quantity::Energy))
}

pub(super) fn power(name: &Name) -> Score {
    let highest = name.has("max maks rated rating nominal nenn peak limit");
    let named = names_power(name) || has_unit(name, Quantity::Power);
    (named && may_be_power(name)).then_some(highest.into())
}

pub(super) fn duration(name: &Name) -> Score {
    let parked = name.has("total connect plug park dwell stay session standzeit");
    let named = name.has("duration dauer duur duree duracion durata varighet dwell length stay")
        || (parked && name.has("time hour minute zeit"));
    (named && !name.has("idle")).then_some(2 * i8::from(parked) - i8::from(name.has("charg")))
}

pub(super) fn is_session(name: &Name) -> bool {
    name.has("session transaction event =cdr ladevorgang sessie transak")
}

pub(super) fn id(name: &Name) -> Score {
    let numbered = name.has("id$ =no =nr number nummer name");
    let vehicle = name.has("vehicle =car =ev =bus =truck =van fahrzeug voertuig vehicul kjoretoy");
    let is_vehicle = name.has("!vehicle !car !ev !bus !truck !van plate kennzeichen !vin")
        || name.has("!fahrzeug !voertuig !vehicule !vehiculo !veicolo !bil");
    let from_best = [
        name.text().eq_ignore_ascii_case("id"),
        is_vehicle || (numbered && vehicle),
        numbered && is_session(name),
        name.has("!id !session !transaction !name !objectid !no !nr"),
        name.has("id$") && name.has("charger chargepoint chargebox station evse =cp !cpid =record"),
    ];
    let place = from_best.iter().position(|&fits| fits).filter(|_| !name.has(PERSONAL));
    place.map(|place| -(place as i8))
}

/// Whether a cell under a name such as `ID` says that it is a badge, or has the form of one.
pub(super) fn is_badge(cell: &str) -> bool {
    let digits = || cell.chars().filter(|sign| !matches!(sign, ':' | ' '));
    let is_chip = matches!(digits().count(), 8 | 14)
        && digits().all(|sign| sign.is_ascii_hexdigit() && !sign.is_ascii_lowercase())
        && digits().any(|sign| sign.is_ascii_uppercase());
    is_chip || cell.contains('@') || words::name(cell).has("=badge =rfid =card =tag =token =user")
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
    let is_size = name.has("size") || name.has(CAPACITIES);
    (named && !other).then_some(2 * i8::from(is_size) + i8::from(has_unit(name, Quantity::Energy)))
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

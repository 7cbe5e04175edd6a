//! Units, as they stand in a header, behind a number or in a flag.

use super::money::names_hundredths;
use super::name::Name;
use crate::wording::quoted;

/// What a number measures, and the unit that it is converted to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// In kWh.
    Energy,
    /// In kW.
    Power,
    /// As a fraction.
    Share,
    /// In hours.
    Duration,
    /// For a kWh, in the currency's main unit.
    Price,
}

/// A unit of some quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// What it measures.
    pub quantity: Quantity,
    /// As messages name it, such as `MWh`.
    pub label: &'static str,
    /// A ratio, because dividing by 1000 rounds correctly and multiplying by 0.001 does not.
    times: f64,
    over: f64,
}

/// Patterns of [`Name::has`], a label, and a ratio to the quantity's own unit. The first match wins.
type Spellings = &'static [(&'static str, &'static str, f64, f64)];

const KWH: &str = "kwh kvah kilowatth kilowattstund kilowattuur kilowattur kilowattim kilowattor";
const MWH: &str = "mwh megawatth megawattstund megawattuur megawattur megawattim megawattor";
const ENERGY: Spellings = &[
    (KWH, "kWh", 1.0, 1.0),
    (MWH, "MWh", 1e3, 1.0),
    ("gwh", "GWh", 1e6, 1.0),
    ("wh$ watthour wattstund wattheure wattuur wattim", "Wh", 1.0, 1e3),
];
const POWER: Spellings = &[
    ("kw kilowatt kva", "kW", 1.0, 1.0),
    ("mw$ !mw megawatt", "MW", 1e3, 1.0),
    ("=gw gigawatt", "GW", 1e6, 1.0),
    ("=w powerw watt", "W", 1.0, 1e3),
];
const SHARE: Spellings =
    &[("percent pct", "percent", 1.0, 100.0), ("fraction", "fractions", 1.0, 1.0)];
const DURATION: Spellings = &[
    ("=h =hr =hrs hour =hh", "hours", 1.0, 1.0),
    ("=m =min =mins minute", "minutes", 1.0, 60.0),
    ("=ms millis", "milliseconds", 1.0, 3.6e6),
    ("=s =sec =secs second", "seconds", 1.0, 3600.0),
    ("=days", "days", 24.0, 1.0),
];
const PRICE: Spellings = &[(KWH, "per kWh", 1.0, 1.0), (MWH, "per MWh", 1.0, 1e3)];
/// Words that have a unit's letters in them, such as the Dutch and Swedish for a quarter hour.
const LOOKALIKES: [&str; 7] = ["mwst", "kwart", "kwali", "kwant", "kvart", "kvali", "kvant"];
/// Other ways to write a symbol. An energy for each hour is a power.
const SYNONYMS: [(&str, &str); 10] = [
    ("кВт·ч", "kWh"),
    ("кВт*ч", "kWh"),
    ("кВтч", "kWh"),
    ("кВт", "kW"),
    ("МВт·ч", "MWh"),
    ("МВтч", "MWh"),
    ("МВт", "MW"),
    ("Wh/h)", "W)"),
    ("Wh/h]", "W]"),
    ("Wh/h ", "W "),
];

impl Unit {
    /// kWh, kW, a fraction, hours, or per kWh.
    pub fn usual(quantity: Quantity) -> Self {
        let index = usize::from(quantity == Quantity::Share);
        let (_, label, times, over) = spellings(quantity)[index];
        Self { quantity, label, times, over }
    }

    /// Hundredths of a share.
    pub fn percent() -> Self {
        Self { label: "percent", over: 100.0, ..Self::usual(Quantity::Share) }
    }

    /// The unit of a quantity that a name states.
    pub fn of(name: &Name, quantity: Quantity) -> Option<Self> {
        let respelled = respelled(name);
        let name = respelled.as_ref().unwrap_or(name);
        let find = |quantity| spellings(quantity).iter().find(|unit| name.has(unit.0));
        if quantity == Quantity::Power && find(Quantity::Energy).is_some() {
            return None;
        }
        let &(_, label, times, over) = find(quantity)?;
        let unit = Self { quantity, label, times, over };
        let is_hundredths = quantity == Quantity::Price && names_hundredths(name);
        Some(if is_hundredths { unit.in_hundredths() } else { unit })
    }

    /// A price in cents, pence or the like, for the same energy.
    pub(crate) fn in_hundredths(self) -> Self {
        match self.label {
            "per kWh" => Self { label: "hundredths per kWh", over: 100.0, ..self },
            "per MWh" => Self { label: "hundredths per MWh", over: 1e5, ..self },
            _ => self,
        }
    }

    /// The usual units of some quantities, as a flag takes them.
    pub fn choices(quantities: &[Quantity]) -> String {
        let of = |quantity: &Quantity| match quantity {
            Quantity::Energy => "Wh, kWh or MWh",
            Quantity::Power => "W, kW or MW",
            Quantity::Share => "percent or fractions",
            Quantity::Duration => "s, min or h",
            Quantity::Price => "per-MWh, per-kWh or ct/kWh",
        };
        quantities.iter().map(of).collect::<Vec<_>>().join(", or ")
    }

    /// The same for the first of several quantities that has one.
    pub fn of_any(name: &Name, quantities: &[Quantity]) -> Option<Self> {
        quantities.iter().find_map(|&quantity| Self::of(name, quantity))
    }

    /// Whether a name states a unit of energy or of power.
    pub fn is_stated_in(name: &Name) -> bool {
        Self::of_any(name, &[Quantity::Energy, Quantity::Power]).is_some()
    }

    /// The unit that a flag states, if it is given.
    pub fn of_flag(
        flag: &str,
        text: Option<&str>,
        quantities: &[Quantity],
    ) -> Result<Option<Self>, String> {
        let Some(text) = text else { return Ok(None) };
        Self::of_any(&Name::new(text), quantities).map(Some).ok_or_else(|| {
            let known = quantities.iter().flat_map(|&quantity| spellings(quantity));
            let known = known.map(|unit| unit.1.replace(' ', "-")).collect::<Vec<_>>().join(", ");
            format!("--{flag}: unknown unit {}; choose from {known}", quoted(text))
        })
    }

    /// A value in this unit as one in the quantity's usual unit.
    #[inline]
    pub fn convert(self, value: f64) -> f64 {
        value * self.times / self.over
    }
}

/// A name with its symbols in their usual form, if it has any in another.
fn respelled(name: &Name) -> Option<Name> {
    let text = name.text();
    if text.is_ascii() && !text.contains("h/h") && !LOOKALIKES.iter().any(|word| name.has(word)) {
        return None;
    }
    let is_lookalike =
        |word: &&str| LOOKALIKES.iter().any(|part| word.to_lowercase().contains(part));
    let words =
        text.split_inclusive(|c: char| !c.is_alphabetic()).filter(|word| !is_lookalike(word));
    let text = words.collect::<String>() + " ";
    Some(Name::new(&SYNONYMS.iter().fold(text, |text, (other, usual)| text.replace(other, usual))))
}

fn spellings(quantity: Quantity) -> Spellings {
    match quantity {
        Quantity::Energy => ENERGY,
        Quantity::Power => POWER,
        Quantity::Share => SHARE,
        Quantity::Duration => DURATION,
        Quantity::Price => PRICE,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_found_in_any_spelling() {
        let all = [Quantity::Power, Quantity::Energy];
        let cases = [
            ("kWhDelivered", Some("kWh")),
            ("ENERGYWH", Some("Wh")),
            ("Energy__MWh_", Some("MWh")),
            ("MaxPowerW", Some("W")),
            ("system_load_mw", Some("MW")),
            ("Leistung [kW]", Some("kW")),
            ("Forbruk (kWh/h)", Some("kW")),
            ("kWh/half hour", Some("kWh")),
            ("Kilowattstunden", Some("kWh")),
            ("Мощность, МВт", Some("MW")),
            ("Verbruik per kwartier", None),
            ("MaxPower", None),
            ("when", None),
        ];
        for (name, label) in cases {
            assert_eq!(
                Unit::of_any(&Name::new(name), &all).map(|unit| unit.label),
                label,
                "{name}"
            );
        }
    }
}

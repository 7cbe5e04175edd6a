//! Units, as they stand in a header, behind a number or in a flag.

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

const ENERGY: Spellings = &[
    ("kwh kilowatthour", "kWh", 1.0, 1.0),
    ("mwh megawatthour", "MWh", 1e3, 1.0),
    ("gwh", "GWh", 1e6, 1.0),
    ("wh$ watthour", "Wh", 1.0, 1e3),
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
    ("=s =sec =secs second", "seconds", 1.0, 3600.0),
];
const PRICE: Spellings = &[("kwh", "per kWh", 1.0, 1.0), ("mwh", "per MWh", 1.0, 1e3)];
const CENTS: &str = "=c =ct =cts =cent =cents =eurocent =snt =p =pence =ore =rp";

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
        if quantity == Quantity::Power && Self::of(name, Quantity::Energy).is_some() {
            return None;
        }
        let &(_, label, times, over) = spellings(quantity).iter().find(|unit| name.has(unit.0))?;
        if label == "per kWh" && name.has(CENTS) {
            return Some(Self { quantity, label: "hundredths per kWh", times, over: 100.0 });
        }
        Some(Self { quantity, label, times, over })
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

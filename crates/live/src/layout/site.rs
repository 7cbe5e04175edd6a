//! A site's circuits and chargers.

use std::collections::{HashMap, HashSet};

use equipoise_tables::time::{HOUR, MINUTE};
use jiff::tz::TimeZone;

use super::ocpp::Ocpp;
use crate::units::{Millis, Tenths, amps, tenths_above, tenths_below};

pub(crate) const PHASES: [&str; 3] = ["L1", "L2", "L3"];

/// A site file.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(crate) zone: TimeZone,
    pub(crate) step: Millis,
    pub(crate) volts: f64,
    pub(crate) default_stay: Millis,
    pub(crate) default_energy_kwh: f64,
    pub(crate) meter_timeout: Millis,
    /// Those that may charge over OCPP, in capitals. Absent if any may.
    pub(crate) tags: Option<HashSet<String>>,
    /// A parent comes before its children.
    pub(crate) circuits: Vec<Circuit>,
    pub(crate) chargers: Vec<Charger>,
    places: HashMap<String, usize>,
    installed: Vec<Tenths>,
}

/// A fuse, with one limit for each phase.
#[derive(Clone, Debug)]
pub struct Circuit {
    /// Unique among the circuits.
    pub id: String,
    pub(crate) parent: Option<usize>,
    pub(crate) amps: f64,
    /// Its other load while no meter says better.
    pub(crate) worst_load_amps: Option<f64>,
}

/// It gives nothing, or a current from its least to its most.
#[derive(Clone, Debug)]
pub struct Charger {
    /// Unique among the chargers.
    pub id: String,
    pub(crate) circuit: usize,
    /// The site's phases, in the charger's order.
    pub(crate) phases: Vec<usize>,
    pub(crate) least: Tenths,
    pub(crate) most: Tenths,
    /// As the file states it.
    pub(crate) fallback: Option<Tenths>,
    pub(crate) ocpp: Ocpp,
}

impl Charger {
    pub(crate) fn new(
        id: String,
        circuit: usize,
        phases: Vec<usize>,
        [least, most]: [f64; 2],
    ) -> Self {
        let least = tenths_above(least).max(1);
        Self {
            id,
            circuit,
            phases,
            least,
            most: tenths_below(most),
            fallback: None,
            ocpp: Ocpp::usual(),
        }
    }
}

impl Layout {
    /// With the defaults of a site file.
    pub(crate) fn new(circuits: Vec<Circuit>, chargers: Vec<Charger>) -> Self {
        let places = chargers.iter().map(|charger| charger.id.clone()).zip(0..).collect();
        let mut installed = vec![0; 3 * circuits.len() + 1];
        for charger in &chargers {
            for circuit in std::iter::successors(Some(charger.circuit), |&at| circuits[at].parent) {
                charger
                    .phases
                    .iter()
                    .for_each(|phase| installed[3 * circuit + phase] += charger.most);
            }
            installed[3 * circuits.len()] += charger.most * charger.phases.len() as Tenths;
        }
        Self {
            installed,
            zone: TimeZone::UTC,
            step: 15 * MINUTE,
            volts: 230.0,
            default_stay: 8 * HOUR,
            default_energy_kwh: 15.0,
            meter_timeout: 5 * MINUTE,
            tags: None,
            circuits,
            chargers,
            places,
        }
    }

    /// In the order of the file.
    pub fn chargers(&self) -> &[Charger] {
        &self.chargers
    }

    /// Whether it has any setting that only OCPP uses.
    pub fn expects_ocpp(&self) -> bool {
        let usual = Ocpp::usual();
        self.tags.is_some() || self.chargers.iter().any(|charger| charger.ocpp != usual)
    }

    /// What all chargers together could put on each phase of each circuit, and last on all phases.
    pub(crate) fn installed(&self) -> &[Tenths] {
        &self.installed
    }

    pub(crate) fn place(&self, charger: &str) -> Option<usize> {
        self.places.get(charger).copied()
    }

    /// A circuit, and those above it.
    pub(crate) fn path(&self, circuit: usize) -> impl Iterator<Item = usize> + Clone {
        std::iter::successors(Some(circuit), |&circuit| self.circuits[circuit].parent)
    }

    /// The power of one ampere on so many phases.
    pub(crate) fn kw_per_amp(&self, phases: usize) -> f64 {
        self.volts * phases as f64 / 1e3
    }

    /// What the chargers allow with no link, if only stated fallback currents count.
    pub(crate) fn stated_fallback_kw(&self) -> f64 {
        let kw = |charger: &Charger| {
            Some(amps(charger.fallback?) * self.kw_per_amp(charger.phases.len()))
        };
        self.chargers.iter().filter_map(kw).fold(0.0, |sum, kw| sum + kw)
    }

    /// A circuit's other load on one phase is at least that of the circuits below it.
    pub(crate) fn with_loads_below(&self, mut loads: Vec<[f64; 3]>) -> Vec<[f64; 3]> {
        let mut below = vec![[0.0_f64; 3]; loads.len()];
        for (index, circuit) in self.circuits.iter().enumerate().rev() {
            for phase in 0..3 {
                if below[index][phase] > 0.0 {
                    loads[index][phase] = loads[index][phase].max(below[index][phase]);
                }
                if let Some(parent) = circuit.parent {
                    below[parent][phase] += loads[index][phase];
                }
            }
        }
        loads
    }
}

//! A site and what happened there, from a log. Energy is counted at the charger.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use equipoise_charging::wording::count;
use equipoise_charging::{History, Session};
use serde::Deserialize;

use crate::layout::{Charger, Circuit, Layout};
use crate::units::{Millis, amps, hours, tenths_above, tenths_below};

const MOST_KW: f64 = 1e5;

/// The choices of a replay, beside those for reading its log.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Choices {
    /// A site file, in place of a limit.
    #[serde(skip)]
    pub site: Option<PathBuf>,
    /// Without a site, the least kW that a charger gives.
    pub min_power: f64,
    /// No policy is told when a car leaves.
    pub unknown_departures: bool,
    /// Nor what it needs.
    pub unknown_needs: bool,
    /// Raised when nobody waits for the replay any more.
    #[serde(skip)]
    pub stop: Arc<AtomicBool>,
}

impl Default for Choices {
    fn default() -> Self {
        Self {
            site: None,
            min_power: 1.38,
            unknown_departures: false,
            unknown_needs: false,
            stop: Arc::default(),
        }
    }
}

/// One car, as it really was.
#[derive(Clone, Debug)]
pub struct Stay {
    /// As in the log.
    pub id: String,
    /// From its arrival to its departure, or to the end of the replay.
    pub time: Range<Millis>,
    /// What it takes until it is full.
    pub need_kwh: f64,
    pub(super) most_kw: f64,
    /// None if every charger was taken.
    pub(super) charger: Option<usize>,
}

/// All that a replay needs.
#[derive(Clone, Debug)]
pub struct World {
    /// The site.
    pub layout: Arc<Layout>,
    /// By arrival.
    pub stays: Vec<Stay>,
    /// Of the first slot of the series.
    pub start: Millis,
    pub(super) step: Millis,
    pub(super) slots: usize,
    pub(super) base_kw: Option<Vec<f64>>,
    pub(super) tariff: Option<Vec<f64>>,
    pub(super) choices: Choices,
    /// Those that the base load is spread over.
    phases: usize,
}

impl World {
    /// Any warning is added to the history's.
    pub fn new(history: &mut History, choices: &Choices) -> Result<Self, String> {
        let problem = &history.problem;
        let end = history.start + history.step * history.slots as Millis;
        let mut sessions: Vec<_> = problem.sessions.iter().collect();
        sessions.sort_by_key(|session| session.stay.start);
        let mut stays: Vec<_> = sessions.iter().map(|session| Stay::new(session, end)).collect();
        let layout = match (&choices.site, problem.limit_kw) {
            (Some(path), None) => {
                let layout = Layout::read(path).map_err(|error| error.to_string())?;
                park(&layout, &sessions, &mut stays);
                layout
            }
            (None, Some(limit)) => {
                own_chargers(history, limit, choices.min_power, &sessions, &mut stays)?
            }
            _ => return Err("give either --limit KW or --site FILE".into()),
        };
        if problem.base_load_kw.is_some()
            && layout.circuits.iter().filter(|circuit| circuit.parent.is_none()).count() > 1
        {
            return Err("--base-load needs a site with one circuit above all others".into());
        }
        let turned_away = stays.iter().filter(|stay| stay.charger.is_none()).count();
        let cut = sessions.iter().filter(|session| session.stay_in_millis().end > end).count();
        let world = Self {
            layout: Arc::new(layout),
            stays,
            start: history.start,
            step: history.step,
            slots: history.slots,
            base_kw: problem.base_load_kw.clone(),
            tariff: problem.tariff.clone(),
            choices: choices.clone(),
            phases: if choices.site.is_some() { 3 } else { 1 },
        };
        history.warnings.extend((turned_away > 0).then(|| {
            format!("{} found every charger taken, and got nothing.", count(turned_away, "session"))
        }));
        history.warnings.extend((cut > 0).then(|| {
            format!("The replay's end cuts {} short, so less is delivered than would be. It ends with --hours unless --whole-stays is given, and where the base load or the prices end.", count(cut, "stay"))
        }));
        Ok(world)
    }

    /// When the last slot ends.
    pub fn end(&self) -> Millis {
        self.start + self.step * self.slots as Millis
    }

    pub(super) fn slot(&self, at: Millis) -> usize {
        (((at - self.start) / self.step).max(0) as usize).min(self.slots - 1)
    }

    pub(super) fn base_kw(&self, slot: usize) -> f64 {
        self.base_kw.as_ref().map_or(0.0, |base| base[slot])
    }

    /// The base load on each phase of the first circuit.
    pub(super) fn base_amps(&self, slot: usize) -> [f64; 3] {
        [self.base_kw(slot) / self.layout.kw_per_amp(self.phases); 3]
    }

    /// Each circuit's other load. Only the first has a meter, and only with a base load.
    pub(super) fn loads(&self, slot: usize) -> Vec<[f64; 3]> {
        let mut own: Vec<_> = self
            .layout
            .circuits
            .iter()
            .map(|circuit| [circuit.worst_load_amps.unwrap_or(0.0); 3])
            .collect();
        if self.base_kw.is_some() {
            own[0] = self.base_amps(slot);
        }
        self.layout.with_loads_below(own)
    }

    pub(super) fn kw_per_amp(&self, charger: usize) -> f64 {
        self.layout.kw_per_amp(self.layout.chargers[charger].phases.len())
    }

    /// The most that a car draws from its charger.
    pub(super) fn most_kw(&self, stay: &Stay) -> f64 {
        let of_charger =
            |charger: usize| amps(self.layout.chargers[charger].most) * self.kw_per_amp(charger);
        stay.charger.map_or(0.0, of_charger).min(stay.most_kw)
    }

    /// What a car would get with no limit.
    pub(super) fn attainable_kwh(&self, stay: &Stay) -> f64 {
        stay.need_kwh.min(self.most_kw(stay) * hours(stay.time.end - stay.time.start))
    }

    /// Of the circuits at the top, together.
    pub fn limit_kw(&self) -> f64 {
        let top = self.layout.circuits.iter().filter(|circuit| circuit.parent.is_none());
        top.map(|circuit| circuit.amps).sum::<f64>() * self.layout.kw_per_amp(self.phases)
    }

    /// The same with another connection.
    pub fn with_limit(&self, kw: f64) -> Self {
        let mut layout = Layout::clone(&self.layout);
        let tops = layout.circuits.iter().filter(|circuit| circuit.parent.is_none()).count() as f64;
        for circuit in layout.circuits.iter_mut().filter(|circuit| circuit.parent.is_none()) {
            let part = if self.limit_kw() > 0.0 {
                circuit.amps / self.limit_kw()
            } else {
                1.0 / (tops * self.layout.kw_per_amp(self.phases))
            };
            circuit.amps = part * kw;
        }
        Self { layout: Arc::new(layout), ..self.clone() }
    }
}

impl Stay {
    fn new(session: &Session, end: Millis) -> Self {
        let time = session.stay_in_millis();
        let room = session.battery.map_or(f64::INFINITY, |battery| battery.room_kwh);
        Self {
            id: session.id.clone(),
            time: time.start..time.end.min(end),
            need_kwh: session.energy_kwh.min(room) / session.efficiency,
            most_kw: session.max_power_kw,
            charger: None,
        }
    }
}

/// One phase, with a circuit for each feeder that has a limit and a charger for each session.
fn own_chargers(
    history: &History,
    limit_kw: f64,
    least_kw: f64,
    sessions: &[&Session],
    stays: &mut [Stay],
) -> Result<Layout, String> {
    if !(0.0..=MOST_KW).contains(&least_kw) {
        return Err(format!("--min-power must lie between 0 and {MOST_KW}, not {least_kw}"));
    }
    let kw_per_amp = Layout::new(Vec::new(), Vec::new()).kw_per_amp(1);
    let circuit = |id: &str, parent, kw: f64| Circuit {
        id: id.to_owned(),
        parent,
        amps: kw / kw_per_amp,
        worst_load_amps: None,
    };
    let mut circuits = vec![circuit("", None, limit_kw)];
    let feeders = history.problem.feeder_limits_kw.iter();
    circuits.extend(feeders.filter_map(|(name, &kw)| Some(circuit(name, Some(0), kw?))));
    let mut chargers = Vec::new();
    for (session, stay) in sessions.iter().zip(stays) {
        if stay.most_kw > MOST_KW || stay.need_kwh > MOST_KW {
            return Err(format!(
                "session {:?} is past the limit of {MOST_KW} kW or kWh; check the log's units",
                stay.id
            ));
        }
        let feeder =
            circuits.iter().position(|circuit| Some(&circuit.id) == session.feeder.as_ref());
        let most = amps(tenths_above(stay.most_kw.max(least_kw) / kw_per_amp).max(1));
        stay.charger = Some(chargers.len());
        chargers.push(Charger::new(
            chargers.len().to_string(),
            feeder.unwrap_or(0),
            vec![0],
            [amps(tenths_below(least_kw / kw_per_amp)), most],
        ));
    }
    let mut layout = Layout::new(circuits, chargers);
    layout.zone = history.zone.clone();
    layout.step = history.step;
    Ok(layout)
}

/// A car takes the charger that has its id, or else the first free one on the circuit that its feeder
/// names, or else on any.
fn park(layout: &Layout, sessions: &[&Session], stays: &mut [Stay]) {
    let mut free_from = vec![Millis::MIN; layout.chargers.len()];
    for (session, stay) in sessions.iter().zip(stays) {
        let circuit =
            layout.circuits.iter().position(|circuit| Some(&circuit.id) == session.feeder.as_ref());
        let is_near = |&place: &usize| {
            circuit.is_none_or(|circuit| {
                layout.path(layout.chargers[place].circuit).any(|own| own == circuit)
            })
        };
        // A repeated id has been given its line.
        let named = layout.place(session.id.split(" (line ").next().unwrap_or_default());
        let mut wanted = named.into_iter().chain((0..free_from.len()).filter(is_near));
        stay.charger = wanted.find(|&place| free_from[place] <= stay.time.start);
        stay.charger.into_iter().for_each(|place| free_from[place] = stay.time.end);
    }
}

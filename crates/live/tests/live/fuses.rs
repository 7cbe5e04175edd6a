//! The invariant: whatever a controller is told, and whether or not its solver is in time, no circuit is
//! above its limit on any phase, and each current is 0 or within its charger's range.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use chacha20::ChaCha8Rng;
use equipoise_live::{Controller, Figures, Layout, Millis, State};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use crate::support::{HOUR, MINUTE, NOON, file};

struct Charger {
    /// Its circuit and those above.
    path: Vec<usize>,
    phases: Vec<usize>,
    range: [f64; 2],
}

/// A naive account of a site, which shares nothing with the controller's.
struct Twin {
    limits: Vec<f64>,
    parents: Vec<Option<usize>>,
    chargers: Vec<Charger>,
    loads: Vec<[f64; 3]>,
    sessions: BTreeMap<usize, Figures>,
}

impl Twin {
    fn draw(random: &mut ChaCha8Rng) -> Self {
        let count = random.random_range(1..6);
        let parents: Vec<_> = (0..count)
            .map(|at| (at > 0 && random.random_bool(0.9)).then(|| random.random_range(0..at)))
            .collect();
        let limits = (0..count)
            .map(|_| *[0.0, 5.9, 10.0, 16.0, 25.05, 40.0, 63.0, 125.0].choose(random).unwrap())
            .collect();
        let charger = |_| {
            let mut phases = vec![0, 1, 2];
            phases.shuffle(random);
            phases.truncate(random.random_range(1..=3));
            let path =
                std::iter::successors(Some(random.random_range(0..count)), |&at| parents[at])
                    .collect();
            Charger {
                path,
                phases,
                range: *[[6.0, 32.0], [6.0, 16.0], [0.0, 10.0], [8.25, 63.0], [13.0, 13.0]]
                    .choose(random)
                    .unwrap(),
            }
        };
        let chargers = (0..count * 4).map(charger).collect();
        Self { limits, parents, chargers, loads: vec![[0.0; 3]; count], sessions: BTreeMap::new() }
    }

    fn site(&self, step: &str) -> Value {
        let circuit = |at: usize| json!({"id": at.to_string(), "amps": self.limits[at], "parent": self.parents[at].map(|at| at.to_string())});
        let charger = |(at, charger): (usize, &Charger)| {
            let phases: Vec<_> =
                charger.phases.iter().map(|phase| format!("L{}", phase + 1)).collect();
            json!({"id": at.to_string(), "circuit": charger.path[0].to_string(), "phases": phases, "min_amps": charger.range[0], "max_amps": charger.range[1]})
        };
        let circuits: Vec<_> = (0..self.limits.len()).rev().map(circuit).collect();
        json!({"version": 1, "step": step, "circuits": circuits, "chargers": Vec::from_iter(self.chargers.iter().enumerate().map(charger))})
    }

    fn act(&mut self, controller: &mut Controller, random: &mut ChaCha8Rng) {
        let (now, at) = (controller.time(), random.random_range(0..self.chargers.len()));
        match random.random_range(0..12) {
            0..6 => {
                let before =
                    self.sessions.get(&at).and_then(|told| told.delivered_kwh).unwrap_or(0.0);
                let told = Figures {
                    departure: *[
                        None,
                        Some(now - HOUR),
                        Some(now + 1),
                        Some(now + random.random_range(0..30 * HOUR)),
                        Some(now + 9000 * HOUR),
                    ]
                    .choose(random)
                    .unwrap(),
                    energy_kwh: *[
                        None,
                        Some(0.0),
                        Some(0.01),
                        Some(7.0),
                        Some(30.0),
                        Some(80.0),
                        Some(1e6),
                    ]
                    .choose(random)
                    .unwrap(),
                    delivered_kwh: *[
                        None,
                        Some(0.0),
                        Some(before),
                        Some(before + 0.5),
                        Some(before + 3.0),
                    ]
                    .choose(random)
                    .unwrap(),
                    phases: *[None, Some(1), Some(2), Some(3)].choose(random).unwrap(),
                };
                controller.put_session(&at.to_string(), told).unwrap();
                self.sessions.insert(at, told);
            }
            6 => {
                controller.end_session(&at.to_string()).unwrap();
                self.sessions.remove(&at);
            }
            7 => {
                let circuit = at % self.limits.len();
                self.loads[circuit] = std::array::from_fn(|_| {
                    random.random_range(0.0..1.1) * random.random_range(0.0..=self.limits[circuit])
                });
                controller.set_load(&circuit.to_string(), self.loads[circuit]).unwrap();
            }
            8 => controller
                .set_prices(
                    (0..30)
                        .map(|hour| (now + hour * HOUR, random.random_range(-0.1..0.5)))
                        .collect(),
                )
                .unwrap(),
            _ => controller.set_time(
                now + *[1, MINUTE, 15 * MINUTE - 1, 20 * MINUTE, 5 * HOUR, -HOUR]
                    .choose(random)
                    .unwrap() as Millis,
            ),
        }
    }

    fn check(&self, controller: &mut Controller) -> Result<(), String> {
        let amps = controller.setpoints().amps;
        let plan = json!(controller.view());
        let mut carried = vec![[0.0; 3]; self.limits.len()];
        for (at, Charger { path, phases, range }) in self.chargers.iter().enumerate() {
            let (amps, told) = (amps[&at.to_string()], self.sessions.get(&at));
            if amps != 0.0 && (told.is_none() || !(range[0]..=range[1]).contains(&amps)) {
                return Err(format!("charger {at} has {amps} A"));
            }
            let shown = &plan["sessions"][at.to_string()];
            let has_numbers = || {
                shown["schedule_kw"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .chain([&shown["shortfall_kwh"]])
                    .all(|kw| kw.as_f64().is_some_and(|kw| kw >= 0.0))
            };
            if told.is_some()
                && !(shown["reason"].as_str().unwrap().ends_with('.') && has_numbers())
            {
                return Err(format!("charger {at} shows {shown}"));
            }
            for &phase in phases.iter().take(told.and_then(|told| told.phases).unwrap_or(3)) {
                path.iter().for_each(|&circuit| carried[circuit][phase] += amps);
            }
        }
        for (circuit, phase) in
            (0..self.limits.len()).flat_map(|circuit| [0, 1, 2].map(|phase| (circuit, phase)))
        {
            if carried[circuit][phase]
                > (self.limits[circuit] - self.loads[circuit][phase]).max(0.0) + 1e-9
            {
                return Err(format!(
                    "circuit {circuit} carries {:?} beside {:?}",
                    carried[circuit], self.loads[circuit]
                ));
            }
        }
        Ok(())
    }
}

/// Gives how many re-plans needed the solver, and how many fell to the safe rule.
fn play(seed: u64, time_limit: Option<Duration>) -> [usize; 2] {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut twin = Twin::draw(&mut random);
    let site = twin.site(["15m", "1m", "1h", "7m"][seed as usize % 4]);
    let layout = Arc::new(Layout::read(file(&site.to_string()).path()).unwrap());
    let mut controller = Controller::new(layout.clone(), State::new(NOON), time_limit);
    let mut counts = [0; 2];
    for step in 0..40 {
        twin.act(&mut controller, &mut random);
        if step % 10 == 9 {
            let stored = serde_json::to_string(controller.state()).unwrap();
            controller =
                Controller::new(layout.clone(), serde_json::from_str(&stored).unwrap(), time_limit);
        }
        twin.check(&mut controller)
            .unwrap_or_else(|breach| panic!("seed {seed}, step {step}: {breach}"));
        let (rounds, failure) = controller.refresh();
        counts[0] += usize::from(rounds > 0 || failure.is_some());
        counts[1] += usize::from(failure.is_some());
    }
    counts
}

fn total(seeds: std::ops::Range<u64>, time_limit: Option<Duration>) -> [usize; 2] {
    seeds
        .map(|seed| play(seed, time_limit))
        .fold([0; 2], |sum, counts| [sum[0] + counts[0], sum[1] + counts[1]])
}

#[test]
fn no_event_breaks_a_limit_and_the_solver_seldom_fails() {
    let [solves, failures] = total(0..24, None);
    assert!(solves > 400 && 100 * failures < solves, "{failures} of {solves}");
}

#[test]
fn the_safe_rule_keeps_the_limits_too() {
    let [solves, failures] = total(100..140, Some(Duration::ZERO));
    assert!(solves > 500 && failures == solves, "{failures} of {solves}");
}

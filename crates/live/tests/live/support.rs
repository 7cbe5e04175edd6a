//! Sites and logs from text.

use std::sync::Arc;

use chacha20::ChaCha8Rng;
use equipoise_charging::{History, Options, Source};
use equipoise_live::{Choices, Controller, Figures, Layout, Millis, State, World};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

pub(crate) const MINUTE: Millis = 60_000;
pub(crate) const HOUR: Millis = 60 * MINUTE;
/// 4 March 2025, in UTC.
pub(crate) const NOON: Millis = 1_741_089_600_000;

pub(crate) fn file(text: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

pub(crate) fn controller(site: &Value) -> Controller {
    let layout = Layout::read(file(&site.to_string()).path()).unwrap();
    Controller::new(Arc::new(layout), State::new(NOON), None)
}

/// One circuit, `main`, with chargers of 32 A named from `0` on.
pub(crate) fn row(amps: f64, chargers: usize, phases: &[&str]) -> Value {
    let charger = |id: usize| json!({"id": id.to_string(), "circuit": "main", "phases": phases, "max_amps": 32});
    json!({"version": 1, "circuits": [{"id": "main", "amps": amps}], "chargers": Vec::from_iter((0..chargers).map(charger))})
}

/// A car that has had nothing, and leaves so many hours after noon.
pub(crate) fn car(hours: f64, need_kwh: f64) -> Figures {
    let departure = Some(NOON + (hours * HOUR as f64) as Millis);
    Figures { departure, energy_kwh: Some(need_kwh), delivered_kwh: Some(0.0), phases: None }
}

/// Cars that come home in the evening, and visitors by day, with no power stated.
pub(crate) fn made_up_log(seed: u64, days: Millis, cars_a_day: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut log = "arrival,departure,energy_kwh\n".to_owned();
    for day in (0..days).flat_map(|day| std::iter::repeat_n(day, cars_a_day)) {
        let (arrives, stays) = if random.random_bool(0.7) { (3..9, 9..16) } else { (0..24, 2..6) };
        let mut minutes = |hours: std::ops::Range<Millis>| {
            random.random_range(60 * hours.start..60 * hours.end) * MINUTE
        };
        let arrival = NOON + day * 24 * HOUR + minutes(arrives);
        let stay = minutes(stays);
        let need = random.random_range(1.0_f64..6.0).powi(2).min(6.0 * stay as f64 / HOUR as f64);
        log += &format!(
            "{},{},{need:.2}\n",
            equipoise_live::stamp(arrival),
            equipoise_live::stamp(arrival + stay)
        );
    }
    log
}

pub(crate) fn options(limit_kw: Option<f64>) -> Options {
    let mut options = Options::default();
    options.max_power = Some(7.36);
    options.limit = limit_kw;
    options.whole_stays = true;
    options
}

pub(crate) fn world(log: &str, options: &Options, choices: &Choices) -> World {
    World::new(&mut History::read(&Source::bytes("log", log), options, true).unwrap(), choices)
        .unwrap()
}

/// 0.1 from 22:00 to 06:00, and 0.3 by day.
pub(crate) fn night_tariff() -> Source {
    Source::bytes("tariff", "time,EUR/kWh\n00:00,0.1\n06:00,0.3\n22:00,0.1\n")
}

/// The least cost under that tariff with no limit, for cars of 7.36 kW on a clock in UTC.
pub(crate) fn least_cost(world: &World) -> f64 {
    let cost = |stay: &equipoise_live::Stay| {
        let minutes = || stay.time.clone().step_by(MINUTE as usize);
        let at_night = minutes().filter(|at| !(6..22).contains(&(at / HOUR % 24))).count();
        let [night, all] = [at_night, minutes().count()]
            .map(|minutes| (7.36 * minutes as f64 / 60.0).min(stay.need_kwh));
        0.1 * night + 0.3 * (all - night)
    };
    world.stays.iter().map(cost).sum()
}

/// The arrivals of some days, folded into fewer, with stays of a day at most.
pub(crate) fn folded(
    path: &str,
    start: &str,
    [days, into]: [Millis; 2],
    mut options: Options,
) -> World {
    options.start = Some(start.into());
    options.timezone = Some("UTC".into());
    options.hours = 24.0 * days as f64;
    // The Dutch log states no units.
    let mut log = Source::path(path);
    if path.contains("dutch") {
        log.format.energy_unit = Some("Wh".into());
        log.format.power_unit = Some("W".into());
    }
    let mut world =
        World::new(&mut History::read(&log, &options, false).unwrap(), &Choices::default())
            .unwrap();
    for stay in &mut world.stays {
        let arrival = world.start + (stay.time.start - world.start) % (into * 24 * HOUR);
        stay.time = arrival..arrival + (stay.time.end - stay.time.start).min(24 * HOUR);
    }
    world.stays.sort_by_key(|stay| stay.time.start);
    world
}

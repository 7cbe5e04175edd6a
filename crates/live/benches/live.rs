//! `cargo bench -p equipoise-live` times a re-plan for 1,000 cars. With `-- LOG KW START DAYS INTO` it
//! folds so many days of a log into fewer, and splits them among ten sites.

#[path = "../tests/live/sites.rs"]
mod sites;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/live/support.rs"]
mod support;

use std::time::Instant;

use chacha20::ChaCha8Rng;
use equipoise_live::{Figures, Millis, Policy, Score};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use support::{HOUR, MINUTE, NOON, controller, options, row};

const CARS: usize = 1000;

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [log, limit, start, days, into] = &arguments[..] {
        return ten_sites(
            log,
            limit.parse().unwrap(),
            start,
            [days, into].map(|days| days.parse().unwrap()),
        );
    }
    println!(
        "| site | tariff | slots | median | slowest | median rounds | most |\n| --- | --- | ---: | ---: | ---: | ---: | ---: |"
    );
    let mut rotated = row(1500.0, CARS, &["L1"]);
    (0..CARS).for_each(|at| {
        rotated["chargers"][at]["phases"] =
            json!([0, 1, 2].map(|turn| format!("L{}", (at + turn) % 3 + 1)))
    });
    let mut tree = rotated.clone();
    for garage in 0..10 {
        tree["circuits"]
            .as_array_mut()
            .unwrap()
            .push(json!({"id": garage.to_string(), "parent": "main", "amps": 180}));
        (garage..CARS)
            .step_by(10)
            .for_each(|at| tree["chargers"][at]["circuit"] = json!(garage.to_string()));
    }
    let one_fuse = |amps| row(amps, CARS, &["L1", "L2", "L3"]);
    replans("one fuse", &one_fuse(1500.0), false, false);
    replans("one fuse with room", &one_fuse(8000.0), false, true);
    replans("cars on one or three phases", &rotated, true, false);
    replans("and in ten garages", &tree, true, false);
}

/// Six hours, in which each car that leaves or is full gives way to another.
fn replans(name: &str, site: &Value, has_mixed_phases: bool, has_tariff: bool) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut controller = controller(site);
    if has_tariff {
        controller
            .set_prices(Vec::from_iter((0..48).map(|hour| {
                (NOON + hour * HOUR, if (10..18).contains(&(hour % 24)) { 0.1 } else { 0.3 })
            })))
            .unwrap();
    }
    let (mut times, mut rounds) = (Vec::new(), Vec::new());
    let mut offers = controller.setpoints().amps;
    for now in (NOON..NOON + 6 * HOUR).step_by(5 * MINUTE as usize) {
        controller.set_time(now);
        for (id, amps) in &offers {
            let charged = controller.session(id).map(|told| {
                let kwh = amps * 0.23 * told.phases.unwrap() as f64 / 12.0;
                Figures { delivered_kwh: told.delivered_kwh.map(|before| before + kwh), ..told }
            });
            let told = charged
                .filter(|told| told.departure > Some(now) && told.delivered_kwh < told.energy_kwh)
                .unwrap_or_else(|| Figures {
                    departure: Some(now + random.random_range(2 * HOUR..26 * HOUR)),
                    energy_kwh: Some(random.random_range(5.0..50.0)),
                    delivered_kwh: Some(0.0),
                    phases: Some(if has_mixed_phases && random.random_bool(0.5) { 1 } else { 3 }),
                });
            controller.put_session(id, told).unwrap();
        }
        let started = Instant::now();
        let (count, failure) = controller.refresh();
        times.push(started.elapsed());
        rounds.push(count);
        assert!(failure.is_none() && count > 0);
        offers = controller.setpoints().amps;
    }
    times.sort();
    rounds.sort_unstable();
    let (middle, last) = (times.len() / 2, times.len() - 1);
    let slots = json!(controller.view())["times"].as_array().unwrap().len() - 1;
    let tariff = if has_tariff { "yes" } else { "no" };
    println!(
        "| {name} | {tariff} | {slots} | {:.0?} | {:.0?} | {} | {} |",
        times[middle], times[last], rounds[middle], rounds[last]
    );
}

fn ten_sites(log: &str, limit_kw: f64, start: &str, [days, into]: [Millis; 2]) {
    let world = support::folded(log, start, [days, into], options(Some(limit_kw)));
    let central = Score::of(&world, Policy::Equipoise).energy_kwh;
    let (market, mut rounds) = sites::shared(&world, |stay| stay % 10, true);
    let fixed = sites::shared(&world, |stay| stay % 10, false).0;
    rounds.sort_unstable();
    println!(
        "{} sessions: one controller {central:.0} kWh, the market {:.1}%, fixed shares {:.1}%; at most {} rounds",
        world.stays.len(),
        100.0 * market / central,
        100.0 * fixed / central,
        rounds[rounds.len() - 1]
    );
}

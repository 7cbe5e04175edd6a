//! Plans made from values.

use std::ops::Range;
use std::time::{Duration, SystemTime};

use equipoise_charging::{Battery, Horizon, Plan, Problem, Session};
use equipoise_core::Settings;
use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::support::*;

const HOUR: Duration = Duration::from_hours(1);

fn start() -> SystemTime {
    "2025-03-04T18:00+01:00".parse::<Timestamp>().unwrap().into()
}

/// In minutes from the start.
fn stay(arrival: i64, departure: i64) -> Range<SystemTime> {
    let at = |minutes| {
        (Timestamp::try_from(start()).unwrap() + SignedDuration::from_mins(minutes)).into()
    };
    at(arrival)..at(departure)
}

/// It sets every field but the slope.
fn site() -> Problem {
    let mut battery = Battery::new(40.0);
    battery.spare_kwh = 30.0;
    battery.max_discharge_kw = 7.0;
    let mut van = Session::new("van", stay(0, 240), 10.0, 11.0);
    van.efficiency = 0.9;
    van.feeder = Some("north".to_owned());
    van.battery = Some(battery);
    let mut car = Session::new("car", stay(50, 130), 12.0, 11.0);
    car.feeder = Some("north".to_owned());
    let mut bus = Session::new("bus", stay(90, 600), 80.0, 50.0);
    bus.feeder = Some("south".to_owned());

    let mut problem =
        Problem::new(Horizon::new(start(), "Europe/Oslo", HOUR, 4).unwrap(), vec![van, car, bus]);
    problem.base_load_kw = Some(vec![9.0, 7.0, -2.0, 3.0]);
    problem.tariff = Some(vec![0.3, 0.4, -0.1, 0.2]);
    problem.currency = Some("EUR".to_owned());
    problem.limit_kw = Some(30.0);
    problem.feeder_limits_kw = [("north".to_owned(), Some(8.0)), ("south".to_owned(), None)].into();
    problem
}

#[test]
fn values_give_the_game_and_the_figures_of_the_same_data_in_files() {
    let sessions = file(format!(
        "{HEADER},efficiency,feeder,feeder_limit_kw,battery_kwh,soc_kwh,min_soc_kwh,discharge_kw
         van,2025-03-04 18:00,2025-03-04 22:00,10,11,0.9,north,8,80,40,10,7
         car,2025-03-04 18:50,2025-03-04 20:10,12,11,1,north
         bus,2025-03-04 19:30,2025-03-05 04:00,80,50,1,south"
    ));
    let mut options = options(json!({"start": "2025-03-04T18:00", "timezone": "Europe/Oslo",
        "hours": 4, "step": "1h", "limit": 30}));
    let series = "time,load_kw,price EUR/kWh
        2025-03-04 18:00,9,0.3\n2025-03-04 19:00,7,0.4\n2025-03-04 20:00,-2,-0.1\n2025-03-04 21:00,3,0.2";
    options.base_load = Some(file(series));
    options.prices = Some(file(series));
    let read = Plan::new(&sessions, &options).unwrap();
    let typed = Plan::from_problem(&site()).unwrap();
    assert_eq!(typed.game(), read.game());

    let mut expected = solved(&read).figures().clone();
    assert!(expected.limit_shortfall_kwh > 0.0);
    expected.understood.clear();
    // The header is a file's first line.
    expected.short.iter_mut().for_each(|vehicle| vehicle.line -= 1);
    // Values have no flags to advise.
    let (cut, _) = expected.warnings[0].split_once(". ").unwrap();
    expected.warnings[0] = format!("{cut}. A longer horizon plans them whole.");
    assert_eq!(solved(&typed).figures(), &expected);
}

#[test]
fn the_report_of_values_speaks_of_no_file() {
    let directory = tempfile::tempdir().unwrap();
    solved(&Plan::from_problem(&site()).unwrap()).save(directory.path()).unwrap();
    let report = std::fs::read_to_string(directory.path().join("report.html")).unwrap();
    assert!(report.contains(">Charging schedule<") && !report.contains("How the input was read"));
}

#[track_caller]
fn assert_refused_with(change: impl Fn(&mut Problem), words: &[&str]) {
    let mut problem = site();
    change(&mut problem);
    assert_refused(Plan::from_problem(&problem), words);
}

type Setter = fn(&mut Problem, f64);

/// Every number that may not be negative, by what its error calls it.
const AMOUNTS: [(&str, Setter); 9] = [
    ("limit_kw", |site, value| site.limit_kw = Some(value)),
    ("slope", |site, value| site.slope = Some(value)),
    ("feeder \"north\"", |site, value| {
        *site.feeder_limits_kw.get_mut("north").unwrap() = Some(value)
    }),
    ("\"car\": energy_kwh", |site, value| site.sessions[1].energy_kwh = value),
    ("\"car\": max_power_kw", |site, value| site.sessions[1].max_power_kw = value),
    ("\"van\": efficiency", |site, value| site.sessions[0].efficiency = value),
    ("\"van\": room_kwh", |site, value| battery(site).room_kwh = value),
    ("\"van\": spare_kwh", |site, value| battery(site).spare_kwh = value),
    ("\"van\": max_discharge_kw", |site, value| battery(site).max_discharge_kw = value),
];
const SERIES: [(&str, Setter); 2] = [
    ("base_load_kw[2]", |site, value| site.base_load_kw.as_mut().unwrap()[2] = value),
    ("tariff[3]", |site, value| site.tariff.as_mut().unwrap()[3] = value),
];

fn battery(site: &mut Problem) -> &mut Battery {
    site.sessions[0].battery.as_mut().unwrap()
}

#[test]
fn a_number_that_cannot_be_is_refused_by_its_name() {
    for (name, set) in AMOUNTS.into_iter().chain(SERIES) {
        for value in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e20] {
            assert_refused_with(|site| set(site, value), &[name]);
        }
    }
    for (name, set) in AMOUNTS {
        assert_refused_with(|site| set(site, -1.0), &[name, "not -1"]);
    }
    assert_refused_with(|site| site.sessions[0].efficiency = 0.0, &["efficiency"]);
}

#[test]
fn a_stay_must_have_a_length_and_start_inside_the_horizon() {
    for (stay, cause) in [
        (stay(60, 30), "does not end after it starts"),
        (stay(60, 60), "does not end after it starts"),
        (Timestamp::MAX.into()..Timestamp::MIN.into(), "does not end after it starts"),
        (start()..start() + 100_000_000 * HOUR, "outside the years"),
        (stay(-1, 60), "17:59:00+01:00, outside the horizon"),
        (stay(240, 300), "22:00:00+01:00, outside the horizon"),
    ] {
        assert_refused_with(|site| site.sessions[1].stay = stay.clone(), &["\"car\"", cause]);
    }
}

#[test]
fn parts_that_are_missing_or_do_not_fit_together_are_refused() {
    assert_refused_with(|site| site.sessions.clear(), &["no session"]);
    assert_refused_with(|site| site.sessions[1].id.clear(), &["sessions[1]", "empty id"]);
    assert_refused_with(|site| site.sessions[1].id = "van".to_owned(), &["two", "\"van\""]);
    assert_refused_with(|site| site.feeder_limits_kw.clear(), &["\"van\"", "\"north\""]);
    assert_refused_with(|site| site.tariff = Some(vec![]), &["tariff", "4, not 0"]);
    assert_refused_with(|site| site.base_load_kw = Some(vec![1.0; 5]), &["4, not 5"]);
    let indifferent = |site: &mut Problem| {
        site.tariff = None;
        site.slope = Some(0.0);
    };
    assert_refused_with(indifferent, &["needs a tariff"]);
}

#[test]
fn a_problem_past_the_limits_of_size_is_refused() {
    let feeders = (0..1000).map(|number| (number.to_string(), None));
    assert_refused_with(|site| site.feeder_limits_kw.extend(feeders.clone()), &["1000 feeders"]);
    let crowded = |site: &mut Problem| {
        site.horizon =
            Horizon::new(start(), "Europe/Oslo", Duration::from_secs(60), 10_000).unwrap();
        site.sessions = vec![site.sessions[0].clone(); 20_001];
    };
    assert_refused_with(crowded, &["sessions times slots"]);
}

#[test]
fn a_horizon_has_whole_steps_and_a_bounded_length() {
    for (step, slots, cause) in [
        (Duration::ZERO, 4, "whole seconds"),
        (Duration::from_millis(1500), 4, "whole seconds"),
        (HOUR, 0, "not 0"),
        (HOUR, usize::MAX, "10000 slots"),
        (HOUR, 8785, "8784 hours"),
        (Duration::from_secs(u64::MAX), 2, "8784 hours"),
    ] {
        let message = Horizon::new(start(), "Europe/Oslo", step, slots).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    Horizon::new(start(), "Europe/Oslo", HOUR, 8784).unwrap();
    assert!(Horizon::new(start(), "Mars", HOUR, 4).unwrap_err().to_string().contains("Mars"));
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn extreme_values_that_are_accepted_give_finite_figures(
        changes in prop::collection::vec(
            (select([&AMOUNTS[..], &SERIES].concat()), select(vec![0.0, 1e-300, 1e-9, 1.0, 1e12, -1e19, 1e19])),
            1..4,
        ),
    ) {
        let mut problem = site();
        changes.into_iter().for_each(|((_, set), value)| set(&mut problem, value));
        if let Ok(plan) = Plan::from_problem(&problem) {
            let mut settings = Settings::default();
            settings.threads = 1;
            settings.max_rounds = 3;
            let answer = plan.answer(equipoise_core::solve(plan.game(), &settings).unwrap()).unwrap();
            let figures = answer.figures();
            prop_assert!((figures.peak_kw + figures.energy_kwh + figures.shortfall_kwh).is_finite());
        }
    }
}

//! What an operator expects of a controller, case by case.

use std::time::Duration;

use equipoise_live::{Controller, Figures, Grid, Ledger, Millis, State};
use serde_json::{Value, json};

use crate::support::{HOUR, MINUTE, NOON, car, controller, row};

const ALL: &[&str] = &["L1", "L2", "L3"];

fn amps(controller: &mut Controller) -> Vec<f64> {
    controller.setpoints().amps.into_values().collect()
}

fn shown(controller: &mut Controller, charger: &str) -> Value {
    json!(controller.view())["sessions"][charger].clone()
}

#[track_caller]
fn expect_reason(controller: &mut Controller, charger: &str, words: &str) {
    let reason = &shown(controller, charger)["reason"];
    assert!(reason.as_str().unwrap().contains(words), "{reason}");
}

/// For some quarters of an hour, each car takes this much kW of an offer, and its meter says so.
fn charge(controller: &mut Controller, quarters: usize, takes: impl Fn(usize, f64) -> f64) {
    for _ in 0..quarters {
        let offers = amps(controller);
        controller.set_time(controller.time() + 15 * MINUTE);
        for (at, offer) in offers.into_iter().enumerate() {
            let Some(told) = controller.session(&at.to_string()) else { continue };
            let delivered_kwh = told.delivered_kwh.map(|kwh| kwh + takes(at, offer) / 4.0);
            controller.put_session(&at.to_string(), Figures { delivered_kwh, ..told }).unwrap();
        }
    }
}

#[test]
fn the_car_that_must_go_first_is_served_and_the_other_is_told_why() {
    let mut site = controller(&row(32.0, 2, ALL));
    site.put_session("0", car(12.0, 20.0)).unwrap();
    site.put_session("1", car(1.0, 22.0)).unwrap();
    assert_eq!(amps(&mut site), [0.0, 32.0]);
    expect_reason(&mut site, "0", "circuit main on L1 is full");
    charge(&mut site, 4, |_, offer| 0.69 * offer);
    assert_eq!(amps(&mut site), [32.0, 0.0]);
    expect_reason(&mut site, "1", "Done");
}

#[test]
fn cars_on_one_phase_count_on_the_charger_s_first() {
    let mut layout = row(32.0, 3, ALL);
    layout["chargers"][1]["phases"] = json!(["L2", "L3", "L1"]);
    layout["chargers"][2]["phases"] = json!(["L3", "L1", "L2"]);
    let mut site = controller(&layout);
    for id in ["0", "1", "2"] {
        site.put_session(id, Figures { phases: Some(1), ..car(2.0, 30.0) }).unwrap();
    }
    site.set_load("main", [0.0, 10.0, 27.0]).unwrap();
    assert_eq!(amps(&mut site), [32.0, 22.0, 0.0]);
    expect_reason(&mut site, "2", "main on L3 has less room than the charger's least current, 6 A");
}

#[test]
fn a_car_of_which_nothing_is_known_gets_the_defaults_and_is_never_taken_for_full() {
    let mut layout = row(32.0, 1, ALL);
    layout["default_stay"] = json!("3h");
    layout["default_energy_kwh"] = json!(10);
    let mut site = controller(&layout);
    site.set_prices(vec![(NOON, 0.3), (NOON + HOUR, 0.1)]).unwrap();
    site.put_session("0", Figures::default()).unwrap();
    let session = shown(&mut site, "0");
    assert_eq!(
        (&session["departure"], &session["energy_kwh"]),
        (&json!("2025-03-04T15:00:00Z"), &json!(10.0))
    );
    assert_eq!(session["assumed"].as_array().unwrap().len(), 4);
    for _ in 0..24 {
        assert!(amps(&mut site)[0] > 25.0);
        charge(&mut site, 1, |_, _| 0.0);
    }
}

#[test]
fn what_a_car_leaves_unused_goes_to_others_until_it_takes_more() {
    let mut site = controller(&row(32.0, 2, ALL));
    site.put_session("0", car(6.0, 130.0)).unwrap();
    site.put_session("1", car(24.0, 300.0)).unwrap();
    assert_eq!(amps(&mut site), [32.0, 0.0]);
    charge(&mut site, 2, |at, offer| 0.69 * offer.min([8.0, 32.0][at]));
    let offers = amps(&mut site);
    assert!((8.5..11.0).contains(&offers[0]) && offers[0] + offers[1] == 32.0, "{offers:?}");
    charge(&mut site, 2, |_, offer| 0.69 * offer);
    assert!(amps(&mut site)[0] >= 26.0);
}

#[test]
fn a_car_on_one_phase_that_has_not_said_so_is_not_throttled() {
    let mut site = controller(&row(32.0, 2, ALL));
    site.put_session("0", car(6.0, 130.0)).unwrap();
    site.put_session("1", car(24.0, 100.0)).unwrap();
    charge(&mut site, 5, |at, offer| [0.23, 0.69][at] * offer);
    assert!(amps(&mut site)[0] >= 26.0, "{:?}", amps(&mut site));
}

#[test]
fn a_car_that_takes_nothing_makes_way_and_has_another_turn() {
    let mut site = controller(&row(32.0, 2, ALL));
    site.put_session("0", car(6.0, 130.0)).unwrap();
    site.put_session("1", car(24.0, 300.0)).unwrap();
    let takes = |at, offer| [0.0, 0.69][at] * offer;
    charge(&mut site, 2, takes);
    assert_eq!(amps(&mut site), [0.0, 32.0]);
    expect_reason(&mut site, "0", "took nothing");
    charge(&mut site, 4, takes);
    assert_eq!(amps(&mut site), [6.0, 26.0]);
}

#[test]
fn a_silent_meter_is_replaced_by_the_worst_case() {
    for (worst, before_any, silent) in [(json!(null), 32.0, 12.0), (json!(25), 7.0, 7.0)] {
        let mut layout = row(32.0, 1, ALL);
        layout["circuits"][0]["worst_load_amps"] = worst;
        let mut site = controller(&layout);
        site.put_session("0", car(2.0, 100.0)).unwrap();
        assert_eq!(amps(&mut site), [before_any]);
        site.set_load("main", [3.0, 20.0, 3.0]).unwrap();
        site.set_load("main", [2.0; 3]).unwrap();
        site.set_time(NOON + 5 * MINUTE);
        assert_eq!(amps(&mut site), [30.0]);
        site.set_time(NOON + 6 * MINUTE);
        assert_eq!(amps(&mut site), [silent]);
        expect_reason(&mut site, "0", "its meter is silent");
    }
}

#[test]
fn a_car_waits_for_a_lower_price_as_far_as_its_need_allows() {
    let mut site = controller(&row(200.0, 2, ALL));
    site.set_prices(vec![(NOON, 0.3), (NOON + 10 * HOUR, 0.1)]).unwrap();
    site.put_session("0", car(18.0, 25.0)).unwrap();
    site.put_session("1", car(11.0, 40.0)).unwrap();
    assert_eq!(amps(&mut site), [0.0, 32.0]);
    expect_reason(&mut site, "0", "lower price, from 22:00");
    charge(&mut site, 40, |_, offer| 0.69 * offer);
    let delivered = ["0", "1"].map(|id| site.session(id).unwrap().delivered_kwh.unwrap());
    assert!(delivered[0] == 0.0 && (17.9..19.0).contains(&delivered[1]), "{delivered:?}");
}

#[test]
fn a_slow_car_is_not_made_to_wait_longer_than_it_can() {
    for phases in [&["L1"], ALL] {
        let mut site = controller(&row(200.0, 1, phases));
        site.set_prices(vec![(NOON, 0.3), (NOON + 10 * HOUR, 0.1)]).unwrap();
        site.put_session("0", car(18.0, 45.0)).unwrap();
        charge(&mut site, 72, |_, offer| 0.23 * offer.min(16.0));
        assert!(site.session("0").unwrap().delivered_kwh.unwrap() > 44.9);
    }
}

#[test]
fn a_car_that_goes_short_behind_one_fuse_costs_the_others_nothing() {
    let mut layout = row(200.0, 2, ALL);
    layout["circuits"]
        .as_array_mut()
        .unwrap()
        .push(json!({"id": "shed", "parent": "main", "amps": 10}));
    layout["chargers"][1]["circuit"] = json!("shed");
    let mut site = controller(&layout);
    site.set_prices(vec![(NOON, 0.3), (NOON + 10 * HOUR, 0.1)]).unwrap();
    site.put_session("0", car(18.0, 25.0)).unwrap();
    site.put_session("1", car(1.0, 20.0)).unwrap();
    charge(&mut site, 2, |_, offer| 0.69 * offer);
    assert_eq!(amps(&mut site), [0.0, 10.0]);
}

#[test]
fn a_meter_that_counts_whole_kwh_does_not_hold_its_car_back() {
    let mut site = controller(&row(63.0, 1, &["L1"]));
    let mut kwh = 0.0_f64;
    for minute in 0..300 {
        site.set_time(NOON + minute * MINUTE);
        site.put_session("0", Figures { delivered_kwh: Some(kwh.floor()), ..car(6.0, 30.0) })
            .unwrap();
        kwh += 0.23 * amps(&mut site)[0].min(16.0) / 60.0;
    }
    assert!(kwh > 18.3, "{kwh}");
}

#[test]
fn only_a_reading_ends_a_charge_and_until_then_the_spare_is_shared() {
    let mut site = controller(&row(16.0, 2, ALL));
    ["0", "1"].map(|id| site.put_session(id, car(10.0, 5.0))).into_iter().for_each(Result::unwrap);
    for quarter in 1..12 {
        amps(&mut site);
        site.set_time(NOON + quarter * 15 * MINUTE);
    }
    assert_eq!(amps(&mut site), [8.0, 8.0]);
    site.put_session("0", Figures { delivered_kwh: Some(5.0), ..car(10.0, 5.0) }).unwrap();
    assert_eq!(amps(&mut site), [0.0, 16.0]);
    site.put_sessions(
        &[("0".to_owned(), Figures { delivered_kwh: None, ..car(10.0, 5.0) })].into(),
    )
    .unwrap();
    assert_eq!(amps(&mut site), [16.0, 0.0]);
}

#[test]
fn neither_a_clock_that_is_set_back_nor_a_new_period_undoes_what_was_given() {
    let grid = |minutes| {
        Grid::new(30.0, minutes * MINUTE, vec![("a".into(), Some(6.9)), ("b".into(), None)])
            .unwrap()
    };
    let (short, long, start) = (grid(15), grid(60), NOON + 15 * MINUTE);
    let mut ledger = Ledger::default();
    ledger.promise(short.timetable, NOON, start, 1, 30.0).unwrap();
    ledger.commit(start);
    let holding = ledger.give_out(&long.membership("a").unwrap(), start + MINUTE);
    assert_eq!((holding.kw, holding.valid_until), (30.0, start + 15 * MINUTE - 5000));

    let (mut ledger, closes) = (Ledger::default(), short.timetable.closes(start));
    ledger.give_out(&short.membership("a").unwrap(), closes);
    ledger.give_out(&short.membership("a").unwrap(), closes - 4000);
    assert!(ledger.promise(short.timetable, closes - 4000, start, 1, 0.0).is_err());
}

#[test]
fn a_late_solver_gives_way_to_equal_shares_and_says_so() {
    let layout = controller(&row(20.0, 4, ALL)).layout().clone();
    let mut site = Controller::new(layout, State::new(NOON), Some(Duration::ZERO));
    for (at, id) in ["3", "2", "1", "0"].into_iter().enumerate() {
        site.set_time(NOON + at as Millis);
        site.put_session(id, car(8.0, 40.0)).unwrap();
    }
    assert_eq!(amps(&mut site), [0.0, 6.6, 6.7, 6.7]);
    assert_eq!(site.setpoints().safe_rule.unwrap(), "the solver was late");
    expect_reason(&mut site, "0", "equal shares");
}

#[test]
fn a_site_lowers_before_a_period_and_raises_after_it_has_begun() {
    let grid =
        Grid::new(46.0, 15 * MINUTE, vec![("a".into(), Some(6.9)), ("b".into(), None)]).unwrap();
    let mut site = controller(&row(63.0, 1, ALL));
    site.join(grid.membership("a").unwrap()).unwrap();
    site.put_session("0", car(2.0, 100.0)).unwrap();
    let start = NOON + 15 * MINUTE;
    site.ledger().promise(grid.timetable, NOON, start, 1, 13.8).unwrap();
    assert!(site.ledger().promise(grid.timetable, NOON, start, 2, 20.0).is_err());
    let mut uncommitted = site.clone();
    site.ledger().commit(start);
    for (seconds, expected) in
        [(0, 10.0), (4, 10.0), (5, 20.0), (884, 20.0), (885, 10.0), (2000, 10.0)]
    {
        site.set_time(start + 1000 * seconds);
        uncommitted.set_time(site.time());
        assert_eq!((amps(&mut site)[0], amps(&mut uncommitted)[0]), (expected, 10.0), "{seconds}");
    }
}

#[test]
fn the_state_does_not_grow_in_a_year() {
    let mut site = controller(&row(200.0, 4, ALL));
    let mut sizes = Vec::new();
    for hour in 0..365 * 24 {
        site.set_time(NOON + hour * HOUR);
        let id = (hour % 4).to_string();
        site.end_session(&id).unwrap();
        site.put_session(&id, car(hour as f64 + 4.0, 10.0)).unwrap();
        site.set_load("main", [(hour % 7) as f64; 3]).unwrap();
        site.refresh();
        sizes.extend((hour % 720 == 719).then(|| json!(site.state()).to_string().len()));
    }
    assert!(sizes.iter().all(|&size| size < sizes[0] * 11 / 10), "{sizes:?}");
}

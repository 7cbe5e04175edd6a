//! Stays that outlast the window of arrivals.

use equipoise_charging::{Figures, Options, Plan, Source};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

/// The taxi has 12 hours for 24 kWh, and two of them are in the day from 06:00.
const TAXI: &str = "day,2025-06-10 06:00,2025-06-10 16:00,10,22
                    taxi,2025-06-11 04:00,2025-06-11 16:00,24,22";

fn log(rows: &str) -> Source {
    file(format!("{HEADER}\n{rows}"))
}

fn whole(more: Value) -> Options {
    let mut site = options(more);
    site.whole_stays = true;
    site
}

/// A flat tariff for each of these hours after 2025-06-10 06:00.
fn prices(hours: impl Iterator<Item = u32>) -> Option<Source> {
    let row =
        |hour: u32| format!("\n2025-06-{} {:02}:00,0.2", 10 + (6 + hour) / 24, (6 + hour) % 24);
    Some(file(format!("time,EUR/kWh{}", hours.map(row).collect::<String>())))
}

fn hours(figures: &Figures) -> f64 {
    figures.times.len() as f64 * figures.step_hours
}

/// The figures with the flags that the one warning ends in.
#[track_caller]
fn after_remedy(sessions: &Source, site: &Options) -> Figures {
    let warnings = figures(sessions, site).warnings;
    let mut site = site.clone();
    let mut words = warnings[0].trim_end_matches('.').split(' ');
    while let Some(word) = words.next() {
        match word {
            "--start" => site.start = words.next().map(str::to_owned),
            "--hours" => site.hours = words.next().unwrap().parse().unwrap(),
            "--step" => site.step = words.next().unwrap().to_owned(),
            "--whole-stays" => site.whole_stays = true,
            "--fill-gaps" => site.fill_gaps = true,
            _ => {}
        }
    }
    let cured = figures(sessions, &site);
    assert_warns(&cured.warnings, &[]);
    cured
}

#[test]
fn the_plan_runs_on_for_the_arrivals_of_its_window_alone() {
    let sessions = log(&format!("{TAXI}\nlate,2025-06-11 06:00,2025-06-11 07:00,20,22"));
    let found = figures(&sessions, &whole(json!({"start": "2025-06-10T06:00"})));
    assert_close(&[found.vehicles as f64, hours(&found), found.peak_kw], &[2.0, 34.0, 2.0], 1e-6);
    assert_warns(&found.warnings, &[]);
    assert!(found.understood.iter().any(|note| note.contains("runs on for them to 2025-06-11T16")));
}

#[test]
fn a_hard_end_warns_of_its_false_peak_or_shortfall() {
    for (limit, effect) in [(None, "so the peak"), (Some(5), "so the shortfall")] {
        let site = options(json!({"limit": limit}));
        let cut = figures(&log(TAXI), &site);
        assert_close(&[hours(&cut), cut.peak_kw], &[24.0, limit.map_or(12.0, f64::from)], 1e-6);
        assert_warns(&cut.warnings[..1], &["1 stay (\"taxi\")", effect, "add --whole-stays"]);
        assert_close(&[after_remedy(&log(TAXI), &site).peak_kw], &[2.0], 1e-6);
    }
}

#[test]
fn a_cut_warns_only_where_it_bears_on_the_peak_directly_or_through_another_vehicle() {
    let cut = "cut,2025-06-11 04:00,2025-06-11 16:00";
    for (others, need, words) in [
        ("bus,2025-06-10 06:00,2025-06-10 08:00,40,22", 8, &[][..]),
        ("bus,2025-06-10 06:00,2025-06-11 06:00,240,22", 0, &[]),
        ("bus,2025-06-10 06:00,2025-06-11 06:00,240,22", 8, &["the peak"]),
        (
            "bus,2025-06-10 06:00,2025-06-11 06:00,240,22\nvan,2025-06-10 06:00,2025-06-10 08:00,20,22",
            2,
            &["the peak"],
        ),
    ] {
        let found = figures(&log(&format!("{others}\n{cut},{need},22")), &Options::default());
        assert_warns(&found.warnings, words);
        assert!(found.understood.iter().any(|note| note == "Cut at the horizon's end: 1 stay"));
    }
}

#[test]
fn the_run_on_ends_after_72_hours() {
    let sessions = log("away,2025-06-10 06:00,2025-06-20 05:50,48,22");
    let site = whole(json!({}));
    let found = figures(&sessions, &site);
    assert_close(&[hours(&found), found.peak_kw], &[96.0, 0.5], 1e-6);
    assert_warns(&found.warnings, &["at most 72 hours", "--hours 240 "]);
    assert_close(&[after_remedy(&sessions, &site).peak_kw], &[0.2], 1e-3);
    // A hard end is not told to add a flag that would not be enough.
    assert_close(&[after_remedy(&sessions, &Options::default()).peak_kw], &[0.2], 1e-3);
    let forgotten = log("away,2025-06-10 06:00,2027-06-20 06:00,48,22");
    assert_warns(&figures(&forgotten, &site).warnings, &["check the departure"]);
}

#[test]
fn the_run_on_ends_with_a_series_or_at_its_gap() {
    let with_gap = || prices((0..40).filter(|&hour| hour != 28));
    for (prices, fill_gaps, length, cause) in [
        (prices(0..24), false, 24.0, "reach only to"),
        (prices(0..30), false, 30.0, "reach only to"),
        (prices(0..30), true, 30.0, "reach only to"),
        (with_gap(), false, 28.0, "a gap at 2025-06-11T10"),
    ] {
        let mut site = whole(json!({"fill_gaps": fill_gaps}));
        site.prices = prices;
        let found = figures(&log(TAXI), &site);
        assert_close(&[hours(&found), found.peak_kw], &[length, 24.0 / (length - 22.0)], 1e-6);
        assert_warns(&found.warnings, &[cause, "--fill-gaps"]);
        assert_close(&[after_remedy(&log(TAXI), &site).peak_kw], &[2.0], 1e-6);
    }
    let mut site = whole(json!({"fill_gaps": true}));
    site.prices = with_gap();
    assert_eq!(hours(&figures(&log(TAXI), &site)), 34.0);
}

#[test]
fn a_series_need_not_go_on_after_everyone_has_left() {
    let sessions = log("van,2025-06-10 06:00,2025-06-10 16:00,10,22");
    let mut site = whole(json!({}));
    site.prices = prices(0..11);
    let found = figures(&sessions, &site);
    assert_close(&[hours(&found), found.cost.unwrap()], &[11.0, 2.0], 1e-6);
    site.prices = prices(0..9);
    assert_refused(Plan::new(&sessions, &site), &["2025-06-10T15:00"]);
}

#[test]
fn prices_that_end_early_hide_no_base_load() {
    let mut site = whole(json!({}));
    site.prices = prices(0..11);
    site.base_load = Some(file("from,kW\n00:00,10\n19:00,100\n20:00,10"));
    let found = figures(&log("van,2025-06-10 06:00,2025-06-10 16:00,10,22"), &site);
    assert_close(&[hours(&found), found.peak_kw], &[24.0, 100.0], 1e-6);
}

#[test]
fn a_cut_names_the_row_that_ends_the_run_on() {
    let with_row = |row: &str| {
        let rows = (0..48).map(|hour| match hour {
            34 => format!("\n{row}"),
            _ => format!("\n2025-06-{} {:02}:00,1", 10 + hour / 24, hour % 24),
        });
        let mut site = whole(json!({"start": "2025-06-10T06:00"}));
        site.base_load = Some(file(format!("time,kW{}", rows.collect::<String>())));
        site
    };
    let unread = with_row("2025-06-11 10:00,broken");
    assert_warns(&figures(&log(TAXI), &unread).warnings, &["a gap at", "line 36"]);
    assert_close(&[after_remedy(&log(TAXI), &unread).peak_kw], &[3.0], 1e-6);
    let warnings =
        figures(&log(TAXI), &with_row("2025-06-11 10:00,1\n2025-06-11 10:00,2")).warnings;
    assert_warns(&warnings, &["lines 36 and 37"]);
    assert!(!warnings[0].contains("--fill-gaps"), "{warnings:?}");
}

#[test]
fn a_vehicle_that_needs_nothing_does_not_stretch_the_plan() {
    let sessions = log(&format!("{TAXI}\nfull,2025-06-10 23:00,2025-06-13 09:00,0,11"));
    let found = figures(&sessions, &whole(json!({"start": "2025-06-10T06:00"})));
    assert_eq!(hours(&found), 34.0);
    assert_warns(&found.warnings, &[]);
}

#[test]
fn a_folded_stay_that_runs_past_the_hour_of_an_arrival_is_warned_of() {
    let sessions = log("night,2025-06-10 18:00,2025-06-11 06:00,120,11
                        early,2025-06-10 01:00,2025-06-10 05:00,40,11");
    let from = |start| figures(&sessions, &whole(json!({"start": start, "fold_days": true})));
    assert_warns(&from("2025-06-10T00:00").warnings, &["1 folded stay", "--start"]);
    assert_warns(&from("2025-06-10T12:00").warnings, &[]);
}

#[test]
fn a_daily_series_goes_on_through_a_clock_change() {
    let sessions = log("van,2025-10-25 22:00,2025-10-26 04:00,7,22");
    let mut site = whole(json!({"start": "2025-10-25", "timezone": "Europe/Berlin", "step": "1h"}));
    site.base_load = Some(file("from,kW\n02:00,5\n03:00,1\n12:00,1"));
    let found = figures(&sessions, &site);
    assert_close(&found.base_load_kw[24..], &[1.0, 1.0, 5.0, 5.0, 1.0], 1e-9);
    assert_warns(&found.warnings, &[]);
}

#[test]
fn folded_stays_run_on_from_where_they_were_moved_to() {
    let sessions = log("a,2025-01-07 11:00,2025-01-07 21:00,10,22");
    let site = whole(json!({"start": "2025-06-10T12:00", "fold_days": true}));
    let found = figures(&sessions, &site);
    assert_close(&[hours(&found), found.peak_kw], &[33.0, 1.0], 1e-6);
}

#[test]
fn the_run_on_keeps_within_the_most_slots() {
    let site = whole(json!({"step": "10s"}));
    let plan = Plan::new(&log(TAXI), &site).unwrap();
    assert_eq!(plan.game().market.dimension, 10_000);
    assert_close(&[after_remedy(&log(TAXI), &site).peak_kw], &[2.0], 1e-6);
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_cut_with_no_warning_changes_neither_the_peak_nor_the_shortfall(
        stays in prop::collection::vec((0..8, 1..7, 0..12, 1..8), 1..6),
        limit in prop::option::of(2..12),
    ) {
        let rows = stays.iter().enumerate().map(|(id, (hour, length, kwh, kw))| {
            format!("{id},2025-06-10 {hour}:00,2025-06-10 {}:00,{kwh},{kw}\n", hour + length)
        });
        let sessions = log(&rows.collect::<String>());
        let site = json!({"start": "2025-06-10", "hours": 8, "step": "1h", "limit": limit});
        let cut = figures(&sessions, &options(site.clone()));
        let uncut = figures(&sessions, &whole(site));
        if !cut.warnings.iter().any(|warning| warning.contains("--whole-stays")) {
            let [found, expected] =
                [cut, uncut].map(|f| [f.peak_kw, f.uncoordinated_peak_kw, f.shortfall_kwh]);
            assert_close(&found, &expected, 1e-4);
        }
    }
}

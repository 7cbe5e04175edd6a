//! Base loads and prices.

use equipoise_charging::{Error, Options, Plan, Source};
use serde_json::json;

use crate::support::*;

/// Four hourly slots from `start`, in Oslo.
fn site(start: &str) -> Options {
    options(json!({"start": start, "timezone": "Europe/Oslo", "hours": 4, "step": "1h"}))
}

fn plan(mut site: Options, load: Option<Source>, prices: Option<Source>) -> Result<Plan, Error> {
    site.base_load = load;
    site.prices = prices;
    Plan::new(
        &file("arrival,departure,kWh,kW\n00:00,12:00,8,11\n03:00,04:00,0,1\n06:00,07:00,0,1"),
        &site,
    )
}

const DAY: &str = "2025-03-14T00:00";

#[track_caller]
fn load(start: &str, series: Source) -> Vec<f64> {
    solved(&plan(site(start), Some(series), None).unwrap()).figures().base_load_kw.clone()
}

#[track_caller]
fn tariff(start: &str, series: Source) -> Vec<f64> {
    solved(&plan(site(start), None, Some(series)).unwrap()).figures().tariff.clone().unwrap()
}

fn rows(header: &str, hours: impl IntoIterator<Item = i32>, row: impl Fn(i32) -> String) -> String {
    [header.to_owned()].into_iter().chain(hours.into_iter().map(row)).collect::<Vec<_>>().join("\n")
}

#[test]
fn every_layout_gives_the_same_load() {
    let at = |hour: i32| format!("2025-03-14 {hour:02}:00");
    let kw = |hour: i32| 10 * (hour + 1);
    let files = [
        rows("time,load_kw", 0..6, |h| format!("{},{}", at(h), kw(h))),
        rows("time,load_kw", [3, 0, 2, 1, 2], |h| format!("{},{}", at(h), kw(h))),
        rows("", 0..4, |h| format!("{},{}", at(h), kw(h))),
        rows("Site A;Meter 7\n\nZeit;Last (MW)", 0..4, |h| {
            format!("14.03.2025 {h}:00;0,0{}", h + 1)
        }),
        rows("timestamp,W", 0..4, |h| format!("2025-03-14T{:02}:00+03:00,{}000", h + 2, kw(h))),
        rows("date,time,demand,unit", 0..4, |h| format!("3/14/2025,{h}:00 AM,0.0{},MW", h + 1)),
        rows("Date,Hour Ending,kW", 1..5, |h| format!("2025-03-14,{h},{}", kw(h - 1))),
        rows("interval_end,kW", 1..5, |h| format!("{},{}", at(h), kw(h - 1))),
        rows("from,to,kW,price", 0..4, |h| format!("{},{},{},1", at(h), at(h + 1), kw(h))),
        rows("Date,From,To,kW", 0..4, |h| format!("2025-03-14,{h}:00,{h}:59,{}", kw(h))),
        rows("time,kWh", 0..8, |n| {
            format!("2025-03-14 {}:{}0,{}", n / 2, n % 2 * 3, kw(n / 2) / 2)
        }),
        rows("time,kW", 0..8, |n| {
            format!("2025-03-14 {}:{}0,{}", n / 2, n % 2 * 3, kw(n / 2) + n % 2 * 6 - 3)
        }),
        rows("time,kW", 0..24, |h| format!("{h:02}:00,{}", kw(h))),
        rows("hour,kW", 0..24, |h| format!("{h},{}", kw(h))),
        rows("hour,kW", 1..25, |h| format!("{h},{}", kw(h - 1))),
        rows("period,kW", 0..24, |h| format!("{h:02}:00-{:02}:00,{}", (h + 1) % 24, kw(h))),
        rows(
            "Time (CET/CEST),Day-ahead Total Load Forecast [MW],Actual Total Load [MW]",
            0..4,
            |h| format!("14.03.2025 0{h}:00 - 14.03.2025 0{}:00,9,0.0{}", h + 1, h + 1),
        ),
        json!((0..4).map(|h| json!({"time": at(h), "kW": kw(h)})).collect::<Vec<_>>()).to_string(),
    ];
    for text in files {
        let found =
            plan(site(DAY), Some(file(&text)), None).unwrap_or_else(|e| panic!("{e}\n{text}"));
        let found = solved(&found).figures().base_load_kw.clone();
        assert_eq!(
            found.iter().map(|kw| (kw * 1e6).round() / 1e6).collect::<Vec<_>>(),
            [10.0, 20.0, 30.0, 40.0],
            "{text}"
        );
    }
    let cells = rows("time|kW", 0..4, |h| format!("{}d|{}", 45730.0 + f64::from(h) / 24.0, kw(h)));
    assert_close(
        &load(DAY, file(workbook(&[("Load", sheet(&cells))]))),
        &[10.0, 20.0, 30.0, 40.0],
        1e-9,
    );
}

#[test]
fn slots_take_the_mean_over_their_own_time() {
    let coarse = "time,kW\n2025-03-13 23:30,10\n2025-03-14 01:30,30\n2025-03-14 03:30,50";
    assert_close(&load(DAY, file(coarse)), &[10.0, 20.0, 30.0, 40.0], 1e-9);
    let eastern = rows("time,kW", 18..22, |hour| format!("2025-03-13 {hour}:00,{hour}"));
    assert_close(
        &load(DAY, source(eastern, json!({"timezone": "EST"}))),
        &[18.0, 19.0, 20.0, 21.0],
        1e-9,
    );
}

#[test]
fn a_time_of_use_tariff_wraps_around_midnight() {
    for text in [
        "from,ct/kWh\n02:30,30\n22:00,10",
        "start,end,price_per_kwh\n22:00,02:30,0.1\n02:30,22:00,0.3",
    ] {
        assert_close(&tariff(DAY, file(text)), &[0.1, 0.1, 0.2, 0.3], 1e-12);
    }
}

#[test]
fn a_daily_profile_follows_the_clock_through_its_changes() {
    let profile = || file(rows("time,kW", 0..24, |hour| format!("{hour}:00,{hour}")));
    assert_close(&load("2025-03-30T00:00", profile()), &[0.0, 1.0, 3.0, 4.0], 1e-9);
    assert_close(&load("2025-10-26T00:00", profile()), &[0.0, 1.0, 2.0, 2.0], 1e-9);
}

#[test]
fn entso_e_exports_old_and_new_across_clock_changes() {
    let old = |day: &str, values: &[(i32, &str)]| {
        let header = "\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|NO3\"";
        file(rows(header, 0..values.len() as i32, |row| {
            let (hour, value) = values[row as usize];
            format!("\"{day} 0{hour}:00 - {day} 0{}:00\",\"{value}\",\"EUR\"", hour + 1)
        }))
    };
    let expected = [0.01, -0.02, 0.0, 0.04];
    let autumn = old("26.10.2025", &[(1, "10"), (2, "-20"), (2, "0"), (3, "40")]);
    assert_close(&tariff("2025-10-26T01:00", autumn), &expected, 1e-12);
    let spring = old("30.03.2025", &[(0, "10"), (1, "-20"), (2, ""), (3, "0"), (4, "40")]);
    assert_close(&tariff("2025-03-30T00:00", spring), &expected, 1e-12);

    let time = |quarter: i32| {
        let (hour, tag) =
            [(1, ""), (2, " (CEST)"), (2, " (CET)"), (3, ""), (4, "")][quarter as usize / 4];
        format!("26/10/2025 0{hour}:{:02}:00{tag}", quarter % 4 * 15)
    };
    let header = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)";
    let new = rows(header, 0..32, |row| {
        let quarter = row / 2;
        let sequence = row % 2 + 1;
        let price = [10, -20, 0, 40][quarter as usize / 4] * sequence + quarter % 2 * 2 - 1;
        format!("{} - {},BZN|DE-LU,Sequence {sequence},{price},,", time(quarter), time(quarter + 1))
    });
    let twice = plan(site("2025-10-26T01:00"), None, Some(file(&new)));
    assert_refused(twice, &["lines 2 and 3", "--prices-only"]);
    let first = source(new, json!({"only": {"Sequence": "Sequence 1"}}));
    assert_close(&tariff("2025-10-26T01:00", first), &expected, 1e-12);
}

#[test]
fn a_repeated_hour_is_told_by_the_order_of_the_rows() {
    let lines =
        ["01:00,1", "02:00,2", "02:00,3", "03:00,4"].map(|line| format!("2025-10-26 {line}"));
    let backward: Vec<_> = lines.iter().rev().cloned().collect();
    for lines in [lines.join("\n"), backward.join("\n")] {
        let series = file(format!("time,kW\n{lines}"));
        assert_close(&load("2025-10-26T01:00", series), &[1.0, 2.0, 3.0, 4.0], 1e-12);
    }
}

#[test]
fn a_gap_inside_the_horizon_is_named_and_one_outside_is_not() {
    let whole = rows("time,EUR/MWh", 0..8, |hour| format!("2025-03-14 0{hour}:00,{hour}00"));
    for hole in ["", "2025-03-14 02:00,-\n", "2025-03-14 02:00,\n", "2025-03-14 02:00,soon\n"] {
        let holed = || Some(file(whole.replace("2025-03-14 02:00,200\n", hole)));
        let gap = "2025-03-14T02:00:00+01:00 to 2025-03-14T03:00:00+01:00";
        assert_refused(plan(site(DAY), None, holed()), &["gap", gap, "--fill-gaps"]);
        let mut filling = site(DAY);
        filling.fill_gaps = true;
        let filled = solved(&plan(filling, None, holed()).unwrap()).figures().tariff.clone();
        assert_close(&filled.unwrap(), &[0.0, 0.1, 0.1, 0.3], 1e-12);
        assert_close(&tariff("2025-03-14T03:00", holed().unwrap()), &[0.3, 0.4, 0.5, 0.6], 1e-12);
    }
    let prices = || Some(file(&whole));
    assert_refused(plan(site("2025-03-14T06:00"), None, prices()), &["gap", "T08:00:00+01:00 to"]);
    assert_refused(plan(site("2026-01-01"), None, prices()), &["no value", "covers 2025-03-14"]);
}

#[test]
fn what_a_series_leaves_open_is_asked() {
    let daily = |header, values| rows(header, 0..24, |hour| format!("{hour}:00,{values}"));
    let prices = |text: &str| plan(site(DAY), None, Some(file(text)));
    assert_refused(prices(&daily("time,price", "45.2")), &["--prices-unit"]);
    let settled = source(daily("time,price", "45.2"), json!({"unit": "EUR/MWh"}));
    assert_close(&tariff(DAY, settled), &[0.0452; 4], 1e-12);
    assert_refused(prices(&daily("time,NO1,NO2", "0.1,0.2")), &["--prices-column value="]);
    assert_refused(prices("price_per_kwh\n0.1\n0.2\n0.3\n0.4"), &["placed by time"]);
    assert_refused(
        plan(site(DAY), Some(file(daily("time,load", "66000"))), None),
        &["--base-load-unit"],
    );
    let numbered = rows("time,per kWh", 0..48, |row| format!("{row},0.1"));
    assert_refused(prices(&numbered), &["placed by time"]);
    let zoned = file("time,kW\n2025-03-14T00:00Z,1\n2025-03-15T00:00Z,1");
    assert_refused(plan(Options::default(), Some(zoned), None), &["--timezone"]);
}

#[test]
fn negative_prices_are_ordinary_in_any_notation() {
    let text =
        "time;price per kWh\n00:00;-0,1\n01:00;0,2-\n02:00;(0,3)\n03:00;0\n12:00;0,5 €\n23:00;1";
    assert_close(&tariff(DAY, file(text)), &[-0.1, -0.2, -0.3, 0.0], 1e-12);
}

/// Alone, a vehicle equalises `tariff + slope * (base + 2 x)`.
#[test]
fn the_slope_is_in_price_per_kwh_for_each_kw() {
    let mut site = site(DAY);
    site.slope = Some(0.01);
    let base = "time,kW\n00:00,4\n01:00,0\n12:00,0";
    let prices = "time,per kWh\n00:00,0.1\n03:00,0.18";
    let plan = plan(site, Some(file(base)), Some(file(prices))).unwrap();
    let answer = solved(&plan);
    let thirds = [4.0, 10.0, 10.0, 0.0].map(|thirds| thirds / 3.0);
    assert_close(&answer.figures().load_kw, &thirds, 1e-7);
    assert_close(
        &[answer.figures().cost.unwrap(), answer.solution().outcome.price[3]],
        &[0.8, 0.18],
        1e-7,
    );
}

#[test]
fn with_no_start_a_day_that_the_series_covers_is_chosen() {
    let sessions = file(format!(
        "{HEADER}\na,2025-03-01 18:00,2025-03-02 06:00,9,11\nb,2025-03-01 19:00,2025-03-02 06:00,9,11\n\
         c,2025-03-14 18:00,2025-03-15 06:00,9,11"
    ));
    let mut site = Options::default();
    site.prices = Some(file("day,per kWh\n2025-03-14,0.1\n2025-03-15,0.2"));
    assert_eq!(figures(&sessions, &site).times[0], "2025-03-14T12:00:00+00:00");
}

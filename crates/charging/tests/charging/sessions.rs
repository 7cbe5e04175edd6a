//! Every spelling of the same two sessions gives the same schedule, or a question.

use equipoise_charging::{Options, Plan, Source};
use serde_json::json;

use crate::support::*;

const PLAIN: &str = "id,arrival,departure,energy_kwh,max_power_kw
Zoë,2025-03-14 18:00,2025-03-15 06:00,24.5,11
b,2025-03-14 21:00,2025-03-15 09:00,12,7.4
";

fn site() -> Options {
    options(json!({"start": "2025-03-14T12:00", "timezone": "Europe/Oslo", "step": "1h"}))
}

#[track_caller]
fn assert_same(sessions: &Source) -> Plan {
    let plan = Plan::new(sessions, &site()).unwrap();
    let answer = solved(&plan);
    let stays: Vec<_> = answer.vehicles().iter().map(|v| [&*v.arrival, &*v.departure]).collect();
    let expected = [
        ["2025-03-14T18:00:00+01:00", "2025-03-15T06:00:00+01:00"],
        ["2025-03-14T21:00:00+01:00", "2025-03-15T09:00:00+01:00"],
    ];
    assert_eq!(stays, expected, "{:?}", plan.understood());
    assert_eq!(answer.figures().skipped, []);
    assert_close(
        &answer.figures().uncoordinated_load_kw[6..11],
        &[11.0, 11.0, 2.5, 7.4, 4.6],
        1e-9,
    );
    plan
}

#[test]
fn any_encoding() {
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{PLAIN}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let latin: Vec<_> = PLAIN.chars().map(|character| character as u8).collect();
    let files = [
        format!("\u{feff}{PLAIN}").into_bytes(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        format!("\u{feff}{PLAIN}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        PLAIN.replace("Zoë", "Zoë\0\0").into_bytes(),
        latin.clone(),
    ];
    for bytes in files {
        assert_eq!(assert_same(&file(bytes)).game().agents[0].id, "Zoë");
    }
    let cyrillic = assert_same(&source(latin, json!({"encoding": "windows-1251"})));
    assert_eq!(cyrillic.game().agents[0].id, "Zoл");
}

#[test]
fn any_separator_decimal_mark_case_and_line_end() {
    let files = [
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', "|"),
        PLAIN.replace(',', " ; "),
        PLAIN.replace(',', ";").replace('.', ","),
        PLAIN.replace("24.5", "\"24,5\"").replace("7.4", "\"7,4\""),
        format!("sep=;\n{}", PLAIN.replace(',', ";")),
        PLAIN.to_uppercase(),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace('\n', ",,\n"),
    ];
    for text in files {
        assert_same(&file(text));
    }
}

#[test]
fn titles_empty_rows_units_and_repeated_headers() {
    let titles = "Charging report\nFrom,2025-03-01,To,2025-03-31\nTotal energy (kWh),36.5\n,,\n";
    assert_same(&file(format!("{titles}{}", PLAIN.replace('\n', "\n\n,,,,\n"))));
    assert_same(&file(PLAIN.replace("\nb,", &format!("\n{HEADER}\nb,"))));
    assert_same(&file(PLAIN.replace("energy_kwh,max_power_kw", "energy,power\n,,,kWh,kW")));
}

#[test]
fn any_way_to_write_the_times() {
    let cases = [
        ("start;end", "14/03/2025 18:00;15/03/2025 06:00", "14/03/2025 21:00;15/03/2025 09:00"),
        ("start;end", "3/14/25 6:00 PM;3/15/25 6:00 AM", "3/14/25 9:00 PM;3/15/25 9:00 AM"),
        (
            "start;end",
            "2025-03-14T17:00Z;2025-03-15T05:00Z",
            "2025-03-14T15:00-05:00;2025-03-15T09:00+01",
        ),
        ("start;end", "1741971600;1742014800", "1741982400000;1742025600000"),
        (
            "Start (UTC);Stop (UTC)",
            "2025-03-14 17:00;2025-03-15 05:00",
            "2025-03-14 20:00;2025-03-15 08:00",
        ),
        (
            "start;end;time zone",
            "2025-03-14 11:00;2025-03-14 23:00;MDT",
            "2025-03-14 20:00;2025-03-15 08:00;Europe/London",
        ),
        (
            "Start Date;Start Time;End Date;End Time",
            "14.03.2025;18:00;15.03.2025;06:00",
            "14.03.2025;9:00 pm;15.03.2025;09:00:00",
        ),
        (
            "Arrival date;Time;Departure date;Time",
            "2025-03-14;18.00;2025-03-15;06.00",
            "2025-03-14;21.00;2025-03-15;09.00",
        ),
        ("Date;Plug in;Plug out", "14 Mar 2025;18:00;06:00", "14 Mar 2025;21:00;09:00"),
        ("arrival;departure", "18:00;06:00", "21:00;09:00"),
        ("Start;Duration (min)", "2025-03-14 18:00;720", "2025-03-14 21:00;720"),
        (
            "Start;Charging duration;Total duration",
            "2025-03-14 18:00;2:00:00;12:00:00",
            "2025-03-14 21:00;1:00:00;12:00:00",
        ),
        (
            "Przyjazd;Odjazd",
            "2025-03-14 18:00;2025-03-15 06:00",
            "2025-03-14 21:00;2025-03-15 09:00",
        ),
        (
            "Charge end;Disconnected;Connected",
            "2025-03-14 21:00;2025-03-15 06:00;2025-03-14 18:00",
            "2025-03-14 23:00;2025-03-15 09:00;2025-03-14 21:00",
        ),
    ];
    for (names, first, second) in cases {
        assert_same(&file(format!("{names};kWh;kW\n{first};24.5;11\n{second};12;7.4")));
    }
}

fn with_amounts(names: &str, first: &str, second: &str) -> String {
    format!(
        "Ankunft;Abfahrt;{names}\n2025-03-14 18:00;2025-03-15 06:00;{first}\n\
         2025-03-14 21:00;2025-03-15 09:00;{second}"
    )
}

#[test]
fn any_unit_and_any_usual_name() {
    let cases = [
        ("Energy (Wh);Power (W)", "24500;11000", "12000;7400"),
        ("energy_mwh;max_power_mw", "0.0245;0.011", "0.012;0.0074"),
        ("Energy/kWh;Power/kW;Price/kWh", "24.5;11;0.3", "12;7.4;0.3"),
        ("Energie [Wh];Leistung [kW]", "24.500;11", "12.000;7,4"),
        ("Energy [Wh];Power [kW]", "24,500;11", "12,000;7.4"),
        ("energy;power", "24.5 kWh;11 kW", "12000 Wh;7.4 kW"),
        ("kWhDelivered;AvgPower;MaxPower", "24.5;2;11", "12;1;7.4"),
        ("MeterStart (Wh);MeterStop (Wh);kW", "100000;124500;11", "7;12007;7.4"),
        ("Battery kWh;Start SoC;Target SoC;kW", "70;45%;80%;11", "40;50%;80%;7.4"),
    ];
    for (names, first, second) in cases {
        assert_same(&file(with_amounts(names, first, second)));
    }
}

#[test]
fn workbooks() {
    let whole = "Export\n\nid|arrival|departure|energy_kwh|max_power_kw\n\
                 a|45730.75d|45731.25d|24.5|11\nb|45730.875d|45731.375d|12|7.4";
    let split = "Start date|Start time|End date|End time|MWh|kW\n\
                 45730d|0.75t|45731d|0.25t|0.0245|11\n45730d|0.875t|45731d|0.375t|0.012|7.4";
    assert_same(&file(workbook(&[("About", sheet("Made by|a charger")), ("Log", sheet(whole))])));
    let both = workbook(&[("Old", sheet(&whole.replace("24.5", "1"))), ("New", sheet(split))]);
    assert_same(&source(&both, json!({"sheet": "new"})));
    assert_refused(Plan::new(&source(both, json!({"sheet": "x"})), &site()), &["\"Old\", \"New\""]);
}

#[test]
fn json_as_the_acn_api_gives_it() {
    let record = |from: &str, to: &str, energy: f64, power: f64| {
        json!({"connectionTime": from, "disconnectTime": to, "doneChargingTime": null,
            "kWhDelivered": energy, "maxPower": power, "timezone": "Europe/Oslo",
            "userInputs": [{"kWhRequested": 99}]})
    };
    let items = [
        record("Fri, 14 Mar 2025 17:00:00 GMT", "Sat, 15 Mar 2025 05:00:00 GMT", 24.5, 11.0),
        record("Fri, 14 Mar 2025 20:00:00 GMT", "Sat, 15 Mar 2025 08:00:00 GMT", 12.0, 7.4),
    ];
    let text = format!("{:#}", json!({"_meta": {"site": "x"}, "_items": items}));
    for text in [&text, &json!(items).to_string(), &format!("{}\n{}", items[0], items[1])] {
        assert_eq!(assert_same(&file(text)).game().agents.len(), 2);
    }
    assert_eq!(figures(&file(&text), &Options::default()).times[0], "2025-03-14T18:00:00+01:00");
    assert_refused(Plan::new(&file(&text[..200]), &site()), &["ends early"]);
}

#[test]
fn what_is_ambiguous_is_asked_and_a_flag_settles_it() {
    let cases = [
        (
            with_amounts("energy;kW", "24500;11", "12000;7.4"),
            "--energy-unit Wh",
            json!({"energy_unit": "Wh"}),
        ),
        (
            with_amounts("energy;kW", "0.0245;11", "0.012;7.4"),
            "--energy-unit MWh",
            json!({"energy_unit": "MWh"}),
        ),
        (
            with_amounts("kWh;power", "24.5;11000", "12;7400"),
            "--power-unit W",
            json!({"power_unit": "W"}),
        ),
        (
            with_amounts("Wh;W", "24.500;11.000", "12.000;7.400"),
            "--decimal",
            json!({"decimal": ","}),
        ),
        (
            with_amounts("A kWh;B kWh;kW", "1;24.5;11", "2;12;7.4"),
            "--column energy=",
            json!({"columns": {"energy": "b kwh"}}),
        ),
        (
            with_amounts("Menge;kW", "24.5;11", "12;7.4"),
            "--column energy=",
            json!({"columns": {"energy": "3"}}),
        ),
        (PLAIN.replace("2025-03-", "25-03-"), "--date-order", json!({"date_order": "year-first"})),
        (
            "start,duration,kWh,kW\n2025-03-14 18:00,12,24.5,11\n2025-03-14 21:00,12,12,7.4"
                .to_owned(),
            "--duration-unit",
            json!({"duration_unit": "h"}),
        ),
    ];
    for (text, flag, format) in cases {
        assert_refused(Plan::new(&file(&text), &site()), &[flag]);
        assert_same(&source(text, format));
    }
}

#[test]
fn the_third_of_april_or_the_fourth_of_march() {
    let text = format!("{HEADER}\na,03/04/2025 08:00,03/04/2025 16:00,10,11");
    assert_refused(Plan::new(&file(&text), &Options::default()), &["03/04/2025", "--date-order"]);
    for (order, day) in [("day-first", "2025-04-03"), ("month-first", "2025-03-04")] {
        let figures = figures(&source(&text, json!({"date_order": order})), &Options::default());
        assert!(figures.times[0].starts_with(day));
    }
    let mixed = format!("{text}\nb,13/04/2025 08:00,04/13/2025 16:00,10,11");
    assert_refused(Plan::new(&file(mixed), &Options::default()), &["13/04/2025", "--date-order"]);
}

#[test]
fn a_lone_thousand_follows_the_other_columns() {
    let text = with_amounts("kWh;kW", "1,211;350.5", "12;7.4");
    assert_close(&[figures(&file(text), &site()).energy_kwh], &[1223.0], 1e-6);
}

#[test]
fn flags_overrule_what_is_recognised() {
    let rows = PLAIN.split_once('\n').unwrap().1;
    let numbered =
        json!({"columns": {"arrival": "2", "departure": "3", "energy": "4", "power": "5"}});
    assert_same(&source(rows, numbered));
    assert_same(&source(PLAIN.replace(',', "~"), json!({"separator": "~", "header_line": 1})));
    assert_same(&source(PLAIN.replace("kwh", "wh"), json!({"energy_unit": "kWh"})));
    assert_same(&source(PLAIN.replace(":00,", ":00Z,"), json!({"ignore_offsets": true})));
    let london = "start,end,kWh,kW,site\n2025-03-14 17:00,2025-03-15 05:00,24.5,11,a\n\
                  2025-03-14 20:00,2025-03-15 08:00,12,7.4,a\n2025-03-14 20:00,,1,1,b";
    assert_same(&source(london, json!({"timezone": "Europe/London", "only": {"site": "a"}})));
    let wrong = source(PLAIN, json!({"columns": {"energie": "4"}}));
    assert_refused(Plan::new(&wrong, &site()), &["unknown role \"energie\""]);
}

#[test]
fn unusable_rows_are_reported_by_line_or_stop_a_strict_run() {
    let rows = [
        ("c,2025-03-14 18:00,,5,11", "no departure"),
        ("c,2025-02-29 18:00,2025-03-15 06:00,5,11", "not a possible date"),
        ("c,2025-03-14 18:00,2025-03-15 06:00,-5,11", "negative energy"),
        ("c,2025-03-14 18:00,2025-03-14 06:00,5,11", "ends before it starts"),
        ("c,2025-03-14 18:00,2025-03-14 18:00,5,11", "no length"),
        ("c,2025-03-14 18:00,2025-03-15 06:00,inf,11", "not a number"),
        ("c,2025-03-14 18:00,2025-03-15 06:00,1e300,11", "too large"),
        ("c,2025-03-14 18:00,2025-03-15 06:00,5,0", "--max-power"),
        ("c,2025-03-14 18:00,2025-03-15 06:00,5,5,11", "6 cells"),
    ];
    let text = format!("{PLAIN}\n{}", rows.map(|row| row.0).join("\n"));
    let figures = figures(&file(&text), &site());
    assert_eq!((figures.vehicles, figures.skipped.len()), (2, rows.len()));
    for ((line, (_, reason)), skipped) in (5..).zip(rows).zip(&figures.skipped) {
        assert!(skipped.line == line && skipped.reason.contains(reason), "{skipped:?}");
    }
    let strict = options(json!({"strict": true}));
    assert_refused(Plan::new(&file(text), &strict), &["file: line 5: no departure"]);
}

#[test]
fn the_default_power_serves_rows_that_have_none() {
    let text = PLAIN.replace(",7.4", ",");
    let load =
        figures(&file(text), &options(json!({"max_power": 2, "step": "1h"}))).uncoordinated_load_kw;
    assert_close(&load[..4], &[11.0, 11.0, 2.5, 2.0], 1e-9);
    let bare = file("arrival,departure,energy_kwh\n2025-03-14 18:00,2025-03-15 06:00,5");
    assert_refused(Plan::new(&bare, &site()), &["--max-power"]);
}

#[test]
fn what_is_no_table_of_sessions_says_so() {
    let cases: [(&[u8], &str); 6] = [
        (b"", "empty"),
        (HEADER.as_bytes(), "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02", "neither text nor"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"PK\x03\x04", "not a readable xlsx"),
        (b"a,b\n1,2", "--column arrival="),
    ];
    for (bytes, cause) in cases {
        assert_refused(Plan::new(&file(bytes), &site()), &["file: ", cause]);
    }
    assert_refused(Plan::new(&file("a,".repeat(20_000)), &site()), &["limit of 16384 columns"]);
    let deep = format!("[{{\"a\":{}", "[".repeat(100_000));
    assert_refused(Plan::new(&file(deep), &site()), &["recursion limit"]);
}

#[test]
fn a_second_list_with_two_times_under_other_keys_is_put_to_the_user() {
    let log = r#"{"ac": [{"arrival": "2025-06-10 08:00", "departure": "2025-06-10 16:00",
                          "energy_kwh": 20, "max_power_kw": 11}],
                  "dc": [{"t0": "2025-06-10 09:00", "t1": "2025-06-10 10:00", "e": 30}]}"#;
    assert_refused(Plan::new(&file(log), &Options::default()), &["--sheet", "\"dc\""]);
    let chosen = source(log, json!({"sheet": "ac"}));
    assert_close(&[figures(&chosen, &Options::default()).peak_kw], &[2.5], 1e-6);
}

//! The two ends of a stay.

use equipoise_charging::Plan;
use serde_json::json;

use super::log::*;
use crate::support::*;

#[test]
fn the_later_of_two_times_is_the_departure() {
    assert_read(table("Päättyi;Aloitettu;kWh", [">;<;14", ">;<;8", ">;<;21"]));
    assert_read(table("Påbörjad;Avslutad;kWh", ["<;>;14", "<;>;8", "<;>;21"]));
    assert_read(table("Tilsluttet;Frakoblet;kWh", ["<;>;14", "<;>;8", "<;>;21"]));
    assert_read(table("Start;Koniec;Updated;kWh", ["<;>;>;14", "<;>;>;8", "<;>;>;21"]));
    let apart = table("Den A;Čas A;Den B;Čas B;kWh", [">;<;14", ">;<;8", ">;<;21"]);
    assert_read(apart.replace("4 ", "4;").replace("5 ", "5;"));
    let full = "2024-05-14 23:00";
    let rows = [14, 8, 21].map(|kwh| format!("{full};>;<;{kwh}"));
    assert_hint_works(
        table("Pełny;Koniec;Początek;kWh", rows.each_ref().map(|row| &**row)),
        "latest",
    );
    let clocks = "Dzień;Od;Do;kWh\n2024-05-14;17:00;07:00;14\n2024-05-14;19:00;05:00;8\n2024-05-14;20:00;06:00;21";
    assert_hint_works(clocks, "say so");
    let lengths = table("Start;Kesto;kWh", ["<;14:00;14", "<;10:00;8", "<;10:00;21"]);
    assert_hint_works(lengths, "how long");
}

#[test]
fn bare_numbers_as_times_of_day() {
    let stay = |rows: &str, format| {
        let found = vehicles(format!("arrival;departure;kWh\n{rows}"), format).0;
        format!("{} {}", &found[0].0[11..], &found[0].1[11..])
    };
    let cases = [
        ("19;5;4", "19:00 05:00"),
        ("19;29;4", "19:00 05:00"),
        ("7.25;15.75;4", "07:15 15:45"),
        ("7,25;15,5;4", "07:15 15:30"),
        ("7.25;15.5;4", "07:15 15:30"),
        ("7.25;15.40;4", "07:25 15:40"),
        ("07.25;15.50;4", "07:25 15:50"),
        ("0.25;0.75;4", "06:00 18:00"),
        ("19 Uhr;5h;4", "19:00 05:00"),
        ("1930;545;4", "19:30 05:45"),
    ];
    for (rows, expected) in cases {
        assert_eq!(stay(rows, json!({})), expected, "{rows}");
    }
    let open = "7.3;15.25;4";
    let text = format!("arrival;departure;kWh\n{open}");
    assert_eq!(stay(open, hinted(&text, "settle it")), "07:18 15:15");
    assert_eq!(stay(open, hinted(&text, "-unit h or")), "07:30 15:25");
}

#[test]
fn dates_are_not_passed_over_for_hours() {
    let text =
        table("created,ended,startTime,endTime,kWh", ["<,>,17,7,14", "<,>,19,5,8", "<,>,20,6,21"]);
    assert_among(&assert_read(text.replace("2024", "0024")).understood, "0014 read as 2014");
    let days = "päivä;start;end;kWh\n14 touko 2024;8:00;9:00;1\n15 touko 2024;8:00;9:00;2";
    assert_eq!(vehicles(days, hinted(days, "on top of each other")).0.len(), 2);
    let one = hinted(days, "choose one day");
    assert_eq!(vehicles(days, json!({"only": one["only"]})).0.len(), 1);
}

#[test]
fn placeholder_dates_are_no_dates() {
    let rows = [
        "1970-01-01 01:00,2024-05-15 06:00",
        "1970-01-01 00:02,1970-01-01 03:00",
        "2000-01-01 00:00,2000-01-01 03:00",
        "01/01/0001 00:00,2024-05-15 06:00",
        "2024-05-14 18:00,2099-12-31 23:59",
    ];
    let figures = assert_read(plain() + &rows.map(|row| format!("x,{row},5\n")).concat());
    assert_eq!(figures.skipped[0].reason, "no arrival, only the placeholder 1970-01-01");
    assert_among(&figures.warnings, "5 of 8 rows are skipped");
    let simulated = plain().replace("2024-05-14", "1970-01-01").replace("2024-05-15", "1970-01-02");
    assert_eq!(vehicles(simulated, json!({})).0.len(), 3);
}

#[test]
fn day_and_month_are_swapped_back() {
    let nights = |days: [&str; 4]| {
        let night = |pair: &[&str]| format!("{} 20:00,{} 06:00,9\n", pair[0], pair[1]);
        format!("start,end,kWh\n{}", days.windows(2).map(night).collect::<String>())
    };
    let day = options(json!({"start": "2024-06-11T12:00", "max_power": 7}));
    let cases = [
        (["2024-10-06", "2024-11-06", "2024-12-06", "13.06.2024"], true),
        (["2024-10-06", "2024-11-06", "2024-12-06", "2024-06-13"], true),
        (["2024-06-10", "2024-06-11", "2024-06-12", "13.06.2024"], false),
    ];
    for (days, is_swapped) in cases {
        let figures = figures(&file(nights(days)), &day);
        assert_eq!((figures.vehicles, figures.skipped.len()), (1, 0));
        assert_close(&[figures.peak_kw], &[0.9], 1e-4);
        assert_eq!(figures.warnings.iter().any(|text| text.contains("swapped back")), is_swapped);
    }
    let far_apart = nights(["2024-03-09", "2024-03-10", "25.12.2024", "26.12.2024"]);
    assert_refused(Plan::new(&file(far_apart), &day), &["mix forms", "25.12.2024"]);
    let as_written = vehicles(nights(cases[1].0), json!({"date_order": "year-first"})).0;
    assert!(as_written[0].0.contains("-06 20:00"), "{as_written:?}");
}

/// A header, and for each session its two dates, its two times of day and its energy in a row.
fn in_parts(header: &str, row: impl Fn([&str; 4], f64) -> String) -> String {
    let line = |([from, to], kwh): ([&str; 2], f64)| {
        row([&from[..10], &from[11..], &to[..10], &to[11..]], kwh)
    };
    format!(
        "{header}\n{}",
        STAYS.into_iter().zip(ENERGIES).map(line).collect::<Vec<_>>().join("\n")
    )
}

#[test]
fn each_date_gets_its_own_time_of_day() {
    assert_read(in_parts("p;q;r;s;kWh", |[a, t, d, u], kwh| format!("{t};{a};{u};{d};{kwh}")));
    assert_read(in_parts("p;q;r;s;kWh", |[a, t, d, u], kwh| format!("{a};{d};{t};{u};{kwh}")));
    let apart = in_parts("p;q;kWh;r;s", |[a, t, d, u], kwh| format!("{a};{d};{kwh};{t};{u}"));
    assert_hint_works(apart, "such as");
    let one_apart = in_parts("p;q;r;kWh;s", |[a, t, d, u], kwh| format!("{a};{t};{d};{kwh};{u}"));
    assert_hint_works(one_apart, "say so");
    let hours = |[a, t, _, u]: [&str; 4], kwh| format!("{a};{},0;{},0;{kwh};1-4", &t[..2], &u[..2]);
    assert_hint_works(in_parts("Päivä;Tulo;Lähtö;kWh;Paikka", hours), "say so");
}

#[test]
fn a_stay_may_stand_in_one_cell() {
    assert_read(table("From - To,kWh", ["< - >,14", "</>,8", "< to >,21"]));
    assert_read(in_parts("Dzień;Okres;kWh", |[a, t, _, u], kwh| format!("{a};{t}-{u};{kwh}")));
    assert_read(in_parts("Okres;kWh", |[a, t, _, u], kwh| format!("{a} {t} - {u};{kwh}")));
    let beside_a_time = table("Okres;Zapis;kWh", ["< - >;>;14", "< - >;>;8", "< - >;>;21"]);
    assert_hint_works(beside_a_time, "say so");
}

#[test]
fn a_duration_may_have_several_parts() {
    assert_read(table("start,duration,kWh", ["<,13h 60m,14", "<,PT10H,8", "<,0 days 10:00:00,21"]));
    assert_read(table("start,duration (mm:ss),kWh", ["<,840:00,14", "<,600:00,8", "<,600:00,21"]));
    let length =
        |[a, t, ..]: [&str; 4], kwh| format!("{a},{t},{}:00,{kwh}", if t < "18" { 14 } else { 10 });
    assert_hint_works(in_parts("date,time,duration,kWh", length), "such as");
    assert_hint_works(table("Alku;Kesto (min);kWh", ["<;840;14", "<;600;8", "<;600;21"]), "give");
}

#[test]
fn times_that_cannot_be_read_are_quoted() {
    let text =
        in_parts("Giriş;Çıkış;kWh", |[a, t, d, u], e| format!("{a} ÖS {t};{d} ÖÖ {u};{e}"));
    assert_refused(Plan::new(&file(text), &site()), &["\"2024-05-14 ÖS 17:00\" cannot be read"]);
}

#[test]
fn the_end_of_charging_is_no_departure_beside_a_later_time() {
    let rows = ["<;2024-05-14 22:00;>;14", "<;2024-05-14 22:00;>;8", "<;2024-05-14 23:00;>;21"];
    assert_hint_works(table("Inizio;Fine ricarica;Scollegamento;kWh", rows), "settle it");
    let synced = ["<;>;2024-05-15 09:00;14", "<;>;2024-05-15 09:00;8", "<;>;2024-05-15 09:00;21"];
    assert_read(table("Charge start;Charge end;Synced at;kWh", synced));
}

#[test]
fn a_clock_that_runs_on_from_its_epoch_gives_no_sessions() {
    let unset = |id| format!("{id},2000-01-03 02:00,2000-01-03 09:00,5\n");
    let figures = assert_read(plain() + &["w", "x", "y", "z"].map(unset).concat());
    assert_eq!(figures.skipped.len(), 4);
}

#[test]
fn a_swap_is_found_far_down_a_long_log_and_in_one_night() {
    let daytime = |n: usize| format!("2024-06-{0} 08:00,2024-06-{0} 09:00,{n}.5\n", 30 - n / 200);
    let nights: String = (0..60)
        .map(|n| format!("2024-{:02}-06 20:00,2024-{:02}-06 06:00,0.{n}1\n", 9 + n % 3, 10 + n % 3))
        .collect();
    let long = format!("start,end,Wh\n{}{nights}", (0..2400).map(daytime).collect::<String>());
    let day = options(json!({"start": "2024-06-10T12:00", "max_power": 7, "step": "1h"}));
    assert_eq!(figures(&file(long), &day).vehicles, 20);

    let one =
        "start,end,kWh\n2024-05-31 22:00,2024-01-06 06:00,4\n2024-05-31 23:00,2024-01-06 05:00,5";
    assert_eq!(vehicles(one, json!({})).0[0].1, "2024-06-01 06:00");
}

#[test]
fn a_date_may_stand_in_three_columns_but_a_time_not_in_two() {
    let parts = |[a, t, _, u]: [&str; 4], kwh| format!("{};{t};{u};{kwh}", a.replace('-', ";"));
    let figures = assert_read(in_parts("Jaar;Maand;Dag;start;end;kWh", parts));
    assert_among(&figures.understood, "dates joined from \"Jaar\", \"Maand\", \"Dag\"");
    let both =
        "start_year;start_month;start_day;start_time;end_year;end_month;end_day;end_time;kWh";
    assert_read(in_parts(both, |[a, t, d, u], kwh| {
        format!("{a};{t};{d};{u};{kwh}").replace('-', ";")
    }));
    let apart = "start_hour,start_min,end_hour,end_min,kWh\n17,45,7,15,9";
    assert_refused(Plan::new(&file(apart), &site()), &["\"start_min\"", "18:30"]);
    assert_eq!(vehicles("start,end,min_soc,kWh\n17,7,20,9", json!({})).0.len(), 1);
}

#[test]
fn days_in_front_of_a_duration_are_never_hours() {
    let rows = ["<,00:14:00:00,14", "<,0.10:00:00,8", "<,0 days 10:00:00.000,21"];
    assert_read(table("start,duration,kWh", rows));
    let open =
        table("start,duration (dd:hh:mm),kWh", ["<,00:14:00,14", "<,00:10:00,8", "<,00:10:00,21"]);
    assert_refused(Plan::new(&file(open), &site()), &["1d 2h 30m"]);
}

#[test]
fn the_charging_is_not_the_stay_beside_an_idle_time() {
    let rows = ["<,840,5,14", "<,600,0,8", "<,600,9,21"];
    assert_hint_works(
        table("start,Charging duration (min),Idle (min),kWh", rows),
        "leave the second",
    );
    let never_idle = ["<,840,0,14", "<,600,0,8", "<,600,0,21"];
    assert_read(table("start,Charging duration (min),Idle (min),kWh", never_idle));
    assert_read(table("start,Charging duration (min),Grid level,kWh", rows));
}

#[test]
fn a_duration_may_count_milliseconds_or_days() {
    let rows = ["<,50400000,14", "<,36000000,8", "<,36000000,21"];
    assert_read(table("start,duration_milliseconds,kWh", rows));
    let half = vehicles("start,duration (days),kWh\n2024-05-14 17:00,0.5,9", json!({})).0;
    assert_eq!(half[0].1, "2024-05-15 05:00");
}

//! Exports in other languages and layouts give the right sessions, or a hint that leads to them.

use equipoise_charging::{Figures, Options, Plan};
use serde_json::{Value, json};

use crate::support::*;

const STAYS: [[&str; 2]; 3] = [
    ["2024-05-14 17:00", "2024-05-15 07:00"],
    ["2024-05-14 19:00", "2024-05-15 05:00"],
    ["2024-05-14 20:00", "2024-05-15 06:00"],
];
const ENERGIES: [f64; 3] = [14.0, 8.0, 21.0];

fn site() -> Options {
    options(json!({"max_power": 7, "step": "1h"}))
}

/// A header, and for each session a row in which `<` and `>` stand for its two times.
fn table(header: &str, rows: [&str; 3]) -> String {
    let row = |(row, [from, to]): (&str, [&str; 2])| row.replace('<', from).replace('>', to);
    format!("{header}\n{}\n", rows.into_iter().zip(STAYS).map(row).collect::<Vec<_>>().join("\n"))
}

fn plain() -> String {
    table("id,arrival,departure,kWh", ["a,<,>,14", "b,<,>,8", "c,<,>,21"])
}

fn records() -> Vec<Value> {
    let record =
        |([from, to], kwh): ([&str; 2], f64)| json!({"start": from, "end": to, "kwh": kwh});
    STAYS.into_iter().zip(ENERGIES).map(record).collect()
}

/// Each vehicle's arrival, departure and need.
#[track_caller]
fn vehicles(content: impl AsRef<[u8]>, format: Value) -> (Vec<(String, String, f64)>, Figures) {
    let plan = Plan::new(&source(content, format), &site()).unwrap();
    let answer = solved(&plan);
    let time = |time: &str| time[..16].replace('T', " ");
    let all = answer.vehicles().iter().map(|v| (time(&v.arrival), time(&v.departure), v.need_kwh));
    (all.collect(), answer.figures().clone())
}

#[track_caller]
fn assert_read_with(content: impl AsRef<[u8]>, format: Value) -> Figures {
    let (mut found, figures) = vehicles(content, format);
    found.sort_by(|a, b| a.0.cmp(&b.0));
    let stays: Vec<_> = found.iter().map(|v| [&*v.0, &*v.1]).collect();
    assert_eq!(stays, STAYS, "{:?}", figures.understood);
    assert_close(&found.iter().map(|v| v.2).collect::<Vec<_>>(), &ENERGIES, 1e-9);
    figures
}

#[track_caller]
fn assert_read(content: impl AsRef<[u8]>) -> Figures {
    assert_read_with(content, json!({}))
}

/// The format that comes of typing the first form of each flag in the refusal, from `after` on.
#[track_caller]
fn hinted(content: impl AsRef<[u8]>, after: &str) -> Value {
    let message = Plan::new(&file(content), &site()).map(drop).unwrap_err().to_string();
    let hint = message.split_once(after).unwrap_or_else(|| panic!("{message}")).1;
    let hint = hint.split(", or ").find(|choice| choice.contains("--")).unwrap();
    let mut format = json!({});
    for words in hint.split("--").skip(1) {
        let Some((flag, rest)) = words.split_once(' ') else { continue };
        let value = match rest.split_once('"') {
            Some((before, quoted)) if !before.contains(' ') => {
                format!("{before}{}", quoted.split('"').next().unwrap())
            }
            _ => rest.split([' ', ';', ',', ')']).next().unwrap().to_owned(),
        };
        let (slot, value) = match (flag, value.split_once('=')) {
            (_, Some((_, "NAME"))) => continue,
            ("column", Some((role, column))) => (&mut format["columns"][role], column),
            ("only", Some((column, value))) => (&mut format["only"][column], value),
            _ => (&mut format[flag.replace('-', "_")], value.as_str()),
        };
        if slot.is_null() {
            *slot = value.into();
        }
    }
    format
}

#[track_caller]
fn assert_hint_works(content: impl AsRef<[u8]>, after: &str) {
    assert_read_with(&content, hinted(&content, after));
}

#[track_caller]
fn assert_among(texts: &[String], words: &str) {
    assert!(texts.iter().any(|text| text.contains(words)), "no {words:?} in {texts:?}");
}

#[test]
fn remarks_under_a_blank_name_or_under_none_cost_no_row() {
    let files = [
        table("arrival,departure,kWh,", ["<,>,14,paid", "<,>,8,", "<,>,21,3"]),
        table("arrival,departure,kWh", ["<,>,14,paid", "<,>,8", "<,>,21,late"]),
        table("arrival;departure;kWh", ["<;>;14;1", "<;>;8", "<;>;21;2"]),
        table("arrival;departure;kWh", ["<;>;14;x", "<;>;8;x", "<;>;21;y"]),
    ];
    for text in files {
        assert_among(&assert_read(text).understood, "Columns not used: column 4");
    }
}

#[test]
fn cells_that_may_be_shifted_stop_the_run() {
    let files = [
        table("arrival,departure,kWh", ["<,>,14,0", "<,>,8", "<,>,21,0"]),
        table("arrival,departure,kWh,", ["<,>,14,0,", "<,>,8,", "<,>,21,0,"]),
        table("arrival,departure,kWh,state", ["<,>,14,0,ok", "<,>,8,0,ok", "<,>,21,0,ok"]),
    ];
    for text in files {
        assert_refused(Plan::new(&file(text), &site()), &["too wide", "line 2", "quotes"]);
    }
    assert_read(table("arrival,departure,kWh,more", ["<,>,14,0", "<,>,8", "<,>,21,0"]));
    assert_read(table("arrival,departure,kWh", ["<,>,\"14,0\"", "<,>,8", "<,>,\"21,0\""]));
}

#[test]
fn fillers_and_titles_are_no_header_in_any_language() {
    let rows = ["<;>;14", "<;>;8", "<;>;21"];
    assert_read(table("Przyjazd;Odjazd;Ilość [kWh]\nn/a;n/a;n/a\n---;---;---", rows));
    assert_read(table("Przyjazd;Odjazd;Ilość\n;;[kWh]", rows));
    assert_read(table("Okres;2024-05-01;2024-05-31\nPrzyjazd;Odjazd;Ilość [kWh]", rows));
}

#[test]
fn a_second_table_with_other_columns_stops_the_run() {
    let text = format!("{}id,arrival,departure,Wh\nd,2024-05-14 18:00,2024-05-15 06:00,9", plain());
    assert_refused(Plan::new(&file(text), &site()), &["line 5 starts another table"]);
}

#[test]
fn json_rows_are_found_wherever_they_stand() {
    let [a, b, c] = <[Value; 3]>::try_from(records()).unwrap();
    let nested = |r: &Value| {
        json!({"span": {"from": r["start"], "to": r["end"]},
            "amount": {"value": r["kwh"].as_f64().unwrap() * 1e3, "unit": "Wh"}})
    };
    let with_parts = |r: &Value| {
        json!({"start": r["start"], "end": r["end"], "kwh": r["kwh"],
            "parts": [{"start": r["start"], "end": r["end"], "kwh": 1}]})
    };
    let indexed = |key: &str| json!({"0": a[key], "1": b[key], "2": c[key]});
    let files = [
        json!({"reply": {"page": {"rows": records()}}, "links": [{"rel": "self", "href": "x".repeat(900)}]}),
        json!({"start": "2024-05-01", "end": "2024-05-31", "kwh": 43, "rows": records()}),
        json!([{"box": "x", "kwh": 22, "log": [a, b]}, {"box": "y", "kwh": 21, "log": [c]}]),
        json!({"pages": [[a], [b, c]]}),
        json!({"start": STAYS.map(|stay| stay[0]), "end": STAYS.map(|stay| stay[1]), "kwh": ENERGIES}),
        json!({"start": indexed("start"), "end": indexed("end"), "kwh": indexed("kwh")}),
        json!({"columns": ["start", "end", "kwh"], "data": ([&a, &b, &c].map(|r| [&r["start"], &r["end"], &r["kwh"]]))}),
        json!({"k1": a, "k2": b, "k3": c}),
        json!({"2024-05-13": [a], "2024-05-14": [b, c]}),
        records().iter().map(nested).collect(),
        records().iter().map(with_parts).collect(),
    ];
    for value in files {
        assert_read(format!("{value:#}"));
    }
}

#[test]
fn one_ocpi_record_is_one_session() {
    let [from, to] = STAYS[0];
    let record = json!({"id": "r1", "start_date_time": from, "end_date_time": to, "total_energy": 14,
        "cdr_token": {"uid": "0A1B2C3D"}, "total_energy_cost": {"excl_vat": 4.2}, "total_time": 14,
        "charging_periods": [{"start_date_time": from, "dimensions": [{"type": "ENERGY", "volume": 14}]}]});
    for value in [json!({"data": record, "status_code": 1000}), json!({"data": [record]}), record] {
        let found = vehicles(value.to_string(), json!({})).0;
        assert_eq!(found, [(from.to_owned(), to.to_owned(), 14.0)]);
    }
}

#[test]
fn lists_and_sheets_that_are_alike_are_put_to_the_user() {
    let lists = json!({"east": records()[..2], "west": records()[2..]}).to_string();
    let lines: Vec<_> = plain().lines().map(|line| line.replace(',', "|")).collect();
    let west = format!("{}\n{}", lines[0], lines[3]);
    let sheets = workbook(&[("east", sheet(&lines[..3].join("\n"))), ("west", sheet(&west))]);
    for content in [lists.into_bytes(), sheets] {
        assert_refused(Plan::new(&file(&content), &site()), &["\"east\", \"west\""]);
        assert_hint_works(&content, "read them as one");
        let (east, figures) = vehicles(&content, hinted(&content, "choose one"));
        assert_eq!(east.len(), 2);
        assert_among(&figures.understood, "\"west\"");
    }
}

#[test]
fn a_series_may_be_keyed_by_its_times() {
    let mut site = site();
    site.base_load =
        Some(file(json!({"result": {"watts": {"00:00": 2000, "12:00": 5000}}}).to_string()));
    assert_eq!(figures(&file(plain()), &site).base_load_kw[6..8], [5.0, 2.0]);
}

#[test]
fn a_workbook_may_count_its_days_from_1904() {
    for (setting, style) in
        [("<x:workbookPr date1904='true'/>", "d"), (r#"<workbookPr date1904="1"/>"#, "")]
    {
        let rows = sheet(&format!("start|end|kWh\n43964.75{style}|43965.25{style}|5"));
        let found = vehicles(workbook_with(setting, &[("Log", rows)]), json!({})).0;
        assert_eq!(found, [("2024-05-14 18:00".to_owned(), "2024-05-15 06:00".to_owned(), 5.0)]);
    }
}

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

#[test]
fn a_reading_is_never_an_energy() {
    let rows = ["<;>;3100;3114", "<;>;880;888", "<;>;1500;1521"];
    let names = [
        "Stan przed (kWh);Stan po (kWh)",
        "Index début (kWh);Index fin (kWh)",
        "Mätarställning start;Mätarställning slut",
        "kWh before;kWh after",
    ];
    for names in names {
        assert_read(table(&format!("start;end;{names}"), rows));
    }
    assert_read(table("start;end;B (kWh);A (kWh)", ["<;>;14;0", "<;>;22;14", "<;>;43;22"]));
    let sun = rows.map(|row| format!("{row};2"));
    assert_read(table("start;end;A kWh;B kWh;Słońce kWh", sun.each_ref().map(|row| &**row)));

    let trips = ["<;>;14;9000;9100", "<;>;8;7000;7020", "<;>;21;8000;8300"];
    assert_read(table("start;end;Ilość kWh;Trip start;Trip end", trips));

    let watt_hours = ["<;>;50000;64000", "<;>;70000;78000", "<;>;40000;61000"];
    assert_hint_works(table("start;end;start_value;stop_value", watt_hours), "settle it");
    assert_hint_works(table("start;end;Przed;Po", rows), "say it with");
    let small = ["<;>;31;45", "<;>;80;88", "<;>;15;36"];
    assert_hint_works(table("start;end;Przed kWh;Po kWh", small), "meter's readings");

    assert_read(table("start;end;Energie Anfang (kWh);Energie Schluss (kWh)", small));
    let rising = [110, 130, 145, 170, 181, 199].map(|kwh| format!("\n6:00,22:00,{kwh}")).concat();
    let rising = format!("start,end,kWh{rising}");
    assert_refused(Plan::new(&file(&rising), &site()), &["only rise"]);
    assert_eq!(vehicles(&rising, hinted(&rising, "keep them")).0.len(), 6);

    let text = table("start;end;Przed kWh;Po kWh", rows);
    let forced = vehicles(&text, json!({"columns": {"energy": "4"}})).1;
    assert_among(&forced.warnings, "looks like a meter's reading");
    let lone = table("start;end;Stan kWh", ["<;>;3114", "<;>;3122", "<;>;3143"]);
    assert_eq!(vehicles(&lone, hinted(&lone, "keep them")).0[0].2, 3114.0);
    assert_refused(Plan::new(&file(lone.replace("Stan", "Zählerstand")), &site()), &["reading"]);
}

#[test]
fn a_unit_tells_the_energy_under_any_name() {
    assert_hint_works(table("start;end;Ilość", ["<;>;14", "<;>;8", "<;>;21"]), "such as");
    assert_read(table("start;end;Ilość;Opłata", ["<;>;14 kWh;3", "<;>;8 kWh;2", "<;>;21 kWh;5"]));
    assert_read(table(
        "start;end;Opłata;Ilość;Jedn.",
        ["<;>;3;14000;Wh", "<;>;2;8;kWh", "<;>;5;0,021;MWh"],
    ));
    assert_read(table("Values in MWh\nstart;end;energy", ["<;>;0,014", "<;>;0,008", "<;>;0,021"]));
}

#[test]
fn repeated_rows_count_once_where_each_row_is_one_session() {
    let again = |text: &str| format!("{text}{}\n", text.lines().nth(2).unwrap());
    for text in [plain(), plain().replace("id,", "Sesja,")] {
        let figures = assert_read(again(&text));
        assert_among(&figures.warnings, "1 row, on line 5; --column id=none");
        assert_eq!(figures.skipped[0].reason, "it repeats line 3");
        assert_eq!(vehicles(again(&text), json!({"columns": {"id": "none"}})).0.len(), 4);
    }
    let billed =
        table("session,start,end,kWh,state", ["1,<,>,14,new", "2,<,>,8,new", "3,<,>,21,new"]);
    assert_read(again(&billed).replacen("8,new", "8,paid", 1));
    let (timetable, figures) = vehicles("start,end,kWh\n18:00,06:00,9\n18:00,06:00,9", json!({}));
    assert_eq!(timetable.len(), 2);
    assert_among(&figures.warnings, "Counted, though they repeat");
    let renumbered = "no,start,end,kWh\n1,18:03,06:41,9.127\n2,18:03,06:41,9.127";
    assert_among(&vehicles(renumbered, json!({})).1.warnings, "the stay and the energy");
}

#[test]
fn badges_and_users_are_no_ids() {
    let ids = |names: &str, format| {
        let rows = ["04A1B2C3,s1,<,>,14", "04A1B2C3,s2,<,>,8", "04FFB2C3,s3,<,>,21"];
        let text = table(&format!("{names},start,end,kWh"), rows);
        Plan::new(&source(text, format), &site()).unwrap().game().agents[0].id.clone()
    };
    for name in ["RFID", "Karten-ID", "user_id", "id_tag", "Vehicle card no", "ID", "Brikke ID"] {
        assert_eq!(ids(&format!("{name},cdr_id"), json!({})), "s1", "{name}");
        assert_eq!(ids(&format!("{name},x"), json!({})), "line 2", "{name}");
    }
    assert_eq!(ids("RFID,x", json!({"columns": {"id": "RFID"}})), "04A1B2C3");
}

#[test]
fn every_column_of_numbers_is_named() {
    let names: String = (0..30).map(|index| format!(",c{index}")).collect();
    let rows = [14, 8, 21].map(|kwh| format!("<,>,{kwh}{}", ",1".repeat(30)));
    let text = table(&format!("start,end,kWh{names}"), rows.each_ref().map(|row| &**row));
    assert_among(&assert_read(text).understood, "\"c29\"");
    assert_eq!(assert_read(plain() + "Total,,,43").warnings, [""; 0]);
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
fn an_energy_in_parts_is_never_taken_for_the_whole() {
    let rows = ["<;>;4;10", "<;>;8;", "<;>;20;1"];
    assert_hint_works(table("start;end;Peak energy (kWh);Off-peak kWh", rows), "for their sum");
    let rows = ["<;>;4;10", "<;>;3;5", "<;>;20;1"];
    assert_hint_works(table("Inizio;Fine;F1 kWh;F2 kWh", rows), "for their sum");
    let rows = ["<;>;4;10;14", "<;>;8;0;8", "<;>;20;1;21"];
    assert_read(table("start;end;Solar kWh;Grid kWh;Energy", rows));
}

#[test]
fn totals_and_readings_under_unknown_names_are_no_energies() {
    let rows = ["<;>;14;14", "<;>;8;22", "<;>;21;43"];
    assert_hint_works(table("Początek;Koniec;Pobrano;Razem (kWh)", rows), "their steps");
    assert_read(table("Początek;Koniec;A kWh;B kWh", rows));
    let rows = ["<;>;100;114", "<;>;250;258", "<;>;180;201"];
    let mut format = hinted(table("Giriş;Çıkış;İlk;Son (kWh)", rows), "name the readings");
    format["energy_unit"] = "kWh".into();
    assert_read_with(table("Giriş;Çıkış;İlk;Son (kWh)", rows), format);
}

#[test]
fn a_price_or_a_battery_is_no_energy_in_other_languages() {
    let rows = ["<;>;14;2", "<;>;8;2", "<;>;21;2"];
    for other in ["Cena za kWh", "Pojemność (kWh)"] {
        let text = table(&format!("Początek;Koniec;Pobrano;{other}"), rows);
        assert_refused(Plan::new(&file(&text), &site()), &["--column energy="]);
        assert_read_with(text, json!({"columns": {"energy": "Pobrano"}}));
    }
}

#[test]
fn json_may_be_lists_in_a_list() {
    let mut rows = vec![json!(["start", "end", "kwh"])];
    rows.extend(records().iter().map(|row| json!([row["start"], row["end"], row["kwh"]])));
    assert_read(json!(rows).to_string());
    assert_read(json!({"range": "A1:C4", "values": rows}).to_string());
    assert_read(json!([records()[..1], records()[1..]]).to_string());
    assert_hint_works(json!(rows[1..]).to_string(), "such as");
}

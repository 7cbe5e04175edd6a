//! Where the rows stand in a text, a workbook or JSON.

use equipoise_charging::Plan;
use serde_json::{Value, json};

use super::log::*;
use crate::support::*;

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
fn json_may_be_lists_in_a_list() {
    let mut rows = vec![json!(["start", "end", "kwh"])];
    rows.extend(records().iter().map(|row| json!([row["start"], row["end"], row["kwh"]])));
    assert_read(json!(rows).to_string());
    assert_read(json!({"range": "A1:C4", "values": rows}).to_string());
    assert_read(json!([records()[..1], records()[1..]]).to_string());
    assert_hint_works(json!(rows[1..]).to_string(), "such as");
}

//! Three known sessions, and how to follow the hints about a file of them.

use equipoise_charging::{Figures, Options, Plan};
use serde_json::{Value, json};

use crate::support::*;

pub(super) const STAYS: [[&str; 2]; 3] = [
    ["2024-05-14 17:00", "2024-05-15 07:00"],
    ["2024-05-14 19:00", "2024-05-15 05:00"],
    ["2024-05-14 20:00", "2024-05-15 06:00"],
];
pub(super) const ENERGIES: [f64; 3] = [14.0, 8.0, 21.0];

pub(super) fn site() -> Options {
    options(json!({"max_power": 7, "step": "1h"}))
}

/// A header, and for each session a row in which `<` and `>` stand for its two times.
pub(super) fn table(header: &str, rows: [&str; 3]) -> String {
    let row = |(row, [from, to]): (&str, [&str; 2])| row.replace('<', from).replace('>', to);
    format!("{header}\n{}\n", rows.into_iter().zip(STAYS).map(row).collect::<Vec<_>>().join("\n"))
}

pub(super) fn plain() -> String {
    table("id,arrival,departure,kWh", ["a,<,>,14", "b,<,>,8", "c,<,>,21"])
}

pub(super) fn records() -> Vec<Value> {
    let record =
        |([from, to], kwh): ([&str; 2], f64)| json!({"start": from, "end": to, "kwh": kwh});
    STAYS.into_iter().zip(ENERGIES).map(record).collect()
}

/// Each vehicle's arrival, departure and need.
#[track_caller]
pub(super) fn vehicles(
    content: impl AsRef<[u8]>,
    format: Value,
) -> (Vec<(String, String, f64)>, Figures) {
    let plan = Plan::new(&source(content, format), &site()).unwrap();
    let answer = solved(&plan);
    let time = |time: &str| time[..16].replace('T', " ");
    let all = answer.vehicles().iter().map(|v| (time(&v.arrival), time(&v.departure), v.need_kwh));
    (all.collect(), answer.figures().clone())
}

#[track_caller]
pub(super) fn assert_read_with(content: impl AsRef<[u8]>, format: Value) -> Figures {
    let (mut found, figures) = vehicles(content, format);
    found.sort_by(|a, b| a.0.cmp(&b.0));
    let stays: Vec<_> = found.iter().map(|v| [&*v.0, &*v.1]).collect();
    assert_eq!(stays, STAYS, "{:?}", figures.understood);
    assert_close(&found.iter().map(|v| v.2).collect::<Vec<_>>(), &ENERGIES, 1e-9);
    figures
}

#[track_caller]
pub(super) fn assert_read(content: impl AsRef<[u8]>) -> Figures {
    assert_read_with(content, json!({}))
}

/// The format that comes of typing the first form of each flag in the refusal, from `after` on.
#[track_caller]
pub(super) fn hinted(content: impl AsRef<[u8]>, after: &str) -> Value {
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
pub(super) fn assert_hint_works(content: impl AsRef<[u8]>, after: &str) {
    assert_read_with(&content, hinted(&content, after));
}

#[track_caller]
pub(super) fn assert_among(texts: &[String], words: &str) {
    assert!(texts.iter().any(|text| text.contains(words)), "no {words:?} in {texts:?}");
}

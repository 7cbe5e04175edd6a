//! A series with known values, and how to follow the hints about it.

use equipoise_charging::{Error, Figures, Options, Plan, Source};
use serde_json::{Value, json};

use crate::support::*;

pub(super) const FRIDAY: &str = "2025-06-13";
pub(super) const SATURDAY: &str = "2025-06-14";
pub(super) const IN_WINTER: &str = "2025-01-17";
/// The load in the first four hours of the files below.
pub(super) const KW: [f64; 4] = [12.0, 36.0, 6.0, 24.0];

pub(super) fn kw(hour: usize) -> f64 {
    KW[hour % 4]
}

pub(super) fn at(hour: usize) -> String {
    format!("2025-06-{} {:02}:00", 13 + hour / 24, hour % 24)
}

pub(super) fn rows(
    header: &str,
    range: std::ops::Range<usize>,
    row: impl Fn(usize) -> String,
) -> String {
    [header.to_owned()].into_iter().chain(range.map(row)).collect::<Vec<_>>().join("\n")
}

pub(super) fn cells(range: std::ops::Range<usize>, cell: impl Fn(usize) -> String) -> String {
    range.map(cell).collect::<Vec<_>>().join(",")
}

/// A series, and four hourly slots from a midnight in Berlin.
#[derive(Clone)]
pub(super) struct Case {
    pub(super) text: String,
    pub(super) is_load: bool,
    pub(super) format: Value,
    pub(super) site: Value,
}

pub(super) fn load(text: impl Into<String>) -> Case {
    let site = json!({"start": FRIDAY, "timezone": "Europe/Berlin", "hours": 4, "step": "1h"});
    Case { text: text.into(), is_load: true, format: json!({}), site }
}

pub(super) fn prices(text: impl Into<String>) -> Case {
    Case { is_load: false, ..load(text) }
}

impl Case {
    pub(super) fn on(mut self, start: &str) -> Self {
        self.site["start"] = start.into();
        self
    }

    pub(super) fn plan_for(&self, sessions: &Source) -> Result<Plan, Error> {
        let mut site: Options = options(self.site.clone());
        let series = Some(source(&self.text, self.format.clone()));
        *(if self.is_load { &mut site.base_load } else { &mut site.prices }) = series;
        Plan::new(sessions, &site)
    }

    pub(super) fn plan(&self) -> Result<Plan, Error> {
        self.plan_for(&file("arrival,departure,kWh,kW\n00:00,04:00,8,11\n01:00,04:00,1,11"))
    }

    #[track_caller]
    pub(super) fn figures(&self) -> Figures {
        let plan = self.plan().unwrap_or_else(|error| panic!("{error}\n{}", self.text));
        solved(&plan).figures().clone()
    }

    #[track_caller]
    pub(super) fn gives(&self, expected: &[f64]) {
        let figures = self.figures();
        let found = if self.is_load { figures.base_load_kw } else { figures.tariff.unwrap() };
        let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6);
        assert!(
            is_close && found.len() == expected.len(),
            "{found:?}, not {expected:?}\n{}",
            self.text
        );
    }

    #[track_caller]
    pub(super) fn refusal(&self) -> String {
        let Err(error) = self.plan() else { panic!("it was read:\n{}", self.text) };
        error.to_string()
    }

    /// With a flag as the refusal prints it. `start` is how that flag begins.
    #[track_caller]
    pub(super) fn following(&self, starts: &[&str]) -> Self {
        let message = self.refusal();
        let prefix = if self.is_load { "--base-load-" } else { "--prices-" };
        let mut case = self.clone();
        for start in starts {
            let flag = format!("{prefix}{start}");
            let from = message.find(&flag).unwrap_or_else(|| panic!("no {flag} in: {message}"));
            let (name, rest) = message[from + prefix.len()..].split_once(' ').unwrap();
            let mut is_quoted = false;
            let inside = |&c: &char| {
                is_quoted ^= c == '"';
                is_quoted || !" ,;".contains(c)
            };
            let argument = rest.chars().take_while(inside).collect::<String>().replace('"', "");
            let (key, value) = argument.split_once('=').unwrap();
            case.format[if name == "column" { "columns" } else { name }][key] = value.into();
        }
        case
    }

    /// With a unit that the refusal offers.
    #[track_caller]
    pub(super) fn in_unit(&self, unit: &str) -> Self {
        let message = self.refusal();
        let offered = message.split_once("-unit ").unwrap_or_else(|| panic!("{message}")).1;
        assert!(offered.split([' ', ',']).any(|word| word == unit), "no {unit} in: {message}");
        let mut case = self.clone();
        case.format["unit"] = unit.into();
        case
    }

    #[track_caller]
    pub(super) fn warns_of(&self, words: &str) {
        let warnings = self.figures().warnings;
        assert!(warnings.iter().any(|text| text.contains(words)), "no {words} in {warnings:?}");
    }
}

pub(super) fn reading(hour: usize) -> f64 {
    (0..hour).map(kw).sum()
}

//! Every `charge` command of the shared `cases/CASES.md`, against its right figures.

use serde_json::Value;

use crate::support::{Run, Scratch, command, equipoise, shared};

/// The figures that are right, by their keys under `charging`.
type Right = &'static [(&'static str, f64)];

const PEAK: &str = "peak_kw";
const PEAK_BEFORE: &str = "uncoordinated_peak_kw";
const COST: &str = "cost";
const COST_BEFORE: &str = "uncoordinated_cost";
const VEHICLES: &str = "vehicles";
const ENERGY: &str = "energy_kwh";

const THREE_CARS: Right =
    &[(VEHICLES, 3.0), (ENERGY, 60.0), (PEAK, 5.0), (PEAK_BEFORE, 30.0), ("shortfall_kwh", 0.0)];
const FIVE_CARS: Right = &[(VEHICLES, 5.0), (ENERGY, 60.0), (PEAK, 5.0), (PEAK_BEFORE, 50.0)];
const ONE_RECORD: Right = &[(VEHICLES, 1.0), (ENERGY, 24.0), (PEAK, 2.0), (PEAK_BEFORE, 10.0)];
const ON_4_KW: Right = &[(PEAK, 9.0), (PEAK_BEFORE, 34.0)];
const ON_40_KW: Right = &[(PEAK, 45.0), (PEAK_BEFORE, 70.0)];
const ON_1200_KW: Right = &[(PEAK, 1205.0), (PEAK_BEFORE, 1230.0)];
const ON_AN_EVENING_PEAK: Right = &[(PEAK, 60.0), (PEAK_BEFORE, 90.0)];
const PER_MWH: Right = &[(COST, 0.12), (COST_BEFORE, 0.24)];
const WEEKEND: Right = &[(COST, 6.0), (COST_BEFORE, 6.0)];
const DEAR_START: Right = &[(COST, 6.0), (COST_BEFORE, 18.0)];

#[derive(Clone, Copy)]
struct Case {
    /// The file of its command that no other case has, without its extension.
    name: &'static str,
    right: Right,
    /// If it stops: what its message says, and the flags that follow that advice, if flags do.
    stop: Option<(&'static str, &'static str)>,
    /// Texts that the answer has, each under a JSON pointer.
    says: &'static [(&'static str, &'static str)],
}

const fn case(name: &'static str, right: Right) -> Case {
    Case { name, right, stop: None, says: &[] }
}

impl Case {
    const fn after_stop(self, message: &'static str, flags: &'static str) -> Self {
        Self { stop: Some((message, flags)), ..self }
    }

    const fn saying(self, says: &'static [(&'static str, &'static str)]) -> Self {
        Self { says, ..self }
    }
}

const WARNINGS: &str = "/charging/warnings";
const UNDERSTOOD: &str = "/charging/understood";
const START: &str = "/charging/times/0";

const PLANNING: &[Case] = &[
    case("stay-cut-at-horizon", &[(PEAK, 1.0), (PEAK_BEFORE, 11.0)]),
    case("only-twice-keeps-last", &[]).after_stop("--only is given twice", ""),
    case("coordinated-costs-more", &[(COST, 6.79875), (COST_BEFORE, 6.0)])
        .saying(&[(WARNINGS, "0.80 EUR (13%) more"), (WARNINGS, "smaller --slope")]),
    case("hint-gap-where-nobody-charges", DEAR_START),
];

const SESSIONS: &[Case] = &[
    case("blank-column-name-drops-rows", FIVE_CARS),
    case("extra-cell-drops-rows", &[]).after_stop("give the header a name for each column", ""),
    case("decimal-hours-read-as-minutes", &[(VEHICLES, 3.0), (ENERGY, 24.0)]),
    case("year-0014-days-stacked", &[(VEHICLES, 1.0), (ENERGY, 4.0), (PEAK_BEFORE, 9.3333)]),
    case("unit-column-sessions-ignored", &[(ENERGY, 1200.0), (PEAK, 100.0), (PEAK_BEFORE, 450.0)]),
    case("iso-day-month-swapped", &[(PEAK, 3.0), (PEAK_BEFORE, 20.0)])
        .saying(&[(START, "2025-03-11"), (UNDERSTOOD, "5 sessions")]),
    case("duplicate-rows-counted-twice", THREE_CARS).saying(&[(WARNINGS, "5, 6")]),
    case("meter-begin-taken-as-energy", THREE_CARS),
    case("german-meter-end-taken-as-energy", THREE_CARS),
    case("json-second-list-dropped", THREE_CARS).after_stop(r#"--sheet "*""#, "--sheet *"),
    case(
        "placeholder-1970-wins-horizon",
        &[(VEHICLES, 2.0), (ENERGY, 24.0), (PEAK, 2.0), (PEAK_BEFORE, 20.0)],
    )
    .saying(&[(START, "2025-03-04")]),
    case("badge-taken-as-id", THREE_CARS).saying(&[
        ("/agents/0/id", "cdr-1"),
        ("/agents/1/id", "cdr-2"),
        ("/agents/2/id", "cdr-3"),
    ]),
    case("date1904-prefixed-element", &[]).saying(&[(START, "2025-03-04T18:00")]),
    case("date1904-unformatted-serials", &[]).saying(&[(START, "2025-03-04T18:00")]),
    case("most-rows-skipped", &[(VEHICLES, 1.0)]).saying(&[(WARNINGS, "9 of 10")]),
    case(
        "blank-column-name-refused",
        &[(VEHICLES, 3.0), (ENERGY, 36.0), (PEAK, 3.0), (PEAK_BEFORE, 30.0)],
    ),
    case("hour-only-wrong-hint", THREE_CARS),
    case("year-0014-refused", THREE_CARS).saying(&[(START, "2014-")]),
    case("ocpi-single-cdr-refused", ONE_RECORD),
    case("ocpi-data-envelope-refused", ONE_RECORD),
    case("start-stop-values-wrong-hint", THREE_CARS)
        .after_stop("--energy-unit Wh", "--energy-unit Wh"),
    case("german-weekday-refused", THREE_CARS),
    case("french-energy-name-refused", THREE_CARS),
    case("dutch-meter-readings-wrong-hint", THREE_CARS),
    case("norwegian-time-names-refused", THREE_CARS),
    case("json-nested-fields-refused", THREE_CARS),
    case("json-nested-list-refused", THREE_CARS),
];

const SERIES: &[Case] = &[
    case("blank-column-name-drops-load", &[(PEAK, 81.0), (PEAK_BEFORE, 100.0)]),
    case("blank-column-name-drops-peak-price", &[(COST_BEFORE, 24.0)]),
    case("unit-in-corner-cell-ignored", ON_1200_KW),
    case("unit-in-preamble-wh-ignored", ON_4_KW),
    case("unit-in-preamble-kwh-ignored", ON_40_KW),
    case("unit-in-preamble-price-ignored", PER_MWH).saying(&[("/charging/currency", "EUR")]),
    case("unit-column-load-ignored", ON_40_KW),
    case("unit-column-price-ignored", PER_MWH).saying(&[("/charging/currency", "EUR")]),
    case("cumulative-reading-taken-as-load", ON_40_KW),
    case("weekend-rows-merged", WEEKEND),
    case("weekend-column-ignored", WEEKEND),
    case("season-rows-merged", &[(COST_BEFORE, 18.0)]),
    case("end-stamps-read-as-starts", DEAR_START),
    case("hours-from-1-read-as-starts", DEAR_START)
        .after_stop(r#"--prices-column end="hour""#, "--prices-column end=hour"),
    case("french-centimes-taken-as-euros", &[(COST, 9.0), (COST_BEFORE, 15.0)]),
    case("dutch-unit-column-ignored", ON_4_KW),
    case("low-tariff-register-ignored", ON_40_KW),
    case("export-register-ignored", &[(PEAK, 10.0), (PEAK_BEFORE, 40.0)]),
    case("day-per-row-total-taken", ON_AN_EVENING_PEAK),
    case("na-line-taken-as-header", ON_1200_KW),
    case("period-1-to-24-refused", DEAR_START),
    case("hour-ending-labels-refused", DEAR_START),
    case("hint-fill-gaps-fills-backward", &[(COST_BEFORE, 30.0)])
        .after_stop("begins 3 h late", "--fill-gaps")
        .saying(&[(UNDERSTOOD, "first value")]),
    case("hint-omits-energy-units", &[(PEAK, 5.4), (PEAK_BEFORE, 30.4)])
        .after_stop("kWh", "--base-load-unit kWh"),
    case("json-keyed-by-time-refused", ON_40_KW),
    case("tariff-registers-refused", ON_40_KW),
    case("day-per-row-24-wrong-hint", ON_AN_EVENING_PEAK),
    case("day-per-row-48-wrong-hint", ON_AN_EVENING_PEAK),
    case("day-per-row-96-wrong-hint", ON_AN_EVENING_PEAK),
];

/// The arguments of each command, without `--out`, which would write beside the cases.
fn commands() -> Vec<String> {
    let page = std::fs::read_to_string(shared("cases/CASES.md")).unwrap();
    let commands = page.lines().filter_map(|line| line.strip_prefix("`equipoise charge "));
    commands.map(|line| line.trim_end_matches('`').replace("--out plan", "")).collect()
}

fn charge(arguments: &str) -> Run {
    let mut command = command();
    command.current_dir(shared("cases")).args(["charge", "--json"]);
    Run::of(command.args(arguments.split_whitespace()))
}

impl Case {
    fn is_of(&self, arguments: &str) -> bool {
        arguments.split([' ', '.']).any(|word| word == self.name)
    }

    fn check(&self, arguments: &str) -> Result<(), String> {
        let mut run = charge(arguments);
        if let Some((message, flags)) = self.stop {
            if run.code != Some(2) || !run.stderr.contains(message) {
                return Err(format!("no stop with {message:?}: {}", run.stderr));
            }
            if flags.is_empty() {
                return Ok(());
            }
            run = charge(&format!("{arguments} {flags}"));
        }
        if run.code != Some(0) {
            return Err(format!("exit code {:?}: {}", run.code, run.stderr));
        }
        self.check_answer(&run.json())
    }

    fn check_answer(&self, answer: &Value) -> Result<(), String> {
        for &(key, right) in self.right {
            let found = &answer["charging"][key];
            if !found.as_f64().is_some_and(|found| (found - right).abs() < 1e-4) {
                return Err(format!("{key} is {found}, not {right}"));
            }
        }
        for &(pointer, text) in self.says {
            let found = answer.pointer(pointer).unwrap_or(&Value::Null).to_string();
            if !found.contains(text) {
                return Err(format!("no {text:?} in {found}"));
            }
        }
        Ok(())
    }
}

#[track_caller]
fn check_all(cases: &[Case]) {
    let commands = commands();
    let failures = cases.iter().filter_map(|case| {
        let arguments = commands.iter().find(|arguments| case.is_of(arguments)).expect(case.name);
        Some(format!("{}: {}\n", case.name, case.check(arguments).err()?.trim_end()))
    });
    let failures: String = failures.collect();
    assert!(failures.is_empty(), "\n{failures}");
}

#[test]
#[ignore = "needs ../shared"]
fn every_command_has_its_right_figures_here() {
    let cases = [PLANNING, SESSIONS, SERIES].concat();
    for arguments in commands() {
        assert!(cases.iter().any(|case| case.is_of(&arguments)), "{arguments}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn plans_are_right() {
    check_all(PLANNING);
}

#[test]
#[ignore = "needs ../shared"]
fn sessions_are_read_right() {
    check_all(SESSIONS);
}

#[test]
#[ignore = "needs ../shared"]
fn rows_with_an_extra_cell_are_read_once_the_header_names_it() {
    let log = std::fs::read_to_string(shared("cases/extra-cell-drops-rows.csv")).unwrap();
    let scratch = Scratch::new();
    let mended = scratch.write("log.csv", log.replacen('\n', ",flag\n", 1));
    let answer = equipoise(["charge", &mended, "--json"]).expect_code(0).json();
    assert_eq!(case("", FIVE_CARS).check_answer(&answer), Ok(()));
}

#[test]
#[ignore = "needs ../shared"]
fn series_are_read_right() {
    check_all(SERIES);
}

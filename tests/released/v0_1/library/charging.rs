//! `equipoise-charging`

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use equipoise_charging::{
    Answer, Cause, DateOrder, Error, FeederFigures, Figures, Format, Options, Plan, Result,
    Skipped, Source, VehicleFigures,
};
use equipoise_core::{Game, Settings, Solution, Status, solve};
use equipoise_files::ResultFile;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::super::file;
use super::{assert_near, written};

items! {
    Source::path => fn(PathBuf) -> Source;
    Source::bytes => fn(String, Vec<u8>) -> Source;
    Plan::new => fn(&Source, &Options) -> Result<Plan>;
    Plan::game => fn(&Plan) -> &Game;
    Plan::understood => fn(&Plan) -> &[String];
    Plan::answer => fn(&Plan, Solution) -> Result<Answer<'_>>;
    Answer::solution => for<'a> fn(&'a Answer<'static>) -> &'a Solution;
    Answer::figures => for<'a> fn(&'a Answer<'static>) -> &'a Figures;
    Answer::vehicles => for<'a> fn(&'a Answer<'static>) -> &'a [VehicleFigures];
    Answer::result => for<'a> fn(&'a Answer<'static>) -> ResultFile<'a>;
    Answer::save => fn(&Answer<'static>, &Path) -> equipoise_files::Result<()>;
    Cause::name => fn(Cause) -> &'static str;
    Err => fn(Error) -> Result<()>;
    Err => fn(u8) -> Result<(), u8>;
}

fields! { Source { format: Format, } }
fields! { Format {
    encoding: Option<String>, separator: Option<char>, decimal: Option<char>,
    date_order: Option<DateOrder>, sheet: Option<String>, header_line: Option<u64>,
    timezone: Option<String>, ignore_offsets: bool, columns: BTreeMap<String, String>,
    only: BTreeMap<String, String>, energy_unit: Option<String>, power_unit: Option<String>,
    duration_unit: Option<String>, unit: Option<String>,
} }
fields! { Options {
    start: Option<String>, timezone: Option<String>, hours: f64, step: String,
    max_power: Option<f64>, limit: Option<f64>, feeder_limits: BTreeMap<String, f64>,
    base_load: Option<Source>, prices: Option<Source>, slope: Option<f64>, fold_days: bool,
    strict: bool, fill_gaps: bool,
} }
fields! { Figures {
    vehicles: usize, energy_kwh: f64, grid_energy_kwh: f64, shortfall_kwh: f64,
    limit_shortfall_kwh: f64, peak_kw: f64, uncoordinated_peak_kw: f64, limit_kw: Option<f64>,
    smallest_limit_kw: Option<f64>, cost: Option<f64>, uncoordinated_cost: Option<f64>,
    currency: Option<String>, slope: f64, step_hours: f64, times: Vec<String>, load_kw: Vec<f64>,
    uncoordinated_load_kw: Vec<f64>, base_load_kw: Vec<f64>, tariff: Option<Vec<f64>>,
    congestion_price: Vec<f64>, feeders: Vec<FeederFigures>, short: Vec<VehicleFigures>,
    skipped: Vec<Skipped>, understood: Vec<String>,
} }
fields! { FeederFigures {
    name: String, limit_kw: Option<f64>, smallest_limit_kw: Option<f64>, peak_kw: f64,
    load_kw: Vec<f64>, congestion_price: Vec<f64>,
} }
fields! { VehicleFigures {
    id: String, line: u64, arrival: String, departure: String, feeder: Option<String>,
    need_kwh: f64, energy_kwh: f64, grid_energy_kwh: f64, cost: Option<f64>, shortfall_kwh: f64,
    limit_shortfall_kwh: f64, cause: Option<Cause>,
} }
fields! { Skipped { line: u64, reason: String, } }

traits! {
    [Source, Plan, Answer]: [Clone + Debug + Send + Sync];
    [Answer]: [Display];
    [Format, Options]: [Clone + Debug + Default + DeserializeOwned + Send + Sync];
    [Figures, FeederFigures, VehicleFigures, Skipped, Cause]:
        [Clone + Debug + PartialEq + Serialize + Send + Sync];
    [Skipped]: [Eq];
    [Cause]: [Copy + Eq];
    [DateOrder, Error]: [Clone + Debug + Display + PartialEq + Eq + Send + Sync];
    [DateOrder]: [Copy + DeserializeOwned + FromStr<Err = Error>];
    [Error]: [std::error::Error];
}

#[test]
fn names() {
    let causes = [Cause::Limit, Cause::Window, Cause::Horizon, Cause::Battery];
    assert_eq!(causes.map(Cause::name), ["limit", "window", "horizon", "battery"]);
    assert_eq!(json!(causes), json!(causes.map(Cause::name)));
    for (order, name) in [
        (DateOrder::DayFirst, "day-first"),
        (DateOrder::MonthFirst, "month-first"),
        (DateOrder::YearFirst, "year-first"),
    ] {
        assert_eq!(order.to_string(), name);
        assert_eq!(name.parse(), Ok(order));
    }
}

/// The vans need 16 kWh in four hours, which is 4 kW on top of a base load of 1 kW.
#[test]
fn a_fleet_is_planned_and_answered() {
    let mut prices = Source::bytes("prices", "time;price\n00:00;0,5\n12:00;0,5");
    prices.format.unit = Some("EUR/kWh".into());
    let mut options = Options::default();
    options.hours = 4.0;
    options.step = "1h".into();
    options.slope = Some(0.1);
    options.base_load = Some(Source::path(file("load.csv")));
    options.prices = Some(prices);
    let plan = Plan::new(&Source::path(file("vans.csv")), &options).unwrap();
    let answer = plan.answer(solve(plan.game(), &Settings::default()).unwrap()).unwrap();

    let figures = answer.figures();
    assert_eq!(answer.solution().outcome.status, Status::Converged);
    assert_near(&figures.load_kw, &[4.0; 4]);
    assert_near(&[figures.peak_kw, figures.cost.unwrap()], &[5.0, 8.0]);
    assert_eq!(figures.skipped[0].line, 4);
    assert_eq!(figures.understood, plan.understood());
    assert_eq!(answer.vehicles()[1].id, "south");
    assert!(written(|out| answer.result().write(out)).contains(r#""charging""#));
    let directory = tempfile::tempdir().unwrap();
    answer.save(directory.path()).unwrap();
    assert!(directory.path().join("schedule.csv").is_file());

    options.strict = true;
    assert!(Plan::new(&Source::path(file("vans.csv")), &options).is_err());
}

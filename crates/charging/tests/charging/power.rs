//! A power for each type of charger.

use equipoise_charging::{Options, Plan};
use serde_json::{Value, json};

use crate::support::*;

const LOG: &str = "arrival,departure,kWh,Ort,Stecker
08:00,16:00,20,Markt,Schuko
08:00,16:00,20,Markt,Typ 2
08:00,16:00,20,Hafen,CCS
08:00,16:00,21,Hafen,Typ 2";

fn by_type(powers: Value, rest: Option<f64>) -> Options {
    options(json!({"max_power_by_type": powers, "max_power": rest}))
}

#[test]
fn a_row_has_its_own_power_or_else_its_types_or_else_the_plain_one() {
    let peak = |log: &str, site| figures(&file(log), &site).uncoordinated_peak_kw;
    let all = json!({"Schuko": 3, "Typ 2": 11, "CCS": 50, "CHAdeMO": 40});
    assert_eq!(peak(LOG, by_type(all.clone(), None)), 75.0);
    assert_eq!(peak(LOG, by_type(json!({"CCS": 50}), Some(4.0))), 62.0);
    let with_own = LOG.replace("Stecker", "Stecker,kW").replace("CCS", "CCS,30");
    assert_eq!(peak(&with_own, by_type(all, None)), 55.0);
}

#[test]
fn a_type_with_no_power_or_a_power_with_no_type_is_refused() {
    for (powers, rest, words) in [
        (json!({"CCS": 50}), None, &[r#"for "Schuko", "Typ 2" in "Stecker""#, "all the rest"][..]),
        (json!({"CCS": 50, "Typ2": 11}), Some(3.0), &[r#"no row has "Typ2""#, r#""Typ 2""#]),
        (json!({"DC": 50}), Some(3.0), &[r#""DC""#, "--column charger_type="]),
        (json!({"CCS": 0}), Some(3.0), &["--max-power must be above 0"]),
        (json!({"CCS": -1}), Some(3.0), &["--max-power must lie"]),
    ] {
        assert_refused(Plan::new(&file(LOG), &by_type(powers, rest)), words);
    }
}

#[test]
fn two_columns_that_hold_the_types_are_put_to_the_user() {
    let log = "arrival,departure,kWh,plug,level\n08:00,16:00,20,1,2\n08:00,16:00,20,2,2\n\
               08:00,16:00,21,1,1";
    let site = by_type(json!({"1": 3, "2": 7}), None);
    assert_refused(Plan::new(&file(log), &site), &["--column charger_type="]);
    let told = source(log, json!({"columns": {"charger_type": "level"}}));
    assert_eq!(figures(&told, &site).uncoordinated_peak_kw, 17.0);
}

#[test]
fn a_missing_power_suggests_the_column_that_looks_like_types() {
    let refusal = |log: &str| Plan::new(&file(log), &Options::default()).unwrap_err().to_string();
    let hint =
        r#"by "Stecker", --max-power "CCS"=KW --max-power "Schuko"=KW --max-power "Typ 2"=KW"#;
    assert!(refusal(LOG).contains(hint), "{}", refusal(LOG));
    let plain = refusal("id,arrival,departure,kWh\na,08:00,16:00,20\nb,08:00,16:00,21");
    assert!(plain.ends_with("--max-power KW (or --column power=NAME)"), "{plain}");
}

#[test]
fn a_type_matches_in_any_case() {
    let log = file(LOG.replace("Schuko", "ccs"));
    for (powers, peak) in [(json!({"CCS": 50}), 108.0), (json!({"CCS": 50, "ccs": 20}), 78.0)] {
        assert_eq!(figures(&log, &by_type(powers, Some(4.0))).uncoordinated_peak_kw, peak);
    }
}

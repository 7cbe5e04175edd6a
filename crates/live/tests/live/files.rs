//! Site files and grid files.

use equipoise_live::{Grid, Layout};
use serde_json::json;

use crate::support::{controller, file, row};

const SITE: &str = r#"version = 1
timezone = "Europe/Oslo"
[[circuits]]
id = "garage"
parent = "main"
amps = 32
[[circuits]]
id = "main"
amps = 63
[[chargers]]
id = "bay-1"
circuit = "garage"
phases = ["L2"]
max_amps = 32
fallback_amps = 10
"#;

#[test]
fn a_flawed_site_file_is_refused_with_its_place_and_cause() {
    Layout::read(file(SITE).path()).unwrap();
    for (old, new, words) in [
        (
            "max_amps",
            "max_amp",
            r#"line 14: chargers: unknown key "max_amp"; did you mean "max_amps"?"#,
        ),
        ("timezone", "timezon", r#"line 2: unknown key "timezon"; did you mean "timezone"?"#),
        ("Oslo", "Olso", "line 2: timezone: unknown zone"),
        ("version = 1", "version = 2", "this release reads version 1, not 2"),
        (
            "version = 1",
            "version = 1\nstep = \"0s\"",
            "line 2: step: \"0s\" is no length from 1 s to 1 h",
        ),
        ("amps = 63", "amps = -63", "line 9: circuits.amps: must lie between 0 and"),
        ("amps = 63", "amps = nan", "not NaN"),
        ("amps = 63", "", "line 8: circuits: the key \"amps\" is missing"),
        ("amps = 63", "amps = 63\nparent = \"garage\"", "form a circle"),
        ("id = \"main\"", "id = \"garage\"", "line 8: circuits.id: \"garage\" is listed twice"),
        (
            "circuit = \"garage\"",
            "circuit = \"garag\"",
            "line 12: chargers.circuit: unknown value \"garag\"; did you mean \"garage\"?",
        ),
        (
            "[\"L2\"]",
            "[\"L2\", \"L2\"]",
            "line 13: chargers.phases: must name one to three different",
        ),
        ("max_amps = 32", "max_amps = 5", "below the min_amps of 6"),
        ("fallback_amps = 10", "fallback_amps = 3", "must be 0 or at least min_amps"),
        (
            "amps = 63",
            "amps = 63\nworst_load_amps = 55",
            "pass the limit of circuit \"main\" on L2",
        ),
    ] {
        let flawed = file(&SITE.replacen(old, new, 1));
        let error = Layout::read(flawed.path()).unwrap_err().to_string();
        assert!(
            error.starts_with(flawed.path().to_str().unwrap()) && error.contains(words),
            "{error}"
        );
    }
}

#[test]
fn a_charger_with_no_link_gets_an_equal_share_that_fits() {
    for (amps, expected) in
        [(63.0, [10.0, 26.5, 26.5]), (21.0, [10.0, 0.0, 0.0]), (200.0, [10.0, 32.0, 32.0])]
    {
        let mut site = row(amps, 3, &["L1"]);
        site["chargers"][0]["fallback_amps"] = json!(10);
        let view = json!(controller(&site).view());
        assert_eq!(
            [0, 1, 2].map(|at| view["chargers"][at]["fallback_amps"].as_f64().unwrap()),
            expected
        );
    }
}

#[test]
fn shares_and_fallback_currents_must_fit_the_grid() {
    let read = |share: f64| {
        let grid = json!({"version": 1, "limit_kw": 30, "sites": [{"id": "a", "fallback_kw": share}, {"id": "b"}, {"id": "c"}]});
        Grid::read(file(&grid.to_string()).path())
    };
    assert_eq!(read(6.0).unwrap().membership("b").unwrap().fallback_kw, 12.0);
    assert!(read(31.0).unwrap_err().to_string().contains("add up to 31 kW, above the limit of 30"));
    let mut site = row(63.0, 1, &["L1", "L2", "L3"]);
    site["chargers"][0]["fallback_amps"] = json!(10);
    let join = |share| controller(&site).join(read(share).unwrap().membership("a").unwrap());
    assert!(join(7.0).is_ok() && join(6.0).unwrap_err().contains("add up to 6.90 kW"));
}

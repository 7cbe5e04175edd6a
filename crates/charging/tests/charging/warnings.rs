//! Results that are in doubt say so, above their figures.

use equipoise_charging::{Options, Plan, Source};
use serde_json::json;

use crate::support::*;

/// Vans that stay from 20:00 to midnight at up to 6 kW.
fn vans(needs: &[u32]) -> Source {
    let rows = needs
        .iter()
        .enumerate()
        .map(|(number, kwh)| format!("\nvan {number},2025-06-10 20:00,2025-06-11 00:00,{kwh},6"));
    file(format!("{HEADER}{}", rows.collect::<String>()))
}

fn warnings(needs: &[u32], options: &Options) -> Vec<String> {
    figures(&vans(needs), options).warnings
}

#[test]
fn a_sound_result_has_an_empty_list() {
    let plan = Plan::new(&vans(&[8, 4]), &Options::default()).unwrap();
    let answer = solved(&plan);
    assert_eq!(json!(answer.figures())["warnings"], json!([]));
    assert!(answer.to_string().starts_with("2 vehicles"));
}

#[test]
fn the_summary_and_the_report_show_every_warning_above_the_figures() {
    let plan = Plan::new(&vans(&[90, 80, 4]), &options(json!({"limit": 5}))).unwrap();
    let answer = solved(&plan);
    let directory = tempfile::tempdir().unwrap();
    answer.save(directory.path()).unwrap();
    let page = std::fs::read_to_string(directory.path().join("report.html")).unwrap();
    let summary = answer.to_string();
    assert_eq!(answer.figures().warnings.len(), 3);
    for (text, first_figure) in [(&summary, "kWh delivered"), (&page, "<dl class='figures'>")] {
        let (top, _) = text.split_once(first_figure).unwrap();
        assert!(answer.figures().warnings.iter().all(|warning| top.contains(warning)), "{top}");
    }
}

#[test]
fn no_energy_at_all_is_doubted() {
    assert_warns(&warnings(&[0, 0], &Options::default()), &["No vehicle needs any energy"]);
    assert_warns(&warnings(&[0, 0, 1], &Options::default()), &[]);
}

#[test]
fn stays_that_are_too_short_are_doubted_when_they_are_most_of_those_with_a_need() {
    assert_warns(&warnings(&[90, 80, 4, 0, 0], &Options::default()), &["own stay", "2 of 3"]);
    assert_warns(&warnings(&[90, 4], &Options::default()), &[]);
}

#[test]
fn a_dearer_schedule_says_by_how_much_and_a_smaller_slope_cures_it() {
    let mut site = options(json!({"slope": 1e4}));
    site.prices = Some(file("from,NOK/kWh\n20:00,1\n22:00,2"));
    // So steep a slope spreads the 8 kWh evenly, where all of them fit in the cheap hours.
    let words = ["costs 4.00 NOK (50%) more", "lower peak", "smaller --slope"];
    assert_warns(&warnings(&[8], &site), &words);
    site.slope = Some(0.01);
    assert_warns(&warnings(&[8], &site), &[]);
    site.limit = Some(3.0);
    assert_warns(&warnings(&[8], &site), &["2.00 NOK (25%)", "keeps no limit"]);
}

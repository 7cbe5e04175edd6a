//! Answers that can be worked out by hand, and the files that hold them.

use equipoise_charging::{Cause, Options, Plan};
use equipoise_core::Status;
use serde_json::json;

use crate::support::*;

fn two_hours(limit: Option<f64>) -> Options {
    options(json!({"start": "2025-03-14", "hours": 2, "step": "1h", "limit": limit}))
}

#[test]
fn those_who_compete_get_the_same_share_and_others_are_served() {
    let sessions = file(
        "id,arrival,departure,kWh,kW\na,00:00,01:00,10,20\nb,00:00,01:00,5,20\nc,00:00,02:00,4,20",
    );
    let plan = Plan::new(&sessions, &two_hours(Some(6.0))).unwrap();
    let answer = solved(&plan);
    assert_close(&answer.solution().x, &[4.0, 0.0, 2.0, 0.0, 0.0, 4.0], 1e-9);
    assert_eq!(answer.solution().outcome.status, Status::Infeasible);
    let summary = answer.to_string();
    for words in ["\"a\": lacks 6 of 10 kWh", "\"b\": lacks 3 of 5 kWh", "serve all is 15 kW"] {
        assert!(summary.contains(words) && !summary.contains("\"c\""), "{summary}");
    }
    assert_eq!(figures(&sessions, &two_hours(Some(15.0))).short, []);
}

#[test]
fn the_congestion_price_is_what_keeps_a_vehicle_out_of_the_cheap_slot() {
    let mut site = two_hours(Some(6.0));
    site.slope = Some(0.01);
    site.prices = Some(file("time,EUR/kWh\n00:00,0.1\n01:00,0.3"));
    let figures = figures(&file("arrival,departure,kWh,kW\n00:00,02:00,10,20"), &site);
    assert_close(&figures.load_kw, &[6.0, 4.0], 1e-7);
    assert_close(&figures.congestion_price, &[(0.3 + 0.08) - (0.1 + 0.12), 0.0], 1e-7);
    assert_close(&[figures.cost.unwrap(), figures.uncoordinated_cost.unwrap()], &[1.8, 1.0], 1e-7);
}

#[test]
fn losses_are_drawn_from_the_grid_and_a_battery_does_not_overfill() {
    for efficiency in ["0.8", "80", "80 %"] {
        let sessions = file(format!(
            "arrival,departure,kWh,kW,efficiency,battery_kwh,soc\n00:00,02:00,8,20,{efficiency},,\n\
             00:00,02:00,8,20,,50,90"
        ));
        let figures = figures(&sessions, &two_hours(None));
        let energies = [figures.energy_kwh, figures.grid_energy_kwh, figures.shortfall_kwh];
        assert_close(&energies, &[13.0, 15.0, 3.0], 1e-9);
        assert_eq!(figures.short[0].cause, Some(Cause::Battery));
    }
}

#[test]
fn a_base_load_above_the_limit_is_named_unless_a_battery_relieves_it() {
    let mut site = two_hours(Some(10.0));
    site.base_load = Some(file("time,kW\n00:00,13\n01:00,2\n12:00,2"));
    let sessions = |min_soc: u8| {
        file(format!(
            "arrival,departure,kWh,kW,battery_kwh,SoC %,min SoC %,V2G kW\n00:00,02:00,4,11,50,26,{min_soc},11"
        ))
    };
    let relieved = figures(&sessions(20), &site);
    assert_close(&relieved.load_kw, &[-3.0, 7.0], 1e-9);
    assert_eq!(relieved.smallest_limit_kw, None);
    let plan = Plan::new(&sessions(26), &site).unwrap();
    let answer = solved(&plan);
    assert_close(&answer.figures().load_kw, &[0.0, 4.0], 1e-9);
    assert_eq!(answer.solution().outcome.status, Status::Infeasible);
    assert_eq!(answer.figures().smallest_limit_kw, Some(13.0));
    assert!(answer.to_string().contains("base load alone is above the limit in 1 slot"));
}

#[test]
fn a_feeder_takes_its_limit_from_the_file_or_a_flag() {
    let text = "arrival,departure,kWh,kW,feeder,feeder_limit_kw\n00:00,02:00,10,11,north,4\n\
                00:00,02:00,10,11,south,\n00:00,02:00,10,11,north,";
    let found = figures(&file(text), &two_hours(None));
    assert_close(&[found.feeders[0].peak_kw, found.limit_shortfall_kwh], &[4.0, 12.0], 1e-9);
    assert_eq!(found.feeders[0].smallest_limit_kw, Some(10.0));
    let mut site = two_hours(None);
    site.feeder_limits.insert("north".to_owned(), 10.0);
    assert_eq!(figures(&file(text), &site).short, []);
    assert_refused(Plan::new(&file(format!("{text}5")), &site), &["line 4", "4 kW on line 2"]);
    let in_words = file(text.replace(",4", ",four"));
    assert_refused(Plan::new(&in_words, &site), &["line 2", "\"four\" is not a number"]);
    site.feeder_limits.insert("west".to_owned(), 1.0);
    assert_refused(Plan::new(&file(text), &site), &["no feeder \"west\""]);
}

#[test]
fn ids_stay_text_and_become_unique() {
    let ids = ["=1+1", "<script>", "../x", "\u{1b}[31m", "../x", ""];
    let rows = ids.map(|id| format!("\n{id},00:00,01:00,9,1,{id}")).concat();
    let text = format!("id,arrival,departure,kWh,kW,feeder{rows}\nz,00:00,<b>,1,1,");
    let plan = Plan::new(&file(text), &two_hours(None)).unwrap();
    let answer = solved(&plan);
    let named: Vec<_> = answer.vehicles().iter().map(|vehicle| vehicle.id.as_str()).collect();
    assert_eq!(named, [&ids[..4], &["../x (line 6)", "line 7"]].concat());
    assert!(!answer.to_string().contains('\u{1b}'));

    let directory = tempfile::tempdir().unwrap();
    answer.save(&directory.path().join("out")).unwrap();
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);
    let read =
        |name: &str| std::fs::read_to_string(directory.path().join("out").join(name)).unwrap();
    for name in ["schedule.csv", "vehicles.csv", "slots.csv", "skipped.csv"] {
        assert!(!read(name).split([',', '\n']).any(|cell| cell.starts_with('=')), "{name}");
    }
    let page = read("report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !page.contains("<b>"));
}

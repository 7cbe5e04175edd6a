//! `equipoise replay`.

use crate::support::{Scratch, equipoise};

const DEPOT: [&str; 2] = ["replay", "examples/depot.csv"];

#[test]
fn it_gives_every_policy_s_figures_and_a_report() {
    let scratch = Scratch::new();
    let prices = scratch.write("prices.csv", "time,EUR/kWh\n00:00,0.1\n06:00,0.3\n");
    let options = ["--limit", "55", "--prices", &prices, "--json", "--out", &scratch.path("out")];
    let printed = equipoise([&DEPOT[..], &options].concat()).expect_code(0).json();
    let figure = |policy: &str, key: &str| printed["policies"][policy][key].as_f64().unwrap();
    let bound = printed["bound_kwh"].as_f64().unwrap();
    assert_eq!((&printed["version"], &printed["sessions"]), (&1.into(), &24.into()));
    for policy in ["equipoise", "equal_share", "earliest_deadline", "least_laxity"] {
        let energy = figure(policy, "energy_kwh");
        assert!(
            energy <= bound
                && figure(policy, "peak_kw") <= 55.0
                && (0.1..0.3).contains(&(figure(policy, "cost") / energy))
        );
    }
    assert!(figure("equipoise", "energy_kwh") > 1.05 * figure("equal_share", "energy_kwh"));
    assert!(
        (figure("uncontrolled", "energy_kwh") - printed["need_kwh"].as_f64().unwrap()).abs() < 1e-6
    );

    let sessions = scratch.read("out/sessions.csv");
    let delivered: f64 = sessions
        .lines()
        .skip(1)
        .map(|line| line.split(',').nth(4).unwrap().parse::<f64>().unwrap())
        .sum();
    assert!((delivered - figure("equipoise", "energy_kwh")).abs() < 1e-3);
    assert!(scratch.read("out/report.html").contains("Who goes short"));
}

#[test]
fn it_plays_a_log_of_years_whole_and_a_site_with_too_few_chargers() {
    let scratch = Scratch::new();
    let log = "arrival,departure,kWh,kW\n2019-01-01 18:00,2019-01-02 06:00,10,7\n2024-06-01 18:00,2024-06-02 06:00,20,7\n";
    let printed = equipoise(["replay", &scratch.write("log.csv", log), "--limit", "5", "--json"])
        .expect_code(0)
        .json();
    assert!((printed["policies"]["equipoise"]["energy_kwh"].as_f64().unwrap() - 30.0).abs() < 0.01);
    let run = equipoise(
        [&DEPOT[..], &["--site", "examples/site.toml", "--unknown", "departures,needs"]].concat(),
    )
    .expect_code(0);
    assert!(run.stdout.contains("found every charger taken"), "{}", run.stdout);
}

#[test]
fn flawed_choices_are_refused() {
    for (options, words) in [
        (&[][..], "--limit"),
        (&["--limit", "5", "--site", "examples/site.toml"], "cannot be used with"),
        (&["--limit", "5", "--min-power", "-1"], "--min-power must lie between"),
        (&["--site", "examples/cournot.toml"], "cournot.toml: line"),
        (&["--limit", "5", "--start", "2031-01-01"], "no session arrives"),
    ] {
        equipoise([&DEPOT[..], options].concat()).expect_refusal(&[words]);
    }
}

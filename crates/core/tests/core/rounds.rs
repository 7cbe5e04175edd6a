//! `newton`'s mean rounds meet their targets, at the sizes that a test can afford.

use equipoise_core::{Run, Scenario, Settings};

use crate::support::targets::{ALLOWANCE, SEEDS, mean, targets};
use crate::support::{RIVER_BASIN, river_basin};

fn assert_on_target(scenario: Scenario) {
    let small = |agents| agents <= if scenario == Scenario::Fleet { 2000 } else { 200 };
    for target in targets().iter().filter(|row| row.scenario == scenario && small(row.agents)) {
        let what = format!("{scenario}, cap {}, {} agents", target.cap, target.agents);
        let counts = target.count(SEEDS);
        assert!(counts.iter().all(|count| count.clean), "{what}: newton did not finish a run");
        let to_goal = mean(&counts, |count| count.to_goal);
        assert!(to_goal <= target.rounds + ALLOWANCE, "{what}: {to_goal} rounds to the goal");
        let whole = mean(&counts, |count| count.to_tolerance);
        assert!(whole <= target.rounds + ALLOWANCE, "{what}: {whole} rounds in all");
    }
}

#[test]
fn heterogeneous() {
    assert_on_target(Scenario::Heterogeneous);
}

#[test]
fn homogeneous() {
    assert_on_target(Scenario::Homogeneous);
}

#[test]
fn monotone() {
    assert_on_target(Scenario::Monotone);
}

#[test]
fn fleet() {
    assert_on_target(Scenario::Fleet);
}

#[test]
fn a_point_to_approach_must_fit_and_have_a_size() {
    let game = river_basin();
    let approach = |exact: &[f64]| Run::new(&game, &Settings::default())?.approach(exact, 1e-6);
    assert!(approach(&RIVER_BASIN).unwrap().distance <= 1e-6);
    for exact in [&[1.0, 2.0][..], &[0.0; 3], &[1.0, 2.0, f64::NAN]] {
        assert!(approach(exact).unwrap_err().to_string().contains("3 finite numbers"));
    }
}

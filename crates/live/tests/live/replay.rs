//! The replay on made-up logs, against independent answers.

use equipoise_charging::{Plan, Source};
use equipoise_live::{Choices, Policy, Score, World};
use serde_json::{Value, json};

use crate::sites::shared;
use crate::support::{file, least_cost, made_up_log, night_tariff, options, row, world};

fn on_site(log: &str, site: &Value) -> World {
    let site = file(&site.to_string());
    world(log, &options(None), &Choices { site: Some(site.path().into()), ..Choices::default() })
}

#[test]
fn a_small_log_gives_the_figures_that_are_worked_by_hand() {
    let log = "arrival,departure,energy_kwh,power_kw\n2025-03-04 12:00,2025-03-04 16:00,9.2,4.6\n2025-03-04 13:00,2025-03-04 14:00,4.6,4.6\n";
    let world = world(log, &options(Some(4.6)), &Choices::default());
    assert!((world.bound_kwh().unwrap() - 13.8).abs() < 1e-9);
    for (policy, expected) in [
        (Policy::EarliestDeadline, [13.8, 4.6, 1.0, 0.5]),
        (Policy::EqualShare, [11.5, 4.6, 0.55, 0.0]),
        (Policy::Uncontrolled, [13.8, 9.2, 1.0, 0.0]),
    ] {
        let score = Score::of(&world, policy);
        let found = [score.energy_kwh, score.peak_kw, score.tenth_share, score.resumes];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6),
            "{policy:?}: {found:?}"
        );
    }
}

#[test]
fn the_bound_is_what_a_plan_with_hindsight_delivers() {
    let log = made_up_log(1, 1, 30);
    let mut options = options(Some(15.0));
    options.start = Some("2025-03-04T12:00".into());
    options.base_load = Some(Source::bytes("base", "time,kW\n00:00,1\n08:00,9\n16:00,4\n"));
    let plan = Plan::new(&Source::bytes("log", log.as_str()), &options).unwrap();
    let answer =
        plan.answer(equipoise_core::solve(plan.game(), &Default::default()).unwrap()).unwrap();
    let world = world(&log, &options, &Choices::default());
    let bound = world.bound_kwh().unwrap();
    assert!(
        answer.figures().shortfall_kwh > 50.0 && (bound - answer.figures().energy_kwh).abs() < 1e-4
    );
    for policy in &Policy::ALL[..4] {
        let score = Score::of(&world, *policy);
        assert!(
            score.energy_kwh <= bound + 1e-6 && score.peak_kw <= 15.0 + 1e-9,
            "{policy:?}: {score:?}"
        );
    }
}

#[test]
fn the_bound_s_flow_and_its_linear_program_agree() {
    // On a circuit of its own, a charger on all phases changes nothing but the way to the bound.
    let log = made_up_log(2, 1, 20);
    let mut site = row(30.0, 20, &["L1"]);
    site["circuits"].as_array_mut().unwrap().push(json!({"id": "dead", "amps": 0}));
    site["chargers"][3]["circuit"] = json!("dead");
    let by_flow = on_site(&log, &site).bound_kwh().unwrap();
    site["chargers"][3]["phases"] = json!(["L1", "L2", "L3"]);
    let world = on_site(&log, &site);
    let need: f64 = world.stays.iter().map(|stay| stay.need_kwh).sum();
    assert!(by_flow < 0.8 * need && (world.bound_kwh().unwrap() - by_flow).abs() < 1e-3);
}

#[test]
fn under_a_tight_fuse_it_is_near_foresight_and_fairer_than_least_laxity() {
    let world = world(&made_up_log(3, 3, 60), &options(Some(32.0)), &Choices::default());
    let [ours, laxity] =
        [Policy::Equipoise, Policy::LeastLaxity].map(|policy| Score::of(&world, policy));
    let mut rounds = ours.solves().0.to_vec();
    rounds.sort_unstable();
    assert!(
        ours.energy_kwh >= 0.99 * world.bound_kwh().unwrap(),
        "{} of {:?}",
        ours.energy_kwh,
        world.bound_kwh()
    );
    assert!(ours.tenth_share >= laxity.tenth_share + 0.1 && ours.resumes <= 1.0);
    assert!(rounds[rounds.len() / 2] <= 8 && ours.solves().1 == 0, "{rounds:?}");
}

#[test]
fn with_room_to_spare_its_cost_is_near_the_least() {
    let mut options = options(Some(250.0));
    options.prices = Some(night_tariff());
    let world = world(&made_up_log(4, 3, 30), &options, &Choices::default());
    let [ours, free] =
        [Policy::Equipoise, Policy::Uncontrolled].map(|policy| Score::of(&world, policy));
    let [cost, uncontrolled] =
        [ours.cost, free.cost].map(|cost| cost.unwrap() / least_cost(&world));
    assert!((0.999..1.05).contains(&cost) && uncontrolled > 1.5, "{cost} and {uncontrolled}");
    assert!(ours.energy_kwh > 0.999 * free.energy_kwh);
}

#[test]
fn a_market_delivers_nearly_what_one_controller_would_and_fixed_shares_do_not() {
    let world = world(&made_up_log(5, 1, 100), &options(Some(60.0)), &Choices::default());
    let central = Score::of(&world, Policy::Equipoise).energy_kwh;
    // The sites differ in size.
    let [market, fixed] = [true, false]
        .map(|has_market| shared(&world, |stay| (stay % 25).isqrt(), has_market).0 / central);
    assert!(market >= 0.98 && fixed < 0.9, "{market} and {fixed}");
}

#[test]
fn a_limit_of_one_charger_s_least_power_is_enough_for_it() {
    let world = world(
        &made_up_log(6, 1, 3),
        &options(Some(3.7)),
        &Choices { min_power: 3.7, ..Choices::default() },
    );
    assert!(Score::of(&world, Policy::Equipoise).energy_kwh > 0.9 * world.bound_kwh().unwrap());
}

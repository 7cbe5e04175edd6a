//! The controller's figures on real logs.

use equipoise_live::{Policy, Score};

use crate::sites::shared;
use crate::support::{folded, least_cost, night_tariff, options};

fn log(name: &str) -> String {
    let usual = concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared");
    format!("{}/data/{name}-sessions.csv", std::env::var("SHARED_DIR").unwrap_or(usual.into()))
}

#[test]
#[ignore = "needs ../shared"]
fn under_a_tight_fuse_it_meets_its_figures_alone_and_as_ten_sites() {
    let norway = folded(&log("norway"), "2019-11-04T12:00", [14, 2], options(Some(115.0)));
    let dutch = folded(&log("dutch"), "2018-03-05T06:00", [14, 2], options(Some(60.0)));
    for world in [&norway, &dutch] {
        let [ours, laxity] =
            [Policy::Equipoise, Policy::LeastLaxity].map(|policy| Score::of(world, policy));
        let found = [
            ours.energy_kwh / world.bound_kwh().unwrap(),
            ours.tenth_share - laxity.tenth_share,
            ours.resumes,
        ];
        assert!(found[0] >= 0.99 && found[1] >= 0.1 && found[2] <= 1.0, "{found:?}");
        if std::ptr::eq(world, &norway) {
            let share = shared(world, |stay| stay % 10, true).0 / ours.energy_kwh;
            assert!(share >= 0.98, "{share}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn with_room_to_spare_its_cost_is_within_a_twentieth_of_the_least() {
    let mut options = options(Some(80.0));
    options.prices = Some(night_tariff());
    let world = folded(&log("norway"), "2019-11-04T12:00", [7, 7], options);
    let ratio = Score::of(&world, Policy::Equipoise).cost.unwrap() / least_cost(&world);
    assert!((0.999..1.05).contains(&ratio), "{ratio}");
}

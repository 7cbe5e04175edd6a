//! What a central system does with each quirk and fault. The yard checks its fuse throughout.

use chacha20::ChaCha8Rng;
use equipoise_live::Grid;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::json;

use crate::chargers::Quirks;
use crate::support::{HOUR, MINUTE, NOON};
use crate::yard::{SECOND, Yard};

fn plain<const COUNT: usize>() -> [Quirks; COUNT] {
    [Quirks::default(); COUNT]
}

#[test]
fn a_car_gets_what_idle_chargers_lend_and_all_fall_back_with_no_link() {
    let mut yard = Yard::new(32.0, &plain::<4>(), |_| ());
    yard.plug(0, 12);
    yard.run(3 * SECOND);
    assert_eq!(yard.amps(), [32.0, 0.0, 0.0, 0.0]);
    yard.plug(1, 1);
    yard.run(3 * SECOND);
    assert_eq!(yard.amps(), [0.0, 32.0, 0.0, 0.0]);
    let writes = yard.chargers.iter().map(|charger| charger.writes).collect::<Vec<_>>();
    for _ in 0..50 {
        yard.run(MINUTE);
        assert_eq!(yard.amps().iter().sum::<f64>(), 32.0);
    }
    assert!(
        yard.chargers.iter().zip(writes).all(|(charger, before)| charger.writes - before <= 10)
    );
    yard.restart();
    yard.run(HOUR);
    assert_eq!(yard.amps(), [8.0, 8.0, 0.0, 0.0]);
}

#[test]
fn a_charger_that_is_offline_counts_at_what_it_may_hold() {
    let mut yard =
        Yard::new(32.0, &plain::<2>(), |site| site["chargers"][0]["fallback_amps"] = json!(6));
    yard.plug(0, 12);
    yard.run(3 * SECOND);
    yard.cut(0, true);
    yard.plug(1, 1);
    yard.run(MINUTE);
    assert_eq!((yard.amps(), &yard.shown(0)["counted_amps"]), (vec![32.0, 0.0], &json!(32.0)));
    yard.run(20 * MINUTE);
    assert_eq!(yard.amps(), [6.0, 26.0]);
}

#[test]
fn a_charger_that_refuses_or_ignores_its_profile_counts_in_full() {
    for (quirks, state) in [
        (Quirks { refuses: true, ..Quirks::default() }, "refuses"),
        (Quirks { ignores: true, ..Quirks::default() }, "ignores"),
    ] {
        let mut yard = Yard::new(50.0, &[quirks, Quirks::default(), Quirks::default()], |_| ());
        // Nobody can know of one that ignores it, until it has had a car.
        yard.fuse.take_if(|_| quirks.ignores);
        yard.plug(0, 12);
        yard.plug(1, 1);
        yard.run(30 * SECOND);
        yard.chargers[0].measure(yard.now);
        yard.run(5 * SECOND);
        yard.fuse = Some(50.0);
        yard.check();
        assert_eq!((yard.amps(), &yard.shown(0)["state"]), (vec![32.0, 18.0, 0.0], &json!(state)));

        assert!(!yard.chargers[0].was_stopped);
        yard.fuse = None;
        yard.controller.set_load("main", [25.0; 3]).unwrap();
        yard.run(3 * SECOND);
        assert_eq!(yard.amps(), [0.0; 3]);
    }
}

#[test]
fn other_load_cuts_the_grants_and_then_the_defaults() {
    let mut yard = Yard::new(40.0, &plain::<3>(), |_| ());
    yard.plug(0, 1);
    yard.run(3 * SECOND);
    yard.controller.set_load("main", [5.0, 19.0, 5.0]).unwrap();
    yard.run(2 * SECOND);
    yard.fuse = Some(21.0);
    yard.check();
    assert_eq!(yard.amps(), [21.0, 0.0, 0.0]);
}

#[test]
fn a_budget_delays_raises_and_never_a_cut() {
    let mut yard = Yard::new(40.0, &plain::<1>(), |site| {
        site["chargers"][0]["ocpp"] = json!({"writes_a_day": 12})
    });
    yard.plug(0, 1);
    for load in [20.0, 10.0].repeat(10).into_iter().chain([30.0]) {
        yard.controller.set_load("main", [load; 3]).unwrap();
        yard.run(10 * SECOND);
        assert!(yard.amps()[0] + load <= 40.0);
        yard.connect(0, false);
    }
    assert!(
        yard.chargers[0].writes <= 10 && yard.shown(0)["note"].as_str().unwrap().contains("writes")
    );
}

#[test]
fn a_charger_that_takes_no_zero_keeps_its_fallback_current() {
    let mut yard = Yard::new(32.0, &plain::<2>(), |site| {
        site["chargers"][0]["fallback_amps"] = json!(6);
        site["chargers"][0]["ocpp"] = json!({"takes_zero": false});
    });
    yard.plug(0, 12);
    yard.plug(1, 1);
    yard.run(4 * SECOND);
    assert_eq!(yard.amps(), [6.0, 26.0]);
}

#[test]
fn in_a_market_no_grant_outlasts_the_allowance() {
    let mut yard = Yard::new(63.0, &plain::<2>(), |site| {
        (0..2).for_each(|at| site["chargers"][at]["fallback_amps"] = json!(0))
    });
    let grid =
        Grid::new(40.0, 15 * MINUTE, vec![("a".into(), Some(13.8)), ("b".into(), None)]).unwrap();
    yard.controller.join(grid.membership("a").unwrap()).unwrap();
    yard.fuse = Some(20.0);
    yard.plug(0, 1);
    yard.run(5 * SECOND);
    assert_eq!(
        (yard.amps()[0], yard.chargers[0].amps(NOON + 15 * MINUTE - 5 * SECOND)),
        (20.0, 0.0)
    );
    yard.run(16 * MINUTE);
    assert_eq!(yard.amps()[0], 20.0);
}

#[test]
fn a_raise_or_a_cut_that_was_refused_is_tried_again() {
    let mut yard =
        Yard::new(32.0, &plain::<1>(), |site| site["chargers"][0]["fallback_amps"] = json!(0));
    yard.fuse = None;
    yard.plug(0, 1);
    for (load, before, after) in [(0.0, 0.0, 32.0), (20.0, 32.0, 12.0)] {
        yard.chargers[0].quirks.refuses_grants = true;
        yard.controller.set_load("main", [load; 3]).unwrap();
        yard.run(3 * SECOND);
        assert_eq!((yard.amps()[0], &yard.shown(0)["state"]), (before, &json!("refuses")));
        yard.chargers[0].quirks.refuses_grants = false;
        yard.run(15 * SECOND);
        assert_eq!((yard.amps()[0], &yard.shown(0)["state"]), (after, &json!("online")));
    }
    assert_eq!(yard.log.iter().filter(|line| line.contains("refuses")).count(), 2);
}

#[test]
fn a_connector_that_the_file_lacks_is_shut_though_it_refuses_at_first() {
    let quirks = Quirks { refuses_for_the_spare: true, ..Quirks::default() };
    let mut yard = Yard::new(32.0, &[quirks], |_| {});
    yard.chargers[0].report_the_spare();
    yard.run(HOUR);
    assert!(matches!(yard.chargers[0].spare, (10..=20, None)), "{:?}", yard.chargers[0].spare);
    yard.cut(0, true);
    yard.connect(0, false);
    yard.run(MINUTE);
    yard.plug(0, 1);
    yard.run(5 * SECOND);
    assert_eq!(yard.amps(), [32.0]);
    yard.chargers[0].quirks.refuses_for_the_spare = false;
    yard.run(11 * MINUTE);
    let shut = yard.chargers[0].spare;
    yard.run(HOUR);
    assert_eq!((yard.chargers[0].spare, shut.1), (shut, Some(0.0)));
    let lines = |text| yard.log.iter().filter(|line| line.contains(text)).count();
    assert_eq!([lines("could not be set"), lines("is now set")], [2, 1]);

    // It boots with no profiles, and its link drops before it is sent one.
    yard.fuse = None;
    yard.chargers[0].wipe();
    yard.connect(0, true);
    yard.run(100);
    yard.cut(0, true);
    assert_eq!(yard.chargers[0].spare, (0, None));
    yard.connect(0, false);
    yard.run(10 * SECOND);
    assert_eq!(yard.chargers[0].spare, (1, Some(0.0)));
}

#[test]
fn a_connector_that_is_shut_with_no_answer_holds_up_no_later_cut() {
    let mut yard = Yard::new(32.0, &plain::<1>(), |_| {});
    yard.plug(0, 1);
    yard.run(5 * SECOND);
    yard.chargers[0].quirks.is_deaf_to = Some("SetChargingProfile");
    yard.chargers[0].report_the_spare();
    yard.run(17 * SECOND);
    assert!(yard.log.iter().any(|line| line.contains("could not be set")), "{:?}", yard.log);
    yard.chargers[0].quirks.is_deaf_to = None;
    yard.controller.set_load("main", [20.0; 3]).unwrap();
    yard.fuse = None;
    yard.run(SECOND);
    assert_eq!(yard.amps(), [12.0]);
}

#[test]
fn a_stray_status_frees_no_grant_and_the_charge_goes_on() {
    let mut yard = Yard::new(32.0, &plain::<2>(), |_| ());
    yard.plug(0, 1);
    yard.plug(1, 12);
    yard.run(4 * SECOND);
    yard.chargers[0].report("Available", yard.now);
    yard.run(4 * SECOND);
    assert_eq!(yard.amps(), [0.0, 32.0]);
    yard.chargers[0].report("SuspendedEVSE", yard.now);
    yard.chargers[0].measure(yard.now);
    yard.run(4 * SECOND);
    assert!(yard.amps()[0] >= 6.0, "{:?}", yard.amps());
}

#[test]
fn what_a_charger_with_no_leases_cannot_take_goes_to_others() {
    let mut yard = Yard::new(32.0, &plain::<4>(), |site| {
        site["chargers"][0]["ocpp"] = json!({"leases_lapse": false})
    });
    yard.plug(0, 1);
    yard.plug(1, 12);
    yard.run(4 * SECOND);
    assert_eq!(yard.amps(), [8.0, 24.0, 0.0, 0.0]);
    assert!(yard.shown(0)["note"].as_str().unwrap().contains("at most the 8 A"));
}

#[test]
fn a_charger_that_forgets_counts_in_full_until_it_has_its_default_again() {
    let mut yard = Yard::new(40.0, &plain::<2>(), |site| {
        site["chargers"][0]["ocpp"] = json!({"keeps_profiles": false})
    });
    yard.plug(1, 1);
    yard.run(4 * SECOND);
    yard.fuse = None;
    yard.restart();
    yard.chargers[0].wipe();
    yard.connect(1, false);
    yard.run(4 * SECOND);
    yard.fuse = Some(40.0);
    yard.chargers[0].quirks.is_deaf_to = Some("GetConfiguration");
    yard.connect(0, false);
    yard.run(5 * SECOND);
    assert_eq!(yard.amps()[1], 8.0);
    yard.chargers[0].quirks.is_deaf_to = None;
    yard.run(15 * SECOND);
    assert_eq!(yard.amps()[1], 32.0);
}

#[test]
fn a_refused_tag_gets_no_grant_though_its_transaction_goes_on() {
    let mut yard = Yard::new(32.0, &plain::<1>(), |site| {
        site["tags"] = json!(["other"]);
        site["chargers"][0]["fallback_amps"] = json!(0);
    });
    yard.chargers[0].plug(yard.now);
    yard.run(SECOND);
    yard.chargers[0].measure(yard.now);
    yard.run(5 * SECOND);
    assert_eq!(yard.amps(), [0.0]);
    assert_eq!(yard.log, [r#"the tag "tag" is not among the site's tags"#]);
}

#[test]
fn calls_that_a_charger_leaves_unanswered_are_given_up() {
    let deaf = Quirks { is_deaf_to: Some("TriggerMessage"), ..Quirks::default() };
    let mut yard = Yard::new(32.0, &[deaf], |_| ());
    yard.plug(0, 1);
    for load in [10.0, 20.0] {
        yard.chargers[0].measure(yard.now);
        yard.run(15 * SECOND);
        yard.controller.set_load("main", [load; 3]).unwrap();
        yard.run(SECOND);
        assert_eq!(yard.amps(), [32.0 - load]);
    }
}

#[test]
fn readings_from_a_queue_stop_no_car() {
    let mut yard = Yard::new(32.0, &plain::<2>(), |_| ());
    yard.plug(0, 1);
    yard.run(3 * SECOND);
    yard.cut(0, true);
    for _ in 0..40 {
        yard.chargers[0].measure(yard.now);
        yard.run(10 * SECOND);
    }
    yard.controller.set_load("main", [4.0; 3]).unwrap();
    let writes = yard.chargers[0].writes;
    yard.connect(0, false);
    (0..120).for_each(|_| _ = yard.step(500, || false));
    assert!(!yard.chargers[0].was_stopped && yard.chargers[0].writes <= writes + 8);
    assert_eq!((yard.amps()[0], &yard.shown(0)["state"]), (28.0, &json!("online")));
}

#[test]
fn chargers_with_no_leases_share_what_is_spare() {
    let mut yard = Yard::new(32.0, &plain::<3>(), |site| {
        for at in 0..2 {
            site["chargers"][at]["fallback_amps"] = json!(0);
            site["chargers"][at]["ocpp"] = json!({"leases_lapse": false});
        }
        site["chargers"][2]["fallback_amps"] = json!(16);
    });
    for (at, amps) in [[16.0, 0.0, 0.0], [8.0, 8.0, 0.0]].into_iter().enumerate() {
        yard.plug(at, 2);
        yard.run(4 * SECOND);
        assert_eq!(yard.amps(), amps);
    }
}

#[test]
fn a_short_lease_is_renewed_in_time_on_a_clock_that_is_a_little_off() {
    for (skew, lease) in [(10, "20s"), (45, "2m"), (-45, "2m"), (0, "20s")] {
        let quirks = [Quirks { skew: skew * SECOND, ..Quirks::default() }, Quirks::default()];
        let mut yard = Yard::new(32.0, &quirks, |site| {
            (0..2).for_each(|at| site["chargers"][at]["ocpp"] = json!({"lease": lease}))
        });
        yard.plug(0, 1);
        yard.run(4 * SECOND);
        for second in 0..900 {
            assert_eq!(yard.amps()[0], 32.0, "{skew}, {lease}, {second}");
            yard.run(SECOND);
        }
    }
}

#[test]
fn a_car_that_declines_its_current_gives_way_until_it_wakes() {
    let mut yard = Yard::new(10.0, &plain::<2>(), |_| ());
    yard.plug(0, 1);
    yard.run(SECOND);
    yard.plug(1, 12);
    yard.chargers[0].report("SuspendedEV", yard.now);
    yard.run(50 * SECOND);
    assert_eq!(yard.amps(), [10.0, 0.0]);
    yard.run(15 * SECOND);
    assert_eq!(yard.amps(), [0.0, 10.0]);
    yard.chargers[1].unplug(yard.now);
    yard.run(4 * SECOND);
    assert_eq!(yard.amps(), [6.0, 0.0]);
    yard.chargers[0].report("Charging", yard.now);
    yard.run(4 * SECOND);
    assert_eq!(yard.amps(), [10.0, 0.0]);
}

#[test]
fn a_restart_cuts_nobody_while_the_others_dial_again() {
    let mut yard = Yard::new(32.0, &plain::<4>(), |_| ());
    yard.plug(0, 1);
    yard.run(4 * SECOND);
    yard.restart();
    yard.connect(0, false);
    yard.run(MINUTE);
    assert_eq!(yard.amps()[0], 32.0);
    yard.run(HOUR / 2 + 15 * MINUTE);
    assert_eq!(yard.amps()[0], 8.0);
}

/// Gives the share of the time in which the chargers used most of the fuse.
fn play(seed: u64) -> f64 {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let quirks: [_; 5] = std::array::from_fn(|_| Quirks {
        skew: *[0, 0, 0, 0, 0, 2000, -2000, 40_000, -40_000, HOUR, -HOUR, -NOON]
            .choose(&mut random)
            .unwrap(),
        has_one_period: random.random_bool(0.2),
        takes_watts: random.random_bool(0.2),
        cannot_clear: random.random_bool(0.1),
        ..Quirks::default()
    });
    let mut yard = Yard::new(50.0, &quirks, |site| {
        for at in 0..5 {
            site["chargers"][at]["fallback_amps"] =
                json!(*[None, Some(0), Some(6), Some(10)].choose(&mut random).unwrap());
            let profile = if random.random_bool(0.2) { "relative" } else { "absolute" };
            site["chargers"][at]["ocpp"] =
                json!({"lease": format!("{}m", random.random_range(1..4)), "profile": profile});
        }
    });
    let mut busy = 0;
    for _ in 0..60 {
        let at = random.random_range(0..5);
        match random.random_range(0..20) {
            0..6 => yard.plug(at, random.random_range(1..9)),
            6..8 => yard.chargers[at].unplug(yard.now),
            8..10 => yard.cut(at, random.random()),
            10 => yard.connect(at, true),
            11 => yard.restart(),
            12..14 => yard.chargers[at].measure(yard.now),
            14 if random.random() => yard.chargers[at].report("Available", yard.now),
            14 => yard.chargers[at].quirks.refuses_grants ^= true,
            _ => (0..5).for_each(|at| {
                if yard.chargers[at].link.is_none() {
                    yard.connect(at, false)
                }
            }),
        }
        // Faults come in the midst of exchanges too.
        (0..random.random_range(0..12))
            .for_each(|_| _ = yard.step(100, || random.random_bool(0.3)));
        yard.run(*[0, 0, 5 * SECOND, 40 * SECOND].choose(&mut random).unwrap());
        yard.check();
        busy += usize::from(yard.amps().iter().sum::<f64>() > 30.0);
    }
    busy as f64 / 60.0
}

#[test]
fn whatever_is_cut_skewed_or_restarted_the_fuse_holds() {
    let seeds = std::env::var("OCPP_SEEDS").map_or(24, |count| count.parse().unwrap());
    let busy: f64 = (0..seeds).inspect(|seed| println!("seed {seed}")).map(play).sum();
    assert!(busy > 0.5 * seeds as f64, "{busy}");
}

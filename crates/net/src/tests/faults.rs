//! Every schedule of faults ends at the right answer or in a failure that says so.

use std::collections::BTreeMap;
use std::time::Duration;

use chacha20::ChaCha8Rng;
use equipoise_core::{Algorithm, Settings, Status, solve};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::fixtures::{METHODS, game, ids, part, settings};
use super::world::{End, Fault, HOSTS, World};

const AT_ONCE: Duration = Duration::ZERO;
/// Inside the round's deadline.
const BRIEF: Duration = Duration::from_secs(3);
/// Past every deadline.
const LONG: Duration = Duration::from_secs(1000);

/// Calls `check` with the end of a calm run, and with the step, the victim and the end of each run
/// that has one fault in one step. Hosts take turns as the victim, and near the end each is tried.
fn at_every_step(faults: &[Fault], drop_lost: bool, check: impl Fn(&End, usize, usize, &End)) {
    for algorithm in METHODS {
        let world = || World::new(settings(algorithm), drop_lost, 1);
        let calm = world().run(&[]);
        assert_eq!(judge(&calm), Status::Converged);
        println!("{algorithm}: {} steps", calm.steps);
        for step in 0..calm.steps {
            let is_victim = |&host: &usize| step + 20 > calm.steps || host == step % HOSTS.len();
            for host in (0..HOSTS.len()).filter(is_victim) {
                for &fault in faults {
                    // Shown only if the test fails, when the last line is the culprit.
                    println!("{algorithm}: {fault:?} for host {host} in step {step}");
                    let end = world().run(&[(step, host, fault)]);
                    judge(&end);
                    check(&calm, step, host, &end);
                }
            }
        }
    }
}

fn status(end: &End) -> Status {
    end.conclusion.as_ref().unwrap().outcome.status
}

/// Checks all that the coordinator and the hosts claim, and gives the status.
fn judge(end: &End) -> Status {
    let game = game();
    let conclusion = end.conclusion.as_ref().unwrap();
    let equilibrium = |without: &[String]| {
        let rest = part(&game, |id| !without.iter().any(|lost| lost == id));
        let solution = solve(&rest, &Settings::default()).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged);
        (ids(&rest), solution)
    };
    let mut total = [0.0; 2];
    let mut agents = 0.0;
    for (host, stored) in HOSTS.iter().zip(&end.stored) {
        let is_named = |list: &[String]| list.iter().any(|id| host.contains(id));
        let is_vouched_for = !is_named(&conclusion.lost) && !is_named(&conclusion.unconfirmed);
        assert!(stored.is_some() || !is_vouched_for, "{host} stored nothing, and is not named");
        let Some(stored) = stored else { continue };
        if is_vouched_for {
            assert_eq!(stored.status, conclusion.outcome.status);
            stored.x.iter().enumerate().for_each(|(at, x)| total[at % 2] += x);
            agents += host.len() as f64;
        }
        if stored.status == Status::Converged {
            let (ids, solution) = equilibrium(&stored.without);
            let own = ids.iter().zip(solution.strategies()).filter(|(id, _)| host.contains(*id));
            assert_close(&stored.x, &own.flat_map(|(_, x)| x.to_vec()).collect::<Vec<_>>(), 1e-3);
        }
    }
    let outcome = &conclusion.outcome;
    match outcome.status {
        Status::Converged => {
            assert_close(&outcome.average, &equilibrium(&conclusion.lost).1.outcome.average, 1e-3);
            let says_so = outcome.notes.iter().any(|note| note.contains("the game without"));
            assert_eq!(says_so, !conclusion.lost.is_empty());
        }
        Status::AgentsLost => assert!(!conclusion.lost.is_empty()),
        other => assert_eq!(other, Status::Interrupted),
    }
    if conclusion.unconfirmed.is_empty() && outcome.status != Status::AgentsLost {
        assert_close(&total.map(|sum| sum / agents), &outcome.average, 1e-12);
    }
    outcome.status
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// A report that counted twice, or in another round, would change the last bits.
#[test]
fn cuts_delays_and_duplicates_change_not_one_bit() {
    let faults = [Fault::Cut(AT_ONCE), Fault::Cut(BRIEF), Fault::Delay(BRIEF), Fault::Duplicate];
    at_every_step(&faults, false, |calm, _, _, end| {
        let outcome = |end: &End| end.conclusion.as_ref().unwrap().outcome.clone();
        let (calm_outcome, outcome) = (outcome(calm), outcome(end));
        assert_eq!((outcome.rounds, outcome.history), (calm_outcome.rounds, calm_outcome.history));
        assert_eq!(end.stored, calm.stored);
    });
}

#[test]
fn a_host_may_restart_at_any_moment_and_everyone_gets_the_equilibrium() {
    let faults = [Fault::KillHost(AT_ONCE, BRIEF), Fault::KillHost(BRIEF, AT_ONCE)];
    at_every_step(&faults, false, |_, _, _, end| {
        assert_eq!(status(end), Status::Converged);
        assert!(end.stored.iter().all(Option::is_some));
    });
}

#[test]
fn so_may_the_coordinator_until_it_has_declared_the_end() {
    let faults = [Fault::KillCoordinator(0), Fault::KillCoordinator(3)];
    at_every_step(&faults, false, |calm, step, _, end| {
        assert!(status(end) == Status::Converged || step > calm.declared);
        assert!(end.stored.iter().all(Option::is_some));
    });
}

#[test]
fn a_host_that_stays_away_is_named_and_may_be_left_out() {
    for (drop_lost, expected) in [(false, Status::AgentsLost), (true, Status::Converged)] {
        at_every_step(&[Fault::KillHost(AT_ONCE, LONG)], drop_lost, |calm, step, host, end| {
            let conclusion = end.conclusion.as_ref().unwrap();
            if step + HOSTS.len() * 2 < calm.declared {
                assert_eq!((status(end), conclusion.lost.concat()), (expected, HOSTS[host].into()));
            } else if step <= calm.stored_in[host] {
                let named = [&conclusion.lost[..], &conclusion.unconfirmed].concat();
                assert!(named.concat().starts_with(HOSTS[host]), "{named:?}");
            }
        });
    }
}

#[test]
fn a_message_that_vanishes_hangs_nobody() {
    at_every_step(&[Fault::Lose], false, |calm, _, _, end| {
        let mut stored = end.stored.iter().zip(&calm.stored);
        assert!(status(end) == Status::AgentsLost || stored.all(|(a, b)| a.is_none() || a == b));
    });
}

#[test]
fn a_stop_leaves_every_host_with_the_final_round() {
    at_every_step(&[Fault::Stop], false, |_, _, _, end| {
        let conclusion = end.conclusion.as_ref().unwrap();
        assert!(conclusion.outcome.rounds == 0 || conclusion.unconfirmed.is_empty());
    });
}

#[test]
fn a_thousand_random_schedules_end_honestly() {
    let methods = [METHODS[0], METHODS[1], METHODS[0], METHODS[1], Algorithm::Forb];
    let steps = methods.map(|method| World::new(settings(method), false, 0).run(&[]).steps);
    let mut tally = BTreeMap::<_, u32>::new();
    for seed in 0..1000 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let method = seed as usize % methods.len();
        let schedule: Vec<_> = (0..random.random_range(1..=8))
            .map(|_| {
                let step = random.random_range(0..steps[method] + 10);
                (step, random.random_range(0..HOSTS.len()), random_fault(&mut random))
            })
            .collect();
        println!("seed {seed}: {schedule:?}");
        let end = World::new(settings(methods[method]), random.random(), seed).run(&schedule);
        *tally.entry(judge(&end).name()).or_default() += 1;
    }
    println!("{tally:?}");
    // Failing every time would be honest too.
    assert!(tally["converged"] > 700 && tally["agents_lost"] > 20 && tally["interrupted"] > 20);
}

fn random_fault(random: &mut ChaCha8Rng) -> Fault {
    let times = [AT_ONCE, AT_ONCE, AT_ONCE, BRIEF, BRIEF, BRIEF, 10 * BRIEF, LONG];
    let [first, second] = [(); 2].map(|()| *times.choose(random).unwrap());
    match random.random_range(0..50) {
        0..10 => Fault::Cut(first),
        10..18 => Fault::Delay(first),
        18..28 => Fault::Duplicate,
        28..38 => Fault::KillHost(first, second),
        38..46 => Fault::KillCoordinator(random.random_range(0..8)),
        46..49 => Fault::Lose,
        _ => Fault::Stop,
    }
}

/// Nobody can tell a finite lie from the truth, so the answer may be anything.
#[test]
fn absurd_numbers_crash_and_hang_neither_side() {
    let methods = Algorithm::ALL;
    for seed in 0..450 {
        let algorithm =
            if seed % 2 == 0 { Algorithm::Newton } else { methods[seed % methods.len()] };
        let mut settings = settings(algorithm);
        settings.max_rounds = 25;
        let fault = if seed % 5 == 0 { Fault::Mislead } else { Fault::Lie };
        println!("seed {seed}: {algorithm}, {fault:?}");
        let end = World::new(settings, false, seed as u64).run(&[(seed % 31, 1, fault)]);
        if let Ok(conclusion) = end.conclusion {
            let outcome = conclusion.outcome;
            let numbers =
                [outcome.average, outcome.price, outcome.multipliers, vec![outcome.residual]];
            assert!(numbers.iter().flatten().all(|number| number.is_finite()), "{numbers:?}");
        }
    }
}

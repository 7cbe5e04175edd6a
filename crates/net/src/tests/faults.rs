//! Every schedule of faults ends at the right answer or in a failure that says so.

use std::collections::BTreeMap;

use chacha20::ChaCha8Rng;
use equipoise_core::{Algorithm, Status};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::chain::RELAYS;
use super::fixtures::{METHODS, settings};
use super::judge::judge;
use super::world::{AT_ONCE, BRIEF, End, Fault, HOSTS, LONG, Setup, Storage, World};

/// Under masks, with two hosts behind both relays and one behind the first.
const TREE: Setup = Setup {
    drop_lost: false,
    storage: Storage::Checkpoint,
    released: [false; 3],
    masked: true,
    depths: [2, 1, 2],
};

/// Calls `check` with the end of a calm run, and with the step, the victim and the end of each run
/// that has one fault in one step. Hosts take turns as the victim, and near the end each is tried.
fn at_every_step(faults: &[Fault], drop_lost: bool, check: impl Fn(&End, usize, usize, &End)) {
    let direct = METHODS.map(|algorithm| (algorithm, Setup::default()));
    for (algorithm, setup) in direct.into_iter().chain([(Algorithm::Newton, TREE)]) {
        let world = || World::new(settings(algorithm), Setup { drop_lost, ..setup }, 1);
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

/// A report that counted twice, or in another round, would change the last bits.
#[test]
fn cuts_delays_duplicates_and_killed_relays_change_not_one_bit() {
    let kill = Fault::KillRelay { is_noticed: true };
    let faults =
        [Fault::Cut(AT_ONCE), Fault::Cut(BRIEF), Fault::Delay(BRIEF), Fault::Duplicate, kill];
    at_every_step(&faults, false, |calm, _, _, end| {
        let outcome = |end: &End| end.conclusion.as_ref().unwrap().outcome.clone();
        let (calm_outcome, outcome) = (outcome(calm), outcome(end));
        assert_eq!((outcome.rounds, outcome.history), (calm_outcome.rounds, calm_outcome.history));
        assert_eq!(end.all_stored(), calm.all_stored());
    });
}

#[test]
fn a_host_may_restart_at_any_moment_and_everyone_gets_the_equilibrium() {
    let faults = [Fault::KillHost(AT_ONCE, BRIEF), Fault::KillHost(BRIEF, AT_ONCE)];
    at_every_step(&faults, false, |_, _, _, end| assert!(end.is_complete()));
}

#[test]
fn so_may_the_coordinator() {
    let faults = [Fault::KillCoordinator(0), Fault::KillCoordinator(3)];
    at_every_step(&faults, false, |_, _, _, end| assert!(end.is_complete()));
}

#[test]
fn a_host_that_stays_away_is_named_and_may_be_left_out() {
    for (drop_lost, expected) in [(false, Status::AgentsLost), (true, Status::Converged)] {
        at_every_step(&[Fault::KillHost(AT_ONCE, LONG)], drop_lost, |calm, step, host, end| {
            let conclusion = end.conclusion.as_ref().unwrap();
            if step < calm.prepared {
                assert_eq!(
                    (end.status(), conclusion.lost.concat()),
                    (expected, HOSTS[host].into())
                );
            } else if end.stored(host).is_none() {
                let named = [&conclusion.lost[..], &conclusion.unconfirmed].concat();
                assert!(named.concat().starts_with(HOSTS[host]), "{named:?}");
            }
        });
    }
}

/// The others' reports must not wait in the relay until they are late too.
#[test]
fn a_host_that_hangs_behind_a_relay_is_dropped_alone() {
    for masked in [false, true] {
        let world =
            || World::new(settings(METHODS[0]), Setup { drop_lost: true, masked, ..TREE }, 1);
        for step in 25..world().run(&[]).prepared - 15 {
            let hangs = (step, 2, Fault::Hang);
            // By then over half of the round's time is gone.
            let restart = (step + 70, 1, Fault::KillRelay { is_noticed: true });
            for schedule in [vec![hangs], vec![hangs, restart]] {
                let end = world().run(&schedule);
                assert_eq!(judge(&end), Status::Converged);
                assert_eq!(end.conclusion.unwrap().lost, [HOSTS[2]], "in step {step}");
            }
        }
    }
}

#[test]
fn a_message_that_vanishes_hangs_nobody() {
    at_every_step(&[Fault::Lose], false, |calm, _, _, end| {
        let mut stored = end.all_stored().into_iter().zip(calm.all_stored());
        assert!(end.status() == Status::AgentsLost || stored.all(|(a, b)| a.is_none() || a == b));
    });
}

#[test]
fn a_stop_leaves_every_host_with_the_final_round() {
    at_every_step(&[Fault::Stop], false, |_, _, _, end| {
        let conclusion = end.conclusion.as_ref().unwrap();
        assert!(conclusion.outcome.rounds == 0 || conclusion.unconfirmed.is_empty());
    });
}

/// `FAULT_SCHEDULES=20000` runs more of them.
#[test]
fn random_schedules_keep_the_invariant_and_end_honestly() {
    let count = std::env::var("FAULT_SCHEDULES").map_or(1500, |count| count.parse().unwrap());
    let methods = [METHODS[0], METHODS[1], METHODS[0], METHODS[1], Algorithm::Forb];
    let mut calm_runs = BTreeMap::new();
    let mut tally = BTreeMap::<_, u64>::new();
    for seed in 0..count {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let method = seed as usize % methods.len();
        let setup = random_setup(&mut random);
        let calm = calm_runs.entry((method, setup.depths)).or_insert_with(|| {
            let setup = Setup { depths: setup.depths, ..Setup::default() };
            World::new(settings(methods[method]), setup, 0).run(&[])
        });
        // Two schedules in three have all their faults around the end.
        let first = if seed % 3 == 0 { 0 } else { calm.prepared - 8 };
        let mut schedule: Vec<_> = (0..random.random_range(1..=8))
            .map(|_| {
                let step = random.random_range(first..calm.steps + 10);
                (step, random.random_range(0..HOSTS.len()), random_fault(&mut random))
            })
            .collect();
        // With no record anywhere, a host that has left and is started again begins another run.
        schedule.retain(|planned| setup.storage != Storage::None || planned.2 != Fault::Revive);
        println!("seed {seed}: {setup:?}, {schedule:?}");
        let end = World::new(settings(methods[method]), setup, seed).run(&schedule);
        *tally.entry(judge(&end).name()).or_default() += 1;
    }
    println!("{tally:?}");
    // Failing every time would be honest too.
    assert!(tally["converged"] > count * 7 / 10);
    assert!(tally["agents_lost"] > count / 50 && tally["interrupted"] > count / 100);
}

fn random_setup(random: &mut ChaCha8Rng) -> Setup {
    let drop_lost = random.random_ratio(2, 3);
    let is_relayed = random.random_ratio(1, 2);
    let depths = [(); 3].map(|()| if is_relayed { random.random_range(0..=RELAYS) } else { 0 });
    let setup = Setup { drop_lost, masked: random.random_ratio(1, 3), depths, ..Setup::default() };
    match random.random_range(0..5) {
        0 => Setup { storage: Storage::None, ..setup },
        1 | 2 => Setup { released: random.random(), ..setup },
        _ => setup,
    }
}

fn random_fault(random: &mut ChaCha8Rng) -> Fault {
    let times = [AT_ONCE, AT_ONCE, AT_ONCE, BRIEF, BRIEF, BRIEF, 10 * BRIEF, LONG];
    let [first, second] = [(); 2].map(|()| *times.choose(random).unwrap());
    match random.random_range(0..78) {
        0..9 => Fault::Cut(first),
        9..15 => Fault::Delay(first),
        15..21 => Fault::Duplicate,
        21..31 => Fault::KillHost(first, second),
        31..39 => Fault::CrashInWrite(random.random_range(0..10), first),
        39..46 => Fault::Revive,
        46..53 => Fault::KillCoordinator(random.random_range(0..8)),
        53..61 => Fault::CrashInOrders(random.random_range(0..10)),
        61..65 => Fault::StartAgain,
        65..68 => Fault::Lose,
        68..76 => Fault::KillRelay { is_noticed: random.random() },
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
        let end = World::new(settings, Setup::default(), seed as u64).run(&[(seed % 31, 1, fault)]);
        if let Ok(conclusion) = end.conclusion {
            let outcome = conclusion.outcome;
            let numbers =
                [outcome.average, outcome.price, outcome.multipliers, vec![outcome.residual]];
            assert!(numbers.iter().flatten().all(|number| number.is_finite()), "{numbers:?}");
        }
    }
}

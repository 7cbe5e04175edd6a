//! The sweep's games on the integers of a masked run, beside the same hosts in the clear. Masks
//! cancel exactly, so none is needed here. The variables of `sweep` choose the games.

use equipoise_core::integers::{Reading, Scale, Scaling, add};
use equipoise_core::{Algorithm, Coordinator, Game, Host, Outcome, Report, Settings, Status};
use rayon::prelude::*;

use crate::support::random::{self, Family};
use crate::support::shapes::{days, feeders, skew, tangle};
use crate::support::units::Units;
use crate::support::{cournot, river_basin, settings};
use crate::sweep::{chosen_seeds, pose, variable};

const MOST_HOSTS: usize = 5;

struct End {
    outcome: Outcome,
    x: Vec<f64>,
    repeats: u64,
    /// Of the numbers in one host's signals and reports.
    bytes: usize,
}

fn run(game: &Game, settings: &Settings, is_masked: bool) -> End {
    let shares = game.agents.chunks(game.agents.len().div_ceil(MOST_HOSTS));
    let mut hosts: Vec<_> = shares.map(|own| Host::new(&game.market, own, 1).unwrap()).collect();
    let mut coordinator = Coordinator::new(&game.market, game.agents.len(), settings).unwrap();
    let mut scaling = Scaling::default();
    let mut bytes = 0;
    let status = loop {
        let signal = coordinator.signal();
        let lists = [&signal.average, &signal.multipliers, &signal.parameters, &signal.probes];
        bytes += 8 * lists.map(Vec::len).iter().sum::<usize>();
        let reports: Vec<_> = hosts.iter_mut().map(|host| host.respond(signal).unwrap()).collect();
        let sum = if is_masked {
            masked_sum(&coordinator, &mut scaling, &reports, &mut bytes)
        } else {
            bytes += 8 * reports[0].lists().map(Vec::len).iter().sum::<usize>();
            Report::total(&Vec::from_iter(&reports))
        };
        if let Some(status) = coordinator.absorb(&sum).unwrap() {
            break status;
        }
    };
    let x = hosts.iter_mut().flat_map(Host::strategies).collect();
    End { outcome: coordinator.outcome(status), x, repeats: scaling.repeats(), bytes }
}

fn masked_sum(
    coordinator: &Coordinator,
    scaling: &mut Scaling,
    reports: &[Report],
    bytes: &mut usize,
) -> Report {
    loop {
        let scale = scaling.scale(coordinator, reports.len());
        // A span takes about six bytes on the wire.
        *bytes += scale.bytes() + scale.to_list().len() * 6 / 4;
        let mut total = vec![0; scale.bytes()];
        for (host, report) in reports.iter().enumerate() {
            let own = Scale::from_list(&scale.to_list()).unwrap();
            let noise = || vec![0x5a; own.bytes()];
            add(
                &mut total,
                &own.write(report, reports.len(), [host as u8; 32]).unwrap_or_else(noise),
            );
        }
        match scaling.read(coordinator, &scale, &total, reports.len()) {
            Reading::Sum(sum) => return sum,
            Reading::Repeat => {}
            Reading::Noise => panic!("a finite number did not fit the widest scale"),
        }
    }
}

/// The greatest difference, over the greatest entry.
fn distance(first: &[f64], second: &[f64]) -> f64 {
    let size = first.iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
    first.iter().zip(second).map(|(a, b)| (a - b).abs() / size).fold(0.0, f64::max)
}

fn compare(clear: &End, masked: &End) -> Result<(), String> {
    let [before, after] =
        [clear, masked].map(|end| (end.outcome.status, end.outcome.rounds + end.repeats));
    let apart = distance(&clear.x, &masked.x);
    let is_same = after.0 == before.0
        && after.1 <= before.1 + 2
        && (before.0 != Status::Converged || apart <= 1e-9);
    is_same.then_some(()).ok_or(format!("{before:?} became {after:?}, {apart:.0e} apart"))
}

#[test]
fn masked_sums_give_the_clear_answer_in_at_most_two_more_rounds() {
    let mut settings = settings(variable("SWEEP_ALGORITHM", Algorithm::Auto));
    settings.max_rounds = variable("SWEEP_ROUNDS", 300);
    let play = |&seed: &u64| {
        let game = pose(seed).1;
        (seed, run(&game, &settings, false), run(&game, &settings, true))
    };
    let ends: Vec<_> = chosen_seeds().par_iter().map(play).collect();
    let count =
        |test: fn(&End, &End) -> bool| ends.iter().filter(|end| test(&end.1, &end.2)).count();
    let mut ratios: Vec<_> =
        ends.iter().map(|end| end.2.bytes as f64 / end.1.bytes as f64).collect();
    ratios.sort_by(f64::total_cmp);
    println!(
        "{} games: {} the same to the last bit; {} with one repeat, {} with more; \
         the numbers take {:.2} times the bytes in the median, and {:.2} at the 99th percentile",
        ends.len(),
        count(|clear, masked| clear.x == masked.x),
        count(|_, masked| masked.repeats == 1),
        count(|_, masked| masked.repeats > 1),
        ratios[ends.len() / 2],
        ratios[ends.len() * 99 / 100],
    );
    assert!(ratios[ends.len() / 2] < 2.0);
    let fault = |(seed, clear, masked): &(u64, End, End)| {
        compare(clear, masked).err().map(|fault| format!("seed {seed}: {fault}"))
    };
    let faults: Vec<_> = ends.iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn so_they_do_for_every_method() {
    for &algorithm in Algorithm::ALL {
        let mut settings = settings(algorithm);
        settings.force = true;
        settings.max_rounds = 400;
        for game in [river_basin(), random::case(Family::Plain, 18).game] {
            let [clear, masked] = [false, true].map(|masked| run(&game, &settings, masked));
            assert_eq!(compare(&clear, &masked), Ok(()), "{algorithm}");
            assert!(distance(&clear.x, &masked.x) < 1e-12 && masked.repeats == 0, "{algorithm}");
        }
    }
}

#[test]
fn so_they_do_for_games_with_structure_in_twice_the_bytes() {
    for game in [feeders(60, &[2, 3], 1), days(10, 4, 1), skew(20, 0.0, 1), tangle(1), tangle(2)] {
        let [clear, masked] =
            [false, true].map(|masked| run(&game, &settings(Algorithm::Auto), masked));
        assert_eq!((clear.outcome.status, compare(&clear, &masked)), (Status::Converged, Ok(())));
        assert!(masked.bytes < 2 * clear.bytes, "{} bytes became {}", clear.bytes, masked.bytes);
    }
}

#[test]
fn absurd_units_cost_repeats_and_no_digits() {
    let settings = settings(Algorithm::Auto);
    let mut repeats = 0;
    for (quantity, money) in
        [(1e40, 1e80), (1e-40, 1e-80), (1e55, 1e110), (1e-15, 1.0), (1.0, 1e15)]
    {
        for game in [river_basin(), cournot()] {
            let game = Units::new(quantity, money).convert(&game);
            let [clear, masked] = [false, true].map(|masked| run(&game, &settings, masked));
            assert_eq!(compare(&clear, &masked), Ok(()), "{quantity:e}, {money:e}");
            repeats += masked.repeats;
        }
    }
    assert!(repeats > 0);
}

#[test]
fn a_host_that_forgets_answers_as_a_fresh_one_to_the_last_bit() {
    for seed in 0..90 {
        let game = pose(seed).1;
        let mut host = Host::new(&game.market, &game.agents, 1).unwrap();
        let mut reports = |algorithm| {
            let mut settings = settings(algorithm);
            settings.max_rounds = 12;
            let mut coordinator =
                Coordinator::new(&game.market, game.agents.len(), &settings).unwrap();
            let mut reports = vec![host.respond(coordinator.signal()).unwrap()];
            while coordinator.absorb(reports.last().unwrap()).unwrap().is_none() {
                reports.push(host.respond(coordinator.signal()).unwrap());
            }
            host.forget();
            reports
        };
        let fresh = reports(Algorithm::Auto);
        reports(Algorithm::Forb);
        assert!(reports(Algorithm::Auto) == fresh, "seed {seed}");
    }
}

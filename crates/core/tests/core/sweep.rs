//! Many random games, none of which may end in a wrong `converged` or a false `infeasible`.
//!
//! `cargo test --test core sweep -- --nocapture` shows a table by family.
//!
//! | variable | sets |
//! | --- | --- |
//! | `SWEEP_SEEDS` | the games, such as `0..5000` or `17,404` |
//! | `SWEEP_FAMILY` | the one family to keep of them |
//! | `SWEEP_BYSTANDERS` | `true` adds something huge that cannot matter to eight games in nine |
//! | `SWEEP_ALGORITHM`, `SWEEP_ROUNDS` | the method and its round limit |
//!
//! A game that fails, stays undecided or makes `newton` fall back is written to
//! `target/tmp/sweep-SEED.json`, and so is every game of a short list.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::str::FromStr;

use equipoise_core::{
    Algorithm, Game, Outcome, Settings, Solution, Status, VERIFY_TOLERANCE, solve, verify,
};
use rayon::prelude::*;

use crate::support::bystander::{BYSTANDERS, Bystander};
use crate::support::random::{self, Case, FAMILIES, Family};
use crate::support::{oracle, save, settings};

const SHORT_LIST: usize = 20;

/// How the game of one seed ended.
struct End {
    seed: u64,
    /// Absent after a refusal or a panic.
    outcome: Option<Outcome>,
    fell_back: bool,
    fault: Option<String>,
}

impl End {
    fn is(&self, status: Status) -> bool {
        self.outcome.as_ref().is_some_and(|outcome| outcome.status == status)
    }

    fn is_undecided(&self) -> bool {
        !self.is(Status::Converged) && !self.is(Status::Infeasible)
    }

    fn rounds(&self) -> u64 {
        self.outcome.as_ref().map_or(0, |outcome| outcome.rounds)
    }
}

#[test]
fn no_wrong_converged_and_no_false_infeasible() {
    let seeds = chosen_seeds();
    let mut settings = settings(variable("SWEEP_ALGORITHM", Algorithm::Auto));
    settings.max_rounds = variable("SWEEP_ROUNDS", 3000);
    let keep_all = seeds.len() <= SHORT_LIST;
    let ends: Vec<_> = seeds.par_iter().map(|&seed| play(seed, &settings, keep_all)).collect();
    print_table(&ends);
    let describe = |end: &End| {
        Some(format!(
            "seed {} ({:?}, {:?}): {}",
            end.seed,
            family_of(end.seed),
            bystander_of(end.seed),
            end.fault.as_ref()?
        ))
    };
    let faults: Vec<_> = ends.iter().filter_map(describe).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    // A solver that never decides anything would pass the checks above.
    let undecided = ends.iter().filter(|end| end.is_undecided()).count();
    assert!(undecided * 20 < ends.len(), "{undecided} of {} games are undecided", ends.len());
}

/// A private set that is a single point, where a row that the others fix must not join them.
#[test]
fn a_degenerate_set_keeps_its_agent() {
    let mut case = random::case(Family::Degenerate, 9921);
    case.game = Bystander::PrivateRow.join(&case.game, 1e10);
    let solution = solve(&case.game, &settings(Algorithm::Auto)).unwrap();
    assert_eq!(solution.outcome.status, Status::Converged);
    assert!(oracle::violation(&case.game, &solution.x) <= 1e-7);
}

/// The way back to a row that the first point misses by rounding may be uphill.
#[test]
fn a_power_cost_does_not_stall_beside_a_row() {
    for (seed, bystander) in [(59977, Bystander::PrivateRow), (94481, Bystander::RunningBounds)] {
        let mut case = random::case(family_of(seed), seed);
        case.game = bystander.join(&case.game, size_of_bystander(seed));
        let mut settings = settings(Algorithm::Auto);
        settings.max_rounds = 12;
        let solution = solve(&case.game, &settings).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged, "seed {seed}");
        assert!(verify(&case.game, &solution.x, None, VERIFY_TOLERANCE).unwrap().passed);
    }
}

pub(crate) fn variable<T: FromStr<Err: Debug>>(name: &str, default: T) -> T {
    std::env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn family_of(seed: u64) -> Family {
    FAMILIES[seed as usize % FAMILIES.len()]
}

/// Each family meets each kind, at sizes from 1e9 to 1e39.
fn bystander_of(seed: u64) -> Option<(Bystander, f64)> {
    let turn = seed as usize / FAMILIES.len();
    let bystander = BYSTANDERS.get(turn % (BYSTANDERS.len() + 1))?;
    variable("SWEEP_BYSTANDERS", false).then_some((*bystander, size_of_bystander(seed)))
}

fn size_of_bystander(seed: u64) -> f64 {
    10f64.powi(9 + (seed % 31) as i32)
}

pub(crate) fn chosen_seeds() -> Vec<u64> {
    let list = variable("SWEEP_SEEDS", String::from("0..1080"));
    let family = variable("SWEEP_FAMILY", String::new());
    let number = |text: &str| text.trim().parse::<u64>().expect("SWEEP_SEEDS");
    let seeds = list.split(',').flat_map(|part| match part.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(part)..number(part) + 1,
    });
    seeds.filter(|&seed| family.is_empty() || format!("{:?}", family_of(seed)) == family).collect()
}

/// The case of a seed, and its game in its units and with its bystander.
pub(crate) fn pose(seed: u64) -> (Case, Game) {
    let mut case = random::case(family_of(seed), seed);
    let joined = bystander_of(seed).map(|(bystander, size)| {
        bystander.prepare(&mut case.game);
        bystander.join(&case.game, size)
    });
    let posed = case.units.convert(joined.as_ref().unwrap_or(&case.game));
    (case, posed)
}

fn play(seed: u64, settings: &Settings, keep: bool) -> End {
    let (case, posed) = pose(seed);
    let (outcome, fault) = match std::panic::catch_unwind(|| solve(&posed, settings)) {
        Ok(Ok(solution)) => (Some(solution.outcome.clone()), judge(&case, &posed, &solution).err()),
        Ok(Err(error)) => (None, Some(format!("refused: {error}"))),
        Err(_) => (None, Some("panicked".into())),
    };
    let fell_back = matches!(settings.algorithm, Algorithm::Auto | Algorithm::Newton)
        && outcome.as_ref().is_some_and(|outcome| outcome.algorithm != Algorithm::Newton);
    let end = End { seed, outcome, fell_back, fault };
    if keep || end.fault.is_some() || end.fell_back || end.is_undecided() {
        save(&format!("sweep-{seed}"), &posed);
    }
    end
}

fn judge(case: &Case, posed: &Game, solution: &Solution) -> Result<(), String> {
    match (solution.outcome.status, case.feasible) {
        (Status::Converged, true) => {}
        (Status::Converged, false) => return Err("converged on an infeasible game".into()),
        (Status::Infeasible, true) => return Err("a feasible game was called infeasible".into()),
        _ => return Ok(()),
    }
    let x = case.units.restore(&solution.x[..case.game.agents.len() * case.game.market.dimension]);
    let violation = oracle::violation(&case.game, &x);
    let gap = oracle::gap(&case.game, &x).ok_or("the oracle failed")?;
    if !(violation <= 1e-7 && gap <= 1e-6) {
        return Err(format!("converged, but the violation is {violation:e} and the gap {gap:e}"));
    }
    // The gap is quadratic in an error, and the KKT residual is linear in it.
    for multipliers in [Some(solution.outcome.multipliers.as_slice()), None] {
        let found = verify(posed, &solution.x, multipliers, VERIFY_TOLERANCE).unwrap();
        if !found.passed {
            return Err(format!("converged, but verify {found}"));
        }
    }
    Ok(())
}

fn print_table(ends: &[End]) {
    let mut families = BTreeMap::<Family, Vec<&End>>::new();
    ends.iter().for_each(|end| families.entry(family_of(end.seed)).or_default().push(end));
    println!(
        "| family | converged | infeasible | undecided | fell back | wrong \
         | median rounds | mean | worst | its seed |\n| --- |{}",
        " ---: |".repeat(9)
    );
    families.into_iter().for_each(|(family, ends)| print_row(&format!("{family:?}"), ends));
    for kind in BYSTANDERS {
        let has_it = |end: &&End| bystander_of(end.seed).is_some_and(|(own, _)| own == kind);
        if ends.iter().any(|end| has_it(&end)) {
            print_row(&format!("with {kind:?}"), ends.iter().filter(has_it).collect());
        }
    }
    print_row("all", ends.iter().collect());
    let seeds = |test: fn(&End) -> bool| -> Vec<u64> {
        ends.iter().filter(|end| test(end)).map(|end| end.seed).collect()
    };
    println!("undecided seeds: {:?}", seeds(End::is_undecided));
    println!("diverged seeds: {:?}", seeds(|end| end.is(Status::Diverged)));
    println!("fallback seeds: {:?}", seeds(|end| end.fell_back));
}

fn print_row(name: &str, mut ends: Vec<&End>) {
    ends.sort_by_key(|end| end.rounds());
    let count = |test: fn(&End) -> bool| ends.iter().filter(|end| test(end)).count();
    let worst = ends.last().expect("no seed is of that family");
    println!(
        "| {name:<18} | {:>4} | {:>4} | {:>4} | {:>4} | {:>4} | {:>4} | {:>6.1} | {:>5} | {:>5} |",
        count(|end| end.is(Status::Converged)),
        count(|end| end.is(Status::Infeasible)),
        count(End::is_undecided),
        count(|end| end.fell_back),
        count(|end| end.fault.is_some()),
        ends[ends.len() / 2].rounds(),
        ends.iter().map(|end| end.rounds()).sum::<u64>() as f64 / ends.len() as f64,
        worst.rounds(),
        worst.seed,
    );
}

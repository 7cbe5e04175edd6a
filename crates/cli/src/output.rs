//! What commands print. Use these in place of `println!`, which panics at a closed pipe.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use equipoise_core::{Acceleration, Outcome, Status};
use equipoise_files::{ResultFile, write_atomically};

use crate::failure::Failure;
use crate::options::RunOptions;

/// A longer list is shown by its range.
const LONGEST_LIST: usize = 6;
/// A number below this share of the largest in its list is rounding error, and is shown as zero.
const ROUNDING: f64 = 1e-13;

/// Writes to standard output. A reader that has gone away, as `head` does, is no failure.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::input(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error.
pub(crate) fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes `result.json` under `--out`, and prints either the JSON or what `summary` writes.
///
/// It prints even if the file cannot be written, so that a long run is not lost.
pub(crate) fn deliver(
    options: &RunOptions,
    result: &ResultFile,
    summary: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let saved = options.out.as_ref().map_or(Ok(()), |directory| {
        write_atomically(&directory.join("result.json"), |file| result.write(file))
    });
    print(|out| if options.json { result.write(out) } else { summary(out) })?;
    Ok(saved?)
}

/// Writes how the run ended, by which method and at what cost, with any notes.
pub(crate) fn write_status(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let ending = match outcome.status {
        Status::Converged => "Converged",
        Status::Infeasible => "Infeasible, as shown",
        Status::RoundLimit => "Not converged: stopped at the round limit",
        Status::TimeLimit => "Not converged: stopped at the time limit",
        Status::Diverged => "Not converged: diverged",
        Status::AgentsLost => "Not converged: agents were lost",
        _ => "Not converged: interrupted",
    };
    let method = match outcome.acceleration {
        Acceleration::None => outcome.algorithm.to_string(),
        acceleration => format!("{acceleration} {}", outcome.algorithm),
    };
    writeln!(
        out,
        "{ending} after {} of {method} ({}, residual {:.1e}, {}).",
        count(outcome.rounds, if outcome.masked { "masked round" } else { "round" }),
        count(outcome.iterations, "iteration"),
        outcome.residual,
        seconds(outcome.solve_seconds),
    )?;
    write_notes(out, &outcome.notes)
}

pub(crate) fn write_notes(out: &mut dyn Write, notes: &[String]) -> io::Result<()> {
    notes.iter().try_for_each(|note| writeln!(out, "Note: {note}"))
}

/// Writes the status, then the average, the price and the multipliers.
pub(crate) fn write_summary(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    write_status(out, outcome)?;
    if outcome.status == Status::Infeasible {
        let rows: Vec<_> = outcome.infeasible_rows.iter().map(usize::to_string).collect();
        let rows = rows.join(", ");
        return writeln!(out, "No strategies meet these shared rows (counted from 0): {rows}");
    }
    let lists = [
        ("average", &outcome.average),
        ("price", &outcome.price),
        ("multipliers", &outcome.multipliers),
    ];
    (lists.iter().filter(|(_, list)| !list.is_empty()))
        .try_for_each(|(name, list)| writeln!(out, "  {name:<12} {}", numbers(list)))
}

/// `1 round`, `2 rounds`.
pub(crate) fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

fn seconds(time: f64) -> String {
    if time < 1.0 { format!("{:.1} ms", time * 1e3) } else { format!("{time:.2} s") }
}

/// A short list in full, and a long one by its range.
pub(crate) fn numbers(list: &[f64]) -> String {
    let noise = ROUNDING * list.iter().fold(0.0, |most, value| value.abs().max(most));
    let shown = |value: f64| number(if value.abs() < noise { 0.0 } else { value });
    if list.len() <= LONGEST_LIST {
        return list.iter().map(|&value| shown(value)).collect::<Vec<_>>().join("  ");
    }
    let least = list.iter().copied().fold(f64::INFINITY, f64::min);
    let most = list.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    format!("{} values from {} to {}", list.len(), shown(least), shown(most))
}

/// Six significant digits, with an exponent only for the very large and very small.
fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

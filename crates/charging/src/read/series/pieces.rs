//! Gives each value its length, and adds up the registers.

use std::collections::{BTreeMap, BTreeSet};

use equipoise_tables::Quantity;
use equipoise_tables::time::{DAY, HOUR, MINUTE, Millis};

use super::calendar::Days;
use super::piece::{Part, Piece, sort_by_start};
use super::times::Times;

pub(super) struct Pieces {
    /// In order of their starts, in kW or for a kWh.
    pub(super) all: Vec<Piece>,
    /// Absent where rows are unevenly spaced, and each value holds until the next.
    pub(super) step: Option<Millis>,
}

impl Pieces {
    /// `placed` are in order of their starts.
    pub(super) fn new(placed: Vec<Piece>, parts: &[Part], times: &Times) -> Result<Self, String> {
        if placed.iter().all(|piece| piece.days == Days::ALL) {
            return Self::of_one_day_type(placed, parts, times);
        }
        // Days that have the same rows are of one type, whose rows make a profile of their own.
        let rules: BTreeSet<_> = placed.iter().map(|piece| piece.days).collect();
        let mut types = BTreeMap::new();
        for day in Days::each() {
            let holding: Vec<_> = rules.iter().map(|rule| rule.and(day) == day).collect();
            let days = types.entry(holding).or_insert(Days::NONE);
            *days = days.or(day);
        }
        let mut all = Vec::new();
        let mut steps = BTreeSet::new();
        for days in types.into_values() {
            let own = placed.iter().filter(|piece| piece.days.and(days) == days);
            let own: Vec<_> = own.map(|piece| Piece { days, ..*piece }).collect();
            if !own.is_empty() {
                let profile = Self::of_one_day_type(own, parts, times)?;
                steps.insert(profile.step);
                all.extend(profile.all.into_iter().flat_map(within_the_day));
            }
        }
        sort_by_start(&mut all);
        Ok(Self { all, step: steps.pop_first().flatten().filter(|_| steps.is_empty()) })
    }

    fn of_one_day_type(all: Vec<Piece>, parts: &[Part], times: &Times) -> Result<Self, String> {
        let mut pieces = Self { all, step: None };
        pieces.close(parts, times)?;
        for piece in &mut pieces.all {
            let Part { sign, quantity, .. } = parts[usize::from(piece.part)];
            let hours = (piece.end - piece.start) as f64 / HOUR as f64;
            let per = if quantity == Quantity::Energy { hours } else { 1.0 };
            piece.value = piece.value.map(|value| sign * value / per);
        }
        if parts.len() > 1 {
            pieces.add_up(parts)?;
        }
        Ok(pieces)
    }

    /// Gives an end to each row that has none.
    fn close(&mut self, parts: &[Part], of: &Times) -> Result<(), String> {
        if self.all.iter().all(|piece| piece.end > piece.start) {
            self.step = spacing(self.all.iter().map(|piece| piece.end - piece.start).collect()).0;
            return Ok(());
        }
        let by_time = || self.all.chunk_by(|a, b| a.start == b.start);
        let mut times: Vec<_> = by_time().map(|same| same[0].start).collect();
        let unplaced = |same: &[Piece]| same.iter().map(|piece| Millis::from(piece.unplaced)).sum();
        let unplaced: Vec<Millis> = by_time().map(unplaced).collect();
        if !of.dated {
            times.push(times[0] + DAY);
            times.dedup();
        }
        let steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if steps.is_empty() {
            return Err("it has one time only, so how long its value holds is unknown".to_owned());
        }
        let shared = steps.iter().zip(&unplaced).map(|(step, rows)| (step / (rows + 1)).max(1));
        let (even, median) = spacing(shared.collect());
        // A profile with a few rows is a time-of-use tariff, not a series with gaps.
        self.step = even.filter(|&step| of.dated || step <= HOUR);
        let hides_a_row = |index: usize| unplaced.get(index).is_some_and(|&rows| rows > 0);
        let length = |index: usize| match (steps.get(index), self.step) {
            // A row that was not read may have taken over at any time.
            (_, None) if hides_a_row(index) => None,
            (None, _) => {
                let last = steps.len() - 1;
                Some(if is_in_run(&steps, last) { steps[last] } else { median })
            }
            // A step half as long again as the others hides a missing row.
            (Some(&own), Some(usual))
                if 2 * own > 3 * usual && (hides_a_row(index) || !is_in_run(&steps, index)) =>
            {
                Some(usual)
            }
            (Some(&own), _) => Some(own),
        };
        let lengths: Vec<_> = (0..times.len()).map(length).collect();
        for piece in self.all.iter_mut().filter(|piece| piece.end == piece.start) {
            let index = times.partition_point(|&time| time < piece.start);
            let first = if of.dated { 0 } else { steps.len() - 1 };
            let length =
                lengths[if of.marks_ends { index.checked_sub(1).unwrap_or(first) } else { index }];
            if length.is_none() && parts[usize::from(piece.part)].quantity == Quantity::Energy {
                piece.value = None;
            }
            if of.marks_ends {
                piece.start -= length.unwrap_or(MINUTE);
            } else {
                piece.end += length.unwrap_or(MINUTE);
            }
        }
        sort_by_start(&mut self.all);
        Ok(())
    }

    /// Joins the registers of each interval. A register that is there twice starts another sum.
    fn add_up(&mut self, parts: &[Part]) -> Result<(), String> {
        let part = |piece: &Piece| parts[usize::from(piece.part)];
        self.all.sort_by_key(|piece| (piece.start, piece.end));
        let mut sums: Vec<Vec<&Piece>> = Vec::new();
        let mut seen = BTreeSet::new();
        let mut reached: Option<&Piece> = None;
        for piece in &self.all {
            let is_same =
                reached.is_some_and(|last| last.start == piece.start && last.end == piece.end);
            if let Some(last) =
                reached.filter(|last| !is_same && last.end > piece.start && last.part != piece.part)
            {
                return Err(format!(
                    "lines {} and {} hold registers with different intervals, which cannot be added; keep the rows of one",
                    last.line, piece.line
                ));
            }
            match sums.last_mut() {
                Some(sum) if is_same && seen.insert(piece.part) => sum.push(piece),
                _ => {
                    seen = BTreeSet::from([piece.part]);
                    sums.push(vec![piece]);
                }
            }
            reached = Some(piece);
        }
        let adding = |sum: &[&Piece]| sum.iter().filter(|piece| part(piece).sign > 0.0).count();
        let mut counts: Vec<_> = sums.iter().map(|sum| adding(sum)).collect();
        let middle = counts.len() / 2;
        let usual = *counts.select_nth_unstable(middle).1;
        let total = |sum: &Vec<&Piece>| {
            let counts_something =
                sum.iter().any(|piece| piece.value.is_some_and(|value| value != 0.0));
            let at_rest = |piece: &Piece| {
                let has_another =
                    sum.iter().any(|other| other.value.is_some() && part(other).sign > 0.0);
                piece.is_empty
                    && part(piece).rests
                    && (counts_something || has_another && part(piece).sign < 0.0)
            };
            let values =
                sum.iter().map(|piece| piece.value.or_else(|| at_rest(piece).then_some(0.0)));
            let value = values.sum::<Option<f64>>().filter(|_| adding(sum) >= usual);
            Piece { value, ..*sum[0] }
        };
        self.all = sums.iter().map(total).collect();
        Ok(())
    }
}

/// What runs past midnight belongs to the other end of the same type of day.
fn within_the_day(piece: Piece) -> impl Iterator<Item = Piece> {
    [-DAY, 0, DAY].into_iter().filter_map(move |shift| {
        let start = (piece.start + shift).max(0);
        let end = (piece.end + shift).min(DAY);
        (start < end).then_some(Piece { start, end, ..piece })
    })
}

/// The step that most rows keep, to within a tenth, if there is one, and the median step.
fn spacing(mut steps: Vec<Millis>) -> (Option<Millis>, Millis) {
    steps.sort_unstable();
    let median = steps[(steps.len() - 1) / 2];
    let alike = steps.iter().filter(|&&step| 10 * (step - median).abs() <= median).count();
    ((2 * alike > steps.len()).then_some(median), median)
}

/// Whether a step is one of many alike, as in the hourly part of a series that turns quarter-hourly.
fn is_in_run(steps: &[Millis], index: usize) -> bool {
    const RUN: usize = 12;
    let alike = |step: &&Millis| **step == steps[index];
    let before = steps[..index].iter().rev().take(RUN).take_while(alike).count();
    before + steps[index..].iter().take(RUN).take_while(alike).count() >= RUN
}

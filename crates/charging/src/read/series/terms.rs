//! Which columns make up the value of a series.

use std::cmp::Reverse;

use equipoise_tables::{Picker, Sheet, is_number};

use super::amounts::Amounts;
use super::calendar::{self, Days};
use super::kind::Kind;
use super::names::{LOADS, is_only_a_tariff, is_price};
use super::others::Others;
use super::term::{Term, is_beside_the_point, merit, numbers_days, sign_of};

/// No more columns than this are compared, which keeps reading linear.
const MOST_COMPARED: usize = 64;

pub(super) fn find(
    picker: &mut Picker,
    kind: Kind,
    dated: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<Term>, String> {
    let sheet = picker.sheet;
    let is_candidate = |&at: &usize| sheet.holds(at, is_number) && !is_foreign(sheet, kind, at);
    let mut candidates: Vec<_> =
        picker.free().filter(|at| is_candidate(at) && !holds_an_id(sheet, *at)).collect();
    let named = match sheet.stated("meter")?.flatten() {
        Some(_) => picker.pick("meter", |_, _| None::<()>)?,
        None => picker.pick("value", |_, _| None::<()>)?,
    };
    let mut terms = match picker.pick("weekend", |_, _| None::<()>)? {
        Some(column) => vec![Term::main(column, Days::WEEKEND)],
        None if named.is_none() => by_day(picker, &candidates),
        None => Vec::new(),
    };
    candidates.retain(|&at| terms.iter().all(|term| term.column != at));
    let other_days = terms.iter().fold(Days::NONE, |days, term| days.or(term.days)).others();
    let best = candidates.iter().copied().max_by_key(|&at| (merit(sheet, kind, at), Reverse(at)));
    let best = best.map(|best| closing_readings(sheet, &candidates, best).unwrap_or(best));
    let is_wanted = other_days != Days::NONE && sheet.stated("value")? != Some(None);
    let best = best
        .filter(|&at| is_wanted && (terms.is_empty() || !is_beside_the_point(&sheet.names[at])));
    if let Some(column) = named.or(best) {
        picker.assign("value", column);
        terms.insert(0, Term::main(column, other_days));
    }
    let Some(&Term { column: main, .. }) = terms.first() else {
        return Err(sheet.lacks(&format!("the {} as numbers", kind.noun()), "value"));
    };
    candidates.retain(|&at| at != main);

    let amounts = || Amounts::of(sheet, main);
    let mut is_settled = named.is_some();
    for (role, sign) in sheet.format.columns.keys().filter_map(|role| Some((role, sign_of(role)?)))
    {
        is_settled = true;
        terms.extend(sheet.stated(role)?.flatten().map(|column| {
            Term::added(column, sign, amounts().takes_turns_with(&Amounts::of(sheet, column)))
        }));
    }
    if !is_settled && !candidates.is_empty() {
        candidates.sort_by_cached_key(|&at| Reverse(merit(sheet, kind, at)));
        candidates.truncate(MOST_COMPARED);

        let others = Others { sheet, kind, dated, main, amounts: amounts() };
        others.check_multipliers(&candidates)?;
        let registers = if kind == Kind::Load { others.registers(&candidates) } else { Vec::new() };
        candidates.retain(|&at| registers.iter().all(|term| term.column != at));
        others.explain(&candidates, &registers, warnings)?;
        terms.extend(registers);
    }
    terms[0].rests = terms.iter().any(|term| term.rests && !term.is_main);
    for term in terms.iter().filter(|term| !term.is_main) {
        picker.assign(if term.sign > 0.0 { "plus" } else { "less" }, term.column);
    }
    Ok(terms)
}

/// A price in a file of loads, or the reverse.
fn is_foreign(sheet: &Sheet, kind: Kind, column: usize) -> bool {
    let name = &sheet.names[column];
    // A register is named after its tariff too, but it rests or counts on, as no price does.
    let is_register = || is_only_a_tariff(name) && Amounts::of(sheet, column).rests_or_rises();
    match kind {
        Kind::Load => (is_price(name) && !is_register()) || name.has("reactive kvar"),
        Kind::Prices => !is_price(name) && (name.has(LOADS) || name.has("volume")),
    }
}

/// One long number in every row, such as that of the meter.
fn holds_an_id(sheet: &Sheet, column: usize) -> bool {
    const SHORTEST: usize = 9;
    let mut cells = sheet.sample(column);
    let is_id =
        |cell: &&str| cell.len() >= SHORTEST && cell.bytes().all(|byte| byte.is_ascii_digit());
    cells.next().filter(is_id).is_some_and(|first| cells.all(|cell| cell == first))
}

/// The column of the readings with which each row ends, if `opening` has those at its start.
fn closing_readings(sheet: &Sheet, candidates: &[usize], opening: usize) -> Option<usize> {
    let starts = Amounts::of(sheet, opening);
    let others = candidates.iter().copied().take(MOST_COMPARED);
    others.filter(|&at| at != opening).find(|&at| starts.opens(&Amounts::of(sheet, at)))
}

/// Columns that are named after different days, such as `Mon-Fri` and `Weekend`.
fn by_day(picker: &mut Picker, candidates: &[usize]) -> Vec<Term> {
    /// Fewer names of two letters than this are regions, such as `FR` and `SA`.
    const WORKDAYS: usize = 5;
    let sheet = picker.sheet;
    let is_of_days = |&at: &usize| {
        calendar::read_names(&[&sheet.names[at]]).is_some_and(|days| days != [Days::ALL])
            || calendar::is_name_of_a_day(sheet.names[at].text())
    };
    let some = candidates.iter().copied().take(MOST_COMPARED).filter(is_of_days);
    let columns: Vec<_> = some.filter(|&at| !numbers_days(sheet, at)).collect();
    let names: Vec<_> = columns.iter().map(|&at| &sheet.names[at]).collect();
    let days = calendar::read_names(&names).unwrap_or_default();
    let all = days
        .iter()
        .try_fold(Days::NONE, |all, &days| (all.and(days) == Days::NONE).then(|| all.or(days)));
    let is_plain = all == Some(Days::ALL)
        || names.len() >= WORKDAYS
        || names.iter().any(|name| calendar::mentions_days(name.text()));
    if all.is_none() || !is_plain || candidates.len() < 2 {
        return Vec::new();
    }
    let terms: Vec<_> =
        columns.into_iter().zip(days).map(|(at, days)| Term::main(at, days)).collect();
    terms.iter().for_each(|term| picker.assign("on its days", term.column));
    terms
}

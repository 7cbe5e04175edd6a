//! The plain values of a site file or a grid file.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use equipoise_charging::wording::length_label;
use equipoise_files::{Error, Result, Value};
use equipoise_tables::wording::quoted;
use jiff::{Span, SpanRelativeTo};

use crate::units::Millis;

const LONGEST_ID: usize = 100;

pub(crate) fn within(range: RangeInclusive<f64>) -> impl Fn(Value) -> Result<f64> {
    move |value| match value.number()? {
        number if range.contains(&number) => Ok(number),
        number => Err(Error::new(format!(
            "must lie between {} and {}, not {number}",
            range.start(),
            range.end()
        ))),
    }
}

/// A whole number of seconds.
pub(crate) fn length(range: RangeInclusive<Millis>) -> impl Fn(Value) -> Result<Millis> {
    move |value| {
        let text = value.text()?;
        (text.parse::<Span>().ok())
            .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()).ok())
            .filter(|length| length.subsec_nanos() == 0)
            .and_then(|length| length.as_millis().try_into().ok())
            .filter(|length| range.contains(length))
            .ok_or_else(|| {
                let [least, most] = [*range.start(), *range.end()].map(length_label);
                Error::new(format!(
                    "{} is no length from {least} to {most}, such as \"15m\" or \"8h\"",
                    quoted(&text)
                ))
            })
    }
}

pub(crate) fn printable_id(value: Value) -> Result<String> {
    let id = value.text()?;
    if id.is_empty() || id.chars().count() > LONGEST_ID || id.chars().any(char::is_control) {
        return Err(Error::new(format!(
            "{} must have 1 to {LONGEST_ID} printable characters",
            quoted(&id)
        )));
    }
    Ok(id)
}

/// An id that is not among those `taken`, which it then joins.
pub(crate) fn new_id(value: Value, taken: &mut HashSet<String>, most: usize) -> Result<String> {
    let id = printable_id(value)?;
    let cause = if !taken.insert(id.clone()) {
        format!("{} is listed twice", quoted(&id))
    } else if taken.len() > most {
        format!("the list is past the limit of {most}")
    } else {
        return Ok(id);
    };
    Err(Error::new(cause))
}

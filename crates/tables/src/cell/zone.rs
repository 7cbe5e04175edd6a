//! Time zones by name, abbreviation or offset.

use jiff::tz::{Offset, TimeZone};

use super::name::Name;
use super::stamp::offset_in;
use crate::wording::quoted;

/// Abbreviations by their hours ahead of UTC. Those that several regions share are left out, but
/// for the North American and British ones; those of the expected zone are tried first.
const ABBREVIATIONS: [(&str, i8); 17] = [
    ("HST", -10),
    ("AKST", -9),
    ("PST AKDT", -8),
    ("MST PDT", -7),
    ("CST MDT", -6),
    ("EST CDT", -5),
    ("EDT", -4),
    ("WET", 0),
    ("CET MEZ WEST BST", 1),
    ("CEST MESZ EET", 2),
    ("EEST", 3),
    ("AWST", 8),
    ("JST KST", 9),
    ("AEST", 10),
    ("AEDT", 11),
    ("NZST", 12),
    ("NZDT", 13),
];

/// Names that stand for a region's clock, summer time included.
const REGIONS: [(&str, &str); 7] = [
    ("CET CEST MEZ", "Europe/Brussels"),
    ("EET EEST", "Europe/Athens"),
    ("WET", "Europe/Lisbon"),
    ("ET EPT", "America/New_York"),
    ("CT CPT", "America/Chicago"),
    ("MT MPT", "America/Denver"),
    ("PT PPT", "America/Los_Angeles"),
];

fn listed(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known.eq_ignore_ascii_case(name))
}

fn region(name: &str) -> Option<TimeZone> {
    let is_it = |region: &&(&str, &str)| name.split('/').all(|part| listed(region.0, part));
    TimeZone::get(REGIONS.iter().find(is_it)?.1).ok()
}

/// The region whose clock an abbreviation such as `MDT` belongs to.
pub fn region_using(abbreviation: &str) -> Option<TimeZone> {
    let standard_or_summer = match abbreviation.as_bytes() {
        [first, b'S' | b'D', b'T'] => region(&format!("{}T", char::from(*first))),
        _ => None,
    };
    standard_or_summer.or_else(|| region(abbreviation))
}

/// The zone that stands beside a time, where `CET` is winter time and no more.
pub fn named(name: &str) -> Option<TimeZone> {
    let hours = ABBREVIATIONS.iter().find(|entry| listed(entry.0, name)).map(|entry| entry.1);
    match hours.map(|hours| i32::from(hours) * 3600).or_else(|| offset_in(name)) {
        Some(0) => Some(TimeZone::UTC),
        Some(seconds) => Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
        None => region(name).or_else(|| TimeZone::get(name).ok().filter(|zone| !zone.is_unknown())),
    }
}

/// The zone of a whole file or place, where `CET` is the clock of central Europe.
pub fn of_flag(flag: &str, name: &str) -> Result<TimeZone, String> {
    region(name).or_else(|| named(name)).ok_or_else(|| {
        format!("--{flag}: unknown zone {}; give one such as Europe/Oslo or +01:00", quoted(name))
    })
}

/// The zone in a name such as `MTU (CET/CEST)`, `Start (UTC+1)` or `UTCStart`.
pub fn in_header(name: &Name) -> Option<TimeZone> {
    let mut bracketed = name.text().split(['(', ')', '[', ']']).skip(1).step_by(2);
    let words = name.text().split(|c: char| !c.is_ascii_alphabetic()).filter(|word| word.len() > 2);
    let fixed = |word: &&str| ABBREVIATIONS.iter().any(|entry| listed(entry.0, word));
    // In small letters, `est` is as likely to mean estimated.
    let mut capitals = words.clone().filter(|word| word.bytes().all(|c| c.is_ascii_uppercase()));
    (bracketed.find_map(|text| of_flag("", text.trim()).ok()))
        .or_else(|| words.clone().find_map(region))
        .or_else(|| name.has("^utc utc$ =gmt").then_some(TimeZone::UTC))
        .or_else(|| match (capitals.find(fixed), capitals.find(fixed)) {
            (Some(only), None) if name.text() != name.text().to_uppercase() => named(only),
            _ => None,
        })
}

//! Lengths of time that are written in several parts.

/// The hours in a part, by the letter that its unit starts with.
const PARTS: [(char, f64); 4] = [('d', 24.0), ('h', 1.0), ('m', 1.0 / 60.0), ('s', 1.0 / 3600.0)];
const UNITS: &str = "d day days h hr hrs hour hours m min mins minute minutes s sec secs seconds";

/// The hours in `1:30`, `1:30:00`, `2 days 01:30:00`, `1h 30m` or `PT1H30M`.
pub fn hours_in(cell: &str) -> Option<f64> {
    // In ISO 8601, an M with no T before it counts months.
    let is_iso = cell
        .strip_prefix('P')
        .is_some_and(|rest| !rest.split('T').next().is_some_and(|days| days.contains('M')));
    let mut rest = cell[usize::from(is_iso)..].trim_start_matches('T');
    let mut parts = PARTS.iter();
    let mut hours = None;
    while !rest.is_empty() {
        let (number, behind) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        if behind.starts_with(':') {
            return Some(hours.unwrap_or(0.0) + on_a_clock(rest)?);
        }
        let unit = behind.split(|c: char| c.is_ascii_digit()).next()?;
        rest = &behind[unit.len()..];
        let unit = unit.trim_matches([' ', ',', 'T']).to_lowercase();
        UNITS.split(' ').find(|known| *known == unit)?;
        let (_, size) = parts.find(|part| unit.starts_with(part.0))?;
        hours = Some(hours.unwrap_or(0.0) + size * number.parse::<f64>().ok()?);
    }
    hours
}

/// Days may stand in front, as in `1:01:30:00` and `1.01:30:00`.
fn on_a_clock(text: &str) -> Option<f64> {
    let whole = |part: &str| part.parse::<u16>().ok().map(f64::from);
    let (days, clock) = match (text.matches(':').count(), text.split_once([':', '.'])?) {
        (3, parts) => parts,
        (2, parts) if parts.1.matches(':').count() == 2 => parts,
        _ => ("0", text),
    };
    let mut parts = clock.splitn(3, ':');
    let hours = whole(parts.next()?)?;
    let minutes = whole(parts.next()?)?;
    let seconds = parts.next().unwrap_or("0");
    // Otherwise the last part may be milliseconds, as in `01:30:00:000`.
    let follows_days = hours < 24.0 && seconds.split('.').next()?.len() == 2;
    if clock != text && !follows_days {
        return None;
    }
    let seconds = seconds.parse::<f64>().ok().filter(|seconds| (0.0..=60.0).contains(seconds))?;
    Some(24.0 * whole(days)? + hours + minutes / 60.0 + seconds / 3600.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_hours() {
        let spellings = "25:30|25:30:00|1 day, 1:30:00|1d 1h 30m|25h30m0s|P1DT1H30M|PT25.5H|\
            01:01:30:00|1.01:30:00|1 days 01:30:00.000000000";
        for cell in spellings.split('|') {
            assert_eq!(hours_in(cell), Some(25.5), "{cell}");
        }
        for cell in
            "|12|P1M|1h 30|30m 1h|2 months|1:2:3:4:5|01:30:00:000|01:10:00:000|1.5:30|-1:30|h"
                .split('|')
        {
            assert_eq!(hours_in(cell), None, "{cell}");
        }
    }
}

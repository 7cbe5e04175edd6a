//! JSON records as rows, wherever they stand: in a list at any depth, one on each line, under keys
//! that are times or ids, by columns, or as one object. `node` walks the text, `group` and
//! `columnar` find the places that could hold the rows, and this file chooses among them.

mod columnar;
mod group;
mod node;

use std::cmp::Reverse;

use super::parts;
use crate::cell::number::is_number;
use crate::cell::stamp::Stamp;
use crate::table::{Header, Table};
use crate::wording::{quoted, some_of};
use group::Group;

/// A group is judged by this many of its records.
const SAMPLE: usize = 20;
/// A larger object is the wrapping of rows, and not a row.
const LARGEST_ROW_BYTES: usize = 1 << 20;

pub(super) fn begins(text: &str) -> bool {
    let mut signs = text.chars().filter(|character| !character.is_whitespace());
    matches!(
        (signs.next(), signs.next()),
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']'))
    )
}

/// A group, and how much it looks like the table.
struct Candidate<'a> {
    group: &'a Group<'a>,
    keys: Vec<String>,
    /// Whether it has both times and numbers.
    is_usable: bool,
    /// Whether sessions are sought, and it is a list whose records hold two times as they do.
    may_be_sessions: bool,
    fitness: usize,
}

impl<'a> Candidate<'a> {
    fn of(group: &'a Group<'a>, header: Header) -> Option<Self> {
        let mut sample = group::table(&[group], SAMPLE).ok()?;
        let (keys, first_row) = sample.keys.take()?;
        let rows = &sample.head_from(first_row)[..];
        let mut headed = Table::default();
        headed.push(0, &keys).ok()?;
        for row in rows {
            headed.push(0, &row.cells().collect::<Vec<_>>()).ok()?;
        }
        let cells = || rows.iter().flat_map(|row| row.cells());
        let is_time = |cell| Stamp::parse(cell).is_some() || Stamp::interval(cell).is_some();
        let is_usable = cells().any(is_time) && cells().any(is_number);
        let is_moment = |cell: &&str| cell.contains(':') && Stamp::parse(cell).is_some();
        let has_stays = rows.iter().any(|row| row.cells().filter(is_moment).count() >= 2);
        let may_be_sessions = header.may_be_one_row && !group.is_lone && has_stays;
        Some(Self {
            group,
            keys,
            is_usable,
            may_be_sessions,
            fitness: (header.fitness)(&headed.head()),
        })
    }

    /// Of equals, a list outranks the object around it, and a record the parts inside it.
    fn rank(&self) -> impl Ord + use<> {
        let Group { is_lone, path, .. } = self.group;
        let inner = if *is_lone { path.len() } else { usize::MAX - path.len() };
        (self.is_usable, self.fitness, inner, self.group.bytes())
    }

    fn holds(&self, other: &Self) -> bool {
        other.group.path.starts_with(&self.group.path)
    }

    /// Whether leaving it out for `best` could lose rows.
    fn rivals(&self, best: &Self) -> bool {
        let is_close = self.is_usable && 4 * self.fitness >= 3 * best.fitness;
        if self.holds(best) {
            false
        } else if best.holds(self) {
            // The totals of a report look like one session, and so does a session with its parts.
            is_close && best.group.is_lone && !self.group.is_lone
        } else {
            let shared = self.keys.iter().take(SAMPLE).filter(|key| best.keys.contains(key));
            let is_alike = 2 * shared.count() > self.keys.len().min(SAMPLE);
            self.is_usable && (is_alike || self.may_be_sessions || self.fitness == best.fitness)
        }
    }
}

pub(super) fn read(
    text: &str,
    stated: Option<&str>,
    flag: &str,
    header: Header,
) -> Result<Table, String> {
    let groups = Group::all(text)?;
    let may_be_rows = |group: &&Group| {
        !group.is_lone || (header.may_be_one_row && group.bytes() <= LARGEST_ROW_BYTES)
    };
    let mut candidates: Vec<_> = (groups.iter().filter(may_be_rows))
        .filter_map(|group| Candidate::of(group, header))
        .collect();
    candidates.sort_by_cached_key(|candidate| Reverse(candidate.rank()));
    let is_stated = |group: &&Group| stated.is_some_and(|name| name == group.name());
    let chosen = match (groups.iter().find(is_stated), candidates.first()) {
        (Some(group), _) => vec![group],
        (None, None) => vec![&groups[0]],
        (None, Some(best)) => with_rivals(best, &candidates, stated, flag)?,
    };
    let mut table = group::table(&chosen, usize::MAX)?;
    let names = |groups: &mut dyn Iterator<Item = &Group>| {
        some_of(groups.map(|group| quoted(&group.name())), 10)
    };
    table.kind = "JSON".to_owned();
    if !chosen[0].path.is_empty() {
        table.kind += &format!(" under {}", names(&mut chosen.iter().copied()));
    }
    // What stands inside a record is among its columns, and is named there.
    let is_apart = |group: &&Group| {
        let is_related =
            |own: &&Group| own.path.starts_with(&group.path) || group.path.starts_with(&own.path);
        !group.is_lone && !chosen.iter().any(is_related)
    };
    let unread = names(&mut groups.iter().filter(is_apart));
    if !unread.is_empty() {
        table.kind += &format!(" (lists not read: {unread})");
    }
    Ok(table)
}

/// The best group alone if it has no rival, or all of them if the user asks for that.
fn with_rivals<'a>(
    best: &Candidate<'a>,
    candidates: &[Candidate<'a>],
    stated: Option<&str>,
    flag: &str,
) -> Result<Vec<&'a Group<'a>>, String> {
    let mut alike = vec![best];
    for other in candidates.iter().filter(|other| other.rivals(best)) {
        if !alike[1..].iter().any(|known| known.holds(other) || other.holds(known)) {
            alike.push(other);
        }
    }
    let are_apart = !alike[1..].iter().any(|other| best.holds(other));
    let names: Vec<_> = alike.iter().map(|candidate| candidate.group.name()).collect();
    match stated {
        None if alike.len() == 1 => {}
        Some(parts::ALL) if are_apart => {}
        _ if alike.len() == 1 => {
            return Err(format!(
                "--{flag}sheet: no such list; the rows are in {}",
                quoted(&names[0])
            ));
        }
        _ => return Err(parts::question(&names, are_apart, flag)),
    }
    Ok(alike.iter().map(|candidate| candidate.group).collect())
}

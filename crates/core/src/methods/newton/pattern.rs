//! Turns the facts of a `map` round into the shape of every later report.
//!
//! Columns that one agent owns are in one *group*, such as a feeder. A *node* is a column that a
//! group owns or borrows. Sensitivities join only nodes of one group that one stay can cover, so each
//! group is a band.

use std::sync::Arc;

use super::facts::Told;
use super::hierarchy::Hierarchy;
use super::operation::Nodes;
use crate::methods::method::Context;
use crate::numeric::Unions;
use crate::numeric::sieve::Fact;

/// With more, a report would not fit in a message.
pub(super) const MOST_ENTRIES: usize = 16_000_000;

pub(super) struct Pattern {
    /// As the parameters have it.
    pub(super) list: Vec<f64>,
    pub(super) widths: Vec<usize>,
    /// Each node's column, as a port of the hierarchy.
    pub(super) ports: Vec<usize>,
    pub(super) hierarchy: Arc<Hierarchy>,
}

#[derive(Default)]
struct Group {
    /// As places among all columns.
    own: Vec<usize>,
    borrows: Vec<usize>,
    stays: Vec<(usize, usize)>,
}

impl Pattern {
    /// Nothing if the facts are flawed, or a report would have more entries than `most`.
    pub(super) fn new(context: &Context, facts: &[Fact], most: usize) -> Option<Self> {
        // Where every usage is the identity, a slot's row is no good of its own.
        let (terms, has_usage) = (context.terms, context.profile.has_usage);
        let told = || facts.iter().map(|&fact| (fact.key, Told::read(fact)));
        let slot_of = |(key, told)| {
            if let Told::Column { slot, .. } = told { Some((slot, key)) } else { None }
        };
        let mut columns: Vec<_> = told().filter_map(slot_of).collect();
        columns.sort_unstable();
        columns.dedup();
        let mut by_key: Vec<_> =
            columns.iter().enumerate().map(|(at, column)| (column.1, at)).collect();
        by_key.sort_unstable();
        let find = |key: u64| {
            by_key.binary_search_by_key(&key, |entry| entry.0).ok().map(|at| by_key[at].1)
        };

        let mut entries = vec![Vec::new(); columns.len()];
        let mut unions = Unions::new(columns.len());
        for (key, told) in told() {
            match told {
                Told::Column { slot, .. } if slot >= terms.dimension => return None,
                Told::Column { before, .. } if before != 0 => {
                    unions.join(find(key)?, find(before)?)
                }
                Told::Entry { row, value } if row >= terms.rows() || !value.is_finite() => {
                    return None;
                }
                Told::Entry { row, value } if has_usage => entries[find(key)?].push((row, value)),
                _ => {}
            }
        }
        let mut groups: Vec<_> = columns.iter().map(|_| Group::default()).collect();
        (0..columns.len()).for_each(|column| groups[unions.leader(column)].own.push(column));
        for (key, told) in told() {
            match told {
                Told::Borrows(other) => {
                    groups[unions.leader(find(key)?)].borrows.push(find(other)?)
                }
                Told::Stay { start, end } => {
                    groups[unions.leader(find(key)?)].stays.push((end, start))
                }
                _ => {}
            }
        }

        let (mut nodes, mut keys, mut widths) = (Vec::new(), Vec::new(), Vec::new());
        let mut total = 0;
        for group in groups.iter().filter(|group| !group.stays.is_empty()) {
            for (column, is_own, width) in group.nodes(|column| columns[column].0) {
                nodes.push(column);
                keys.push(if is_own { 1.0 } else { -1.0 } * columns[column].1 as f64);
                widths.push(width);
                total += width;
            }
            if total > most {
                return None;
            }
        }
        let slots: Vec<_> = columns.iter().map(|column| column.0).collect();
        let rows = if has_usage { terms.rows() } else { 0 };
        let (hierarchy, ports) =
            Hierarchy::new(terms.dimension, rows, &slots, entries, context.settings.threads);
        let numbers = |list: &mut dyn Iterator<Item = usize>| {
            list.map(|entry| entry as f64).collect::<Vec<_>>()
        };
        let node_slots = numbers(&mut nodes.iter().map(|&column| slots[column]));
        Some(Self {
            list: Nodes::list(&node_slots, &keys, &numbers(&mut widths.iter().copied())),
            widths,
            ports: nodes.iter().map(|&column| ports[column]).collect(),
            hierarchy: Arc::new(hierarchy),
        })
    }
}

impl Group {
    /// Each column that a stay covers, whether it is the group's own, and the width of its row.
    fn nodes(&self, slot: impl Fn(usize) -> usize) -> Vec<(usize, bool, usize)> {
        // For each end, the earliest start of a stay that lasts as long.
        let mut stays = self.stays.clone();
        stays.sort_unstable();
        for at in (1..stays.len()).rev() {
            stays[at - 1].1 = stays[at - 1].1.min(stays[at].1);
        }
        let earliest = |slot: usize| {
            let stay = stays.get(stays.partition_point(|stay| stay.0 <= slot))?;
            Some(stay.1).filter(|&start| start <= slot)
        };
        let mut all: Vec<_> = self.own.iter().map(|&column| (column, true)).collect();
        let borrowed = self.borrows.iter().filter(|column| self.own.binary_search(column).is_err());
        all.extend(borrowed.map(|&column| (column, false)));
        all.retain(|node| earliest(slot(node.0)).is_some());
        all.sort_unstable();
        all.dedup();
        let node = |(at, &(column, is_own)): (usize, &(usize, bool))| {
            let start = earliest(slot(column)).unwrap_or_default();
            (column, is_own, at + 1 - all.partition_point(|node| slot(node.0) < start))
        };
        all.iter().enumerate().map(node).collect()
    }
}

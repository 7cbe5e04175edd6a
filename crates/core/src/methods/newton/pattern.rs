//! Turns the facts of a `map` round into the shape of every later report.
//!
//! Columns that one agent owns are in one *group*, such as a feeder. A *node* is a part of a
//! column that a group owns or borrows. Sensitivities join only nodes of one group that one stay can cover, so each
//! group is a band.

use std::sync::Arc;

use super::demand::Demand;
use super::facts::Told;
use super::hierarchy::{Column, Hierarchy};
use super::operation::Nodes;
use super::system::System;
use super::watch::MOST_GOODS;
use crate::methods::method::Context;
use crate::numeric::Unions;
use crate::numeric::sieve::Fact;

/// With more, a report would not fit in a message.
pub(super) const MOST_ENTRIES: usize = 16_000_000;

pub(super) struct Pattern {
    /// As the parameters have it.
    pub(super) list: Vec<f64>,
    pub(super) widths: Vec<usize>,
    /// Each node, as a port of the hierarchy.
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
    /// Nothing if the facts are flawed, or a report or the coordinator's sums would have more entries than `most`.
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

        let mut listed: Vec<_> =
            columns.iter().map(|&(slot, _)| Column { slot, entries: Vec::new() }).collect();
        let mut unions = Unions::new(columns.len());
        for (key, told) in told() {
            match told {
                Told::Column { slot, .. } if slot >= terms.dimension => return None,
                Told::Column { before, .. } if before != 0 => {
                    unions.join(find(key)?, find(before)?)
                }
                Told::Entry { row, part } if row >= terms.rows() || part > terms.rows() => {
                    return None;
                }
                Told::Entry { row, part } if has_usage => {
                    listed[find(key)?].entries.push((row, part))
                }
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

        let rows = if has_usage { terms.rows() } else { 0 };
        let (hierarchy, parts) =
            Hierarchy::new(terms.dimension, rows, listed, context.settings.threads)?;
        let (mut ports, mut slots, mut keys, mut widths) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut total, mut reach) = (0, 0);
        for group in groups.iter().filter(|group| !group.stays.is_empty()) {
            let opening = ports.len();
            let mut first = opening;
            for (column, is_own, start) in group.columns(|column| columns[column].0) {
                let (slot, key) = (columns[column].0, columns[column].1 as f64);
                first += slots[first..].partition_point(|&slot| slot < start as f64);
                for (part, &port) in parts[column].iter().enumerate() {
                    ports.push(port);
                    slots.push(slot as f64);
                    keys.push(if part > 0 {
                        0.0
                    } else if is_own {
                        key
                    } else {
                        -key
                    });
                    widths.push(ports.len() - first);
                    total += ports.len() - first;
                    reach += slot + 1 - start;
                }
            }
            // A factor takes the squares of the widths, and must be no more work than the largest full one.
            let work: f64 = widths[opening..].iter().map(|&width| (width as f64).powi(2)).sum();
            if total > most || 3.0 * work > (MOST_GOODS as f64 + 1.0).powi(3) {
                return None;
            }
        }
        // Groups with little in common are small each, and add up to a huge matrix.
        let all_free = Demand::new(&ports, &widths, &vec![1.0; total], 1.0);
        System::within(&hierarchy, &all_free, most / (reach / ports.len().max(1)).max(1))?;
        let list =
            Nodes::list(&slots, &keys, &Vec::from_iter(widths.iter().map(|&width| width as f64)));
        Some(Self { list, widths, ports, hierarchy: Arc::new(hierarchy) })
    }
}

impl Group {
    /// Each column that a stay covers, whether it is the group's own, and the earliest start of such a stay.
    fn columns(&self, slot: impl Fn(usize) -> usize) -> Vec<(usize, bool, usize)> {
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
        all.sort_unstable();
        all.dedup();
        all.into_iter()
            .filter_map(|(column, is_own)| Some((column, is_own, earliest(slot(column))?)))
            .collect()
    }
}

//! The agent half of `map`, and how an agent finds its nodes in the pattern that follows from it.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

use super::facts::{Told, column_key, in_parts};
use super::operation::{Nodes, Parameters};
use crate::agents::local::{Block, Local, Pieces, Round};
use crate::error::Result;
use crate::numeric::sieve::{CELL, Fact, mix};
use crate::round::Fields;

/// A slot that has no node.
pub(super) const NOWHERE: u32 = u32::MAX;

/// For keys that are hashes of the host's own data already.
#[derive(Default)]
struct Hashed(u64);

impl Hasher for Hashed {
    fn finish(&self) -> u64 {
        self.0.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = self.0.rotate_left(21) ^ word;
    }
}

#[derive(Clone, Copy)]
struct Column {
    slot: usize,
    key: u64,
    entries: usize,
}

/// Of the slots in which the agent can move.
fn columns(round: &Round, local: &Local, columns: &mut Vec<Column>) {
    let (problem, start) = (local.problem(), local.window().start);
    let mut rest = local.usage().map_or(&[][..], |usage| usage.entries());
    columns.clear();
    for (place, slot) in local.window().enumerate() {
        let identity = [(place, slot, 1.0)];
        let entries = match local.usage() {
            None => &identity[..usize::from(round.terms.rows() > 0)],
            Some(_) => {
                let count = rest.iter().take_while(|entry| entry.0 == place).count();
                rest.split_off(..count).unwrap_or_default()
            }
        };
        if problem.lower[place] < problem.upper[place] {
            let key = column_key(start + place, entries);
            columns.push(Column { slot, key, entries: entries.len() });
        }
    }
}

/// An agent owns those of its columns that have the most entries. This is the last of them.
fn anchor(columns: &[Column]) -> Option<Column> {
    columns.iter().copied().max_by_key(|column| column.entries)
}

pub(super) fn map(round: &Round, block: &mut Block) -> Result<()> {
    let third = round.signal.parameters[0] as usize;
    let mut told = HashSet::<_, BuildHasherDefault<Hashed>>::default();
    let mut own = Vec::new();
    block.each(round, 0, |local, state, tally| {
        local.count(state.x, tally);
        columns(round, local, &mut own);
        let Some(anchor) = anchor(&own).filter(|_| third > 0) else { return Ok(()) };
        let mut tell = |fact: Fact| {
            let is_new = told.insert((fact.key, fact.tag, fact.value));
            is_new.then(|| add(&mut tally.pieces, fact, third)).is_some()
        };
        let is_own = |column: &Column| column.entries == anchor.entries;
        let first_own = own.iter().copied().find(is_own).unwrap_or(anchor).key;
        let mut last_own = None;
        for column in &own {
            let &Column { slot, key, entries } = column;
            let mut before = 0;
            if is_own(column) {
                before = last_own.replace(key).unwrap_or(0);
            } else {
                tell(Told::Borrows(key).of(last_own.unwrap_or(first_own)));
            }
            if tell(Told::Column { slot, before }.of(key)) {
                let place = slot - local.window().start;
                let identity = [(place, slot, 1.0)];
                let all = local
                    .usage()
                    .map_or(&identity[..entries.min(1)], |usage| usage.columns(place..place + 1));
                in_parts(all)
                    .for_each(|(row, part, _)| _ = tell(Told::Entry { row, part }.of(key)));
            }
        }
        tell(Told::stay(own[0].slot, own[own.len() - 1].slot).of(anchor.key));
        Ok(())
    })
}

fn add(pieces: &mut Pieces, fact: Fact, third: usize) {
    let start = pieces.values.len();
    pieces.values.extend(fact.digits());
    pieces.places.extend(fact.cells(third).map(|cell| [cell * CELL, start, start + CELL]));
}

/// Gives each slot of each window the node of its first part, unless the block has done so for this pattern.
pub(super) fn locate(round: &Round, block: &mut Block, nodes: Nodes) -> Result<()> {
    let pattern = &round.signal.parameters[Parameters::LEN..];
    if block.places.0 == pattern {
        return Ok(());
    }
    let owned = nodes.keys.iter().enumerate().filter(|(_, key)| **key > 0.0);
    let by_key: HashMap<_, _, BuildHasherDefault<Hashed>> =
        owned.map(|(node, &key)| (mix(0, key as u64), node)).collect();
    let mut places = Vec::new();
    let mut own = Vec::new();
    block.each(round, 0, |local, _, _| {
        let (first, start) = (places.len(), local.window().start);
        places.resize(first + local.window().len(), NOWHERE);
        columns(round, local, &mut own);
        let Some(&home) = anchor(&own).and_then(|anchor| by_key.get(&mix(0, anchor.key))) else {
            return Ok(());
        };
        let mut node = home + 1 - nodes.width(home);
        // Its later nodes have rows that reach back to this one.
        let is_in_group =
            |at: usize| at <= home || at < nodes.slots.len() && at + 1 - nodes.width(at) <= home;
        let mut earliest = None;
        for column in &own {
            let slot = column.slot as f64;
            while is_in_group(node) && nodes.slots[node] < slot {
                node += 1;
            }
            let mut here = (node..).take_while(|&at| is_in_group(at) && nodes.slots[at] == slot);
            let found = here.find(|&at| nodes.keys[at].abs() == column.key as f64);
            // Only a false pattern has a row that is too short for the agent.
            let found = found.filter(|&at| at + 1 - nodes.width(at) <= *earliest.get_or_insert(at));
            places[first + column.slot - start] = found.map_or(NOWHERE, |node| node as u32);
        }
        Ok(())
    })?;
    block.places = (pattern.to_vec(), places);
    Ok(())
}

//! The goods whose prices each column of usage feels, from the most widely shared to the least.
//!
//! A *port* is a slot with the first few rows of a column. Ports form a tree under each slot, which
//! is the tree of feeders if the rows are those of a grid. Nothing rests on that but speed.

use std::collections::HashMap;

use crate::numeric::Threads;

/// Bands are shared among threads in this many runs.
const JOBS: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Port {
    /// The same without its last good; a slot's own port has itself.
    pub(super) above: usize,
    pub(super) good: usize,
    pub(super) entry: f64,
    pub(super) slot: usize,
}

pub(super) struct Hierarchy {
    /// A port comes after the one above it.
    pub(super) ports: Vec<Port>,
    /// For each good: 0 for a slot, and for a row more than that of every good above it.
    pub(super) levels: Vec<usize>,
    /// Up to this level there are few goods, and they are cleared together.
    pub(super) top: usize,
    threads: Threads,
}

impl Hierarchy {
    /// With no structure: each good is a port, as a slot is.
    pub(super) fn flat(goods: usize) -> Self {
        let ports = (0..goods).map(|good| Port { above: good, good, entry: 1.0, slot: good });
        Self { ports: ports.collect(), levels: vec![0; goods], top: 0, threads: Threads::new(1, 1) }
    }

    /// From each column's slot and its `(row, value)` entries. Gives each column's port too.
    pub(super) fn new(
        slots: usize,
        rows: usize,
        column_slots: &[usize],
        mut entries: Vec<Vec<(usize, f64)>>,
        threads: usize,
    ) -> (Self, Vec<usize>) {
        let mut columns_with = vec![0usize; rows];
        entries.iter().flatten().for_each(|&(row, _)| columns_with[row] += 1);
        let rank = |row: usize| (std::cmp::Reverse(columns_with[row]), row);
        let Self { mut ports, .. } = Self::flat(slots);
        let mut known = HashMap::new();
        let mut port_of = |(&slot, entries): (&usize, &mut Vec<(usize, f64)>)| {
            entries.sort_by_key(|entry| rank(entry.0));
            entries.dedup_by_key(|entry| entry.0);
            entries.iter().fold(slot, |above, &(row, entry)| {
                *known.entry((above, row, entry.to_bits())).or_insert_with(|| {
                    ports.push(Port { above, good: slots + row, entry, slot });
                    ports.len() - 1
                })
            })
        };
        let column_ports = column_slots.iter().zip(&mut entries).map(&mut port_of).collect();

        let mut levels = vec![0; slots + rows];
        let mut in_order: Vec<_> = ports[slots..].iter().collect();
        in_order.sort_by_key(|port| rank(port.good - slots));
        for port in in_order {
            levels[port.good] = levels[port.good].max(levels[ports[port.above].good] + 1);
        }
        let mut deep: Vec<_> = levels.iter().copied().filter(|&level| level > 0).collect();
        deep.sort_unstable();
        let deepest = deep.last().copied().unwrap_or(0);
        let top = deep.get(2 * slots).map_or(deepest, |level| level - 1);
        (Self { ports, levels, top, threads: Threads::new(threads, JOBS) }, column_ports)
    }

    /// Works through the items in runs, on all threads.
    pub(super) fn share<Item: Send>(&self, items: &mut [Item], work: impl Fn(&mut [Item]) + Sync) {
        match items.len() {
            0 | 1 => work(items),
            len => _ = self.threads.map(items.chunks_mut(len.div_ceil(JOBS)), work),
        }
    }

    /// That of the port's last good.
    pub(super) fn level(&self, port: usize) -> usize {
        self.levels[self.ports[port].good]
    }

    /// A port, and those above it.
    pub(super) fn chain(&self, port: usize) -> impl Iterator<Item = &Port> {
        let above = |&port: &usize| Some(self.ports[port].above).filter(|&above| above != port);
        std::iter::successors(Some(port), above).map(|port| &self.ports[port])
    }

    /// What a port's agents pay more for a unit, given that for each good.
    pub(super) fn price(&self, port: usize, prices: &[f64]) -> f64 {
        self.chain(port).map(|port| port.entry * prices[port.good]).sum()
    }

    /// Adds a quantity at a port to the goods that it uses.
    pub(super) fn spread(&self, port: usize, quantity: f64, goods: &mut [f64]) {
        self.chain(port).for_each(|port| goods[port.good] += port.entry * quantity);
    }
}

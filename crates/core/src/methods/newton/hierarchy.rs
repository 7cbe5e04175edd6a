//! The goods whose prices each column of usage feels, from the most widely shared to the least.
//!
//! A *port* is the first few goods of one part of a column. Ports form a tree under each slot, which
//! is the tree of feeders if the rows are those of a grid. Nothing rests on that but speed.

use std::collections::HashMap;

use crate::numeric::Threads;

/// Bands are shared among threads in this many runs.
const JOBS: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Port {
    /// The same without its last good.
    pub(super) above: Option<usize>,
    pub(super) good: usize,
    pub(super) slot: usize,
}

/// A slot, and its rows, each with the part of the column that it is in. The slot is in part 0.
pub(super) struct Column {
    pub(super) slot: usize,
    pub(super) entries: Vec<(usize, usize)>,
}

impl Column {
    pub(super) fn parts(&self) -> usize {
        1 + self.entries.iter().map(|entry| entry.1).max().unwrap_or(0)
    }
}

pub(super) struct Hierarchy {
    pub(super) ports: Vec<Port>,
    /// For each good: 0 for a slot, and for a row more than that of every more widely shared good of a column.
    pub(super) levels: Vec<usize>,
    /// Up to this level there are few goods, and they are cleared together.
    pub(super) top: usize,
    threads: Threads,
}

impl Hierarchy {
    /// With no structure: each good is a port, as a slot is.
    pub(super) fn flat(goods: usize) -> Self {
        let ports = (0..goods).map(|good| Port { above: None, good, slot: good });
        Self { ports: ports.collect(), levels: vec![0; goods], top: 0, threads: Threads::new(1, 1) }
    }

    /// Gives the ports of each column's parts too. Nothing if a part has no good.
    pub(super) fn new(
        slots: usize,
        rows: usize,
        mut columns: Vec<Column>,
        threads: usize,
    ) -> Option<(Self, Vec<Vec<usize>>)> {
        let mut columns_with = vec![0usize; rows];
        columns
            .iter()
            .flat_map(|column| &column.entries)
            .for_each(|&(row, _)| columns_with[row] += 1);
        let rank = |row: usize| (std::cmp::Reverse(columns_with[row]), row);
        let Self { mut ports, .. } = Self::flat(slots);
        let mut known = HashMap::new();
        // Each row's good, with the good before it in some column.
        let mut successions = Vec::new();
        let mut column_ports = Vec::with_capacity(columns.len());
        for column in &mut columns {
            column.entries.sort_by_key(|entry| rank(entry.0));
            column.entries.dedup_by_key(|entry| entry.0);
            let (slot, mut before) = (column.slot, column.slot);
            let mut parts = vec![None; column.parts()];
            parts[0] = Some(slot);
            for &(row, part) in &column.entries {
                let (above, good) = (parts[part], slots + row);
                parts[part] = Some(*known.entry((above, good, slot)).or_insert_with(|| {
                    ports.push(Port { above, good, slot });
                    ports.len() - 1
                }));
                successions.push((good, std::mem::replace(&mut before, good)));
            }
            column_ports.push(parts.into_iter().collect::<Option<_>>()?);
        }

        let mut levels = vec![0; slots + rows];
        successions.sort_unstable_by_key(|&(good, _)| rank(good - slots));
        successions
            .into_iter()
            .for_each(|(good, before)| levels[good] = levels[good].max(levels[before] + 1));
        let mut deep: Vec<_> = levels.iter().copied().filter(|&level| level > 0).collect();
        deep.sort_unstable();
        let deepest = deep.last().copied().unwrap_or(0);
        let top = deep.get(2 * slots).map_or(deepest, |level| level - 1);
        Some((Self { ports, levels, top, threads: Threads::new(threads, JOBS) }, column_ports))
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

    /// From the port's last to its first.
    pub(super) fn goods(&self, port: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(port), |&port| self.ports[port].above)
            .map(|port| self.ports[port].good)
    }

    /// What a port's agents pay more for a unit, given that for each good.
    pub(super) fn price(&self, port: usize, prices: &[f64]) -> f64 {
        self.goods(port).map(|good| prices[good]).sum()
    }

    /// Adds a quantity at a port to the goods that it uses.
    pub(super) fn spread(&self, port: usize, quantity: f64, goods: &mut [f64]) {
        self.goods(port).for_each(|good| goods[good] += quantity);
    }
}

//! What is left under each limit. Every current that a site gives is taken from here, and nothing can
//! be taken that is not there: that is why no limit is ever passed.

use super::site::{Charger, Layout};
use crate::units::{Millis, Tenths, tenths_below};

/// A limit that a car counts against, and how many times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fuse {
    /// Three for each circuit, and then the site's allowance, to which every phase counts.
    pub(crate) index: usize,
    pub(crate) weight: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Room(Vec<Tenths>);

/// The room that grants must fit.
pub(crate) struct Bounds {
    pub(crate) now: Room,
    /// In a market: when the allowance ends, and what is sure after that.
    pub(crate) later: Option<(Millis, Room)>,
    /// With every meter silent, and no allowance.
    pub(crate) at_worst: Room,
}

impl Room {
    /// `loads` has each circuit's other load.
    pub(crate) fn new(layout: &Layout, loads: &[[f64; 3]], allowance_kw: Option<f64>) -> Self {
        let limits = layout.circuits.iter().zip(loads);
        let left = limits.flat_map(|(circuit, load)| load.map(|load| circuit.amps - load));
        let allowance = allowance_kw.map(|kw| kw / layout.kw_per_amp(1));
        Self(left.chain(allowance).map(|amps| tenths_below(amps).max(0)).collect())
    }

    /// Of a car that uses the charger's first `phases`. The nearest come first.
    pub(crate) fn fuses(&self, layout: &Layout, charger: &Charger, phases: usize) -> Vec<Fuse> {
        let of_circuit = |circuit: usize| {
            charger.phases[..phases]
                .iter()
                .map(move |phase| Fuse { index: 3 * circuit + phase, weight: 1 })
        };
        let allowance = Fuse { index: 3 * layout.circuits.len(), weight: phases as i64 };
        let allowance = Some(allowance).filter(|fuse| fuse.index < self.0.len());
        layout.path(charger.circuit).flat_map(of_circuit).chain(allowance).collect()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn left(&self, fuse: usize) -> Tenths {
        self.0[fuse]
    }

    /// The fuse that leaves a car the least, and how much that is.
    pub(crate) fn tightest(&self, fuses: &[Fuse]) -> (usize, Tenths) {
        let left = fuses.iter().map(|fuse| (fuse.index, self.0[fuse.index] / fuse.weight));
        left.min_by_key(|&(_, left)| left).expect("every charger is on a circuit")
    }

    /// For a current that is beyond our say, and may be more than there is.
    pub(crate) fn lose(&mut self, fuses: &[Fuse], current: Tenths) {
        fuses.iter().for_each(|fuse| {
            self.0[fuse.index] = (self.0[fuse.index] - fuse.weight * current).max(0)
        });
    }

    /// Raises `current` toward `target` as far as there is room, but not to less than `least`.
    pub(crate) fn raise(
        &mut self,
        fuses: &[Fuse],
        current: &mut Tenths,
        least: Tenths,
        target: Tenths,
    ) {
        let raised = target.min(*current + self.tightest(fuses).1);
        if raised > *current && raised >= least {
            fuses.iter().for_each(|fuse| self.0[fuse.index] -= fuse.weight * (raised - *current));
            *current = raised;
        }
    }
}

impl Layout {
    /// Each charger's current with no link. With `shares`, one that states none gets an equal part of
    /// what the others leave. The error is the first charger whose stated current does not fit.
    pub(crate) fn fallbacks(&self, shares: bool) -> Result<Vec<Tenths>, (usize, usize)> {
        let worst = self.circuits.iter().map(|circuit| [circuit.worst_load_amps.unwrap_or(0.0); 3]);
        let mut room = Room::new(self, &self.with_loads_below(worst.collect()), None);
        let fuses: Vec<_> = self
            .chargers
            .iter()
            .map(|charger| room.fuses(self, charger, charger.phases.len()))
            .collect();
        let mut currents = vec![0; fuses.len()];
        let mut sharers = vec![0; room.len()];
        for (index, charger) in self.chargers.iter().enumerate() {
            let (fuse, left) = room.tightest(&fuses[index]);
            match charger.fallback {
                Some(stated) if stated > left => return Err((index, fuse)),
                Some(stated) => room.raise(&fuses[index], &mut currents[index], 0, stated),
                None => fuses[index].iter().for_each(|fuse| sharers[fuse.index] += 1),
            }
        }
        for (index, charger) in self.chargers.iter().enumerate() {
            if shares && charger.fallback.is_none() {
                let parts =
                    fuses[index].iter().map(|fuse| room.left(fuse.index) / sharers[fuse.index]);
                let share = parts.fold(charger.most, Tenths::min);
                currents[index] = if share < charger.least { 0 } else { share };
            }
        }
        Ok(currents)
    }
}

//! The most that perfect foresight could deliver, if chargers had no least current and a limit held only
//! for the mean of each slot. No policy that keeps the limits can pass it.

use std::collections::HashMap;

use equipoise_charging::Graph;

use super::world::{Stay, World};
use crate::units::{Millis, hours};

/// A flow below this is rounding.
const NEGLIGIBLE_KWH: f64 = 1e-9;

/// A car with a charger, and the kWh that it could take in each slot of its stay.
struct Taker<'a> {
    stay: &'a Stay,
    circuit: usize,
    /// Ascending.
    phases: Vec<usize>,
    slots: Vec<(usize, f64)>,
}

impl World {
    /// The error says that the linear program was not solved.
    pub fn bound_kwh(&self) -> Result<f64, String> {
        let takers: Vec<_> = self.stays.iter().filter_map(|stay| self.taker(stay)).collect();
        let mut kinds: Vec<_> = takers.iter().map(|taker| &taker.phases).collect();
        kinds.sort();
        kinds.dedup();
        let mut rooms = HashMap::new();
        // The kWh that one phase of a circuit can carry in a slot. All phases have the same load.
        let mut room = |circuit: usize, slot: usize| {
            let loads = rooms
                .entry(if self.base_kw.is_some() { slot } else { 0 })
                .or_insert_with(|| self.loads(slot));
            (self.layout.circuits[circuit].amps - loads[circuit][0]).max(0.0)
                * self.layout.kw_per_amp(1)
                * hours(self.step)
        };
        let share_a_phase =
            (0..3).any(|phase| kinds.iter().filter(|kind| kind.contains(&phase)).count() > 1);
        match share_a_phase {
            true => self
                .by_program(&takers, &mut room)
                .ok_or("the bound's linear program was not solved".into()),
            false => Ok(self.by_flow(&takers, &mut room)),
        }
    }

    fn taker<'a>(&self, stay: &'a Stay) -> Option<Taker<'a>> {
        let charger =
            &self.layout.chargers[stay.charger.filter(|_| self.attainable_kwh(stay) > 0.0)?];
        let mut phases = charger.phases.clone();
        phases.sort_unstable();
        let in_slot = |slot: usize| {
            let from = self.start + slot as Millis * self.step;
            (
                slot,
                self.most_kw(stay)
                    * hours(stay.time.end.min(from + self.step) - stay.time.start.max(from)),
            )
        };
        let slots =
            (self.slot(stay.time.start)..=self.slot(stay.time.end - 1)).map(in_slot).collect();
        Some(Taker { stay, circuit: charger.circuit, phases, slots })
    }

    /// Where cars that share a phase share all of theirs, the limits are a tree.
    fn by_flow(&self, takers: &[Taker], room: &mut dyn FnMut(usize, usize) -> f64) -> f64 {
        let mut graph = Graph::default();
        let mut nodes = HashMap::new();
        let mut sinks = Vec::new();
        for taker in takers {
            let sink = graph.add_nodes(1);
            graph.balance[sink] = -taker.stay.need_kwh;
            sinks.push(sink);
            let path: Vec<_> = self.layout.path(taker.circuit).collect();
            for &(slot, kwh) in &taker.slots {
                let supply = path.iter().rev().fold(None, |above, &circuit| {
                    Some(*nodes.entry((circuit, taker.phases[0], slot)).or_insert_with(|| {
                        let node = graph.add_nodes(1);
                        let room = room(circuit, slot) * taker.phases.len() as f64;
                        match above {
                            Some(above) => _ = graph.add_arc(above, node, room, 0.0),
                            None => graph.balance[node] = room,
                        }
                        node
                    }))
                });
                graph.add_arc(supply.expect("every charger is on a circuit"), sink, kwh, 0.0);
            }
        }
        graph.link(NEGLIGIBLE_KWH);
        graph.route(&Vec::from_iter(0..graph.balance.len()));
        takers
            .iter()
            .zip(sinks)
            .map(|(taker, sink)| taker.stay.need_kwh + graph.balance[sink])
            .fold(0.0, |sum, kwh| sum + kwh)
    }

    /// A car's slots in which no limit can bind are one variable.
    fn by_program(
        &self,
        takers: &[Taker],
        room: &mut dyn FnMut(usize, usize) -> f64,
    ) -> Option<f64> {
        let fuses = |taker: &Taker, slot: usize| -> Vec<_> {
            let on_circuit =
                |circuit| taker.phases.iter().map(move |&phase| (circuit, phase, slot));
            self.layout.path(taker.circuit).flat_map(on_circuit).collect()
        };
        let mut most = HashMap::<_, f64>::new();
        for taker in takers {
            for &(slot, kwh) in &taker.slots {
                let each = kwh.min(taker.stay.need_kwh) / taker.phases.len() as f64;
                fuses(taker, slot)
                    .into_iter()
                    .for_each(|fuse| *most.entry(fuse).or_default() += each);
            }
        }
        most.retain(|&(circuit, _, slot), most| *most > room(circuit, slot));
        let (mut upper, mut rows, mut places) = (Vec::new(), Vec::new(), HashMap::new());
        let mut certain = 0.0;
        for taker in takers {
            let is_contested =
                |slot: usize| fuses(taker, slot).iter().any(|fuse| most.contains_key(fuse));
            let (contested, free): (Vec<_>, Vec<_>) =
                taker.slots.iter().partition(|(slot, _)| is_contested(*slot));
            let sure = free
                .iter()
                .map(|&(_, kwh): &(usize, f64)| kwh)
                .sum::<f64>()
                .min(taker.stay.need_kwh);
            certain += sure;
            if sure == taker.stay.need_kwh {
                continue;
            }
            let own = (upper.len()..upper.len() + contested.len()).map(|variable| (variable, 1.0));
            rows.push((own.collect::<Vec<_>>(), taker.stay.need_kwh - sure));
            for (slot, kwh) in contested {
                for fuse in fuses(taker, slot).into_iter().filter(|fuse| most.contains_key(fuse)) {
                    let row = *places.entry(fuse).or_insert_with(|| {
                        rows.push((Vec::new(), room(fuse.0, slot)));
                        rows.len() - 1
                    });
                    rows[row].0.push((upper.len(), 1.0 / taker.phases.len() as f64));
                }
                upper.push(kwh);
            }
        }
        if upper.is_empty() {
            return Some(certain);
        }
        Some(certain + equipoise_core::maximise(&vec![1.0; upper.len()], &upper, rows)?)
    }
}

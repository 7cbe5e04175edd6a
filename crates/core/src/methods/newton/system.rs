//! Solves linear equations in the goods' prices, level by level.
//!
//! The rows of the deepest level are eliminated first. Each feeder then shows the one above it a
//! smaller sensitivity, and at the top bands over the slots are left. So the work grows in proportion
//! to the feeders and to the horizon, and a later solve redoes only what its equations change.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::demand::{Band, Demand};
use super::equation::{Equation, update};
use super::family::Family;
use super::hierarchy::Hierarchy;
use super::lift::{Lift, assemble};
use super::top::Top;
use crate::numeric::lanes::WIDTH;
use crate::numeric::{Skyline, Squares, Unions};

pub(super) struct System<'a> {
    hierarchy: &'a Hierarchy,
    junctions: Vec<Junction<'a>>,
    /// Runs of junctions whose children all lie in earlier runs.
    waves: Vec<Range<usize>>,
    /// About how many entries the sums have, for each slot that a row of a band reaches back.
    crowding: usize,
}

/// A band, or the sum of some earlier junctions. Its lists are over its ports, in whole vectors.
struct Junction<'a> {
    matrix: Cow<'a, Skyline>,
    children: Vec<usize>,
    /// With the way from its ports to the parent's.
    parent: Option<(usize, Lift)>,
    solver: Solver,
    /// The fall in demand while only the children's prices move.
    offset: Vec<f64>,
    /// The change of price, without the children's rows.
    felt: Vec<f64>,
    is_fresh: bool,
    has_news: bool,
}

enum Solver {
    Family(Family),
    Top(Top),
}

/// What is still to join a junction, with its ports as that will see them, if at all.
struct Branch<'a> {
    ports: Vec<Option<usize>>,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Band(&'a Skyline),
    Junction(usize),
}

impl<'a> System<'a> {
    pub(super) fn new(hierarchy: &'a Hierarchy, demand: &'a Demand) -> Self {
        Self::within(hierarchy, demand, usize::MAX).expect("no crowding is past that")
    }

    /// Gives up as soon as its crowding passes `most`, since it could grow to gigabytes.
    pub(super) fn within(
        hierarchy: &'a Hierarchy,
        demand: &'a Demand,
        most: usize,
    ) -> Option<Self> {
        let mut system = Self { hierarchy, junctions: Vec::new(), waves: Vec::new(), crowding: 0 };
        let mut waiting = BTreeMap::<_, Vec<_>>::new();
        let wait = |waiting: &mut BTreeMap<_, Vec<_>>, branch: Branch<'a>| {
            let level = branch
                .ports
                .iter()
                .flatten()
                .map(|&port| hierarchy.level(port))
                .fold(hierarchy.top, usize::max);
            waiting.entry(level).or_default().push(branch);
        };
        for Band { ports, matrix } in &demand.bands {
            wait(
                &mut waiting,
                Branch {
                    ports: ports.iter().copied().map(Some).collect(),
                    source: Source::Band(matrix),
                },
            );
        }
        let mut good_places = vec![usize::MAX; hierarchy.levels.len()];
        let mut port_places = vec![usize::MAX; hierarchy.ports.len()];
        let mut holders = vec![None; hierarchy.levels.len()];
        while let Some((level, branches)) = waiting.pop_last() {
            let mut groups = group(hierarchy, branches, level, &mut holders);
            // A band that is alone becomes the junction itself.
            for branch in groups.iter_mut().filter(|group| group.len() > 1).flatten() {
                if let Source::Band(matrix) = branch.source {
                    branch.source = system.push(
                        Cow::Borrowed(matrix),
                        branch.ports.len(),
                        Vec::new(),
                        Solver::Family(Family::default()),
                    );
                }
            }
            system.end_wave();
            for group in groups {
                let (ports, matrix, children) = system.merge(group, &mut port_places);
                if system.crowding > most {
                    return None;
                }
                if level == hierarchy.top {
                    system.push(
                        matrix,
                        ports.len(),
                        children,
                        Solver::Top(Top::new(hierarchy, &ports, &mut good_places)),
                    );
                    continue;
                }
                let source = system.push(
                    matrix,
                    ports.len(),
                    children,
                    Solver::Family(Family::new(hierarchy, &ports, level)),
                );
                let lifted = |port| {
                    if hierarchy.level(port) == level {
                        hierarchy.ports[port].above
                    } else {
                        Some(port)
                    }
                };
                wait(
                    &mut waiting,
                    Branch { ports: ports.into_iter().map(lifted).collect(), source },
                );
            }
            system.end_wave();
        }
        Some(system)
    }

    fn push(
        &mut self,
        matrix: Cow<'a, Skyline>,
        ports: usize,
        children: Vec<usize>,
        solver: Solver,
    ) -> Source<'a> {
        let zeros = vec![0.0; ports.next_multiple_of(WIDTH)];
        let (offset, felt) = (zeros.clone(), zeros);
        self.junctions.push(Junction {
            matrix,
            children,
            parent: None,
            solver,
            offset,
            felt,
            is_fresh: true,
            has_news: false,
        });
        Source::Junction(self.junctions.len() - 1)
    }

    fn end_wave(&mut self) {
        let wave = self.waves.last().map_or(0, |last| last.end)..self.junctions.len();
        self.waves.extend(Some(wave).filter(|wave| !wave.is_empty()));
    }

    /// The ports, the matrix and the children of the next junction. `places` is left as it was.
    fn merge(
        &mut self,
        group: Vec<Branch<'a>>,
        places: &mut [usize],
    ) -> (Vec<usize>, Cow<'a, Skyline>, Vec<usize>) {
        if let [Branch { ports, source: Source::Band(matrix) }] = &group[..] {
            return (ports.iter().flatten().copied().collect(), Cow::Borrowed(matrix), Vec::new());
        }
        let all = group.iter().flat_map(|branch| &branch.ports).flatten().copied();
        let mut ports: Vec<_> =
            all.filter(|&port| std::mem::replace(&mut places[port], 0) == usize::MAX).collect();
        ports.sort_unstable_by_key(|&port| (self.hierarchy.ports[port].slot, port));
        ports.iter().enumerate().for_each(|(at, &port)| places[port] = at);
        let (parent, mut children) = (self.junctions.len(), Vec::new());
        for branch in group {
            let Source::Junction(child) = branch.source else { continue };
            let lift = Lift::new(branch.ports.iter().map(|port| port.map(|port| places[port])));
            self.junctions[child].parent = Some((parent, lift));
            children.push(child);
        }
        ports.iter().for_each(|&port| places[port] = usize::MAX);
        let slots = ports
            .chunk_by(|&a, &b| self.hierarchy.ports[a].slot == self.hierarchy.ports[b].slot)
            .count();
        self.crowding += ports.len() * ports.len() / slots.max(1);
        let matrix = Skyline::of_diagonal(ports.iter().map(|_| 0.0));
        (ports, Cow::Owned(matrix), children)
    }

    /// Gives each good's change of price, and the fall in its demand.
    pub(super) fn solve(&mut self, equations: &[Equation]) -> (Vec<f64>, Vec<f64>) {
        for wave in &self.waves {
            let (below, own) = self.junctions[..wave.end].split_at_mut(wave.start);
            self.hierarchy.share(own, |run| {
                let mut squares = Squares::default();
                run.iter_mut().for_each(|junction| junction.rise(below, equations, &mut squares));
            });
        }
        for wave in self.waves.iter().rev().skip(1) {
            let (own, above) = self.junctions[wave.start..].split_at_mut(wave.len());
            self.hierarchy.share(own, |run| {
                run.iter_mut().for_each(|junction| junction.descend(above, wave.end))
            });
        }
        // No agent is free to answer to a good that no junction has.
        let alone = |equation: &Equation| match *equation {
            Equation::Fixed(price) => price,
            Equation::Free { extra, given } => given / extra,
        };
        let (mut prices, mut falls) =
            (Vec::from_iter(equations.iter().map(alone)), vec![0.0; equations.len()]);
        for junction in &self.junctions {
            let (Solver::Family(Family { rows: goods, .. }) | Solver::Top(Top { goods, .. })) =
                &junction.solver;
            goods
                .iter()
                .for_each(|good| (prices[good.index], falls[good.index]) = (good.price, good.fall));
        }
        (prices, falls)
    }
}

/// Puts together the branches that share a row of this level, or at the top any good.
fn group<'a>(
    hierarchy: &Hierarchy,
    branches: Vec<Branch<'a>>,
    level: usize,
    holders: &mut [Option<usize>],
) -> Vec<Vec<Branch<'a>>> {
    let least = if level == hierarchy.top { 0 } else { level };
    let mut unions = Unions::new(branches.len());
    for (at, branch) in branches.iter().enumerate() {
        for &port in branch.ports.iter().flatten() {
            for good in hierarchy.goods(port).take_while(|&good| hierarchy.levels[good] >= least) {
                unions.join(at, *holders[good].get_or_insert(at));
            }
        }
    }
    let mut groups: Vec<_> = branches.iter().map(|_| Vec::new()).collect();
    branches
        .into_iter()
        .enumerate()
        .for_each(|(at, branch)| groups[unions.leader(at)].push(branch));
    groups.retain(|group| !group.is_empty());
    groups
}

impl Junction<'_> {
    /// Takes in what has changed below it and in its own equations. A top is then solved.
    fn rise(&mut self, below: &[Junction], equations: &[Equation], squares: &mut Squares) {
        let is_new = std::mem::take(&mut self.is_fresh)
            | self.children.iter().any(|&child| below[child].has_news);
        if is_new && !self.children.is_empty() {
            let children = self.children.iter().filter_map(|&child| below[child].shown());
            self.matrix = Cow::Owned(assemble(
                self.matrix.len(),
                children.clone().map(|(matrix, _, lift)| (matrix, lift)),
            ));
            self.offset.fill(0.0);
            children.for_each(|(_, fall, lift)| lift.spread(fall, &mut self.offset));
        }
        let (Solver::Family(Family { rows: goods, .. }) | Solver::Top(Top { goods, .. })) =
            &mut self.solver;
        self.has_news = update(goods, equations) | is_new;
        match &mut self.solver {
            _ if !self.has_news => {}
            Solver::Family(family) => family.eliminate(&self.matrix, is_new, &self.offset, squares),
            Solver::Top(top) => top.solve(&self.matrix, is_new, &self.offset, &mut self.felt),
        }
    }

    /// Its sensitivity and its fall in demand as its parent sees them, and the way there.
    fn shown(&self) -> Option<(&Skyline, &[f64], &Lift)> {
        let (Solver::Family(family), Some((_, lift))) = (&self.solver, &self.parent) else {
            return None;
        };
        Some((family.rest.as_ref().unwrap_or(&self.matrix), &family.shown, lift))
    }

    /// `above` has the junctions from `start` on.
    fn descend(&mut self, above: &[Junction], start: usize) {
        let (Solver::Family(family), Some((parent, lift))) = (&mut self.solver, &self.parent)
        else {
            return;
        };
        if !family.rows.is_empty() {
            lift.fetch(&above[parent - start].felt, &mut self.felt);
            family.solve(&self.matrix, &self.offset, &mut self.felt);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::super::hierarchy::Column;
    use super::*;

    const SLOTS: usize = 3;
    const ROWS: usize = 24;

    /// For each slot: a column's rows, whether each is a part of its own, and an entry of a vector whose square the band has.
    type Group = [(BTreeMap<usize, bool>, f64); SLOTS];

    fn group() -> impl Strategy<Value = Group> {
        prop::array::uniform3((
            prop::collection::btree_map(0..ROWS, prop::bool::weighted(0.2), 0..4),
            -1.0..1.0,
        ))
    }

    fn equation() -> impl Strategy<Value = Equation> {
        let free =
            (0.01..1.0, -1.0..1.0).prop_map(|(extra, given)| Equation::Free { extra, given });
        prop_oneof![
            Just(Equation::Fixed(0.0)),
            (-1.0..1.0).prop_map(Equation::Fixed),
            free.clone(),
            free
        ]
    }

    fn market(groups: &[Group]) -> (Hierarchy, Demand) {
        let column = |(slot, (rows, _)): (usize, &(BTreeMap<usize, bool>, f64))| {
            let mut parts = 1..;
            let entry = |(&row, &is_apart)| (row, if is_apart { parts.next().unwrap() } else { 0 });
            Column { slot, entries: rows.iter().map(entry).collect() }
        };
        let columns =
            groups.iter().flat_map(|group| group.iter().enumerate().map(column)).collect();
        let (hierarchy, ports) = Hierarchy::new(SLOTS, ROWS, columns, 1).unwrap();
        let band = |(group, columns): (&Group, &[Vec<usize>])| {
            let ports = columns.concat();
            let vector = |at: usize| group[hierarchy.ports[ports[at]].slot].1;
            let entry = |row, column| vector(row) * vector(column) + f64::from(row == column) / 8.0;
            Band {
                matrix: Skyline::of_dense(&DMatrix::from_fn(ports.len(), ports.len(), entry)),
                ports,
            }
        };
        let bands = groups.iter().zip(ports.chunks(SLOTS)).map(band).collect();
        (hierarchy, Demand { bands })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_meets_the_equations_after_every_change(
            groups in prop::collection::vec(group(), 0..8),
            mut equations in prop::collection::vec(equation(), SLOTS + ROWS),
            changes in prop::collection::vec((0..SLOTS + ROWS, equation()), 12),
        ) {
            let (hierarchy, demand) = market(&groups);
            let mut system = System::new(&hierarchy, &demand);
            for (good, changed) in changes {
                let (prices, falls) = system.solve(&equations);
                let exact = demand.times(&hierarchy, &prices);
                let dense = demand.to_dense(&hierarchy) * DVector::from(prices.clone());
                for (at, equation) in equations.iter().enumerate() {
                    let miss = match *equation {
                        Equation::Fixed(price) => prices[at] - price,
                        Equation::Free { extra, given } => exact[at] + extra * prices[at] - given,
                    };
                    let misses = [miss, falls[at] - exact[at], dense[at] - exact[at]];
                    prop_assert!(misses.iter().all(|miss| miss.abs() < 1e-9), "{misses:?} at {at}");
                }
                equations[good] = changed;
            }
        }
    }
}

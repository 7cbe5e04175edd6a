//! A run of agents that one thread works through in order, with their state and their sums.

use super::member::Member;
use super::pack::Packer;
use super::problem::Work;
use super::round::Round;
use super::solver::Local;
use super::tally::Tally;
use crate::error::{Fault, Result};
use crate::game::{Agent, Player};
use crate::round::{Operation, Terms};

/// An operation, and the function that runs it on a block.
pub(crate) type AgentHalf = (&'static Operation, fn(&Round, &mut Block) -> Result<()>);

pub(crate) struct Block {
    /// Every id, run together; `id_ends` separates them.
    ids: String,
    id_ends: Vec<usize>,
    members: Vec<Member>,
    data: Vec<f64>,
    x: Vec<f64>,
    /// Whether each agent's `x` is a strategy from a warm start or an earlier round.
    pub(crate) placed: Vec<bool>,
    /// What methods remember for each agent. Each list is allocated when it is first needed.
    memory: [Vec<f64>; 3],
    work: Work,
    scratch: [Vec<f64>; 3],
    pub(crate) tally: Tally,
    /// Space that an operation may keep from round to round.
    pub(crate) store: Vec<f64>,
    /// Some parameters, and a place that follows from them for each slot of each window.
    pub(crate) places: (Vec<f64>, Vec<u32>),
}

/// One agent's slices, each over its window. A memory that was not asked for is empty.
pub(crate) struct State<'a> {
    pub(crate) x: &'a mut [f64],
    pub(crate) memory: [&'a mut [f64]; 3],
    pub(crate) scratch: [&'a mut [f64]; 2],
    pub(crate) placed: bool,
}

impl Block {
    pub(crate) fn of_agents(terms: &Terms, agents: &[Agent]) -> Result<Self> {
        let mut packer = Packer::new(terms, agents);
        let mut members = Vec::with_capacity(agents.len());
        for agent in agents {
            members.push(packer.agent(agent).map_err(|fault| fault.of_agent(&agent.id))?);
        }
        Ok(Self::new(terms, packer, members, agents.iter().map(|agent| agent.id.as_str())))
    }

    pub(crate) fn of_players(
        terms: &Terms,
        players: Vec<(String, Box<dyn Player>)>,
    ) -> Result<Self> {
        let mut packer = Packer::new(terms, &[]);
        let (ids, players): (Vec<_>, Vec<_>) = players.into_iter().unzip();
        let members = (players.into_iter().zip(&ids))
            .map(|(player, id)| packer.player(player).map_err(|fault| fault.of_agent(id)))
            .collect::<Result<_>>()?;
        Ok(Self::new(terms, packer, members, ids.iter().map(String::as_str)))
    }

    fn new<'a>(
        terms: &Terms,
        packer: Packer,
        members: Vec<Member>,
        names: impl Iterator<Item = &'a str>,
    ) -> Self {
        let mut ids = String::new();
        let id_ends = names
            .map(|id| {
                ids.push_str(id);
                ids.len()
            })
            .collect();
        Self {
            ids,
            id_ends,
            placed: vec![false; members.len()],
            members,
            x: vec![0.0; packer.state_len],
            data: packer.data,
            memory: Default::default(),
            work: Work::new(terms.padded()),
            scratch: std::array::from_fn(|_| vec![0.0; terms.padded()]),
            tally: Tally::default(),
            store: Vec::new(),
            places: Default::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    fn id(&self, place: usize) -> &str {
        let start = place.checked_sub(1).map_or(0, |before| self.id_ends[before]);
        &self.ids[start..self.id_ends[place]]
    }

    /// Copies every strategy to one of the memories.
    pub(crate) fn remember(&mut self, memory: usize) {
        self.memory[memory].clone_from(&self.x);
    }

    /// Takes the strategies back from a memory, if it was ever filled.
    pub(crate) fn recall(&mut self, memory: usize) {
        if !self.memory[memory].is_empty() {
            self.x.copy_from_slice(&self.memory[memory]);
        }
    }

    pub(crate) fn forget(&mut self) {
        self.placed.fill(false);
        self.memory.iter_mut().for_each(Vec::clear);
        self.members.iter_mut().for_each(Member::forget);
    }

    /// Visits every agent in order, with the first `memories` of its memories. A halt leaves the rest as they are.
    #[inline]
    pub(crate) fn each(
        &mut self,
        round: &Round,
        memories: usize,
        mut visit: impl FnMut(&mut Local, State, &mut Tally) -> Result<(), Fault>,
    ) -> Result<()> {
        for memory in 0..memories {
            if self.memory[memory].is_empty() {
                self.remember(memory);
            }
        }
        let mut start = 0;
        for place in 0..self.members.len() {
            let member = &mut self.members[place];
            // A plain agent takes less time than a look at the clock.
            let may_be_slow = member.extra.is_some() || round.terms.couples_slots();
            if (may_be_slow || place % 1024 == 0) && round.halt.is_due() {
                break;
            }
            let len = member.window.len();
            let span = |memory: usize| if memory < memories { start..start + len } else { 0..0 };
            let ([first, second, third], [pull, one, two]) = (&mut self.memory, &mut self.scratch);
            let state = State {
                x: &mut self.x[start..start + len],
                memory: [&mut first[span(0)], &mut second[span(1)], &mut third[span(2)]],
                scratch: [&mut one[..len], &mut two[..len]],
                placed: self.placed[place],
            };
            let mut local = Local::new(round, &self.data, member, &mut self.work, &mut pull[..len]);
            visit(&mut local, state, &mut self.tally)
                .map_err(|fault| fault.of_agent(self.id(place)))?;
            start += len;
        }
        Ok(())
    }

    /// Gives a strategy to each agent for whom `find` has one.
    pub(crate) fn place<'a>(&mut self, find: impl Fn(&str) -> Option<&'a [f64]>) {
        let mut start = 0;
        for place in 0..self.members.len() {
            let window = self.members[place].window.clone();
            if let Some(strategy) = find(self.id(place)) {
                let given = &strategy[window.start..window.end.min(strategy.len())];
                self.x[start..][..given.len()].copy_from_slice(given);
                self.placed[place] = true;
            }
            start += window.len();
        }
    }

    /// Writes the strategies into rows that are zero so far.
    pub(crate) fn write_strategies(&self, dimension: usize, rows: &mut [f64]) {
        let mut start = 0;
        for (member, row) in self.members.iter().zip(rows.chunks_exact_mut(dimension)) {
            let row = &mut row[member.window.start..member.window.end.min(dimension)];
            row.copy_from_slice(&self.x[start..][..row.len()]);
            start += member.window.len();
        }
    }
}

//! The memory that agents will take, estimated from their data as written, before any is packed.
//!
//! It mirrors what `local` allocates. `tests/memory.rs` runs games at the edge of this estimate.

use super::local::used_window;
use crate::error::Result;
use crate::game::validate::check_agent;
use crate::game::{Agent, Matrix, Usage, Values};
use crate::memory::{DENSE_ROUND, Need};
use crate::round::Terms;

/// An agent's strategy, and the most memories that a method keeps beside it.
const STATE_LISTS: usize = 4;
/// A packed agent without its lists, with its id and its place in the check of ids.
const MEMBER: Need = Need::bytes(150);
/// What only some packed agents have, without its lists.
const EXTRA: Need = Need::bytes(500);
const USAGE_ENTRY: Need = Need::bytes(size_of::<(usize, usize, f64)>() as u64);
/// A block's work space and sums, in lists over the slots and over the shared rows.
const BLOCK_LISTS: usize = 24;
/// The square matrices that one general solve holds at a time.
const SOLVER_MATRICES: usize = 12;
/// The numbers that Clarabel holds for each entry of a row, factors included.
const CONIC_NUMBERS: usize = 24;
/// For each figure of a report, a block holds its sum and the space that this is gathered in.
const BLOCK_NUMBERS: usize = 2;
/// For each slot of a window, what the facts of a map take.
const FACT_NUMBERS: usize = 64;
/// With no more, every window is taken to be whole, which saves a look at each agent's bounds.
const FEW_SLOTS: usize = 24;

#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    agents: usize,
    slots: usize,
    blocks: usize,
    /// Of all blocks together, and of the largest.
    packed: Need,
    largest_block: Need,
    /// What the first rounds add.
    state: Need,
    /// For each thread.
    solver: Need,
    /// For each thread, once the coordinator suspects that the game is infeasible.
    probing: Need,
    /// The most figures of a report for which there was room.
    figures: usize,
    sparse_figures: usize,
    /// The most numbers that agents can add to sparse figures, counted for each apart.
    pieces: usize,
    /// What a coordinator in this process takes for each of them.
    pub(crate) coordinator: Need,
}

impl Footprint {
    /// The agents need not be valid.
    pub(super) fn of_agents(terms: &Terms, agents: &[Agent], block_size: usize) -> Self {
        let mut footprint =
            Self { agents: agents.len(), slots: terms.dimension, ..Self::default() };
        agents.chunks(block_size).for_each(|block| footprint.add_block(terms, block));
        footprint
    }

    pub(super) fn of_players(terms: &Terms, players: usize) -> Self {
        let state = Need::numbers(STATE_LISTS * terms.padded()) * players;
        let packed = (MEMBER + EXTRA) * players;
        Self {
            agents: players,
            slots: terms.dimension,
            blocks: 1,
            packed,
            state,
            ..Self::default()
        }
    }

    fn add_block(&mut self, terms: &Terms, agents: &[Agent]) {
        let padded = terms.padded();
        let mut packed =
            MEMBER * agents.len() + Need::numbers(BLOCK_LISTS * (padded + terms.rows()));
        let mut data = padded;
        let mut windows = 0;
        let mut last_uniform = [0.0; 4];
        let mut any_general = false;
        for agent in agents {
            let is_dense = matches!(agent.quadratic, Some(Matrix::Rows(_)));
            let is_coupled = agent.quadratic.as_ref().is_some_and(|matrix| !matrix.is_diagonal());
            let is_general = is_coupled || agent.rows.is_some() || terms.couples_slots();
            let window = if is_general || padded <= FEW_SLOTS {
                padded
            } else {
                window_len(agent, terms.dimension)
            };
            windows += window;
            let nodes = window + weighted_entries(agent);
            self.pieces = self.pieces.saturating_add(nodes.saturating_mul(nodes + FACT_NUMBERS));
            for (field, last) in fields(agent).into_iter().zip(&mut last_uniform) {
                match field {
                    Some(Values::Each(_)) => data += window,
                    Some(&Values::Uniform(value)) if value != 0.0 && value != *last => {
                        *last = value;
                        data += padded;
                    }
                    _ => {}
                }
            }
            packed = packed + extras(agent, window);
            let has_running = agent.running_min.is_some() || agent.running_max.is_some();
            let running_rows = if has_running { window } else { 0 };
            let rows = agent.rows.as_ref().map_or(0, |rows| rows.matrix.len()) + running_rows;
            let conic =
                Need::numbers(CONIC_NUMBERS * (nonzeros(agent) + running_rows * window / 2));
            // The dual solver keeps the rows a second time.
            let set = Need::numbers(
                rows * window
                    + nonzeros(agent)
                    + running_rows * window / 2
                    + 24 * (rows + window) * usize::from(rows > 0),
            );
            self.probing = self.probing.max(set + conic);
            if is_general || is_dense {
                self.solver = self.solver.max(square(padded) * SOLVER_MATRICES + set + conic);
            }
            if is_general {
                any_general = true;
                let cost = square(padded) * usize::from(is_coupled);
                packed = packed + EXTRA + cost + set + Need::numbers(5 * padded);
            }
        }
        // The packer sizes its list by the first agent, and doubles it as needed.
        let lists =
            fields(&agents[0]).into_iter().filter(|field| matches!(field, Some(Values::Each(_))));
        let first_capacity = (lists.count() * agents.len() + 5) * padded;
        let capacity = first_capacity * data.div_ceil(first_capacity).next_power_of_two();
        packed =
            packed + Need::numbers(data) + Need::unfilled(Need::numbers(capacity - data).mapped);

        let strategies = Need::numbers(windows);
        // A block keeps its last sensitivity.
        let sensitivity = square(padded) * usize::from(any_general);
        self.blocks += 1;
        self.packed = self.packed + packed;
        self.largest_block = self.largest_block.max(packed + Need::unfilled(strategies.mapped));
        self.state = self.state + strategies * STATE_LISTS + sensitivity;
    }

    fn result(&self) -> Need {
        Need::numbers(self.slots) * self.agents
    }

    fn describe(&self, verb: &str) -> String {
        format!("{verb} {} agents of {} slots", self.agents, self.slots)
    }

    /// The most threads with which a run fits. Fewer threads change no result.
    pub(super) fn threads_to_run(&self) -> Result<usize> {
        let held = self.packed + self.state + self.result();
        held.threads_that_fit(self.solver, self.describe("running"))
    }

    /// Likewise where each block is dropped as soon as it is packed.
    pub(super) fn threads_to_validate(&self) -> Result<usize> {
        Need::default()
            .threads_that_fit(self.largest_block + self.solver, self.describe("checking"))
    }

    pub(super) fn check_processes(&self, agents: &[Agent], processes: usize) -> Result<()> {
        let copy = agents.iter().fold(Need::default(), |sum, agent| sum + agent.size());
        let result = self.result();
        let children = copy + self.packed + self.state + result + self.solver;
        let child = children.mapped / processes.clamp(1, agents.len()) as u64;
        // The strategies arrive as bytes and then as numbers, in lists that grow by doubling.
        let parent = (copy * 2).max(result * 4).mapped;
        let filled = (children + copy.max(result)).filled;
        Need { filled, mapped: parent.max(child) }.check(self.describe("running"))
    }

    /// Checks before a round of a method, which is not known when the agents are packed.
    pub(super) fn check_report(
        &mut self,
        figures: usize,
        sparse: usize,
        parameters: usize,
    ) -> Result<()> {
        let each = Need::numbers(BLOCK_NUMBERS * self.blocks + 1) + self.coordinator;
        let more_sparse = sparse.saturating_sub(self.sparse_figures);
        // Each block keeps the pattern in the signal's parameters.
        let patterns = if more_sparse > 0 { parameters * self.blocks } else { 0 };
        let pieces = Need::numbers((more_sparse * self.blocks).min(self.pieces) + patterns);
        let sums = each * figures.saturating_sub(self.figures)
            + (Need::numbers(1) + self.coordinator) * more_sparse
            + pieces;
        if !sums.is_slight() {
            // The strategies are there from the start, and the memories after the first round.
            let lists = if self.figures == 0 { STATE_LISTS - 1 } else { 0 };
            let memories = Need::bytes(self.state.filled / STATE_LISTS as u64) * lists;
            (sums + memories + self.result()).check(DENSE_ROUND)?;
        }
        self.figures = self.figures.max(figures);
        self.sparse_figures += more_sparse;
        Ok(())
    }

    pub(super) fn check_probing(&self, threads: usize) -> Result<()> {
        (self.probing * threads).check("the search for a proof of infeasibility")
    }
}

/// A fault in the data says more than the memory that such data would need.
pub(super) fn first_fault(terms: &Terms, agents: &[Agent]) -> Result<()> {
    agents.iter().try_for_each(|agent| {
        check_agent(agent, terms.dimension, terms.rows()).map_err(|fault| fault.of_agent(&agent.id))
    })
}

fn square(side: usize) -> Need {
    Need::numbers(side) * side
}

/// What the packer stores for each slot.
fn fields(agent: &Agent) -> [Option<&Values>; 4] {
    let diagonal = match &agent.quadratic {
        Some(Matrix::Diagonal(diagonal)) => Some(diagonal),
        _ => None,
    };
    [diagonal, agent.linear.as_ref(), agent.lower.as_ref(), agent.upper.as_ref()]
}

fn window_len(agent: &Agent, slots: usize) -> usize {
    let bounds = [&agent.lower, &agent.upper]
        .map(|bound| bound.as_ref().map_or(&[f64::INFINITY][..], Values::written));
    used_window(bounds, slots).len()
}

/// Each may be a node of its own in a sparse report.
fn weighted_entries(agent: &Agent) -> usize {
    match &agent.usage {
        Some(Usage::Sparse { entries }) => entries.iter().filter(|entry| entry.2 != 1.0).count(),
        Some(Usage::Rows(rows)) => {
            rows.iter().flatten().filter(|value| ![0.0, 1.0].contains(value)).count()
        }
        None => 0,
    }
}

/// Its curves, running bounds and usage.
fn extras(agent: &Agent, window: usize) -> Need {
    let has_running = agent.running_min.is_some() || agent.running_max.is_some();
    // A power also makes lists of the lower bounds, and of one cost.
    let parts = [agent.absolute.is_some(), agent.power.is_some(), has_running];
    let lists = 2 * parts.into_iter().filter(|&is_there| is_there).count();
    let entries = match &agent.usage {
        None if lists == 0 => return Need::default(),
        None => 0,
        Some(Usage::Sparse { entries }) => entries.len(),
        Some(Usage::Rows(rows)) => count_nonzeros(rows),
    };
    EXTRA + Need::numbers(lists * window) + USAGE_ENTRY * entries
}

fn nonzeros(agent: &Agent) -> usize {
    agent.rows.as_ref().map_or(0, |rows| count_nonzeros(&rows.matrix))
}

fn count_nonzeros(rows: &[Vec<f64>]) -> usize {
    rows.iter().flatten().filter(|&&entry| entry != 0.0).count()
}

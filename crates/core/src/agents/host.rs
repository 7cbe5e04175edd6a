//! The agent side of a run: any number of agents who answer each signal with one report.

use std::collections::HashMap;

use super::footprint::{Footprint, first_fault};
use super::local::{AgentHalf, Block, Round};
use super::survey;
use crate::error::{Error, Result};
use crate::game::validate::{check_entries, check_ids, check_population};
use crate::game::{Agent, Game, Market, Player};
use crate::methods;
use crate::numeric::{Threads, is_finite_list};
use crate::round::survey::{Parameters, SURVEY};
use crate::round::{Fields, Halt, ProbeBound, Report, Signal, Terms, audit, unit};

/// The most candidate certificates in one signal.
const MAX_PROBES: usize = 16;
/// Above the largest report that any method asks for.
const MAX_FIGURES: usize = 17_000_000;

/// Holds agents' private data and answers the coordinator's signals for them.
///
/// The agents are cut into blocks by their number alone, and the blocks' sums are added in order,
/// so a run repeats bit for bit on any number of threads.
pub struct Host {
    terms: Terms,
    blocks: Vec<Block>,
    threads: Threads,
    /// The size of the whole game, from the last survey.
    population: Option<f64>,
    pub(crate) footprint: Footprint,
    pub(crate) halt: Halt,
}

impl Game {
    /// Checks the market, the ids and every agent, as [`crate::solve`] does before its first round.
    pub fn validate(&self) -> Result<()> {
        let (terms, footprint) = estimate(&self.market, &self.agents)?;
        pack(&terms, &self.agents, 0, footprint.threads_to_validate(), drop).map(drop)
    }

    /// Checks that this process has the memory to hand its agents to so many others and take their
    /// strategies back, and that those have the memory to run them.
    #[doc(hidden)]
    pub fn check_memory_of_processes(&self, processes: usize) -> Result<()> {
        estimate(&self.market, &self.agents)?.1.check_processes(&self.agents, processes)
    }
}

impl Host {
    /// Checks and packs the agents. With `threads` 0 it takes one for each core.
    pub fn new(market: &Market, agents: &[Agent], threads: usize) -> Result<Self> {
        let (terms, footprint) = estimate(market, agents)?;
        let (blocks, threads) =
            pack(&terms, agents, threads, footprint.threads_to_run(), |block| block)?;
        Ok(Self { terms, blocks, threads, population: None, footprint, halt: Halt::default() })
    }

    /// Players run on the calling thread, which suits callbacks into an interpreter.
    pub(crate) fn of_players(
        terms: Terms,
        players: Vec<(String, Box<dyn Player>)>,
    ) -> Result<Self> {
        check_entries(players.len(), terms.dimension)?;
        check_ids(players.iter().map(|player| player.0.as_str()))?;
        let footprint = Footprint::of_players(&terms, players.len());
        footprint.threads_to_run()?;
        let blocks = vec![Block::of_players(&terms, players)?];
        Ok(Self {
            terms,
            blocks,
            threads: Threads::new(1, 1),
            population: None,
            footprint,
            halt: Halt::default(),
        })
    }

    /// Gives agents their earlier strategies, by id, before the first round. Unknown ids are ignored.
    pub fn warm_start(&mut self, strategies: &[(String, Vec<f64>)]) -> Result<()> {
        let n = self.terms.dimension;
        if let Some((id, _)) = strategies.iter().find(|(_, x)| !is_finite_list(x, n)) {
            let cause =
                format!("the warm start's strategy for {id:?} is not a list of {n} finite numbers");
            return Err(Error::Settings(cause));
        }
        let by_id: HashMap<_, _> =
            strategies.iter().map(|(id, x)| (id.as_str(), x.as_slice())).collect();
        self.blocks.iter_mut().for_each(|block| block.place(|id| by_id.get(id).copied()));
        Ok(())
    }

    /// Forgets all that signals and a warm start have left. The next signal must be a survey.
    #[doc(hidden)]
    pub fn forget(&mut self) {
        self.population = None;
        self.blocks.iter_mut().for_each(Block::forget);
    }

    /// Runs one round. It moves the agents' state on, so it must not see the same round twice.
    pub fn respond(&mut self, signal: &Signal) -> Result<Report> {
        let name = signal.operation.strip_suffix(audit::SUFFIX);
        let audits = name.is_some();
        let (operation, answer) = self.check(name.unwrap_or(&signal.operation), signal)?;
        if operation.name == SURVEY.name {
            self.population = Some(Parameters::unpack(&signal.parameters).population);
        }
        let population =
            (self.population.filter(|&population| population >= 1.0)).ok_or_else(|| {
                Error::Message("a run must begin with a survey of at least one agent".into())
            })?;
        let terms = &self.terms;
        let mut round = Round::new(terms, signal, population, audits);
        round.halt = self.halt.clone();
        let units = (operation.figures)(terms, &signal.parameters);
        let (figures, sparse) = (unit::count(&units), unit::sparse_count(&units));
        if figures > MAX_FIGURES {
            return Err(Error::Message(format!(
                "the signal asks for a report of {figures} figures"
            )));
        }
        if operation.name != SURVEY.name {
            self.footprint.check_report(figures - sparse, sparse, signal.parameters.len())?;
        }
        if !signal.probes.is_empty() {
            self.footprint.check_probing(self.threads.count())?;
        }
        let audit = if audits { audit::Layout::of(terms).len() } else { 0 };
        let bounds = signal.bounds_len(terms.rows());
        let run = |block: &mut Block| {
            block.tally.reset(terms, figures - sparse, audit, bounds);
            answer(&round, block)?;
            answer_probes(&round, block)
        };
        self.threads.map(self.blocks.iter_mut(), run).into_iter().collect::<Result<()>>()?;
        let mut report = Report {
            strategy: vec![0.0; terms.dimension],
            usage: vec![0.0; terms.rows()],
            figures: vec![0.0; figures + audit],
            bounds: vec![0.0; bounds],
        };
        self.blocks.iter().for_each(|block| block.tally.add_to(&mut report));
        Ok(report)
    }

    fn check(&self, name: &str, signal: &Signal) -> Result<AgentHalf> {
        let (operation, answer) = (methods::agent_halves().chain([(&SURVEY, survey::answer as _)]))
            .find(|(operation, _)| operation.name == name)
            .ok_or_else(|| Error::Message(format!("unknown operation {:?}", signal.operation)))?;
        let rows = self.terms.rows();
        let probes = (signal.probes.len() / rows.max(1)).min(MAX_PROBES);
        for (name, values, len) in [
            ("average", &signal.average, self.terms.dimension),
            ("multipliers", &signal.multipliers, rows),
            (
                "parameters",
                &signal.parameters,
                (operation.parameters)(&self.terms, &signal.parameters),
            ),
            ("probes", &signal.probes, probes * rows),
        ] {
            if !is_finite_list(values, len) {
                return Err(Error::Message(format!(
                    "the signal's {name} must be {len} finite numbers"
                )));
            }
        }
        Ok((operation, answer))
    }

    /// Every agent's strategy after the last round, one after another.
    pub fn strategies(&mut self) -> Vec<f64> {
        let n = self.terms.dimension;
        let mut x = vec![0.0; n * self.blocks.iter().map(Block::len).sum::<usize>()];
        // Every block but the last is as long as the first.
        let rows = x.chunks_mut((n * self.blocks[0].len()).max(1));
        self.threads
            .map(self.blocks.iter_mut().zip(rows), |(block, rows)| block.write_strategies(n, rows));
        x
    }
}

fn estimate(market: &Market, agents: &[Agent]) -> Result<(Terms, Footprint)> {
    market.validate()?;
    check_population(agents.len())?;
    check_entries(agents.len(), market.dimension)?;
    let terms = Terms::of(market);
    let footprint = Footprint::of_agents(&terms, agents, block_size(&terms, agents));
    Ok((terms, footprint))
}

/// Checks and packs the agents on as many threads as fit, and keeps what `keep` leaves of each block.
fn pack<Kept: Send>(
    terms: &Terms,
    agents: &[Agent],
    threads: usize,
    threads_that_fit: Result<usize>,
    keep: fn(Block) -> Kept,
) -> Result<(Vec<Kept>, Threads)> {
    let most = threads_that_fit.or_else(|lack| first_fault(terms, agents).and(Err(lack)))?;
    let size = block_size(terms, agents);
    let chunks = agents.len().div_ceil(size);
    let threads = Threads::new(threads, chunks.min(most));
    // The check of the ids is a job like the others, so that no thread waits for it.
    let packed = threads.map(0..chunks + 1, |job| match job.checked_sub(1) {
        None => check_ids(agents.iter().map(|agent| agent.id.as_str())).map(|()| None),
        Some(chunk) => {
            let agents = &agents[chunk * size..agents.len().min((chunk + 1) * size)];
            Block::of_agents(terms, agents).map(keep).map(Some)
        }
    });
    let kept = packed.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    Ok((kept, threads))
}

fn answer_probes(round: &Round, block: &mut Block) -> Result<()> {
    if round.signal.probes.is_empty() {
        return Ok(());
    }
    block.each(round, 0, |local, state, tally| {
        let probes = round.signal.probes.chunks_exact(round.terms.rows());
        for (probe, sums) in probes.zip(tally.bounds.chunks_exact_mut(ProbeBound::LEN)) {
            if let Some(bound) = local.least_usage(probe, state.scratch[0]) {
                ProbeBound { value: bound.value, size: bound.size, agents: 1.0 }.add_to(sums);
            }
        }
        Ok(())
    })
}

/// Enough work for a thread to be worth waking, and few enough blocks that their second-order sums
/// stay small.
fn block_size(terms: &Terms, agents: &[Agent]) -> usize {
    let slow = terms.couples_slots()
        || agents[0].rows.is_some()
        || agents[0].quadratic.as_ref().is_some_and(|quadratic| !quadratic.is_diagonal());
    let most_blocks = ((1 << 25) / (terms.dimension + terms.rows()).pow(2)).clamp(4, 64);
    let least = if slow {
        16
    } else if terms.dimension > 200 {
        96
    } else {
        256
    };
    agents.len().div_ceil(most_blocks).max(least)
}

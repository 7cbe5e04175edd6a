//! Keeps a command within its memory: checks before large work, and frees what a run is done with.

use equipoise_core::memory::Need;
use equipoise_core::{Agent, Game, Result};

/// A game with fewer numbers in its strategies takes about 100 MB or less.
const LARGE: usize = 1 << 20;

/// An agent of the study as written and packed, with its reference and its distance from that.
const AGENT_OF_A_STUDY: Need = Need::bytes(3000);

/// glibc maps 64 MiB for each thread's arena, so under `ulimit -v` idle threads would take it all.
pub(crate) fn limit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "only the C library can set up its allocator")]
    if let Some(limit) = equipoise_core::memory::address_space_limit() {
        use std::ffi::c_int;
        const M_ARENA_MAX: c_int = -8;
        const BYTES_FOR_AN_ARENA: u64 = 4 << 30;
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        mallopt(M_ARENA_MAX, (1 + limit / BYTES_FOR_AN_ARENA).try_into().unwrap_or(c_int::MAX));
    }
}

/// The strategies are held as read, and again in the game's order in a list that grows by doubling.
pub(crate) fn check_to_verify(game: &Game) -> Result<()> {
    let (agents, slots) = (game.agents.len(), game.market.dimension);
    let spare = Need::numbers(slots) * (agents.next_power_of_two() - agents);
    let need = Need::numbers(slots) * agents * 2 + Need::unfilled(spare.mapped);
    need.check(format_args!("verifying {agents} agents of {slots} slots"))
}

/// Each thread holds one game, and checks by itself would not see each other.
pub(crate) fn check_to_study(sizes: impl Iterator<Item = usize>) -> Result<()> {
    let mut sizes: Vec<_> = sizes.collect();
    sizes.sort_unstable();
    let agents: usize = sizes.iter().rev().take(rayon::current_num_threads()).sum();
    (AGENT_OF_A_STUDY * agents)
        .check(format_args!("studying {agents} agents at once (see --threads)"))
}

pub(crate) fn is_large(game: &Game) -> bool {
    game.agents.len() * game.market.dimension >= LARGE
}

/// Leaves what a result and its report need: each agent's id and usage.
pub(crate) fn drop_costs_and_sets(game: &mut Game) {
    // The old ids lie between the lists, and would keep every page of them in use.
    let ids: Vec<String> = game.agents.iter().map(|agent| agent.id.clone()).collect();
    // Threads would only wait for each other at the allocator's locks.
    game.agents.iter_mut().zip(ids).for_each(|(agent, id)| {
        agent.usage = std::mem::replace(agent, Agent::new(id)).usage;
    });
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[expect(unsafe_code, reason = "glibc keeps small freed blocks from the system unless asked")]
    {
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

#[test]
fn ids_and_usage_stay() {
    let mut game = equipoise_core::Scenario::Fleet.generate(2, 0, None).unwrap();
    game.agents[1].usage = Some(equipoise_core::Usage::Rows(vec![vec![2.0]]));
    let mut expected = [Agent::new("a0"), Agent::new("a1")];
    expected[1].usage = game.agents[1].usage.clone();
    drop_costs_and_sets(&mut game);
    assert_eq!(game.agents, expected);
}

//! Frees a large game once its agents are packed, which would otherwise double the run's memory.

use equipoise_core::{Agent, Game};
use rayon::prelude::*;

/// A game with fewer numbers in its strategies takes about 100 MB or less.
const LARGE: usize = 1 << 20;

pub(crate) fn is_large(game: &Game) -> bool {
    game.agents.len() * game.market.dimension >= LARGE
}

/// Leaves what a result and its report need: each agent's id and usage.
pub(crate) fn drop_costs_and_sets(game: &mut Game) {
    // The old ids lie between the lists, and would keep every page of them in use.
    let ids: Vec<String> = game.agents.iter().map(|agent| agent.id.clone()).collect();
    game.agents.par_iter_mut().zip(ids).for_each(|(agent, id)| {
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

//! Games in the paper's full generality, given as code.

use super::market::Shared;
use super::values::Usage;

/// An agent with the cost `g_i(x_i) + f_i(x_i, avg x)` over a convex set.
///
/// An error from either function ends the run and is reported with the player's id.
pub trait Player: Send {
    /// Writes its block of the pseudo-gradient. For a Wardrop equilibrium that is the derivative
    /// of `f_i` in its first argument; for a Nash equilibrium, add that in the second, over N.
    fn gradient(&mut self, x: &[f64], average: &[f64], out: &mut [f64]) -> Result<(), String>;

    /// Writes the `z` in its set that minimises `step * g_i(z) + |z - point|^2 / 2`.
    fn prox(&mut self, point: &[f64], step: f64, out: &mut [f64]) -> Result<(), String>;

    /// Its part in the shared constraints; the identity when absent.
    fn usage(&self) -> Option<Usage> {
        None
    }
}

/// A game of [`Player`]s, for [`crate::solve_custom`]. Its pseudo-gradient should be monotone.
#[non_exhaustive]
pub struct CustomGame {
    /// The number of slots in a strategy.
    pub dimension: usize,
    /// The constraints that couple the players.
    pub shared: Shared,
    /// A Lipschitz constant (`l`) of the pseudo-gradient, from which the steps follow.
    pub lipschitz: f64,
    /// Its cocoercivity constant (`gamma`), if it has one. That admits `pfb`.
    pub cocoercivity: Option<f64>,
    /// Each player with its unique id.
    pub players: Vec<(String, Box<dyn Player>)>,
}

impl CustomGame {
    /// A game with no players and no shared constraint yet.
    pub fn new(dimension: usize, lipschitz: f64) -> Self {
        Self {
            dimension,
            shared: Shared::default(),
            lipschitz,
            cocoercivity: None,
            players: Vec::new(),
        }
    }
}

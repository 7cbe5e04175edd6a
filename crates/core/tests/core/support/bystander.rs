//! Huge bounds, rows and agents that cannot matter, added to a game in units near one.

use equipoise_core::{Agent, Game, Price, Rows, Usage, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Bystander {
    /// In place of every bound and total that is absent.
    Bounds,
    RunningBounds,
    PrivateRow,
    SharedRow,
    /// Fixed at zero, with huge costs and a huge part in every shared row.
    IdleAgent,
    /// Free to take a huge amount of every shared row, at a cost that keeps it at zero.
    PricedOut,
    /// A huge fixed strategy, in no shared row and under a level price.
    FixedGiant,
    /// The same, but it chooses that strategy.
    FreeGiant,
}

use Bystander::*;

#[rustfmt::skip]
pub(crate) const BYSTANDERS: [Bystander; 8] =
    [Bounds, RunningBounds, PrivateRow, SharedRow, IdleAgent, PricedOut, FixedGiant, FreeGiant];

impl Bystander {
    /// Makes a game one in which this cannot matter. Its feasible set stays.
    pub(crate) fn prepare(self, game: &mut Game) {
        if let FixedGiant | FreeGiant = self {
            let (Price::Affine { offset, .. } | Price::Power { offset, .. }) = &game.market.price
            else {
                unreachable!()
            };
            game.market.price = Price::Affine { slope: 0.0.into(), offset: offset.clone() };
        }
    }

    /// The game's own agents keep their places and their equilibrium.
    pub(crate) fn join(self, game: &Game, size: f64) -> Game {
        let mut game = game.clone();
        let n = game.market.dimension;
        let rows = game.market.shared.rows();
        let mut extra = Agent::new("bystander");
        extra.usage = Some(Usage::Sparse { entries: Vec::new() });
        match self {
            Bounds | RunningBounds | PrivateRow => {
                game.agents.iter_mut().for_each(|agent| self.loosely_bound(agent, n, size));
                return game;
            }
            SharedRow => {
                for agent in &mut game.agents {
                    let identity = || (0..rows).map(|row| (row, row, 1.0)).collect();
                    let own = agent.usage.as_ref().map_or_else(identity, Usage::entries);
                    let moved = own.into_iter().map(|(row, slot, value)| (row + 1, slot, value));
                    let entries = (0..n).map(|slot| (0, slot, 1.0)).chain(moved).collect();
                    agent.usage = Some(Usage::Sparse { entries });
                }
                game.market.shared.at_most.insert(0, size);
                return game;
            }
            IdleAgent => {
                extra.lower = Some(0.0.into());
                extra.upper = Some(0.0.into());
                extra.linear = Some(size.into());
                extra.quadratic = Some(size.into());
                extra.usage = Some(Usage::Rows(vec![vec![size; n]; rows]));
            }
            PricedOut => {
                extra.lower = Some(0.0.into());
                extra.upper = Some(size.into());
                extra.linear = Some(size.into());
                extra.usage = Some(Usage::Rows(vec![vec![1.0; n]; rows]));
            }
            FixedGiant => {
                extra.lower = Some(size.into());
                extra.upper = Some(size.into());
            }
            FreeGiant => {
                extra.linear = Some((-size).into());
                extra.quadratic = Some(1.0.into());
            }
        }
        // One more agent dilutes the average.
        let growth = 1.0 + 1.0 / game.agents.len() as f64;
        match &mut game.market.price {
            Price::Affine { slope, .. } => super::units::scale_matrix(slope, growth),
            Price::Power { offset, capacity, .. } => {
                super::units::scale(offset, 1.0 / growth);
                super::units::scale(capacity, 1.0 / growth);
            }
            _ => unreachable!(),
        }
        game.agents.push(extra);
        game
    }

    fn loosely_bound(self, agent: &mut Agent, n: usize, size: f64) {
        let close = |lower: &mut Option<Values>, upper: &mut Option<Values>| {
            lower.get_or_insert((-size).into());
            upper.get_or_insert(size.into());
        };
        match self {
            Bounds => {
                close(&mut agent.lower, &mut agent.upper);
                agent.rows.iter_mut().for_each(|rows| close(&mut rows.lower, &mut rows.upper));
                agent.total_min.get_or_insert(-size);
                agent.total_max.get_or_insert(size);
            }
            RunningBounds => close(&mut agent.running_min, &mut agent.running_max),
            _ => {
                let rows = agent.rows.get_or_insert(Box::new(Rows {
                    matrix: Vec::new(),
                    lower: None,
                    upper: None,
                }));
                let height = rows.matrix.len();
                for (side, far) in [(&mut rows.lower, -size), (&mut rows.upper, size)] {
                    let own = (0..height).map(|row| super::dense::at(side, row, far));
                    *side = Some(Values::Each(own.chain([far]).collect()));
                }
                rows.matrix.push((0..n).map(|slot| (slot as f64 + 1.0).sin()).collect());
            }
        }
    }
}

//! Seeded games of vehicle charging: the paper's three and a realistic fleet.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::agent::Agent;
use super::market::{Equilibrium, Game, Market, Price};
use super::named::named_enum;
use super::validate::MAX_AGENTS;
use super::values::{Matrix, Values};
use crate::error::{Error, Result};

named_enum!(
    /// A family of random games.
    Scenario, "scenario", {
        /// The paper's Wardrop game with a power price and nearly linear costs, on 24 hours.
        Monotone = "monotone",
        /// The paper's Nash game with a linear price and a random quadratic cost for each agent.
        Heterogeneous = "heterogeneous",
        /// The paper's Nash game with a linear price and one quadratic cost for all agents.
        Homogeneous = "homogeneous",
        /// A Nash game of vehicles with plug-in windows and no private cost, on 96 quarter hours.
        Fleet = "fleet",
    }
);

/// A stand-in for the paper's base demand, which it does not print: MISO's mean load on weekdays
/// of June to August 2024, in kW for each of ten million vehicles, by the hour from noon.
const BASE_DEMAND: [f64; HOURS] = [
    9.52, 9.77, 9.93, 10.03, 10.07, 10.02, 9.85, 9.56, 9.27, 8.87, 8.32, 7.79, 7.37, 7.07, 6.88,
    6.78, 6.86, 7.09, 7.41, 7.76, 8.10, 8.46, 8.84, 9.20,
];
const HOURS: usize = 24;
const QUARTERS: usize = 4;
const CHARGERS_KW: [f64; 3] = [3.7, 7.4, 11.0];

impl Scenario {
    /// Draws a game. A seed gives the same game on every machine, and a larger population starts
    /// with the agents of a smaller one.
    ///
    /// `cap` limits the average strategy in every slot, in kW. It is 1.2 for [`Self::Fleet`] and
    /// 0.55 for the others when absent.
    pub fn generate(self, agents: usize, seed: u64, cap: Option<f64>) -> Result<Game> {
        if !(1..=MAX_AGENTS).contains(&agents) {
            let cause = format!("a scenario takes 1 to {MAX_AGENTS} agents, not {agents}");
            return Err(Error::Settings(cause));
        }
        let cap = cap.unwrap_or(if self == Self::Fleet { 1.2 } else { 0.55 });
        let limit = cap * agents as f64;
        if !(limit.is_finite() && limit >= 0.0) {
            let cause = format!("the cap must be a finite number of at least 0, not {cap}");
            return Err(Error::Settings(cause));
        }
        let mut market = self.market();
        // 0.55 * 100 is 55.00000000000001, which nobody wants to read in a file.
        let tidy = format!("{limit:.12e}").parse().unwrap_or(limit);
        market.shared.at_most = vec![tidy; market.dimension];
        let mut draws = Draws(ChaCha8Rng::seed_from_u64(seed));
        let sample = self.agent(0, &mut Draws(ChaCha8Rng::seed_from_u64(seed)));
        (sample.size() * agents).check(format_args!("generating {agents} agents"))?;
        let agents = (0..agents).map(|index| self.agent(index, &mut draws)).collect();
        Ok(Game { market, agents })
    }

    fn market(self) -> Market {
        let repeats = if self == Self::Fleet { QUARTERS } else { 1 };
        let dimension = HOURS * repeats;
        let offset = Values::Each((0..dimension).map(|slot| BASE_DEMAND[slot / repeats]).collect());
        if self != Self::Monotone {
            return Market::new(dimension, Price::Affine { slope: 1.0.into(), offset });
        }
        let (scale, capacity) = (0.15.into(), 12.0.into());
        let price = Price::Power { scale, offset, capacity, exponent: 1.5 };
        Market { equilibrium: Equilibrium::Wardrop, ..Market::new(dimension, price) }
    }

    fn agent(self, index: usize, draws: &mut Draws) -> Agent {
        let mut agent = Agent::new(format!("a{index}"));
        agent.lower = Some(0.0.into());
        match self {
            Self::Monotone => {
                draw_need(&mut agent, draws);
                agent.total_squared = Some(draws.between(0.1, 0.8));
                // Agents with equal rounded costs could swap loads, and the equilibrium would not
                // be unique.
                let costs = (0..HOURS).map(|_| (1e8 + 3e8 * draws.unit()).round() / 1e9);
                agent.linear = Some(Values::Each(costs.collect()));
            }
            Self::Heterogeneous => {
                draw_need(&mut agent, draws);
                agent.quadratic = Some(Matrix::Diagonal(draws.hourly(0.1, 4.0)));
                agent.linear = Some(draws.hourly(0.2, 2.0));
            }
            Self::Homogeneous => {
                draw_need(&mut agent, draws);
                agent.quadratic = Some(0.1.into());
                agent.linear = Some(0.2.into());
            }
            Self::Fleet => draw_session(&mut agent, draws),
        }
        agent
    }
}

/// The paper's private set: a least total, and a charger that is there four hours out of five.
fn draw_need(agent: &mut Agent, draws: &mut Draws) {
    let need = draws.between(0.5, 1.5);
    let upper: Vec<f64> = (0..HOURS)
        .map(|_| if draws.unit() < 0.8 { draws.between(1.0, 5.0) } else { 0.0 })
        .collect();
    agent.total_min = Some(need.min(upper.iter().sum()));
    agent.upper = Some(upper.into());
}

/// One night at a charger, with times in hours after noon.
fn draw_session(agent: &mut Agent, draws: &mut Draws) {
    let (horizon, per_hour) = (HOURS as f64, QUARTERS as f64);
    let arrival = draws.normal(6.0, 2.0).clamp(0.0, horizon - 1.0);
    let departure = draws.normal(19.5, 1.5).clamp(arrival + 1.0, horizon);
    let power = CHARGERS_KW[(draws.unit() * CHARGERS_KW.len() as f64) as usize];
    let energy = draws.normal(2.2, 0.6).exp();
    let upper: Vec<f64> = (0..HOURS * QUARTERS)
        .map(|slot| {
            let start = slot as f64;
            let share = (departure * per_hour).min(start + 1.0) - (arrival * per_hour).max(start);
            rounded(power * share.max(0.0))
        })
        .collect();
    let total = rounded((energy * per_hour).min(0.9 * upper.iter().sum::<f64>()));
    agent.total_min = Some(total);
    agent.total_max = Some(total);
    agent.upper = Some(upper.into());
}

/// Keeps files small, and hides the last bits in which platforms' `exp`, `ln` and `cos` differ.
fn rounded(value: f64) -> f64 {
    (value * 1e4).round() / 1e4
}

/// Distributions on ChaCha's raw stream, which unlike `rand`'s samplers never changes.
struct Draws(ChaCha8Rng);

impl Draws {
    /// Uniform on `[0, 1)`.
    fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        rounded(low + (high - low) * self.unit())
    }

    fn hourly(&mut self, low: f64, high: f64) -> Values {
        Values::Each((0..HOURS).map(|_| self.between(low, high)).collect())
    }

    /// By the Box-Muller transform.
    fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = (-2.0 * (1.0 - self.unit()).ln()).sqrt();
        rounded(mean + deviation * radius * (std::f64::consts::TAU * self.unit()).cos())
    }
}

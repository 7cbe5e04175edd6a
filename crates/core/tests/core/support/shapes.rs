//! Seeded games with the structure of real ones.

use chacha20::ChaCha8Rng;
use equipoise_core::{Agent, Game, Market, Matrix, Price, Rows, Scenario, Usage, Values};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

const DAY: usize = 96;

/// Charging at one rate for the whole stay, which is always possible.
fn even_load(car: &Agent) -> Vec<f64> {
    let Some(Values::Each(upper)) = &car.upper else { panic!("a car has a stay") };
    let share = car.total_min.unwrap() / upper.iter().sum::<f64>();
    upper.iter().map(|power| share * power).collect()
}

fn peak(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max)
}

fn market(slots: usize, slope: Matrix) -> Market {
    let base = |slot: usize| {
        8.5 + 1.5 * (slot as f64 * std::f64::consts::TAU / slots.min(DAY) as f64).cos()
    };
    Market::new(slots, Price::Affine { slope, offset: Vec::from_iter((0..slots).map(base)).into() })
}

fn agents(
    count: usize,
    seed: u64,
    mut draw: impl FnMut(&mut Agent, &mut ChaCha8Rng),
) -> Vec<Agent> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut agents: Vec<_> = (0..count).map(|index| Agent::new(format!("a{index}"))).collect();
    for agent in &mut agents {
        agent.lower = Some(0.0.into());
        draw(agent, &mut random);
    }
    agents
}

/// A site in which each circuit of one depth splits into so many. The rows are in no order.
pub(crate) fn feeders(cars: usize, splits: &[usize], seed: u64) -> Game {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut game = Scenario::Fleet.generate(cars, seed, None).unwrap();
    let counts: Vec<usize> =
        (0..=splits.len()).map(|depth| splits[..depth].iter().product()).collect();
    let (circuits, leaves) = (counts.iter().sum::<usize>(), counts[splits.len()]);
    let mut rows: Vec<_> = (0..circuits * DAY).collect();
    rows.shuffle(&mut random);
    let mut loads = vec![[0.0; DAY]; circuits];
    for (index, car) in game.agents.iter_mut().enumerate() {
        let (load, mut entries) = (even_load(car), Vec::new());
        for (depth, count) in counts.iter().enumerate() {
            let circuit = counts[..depth].iter().sum::<usize>() + index % leaves * count / leaves;
            for slot in (0..DAY).filter(|&slot| load[slot] > 0.0) {
                loads[circuit][slot] += load[slot];
                entries.push((rows[circuit * DAY + slot], slot, 1.0));
            }
        }
        car.usage = Some(Usage::Sparse { entries });
    }
    game.market.shared.at_most = vec![0.0; rows.len()];
    for (load, rows) in loads.iter().zip(rows.chunks(DAY)) {
        let limit = peak(load) * random.random_range(1.02..1.6);
        rows.iter().for_each(|&row| game.market.shared.at_most[row] = limit);
    }
    game
}

/// So many stays a night, which overlap a little.
pub(crate) fn days(cars: usize, nights: usize, seed: u64) -> Game {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut agents = Scenario::Fleet.generate(cars * nights, seed, None).unwrap().agents;
    let slots = DAY * (nights + 1);
    let mut load = vec![0.0; slots];
    for (index, car) in agents.iter_mut().enumerate() {
        let start = index / cars * DAY + random.random_range(0..DAY / 2);
        let Some(Values::Each(stay)) = &mut car.upper else { panic!("a car has a stay") };
        stay.resize(slots, 0.0);
        stay.rotate_right(start);
        load.iter_mut().zip(even_load(car)).for_each(|(sum, own)| *sum += own);
    }
    let mut market = market(slots, (nights as f64).into());
    market.shared.at_most = vec![peak(&load); slots];
    Game { market, agents }
}

/// Heat pumps that hold a room in a band, each with a dense triangle of rows.
pub(crate) fn thermostats(count: usize, seed: u64) -> Game {
    let agents = agents(count, seed, |pump, random| {
        let (kept, steady): (f64, f64) =
            (random.random_range(0.95..0.99), random.random_range(1.0..2.0));
        let warmth = |row: usize, slot| {
            row.checked_sub(slot).map_or(0.0, |age| (1.0 - kept) * kept.powi(age as i32))
        };
        let matrix: Vec<Vec<_>> =
            (0..DAY).map(|row| (0..DAY).map(|slot| warmth(row, slot)).collect()).collect();
        let band = |offset: f64| {
            Some(
                Vec::from_iter(matrix.iter().map(|row| steady * row.iter().sum::<f64>() + offset))
                    .into(),
            )
        };
        pump.rows = Some(Box::new(Rows { lower: band(-0.1), upper: band(0.2), matrix }));
        (pump.upper, pump.quadratic) = (Some(4.0.into()), Some(0.02.into()));
    });
    let mut market = market(DAY, 0.5.into());
    market.shared.at_most = vec![1.9 * count as f64; DAY];
    Game { market, agents }
}

/// Plants with ramp limits that together meet a demand exactly.
pub(crate) fn ramps(count: usize, slots: usize, seed: u64) -> Game {
    let change = |row: usize| {
        (0..slots).map(|slot| f64::from(slot == row + 1) - f64::from(slot == row)).collect()
    };
    let agents = agents(count, seed, |plant, random| {
        let ramp = random.random_range(24.0..96.0) / slots as f64;
        let matrix = (0..slots - 1).map(change).collect();
        plant.rows =
            Some(Box::new(Rows { matrix, lower: Some((-ramp).into()), upper: Some(ramp.into()) }));
        plant.upper = Some(random.random_range(8.0..20.0).into());
        plant.linear = Some(random.random_range(10.0..60.0).into());
        plant.quadratic = Some(random.random_range(0.0..0.2).into());
    });
    let mut market = Market::new(slots, Price::Affine { slope: 0.01.into(), offset: 0.0.into() });
    let demand =
        |slot: usize| 8.5 + 1.5 * (slot as f64 * std::f64::consts::TAU / slots as f64).sin();
    market.shared.equal_to = (0..slots).map(|slot| count as f64 * demand(slot)).collect();
    Game { market, agents }
}

/// A monotone price with no potential, and costs with no curvature.
pub(crate) fn skew(count: usize, symmetric: f64, seed: u64) -> Game {
    const HOURS: usize = 24;
    let list = |random: &mut ChaCha8Rng, low, high| {
        Vec::from_iter((0..HOURS).map(|_| random.random_range(low..high)))
    };
    let agents = agents(count, seed, |agent, random| {
        (agent.upper, agent.linear) =
            (Some(list(random, 1.0, 5.0).into()), Some(list(random, 0.2, 2.0).into()));
        agent.total_min = Some(random.random_range(5.0..15.0));
    });
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let turn: Vec<_> = (0..HOURS).map(|_| list(&mut random, -0.35, 0.35)).collect();
    let entry = |row: usize, column: usize| {
        turn[row][column] - turn[column][row] + symmetric * f64::from(row == column)
    };
    let slope =
        (0..HOURS).map(|row| (0..HOURS).map(|column| entry(row, column)).collect()).collect();
    let mut market = market(HOURS, Matrix::Rows(slope));
    market.shared.at_most = vec![0.8 * count as f64; HOURS];
    Game { market, agents }
}

/// A grid that is no plain tree. By the seed it has phases, losses, budgets over many slots, equalities,
/// rows left out where they could not bind, stays with gaps, batteries, ramps and a power price.
pub(crate) fn tangle(seed: u64) -> Game {
    const SLOTS: usize = 30;
    const CIRCUITS: usize = 12;
    let mut random = ChaCha8Rng::seed_from_u64(!seed);
    let [phases, losses, budgets, equalities, left_out, gaps, storage, power] =
        [(); 8].map(|()| random.random_bool(0.35));
    let is_listed: Vec<_> =
        (0..CIRCUITS * SLOTS).map(|_| !left_out || random.random_bool(0.6)).collect();
    let mut loads = vec![0.0; CIRCUITS * (SLOTS + 1)];
    let agents = agents(random.random_range(10..80), seed, |agent, random| {
        let start = random.random_range(0..SLOTS - 2);
        let stay = start..SLOTS.min(start + random.random_range(2..20));
        let mut rate =
            |slot| f64::from(stay.contains(&slot) && !(gaps && random.random_bool(0.2))) * 4.0;
        let upper: Vec<_> = (0..SLOTS).map(&mut rate).collect();
        let share = random.random_range(0.1..0.7);
        (agent.total_min, agent.total_max) = (Some(share * upper.iter().sum::<f64>()), None);
        agent.quadratic = random.random_bool(0.5).then(|| random.random_range(0.01..1.0).into());
        let leaf = random.random_range(4..CIRCUITS);
        let mut circuits = [(0, 1.0), (1 + leaf % 3, 1.0), (leaf, 1.0)];
        circuits[1].0 = if phases { random.random_range(1..4) } else { circuits[1].0 };
        circuits[0].1 = if losses { random.random_range(1.0..1.1) } else { 1.0 };
        let mut entries = Vec::new();
        for slot in (0..SLOTS).filter(|&slot| upper[slot] > 0.0) {
            let rows =
                circuits.iter().map(|&(circuit, entry)| (circuit * SLOTS + slot, slot, entry));
            entries.extend(rows.filter(|entry| is_listed[entry.0]));
            entries.extend((budgets && slot < SLOTS / 2).then_some((
                CIRCUITS * SLOTS + leaf,
                slot,
                0.25,
            )));
        }
        entries.iter().for_each(|&(row, slot, entry)| loads[row] += entry * share * upper[slot]);
        if storage && random.random_bool(0.3) {
            let level = |slot: usize| share * upper[..=slot].iter().sum::<f64>() + 1.0;
            agent.running_max = Some(Vec::from_iter((0..SLOTS).map(level)).into());
        } else if storage && random.random_bool(0.1) {
            let change = |row: usize| {
                (0..SLOTS).map(|slot| f64::from(slot == row + 1) - f64::from(slot == row)).collect()
            };
            let matrix = (0..SLOTS - 1).map(change).collect();
            agent.rows = Some(Box::new(Rows {
                matrix,
                lower: Some((-3.0).into()),
                upper: Some(3.0.into()),
            }));
        }
        (agent.upper, agent.usage) = (Some(upper.into()), Some(Usage::Sparse { entries }));
    });
    let mut market = market(SLOTS, 1.0.into());
    if power {
        market.price = Price::Power {
            scale: 5.0.into(),
            offset: 2.0.into(),
            capacity: 3.0.into(),
            exponent: 1.5,
        };
    }
    if equalities {
        market.shared.equal_to = loads.split_off(CIRCUITS * SLOTS);
    }
    market.shared.at_most =
        loads.iter().map(|load| load * random.random_range(1.02..1.5) + 0.1).collect();
    Game { market, agents }
}

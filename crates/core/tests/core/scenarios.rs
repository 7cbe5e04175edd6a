//! The generated games have the distributions that they are defined by, and never change.

use equipoise_core::{Agent, Equilibrium, Price, Scenario};

use crate::support::dense::at;

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

fn assert_uniform(values: impl Iterator<Item = f64> + Clone, low: f64, high: f64) {
    assert!(values.clone().all(|value| (low..=high).contains(&value)));
    let shares = values.map(|value| (value - low) / (high - low));
    assert!((mean(shares.clone()) - 0.5).abs() < 0.02);
    assert!((mean(shares.map(|share| share * share)) - 1.0 / 3.0).abs() < 0.02);
}

fn hourly(agents: &[Agent], value: fn(&Agent, usize) -> f64) -> impl Iterator<Item = f64> + Clone {
    agents.iter().flat_map(move |agent| (0..24).map(move |slot| value(agent, slot)))
}

#[test]
fn the_papers_scenarios_follow_its_section_five() {
    let [monotone, heterogeneous, homogeneous] =
        [Scenario::Monotone, Scenario::Heterogeneous, Scenario::Homogeneous]
            .map(|scenario| scenario.generate(2000, 7, None).unwrap());
    for game in [&monotone, &heterogeneous, &homogeneous] {
        game.validate().unwrap();
        assert_eq!(game.market.shared.at_most, [1100.0; 24]);
        assert_uniform(game.agents.iter().map(|agent| agent.total_min.unwrap()), 0.5, 1.5);
        let upper = hourly(&game.agents, |agent, slot| at(&agent.upper, slot, f64::NAN));
        assert!((mean(upper.clone().map(|bound| f64::from(bound == 0.0))) - 0.2).abs() < 0.01);
        assert_uniform(upper.filter(|&bound| bound != 0.0), 1.0, 5.0);
    }
    let linear = |agent: &Agent, slot| at(&agent.linear, slot, f64::NAN);
    let quadratic = |agent: &Agent, slot| agent.quadratic.as_ref().unwrap().at(slot, slot);
    assert_eq!(monotone.market.equilibrium, Equilibrium::Wardrop);
    assert!((monotone.market.price_at(&[2.48; 24])[0] - 0.15).abs() < 1e-12);
    assert_uniform(monotone.agents.iter().map(|agent| agent.total_squared.unwrap()), 0.1, 0.8);
    assert_uniform(hourly(&monotone.agents, linear), 0.1, 0.4);
    assert_uniform(hourly(&heterogeneous.agents, quadratic), 0.1, 4.0);
    assert_uniform(hourly(&heterogeneous.agents, linear), 0.2, 2.0);
    assert!(hourly(&homogeneous.agents, quadratic).all(|value| value == 0.1));
    assert!(hourly(&homogeneous.agents, linear).all(|value| value == 0.2));
}

#[test]
fn a_fleet_charges_overnight() {
    let game = Scenario::Fleet.generate(4000, 7, None).unwrap();
    game.validate().unwrap();
    assert_eq!(game.market.shared.at_most, [4800.0; 96]);
    let Price::Affine { offset, .. } = &game.market.price else { panic!("not affine") };
    assert_eq!([0, 3, 4, 95].map(|slot| offset.at(slot)), [9.52, 9.52, 9.77, 9.2]);
    let sessions = game.agents.iter().map(|agent| {
        let upper: Vec<_> = (0..96).map(|slot| at(&agent.upper, slot, f64::NAN)).collect();
        let power = upper.iter().copied().fold(0.0, f64::max);
        let room = upper.iter().sum::<f64>();
        let total = agent.total_min.unwrap();
        assert!([3.7, 7.4, 11.0].contains(&power) && agent.total_max == Some(total));
        assert!(total <= 0.9 * room + 1e-4);
        let first = upper.iter().position(|&bound| bound > 0.0).unwrap();
        let arrival = (first as f64 + 1.0 - upper[first] / power) / 4.0;
        [arrival, arrival + room / power / 4.0, (total / 4.0).ln()]
    });
    // Hours after noon, and the logarithm of kWh.
    for (part, (centre, spread)) in [(6.0, 2.0), (19.5, 1.5), (2.2, 0.6)].into_iter().enumerate() {
        let scores = sessions.clone().map(|session| (session[part] - centre) / spread);
        assert!(mean(scores.clone()).abs() < 0.05, "part {part}");
        assert!((mean(scores.map(|score| score * score)) - 1.0).abs() < 0.08, "part {part}");
    }
}

#[test]
fn a_seed_always_gives_the_same_game() {
    let last_need = |scenario: Scenario, seed| {
        scenario.generate(50, seed, None).unwrap().agents[49].total_min.unwrap()
    };
    let needs: Vec<_> = Scenario::ALL.iter().map(|&scenario| last_need(scenario, 1)).collect();
    assert_eq!(needs, [0.617, 0.5589, 0.9865, 24.5398]);
    assert_ne!(last_need(Scenario::Fleet, 2), needs[3]);
}

#[test]
fn refuses_no_agents_and_an_unusable_cap() {
    for (agents, cap) in [(0, 1.0), (usize::MAX, 1.0), (5, -1.0), (5, f64::NAN), (5, 1e308)] {
        assert!(Scenario::Fleet.generate(agents, 1, Some(cap)).is_err());
    }
}

//! Any game survives a round trip, and no bytes make a reader panic.

use equipoise_core::{
    AbsoluteCost, Agent, Equilibrium, Game, Market, Matrix, PowerCost, Price, Rows, Usage, Values,
};
use proptest::collection::vec;
use proptest::num::f64::{NEGATIVE, NORMAL, POSITIVE, SUBNORMAL, ZERO};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use proptest::{array, option};

use super::support::{fixture, read, read_by_serde, with_file};
use crate::{MarketFile, file_stems, read_game, read_result, save_game};

fn number() -> impl Strategy<Value = f64> + Clone {
    prop_oneof![-9.0..9.0, POSITIVE | NEGATIVE | NORMAL | SUBNORMAL | ZERO]
}

fn values() -> BoxedStrategy<Values> {
    prop_oneof![number().prop_map(Values::from), vec(number(), 1..4).prop_map(Values::from)].boxed()
}

fn table() -> impl Strategy<Value = Vec<Vec<f64>>> {
    vec(vec(number(), 1..3), 1..3)
}

fn matrix() -> impl Strategy<Value = Matrix> {
    prop_oneof![values().prop_map(Matrix::Diagonal), table().prop_map(Matrix::Rows)]
}

prop_compose! {
    fn agent()(
        id in "(?s).{1,8}",
        quadratic in option::of(matrix()),
        lists in array::uniform5(option::of(values())),
        totals in array::uniform3(option::of(number())),
        absolute in option::of((values(), values())),
        power in option::of((values(), number())),
        rows in option::of((table(), option::of(values()), option::of(values()))),
        usage in option::of(prop_oneof![
            table().prop_map(Usage::Rows),
            vec((0..9usize, 0..9usize, number()), 0..3).prop_map(|entries| Usage::Sparse { entries }),
        ]),
    ) -> Agent {
        let mut agent = Agent::new(id);
        [agent.linear, agent.lower, agent.upper, agent.running_min, agent.running_max] = lists;
        [agent.total_squared, agent.total_min, agent.total_max] = totals;
        agent.absolute = absolute.map(|(weight, center)| Box::new(AbsoluteCost { weight, center }));
        agent.power = power.map(|(weight, exponent)| Box::new(PowerCost { weight, exponent }));
        agent.rows = rows.map(|(matrix, lower, upper)| Box::new(Rows { matrix, lower, upper }));
        agent.quadratic = quadratic;
        agent.usage = usage;
        agent
    }
}

prop_compose! {
    fn game()(
        price in prop_oneof![
            (matrix(), values()).prop_map(|(slope, offset)| Price::Affine { slope, offset }),
            (values(), values(), values(), number()).prop_map(|(scale, offset, capacity, exponent)| {
                Price::Power { scale, offset, capacity, exponent }
            }),
        ],
        equilibrium in select(vec![Equilibrium::Nash, Equilibrium::Wardrop]),
        shared in array::uniform2(vec(number(), 0..3)),
        agents in vec(agent(), 1..5),
    ) -> Game {
        let mut market = Market::new(2, price);
        [market.shared.at_most, market.shared.equal_to] = shared;
        market.equilibrium = equilibrium;
        Game { market, agents }
    }
}

/// A place, how many bytes go, and what comes in their stead.
fn edit() -> impl Strategy<Value = (Index, usize, Vec<u8>)> {
    let tokens = "{ } [ ] , : \" \\ \n - . e 0 1e999 null NaN = \"agents\" [[agents]] \u{feff}";
    let token = select(tokens.split(' ').collect::<Vec<_>>()).prop_map(Vec::from);
    (any::<Index>(), 0..6usize, prop_oneof![3 => token, 1 => vec(any::<u8>(), 0..4)])
}

fn cases(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn a_saved_game_reads_back_exactly(game in game()) {
        let directory = tempfile::tempdir().unwrap();
        for name in ["game.json", "game.toml"] {
            let path = directory.path().join(name);
            save_game(&path, &game).unwrap();
            prop_assert_eq!(&read_game(&path).unwrap(), &game);
        }
        let json = std::fs::read_to_string(directory.path().join("game.json")).unwrap();
        prop_assert_eq!(&read_by_serde(&json), &game);
        // With agents smaller than a chunk, several are parsed side by side.
        let small = game.agents.iter().cycle().take(20).map(|agent| Agent::new(&agent.id));
        let game = Game { agents: small.collect(), ..game };
        let mut text = Vec::new();
        crate::write_game(&mut text, &game).unwrap();
        prop_assert_eq!(read("game.json", text).unwrap(), game);
    }

    #[test]
    fn decimals_of_any_length_read_as_the_standard_library_reads_them(
        decimals in vec("(0|[1-9][0-9]{0,2}|[1-9][0-9]{0,18})(\\.[0-9]{1,6}|\\.[0-9]{1,18})?", 100),
        comma in ", ?",
    ) {
        let text = fixture("power.json").replace("-12, -14", &decimals.join(&comma));
        let expected: Vec<f64> = decimals.iter().map(|text| text.parse().unwrap()).collect();
        prop_assert_eq!(&read("game.json", text).unwrap().agents[0].linear, &Some(expected.into()));
    }

    #[test]
    fn ids_get_distinct_harmless_file_names(
        ids in prop::collection::hash_set("[aA./%2E]{0,3}|con|(?s).{1,300}", 1..20),
    ) {
        let stems = file_stems(ids.iter().map(String::as_str));
        let folded: std::collections::HashSet<_> = stems.iter().map(|s| s.to_lowercase()).collect();
        prop_assert_eq!(folded.len(), ids.len());
        for stem in stems {
            prop_assert!(!stem.starts_with(['.', '-']) && !stem.contains(['/', '\\', '\0', ':']));
            prop_assert!(stem.len() <= 250 && stem != "con");
        }
    }
}

proptest! {
    #![proptest_config(cases(2000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_by_name(
        name in select(vec!["game.json", "game.toml", "power.json", "market.json", "result.json"]),
        edits in vec(edit(), 1..4),
    ) {
        let mut bytes = fixture(name).into_bytes();
        for (place, removed, added) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), added);
        }
        let refusals = with_file(name, &bytes, |path| {
            [read_game(path).err(), MarketFile::read(path).err(), read_result(path).err()]
        });
        for refusal in refusals.into_iter().flatten() {
            prop_assert!(refusal.to_string().contains(name), "{}", refusal);
        }
    }
}

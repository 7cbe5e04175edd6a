//! Splits a world among sites that share its limit.

use equipoise_core::{Game, Settings, Status, solve};
use equipoise_live::{Grid, Policy, Simulation, World};

const PERIOD: i64 = 15 * 60_000;

/// The kWh that the sites deliver, with a market or with equal fixed shares, and the markets' rounds.
pub(crate) fn shared(
    world: &World,
    site_of: impl Fn(usize) -> usize,
    has_market: bool,
) -> (f64, Vec<u64>) {
    let count = (0..world.stays.len()).map(&site_of).max().unwrap() + 1;
    let grid = Grid::new(
        world.limit_kw(),
        PERIOD,
        (0..count).map(|site| (site.to_string(), None)).collect(),
    )
    .unwrap();
    let part = |site: usize| {
        let mut part = world.clone();
        let mut stays = 0..;
        part.stays.retain(|_| site_of(stays.next().unwrap()) == site);
        part
    };
    let parts: Vec<_> = (0..count).map(part).collect();
    let mut sites: Vec<_> =
        parts.iter().map(|part| Simulation::new(part, Policy::Equipoise)).collect();
    for (name, site) in sites.iter_mut().enumerate() {
        site.controller.join(grid.membership(&name.to_string()).unwrap()).unwrap();
    }
    let (timetable, mut rounds) = (grid.timetable, Vec::new());
    let first = timetable.next(world.start);
    for start in (first..world.end()).step_by(PERIOD as usize).filter(|_| has_market) {
        let opens = timetable.opens(start);
        sites.iter_mut().for_each(|site| site.run_until(opens));
        let bids: Vec<_> =
            sites.iter_mut().map(|site| site.controller.bid(start).unwrap()).collect();
        let game = Game {
            market: grid.market(),
            agents: bids.iter().map(|bid| bid.agent.clone()).collect(),
        };
        let solution = solve(&game, &Settings::default()).unwrap();
        assert_eq!(solution.outcome.status, Status::Converged);
        rounds.push(solution.outcome.rounds);
        let spare = -solution.outcome.average[grid.traded_slot()];
        let mut total_kw = 0.0;
        for ((site, bid), strategy) in sites.iter_mut().zip(&bids).zip(solution.strategies()) {
            let ledger = site.controller.ledger();
            ledger.promise(timetable, opens, start, 1, bid.allowance_kw(strategy, spare)).unwrap();
            total_kw += ledger.commit(start).unwrap();
            site.run_until(timetable.closes(start));
            site.run_until(start + timetable.beat());
        }
        assert!(spare >= 0.0 && total_kw <= grid.limit_kw + 1e-9, "{total_kw} kW, {spare} spare");
    }
    sites.iter_mut().for_each(|site| site.run_until(world.end()));
    (sites.iter().map(Simulation::energy_kwh).sum(), rounds)
}

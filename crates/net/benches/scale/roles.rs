//! The processes of a run, on the same kinds of runtime as the `equipoise` command.

use std::path::Path;
use std::time::{Duration, Instant};

use equipoise_core::Host;
use equipoise_files::MarketFile;
use equipoise_net::{
    AgentOptions, CoordinatorOptions, Credentials, Relay, Security, Server, attend,
};
use tokio::task::JoinSet;

use crate::plan::{Failure, Plan, ids};
use crate::timing::{RoundClock, Timing};
use crate::{echo, meter};

/// Where a slow method is stopped, and reported as such.
const TIME_LIMIT: Duration = Duration::from_secs(120);
const FIRST_METERED: u64 = 3;

/// Prints its address, and at the end its timing.
pub(crate) fn coordinator(plan: Plan) -> Result<(), Failure> {
    let mut clock = RoundClock::default();
    let started = Instant::now();
    let mut samples = Vec::new();
    let mut bytes = None;
    let (status, residual) = tokio::runtime::Runtime::new()?.block_on(async {
        if plan.echo {
            clock = tokio::time::timeout(TIME_LIMIT, echo::serve(&plan)).await??;
            return Ok((String::new(), 0.0));
        }
        let MarketFile { market, agent_ids, .. } =
            MarketFile::read(plan.credentials.join("market.json"))?;
        let mut options = CoordinatorOptions::default();
        let mut settings = plan.settings();
        options.security = Security::Tls(Credentials::load(&plan.credentials.join("coordinator"))?);
        settings.time_limit = Some(TIME_LIMIT);
        options.masked = plan.masked;
        options.keep_alive = plan.keep_alive;
        let metrics = options.metrics.insert(meter::free_address()?).clone();
        let mut server = Server::bind("127.0.0.1:0", options).await?;
        println!("{}", server.address());
        let mut sampled: Vec<_> =
            plan.rounds.iter().flat_map(|last| [last - 1, FIRST_METERED]).collect();
        let watch = |progress: &equipoise_core::Progress| {
            if sampled.pop_if(|round| *round == progress.rounds).is_some() {
                samples.push([meter::bytes(&metrics).ok(), meter::processor_seconds()]);
            }
            clock.watch(progress)
        };
        let end = server.serve(&market, agent_ids, &settings, watch).await?.release();
        bytes = Some(meter::bytes(&metrics)?);
        server.close().await;
        Ok::<_, Failure>((end.outcome.status.to_string(), end.outcome.residual))
    })?;
    let ends = &clock.0;
    if ends.len() < 4 {
        return Err(format!("the run ended as {status} after {} rounds", ends.len()).into());
    }
    let a_round = |figure: usize| {
        let rounds = plan.rounds? - 1 - FIRST_METERED;
        Some((samples.get(1)?[figure]? - samples[0][figure]?) / rounds as f64)
    };
    let timing = Timing {
        status,
        residual,
        rounds: ends.len() as u64,
        seconds: (ends[ends.len() - 1] - ends[0]).as_secs_f64(),
        median_round: clock.median_round(),
        bytes_a_round: a_round(0),
        processor_a_round: a_round(1),
        bytes,
        set_up: (ends[0] - started).as_secs_f64(),
        peak_megabytes: meter::peak_megabytes(),
    };
    println!("{}", serde_json::to_string(&timing)?);
    Ok(())
}

/// Prints its address.
pub(crate) fn relay(plan: Plan, coordinator: &str) -> Result<(), Failure> {
    tokio::runtime::Runtime::new()?.block_on(async {
        let relay = Relay::bind(
            "127.0.0.1:0",
            coordinator,
            &options(&plan, &plan.credentials.join("relay"))?,
        )
        .await?;
        println!("{}", relay.address());
        relay.run(std::future::pending()).await?;
        Ok(())
    })
}

fn options(plan: &Plan, credentials: &Path) -> Result<AgentOptions, Failure> {
    let mut options = AgentOptions::default();
    options.security = Security::Tls(Credentials::load(credentials)?);
    options.keep_alive = plan.keep_alive;
    Ok(options)
}

/// Holds this process's share of the connections.
pub(crate) fn hosts(plan: Plan, address: &str, process: usize) -> Result<(), Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let _context = runtime.enter();
    let mut tasks = JoinSet::<Result<(), Failure>>::new();
    let game = plan.game(if plan.echo { 10 } else { plan.agents });
    for connection in (process..plan.connections).step_by(plan.processes) {
        let address = address.to_owned();
        let directory = plan.credentials.join(connection.to_string());
        if plan.echo {
            tasks.spawn(echo::answer(address, directory, echo::messages(&plan)?.1));
            continue;
        }
        let market = game.market.clone();
        let agents = &game.agents[plan.share(connection)];
        let ids = ids(agents);
        let host = Host::new(&market, agents, 1)?;
        let options = options(&plan, &directory)?;
        tasks.spawn(async move {
            attend(&address, &market, ids, host, &options, |_| Ok(())).await?;
            Ok(())
        });
    }
    drop(game);
    while let Some(ended) = runtime.block_on(tasks.join_next()) {
        ended??;
    }
    Ok(())
}

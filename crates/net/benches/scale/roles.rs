//! The processes of a run, on the same kinds of runtime as the `equipoise` command.

use std::time::Duration;

use equipoise_core::Host;
use equipoise_files::MarketFile;
use equipoise_net::{AgentOptions, CoordinatorOptions, Credentials, Security, Server, attend};
use tokio::task::JoinSet;

use crate::echo;
use crate::plan::{Failure, Plan, ids};
use crate::timing::{RoundClock, Timing};

/// Where a slow method is stopped, and reported as such.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// Prints its address, and at the end its timing.
pub(crate) fn coordinator(plan: Plan) -> Result<(), Failure> {
    let mut clock = RoundClock::default();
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
        let server = Server::bind("127.0.0.1:0", options).await?;
        println!("{}", server.address());
        let end =
            server.run(&market, agent_ids, &settings, |progress| clock.watch(progress)).await?;
        Ok::<_, Failure>((end.outcome.status.to_string(), end.outcome.residual))
    })?;
    let ends = &clock.0;
    if ends.len() < 4 {
        return Err(format!("the run ended as {status} after {} rounds", ends.len()).into());
    }
    let timing = Timing {
        status,
        residual,
        rounds: ends.len() as u64,
        seconds: (ends[ends.len() - 1] - ends[0]).as_secs_f64(),
        median_round: clock.median_round(),
        peak_megabytes: peak_megabytes(),
    };
    println!("{}", serde_json::to_string(&timing)?);
    Ok(())
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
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
        let mut options = AgentOptions::default();
        options.security = Security::Tls(Credentials::load(&directory)?);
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

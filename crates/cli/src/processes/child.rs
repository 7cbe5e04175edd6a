//! One agent process of `--processes`.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;
use std::time::Duration;

use equipoise_core::{Agent, Host, Market};
use equipoise_net::{AgentOptions, Error, attend};
use serde::{Deserialize, Serialize};

use crate::failure::{Failure, NETWORK};
use crate::network::client_runtime;

/// A child that dies is noticed at once, so deadlines need only catch one that hangs.
pub(super) const HANG_TIMEOUT: Duration = Duration::from_secs(3600);

/// Serves --processes, and is of no use by hand
#[derive(clap::Args)]
pub(crate) struct Args {
    coordinator: String,
}

/// What a child is to do. MessagePack carries it, so that millions of numbers need no printing and parsing.
#[derive(Serialize, Deserialize)]
pub(super) struct Order<Agents> {
    pub(super) market: Market,
    pub(super) agents: Agents,
    pub(super) warm_start: Vec<(String, Vec<f64>)>,
    pub(super) threads: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Reply {
    Strategies(Vec<f64>),
    /// An agent's own data is at fault.
    Fault {
        id: String,
        key: String,
        cause: String,
    },
    LacksMemory(String),
    Failed(String),
}

pub(crate) fn run(Args { coordinator }: Args) -> Result<ExitCode, Failure> {
    // Only a parent that has died sends half an order, and then nobody is left to tell.
    let Ok(order) = rmp_serde::from_read(io::stdin().lock()) else { return Ok(NETWORK.into()) };
    std::thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(NETWORK.into());
    });
    let failure = match client_runtime()?.block_on(serve(&coordinator, order)) {
        Ok(()) => return Ok(ExitCode::SUCCESS),
        Err(Error::Game(equipoise_core::Error::Agent { id, key, cause })) => {
            Reply::Fault { id, key, cause }
        }
        Err(Error::Game(equipoise_core::Error::Memory(lack))) => Reply::LacksMemory(lack),
        Err(other) => Reply::Failed(other.to_string()),
    };
    let _ = send(&failure);
    Ok(NETWORK.into())
}

async fn serve(coordinator: &str, order: Order<Vec<Agent>>) -> Result<(), Error> {
    let Order { market, agents, warm_start, threads } = order;
    let mut host = Host::new(&market, &agents, threads)?;
    host.warm_start(&warm_start)?;
    let ids = agents.into_iter().map(|agent| agent.id).collect();
    let mut options = AgentOptions::default();
    options.connect_timeout = HANG_TIMEOUT;
    attend(coordinator, &market, ids, host, &options, |x| send(&Reply::Strategies(x)))
        .await
        .map(drop)
}

fn send(reply: &Reply) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    rmp_serde::encode::write(&mut out, reply).map_err(io::Error::other)?;
    out.flush()
}

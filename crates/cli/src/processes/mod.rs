//! `--processes`: a coordinator in this process, and the agents in child processes.
//!
//! A child gets its agents on standard input and gives their strategies back on standard output,
//! so private data touches neither the disk nor the gRPC wire. Its standard input then stays open,
//! and it exits when that closes, which is how it follows a parent that was killed outright.

pub(crate) mod child;

use std::io;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::OnceLock;
use std::time::Instant;

use equipoise_core::{Agent, Game, Progress, Settings, Solution, Status};
use equipoise_net::{CoordinatorOptions, Error, Result, Server};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::{Child, Command};
use tokio::sync::watch;
use tokio::task::JoinSet;

use self::child::{HANG_TIMEOUT, Order, Reply};
use crate::output::count;

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

/// Names what to start as a child, where that is not the running executable.
pub(crate) fn set_program(program: PathBuf) {
    PROGRAM.get_or_init(|| program);
}

/// Solves with at most `processes` children. If one is lost, the solution has no strategies.
pub(crate) async fn solve(
    game: &Game,
    settings: &Settings,
    processes: usize,
    masked: bool,
    mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Solution> {
    let started = Instant::now();
    game.validate()?;
    let mut options = CoordinatorOptions::default();
    options.masked = masked;
    options.join_timeout = HANG_TIMEOUT;
    options.round_timeout = HANG_TIMEOUT;
    options.stop_timeout = HANG_TIMEOUT;
    let server = Server::bind("127.0.0.1:0", options).await?;
    let shares = shares(&game.agents, processes);
    let mut children = Children::default();
    let run = async {
        children.start(game, &shares, settings, &server.address().to_string())?;
        let mut untimed = settings.clone();
        untimed.time_limit = None;
        let late = || settings.time_limit.is_some_and(|limit| started.elapsed() >= limit);
        let ids = game.agents.iter().map(|agent| agent.id.clone()).collect();
        // Before the first round is over there are no strategies to show, so a stop waits for it.
        let watch = |progress: &Progress| {
            let stop = (watch(progress).is_break() || late()) && progress.rounds > 0;
            if stop || *children.failed.borrow() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut conclusion = server.run(&game.market, ids, &untimed, watch).await?;
        if conclusion.outcome.status == Status::Interrupted && late() {
            conclusion.outcome.status = Status::TimeLimit;
        }
        Ok::<_, Error>(conclusion)
    };
    let conclusion = run.await;
    let all_replied =
        conclusion.as_ref().is_ok_and(|end| end.unconfirmed.is_empty() && end.lost.is_empty());
    let replies = children.reap(!all_replied).await;

    let mut x = Vec::new();
    let mut losses = Vec::new();
    for (index, reply) in replies {
        match reply {
            Reply::Strategies(strategies) => x.extend(strategies),
            Reply::Fault { id, key, cause } => {
                return Err(equipoise_core::Error::Agent { id, key, cause }.into());
            }
            Reply::LacksMemory(lack) => return Err(equipoise_core::Error::Memory(lack).into()),
            Reply::Failed(cause) => {
                let agents = count(shares[index].len(), "agent");
                let first = &shares[index][0].id;
                losses.push(format!("lost the process of {agents} from {first:?} on: {cause}"));
            }
        }
    }
    let mut outcome = conclusion?.outcome;
    if x.len() != game.agents.len() * game.market.dimension {
        outcome.status = Status::AgentsLost;
        outcome.notes.extend(losses);
        x.clear();
    }
    outcome.solve_seconds = started.elapsed().as_secs_f64();
    Ok(Solution::new(outcome, x))
}

/// Runs of agents whose lengths differ by at most one, and none of which is empty.
fn shares(agents: &[Agent], processes: usize) -> Vec<&[Agent]> {
    let parts = processes.min(agents.len());
    (0..parts)
        .map(|part| &agents[part * agents.len() / parts..(part + 1) * agents.len() / parts])
        .collect()
}

#[derive(Default)]
struct Children {
    tasks: JoinSet<Option<(usize, Reply)>>,
    failed: watch::Sender<bool>,
    kill_order: watch::Sender<bool>,
}

impl Children {
    fn start(
        &mut self,
        game: &Game,
        shares: &[&[Agent]],
        settings: &Settings,
        coordinator: &str,
    ) -> Result<()> {
        let cannot =
            |cause: io::Error| Error::Network(format!("cannot start an agent process: {cause}"));
        let threads = match settings.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from).div_ceil(shares.len()),
            chosen => chosen,
        };
        let earlier = settings.warm_start.iter().flat_map(|warm| &warm.strategies);
        let earlier = earlier.map(|(id, x)| (id, x)).collect::<std::collections::HashMap<_, _>>();
        for (index, &agents) in shares.iter().enumerate() {
            let child = spawn(coordinator).map_err(cannot)?;
            let warm = agents
                .iter()
                .filter_map(|agent| Some((agent.id.clone(), earlier.get(&agent.id)?.to_vec())));
            let order =
                Order { market: game.market.clone(), agents, warm_start: warm.collect(), threads };
            let order =
                rmp_serde::to_vec_named(&order).map_err(io::Error::other).map_err(cannot)?;
            let failed = self.failed.clone();
            let kill_order = self.kill_order.subscribe();
            self.tasks.spawn(async move {
                let reply = supervise(child, order, kill_order).await?;
                if !matches!(reply, Reply::Strategies(_)) {
                    failed.send_replace(true);
                }
                Some((index, reply))
            });
        }
        Ok(())
    }

    /// Waits until no child is left, and gives the replies in the game's order.
    async fn reap(self, kill: bool) -> Vec<(usize, Reply)> {
        self.kill_order.send_replace(kill);
        let mut replies: Vec<_> = self.tasks.join_all().await.into_iter().flatten().collect();
        replies.sort_by_key(|(index, _)| *index);
        replies
    }
}

fn spawn(coordinator: &str) -> io::Result<Child> {
    let program = PROGRAM.get().cloned().map_or_else(std::env::current_exe, Ok)?;
    let mut command = Command::new(program);
    command.args(["agent-process", coordinator, "--log-level", "off"]);
    // Ctrl-C must reach only the parent, which then ends the run in good order.
    #[cfg(unix)]
    command.process_group(0);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()
}

/// Sees a child to its end. There is no reply from one that had to be killed.
async fn supervise(
    mut child: Child,
    order: Vec<u8>,
    mut kill_order: watch::Receiver<bool>,
) -> Option<Reply> {
    let (mut stdin, mut stdout) = child.stdin.take().zip(child.stdout.take())?;
    let converse = async {
        // A child that dies early breaks this pipe, and its exit status says why.
        let _ = stdin.write_all(&order).await;
        drop(order);
        let mut reply = Vec::new();
        let _ = stdout.read_to_end(&mut reply).await;
        let end =
            child.wait().await.map_or_else(|error| error.to_string(), |status| status.to_string());
        rmp_serde::from_slice(&reply).unwrap_or(Reply::Failed(end))
    };
    let reply = tokio::select! {
        biased;
        reply = converse => Some(reply),
        _ = kill_order.wait_for(|&kill| kill) => None,
    };
    let _ = child.kill().await;
    reply
}

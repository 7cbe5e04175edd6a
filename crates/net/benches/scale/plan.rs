//! What one run of the benchmark is.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use equipoise_core::{Agent, Algorithm, Game, Scenario, Settings};
use equipoise_net::{AgentOptions, Authority};
use serde::{Deserialize, Serialize};

pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

/// One run, as every process is told it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub(crate) fleet: bool,
    pub(crate) agents: usize,
    pub(crate) connections: usize,
    pub(crate) processes: usize,
    pub(crate) algorithm: Algorithm,
    /// Runs exactly this many rounds, and otherwise to the equilibrium.
    pub(crate) rounds: Option<u64>,
    pub(crate) masked: bool,
    /// The host processes take turns at them. With none, they dial the coordinator.
    pub(crate) relays: usize,
    pub(crate) keep_alive: Duration,
    /// Bare gRPC with messages of the same size, in place of Equipoise.
    pub(crate) echo: bool,
    pub(crate) credentials: PathBuf,
}

impl Plan {
    pub(crate) fn new(agents: usize, connections: usize, credentials: &Path) -> Self {
        Self {
            fleet: false,
            agents,
            connections,
            processes: 10,
            algorithm: Algorithm::Cppp,
            rounds: None,
            masked: false,
            relays: 0,
            keep_alive: AgentOptions::default().keep_alive,
            echo: false,
            credentials: credentials.to_owned(),
        }
    }

    pub(crate) fn game(&self, agents: usize) -> Game {
        let (scenario, cap) = if self.fleet {
            (Scenario::Fleet, None)
        } else {
            (Scenario::Heterogeneous, Some(0.15))
        };
        scenario.generate(agents, 1, cap).expect("the scenario is valid")
    }

    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.algorithm = self.algorithm;
        if self.algorithm == Algorithm::Cppp {
            settings.acceleration = Some(equipoise_core::Acceleration::Relaxed);
        }
        if let Some(rounds) = self.rounds {
            settings.max_rounds = rounds;
            settings.tolerance = 0.0;
        }
        settings
    }

    /// The agents on one connection.
    pub(crate) fn share(&self, connection: usize) -> std::ops::Range<usize> {
        let size = self.agents / self.connections;
        connection * size..(connection + 1) * size
    }

    /// Each connection has a certificate of its own, for its own agents.
    pub(crate) fn issue_credentials(&self) -> Result<(), Failure> {
        let authority = Authority::open(&self.credentials)?;
        let until = SystemTime::now() + Duration::from_secs(86_400);
        let game = self.game(self.agents);
        let names = ["127.0.0.1".to_owned()];
        authority.issue_coordinator(&self.credentials.join("coordinator"), &names, until)?;
        authority.issue_relay(
            &self.credentials.join("relay"),
            &names,
            &ids(&game.agents),
            until,
        )?;
        for connection in 0..self.connections {
            let directory = self.credentials.join(connection.to_string());
            authority.issue_host(&directory, &ids(&game.agents[self.share(connection)]), until)?;
        }
        let market = equipoise_files::MarketFile::of(&game);
        Ok(market.write(self.credentials.join("market.json"))?)
    }
}

pub(crate) fn ids(agents: &[Agent]) -> Vec<String> {
    agents.iter().map(|agent| agent.id.clone()).collect()
}

//! `equipoise certs`

mod store;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use equipoise_files::{MarketFile, file_stems, read_agent_files};
use equipoise_net::Certificate;
use tracing::warn;

use self::store::{AUTHORITY_FILE, CERTIFICATE_FILE, Store};
use crate::failure::Failure;
use crate::network::timeout;
use crate::output::{self, count};

const MOST_HOSTS_SHOWN: usize = 20;
const DAY: Duration = Duration::from_secs(86_400);
/// Ten years, with their leap days.
const MOST_DAYS: u32 = 3653;

/// Issue the credentials for mutual TLS, each bound to the agents that it may speak for
#[derive(clap::Args)]
#[command(after_help = "Examples:
  equipoise certs --out pki --coordinator hub.example --each split/market.json
  equipoise certs --out pki --host depot=van-1,van-2 --host-files street=split/agents
  equipoise certs --out pki --relay street.example=van-1,van-2
  equipoise certs --out pki --authority /media/safe/authority --host depot=van-1,van-2 --renew
  equipoise certs --out pki --list

The authority is founded in DIR/authority once, and later calls need it. Keep it off the network,
and say where it is with --authority. Give DIR/coordinator, each DIR/hosts/NAME and each
DIR/relays/NAME to one machine, as its --tls.")]
#[command(group = clap::ArgGroup::new("holders").required(true).multiple(true))]
pub(crate) struct Args {
    /// The directory of the authority and of what it issues
    #[arg(long, env = "EQUIPOISE_OUT", value_name = "DIR")]
    out: PathBuf,
    /// Where the authority is now, if it has been moved out of --out
    #[arg(long, env = "EQUIPOISE_AUTHORITY", value_name = "DIR")]
    authority: Option<PathBuf>,
    /// Issue to the coordinator, under the DNS names or IP addresses that agents dial
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', group = "holders")]
    coordinator: Vec<String>,
    /// Issue to a host that may speak for these agents
    #[arg(long, value_name = "NAME=ID,...", value_parser = assignment, group = "holders")]
    host: Vec<(String, String)>,
    /// Issue to a host that may speak for the agents in this file or directory
    #[arg(long, value_name = "NAME=PATH", value_parser = assignment, group = "holders")]
    host_files: Vec<(String, String)>,
    /// Issue to a relay that may pass on these agents; NAME is what hosts dial, or a list of such
    #[arg(long, value_name = "NAME=ID,...", value_parser = assignment, group = "holders")]
    relay: Vec<(String, String)>,
    /// Issue to a relay that may pass on the agents in this file or directory
    #[arg(long, value_name = "NAME=PATH", value_parser = assignment, group = "holders")]
    relay_files: Vec<(String, String)>,
    /// Issue to one host for each agent of this market, named after the agent
    #[arg(long, value_name = "MARKET", group = "holders")]
    each: Option<PathBuf>,
    /// How long the credentials hold: days such as 90d, or a time such as 12h
    #[arg(long, env = "EQUIPOISE_VALID_FOR", value_name = "TIME", default_value = "365d")]
    #[arg(value_parser = validity)]
    valid_for: Duration,
    /// Replace credentials that are there already; the authority is never replaced
    #[arg(long)]
    renew: bool,
    /// Issue nothing, and show when all in --out expires; that may be one machine's --tls
    #[arg(long, group = "holders")]
    #[arg(conflicts_with_all = ["coordinator", "host", "host_files", "relay", "relay_files", "each", "renew"])]
    list: bool,
}

pub(crate) fn run(args: Args) -> Result<ExitCode, Failure> {
    let store = Store(&args.out);
    let home = args.authority.clone().unwrap_or_else(|| store.usual_home());
    let lines = if args.list { list(&store, &home)? } else { issue(&args, &store, &home)? };
    output::print(|out| lines.iter().try_for_each(|line| writeln!(out, "{line}")))?;
    Ok(ExitCode::SUCCESS)
}

fn issue(args: &Args, store: &Store, home: &Path) -> Result<Vec<String>, Failure> {
    let hosts = args.hosts()?;
    let stems = file_stems(hosts.keys().map(String::as_str));
    let directories: Vec<_> = stems.iter().map(|stem| store.hosts().join(stem)).collect();
    let relays = holders(&args.relay, &args.relay_files)?;
    let names: Vec<Vec<_>> =
        relays.keys().map(|names| names.split(',').map(String::from).collect()).collect();
    if let Some(pair) = names.windows(2).find(|pair| pair[0][0] == pair[1][0]) {
        return Err(Failure::input(format!(
            "two relays have {:?} as their first name",
            pair[0][0]
        )));
    }
    let stems = file_stems(names.iter().map(|names| names[0].as_str()));
    let relay_directories: Vec<_> = stems.iter().map(|stem| store.relays().join(stem)).collect();
    let coordinator = (!args.coordinator.is_empty()).then(|| store.coordinator());
    let is_taken = |directory: &&PathBuf| !args.renew && directory.join("key.pem").exists();
    if let Some(taken) =
        directories.iter().chain(&relay_directories).chain(&coordinator).find(is_taken)
    {
        let taken = taken.display();
        return Err(Failure::input(format!(
            "{taken} holds credentials already; --renew replaces them"
        )));
    }

    let authority = store.open_authority(home, args.renew)?;
    let until = SystemTime::now() + args.valid_for;
    let own = Certificate::read(&home.join(AUTHORITY_FILE))?;
    own.warning().inspect(|warning| warn!("{warning}"));
    let mut lines = vec![line(home, "the authority; keep it off the network", &own)];
    let issued = |directory: &Path| Certificate::read(&directory.join(CERTIFICATE_FILE));
    if let Some(directory) = &coordinator {
        authority.issue_coordinator(directory, &args.coordinator, until)?;
        let holder = format!("the coordinator, as {}", args.coordinator.join(", "));
        lines.push(line(directory, &holder, &issued(directory)?));
    }
    for ((directory, names), ids) in relay_directories.iter().zip(&names).zip(relays.values()) {
        authority.issue_relay(directory, names, ids, until)?;
        let holder = format!("a relay for {}, as {}", count(ids.len(), "agent"), names.join(", "));
        lines.push(line(directory, &holder, &issued(directory)?));
    }
    for (directory, ids) in directories.iter().zip(hosts.values()) {
        authority.issue_host(directory, ids, until)?;
        if hosts.len() <= MOST_HOSTS_SHOWN {
            let holder = format!("a host of {}", count(ids.len(), "agent"));
            lines.push(line(directory, &holder, &issued(directory)?));
        }
    }
    if hosts.len() > MOST_HOSTS_SHOWN {
        lines.push(line(&store.hosts(), &count(hosts.len(), "host"), &issued(&directories[0])?));
    }
    Ok(lines)
}

/// This needs no key, so it works with the authority put away.
fn list(store: &Store, home: &Path) -> Result<Vec<String>, Failure> {
    let holders = store.holders()?;
    let copies = holders.iter().map(|holder| holder.join(AUTHORITY_FILE));
    let mut places = [home.join(AUTHORITY_FILE), store.record()].into_iter().chain(copies);
    let authorities = places.find(|place| place.exists());
    let issued = holders.iter().map(|holder| (holder.join(CERTIFICATE_FILE), "a certificate"));
    let mut lines = Vec::new();
    for (file, kind) in authorities.map(|file| (file, "an authority")).into_iter().chain(issued) {
        for certificate in Certificate::read_all(&file)? {
            certificate.warning().inspect(|warning| warn!("{warning}"));
            lines.push(line(&file, kind, &certificate));
        }
    }
    if lines.is_empty() {
        return Err(Failure::input(format!("{} holds no credentials", store.0.display())));
    }
    Ok(lines)
}

impl Args {
    fn hosts(&self) -> Result<BTreeMap<String, Vec<String>>, Failure> {
        let mut hosts = holders(&self.host, &self.host_files)?;
        if let Some(market) = &self.each {
            for id in MarketFile::read(market)?.agent_ids {
                hosts.entry(id.clone()).or_default().push(id);
            }
        }
        Ok(hosts)
    }
}

/// Each holder's agents. A name that is given twice gets the agents of both.
fn holders(
    lists: &[(String, String)],
    files: &[(String, String)],
) -> Result<BTreeMap<String, Vec<String>>, Failure> {
    let mut holders = BTreeMap::<_, Vec<_>>::new();
    for (name, ids) in lists {
        holders.entry(name.clone()).or_default().extend(ids.split(',').map(String::from));
    }
    for (name, path) in files {
        let agents = read_agent_files(&[path.into()])?.agents;
        holders.entry(name.clone()).or_default().extend(agents.into_iter().map(|agent| agent.id));
    }
    Ok(holders)
}

fn line(place: &Path, holder: &str, certificate: &Certificate) -> String {
    format!("{}: {holder} ({})", place.display(), certificate.expiry())
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, value)| !name.is_empty() && !value.is_empty());
    parts
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or("expected a name, then =, then its agents")
}

fn validity(text: &str) -> Result<Duration, &'static str> {
    let days = text.strip_suffix('d').and_then(|days| days.parse::<u32>().ok());
    // A bare number would be seconds, and nobody means that here.
    let time = timeout(text).ok().filter(|_| text.parse::<f64>().is_err());
    (days.map(|days| days * DAY).or(time))
        .filter(|life| !life.is_zero() && *life <= MOST_DAYS * DAY)
        .ok_or("expected days such as 90d, or a time such as 12h, of at most ten years")
}

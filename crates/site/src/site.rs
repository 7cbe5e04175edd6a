//! Puts a site's drivers together.

use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use equipoise_live::{Central, Controller, Layout, State};
use equipoise_net::{Error, Result};
use tokio::task::JoinSet;
use tracing::warn;

use crate::api::{Access, Api};
use crate::market::Trading;
use crate::ocpp::Driver;
use crate::service::Service;
use crate::store::Store;
use crate::{cars, clock};

/// A solve that takes longer gives way to the safe rule.
const SOLVE_TIME: Duration = Duration::from_secs(2);
const TICK: Duration = Duration::from_secs(1);

/// The choices of `equipoise site`.
pub struct SiteOptions {
    /// The site file.
    pub file: PathBuf,
    /// Where the API listens, and whom it serves.
    pub access: Access,
    /// The directory in which what was acknowledged outlasts a crash.
    pub state: Option<PathBuf>,
    /// The time moves only when the API is told so.
    pub has_manual_clock: bool,
    /// Made-up cars come and go.
    pub simulates: bool,
    /// The `HOST:PORT` that charge points dial.
    pub ocpp: Option<String>,
    /// Its place in a market.
    pub trading: Option<Trading>,
}

/// A site service that has read its files.
pub struct Site {
    service: Arc<Service>,
    api: Api,
    chargers: Option<Driver>,
    options: SiteOptions,
}

impl Site {
    /// Refuses whatever could keep it from running, but for a port that is taken.
    pub fn open(options: SiteOptions) -> Result<Self> {
        let layout = Arc::new(Layout::read(&options.file)?);
        if layout.expects_ocpp() && options.ocpp.is_none() {
            warn!("the site file has settings for OCPP, but no charger can connect without --ocpp");
        }
        let api = Api::new(&options.access)?;
        let (store, stored) = options.state.as_deref().map(Store::open).transpose()?.unzip();
        let mut state = stored.flatten().unwrap_or_else(|| State::new(clock::now()));
        for charger in state.fit_to(&layout) {
            warn!(
                ?charger,
                "a stored session is dropped, since the site file no longer has its charger"
            );
        }
        let mut controller = Controller::new(layout, state, Some(SOLVE_TIME));
        if let Some(trading) = &options.trading {
            controller
                .join(trading.membership()?)
                .map_err(|cause| Error::File { path: options.file.clone(), cause })?;
        }
        let drive = |address: &str| {
            let central = Central::new(&mut controller)
                .map_err(|cause| Error::File { path: options.file.clone(), cause })?;
            Driver::new(address, &options.access, central)
        };
        let chargers = options.ocpp.as_deref().map(drive).transpose()?;
        if chargers.is_some() && store.is_none() {
            warn!(
                "with no --state, a restart counts every charger at its most until it has connected again"
            );
        }
        store.as_ref().map(|store| store.save(controller.state())).transpose()?;
        Ok(Self {
            service: Service::new(controller, store, options.has_manual_clock),
            api,
            chargers,
            options,
        })
    }

    /// Serves until it is dropped. Boxed, so that it is compiled here and not where it is awaited.
    pub fn run(self) -> Pin<Box<dyn Future<Output = Error>>> {
        Box::pin(async move {
            let Self { service, api, chargers, options } = self;
            let listener = match equipoise_net::listen(&options.access.listen).await {
                Ok(listener) => listener,
                Err(error) => return error,
            };
            let mut tasks = JoinSet::new();
            if let Some((driver, address)) = chargers.zip(options.ocpp) {
                match equipoise_net::listen(&address).await {
                    Ok(listener) => _ = tasks.spawn(driver.run(listener, service.clone())),
                    Err(error) => return error,
                }
            }
            tasks.spawn(api.serve(listener, service.clone()));
            tasks.spawn(tick(service.clone()));
            if options.simulates {
                tasks.spawn(cars::simulate(service.clone()));
            }
            if let Some(trading) = options.trading {
                tasks.spawn(trading.run(service));
            }
            // None of them ends but by a panic, and then a supervisor should start the service afresh.
            Error::Network(format!(
                "a part of the service has stopped: {:?}",
                tasks.join_next().await
            ))
        })
    }
}

async fn tick(service: Arc<Service>) {
    loop {
        tokio::time::sleep(TICK).await;
        let _ = service.apart(Service::tick).await;
    }
}

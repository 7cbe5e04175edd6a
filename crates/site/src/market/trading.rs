//! A site as a host in each period's market.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use equipoise_core::{Host, Status};
use equipoise_live::{Bid, Grid, Membership, Millis, Timetable, stamp};
use equipoise_net::{AgentOptions, Error, Pledge, Result, attend_period};
use tracing::{error, info, warn};

use super::file::read_again;
use crate::clock;
use crate::refusal::Refusal;
use crate::service::Service;

/// A site's place in a market.
pub struct Trading {
    /// The grid file.
    pub grid: PathBuf,
    /// The site's id there.
    pub name: String,
    /// The address of the coordinator, or of a relay.
    pub coordinator: String,
    /// How to dial it.
    pub options: AgentOptions,
}

impl Trading {
    /// It checks the address too, so that a slip shows at the start.
    pub(crate) fn membership(&self) -> Result<Membership> {
        equipoise_net::check_address(&self.coordinator, &self.options.security)?;
        Grid::read(&self.grid)?
            .membership(&self.name)
            .map_err(|cause| Error::File { path: self.grid.clone(), cause })
    }

    pub(crate) async fn run(self, service: Arc<Service>) {
        let Some(mut grid) = service.read(|controller| controller.grid().cloned()) else { return };
        let timetable = grid.timetable;
        loop {
            let start = timetable.next(clock::now());
            // It looks again each beat, in case the clock has been set.
            if clock::now() < timetable.opens(start) {
                tokio::time::sleep(clock::length(
                    timetable.beat().min(timetable.opens(start) - clock::now()),
                ))
                .await;
                continue;
            }
            if read_again(&self.grid, &mut grid) {
                let membership = grid.membership(&self.name).unwrap_or_else(|cause| {
                    error!("this site's share is now 0 kW: {cause}");
                    grid.outsider(&self.name)
                });
                if let Err(cause) = service.read(|controller| controller.join(membership)) {
                    error!("the limit does not hold if this site dies: {cause}");
                }
            }
            let period = stamp(start);
            // A commit may come until the period begins, and a promise only until the market closes.
            let wait = clock::length(start - clock::now());
            match tokio::time::timeout(wait, self.attend(&service, &grid, start)).await {
                Ok(Ok(Status::Converged)) => {}
                Ok(Ok(status)) => warn!(%period, %status, "the market was not cleared"),
                Ok(Err(cause)) => warn!(%period, "this site is not in the market: {cause}"),
                Err(_) => warn!(%period, "the market did not end in time"),
            }
            tokio::time::sleep(clock::length(timetable.begins(start) - clock::now()).min(wait))
                .await;
        }
    }

    async fn attend(
        &self,
        service: &Arc<Service>,
        grid: &Grid,
        start: Millis,
    ) -> Result<Status, String> {
        let bid = service
            .apart(move |service| Ok(service.read(|controller| controller.bid(start))))
            .await;
        let bid = bid.map_err(|refusal| refusal.cause)?.ok_or("it has no grid")?;
        let market = grid.market();
        let host = Host::new(&market, std::slice::from_ref(&bid.agent), 1)
            .map_err(|error| error.to_string())?;
        let mut options = self.options.clone();
        options.connect_timeout = clock::length(grid.timetable.closes(start) - clock::now());
        let pledge = Box::new(Word { service: service.clone(), timetable: grid.timetable, bid });
        attend_period(
            &self.coordinator,
            (&market, grid.terms(start)),
            vec![self.name.clone()],
            host,
            &options,
            pledge,
        )
        .await
        .map_err(|error| error.to_string())
    }
}

struct Word {
    service: Arc<Service>,
    timetable: Timetable,
    bid: Bid,
}

impl Pledge for Word {
    fn promise(&mut self, run: u64, strategies: &[f64], spare: f64) -> io::Result<()> {
        let kw = self.bid.allowance_kw(strategies, spare);
        self.service
            .change(|controller| {
                let now = controller.time();
                controller
                    .ledger()
                    .promise(self.timetable, now, self.bid.start, run, kw)
                    .map_err(Refusal::bad)
            })
            .map_err(|refusal| io::Error::other(refusal.cause))
    }

    fn commit(&mut self) -> io::Result<()> {
        let committed =
            self.service.change(|controller| Ok(controller.ledger().commit(self.bid.start)));
        let kw = committed.map_err(|refusal| io::Error::other(refusal.cause))?;
        info!(period = %stamp(self.bid.start), kw, "holds an allowance");
        Ok(())
    }
}

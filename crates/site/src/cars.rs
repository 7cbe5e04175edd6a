//! Made-up cars, for a site with no chargers to talk to.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use chacha20::ChaCha8Rng;
use equipoise_live::{Controller, Figures, Millis};
use rand::{RngExt, SeedableRng};

use crate::clock;
use crate::service::Service;

const INTERVAL: Duration = Duration::from_secs(2);
const HOUR: Millis = 3_600_000;
/// That a free charger gets a car: in an empty site, and in each interval after that.
const FIRST_CHANCE: f64 = 0.75;
const CHANCE: f64 = 0.01;

pub(crate) async fn simulate(service: Arc<Service>) {
    let mut last = None;
    loop {
        let step = move |service: &Service| {
            service.change(|controller| {
                let sessions = next_sessions(controller, last);
                controller.put_sessions(&sessions)?;
                Ok(controller.time())
            })
        };
        last = service.apart(step).await.ok();
        tokio::time::sleep(INTERVAL).await;
    }
}

/// Each car has taken what it was offered since `last`.
fn next_sessions(controller: &mut Controller, last: Option<Millis>) -> BTreeMap<String, Figures> {
    let mut random = ChaCha8Rng::seed_from_u64(clock::now() as u64);
    let (now, view) = (controller.time(), controller.view());
    let hours = (now - last.unwrap_or(now)).max(0) as f64 / HOUR as f64;
    let chance = if view.sessions.is_empty() { FIRST_CHANCE } else { CHANCE };
    let next = |id: &String| match controller.session(id) {
        Some(told) if told.departure.is_some_and(|departure| departure <= now) => None,
        Some(told) => {
            let delivered =
                told.delivered_kwh.unwrap_or(0.0) + hours * view.sessions[id].schedule_kw[0];
            Some(Figures { delivered_kwh: Some(delivered), ..told })
        }
        None => random.random_bool(chance).then(|| Figures {
            departure: Some(now + random.random_range(HOUR..10 * HOUR)),
            energy_kwh: Some(random.random_range(4..40).into()),
            delivered_kwh: Some(0.0),
            phases: Some(if random.random_bool(0.4) { 1 } else { 3 }),
        }),
    };
    let ids = || controller.layout().chargers().iter().map(|charger| &charger.id);
    ids().zip(ids().map(next)).filter_map(|(id, told)| Some((id.clone(), told?))).collect()
}

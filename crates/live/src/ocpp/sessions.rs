//! Tells the controller of the cars.

use equipoise_tables::time::MINUTE;

use super::fleet::Fleet;
use crate::control::{Controller, Figures};
use crate::units::Millis;

/// A car may take this long to wake up.
const WAKING: Millis = MINUTE;

impl Fleet {
    /// Opens a session for each transaction that has none, and passes on the energies if they are due.
    pub(super) fn tell(&mut self, controller: &mut Controller, with_energies: bool) {
        for place in 0..self.watches.len() {
            let id = &self.layout.chargers[place].id;
            let known = controller.session(id);
            if self.connector(place).record.transaction.is_none()
                || (known.is_some() && !with_energies)
            {
                continue;
            }
            let before = known.and_then(|known| known.delivered_kwh).unwrap_or(0.0);
            // A register that glitches backward is still the same car's.
            let delivered_kwh = self.watches[place].untold_kwh.take().map(|kwh| kwh.max(before));
            if known.is_none() || delivered_kwh.is_some() {
                let figures = Figures { delivered_kwh, ..known.unwrap_or_default() };
                let _ = controller.put_session(id, figures).or_else(|_| {
                    controller.put_session(id, Figures { delivered_kwh: None, ..figures })
                });
            }
        }
    }

    /// Of those that their chargers say take nothing of what they are offered.
    pub(super) fn tell_of_the_idle(&mut self, controller: &mut Controller) {
        for place in 0..self.watches.len() {
            let connector = self.connector(place);
            let status = connector.watch.status.as_deref().and_then(|text| text.split(',').next());
            let is_idle = status == Some("SuspendedEV") && connector.allowed(self.now) > 0;
            let since = connector.watch.idle_since.or(Some(self.tick)).filter(|_| is_idle);
            self.watches[place].idle_since = since;
            if since.is_some_and(|since| self.tick >= since + WAKING) {
                controller.set_drawing(place, false);
            }
        }
    }
}

//! What the controller and the page are told of each charger.

use super::fleet::{Connector, FOLLOWING};
use crate::control::Tether;
use crate::units::amps;

pub(super) fn tether(connector: &Connector) -> Tether {
    let Connector { record, charger, watch, now, .. } = *connector;
    let (highest, allowed) = (connector.highest(), connector.allowed(now));
    let counts = |why: &str, floor| Some(format!("{why}, so it counts at {} A.", amps(floor)));
    let lingers = connector
        .overdrawn()
        .filter(|_| connector.tick > watch.accepted + FOLLOWING)
        .map(|drawn| drawn.clamp(highest, charger.most));
    let (state, floor, fixed, note) = if !connector.is_online() {
        let why = if record.default.sure.is_some() {
            "The charger is offline"
        } else {
            "The charger is offline and has no default yet"
        };
        // What it has lent stays in use for now, so that a short outage cuts nobody.
        let soon = connector.bound(now).max(connector.bound(now + connector.lease() / 2));
        ("offline", soon, Some(allowed.min(soon)), counts(why, soon))
    } else if connector.refuses() {
        (
            "refuses",
            highest,
            Some(allowed.min(highest)),
            counts("The charger refuses its profile, or does not answer", highest),
        )
    } else if record.ignores {
        // A low limit lets it show that it obeys again.
        (
            "ignores",
            highest,
            Some(charger.least),
            counts("The charger draws more than its profile allows", highest),
        )
    } else if let Some(drawn) = lingers {
        ("ignores", drawn, Some(allowed), counts("The car has not followed its lower limit", drawn))
    } else if !connector.settings.obeys {
        (
            "online",
            highest,
            None,
            counts("The site file says that the charger does not obey", highest),
        )
    } else if connector.is_loose() {
        ("starting", highest, None, counts("The charger has no default yet", highest))
    } else if record.orphan.is_some() {
        ("online", connector.bound(now), None, None)
    } else {
        let floor = if connector.can_lend() {
            0
        } else {
            record.default.sure.map_or(0, |default| default.after)
        };
        let fixed = watch.ceiling.filter(|&ceiling| ceiling < charger.least).map(|_| 0);
        ("online", floor, fixed, remark(connector))
    };
    Tether {
        floor,
        fixed: if record.transaction.is_some() { fixed } else { Some(0) },
        ceiling: watch.ceiling,
        state,
        note,
        counted_amps: amps(connector.bound(now).max(floor)),
        status: watch.status.clone(),
    }
}

fn remark(connector: &Connector) -> Option<String> {
    let Connector { settings, point, .. } = *connector;
    if !connector.has_budget() {
        return Some(
            "The charger has used up its writes for now, so its current is not raised.".into(),
        );
    }
    let skew = point.record.clock.skew().filter(|_| point.record.clock.slack().is_none());
    let skew = skew.filter(|_| settings.leases_lapse && !settings.is_relative);
    let why = match skew {
        Some(skew) => format!("The charger's clock is off by {} s", skew / 1000),
        None if !settings.leases_lapse => "The charger's grants do not lapse".into(),
        None if settings.is_relative => "The start of this charge was not seen".into(),
        None => "The charger has not shown its clock".into(),
    };
    match connector.watch.ceiling {
        Some(most) => {
            Some(format!("{why}, so it gets at most the {} A that would fit for ever.", amps(most)))
        }
        None if skew.is_some() => Some(format!("{why}, so its grants have no end.")),
        None => (point.record.cannot_clear).then(|| {
            "The charger cannot clear profiles. See that it holds none from an earlier system."
                .into()
        }),
    }
}

//! The steps from files to a problem.

use super::end::EndChooser;
use super::horizon::Surroundings;
use super::options::{Extent, Options};
use super::selection;
use super::series::Series;
use super::sessions::{self, Log, SiteZone};
use crate::plan::{Origin, Problem};
use crate::{Error, Result, Source};

pub(super) fn read(
    source: &Source,
    options: &Options,
    extent: Extent,
) -> Result<(Problem, Origin)> {
    options.check_numbers().map_err(Error::new)?;
    let timing = options.timing().map_err(Error::new)?;
    let in_file = |cause| source.error(cause);
    let sheet = sessions::sheet(source).map_err(in_file)?;
    let mut log = Log::read(&sheet, options, timing.zone.clone()).map_err(in_file)?;
    if let (SiteZone::Unknown, Some(zone)) = (&log.zone, timing.start.and_then(|at| at.own_zone()))
    {
        // Two logs at once would double the peak of memory.
        drop(log);
        log = Log::read(&sheet, options, Some(zone)).map_err(in_file)?;
    }
    let mut notes = std::mem::take(&mut log.understood);
    notes[0] = format!("Sessions {}: {}", source.short_name(), notes[0]);

    // A folded log, or a timetable, is one day.
    let extent = if log.is_folded(options) { Extent::Stated } else { extent };
    let surroundings = Surroundings::new(&log, &timing, options, extent)?;
    let Surroundings { window, base_load, prices, .. } = &surroundings;
    let feeder_limits_kw = selection::feeder_limits(&log, options).map_err(in_file)?;
    let sessions = selection::sessions(&log, window, options, extent).map_err(in_file)?;
    let end = EndChooser {
        window,
        sessions: &sessions,
        series: surroundings.series().collect(),
        options,
    };
    let horizon = if extent == Extent::WholeLog { end.after_all() } else { end.choose() };
    let cut_remedy = (extent == Extent::Stated).then(|| end.remedy(&horizon)).flatten();
    notes.extend(surroundings.describe(&horizon, &log.zone, options));
    notes.extend(selection::describe(&log, &sessions, &horizon, &feeder_limits_kw));
    let mut by_slot = |series: &Series| series.by_slot(&horizon, &sessions, options, &mut notes);
    let base_load_kw = base_load.as_ref().map(&mut by_slot).transpose()?;
    let tariff = prices.as_ref().map(&mut by_slot).transpose()?;
    if options.slope == Some(0.0) && tariff.is_none() {
        return Err(Error::new("--slope 0 needs --prices, or every schedule is as good"));
    }
    let folding_warning = end.folding_warning(&horizon).filter(|_| log.is_folded(options));
    let mut warnings = log.warnings;
    warnings.extend(folding_warning);
    warnings.extend(surroundings.series().flat_map(|series| series.warnings.clone()));
    let problem = Problem {
        horizon,
        sessions,
        base_load_kw,
        tariff,
        currency: prices.as_ref().and_then(|prices| prices.currency).map(str::to_owned),
        limit_kw: options.limit,
        feeder_limits_kw,
        slope: options.slope,
    };
    let name = Some(source.short_name().to_owned());
    Ok((problem, Origin { name, understood: notes, warnings, cut_remedy, skipped: log.skipped }))
}

//! `report.html`.

use std::io::{self, Write};

use equipoise_report::{Page, Series, Slots, Stroke};
use equipoise_tables::time::{DAY, HOUR, civil, zone_label};

use super::figures::Figures;
use super::schedule::Answer;
use crate::plan::Horizon;
use crate::wording::{amount, count, decimals};

/// More feeders than this are shown in their table only.
const MOST_FEEDER_CHARTS: usize = 4;
/// A fleet below this share of the peak cannot be seen on the base load, and gets its own chart.
const LEAST_VISIBLE_SHARE: f64 = 0.1;

pub(super) fn write(answer: &Answer, out: &mut dyn Write) -> io::Result<()> {
    let plan = answer.plan;
    let figures = &answer.figures;
    let title = match &plan.origin.name {
        Some(name) => format!("Charging schedule for {name}"),
        None => "Charging schedule".to_owned(),
    };
    let mut page = Page::new(&title, &period(&plan.horizon));
    figures.warnings.iter().for_each(|warning| page.warning(warning));
    page.figures(&headlines(figures));
    let slots = axis(&plan.horizon);
    loads(&mut page, &slots, figures);
    prices(&mut page, &slots, answer);
    feeders(&mut page, &slots, figures);

    let mut rows: Vec<_> = plan.fleet.vehicles.iter().zip(answer.solution.strategies()).collect();
    rows.sort_by_key(|(vehicle, _)| (vehicle.stay.start, vehicle.stay.end));
    let rows: Vec<_> = rows.into_iter().map(|(vehicle, x)| (vehicle.id.as_str(), x)).collect();
    page.heat_map("Power by vehicle in order of arrival, kW", &slots, &rows);
    let short = figures.short.iter().map(|vehicle| {
        let [need, gets, lacks] = [vehicle.need_kwh, vehicle.energy_kwh, vehicle.shortfall_kwh]
            .map(|kwh| decimals(kwh, 3));
        [vehicle.id.clone(), need, gets, lacks, vehicle.explanation()]
    });
    let header = ["Vehicle", "Needs, kWh", "Gets, kWh", "Short, kWh", "Cause"];
    page.table("Who goes short", header, short, "vehicles.csv");
    page.convergence(&answer.solution.outcome);
    let skipped = figures.skipped.iter().map(|row| [row.line.to_string(), row.reason.clone()]);
    page.table("Skipped rows", ["Line", "Reason"], skipped, "skipped.csv");
    if !plan.understood().is_empty() {
        page.list("How the input was read", plan.understood());
    }
    page.write(out)
}

/// Such as `4 Mar 2025, 12:00 to 5 Mar 2025, 12:00 (Europe/Oslo)`.
fn period(horizon: &Horizon) -> String {
    let [from, to] = [horizon.span().start, horizon.span().end]
        .map(|at| civil(horizon.reading(at)).strftime("%-d %b %Y, %H:%M"));
    format!("{from} to {to} ({})", zone_label(&horizon.zone))
}

fn headlines(figures: &Figures) -> Vec<(&'static str, String, String)> {
    let rough = |value: f64| decimals(value, if value.abs() < 1e3 { 1 } else { 0 });
    let before = rough(figures.uncoordinated_peak_kw);
    let change = figures.peak_change();
    let mut headlines = vec![
        (
            "Peak",
            format!("{} kW", rough(figures.peak_kw)),
            format!("{change}; {before} kW uncoordinated"),
        ),
        (
            "Delivered",
            format!("{} kWh", rough(figures.energy_kwh)),
            format!("to {}", count(figures.vehicles, "vehicle")),
        ),
    ];
    headlines.extend(figures.costs().map(|(cost, before)| ("Cost", cost, before)));
    headlines.push(match figures.short.len() {
        0 => ("Shortfall", "None".to_owned(), "every vehicle is served".to_owned()),
        short => {
            let lack = figures.shortfall_kwh;
            let lack = if lack < 1.0 { amount(lack) } else { rough(lack) };
            ("Shortfall", format!("{lack} kWh"), format!("for {}", count(short, "vehicle")))
        }
    });
    headlines
}

/// Labels at round times of the site's clock, with the date at each midnight.
fn axis(horizon: &Horizon) -> Slots {
    let length = horizon.span().end - horizon.start;
    let strides = [HOUR / 12, HOUR / 4, HOUR / 2, HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR];
    let stride = strides.into_iter().find(|stride| length <= 12 * stride).unwrap_or(DAY);
    let reading = |slot: usize| horizon.reading(horizon.slot_start(slot));
    let label = |slot: usize| {
        let form = if reading(slot).rem_euclid(DAY) == 0 { "%-d %b" } else { "%H:%M" };
        (slot, civil(reading(slot)).strftime(form).to_string())
    };
    let mut marked: Vec<_> =
        (0..=horizon.slots).filter(|&slot| reading(slot) % stride == 0).collect();
    marked.dedup_by_key(|slot| reading(*slot));
    if marked.len() < 2 {
        marked = (0..=horizon.slots).collect();
    }
    Slots::labelled(horizon.slots, marked.into_iter().map(label).collect())
}

fn loads(page: &mut Page, slots: &Slots, figures: &Figures) {
    let before = &figures.uncoordinated_load_kw;
    let after = &figures.load_kw;
    let totals = [before, after].map(|load| figures.on_base(load));
    let limit = figures.limit_kw.map(|limit| vec![limit; after.len()]);
    let has_base = figures.base_load_kw.iter().any(|&base| base != 0.0);
    let mut series = vec![Series::new("Coordinated", Stroke::Main, &totals[1])];
    series.extend(
        has_base.then(|| Series::new("Base load", Stroke::Background, &figures.base_load_kw)),
    );
    series.push(Series::new("Uncoordinated", Stroke::Contrast, &totals[0]));
    series.extend(limit.as_deref().map(|limit| Series::new("Limit", Stroke::Limit, limit)));
    page.chart("Load of the site, kW", slots, &series);
    if has_base
        && before.iter().all(|&load| load < LEAST_VISIBLE_SHARE * figures.uncoordinated_peak_kw)
    {
        let series = [
            Series::new("Coordinated", Stroke::Main, after),
            Series::new("Uncoordinated", Stroke::Contrast, before),
        ];
        page.chart("Load of the fleet alone, kW", slots, &series);
    }
}

fn prices(page: &mut Page, slots: &Slots, answer: &Answer) {
    let figures = &answer.figures;
    let (title, name) = match (&figures.tariff, &figures.currency) {
        (None, _) => ("Price signal (no tariff was given)".to_owned(), "Load term"),
        (_, None) => ("Prices per kWh".to_owned(), "Tariff and load term"),
        (_, Some(currency)) => (format!("Prices, {currency} per kWh"), "Tariff and load term"),
    };
    let mut series = Vec::new();
    series.extend(figures.tariff.as_deref().map(|t| Series::new("Tariff", Stroke::Background, t)));
    series.push(Series::new(name, Stroke::Main, &answer.solution.outcome.price));
    let congestion = Series::new("Congestion price", Stroke::Contrast, &figures.congestion_price);
    series.extend(figures.limit_kw.map(|_| congestion));
    page.chart(&title, slots, &series);
}

fn feeders(page: &mut Page, slots: &Slots, figures: &Figures) {
    for feeder in figures.feeders.iter().filter(|_| figures.feeders.len() <= MOST_FEEDER_CHARTS) {
        let limit = feeder.limit_kw.map(|limit| vec![limit; feeder.load_kw.len()]);
        let mut series = vec![Series::new("Coordinated", Stroke::Main, &feeder.load_kw)];
        series.extend(limit.as_deref().map(|limit| Series::new("Limit", Stroke::Limit, limit)));
        page.chart(&format!("Load of feeder {:.60}, kW", feeder.name), slots, &series);
    }
    let rows = figures.feeders.iter().map(|feeder| {
        let [limit, smallest] = [feeder.limit_kw, feeder.smallest_limit_kw]
            .map(|limit| limit.map(|limit| limit.to_string()).unwrap_or_default());
        [feeder.name.clone(), amount(feeder.peak_kw), limit, smallest]
    });
    page.table("Feeders", ["Feeder", "Peak, kW", "Limit, kW", "Needed, kW"], rows, "result.json");
}

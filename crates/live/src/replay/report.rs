//! `report.html`: how small a connection will do, and who would suffer.

use std::io::{self, Write};

use equipoise_charging::wording::{count, decimals, length_label};
use equipoise_report::{Page, Series, Slots, Stroke};
use equipoise_tables::time::{HOUR, civil, offset_at, zone_label};

use super::run::{Replay, Rung};
use super::score::{Score, percentile};
use super::simulation::Policy;
use super::world::Stay;
use crate::units::{Millis, hours};

pub(super) const HEADER: [&str; 7] =
    ["Policy", "kWh", "Of foresight", "Peak, kW", "Cost", "Tenth car", "Restarts"];
/// A car that the limit costs less than this share of its need has not suffered.
const HARMLESS: f64 = 0.01;
const MOST_COLUMNS: usize = 400;
/// The lower edges of the classes of stays, in hours, and of needs, in kWh.
const STAYS: [f64; 7] = [0.0, 1.0, 2.0, 4.0, 8.0, 12.0, 24.0];
const NEEDS: [f64; 6] = [0.0, 5.0, 10.0, 20.0, 40.0, 60.0];
const COMPARED: [(Policy, &str, Stroke); 3] = [
    (Policy::Equipoise, "Equipoise", Stroke::Main),
    (Policy::EqualShare, "Equal share", Stroke::Contrast),
    (Policy::LeastLaxity, "Least laxity", Stroke::Limit),
];

fn ratio(part: f64, whole: f64) -> f64 {
    100.0 * if whole > 0.0 { part / whole } else { 1.0 }
}

pub(super) fn percent(part: f64, whole: f64) -> String {
    format!("{:.1}%", ratio(part, whole))
}

pub(super) fn rows(replay: &Replay) -> impl ExactSizeIterator<Item = [String; 7]> {
    Policy::ALL.iter().zip(&replay.scores).map(|(policy, score)| {
        [
            policy.name().replace('_', " "),
            format!("{:.1}", score.energy_kwh),
            percent(score.energy_kwh, replay.bound_kwh),
            format!("{:.1}", score.peak_kw),
            score.cost.map_or("-".into(), |cost| format!("{cost:.2}")),
            percent(score.tenth_share, 1.0),
            format!("{:.2}", score.resumes),
        ]
    })
}

pub(super) fn write(replay: &Replay, ladder: &[Rung], out: &mut dyn Write) -> io::Result<()> {
    let (world, history) = (&replay.world, &replay.history);
    let [from, to] = [world.start, world.end()].map(|at| clock(replay, at, "%-d %b %Y, %H:%M"));
    let period = format!("{from} to {to} ({}), with no foresight", zone_label(&world.layout.zone));
    let mut page = Page::new(&format!("Replay of {}", history.name), &period);
    history.warnings.iter().for_each(|warning| page.warning(warning));
    page.figures(&headlines(replay, ladder));
    connections(&mut page, replay, ladder);
    sufferers(&mut page, replay);
    load(&mut page, replay);
    page.table(
        &format!("The policies behind {}", kw(world.limit_kw())),
        HEADER,
        rows(replay),
        "replay.json",
    );
    page.list("How the input was read", &history.understood);
    page.write(out)
}

fn kw(value: f64) -> String {
    format!("{} kW", decimals(value, 1))
}

fn clock(replay: &Replay, at: Millis, form: &str) -> String {
    civil(at + offset_at(&replay.world.layout.zone, at)).strftime(form).to_string()
}

/// The cars that the limit costs something, with the share of its need that each loses, the worst first.
fn losses(replay: &Replay, score: &Score) -> Vec<(usize, f64)> {
    let (world, free) = (&replay.world, replay.score(Policy::Uncontrolled));
    let all = (0..world.stays.len()).map(|at| (at, free.share(world, at) - score.share(world, at)));
    let mut losses: Vec<_> = all.filter(|loss| loss.1 > HARMLESS).collect();
    losses.sort_by(|first, second| second.1.total_cmp(&first.1));
    losses
}

fn headlines(replay: &Replay, ladder: &[Rung]) -> [(&'static str, String, String); 4] {
    let (ours, free) = (replay.score(Policy::Equipoise), replay.score(Policy::Uncontrolled));
    let enough = replay.first_enough(ladder).map(|at| &ladder[at]);
    let behind = kw(replay.world.limit_kw());
    [
        (
            "Smallest connection",
            enough.map_or("None".into(), |rung| kw(rung.limit_kw)),
            "of those tried that delivers 99% of what no limit would".into(),
        ),
        ("Without control", kw(free.peak_kw), "at the peak".into()),
        (
            "Delivered",
            percent(ours.energy_kwh, replay.need_kwh()),
            format!("of the need, behind {behind}"),
        ),
        (
            "Go short",
            count(losses(replay, ours).len(), "car"),
            format!("of {}, because of that limit", replay.world.stays.len()),
        ),
    ]
}

fn connections(page: &mut Page, replay: &Replay, ladder: &[Rung]) {
    let slots = Slots::named(ladder.iter().map(|rung| kw(rung.limit_kw)));
    let of_need = |kwh: fn(&Rung) -> f64| {
        Vec::from_iter(ladder.iter().map(|rung| ratio(kwh(rung), replay.need_kwh())))
    };
    let energies = [
        of_need(|rung| rung.ours.energy_kwh),
        of_need(|rung| rung.equal_share.energy_kwh),
        of_need(|rung| rung.bound_kwh),
    ];
    let series = [
        Series::new("Equipoise", Stroke::Main, &energies[0]),
        Series::new("Equal share", Stroke::Contrast, &energies[1]),
        Series::new("Perfect foresight", Stroke::Limit, &energies[2]),
    ];
    page.chart("How small a connection? Energy delivered, % of the need", &slots, &series);
    let tenths = |score: fn(&Rung) -> &Score| {
        Vec::from_iter(ladder.iter().map(|rung| 100.0 * score(rung).tenth_share))
    };
    let tenths = [tenths(|rung| &rung.ours), tenths(|rung| &rung.equal_share)];
    let series = [
        Series::new("Equipoise", Stroke::Main, &tenths[0]),
        Series::new("Equal share", Stroke::Contrast, &tenths[1]),
    ];
    page.chart("Nine cars in ten get at least this much, % of their need", &slots, &series);
    let rows = ladder.iter().map(|rung| {
        let [ours, equal] = [&rung.ours, &rung.equal_share]
            .map(|score| percent(score.energy_kwh, replay.need_kwh()));
        [
            kw(rung.limit_kw),
            ours,
            percent(rung.ours.tenth_share, 1.0),
            losses(replay, &rung.ours).len().to_string(),
            equal,
        ]
    });
    page.table(
        "The connections",
        ["Limit", "Delivered", "Tenth car", "Cars short", "With equal shares"],
        rows,
        "",
    );
}

fn compare(
    page: &mut Page,
    replay: &Replay,
    title: &str,
    slots: &Slots,
    values: impl Fn(&Score) -> Vec<f64>,
) {
    let values = COMPARED.map(|(policy, ..)| values(replay.score(policy)));
    let series = COMPARED
        .iter()
        .zip(&values)
        .map(|(&(_, name, stroke), values)| Series::new(name, stroke, values));
    page.chart(title, slots, &Vec::from_iter(series));
}

fn sufferers(page: &mut Page, replay: &Replay) {
    let world = &replay.world;
    let title = format!(
        "Who would suffer behind {}? The cars from the worst served to the best, % of their need",
        kw(world.limit_kw())
    );
    let slots = Slots::labelled(
        100,
        (0..=100).step_by(10).map(|rank| (rank, format!("{rank}%"))).collect(),
    );
    compare(page, replay, &title, &slots, |score| {
        let shares = score.sorted_shares(world);
        (0..100).map(|rank| 100.0 * percentile(&shares, f64::from(rank) / 99.0)).collect()
    });
    by_class(page, replay, "length of stay", (&STAYS, "h"), |stay| {
        hours(stay.time.end - stay.time.start)
    });
    by_class(page, replay, "need", (&NEEDS, "kWh"), |stay| stay.need_kwh);
    let ours = replay.score(Policy::Equipoise);
    let rows = losses(replay, ours).into_iter().map(|(at, loss)| {
        let stay = &world.stays[at];
        [
            stay.id.clone(),
            clock(replay, stay.time.start, "%-d %b %H:%M"),
            length_label(stay.time.end - stay.time.start),
            decimals(stay.need_kwh, 1),
            decimals(ours.record.delivered_kwh[at], 1),
            percent(loss, 1.0),
        ]
    });
    let header = ["Session", "Arrives", "Stays", "Needs, kWh", "Gets, kWh", "Lost to the limit"];
    page.table("Who goes short with Equipoise", header, rows, "sessions.csv");
}

fn by_class(
    page: &mut Page,
    replay: &Replay,
    noun: &str,
    (edges, unit): (&[f64], &str),
    measure: fn(&Stay) -> f64,
) {
    let world = &replay.world;
    let mut classes: Vec<_> = (0..edges.len()).map(|class| (class, Vec::new())).collect();
    for (at, stay) in world.stays.iter().enumerate() {
        classes[edges.partition_point(|&edge| edge <= measure(stay)) - 1].1.push(at);
    }
    classes.retain(|class| !class.1.is_empty());
    let slots = Slots::named(classes.iter().map(|&(class, _)| match edges.get(class + 1) {
        Some(end) => format!("{} to {end} {unit}", edges[class]),
        None => format!("from {} {unit}", edges[class]),
    }));
    compare(
        page,
        replay,
        &format!("By {noun}: the mean car's energy, % of its need"),
        &slots,
        |score| {
            let mean = |cars: &[usize]| {
                ratio(cars.iter().map(|&at| score.share(world, at)).sum(), cars.len() as f64)
            };
            classes.iter().map(|(_, cars)| mean(cars)).collect()
        },
    );
}

fn load(page: &mut Page, replay: &Replay) {
    let world = &replay.world;
    let width = world.slots.div_ceil(MOST_COLUMNS);
    let highest = |policy| {
        let columns = replay.score(policy).record.peak_kw.chunks(width);
        Vec::from_iter(columns.map(|column| column.iter().copied().fold(f64::MIN, f64::max)))
    };
    let (ours, free) = (highest(Policy::Equipoise), highest(Policy::Uncontrolled));
    let form = if world.end() - world.start > 7 * 24 * HOUR { "%-d %b" } else { "%a %H:%M" };
    let label = |column: usize| {
        (column, clock(replay, world.start + (column * width) as Millis * world.step, form))
    };
    let slots = Slots::labelled(
        ours.len(),
        (0..ours.len()).step_by(ours.len().div_ceil(8)).map(label).collect(),
    );
    let limit = vec![world.limit_kw(); ours.len()];
    let series = [
        Series::new("Uncontrolled", Stroke::Contrast, &free),
        Series::new("Equipoise", Stroke::Main, &ours),
        Series::new("Limit", Stroke::Limit, &limit),
    ];
    page.chart(
        &format!(
            "Load of the site, the most in each {}, kW",
            length_label(width as Millis * world.step)
        ),
        &slots,
        &series,
    );
}

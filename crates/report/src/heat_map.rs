//! A picture of every strategy, whose size does not grow with the number of agents.

use std::ops::Range;

use crate::frame::{LEFT, RIGHT, Slots, TOP, margin_label, range};
use crate::text::{Escaped, fitted, number, put, shortened};

const MOST_BANDS: usize = 160;
const MOST_COLUMNS: usize = 288;
/// With more rows than this their names would overlap.
const MOST_NAMED: usize = 48;
/// Shades on either side of zero.
const SHADES: i32 = 16;
/// In shades: a small value stays visible, but a solver's rounding does not.
const FAINTEST: f64 = 0.01;
const LONGEST_TOOLTIP: usize = 200;

pub(crate) fn draw(mut html: &mut String, title: &str, slots: &Slots, rows: &[(&str, &[f64])]) {
    let bands = groups(rows.len(), MOST_BANDS);
    let columns = groups(slots.count, MOST_COLUMNS);
    let means: Vec<Vec<f64>> = (bands.iter())
        .map(|band| columns.iter().map(|column| mean(&rows[band.clone()], column)).collect())
        .collect();
    let (least, most) = range(means.iter().flatten().copied());
    let extreme = most.max(-least).max(f64::MIN_POSITIVE);
    let shade = |value: f64| {
        let share = value / extreme;
        let depth = (share.abs() * f64::from(SHADES) - FAINTEST).ceil();
        depth.copysign(share) as i32
    };
    legend(html, (least, most), shade(least)..shade(most) + 1);
    if bands.len() < rows.len() {
        let size = number(rows.len() as f64 / bands.len() as f64, 3);
        put!(html, "<p class='aside'>Each band is the mean of about {size} rows.</p>");
    }

    let named = rows.len() <= MOST_NAMED;
    let height = if named { (320 / rows.len().max(1)).clamp(13, 26) } else { 400 / bands.len() };
    let top = |band: usize| TOP + (band * height) as f64;
    slots.open(html, title, top(bands.len()));
    let mut paths = vec![String::new(); 2 * SHADES as usize + 1];
    for (band, means) in means.iter().enumerate() {
        let mut next = 0;
        for run in means.chunk_by(|&a, &b| shade(a) == shade(b)) {
            let from = slots.x(columns[next].start as f64);
            next += run.len();
            let to = slots.x(columns[next - 1].end as f64);
            let y = top(band);
            let path = &mut paths[(shade(run[0]) + SHADES) as usize];
            put!(*path, "M{from:.1} {y}H{to:.1}v{height}H{from:.1}z");
        }
    }
    for (level, path) in (-SHADES..).zip(&paths).filter(|(_, path)| !path.is_empty()) {
        put!(html, "<path class='cells' fill='{}' d='{path}'/>", colour(level));
    }
    let stride = if named { 1 } else { bands.len().div_ceil(8) };
    for (index, band) in bands.iter().enumerate().step_by(stride) {
        let name = rows[band.start].0;
        let y = top(index);
        let label = if named { fitted(name, LEFT - 8.0) } else { (band.start + 1).to_string() };
        margin_label(html, y + height as f64 / 2.0, &label);
        if named {
            let name = shortened(name, LONGEST_TOOLTIP);
            put!(html, "<path class='row' d='M{LEFT} {y}H{RIGHT}v{height}H{LEFT}z'>");
            put!(html, "<title>{}</title></path>", Escaped(&name));
        }
    }
    html.push_str("</svg>");
}

/// Cuts `0..count` into at most `most` nearly equal ranges.
fn groups(count: usize, most: usize) -> Vec<Range<usize>> {
    let parts = count.min(most);
    (0..parts).map(|part| part * count / parts..(part + 1) * count / parts).collect()
}

fn mean(rows: &[(&str, &[f64])], slots: &Range<usize>) -> f64 {
    let weight = 1.0 / (rows.len() * slots.len()) as f64;
    let values = rows.iter().flat_map(|row| row.1.get(slots.clone()).unwrap_or_default());
    values.filter(|value| value.is_finite()).map(|value| value * weight).sum()
}

fn legend(mut html: &mut String, (least, most): (f64, f64), levels: Range<i32>) {
    put!(html, "<p class='shades'><span>{}</span>", number(least, 3));
    levels.for_each(|level| put!(html, "<i style='background:{}'></i>", colour(level)));
    put!(html, "<span>{}</span></p>", number(most, 3));
}

/// Blue above zero and orange below, which differ in every common kind of colour blindness.
fn colour(level: i32) -> String {
    if level == 0 {
        return "#f4f5f7".to_owned();
    }
    let depth = f64::from(level.abs()) / f64::from(SHADES);
    let hue = if level > 0 { 210 } else { 26 };
    format!("hsl({hue} 78% {:.0}%)", 90.0 - 66.0 * depth)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(rows: usize) -> String {
        let values: Vec<f64> = (0..rows * 96).map(|at| (at * at % 1009) as f64 - 300.0).collect();
        let rows: Vec<_> = values.chunks(96).map(|row| ("car", row)).collect();
        let mut html = String::new();
        draw(&mut html, "", &Slots::numbered(96, 1), &rows);
        html
    }

    #[test]
    fn few_rows_are_named_and_many_are_averaged() {
        assert_eq!(drawn(5).matches("<title>car</title>").count(), 5);
        let many = drawn(8000);
        assert!(many.contains("mean of about 50 rows") && many.len() < 600_000);
    }

    #[test]
    fn groups_cover_everything_once() {
        for count in [0, 1, 159, 161, 50_000] {
            assert!(groups(count, MOST_BANDS).into_iter().flatten().eq(0..count));
        }
    }
}

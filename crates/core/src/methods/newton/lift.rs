//! Carries symmetric matrices from their own rows to those of a sum.

use crate::numeric::{Skyline, add_scaled, vectorised};

/// The sum of `T' M T`, with so many rows.
pub(super) fn assemble<'a>(
    size: usize,
    terms: impl Iterator<Item = (&'a Skyline, &'a Lift)> + Clone,
) -> Skyline {
    let mut firsts: Vec<_> = (0..size).collect();
    terms.clone().for_each(|(matrix, lift)| lift.widen(matrix, &mut firsts));
    let mut sum = Skyline::zeros(&firsts);
    vectorised(
        #[inline(always)]
        || {
            for (matrix, lift) in terms {
                lift.add(matrix, &mut sum);
            }
        },
    );
    sum
}

/// A matrix `T` of zeros and ones, with a row for each of `M` and a column for each place in the sum.
#[derive(Default)]
pub(super) struct Lift {
    /// Row by row.
    entries: Vec<Entry>,
    starts: Vec<usize>,
    /// Whether the places rise, as they nearly always do.
    is_rising: bool,
    /// Whether each row has just one entry.
    is_plain: bool,
}

#[derive(Clone, Copy)]
struct Entry {
    row: usize,
    place: usize,
}

impl Lift {
    /// From the places of each row's ones.
    pub(super) fn new(
        rows: impl ExactSizeIterator<Item = impl IntoIterator<Item = usize>>,
    ) -> Self {
        let (mut entries, mut starts) =
            (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
        for (row, own) in rows.enumerate() {
            starts.push(entries.len());
            entries.extend(own.into_iter().map(|place| Entry { row, place }));
            entries[starts[row]..].sort_unstable_by_key(|entry| entry.place);
        }
        let is_rising = entries.is_sorted_by(|a, b| a.place < b.place);
        let is_plain = entries.iter().map(|entry| entry.row).eq(0..starts.len());
        Self { entries, starts, is_rising, is_plain }
    }

    pub(super) fn is_identity(&self) -> bool {
        self.is_plain && self.entries.iter().all(|entry| entry.place == entry.row)
    }

    /// With only the columns that have a new place.
    pub(super) fn select(&self, places: &[Option<usize>]) -> Self {
        Self::new(self.starts.iter().enumerate().map(|(row, &start)| {
            let own = self.entries[start..].iter().take_while(move |entry| entry.row == row);
            own.filter_map(|entry| places[entry.place])
        }))
    }

    /// `rows = T places`.
    pub(super) fn fetch(&self, places: &[f64], rows: &mut [f64]) {
        rows.fill(0.0);
        self.entries.iter().for_each(|entry| rows[entry.row] += places[entry.place]);
    }

    /// `places += T' rows`.
    pub(super) fn spread(&self, rows: &[f64], places: &mut [f64]) {
        self.entries.iter().for_each(|entry| places[entry.place] += rows[entry.row]);
    }

    fn widen(&self, matrix: &Skyline, firsts: &mut [usize]) {
        for (at, &Entry { row, place, .. }) in self.entries.iter().enumerate() {
            let earlier = &self.entries[self.starts[matrix.first(row)]..=at];
            for other in &earlier[..if self.is_rising { 1 } else { earlier.len() }] {
                let first = &mut firsts[place.max(other.place)];
                *first = (*first).min(place.min(other.place));
            }
        }
    }

    #[inline(always)]
    fn add(&self, matrix: &Skyline, sum: &mut Skyline) {
        for (at, &Entry { row, place }) in self.entries.iter().enumerate() {
            let (first, values) = matrix.row(row);
            let earlier = &self.entries[self.starts[first]..=at];
            if !self.is_rising {
                for (before, other) in earlier.iter().rev().enumerate() {
                    let twice = if other.place == place && before > 0 { 2.0 } else { 1.0 };
                    let (start, sums) = sum.row_mut(place.max(other.place));
                    sums[place.min(other.place) - start] += twice * values[other.row - first];
                }
                continue;
            }
            let (start, sums) = sum.row_mut(place);
            if !self.is_plain {
                earlier
                    .iter()
                    .for_each(|other| sums[other.place - start] += values[other.row - first]);
            } else if earlier[0].place + earlier.len() == place + 1 {
                add_scaled(&mut sums[earlier[0].place - start..], 1.0, values);
            } else {
                earlier
                    .iter()
                    .zip(values)
                    .for_each(|(other, value)| sums[other.place - start] += value);
            }
        }
    }
}

//! Arithmetic on short slices.

#[inline]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

#[inline]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// The size of the terms of a dot product, which is the yardstick for its rounding.
pub(crate) fn dot_size(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a * b).abs()).sum()
}

pub(crate) fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

pub(crate) fn squared_distance(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| (a - b) * (a - b)).sum()
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

pub(crate) fn is_finite_list(values: &[f64], len: usize) -> bool {
    values.len() == len && values.iter().all(|value| value.is_finite())
}

/// The sum of lists of one length, with what each addition loses carried along (Knuth's two-sum).
pub(crate) fn compensated_sum<'a>(lists: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut lists = lists.peekable();
    let mut sums = vec![0.0; lists.peek().map_or(0, |list| list.len())];
    let mut losses = sums.clone();
    for list in lists {
        for ((sum, loss), term) in sums.iter_mut().zip(&mut losses).zip(list) {
            let new = *sum + term;
            let taken = new - *sum;
            *loss += (*sum - (new - taken)) + (term - taken);
            *sum = new;
        }
    }
    add_scaled(&mut sums, 1.0, &losses);
    sums
}

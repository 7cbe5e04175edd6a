//! Arithmetic on short slices.

#[inline(always)]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    let len = sums.len().min(terms.len());
    // A plain loop is unrolled so far that short lists never reach its vector part.
    let ((sums, sums_rest), (terms, terms_rest)) =
        (sums[..len].as_chunks_mut::<4>(), terms[..len].as_chunks::<4>());
    for (sums, terms) in sums.iter_mut().zip(terms) {
        let (old, terms) = (*sums, *terms);
        *sums = [
            old[0] + factor * terms[0],
            old[1] + factor * terms[1],
            old[2] + factor * terms[2],
            old[3] + factor * terms[3],
        ];
        keep_rolled();
    }
    for (sum, term) in sums_rest.iter_mut().zip(terms_rest) {
        *sum += factor * term;
    }
}

/// Adds two lists that end together, as far as both reach.
#[inline(always)]
pub(crate) fn add_ends(sums: &mut [f64], factor: f64, terms: &[f64]) {
    let len = sums.len().min(terms.len());
    let skipped = sums.len() - len;
    add_scaled(&mut sums[skipped..], factor, &terms[terms.len() - len..]);
}

#[inline]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Over the length of `left`, in an order that suits vector instructions.
#[inline(always)]
pub(crate) fn quick_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) =
        (left.as_chunks::<4>(), right[..left.len()].as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..4 {
            lanes[lane] += left[lane] * right[lane];
        }
    }
    let rest = left_rest.iter().zip(right_rest).fold(0.0, |sum, (a, b)| sum + a * b);
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest
}

#[inline(always)]
pub(crate) fn quick_sum(values: &[f64]) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let lanes = fours
        .iter()
        .fold([0.0; 4], |lanes, four| std::array::from_fn(|lane| lanes[lane] + four[lane]));
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest.iter().sum::<f64>()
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
    // With no early exit it runs on vector instructions.
    values.len() == len
        && values.iter().fold(true, |all, value| all & (value.abs() < f64::INFINITY))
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

/// Emits no instruction, and stops the compiler from widening a loop that is on vectors already.
#[inline(always)]
fn keep_rolled() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

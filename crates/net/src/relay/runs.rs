//! Sets of stream numbers as runs: a first number and a count.

use std::ops::Range;

pub(super) fn pack(mut streams: Vec<u64>) -> Vec<u64> {
    streams.sort_unstable();
    streams.dedup();
    let runs = streams.chunk_by(|first, second| first + 1 == *second);
    runs.flat_map(|run| [run[0], run.len() as u64]).collect()
}

/// Nothing unless there are runs, each of some length and after the one before.
pub(super) fn unpack(list: &[u64]) -> Option<Vec<Range<u64>>> {
    let (pairs, []) = list.as_chunks() else { return None };
    let run =
        |&[first, count]: &[u64; 2]| Some(first..first.checked_add(count)?).filter(|_| count > 0);
    let runs: Vec<_> = pairs.iter().map(run).collect::<Option<_>>()?;
    (!runs.is_empty() && runs.is_sorted_by(|first, second| first.end <= second.start))
        .then_some(runs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_stream_can_be_named_twice() {
        assert_eq!(unpack(&pack(vec![9, 3, 4, 5, 0])), Some(vec![0..1, 3..6, 9..10]));
        for list in [&[][..], &[1], &[1, 0], &[1, 3, 3, 1], &[5, 1, 2, 1], &[2, u64::MAX]] {
            assert_eq!(unpack(list), None, "{list:?}");
        }
    }
}

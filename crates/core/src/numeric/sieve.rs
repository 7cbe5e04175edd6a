//! A set that is gathered by sums: an invertible Bloom lookup table (Goodrich and Mitzenmacher).
//!
//! Each fact is added to one cell in each third of a table. A cell that holds copies of one fact
//! alone shows it, and taking that out of its other cells uncovers more. The table needs room for
//! the facts that differ, however often each is added.

/// Each number of a cell is a sum of digits of this many bits, and so exact in a double.
pub(crate) const DIGIT_BITS: u32 = 26;
/// A count, six digits of the fact, and one of its hash.
pub(crate) const CELL: usize = 8;
const DIGIT: u64 = (1 << DIGIT_BITS) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fact {
    /// Of one digit.
    pub(crate) tag: u64,
    /// Of two.
    pub(crate) key: u64,
    pub(crate) value: u64,
}

/// The finaliser of SplitMix64, on a state and one more word.
pub(crate) fn mix(state: u64, word: u64) -> u64 {
    let mut hash = (state ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
    hash = (hash ^ hash >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    hash = (hash ^ hash >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    hash ^ hash >> 31
}

/// The cells in a third of a table that nearly always gives back so many facts.
pub(crate) fn third_for(facts: usize) -> usize {
    facts / 2 + 400
}

impl Fact {
    fn hash(self) -> u64 {
        mix(mix(mix(0, self.tag), self.key), self.value)
    }

    /// What it adds to a cell.
    pub(crate) fn digits(self) -> [f64; CELL] {
        let Self { tag, key, value } = self;
        let high = |word: u64, place: u32| word >> (place * DIGIT_BITS);
        [1, tag, key, high(key, 1), value, high(value, 1), high(value, 2), self.hash()]
            .map(|digit| (digit & DIGIT) as f64)
    }

    pub(crate) fn cells(self, third: usize) -> [usize; 3] {
        let hash = self.hash();
        [0, 1, 2].map(|part| part * third + (mix(hash, part as u64) % third as u64) as usize)
    }

    fn alone_in(cell: &[f64; CELL]) -> Option<Self> {
        let count = Some(cell[0]).filter(|&count| count > 0.0)?;
        let [_, tag, key_low, key_high, low, middle, high, _] =
            cell.map(|sum| (sum / count) as u64 & DIGIT);
        let value = low | middle << DIGIT_BITS | high << (2 * DIGIT_BITS);
        let fact = Self { tag, key: key_low | key_high << DIGIT_BITS, value };
        (fact.digits().map(|digit| digit * count) == *cell).then_some(fact)
    }
}

/// The facts that were added, in order, unless the table was too small for them.
pub(crate) fn read(table: &[f64]) -> Option<Vec<Fact>> {
    let mut cells = table.as_chunks::<CELL>().0.to_vec();
    let third = cells.len() / 3;
    let mut facts = Vec::new();
    let mut open: Vec<_> = (0..cells.len()).collect();
    // A false table could go round for ever.
    while let Some(at) = open.pop().filter(|_| facts.len() <= cells.len()) {
        let found = cells[at];
        let Some(fact) = Fact::alone_in(&found) else { continue };
        for other in fact.cells(third) {
            cells[other].iter_mut().zip(found).for_each(|(sum, part)| *sum -= part);
            open.extend((cells[other][0] > 0.0).then_some(other));
        }
        facts.push(fact);
    }
    facts.sort_unstable();
    cells.as_flattened().iter().all(|&sum| sum == 0.0).then_some(facts)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::add_scaled;

    fn gathered(count: u64, third: usize) -> (Vec<Fact>, Option<Vec<Fact>>) {
        let fact = |tag| Fact { tag, key: mix(tag, 1) >> 12, value: mix(tag, 2) };
        let facts: Vec<_> = (0..count).map(fact).collect();
        let mut table = vec![0.0; 3 * third * CELL];
        for fact in &facts {
            for cell in fact.cells(third) {
                add_scaled(
                    &mut table[cell * CELL..],
                    (1 + fact.value % 100_000) as f64,
                    &fact.digits(),
                );
            }
        }
        (facts, read(&table))
    }

    #[test]
    fn it_gives_all_the_facts_or_none() {
        for count in [0, 1, 300, 20_000] {
            let (facts, found) = gathered(count, third_for(count as usize));
            assert_eq!(found, Some(facts));
        }
        assert_eq!(gathered(3000, 1000).1, None);
    }
}

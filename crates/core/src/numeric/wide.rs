//! Integers of any length, modulo a power of two: little-endian bytes, in whole words of eight.

pub(crate) const WORD_BITS: usize = 64;

/// Adds a term of the same length.
pub fn add(sum: &mut [u8], term: &[u8]) {
    combine(sum, term, u64::carrying_add);
}

/// Subtracts a term of the same length.
pub fn subtract(sum: &mut [u8], term: &[u8]) {
    combine(sum, term, u64::borrowing_sub);
}

#[inline(always)]
fn combine(sum: &mut [u8], term: &[u8], step: impl Fn(u64, u64, bool) -> (u64, bool)) {
    let mut carry = false;
    for (sum, term) in sum.as_chunks_mut().0.iter_mut().zip(term.as_chunks().0) {
        let word;
        (word, carry) = step(u64::from_le_bytes(*sum), u64::from_le_bytes(*term), carry);
        *sum = word.to_le_bytes();
    }
}

/// Sets the bits of `value`, from bit `at` on. They must lie inside the integer.
pub(crate) fn put(integer: &mut [u8], at: usize, value: u64) {
    let shifted = u128::from(value) << (at % WORD_BITS);
    let words = integer.as_chunks_mut().0.iter_mut().skip(at / WORD_BITS);
    for (word, part) in words.zip([shifted as u64, (shifted >> WORD_BITS) as u64]) {
        *word = (u64::from_le_bytes(*word) | part).to_le_bytes();
    }
}

/// Up to 64 bits, from bit `at` on.
pub(crate) fn get(integer: &[u8], at: usize, bits: usize) -> u64 {
    let words = integer.as_chunks().0;
    let word = |index: usize| words.get(index).map_or(0, |word| u64::from_le_bytes(*word));
    let pair = u128::from(word(at / WORD_BITS + 1)) << WORD_BITS | u128::from(word(at / WORD_BITS));
    (pair >> (at % WORD_BITS) & ((1 << bits) - 1)) as u64
}

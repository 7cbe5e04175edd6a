//! A report as one integer, so that masks can be added to it and its sums are exact.
//!
//! The lowest word counts the hosts. Above it each number has a field of its own, as a signed
//! multiple of a power of two. A host uses only its share of a field, so no total can overflow.

use chacha20::ChaCha8Rng;
use chacha20::rand_core::{Rng, SeedableRng};

use super::messages::Report;
use crate::numeric::wide::{self, WORD_BITS};

/// Every double is a multiple of two to the first power, and is below two to the second.
pub(crate) const FINEST: i32 = -1074;
pub(crate) const LARGEST: i32 = 1024;
/// For every double, its sign, and any number of hosts.
const MOST_BITS: usize = (LARGEST - FINEST) as usize + 1 + 32;
const MANTISSA_BITS: u32 = 52;

/// Numbers that follow each other in a report, and are written alike.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub(crate) count: usize,
    /// Each is a multiple of two to this power.
    pub(crate) exponent: i32,
    /// The width of each field. With none, the numbers are left out.
    pub(crate) bits: usize,
    /// Whether a number that would have to be rounded does not fit.
    pub(crate) is_exact: bool,
}

/// How the numbers of one round's reports are written.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scale(Vec<Span>);

impl Scale {
    pub(crate) fn push(&mut self, span: Span) {
        match self.0.last_mut() {
            _ if span.count == 0 => {}
            Some(last) if *last == (Span { count: last.count, ..span }) => last.count += span.count,
            _ => self.0.push(span),
        }
    }

    /// As the protocol has it.
    pub fn to_list(&self) -> Vec<i32> {
        let entries = |span: &Span| {
            [span.count as i32, span.exponent, span.bits as i32, span.is_exact.into()]
        };
        self.0.iter().flat_map(entries).collect()
    }

    /// Nothing if it is flawed.
    pub fn from_list(list: &[i32]) -> Option<Self> {
        let span = |&[count, exponent, bits, exact]: &[i32; 4]| {
            Some(Span {
                count: count.try_into().ok()?,
                exponent: Some(exponent).filter(|power| (FINEST..=LARGEST).contains(power))?,
                bits: bits.try_into().ok().filter(|&bits| bits <= MOST_BITS)?,
                is_exact: exact != 0,
            })
        };
        let (spans, []) = list.as_chunks() else { return None };
        spans.iter().map(span).collect::<Option<_>>().map(Self)
    }

    /// The length of the integer.
    pub fn bytes(&self) -> usize {
        let bits: u64 = self.0.iter().map(|span| span.count as u64 * span.bits as u64).sum();
        usize::try_from(8 * (1 + bits.div_ceil(WORD_BITS as u64))).unwrap_or(usize::MAX)
    }

    /// Each number's span, and the bit at which its field starts.
    fn fields(&self) -> impl Iterator<Item = (&Span, usize)> {
        let spans = self.0.iter().flat_map(|span| std::iter::repeat_n(span, span.count));
        spans.scan(WORD_BITS, |next, span| Some((span, std::mem::replace(next, *next + span.bits))))
    }

    /// The report of one of so many hosts, unless it does not fit.
    ///
    /// It rounds at random, in proportion. Otherwise a coarse scale would wipe out the small hosts,
    /// and leave a large one alone in the total.
    pub fn write(&self, report: &Report, hosts: usize, seed: [u8; 32]) -> Option<Vec<u8>> {
        if self.0.iter().map(|span| span.count as u64).sum::<u64>()
            != report.numbers().count() as u64
        {
            return None;
        }
        let mut random = ChaCha8Rng::from_seed(seed);
        let mut positive = vec![0; self.bytes()];
        let mut negative = positive.clone();
        wide::put(&mut positive, 0, 1);
        let reserved = 1 + host_bits(hosts);
        for ((span, at), number) in self.fields().zip(report.numbers()) {
            if number == 0.0 || span.bits == 0 {
                continue;
            }
            let (mut mantissa, exponent) = split(number)?;
            let dropped = (span.exponent - exponent).max(0) as u32;
            if dropped > 0 {
                let shifted = (u128::from(mantissa) << WORD_BITS).unbounded_shr(dropped);
                if span.is_exact {
                    return None;
                }
                mantissa = ((shifted + u128::from(random.next_u64())) >> WORD_BITS) as u64;
            }
            let Some(top) = mantissa.checked_ilog2() else { continue };
            let shift = (exponent - span.exponent).max(0) as usize;
            if shift + top as usize + reserved >= span.bits {
                return None;
            }
            let side = if number > 0.0 { &mut positive } else { &mut negative };
            wide::put(side, at + shift, mantissa);
        }
        wide::subtract(&mut positive, &negative);
        Some(positive)
    }

    /// The sums, each rounded once, unless the total of so many hosts is noise.
    pub(crate) fn read(&self, total: &[u8], hosts: usize) -> Option<Vec<f64>> {
        if total.len() != self.bytes() || wide::get(total, 0, WORD_BITS) != hosts as u64 {
            return None;
        }
        // With half its range added to each field, none borrows from the next.
        let mut raised = vec![0; total.len()];
        for (span, at) in self.fields().filter(|(span, _)| span.bits > 0) {
            wide::put(&mut raised, at + span.bits - 1, 1);
        }
        wide::add(&mut raised, total);
        let mut words = Vec::new();
        let number = |(span, at): (&Span, usize)| {
            let Some(bits) = span.bits.checked_sub(1) else { return 0.0 };
            let is_negative = wide::get(&raised, at + bits, 1) == 0;
            let mut carry = is_negative;
            words.clear();
            for start in (0..bits).step_by(WORD_BITS) {
                let len = WORD_BITS.min(bits - start);
                let mut word = wide::get(&raised, at + start, len);
                if is_negative {
                    word ^= u64::MAX >> (WORD_BITS - len);
                }
                (word, carry) = word.overflowing_add(carry.into());
                words.push(word);
            }
            let size = to_double(&words, span.exponent);
            if is_negative { -size } else { size }
        };
        Some(self.fields().map(number).collect())
    }
}

/// What a field needs besides, so that it holds the sum of so many.
pub fn host_bits(hosts: usize) -> usize {
    hosts.next_power_of_two().ilog2() as usize
}

/// The size of a finite number that is not zero, as an odd integer and a power of two.
fn split(number: f64) -> Option<(u64, i32)> {
    let bits = number.is_finite().then(|| number.abs().to_bits())?;
    let biased = (bits >> MANTISSA_BITS) as i32;
    let mantissa = bits & ((1 << MANTISSA_BITS) - 1) | u64::from(biased > 0) << MANTISSA_BITS;
    let zeros = mantissa.trailing_zeros();
    Some((mantissa >> zeros, FINEST + (biased - 1).max(0) + zeros as i32))
}

/// The double that is nearest to these words times a power of two.
fn to_double(words: &[u64], exponent: i32) -> f64 {
    let Some(top) = words.iter().rposition(|&word| word != 0) else { return 0.0 };
    let low = top.saturating_sub(1);
    let pair = words[low..=top].iter().rfold(0, |pair, &word| pair << WORD_BITS | u128::from(word));
    // Whatever lies below can only break a tie.
    let sticky = u128::from(words[..low].iter().any(|&word| word != 0));
    let exponent = exponent + (low * WORD_BITS) as i32;
    // In halves, since the whole power may lie outside the doubles.
    (pair | sticky) as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn total(scale: &Scale, hosts: &[Vec<f64>]) -> Option<Vec<f64>> {
        let mut sum = vec![0; scale.bytes()];
        for (seed, figures) in hosts.iter().enumerate() {
            let report = Report { figures: figures.clone(), ..Report::default() };
            let seed = ChaCha8Rng::seed_from_u64(seed as u64).get_seed();
            wide::add(&mut sum, &scale.write(&report, hosts.len(), seed)?);
        }
        Some(scale.read(&sum, hosts.len()).unwrap())
    }

    fn uniform(count: usize, exponent: i32, bits: usize) -> Scale {
        Scale(vec![Span { count, exponent, bits, is_exact: false }])
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_total_is_that_of_integers_or_a_refusal(
            hosts in prop::collection::vec(prop::array::uniform3((any::<i32>(), 0..80)), 1..9),
            exponent in -900..800,
            bits in 60..140usize,
        ) {
            let integer = |(mantissa, shift): (i32, i32)| i128::from(mantissa) << shift;
            let double = |integer: i128| integer as f64 * 2f64.powi(exponent);
            let doubles: Vec<_> = hosts.iter().map(|host| host.map(integer).map(double).to_vec()).collect();
            let share = 2f64.powi((bits - 1 - host_bits(hosts.len())) as i32 + exponent);
            let fits = doubles.iter().flatten().all(|number| number.abs() < share);
            let exact = (0..3).map(|at| double(hosts.iter().map(|host| integer(host[at])).sum()));
            prop_assert_eq!(total(&uniform(3, exponent, bits), &doubles), fits.then(|| exact.collect()));
        }

        #[test]
        fn the_widest_scale_adds_any_two_doubles_as_the_processor_does(first: f64, second: f64) {
            let hosts = [vec![first, first, -0.0], vec![second, -first, second]];
            let expected = vec![first + second, 0.0, second];
            prop_assert_eq!(total(&uniform(3, FINEST, MOST_BITS), &hosts), Some(expected));
        }
    }

    #[test]
    fn a_coarse_scale_does_not_single_out_a_large_host() {
        let mut hosts = vec![vec![0.25]; 4000];
        hosts.push(vec![64.0]);
        let sum = total(&uniform(1, 0, 30), &hosts).unwrap()[0];
        assert!((sum - 1064.0).abs() < 100.0, "{sum}");
    }

    #[test]
    fn what_must_be_exact_or_is_not_finite_does_not_fit() {
        let exact = Scale(vec![Span { count: 1, exponent: -2, bits: 30, is_exact: true }]);
        assert_eq!(total(&exact, &[vec![0.25]]), Some(vec![0.25]));
        for number in [0.125, 1e-300, f64::NAN, f64::INFINITY] {
            assert_eq!(total(&exact, &[vec![number]]), None, "{number}");
        }
    }

    #[test]
    fn a_flawed_scale_is_refused() {
        let good = uniform(2, -5, 20);
        assert_eq!(Scale::from_list(&good.to_list()), Some(good.clone()));
        assert_eq!(total(&good, &[vec![1.0]]), None);
        let lists: [&[i32]; 5] = [
            &[2, 0, 20, 0, 1],
            &[-1, 0, 20, 0],
            &[2, i32::MIN, 20, 0],
            &[2, 0, -1, 0],
            &[2, 0, 5000, 0],
        ];
        for list in lists {
            assert_eq!(Scale::from_list(list), None, "{list:?}");
        }
    }
}

//! Minimises a separable model whose slots are tied by running sums alone, with no general solver.
//!
//! At one price on the sum, each slot has its own answer, and the running sum is clipped to its
//! limits on the way. Bisection finds the price at which the last sum comes out as wanted. That
//! settles the slots back to where the sum last stood at a limit, and the earlier ones follow alike.

use super::model::Model;
use super::room::Range;
use crate::numeric::largest;

/// These use up the digits of a price.
const HALVINGS: usize = 56;

/// `bounds` are for each change, and `sums` for each running sum. All of them hold at no change.
pub(super) fn minimise(model: &Model, bounds: &[Range], sums: &[Range]) -> Vec<f64> {
    let n = bounds.len();
    let link = |slot: usize| {
        let (weight, centre) = model.kinks[slot];
        let bend = model.diagonal[slot];
        Link {
            slope_at_centre: model.gradient[slot] + bend * centre,
            softness: bend.abs().recip().min(f64::MAX),
            weight,
            centre,
            bounds: bounds[slot],
            sum_before: if slot == 0 { (0.0, 0.0) } else { sums[slot - 1] },
        }
    };
    let links: Vec<_> = (0..n).map(link).collect();
    // Beyond this price every slot moves the same way, and any sum is wanted the other way.
    let weights = model.kinks.iter().fold(0.0, |largest, kink| kink.0.max(largest));
    let far = 2.0 * (largest(&model.gradient) + weights);
    let mut change = vec![0.0; n];
    let mut open = settle(&links, far, &mut change, |price| {
        let free = if price == 0.0 { 0.0 } else { price / (2.0 * model.total_squared) };
        clip(free, sums[n - 1])
    });
    while let (end @ 1.., sum) = open {
        open = settle(&links[..end], far, &mut change, |_| sum);
    }
    change
}

struct Link {
    slope_at_centre: f64,
    /// One over the curvature.
    softness: f64,
    weight: f64,
    centre: f64,
    bounds: Range,
    /// The limits on the sum of all earlier slots.
    sum_before: Range,
}

/// A slot's answer to a price, and the clipped sum of the earlier ones.
#[derive(Clone, Copy, Default)]
struct Answer {
    before: f64,
    change: f64,
}

impl Answer {
    fn after(self) -> f64 {
        self.before + self.change
    }
}

fn walk(links: &[Link], price: f64, mut sum: f64, answers: &mut [Answer]) {
    for (link, answer) in links.iter().zip(answers) {
        let slope = link.slope_at_centre + price;
        let excess = slope - clip(slope, (-link.weight, link.weight));
        let change = clip(link.centre - excess * link.softness, link.bounds);
        *answer = Answer { before: clip(sum, link.sum_before), change };
        sum = answer.after();
    }
}

/// Writes the changes of the last slots, which share one price. Returns the number of slots that
/// are left, and what they must add up to.
fn settle(
    links: &[Link],
    far: f64,
    change: &mut [f64],
    wanted: impl Fn(f64) -> f64,
) -> (usize, f64) {
    let last = links.len() - 1;
    let mut start = 0;
    let [mut most, mut least, mut trial] = [(); 3].map(|()| vec![Answer::default(); links.len()]);
    let mut cheap = -far;
    let mut dear = far;
    walk(links, cheap, 0.0, &mut most);
    walk(links, dear, 0.0, &mut least);
    let limited: Vec<_> = (1..=last)
        .filter(|&slot| {
            links[slot].sum_before.0.is_finite() || links[slot].sum_before.1.is_finite()
        })
        .collect();
    for _ in 0..HALVINGS {
        let price = (cheap + dear) / 2.0;
        walk(&links[start..], price, most[start].before, &mut trial[start..]);
        let (end, answers) = if trial[last].after() > wanted(price) {
            (&mut cheap, &mut most)
        } else {
            (&mut dear, &mut least)
        };
        *end = price;
        std::mem::swap(answers, &mut trial);
        let is_pinned = |&slot: &usize| {
            let (low, high) = links[slot].sum_before;
            most[slot].before <= low || least[slot].before >= high
        };
        let later = limited.iter().rev().copied().take_while(|&slot| slot > start);
        start = later.into_iter().find(is_pinned).unwrap_or(start);
    }
    // A slot with no curvature jumps between the two prices, and takes what the sum needs.
    let mut sum = clip(0.0, (wanted(cheap), wanted(dear)));
    for slot in (start..=last).rev() {
        let most = most[slot];
        let least = least[slot];
        let spread = most.after() - least.after();
        let share =
            if spread > 0.0 { clip((sum - least.after()) / spread, (0.0, 1.0)) } else { 0.0 };
        change[slot] = (1.0 - share) * least.change + share * most.change;
        sum = least.before + share * (most.before - least.before);
    }
    (start, sum)
}

/// Unlike `clamp`, it neither checks its limits nor minds NaN, and so takes two instructions.
fn clip(value: f64, (low, high): Range) -> f64 {
    let raised = if value > low { value } else { low };
    if raised < high { raised } else { high }
}

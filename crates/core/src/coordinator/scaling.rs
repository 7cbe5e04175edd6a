//! Chooses each masked round's scale, and reads its total.
//!
//! A field reaches down to far below the least size that can matter, so that nothing is lost, and up
//! to far above the greatest that is expected. If that is not enough, the total is noise, and the
//! round is repeated on a wider scale. All sizes here are logarithms to the base two.

use super::machine::Coordinator;
use crate::numeric::{Least, largest};
use crate::round::scale::{FINEST, LARGEST, Scale, Span, host_bits};
use crate::round::{Fields, ProbeBound, Report, Response, StopFigures, Unit, survey};

/// A double's digits, and enough more that a masked total nearly always rounds to the clear one.
const DIGITS: f64 = 53.0 + 18.0;
/// A square that vanishes keeps a double's digits at the default tolerance.
const VANISHING_DIGITS: f64 = 53.0 + 64.0;
/// Sensitivities only steer, and have a sure bound.
const RESPONSE_DIGITS: f64 = 53.0 + 12.0;
/// How far a quantity or a price may outgrow all that was seen.
const HEADROOM: f64 = 14.0;
/// What a first repeat adds to that.
const WIDENING: f64 = 128.0;
/// A greater typical size may be a huge number's, and must not cost the others their digits.
const TRUSTED: f64 = 10.0;
/// Before the survey, nothing is known.
const UNKNOWN: Range = Range { least: -24.0, most: 24.0 };

#[derive(Clone, Copy)]
struct Range {
    least: f64,
    most: f64,
}

impl Range {
    const ONE: Self = Self { least: 0.0, most: 0.0 };

    fn times(self, other: Self) -> Self {
        Self { least: self.least + other.least, most: self.most + other.most }
    }

    fn to(self, power: u8) -> Self {
        Self { least: self.least * f64::from(power), most: self.most * f64::from(power) }
    }

    fn widened(self, below: f64, above: f64) -> Self {
        Self { least: self.least - below, most: self.most + above }
    }

    /// Sizes that are zero or not finite say nothing.
    fn of(least: &[f64], most: &[f64]) -> Self {
        let known = |sizes: &[f64]| -> Vec<_> {
            sizes.iter().filter(|size| size.is_normal()).map(|size| size.abs().log2()).collect()
        };
        let least = known(least).into_iter().reduce(f64::min).unwrap_or(0.0);
        Self { least: least.min(TRUSTED), most: known(most).into_iter().fold(least, f64::max) }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Width {
    #[default]
    Usual,
    Wide,
    /// Every double fits.
    Whole,
}

/// What a masked total comes to.
pub enum Reading {
    /// The sum of the reports.
    Sum(Report),
    /// Some number may not have fitted. Ask for the same reports on the next scale.
    Repeat,
    /// Every number would have fitted, so the masks did not cancel.
    Noise,
}

/// The coordinator's arithmetic for masked rounds.
#[derive(Default)]
pub struct Scaling {
    width: Width,
    repeats: u64,
    /// The greatest norm of a strategy, and the greatest error, that a total has allowed for.
    strategy: f64,
    error: f64,
    first_survey: Option<survey::Figures>,
}

impl Scaling {
    /// The rounds that were spent on repeats.
    pub fn repeats(&self) -> u64 {
        self.repeats
    }

    /// The scale for the coordinator's present signal.
    pub fn scale(&self, coordinator: &Coordinator, hosts: usize) -> Scale {
        let sizes = self.sizes(coordinator);
        let hints =
            self.kept_hints(coordinator).map(|_| survey::hints_in_report(&coordinator.terms));
        let mut scale = Scale::default();
        let mut at = 0;
        for (unit, count) in coordinator.units().into_iter().flatten() {
            let Range { least, most } = match self.width {
                Width::Whole if !matches!(unit, Unit::Count | Unit::Digits) => {
                    sizes.range(Unit::Any)
                }
                _ => sizes.range(unit),
            };
            let exponent = (least.floor() as i32).clamp(FINEST, LARGEST);
            let top = (most.ceil() as i32).clamp(exponent, LARGEST);
            let is_left_out = hints.as_ref().is_some_and(|hints| hints.contains(&at));
            scale.push(Span {
                count,
                exponent,
                bits: if is_left_out {
                    0
                } else {
                    (top - exponent) as usize + 1 + host_bits(hosts)
                },
                is_exact: matches!(unit, Unit::FirstSize | Unit::SquaredRowNorm),
            });
            at += count;
        }
        scale
    }

    /// Reads the total of so many hosts, on the scale that [`Self::scale`] gave.
    pub fn read(
        &mut self,
        coordinator: &Coordinator,
        scale: &Scale,
        total: &[u8],
        hosts: usize,
    ) -> Reading {
        let Some(numbers) = scale.read(total, hosts) else {
            self.width = match self.width {
                Width::Usual => Width::Wide,
                Width::Wide => Width::Whole,
                Width::Whole => return Reading::Noise,
            };
            self.repeats += 1;
            return Reading::Repeat;
        };
        let mut numbers = numbers.into_iter();
        let [strategy, usage, figures, bounds] =
            coordinator.lengths.map(|len| numbers.by_ref().take(len).collect());
        let mut sum = Report { strategy, usage, figures, bounds };
        // Rounding must never make a proof of infeasibility.
        let rounding = hosts as f64 * self.sizes(coordinator).range(Unit::Quantity).least.exp2();
        for bound in sum.bounds.chunks_exact_mut(ProbeBound::LEN) {
            ProbeBound { value: -rounding, ..ProbeBound::default() }.add_to(bound);
        }
        self.learn(coordinator, &mut sum);
        Reading::Sum(sum)
    }

    fn learn(&mut self, coordinator: &Coordinator, sum: &mut Report) {
        let population = coordinator.population as f64;
        self.strategy = self.strategy.max(largest(&sum.strategy) / population);
        if let Some(kept) = self.kept_hints(coordinator) {
            kept.add_to(&mut sum.figures);
        } else if coordinator.profile().is_none() {
            self.first_survey = Some(survey::Figures::unpack(&sum.figures));
        } else if coordinator.operation.measures {
            let StopFigures { error, size } = StopFigures::unpack(&sum.figures);
            self.strategy = self.strategy.max((size / population).sqrt());
            self.error = self.error.max((error / population).sqrt());
        }
        // One surprise is mostly explained by its total. After another the scale stays wide, so
        // that a run seldom has more than two repeats.
        self.width = if self.repeats > 1 { Width::Wide } else { Width::Usual };
    }

    /// After a drop, the difference between two surveys would be the hints of those who left.
    fn kept_hints(&self, coordinator: &Coordinator) -> Option<survey::Figures> {
        let population = coordinator.population as f64;
        let first = self.first_survey.filter(|first| first.agents != population)?;
        coordinator.profile().is_none().then(|| first.hints_for(population))
    }

    fn sizes<'a>(&self, coordinator: &'a Coordinator) -> Sizes<'a> {
        let widening = if self.width == Width::Usual { 0.0 } else { WIDENING };
        let unknown = [UNKNOWN.widened(widening, 0.0); 4];
        let [quantity, price, row_norm, usage] = self.seen(coordinator).unwrap_or(unknown);
        let roomy = |range: Range| range.widened(0.0, HEADROOM + widening);
        Sizes {
            coordinator,
            widening,
            quantity: roomy(quantity),
            price: roomy(price),
            row_norm,
            usage: roomy(usage),
        }
    }

    /// For one agent: its quantities, prices, norms of rows and use of rows.
    fn seen(&self, coordinator: &Coordinator) -> Option<[Range; 4]> {
        let (terms, signal) = (&coordinator.terms, coordinator.signal());
        let profile = coordinator.profile()?;
        let prices: Vec<_> =
            terms.price_sizes(&signal.average).iter().map(|price| price.terms).collect();
        let least = |sizes: &[f64]| Least::of(sizes.iter().copied()).clear_size().unwrap_or(0.0);
        let pulls = signal.multipliers.iter().zip(&profile.row_norms);
        let pull = pulls.map(|(multiplier, norm)| (multiplier * norm).abs()).fold(0.0, f64::max);
        let stiffness = profile.stiffness(terms, &signal.average);
        let by_price = (largest(&prices) + profile.marginal_cost) / stiffness;

        let entry = self.strategy.max(profile.quantity).max(by_price);
        let quantity = Range::of(&[profile.quantity], &[entry]);
        let price = Range::of(
            &[least(&prices), profile.marginal_cost, stiffness * quantity.least.exp2()],
            &[pull, self.error, entry * (stiffness + profile.typical_curvature)],
        );
        let norms = [&profile.row_norms[..], &[1.0]].concat();
        let row_norm = Range::of(&norms, &norms);
        let limit = Least::of(terms.limits.iter().copied()).size().unwrap_or(f64::INFINITY);
        let mut usage = quantity.times(Range::of(&profile.row_norms, &profile.row_norms));
        usage.least = usage.least.min((limit / profile.population).log2());
        Some([quantity, price, row_norm, usage])
    }
}

/// What one agent's numbers are expected to lie between in this round.
struct Sizes<'a> {
    coordinator: &'a Coordinator,
    widening: f64,
    quantity: Range,
    price: Range,
    row_norm: Range,
    usage: Range,
}

impl Sizes<'_> {
    /// From the last digit of a sum of this unit to its first.
    fn range(&self, unit: Unit) -> Range {
        let population = (self.coordinator.population as f64).log2();
        let Self { quantity, price, widening, .. } = *self;
        let (agent, digits) = match unit {
            Unit::Count => return Range { least: 0.0, most: population + 1.0 },
            Unit::Digits => return Range { least: 0.0, most: f64::MANTISSA_DIGITS.into() },
            Unit::Any => return Range { least: FINEST.into(), most: LARGEST.into() },
            Unit::Logarithm => (Range::ONE.widened(population, f64::from(-FINEST).log2()), DIGITS),
            Unit::Quantity => (quantity, DIGITS),
            Unit::Usage => (self.usage, DIGITS),
            Unit::SquaredQuantity => (quantity.to(2), DIGITS),
            Unit::Money => (quantity.times(price), DIGITS),
            Unit::InversePrice => {
                let inverse = Range { least: -price.most, most: -price.least };
                (inverse.widened(0.0, 3.0 * HEADROOM + widening), DIGITS)
            }
            Unit::SquaredMove => (quantity.to(2), VANISHING_DIGITS),
            Unit::SquaredError => (price.to(2), VANISHING_DIGITS),
            Unit::SquaredShare => (Range::ONE.widened(0.0, 1.0), VANISHING_DIGITS),
            // What rounding leaves of a first point of zero must fit too.
            Unit::FirstSize => (quantity.to(2), 2.0 * DIGITS),
            Unit::SquaredRowNorm => {
                (self.row_norm.widened(0.0, widening).to(2).widened(population, 0.0), 53.0)
            }
            Unit::Response(response) => (self.response(response), RESPONSE_DIGITS),
        };
        agent.widened(digits - population, population)
    }

    fn response(&self, Response { weight, power, strategies, rows, .. }: Response) -> Range {
        let (terms, signal) = (&self.coordinator.terms, self.coordinator.signal());
        let profile = self.coordinator.profile().expect("responses come after the survey");
        let least = weight + profile.natural_curvature(terms, &signal.average);
        let typical = least + profile.typical_curvature;
        let by_units = self.quantity.most - self.price.least;
        let softness = Range {
            least: if typical > 0.0 {
                -typical.log2()
            } else {
                self.quantity.least - self.price.most
            },
            most: if least > 0.0 { 1.0 - least.log2() } else { by_units },
        };
        let slots = (terms.dimension as f64).log2();
        (softness.to(power).times(self.quantity.to(strategies)).times(self.row_norm.to(rows)))
            .widened(0.0, slots + self.widening)
    }
}

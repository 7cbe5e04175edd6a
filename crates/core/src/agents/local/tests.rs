//! The local solvers against each other and against Clarabel, on random private problems.

use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::conic::{self, Found};
use super::curves::Curves;
use super::dual::Dual;
use super::general::{General, Objective};
use super::polyhedron::Polyhedron;
use super::problem::{Problem, Work};
use super::total::Total;
use super::{boxed, separable, support};
use crate::numeric::{add_scaled, dot};
use crate::round::Halt;

const SLOTS: usize = 8;
const ZEROS: [f64; SLOTS] = [0.0; SLOTS];

/// A problem whose set holds the point `inside`.
#[derive(Debug)]
struct Case {
    quadratic: Vec<f64>,
    cost: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    inside: Vec<f64>,
    total: Total,
    running: Vec<(f64, f64)>,
    curves: Curves,
    multiplier: f64,
}

/// Often zero, so that bounds coincide.
fn room() -> impl Strategy<Value = f64> {
    prop_oneof![1 => Just(0.0), 4 => 0.0..2.0, 1 => Just(f64::INFINITY)]
}

fn each<S: Strategy>(entry: S) -> impl Strategy<Value = Vec<S::Value>> {
    prop::collection::vec(entry, SLOTS)
}

prop_compose! {
    fn case(running: bool, curved: bool)(
        quadratic in each(0.05..3.0),
        cost in each(prop_oneof![-4.0..4.0, Just(1.0)]),
        inside in each(0.0..2.0),
        rooms in each((room(), room())),
        total in (room(), room(), prop_oneof![Just(0.0), 0.0..1.0]),
        levels in each((room(), room())),
        kinks in each((0.0..2.0, 0.0..2.0)),
        powers in (each(0.0..1.0), 1.2..4.0),
        multiplier in -50.0..50.0,
    ) -> Case {
        let floor = if curved { 0.0 } else { f64::NEG_INFINITY };
        let level = |slot: usize| inside[..=slot].iter().sum::<f64>();
        let sum = level(SLOTS - 1);
        // Packing folds the last running bound into the total.
        let running = (0..if running { SLOTS - 1 } else { 0 })
            .map(|slot| (level(slot) - levels[slot].0, level(slot) + levels[slot].1))
            .collect();
        let (kinks, weights) = if curved { (kinks, powers.0) } else { Default::default() };
        Case {
            quadratic,
            cost,
            lower: inside.iter().zip(&rooms).map(|(x, room)| f64::max(x - room.0, floor)).collect(),
            upper: inside.iter().zip(&rooms).map(|(x, room)| x + room.1).collect(),
            total: Total { min: sum - total.0, max: sum + total.1, squared: total.2 },
            running,
            curves: Curves { kinks, powers: weights, exponent: powers.1 },
            multiplier,
            inside,
        }
    }
}

impl Case {
    fn problem(&self) -> Problem<'_> {
        Problem {
            quadratic: &self.quadratic,
            cost: &self.cost,
            lower: &self.lower,
            upper: &self.upper,
            total: self.total,
            curves: &self.curves,
            running: &self.running,
            linear: &ZEROS,
            own: &ZEROS,
            weight: 0.0,
        }
    }

    fn set(&self) -> Polyhedron {
        Polyhedron::new(&self.problem(), Vec::new())
    }

    fn hessian(&self) -> DMatrix<f64> {
        DMatrix::from_diagonal(&self.quadratic.clone().into()).add_scalar(2.0 * self.total.squared)
    }

    fn separable(&self) -> (DVector<f64>, Work) {
        let mut x = self.inside.clone();
        let mut work = Work::new(SLOTS);
        separable::solve(&self.problem(), &mut { self.multiplier }, &mut x, &mut work);
        (x.into(), work)
    }

    fn general(&self) -> DVector<f64> {
        let objective = Objective {
            halt: &Halt::default(),
            hessian: self.hessian(),
            linear: self.cost.clone().into(),
            curves: &self.curves,
        };
        let mut x = vec![0.0; SLOTS];
        General::new(self.set(), &self.inside).solve(&objective, &mut x);
        x.into()
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(400)
    })]

    #[test]
    fn vector_and_scalar_steps_agree(case in case(false, false)) {
        for arch in [pulp::Arch::new(), pulp::Arch::Scalar] {
let mut x = case.inside.clone();
let work = &mut Work::new(SLOTS);
let problem = &case.problem();
let multiplier = &mut { case.multiplier };
            arch.dispatch(boxed::Solve { problem, multiplier, x: &mut x, work });
            prop_assert!((DVector::from(x) - case.separable().0).amax() < 1e-10);
        }
    }

    #[test]
    fn running_totals_cost_no_more_than_clarabels_answer(case in case(true, false)) {
let x = case.separable().0;
let hessian = case.hessian();
let set = case.set();
        let Found::Optimum { x: theirs, .. } = conic::minimise(&set, set.unit(), Some(&hessian), &case.cost) else {
            return Err(TestCaseError::fail("Clarabel found no optimum"));
        };
        let value = |x: &DVector<f64>| x.dot(&(&hessian * x)) / 2.0 + dot(x.as_slice(), &case.cost);
        prop_assert!(set.breach(x.as_slice()) < 1e-11);
        prop_assert!((0..SLOTS).all(|slot| (case.lower[slot]..=case.upper[slot]).contains(&x[slot])));
        prop_assert!(value(&x) <= value(&theirs.into()) + 1e-7 * (1.0 + value(&x).abs()));
    }

    #[test]
    fn the_active_set_and_the_search_agree(case in prop_oneof![case(true, false), case(true, true)]) {
        prop_assert!((case.general() - case.separable().0).amax() < 1e-8);
    }

    #[test]
    fn sensitivities_match_finite_differences(
        mut case in prop_oneof![case(true, false), case(true, true)],
        direction in each(-1.0..1.0),
    ) {
        const STEP: f64 = 1e-7;
        let (x, work) = case.separable();
        let mut fall = DVector::zeros(SLOTS);
        for segment in &work.segments {
            let slots = segment.slots.clone();
            let mean = segment.coupling * dot(&work.slopes[slots.clone()], &direction[slots.clone()]);
            slots.for_each(|slot| fall[slot] = work.slopes[slot] * (direction[slot] - mean));
        }
        add_scaled(&mut case.cost, STEP, &direction);
        prop_assert!(((x - case.separable().0) / STEP - fall).amax() < 1e-3);
    }

    #[test]
    fn the_dual_method_has_the_searchs_answer_and_its_derivative(mut case in case(true, false), direction in each(-1.0..1.0)) {
        const STEP: f64 = 1e-7;
        case.total.squared = 0.0;
        let (set, curvature) = (case.set(), case.hessian().diagonal());
        let (mut dual, mut x) = (Dual::new(&set), vec![0.0; SLOTS]);
        // The second solve starts from the constraints that another cost left.
        dual.solve(&set, [curvature.as_slice(), &direction], false, &Halt::default(), &mut x);
        let sensitivity = dual.solve(&set, [curvature.as_slice(), &case.cost], true, &Halt::default(), &mut x);
        let fall = sensitivity.expect("it settles").to_dense() * DVector::from(direction.clone());
        let exact = case.separable().0;
        prop_assert!((DVector::from(x) - &exact).amax() < 1e-8);
        add_scaled(&mut case.cost, STEP, &direction);
        prop_assert!(((exact - case.separable().0) / STEP - fall).amax() < 1e-3);
    }

    #[test]
    fn the_least_value_over_a_box_is_clarabels(case in case(false, false)) {
        let ours = support::over_box(&case.problem(), &case.cost);
        match (ours, conic::minimise(&case.set(), case.set().unit(), None, &case.cost)) {
            (Some(bound), Found::Optimum { x, .. }) => {
                prop_assert!((bound.value - dot(&x, &case.cost)).abs() < 1e-6 * (1.0 + bound.size));
            }
            (None, Found::Nothing) => {}
            (ours, _) => prop_assert!(false, "only one finds it bounded; ours: {}", ours.is_some()),
        }
    }
}

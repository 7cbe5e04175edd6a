//! Random sites with limits, feeders, losses and vehicle-to-grid, against programs that Clarabel
//! solves from the same numbers.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};
use equipoise_charging::{Answer, Plan};
use equipoise_core::{Settings, Status};
use proptest::prelude::*;
use serde_json::json;

use crate::support::*;

const SLOTS: usize = 8;
const SLOPE: f64 = 0.01;

#[derive(Clone, Debug)]
struct Car {
    /// In quarters of an hour.
    stay: (usize, usize),
    energy: f64,
    power: f64,
    efficiency: f64,
    /// The last has no limit.
    feeder: usize,
    /// The kWh in a battery of 40, and the discharge power.
    battery: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
struct Site {
    cars: Vec<Car>,
    base: Vec<f64>,
    tariff: Vec<f64>,
    limit: Option<f64>,
    feeder_limits: [f64; 2],
}

fn whole(range: std::ops::Range<i32>) -> impl Strategy<Value = f64> {
    range.prop_map(f64::from)
}

fn sites() -> impl Strategy<Value = Site> {
    let car = (
        (0..4 * SLOTS - 1, 1..4 * SLOTS),
        whole(0..25),
        prop::sample::select(vec![3.7, 7.4, 11.0]),
        prop::sample::select(vec![1.0, 0.9]),
        0..3_usize,
        prop::option::weighted(0.3, (whole(0..41), whole(0..8))),
    );
    let car = car.prop_map(|((from, length), energy, power, efficiency, feeder, battery)| {
        let stay = (from, (from + length).min(4 * SLOTS));
        Car { stay, energy, power, efficiency, feeder, battery }
    });
    let by_slot = |range| prop::collection::vec(whole(range), SLOTS);
    let limits = (prop::option::weighted(0.85, whole(6..30)), [whole(0..20), whole(5..60)]);
    (prop::collection::vec(car, 1..12), by_slot(-2..7), by_slot(-5..20), limits).prop_map(
        |(cars, base, cents, (limit, feeder_limits))| {
            let tariff = cents.into_iter().map(|cents| cents / 100.0).collect();
            Site { cars, base, tariff, limit, feeder_limits }
        },
    )
}

impl Car {
    fn share(&self, slot: usize) -> f64 {
        (4 * slot..4 * slot + 4).filter(|at| (self.stay.0..self.stay.1).contains(at)).count() as f64
            / 4.0
    }

    fn room(&self) -> f64 {
        self.battery.map_or(1e3, |battery| (40.0 - battery.0) / self.efficiency)
    }

    /// What it would draw under no limit.
    fn reach(&self) -> f64 {
        let window = self.power * (self.stay.1 - self.stay.0) as f64 / 4.0;
        (self.energy / self.efficiency).min(window).min(self.room())
    }
}

/// The terms of a sum that is at most the number.
type Row = (Vec<(usize, f64)>, f64);

fn sum(variables: impl Iterator<Item = usize>, weight: f64) -> Vec<(usize, f64)> {
    variables.map(|variable| (variable, weight)).collect()
}

fn of_car(car: usize) -> std::ops::Range<usize> {
    car * SLOTS..(car + 1) * SLOTS
}

impl Site {
    fn plan(&self) -> Plan {
        let time = |quarter: usize| format!("2025-03-14 {}:{:02}", quarter / 4, quarter % 4 * 15);
        let mut text =
            "arrival,departure,kWh,kW,efficiency,feeder,battery_kwh,soc_kwh,discharge_kw"
                .to_owned();
        for Car { stay, energy, power, efficiency, feeder, battery } in &self.cars {
            let battery = battery.map_or(",,".to_owned(), |(soc, kw)| format!("40,{soc},{kw}"));
            let from = time(stay.0);
            let to = time(stay.1);
            text += &format!("\n{from},{to},{energy},{power},{efficiency},{feeder},{battery}");
        }
        let series = |unit: &str, values: &[f64]| {
            let rows =
                values.iter().enumerate().map(|(at, value)| format!("\n{},{value}", time(4 * at)));
            Some(file(format!("time,{unit}{}", rows.collect::<String>())))
        };
        let mut site =
            options(json!({"start": "2025-03-14", "hours": SLOTS, "step": "1h", "slope": SLOPE}));
        site.base_load = series("kW", &self.base);
        site.prices = series("per kWh", &self.tariff);
        site.limit = self.limit;
        let used = (0..2).filter(|&feeder| self.cars.iter().any(|car| car.feeder == feeder));
        site.feeder_limits = used.map(|at| (at.to_string(), self.feeder_limits[at])).collect();
        Plan::new(&file(text), &site).unwrap()
    }

    fn in_slot(&self, slot: usize, feeder: Option<usize>) -> impl Iterator<Item = usize> {
        let cars = (0..self.cars.len())
            .filter(move |&at| feeder.is_none_or(|f| self.cars[at].feeder == f));
        cars.map(move |car| car * SLOTS + slot)
    }

    fn limit_rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        for slot in 0..SLOTS {
            rows.extend(
                self.limit.map(|kw| (sum(self.in_slot(slot, None), 1.0), kw - self.base[slot])),
            );
            rows.extend(
                (0..2).map(|at| (sum(self.in_slot(slot, Some(at)), 1.0), self.feeder_limits[at])),
            );
        }
        rows
    }

    /// Every constraint, with each car's total between `least` and its reach.
    fn rows(&self, least: impl Fn(usize) -> f64) -> Vec<Row> {
        let mut rows = self.limit_rows();
        for (index, car) in self.cars.iter().enumerate() {
            let (stored, discharge) = car.battery.unwrap_or_default();
            for (slot, variable) in of_car(index).enumerate() {
                rows.push((vec![(variable, 1.0)], car.power * car.share(slot)));
                rows.push((vec![(variable, -1.0)], discharge * car.share(slot)));
                rows.push((sum(of_car(index).take(slot + 1), 1.0), car.room()));
                rows.push((sum(of_car(index).take(slot + 1), -1.0), stored * car.efficiency));
            }
            rows.push((sum(of_car(index), 1.0), car.reach()));
            rows.push((sum(of_car(index), -1.0), -least(index)));
        }
        rows
    }

    /// Minimises `x' quadratic x / 2 + linear' x`, or finds that the rows cannot hold.
    fn minimise(
        &self,
        quadratic: impl Fn(usize, usize) -> f64,
        linear: impl Fn(usize) -> f64,
        rows: &[Row],
    ) -> Option<Vec<f64>> {
        let size = self.cars.len() * SLOTS;
        let upper =
            |row| (0..size).map(|at| if at < row { 0.0 } else { quadratic(row, at) }).collect();
        let quadratic: Vec<Vec<f64>> = (0..size).map(upper).collect();
        let mut matrix = vec![vec![0.0; size]; rows.len()];
        for (dense, row) in matrix.iter_mut().zip(rows) {
            row.0.iter().for_each(|&(variable, weight)| dense[variable] = weight);
        }
        let linear: Vec<_> = (0..size).map(linear).collect();
        let quadratic = CscMatrix::from(&quadratic);
        let matrix = CscMatrix::from(&matrix);
        let cones = [NonnegativeConeT(rows.len())];
        // A hair of slack gives the interior-point method an interior.
        [1e-8, 1e-7, 1e-6].into_iter().find_map(|slack| {
            let bounds: Vec<_> = rows.iter().map(|row| row.1 + slack).collect();
            let tol_gap_abs = slack / 100.0;
            let tol_gap_rel = slack / 100.0;
            let settings =
                DefaultSettings { verbose: false, tol_gap_abs, tol_gap_rel, ..Default::default() };
            let mut solver =
                DefaultSolver::new(&quadratic, &linear, &matrix, &bounds, &cones, settings)
                    .unwrap();
            solver.solve();
            let solved =
                matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
            solved.then_some(solver.solution.x)
        })
    }

    fn totals(x: &[f64]) -> Vec<f64> {
        x.chunks(SLOTS).map(|row| row.iter().sum()).collect()
    }

    fn serves_all(&self) -> bool {
        let most = self.minimise(|_, _| 0.0, |_| -1.0, &self.rows(|_| 0.0));
        let wanted: f64 = self.cars.iter().map(Car::reach).sum();
        most.is_some_and(|x| x.iter().sum::<f64>() > wanted - 1e-5)
    }

    #[track_caller]
    fn assert_kept(&self, answer: &Answer) {
        let x = &answer.solution().x;
        let totals = Self::totals(&answer.solution().x);
        let value = |row: &Row| row.0.iter().map(|&(at, weight)| weight * x[at]).sum::<f64>();
        self.limit_rows()
            .iter()
            .for_each(|row| assert!(value(row) <= row.1, "{} {row:?}", value(row)));
        self.rows(|_| 0.0).iter().for_each(|row| assert!(value(row) <= row.1 + 1e-9, "{row:?}"));
        assert!(self.limit.is_none_or(|limit| answer.figures().peak_kw <= limit));
        for ((car, vehicle), total) in self.cars.iter().zip(answer.vehicles()).zip(totals) {
            assert_close(&[total * car.efficiency + vehicle.shortfall_kwh], &[car.energy], 0.005);
        }
    }

    fn check(&self) {
        let plan = self.plan();
        let answer = solved(&plan);
        self.assert_kept(&answer);
        let x = &answer.solution().x;
        let totals = Self::totals(&answer.solution().x);
        let most = self.minimise(|_, _| 0.0, |_| -1.0, &self.rows(|_| 0.0)).unwrap();
        assert_close(&[totals.iter().sum()], &[most.iter().sum()], 1e-5);

        // The fair totals minimise any sum of reach times a falling convex function of the share.
        let weight = |at: usize| 1.0 / self.cars[at / SLOTS].reach().max(1e-3);
        let same_car = |a: usize, b: usize| if a / SLOTS == b / SLOTS { weight(a) } else { 0.0 };
        let fair = self.minimise(same_car, |_| -2.0, &self.rows(|_| 0.0)).unwrap();
        assert_close(&totals, &Self::totals(&fair), 2e-3);

        // The equilibrium minimises the game's potential.
        let same_slot = |a, b| f64::from(u8::from(a % SLOTS == b % SLOTS) + u8::from(a == b));
        let price = |at: usize| self.tariff[at % SLOTS] / SLOPE + self.base[at % SLOTS];
        let mut rows = self.rows(|car| totals[car]);
        rows.extend(totals.iter().enumerate().map(|(car, &total)| (sum(of_car(car), 1.0), total)));
        assert_close(x, &self.minimise(same_slot, price, &rows).unwrap(), 2e-3);

        let served = self.serves_all();
        let status = if served { Status::Converged } else { Status::Infeasible };
        assert_eq!(answer.solution().outcome.status, status);
        assert_eq!(answer.figures().smallest_limit_kw.is_none(), served);
        if let Some(smallest) = answer.figures().smallest_limit_kw {
            self.check_smallest_limits(smallest, &answer);
        }
    }

    /// They serve all, and two watts less on any one of them does not.
    fn check_smallest_limits(&self, smallest: f64, answer: &Answer) {
        let mut raised = Self { limit: Some(smallest), ..self.clone() };
        let feeders: Vec<(usize, f64)> = (answer.figures().feeders.iter())
            .filter_map(|feeder| Some((feeder.name.parse().ok()?, feeder.smallest_limit_kw?)))
            .collect();
        feeders.iter().for_each(|&(feeder, kw)| raised.feeder_limits[feeder] = kw);
        assert!(
            raised.serves_all()
                && !Self { limit: Some(smallest - 0.002), ..raised.clone() }.serves_all()
        );
        for (feeder, _) in feeders {
            let mut lower = Self { limit: None, ..raised.clone() };
            lower.feeder_limits[feeder] -= 0.002;
            assert!(!lower.serves_all());
        }
        let plan = raised.plan();
        assert_eq!(solved(&plan).figures().smallest_limit_kw, None);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn energy_shares_limits_and_equilibrium_agree_with_clarabel(site in sites()) {
        site.check();
    }

    #[test]
    fn a_stopped_run_keeps_the_limits_and_the_totals(site in sites(), rounds in 1..5_u64) {
        let plan = site.plan();
        let mut settings = Settings::default();
        settings.threads = 1;
        settings.max_rounds = rounds;
        let stopped = plan.answer(equipoise_core::solve(plan.game(), &settings).unwrap()).unwrap();
        site.assert_kept(&stopped);
        let totals = plan.game().agents.iter().map(|agent| agent.total_min.unwrap());
        assert_close(&Site::totals(&stopped.solution().x), &totals.collect::<Vec<_>>(), 1e-9);
    }
}

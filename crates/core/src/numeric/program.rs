//! A sparse convex quadratic program for Clarabel, built a variable and a constraint at a time.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// `(variable, coefficient)` pairs. Repeats add up.
pub(crate) type Coefficients = Vec<(usize, f64)>;

pub(crate) const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// When Clarabel may stop.
pub(crate) struct Tolerances {
    pub(crate) feasibility: f64,
    pub(crate) absolute_gap: f64,
    pub(crate) relative_gap: f64,
}

/// Its numbers should be near one, since Clarabel's tolerances are partly absolute.
#[derive(Default)]
pub(crate) struct Program {
    costs: Vec<f64>,
    hessian: Vec<(usize, usize, f64)>,
    equalities: Vec<(Coefficients, f64)>,
    inequalities: Vec<(Coefficients, f64)>,
}

impl Program {
    /// Adds a variable with a linear cost, and returns its index.
    pub(crate) fn variable(&mut self, cost: f64, range: (f64, f64)) -> usize {
        let index = self.costs.len();
        self.costs.push(cost);
        self.constrain(vec![(index, 1.0)], range);
        index
    }

    /// Adds to an entry of the Hessian on or above its diagonal.
    pub(crate) fn curve(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.hessian.push((row, column, value));
        }
    }

    pub(crate) fn constrain(&mut self, terms: Coefficients, (lower, upper): (f64, f64)) {
        if lower == upper {
            return self.equalities.push((terms, upper));
        }
        if lower.is_finite() {
            let negated = terms.iter().map(|&(index, value)| (index, -value)).collect();
            self.inequalities.push((negated, -lower));
        }
        if upper.is_finite() {
            self.inequalities.push((terms, upper));
        }
    }

    /// The last iterate, which may not be finite, and why Clarabel stopped there.
    pub(crate) fn minimise(self, tolerances: Tolerances) -> (Vec<f64>, SolverStatus) {
        let size = self.costs.len();
        let constraints = || self.equalities.iter().chain(&self.inequalities);
        let limits: Vec<_> = constraints().map(|constraint| constraint.1).collect();
        let entries = constraints().enumerate().flat_map(|(row, (terms, _))| {
            terms.iter().map(move |&(column, value)| (row, column, value))
        });
        let matrix = sparse(limits.len(), size, entries);
        let hessian = sparse(size, size, self.hessian.iter().copied());
        let cones = [
            SupportedConeT::ZeroConeT(self.equalities.len()),
            SupportedConeT::NonnegativeConeT(self.inequalities.len()),
        ];
        let settings = DefaultSettings {
            verbose: false,
            tol_feas: tolerances.feasibility,
            tol_gap_abs: tolerances.absolute_gap,
            tol_gap_rel: tolerances.relative_gap,
            ..DefaultSettings::default()
        };
        let Ok(mut solver) =
            DefaultSolver::new(&hessian, &self.costs, &matrix, &limits, &cones, settings)
        else {
            return (vec![0.0; size], SolverStatus::Unsolved);
        };
        solver.solve();
        (solver.solution.x, solver.solution.status)
    }
}

fn sparse(
    height: usize,
    width: usize,
    entries: impl Iterator<Item = (usize, usize, f64)>,
) -> CscMatrix {
    let (rows, columns, values): (Vec<_>, Vec<_>, Vec<_>) = entries.collect();
    if values.is_empty() {
        return CscMatrix::zeros((height, width));
    }
    CscMatrix::new_from_triplets(height, width, rows, columns, values)
}

/// The largest `gains' x` with `0 <= x <= upper` and each row's sum at most its limit. Nothing if it
/// was not found.
pub fn maximise(gains: &[f64], upper: &[f64], rows: Vec<(Vec<(usize, f64)>, f64)>) -> Option<f64> {
    let mut program = Program::default();
    for (gain, &upper) in gains.iter().zip(upper) {
        program.variable(-gain, (0.0, upper));
    }
    rows.into_iter().for_each(|(terms, limit)| program.constrain(terms, (FREE.0, limit)));
    let (x, status) =
        program.minimise(Tolerances { feasibility: 1e-8, absolute_gap: 1e-8, relative_gap: 1e-8 });
    matches!(status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        .then(|| gains.iter().zip(x).map(|(gain, x)| gain * x).sum())
}

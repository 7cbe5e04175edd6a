//! A convex model of an agent's cost, in the change `d` of its strategy.

use nalgebra::DMatrix;

/// `gradient' d + d' (diagonal + dense) d / 2 + total_squared (sum d)^2 + sum weight |d - centre|`.
pub(super) struct Model {
    pub(super) gradient: Vec<f64>,
    pub(super) diagonal: Vec<f64>,
    pub(super) dense: Option<DMatrix<f64>>,
    /// `(weight, centre)`.
    pub(super) kinks: Vec<(f64, f64)>,
    pub(super) total_squared: f64,
}

impl Model {
    pub(super) fn linear(gradient: Vec<f64>) -> Self {
        let diagonal = vec![0.0; gradient.len()];
        let kinks = vec![(0.0, 0.0); gradient.len()];
        Self { gradient, diagonal, dense: None, kinks, total_squared: 0.0 }
    }
}

//! The price `scale * load^exponent`, continued where iterates leave its domain.

/// Below this share of capacity, a power price with a vertical tangent at zero goes on as a line.
const SMALLEST_LOAD: f64 = 1e-9;
/// The most that one step may take off the load, where the price has a pole at zero load.
const TOWARD_POLE: f64 = 0.8;

#[derive(Clone, Debug)]
pub(crate) struct PowerPrice {
    pub(crate) scale: Vec<f64>,
    pub(crate) offset: Vec<f64>,
    pub(crate) capacity: Vec<f64>,
    pub(crate) exponent: f64,
}

impl PowerPrice {
    /// Whether the price or its slope is infinite at zero load.
    pub(crate) fn is_singular(&self) -> bool {
        self.exponent < 1.0 && self.exponent != 0.0
    }

    /// The load as a share of capacity.
    pub(crate) fn load(&self, slot: usize, average: f64) -> f64 {
        (self.offset[slot] + average) / self.capacity[slot]
    }

    /// Whether the formula is used as written at this load, not continued past its domain.
    pub(crate) fn is_defined(&self, load: f64) -> bool {
        if self.is_singular() {
            load >= SMALLEST_LOAD
        } else {
            load >= 0.0 || self.exponent.fract() == 0.0
        }
    }

    /// The least average that one step from this one should reach: a tangent knows nothing of a
    /// pole at zero load.
    pub(crate) fn nearest_step_to_pole(&self, slot: usize, average: f64) -> f64 {
        match self.is_singular() && self.is_defined(self.load(slot, average)) {
            true => average - TOWARD_POLE * (self.offset[slot] + average),
            false => f64::NEG_INFINITY,
        }
    }

    /// The price (`order` 0) or a derivative in every slot.
    pub(crate) fn each(&self, average: &[f64], order: i32) -> Vec<f64> {
        (average.iter().enumerate())
            .map(|(slot, &average)| {
                let shape = self.shape(self.load(slot, average), order);
                self.scale[slot] * shape / self.capacity[slot].powi(order)
            })
            .collect()
    }

    /// A derivative of `load^exponent`. Iterates may stray outside its domain, where it continues
    /// monotonically: as a line below a singular point, and as an odd function otherwise.
    fn shape(&self, load: f64, order: i32) -> f64 {
        if self.is_defined(load) {
            let factor: f64 = (0..order).map(|k| self.exponent - f64::from(k)).product();
            let power = self.exponent - f64::from(order);
            let load = if power < 0.0 { load.max(SMALLEST_LOAD) } else { load };
            return if factor == 0.0 { 0.0 } else { factor * load.powf(power) };
        }
        match (self.is_singular(), order) {
            (true, 0) => {
                self.shape(SMALLEST_LOAD, 0) + self.shape(SMALLEST_LOAD, 1) * (load - SMALLEST_LOAD)
            }
            (true, 1) => self.shape(SMALLEST_LOAD, 1),
            (true, _) => 0.0,
            (false, _) if load.is_nan() => load,
            (false, 1) => self.shape(-load, 1),
            (false, _) => -self.shape(-load, order),
        }
    }
}

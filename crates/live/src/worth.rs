//! What a unit of energy is worth to a car, in a site's own game and in a market alike. The numbers have
//! no unit, and were chosen on real logs.

/// To a car that is full with it. It outweighs every cost, so nobody goes short to save.
pub(crate) const WORTH: f64 = 3.0;
/// The cost of a unit that comes a day later. Room that is not used now is gone.
pub(crate) const LATENESS: f64 = 0.3;
/// The cost of the last unit at full power. It keeps room for surprises, and the answer unique.
pub(crate) const EFFORT: f64 = 0.3;
/// The cost of a unit at the highest price, over one at the lowest.
pub(crate) const TARIFF: f64 = 1.5;

/// What a unit is worth more to a car with none of its need than to a full one. A unit fills more of a
/// small need, so the game makes the squares of the drivers' missing shares least.
pub(crate) fn fairness(need_kwh: f64) -> f64 {
    const USUAL_KWH: f64 = 15.0;
    1.5 * (USUAL_KWH / need_kwh).clamp(0.25, 10.0)
}

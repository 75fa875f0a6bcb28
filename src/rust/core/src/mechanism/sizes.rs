//! The sizes of points: the law from which they are born, and the distance that grows with them.
//!
//! The sizes fall into classes, and a point's kind is its class. So each class has its own share of
//! the measure and may have its own weight, as a type has. Within a class the atoms are equally likely.

use crate::field::Field;
use crate::neighbours::SquaredPower;
use crate::random::{index_below, Stream};
use crate::space::Point;

/// The table of powers has 2 to this power entries for each doubling, so neighbours differ by 3%.
const TABLE_BITS: u32 = 5;
/// It spans this many doublings on either side of the mean size.
const TABLE_DOUBLINGS: u64 = 16;
/// The leading bits of the first number in the table.
const FIRST_KEY: u64 = (1023 - TABLE_DOUBLINGS) << TABLE_BITS;

/// The factor by which the ranges between two points exceed those between two of mean size.
#[derive(Debug, Clone)]
pub struct Growth {
    pub mean: f64,
    pub power: f64,
    /// One over twice the mean.
    unit: f64,
    /// The powers of the numbers whose last bits are all 0.
    table: Vec<f64>,
    pub(super) squared: SquaredPower,
}

impl Growth {
    /// The `power` must be positive.
    pub fn new(mean: f64, power: f64) -> Self {
        let entry = |k: u64| f64::from_bits((FIRST_KEY + k) << (52 - TABLE_BITS)).powf(power);
        let table = (0..=(2 * TABLE_DOUBLINGS) << TABLE_BITS).map(entry).collect();
        Self { mean, power, unit: 0.5 / mean, table, squared: SquaredPower::new(power) }
    }

    #[inline(always)]
    pub fn between(&self, a: f64, b: f64) -> f64 {
        let ratio = (a + b) * self.unit;
        if self.power == 1.0 {
            ratio
        } else {
            ratio.powf(self.power)
        }
    }

    /// A sum of two sizes that is a little above `a + b`, and the growth for that sum. These are far
    /// quicker to find than [`Growth::between`].
    #[inline(always)]
    pub fn rounded_up(&self, a: f64, b: f64) -> (f64, f64) {
        let key = (((a + b) * self.unit).to_bits() >> (52 - TABLE_BITS)) + 1;
        match self.table.get(key.wrapping_sub(FIRST_KEY) as usize) {
            Some(&growth) => (2.0 * self.mean * f64::from_bits(key << (52 - TABLE_BITS)), growth),
            None => (a + b, self.between(a, b)),
        }
    }
}

#[derive(Debug, Clone)]
pub struct SizeClass {
    pub atoms: Vec<f64>,
    /// The size of its dummy points.
    pub typical: f64,
    /// The type of its points.
    pub label: usize,
    /// The share of the atoms of that type that it holds.
    pub portion: f64,
}

pub struct Sizes {
    pub classes: Vec<SizeClass>,
    /// `None` if the distance ignores the sizes.
    pub growth: Option<Growth>,
    /// The least and the greatest atom.
    pub range: (f64, f64),
    /// If the sizes have a trend of their own, a field for each class. At any place, the classes of a
    /// type are born in proportion to their fields times their portions.
    trends: Vec<Field>,
}

impl Sizes {
    pub fn new(classes: Vec<SizeClass>, mean: f64, power: f64, trends: Vec<Field>) -> Self {
        let atoms = classes.iter().flat_map(|class| &class.atoms);
        let widen = |(least, most): (f64, f64), &atom: &f64| (least.min(atom), most.max(atom));
        Self {
            range: atoms.fold((f64::INFINITY, 0.0), widen),
            growth: (power > 0.0).then(|| Growth::new(mean, power)),
            classes,
            trends,
        }
    }

    #[inline(always)]
    pub fn draw(&self, kind: usize, stream: &mut Stream) -> f64 {
        let atoms = &self.classes[kind].atoms;
        atoms[index_below(stream, atoms.len())]
    }

    /// [`Growth::between`], which is 1 if the distance ignores the sizes.
    pub fn growth_between(&self, a: f64, b: f64) -> f64 {
        self.growth.as_ref().map_or(1.0, |growth| growth.between(a, b))
    }

    /// The growth between a typical point of this `kind` and one of mean size.
    pub fn typical_growth(&self, kind: usize) -> f64 {
        let typical = self.classes[kind].typical;
        self.growth.as_ref().map_or(1.0, |growth| growth.between(typical, growth.mean))
    }

    #[inline(always)]
    pub fn has_trend(&self) -> bool {
        !self.trends.is_empty()
    }

    /// The factor that the trend of the sizes puts on the weight of a `kind` at a place.
    #[inline(never)]
    pub fn tilt(&self, kind: usize, at: Point) -> f64 {
        let label = self.classes[kind].label;
        let rivals = self.classes.iter().zip(&self.trends).filter(|rival| rival.0.label == label);
        let total: f64 = rivals.map(|(class, field)| class.portion * field.value(at)).sum();
        if total > 0.0 {
            self.trends[kind].value(at) / total
        } else {
            1.0
        }
    }

    /// A bound on [`Sizes::tilt`] over all places.
    #[inline(always)]
    pub fn greatest_tilt(&self, kind: usize) -> f64 {
        if self.has_trend() {
            1.0 / self.classes[kind].portion
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{stream, unit_pair};

    #[test]
    fn a_sum_is_rounded_up_a_little_and_has_the_growth_of_the_formula() {
        let stream = &mut stream(1, 0);
        for power in [0.1, 0.5, 1.0, 2.5] {
            let growth = Growth::new(3.0, power);
            for _ in 0..5000 {
                // These sizes pass both ends of the table.
                let (u, v) = unit_pair(stream);
                let (a, b) = (10f64.powf(14.0 * u - 7.0), 10f64.powf(14.0 * v * u - 7.0));
                let (sum, most) = growth.rounded_up(a, b);
                assert!((1.0 - 1e-14..1.04).contains(&(sum / (a + b))));
                assert!((most / (sum / 6.0).powf(power) - 1.0).abs() < 1e-13);
            }
        }
    }
}

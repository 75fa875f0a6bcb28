//! The sums of powers of the coordinates, from which those of any polynomial follow.

use crate::space::{Place, Point};

/// Coordinates run from −1 to 1 over a box. A place outside it counts as the nearest one inside.
pub struct Powers {
    pub origin: Point,
    pub size: Point,
    pub degree: usize,
}

impl Powers {
    /// The sums of uᵃvᵇ with a + b at most the degree. Those with b = 0 come first, by rising a.
    pub fn sums(&self, places: &[impl Place]) -> Vec<f64> {
        let mut sums = vec![0.0; (self.degree + 1) * (self.degree + 2) / 2];
        let unit = |at: f64, side: f64| (2.0 * at / side - 1.0).clamp(-1.0, 1.0);
        for place in places {
            let at = place.shadow() - self.origin;
            let (u, v) = (unit(at.x, self.size.x), unit(at.y, self.size.y));
            let (mut slots, mut first) = (sums.iter_mut(), 1.0);
            for b in 0..=self.degree {
                slots.by_ref().take(self.degree + 1 - b).fold(first, |power, sum| {
                    *sum += power;
                    power * u
                });
                first *= v;
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_are_summed_in_the_box() {
        let powers = Powers { origin: Point::new(1.0, 0.0), size: Point::new(4.0, 2.0), degree: 2 };
        let sums = powers.sums(&[Point::new(4.0, 0.5), Point::new(9.0, 2.0)]);
        assert_eq!(sums, [2.0, 1.5, 1.25, 0.5, 0.75, 1.25]);
    }
}

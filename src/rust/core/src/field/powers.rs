//! The powers of the coordinates, from which any polynomial follows.

use crate::space::{Place, Point};

/// Coordinates run from −1 to 1 over a box. A place outside it counts as the nearest one inside.
pub struct Powers {
    pub origin: Point,
    pub size: Point,
    pub degree: usize,
}

impl Powers {
    pub fn count(&self) -> usize {
        (self.degree + 1) * (self.degree + 2) / 2
    }

    /// Visits each uᵃvᵇ with a + b at most the degree. Those with b = 0 come first, by rising a.
    #[inline(always)]
    pub fn each(&self, place: impl Place, mut visit: impl FnMut(f64)) {
        let unit = |at: f64, side: f64| (2.0 * at / side - 1.0).clamp(-1.0, 1.0);
        let at = place.shadow() - self.origin;
        let (u, v, mut first) = (unit(at.x, self.size.x), unit(at.y, self.size.y), 1.0);
        for b in 0..=self.degree {
            (b..=self.degree).fold(first, |power, _| {
                visit(power);
                power * u
            });
            first *= v;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_are_taken_in_the_box() {
        let powers = Powers { origin: Point::new(1.0, 0.0), size: Point::new(4.0, 2.0), degree: 2 };
        let mut found = Vec::new();
        for place in [Point::new(4.0, 0.5), Point::new(9.0, 2.0)] {
            powers.each(place, |power| found.push(power));
        }
        assert_eq!(found[..powers.count()], [1.0, 0.5, 0.25, -0.5, -0.25, 0.25]);
        assert_eq!(found[powers.count()..], [1.0; 6]);
    }
}

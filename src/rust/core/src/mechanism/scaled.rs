//! Local scaling: lengths are integrals of 1/c along segments, and volumes integrals of 1/c².

use super::clearance::least_distance_to_edge;
use super::{Planar, Site, Stretch};
use crate::field::{gentle_inverse_growth, inverse_growth, mean_growth, GENTLE};
use crate::field::{Bands, Field, LocalBounds, Polynomial, Travel};
use crate::space::{Point, Window};

pub struct Scaled<'a> {
    window: &'a Window,
    /// The reciprocal of the scale c.
    rate: &'a Field,
    bounds: Bounds<'a>,
    scales: (f64, f64),
    /// A bound on the length of the rate's gradient.
    steepest: f64,
    tolerance: f64,
}

enum Bounds<'a> {
    /// The logarithm of the scale is linear with this gradient, and there is no seam.
    Slope {
        slope: Point,
        steepness: f64,
        least_rate: f64,
    },
    /// It is a polynomial, and there is no seam.
    Curve(&'a Polynomial),
    Table(LocalBounds),
}

/// [`Planar::radii`] about a place where a radius is `local`, if the gradient of the logarithm of
/// the scale is at most `steepness`. The true radii are log(1 + e) / e and −log(1 − e) / e times it.
#[inline(always)]
fn bent_radii(local: f64, steepness: f64) -> (f64, f64) {
    let e = steepness * local;
    let outer = if e < 0.9 { local * (1.0 + 0.5 * e / (1.0 - e)) } else { f64::INFINITY };
    (local * if e < 1.0 { 1.0 - 0.5 * e } else { 1.0 / (1.0 + e) }, outer)
}

impl<'a> Scaled<'a> {
    pub fn new(window: &'a Window, rate: &'a Field) -> Self {
        let (least_rate, most) = rate.range(Point::default(), window.size());
        let bounds = match *rate {
            Field::Constant(_) => {
                Bounds::Slope { slope: Point::default(), steepness: 0.0, least_rate }
            }
            Field::LogLinear { slope, .. } if !window.is_periodic() => {
                Bounds::Slope { slope, steepness: slope.norm(), least_rate }
            }
            Field::LogPolynomial(ref surface) if !window.is_periodic() => Bounds::Curve(surface),
            _ => Bounds::Table(LocalBounds::new(rate, window)),
        };
        let steepest = match (&bounds, rate) {
            (Bounds::Slope { steepness, .. }, _) => most * steepness,
            (Bounds::Curve(surface), _) => {
                most * surface.steepness(Point::default(), f64::INFINITY)
            }
            (_, Field::Raster(raster)) => raster.steepest(),
            _ => f64::INFINITY,
        };
        Self {
            window,
            rate,
            bounds,
            steepest,
            scales: (1.0 / most, 1.0 / least_rate),
            tolerance: window.tolerance() * most,
        }
    }

    /// [`Field::follow`], across the seams of a torus too.
    #[inline]
    pub(crate) fn follow(&self, from: Point, direction: Point, until: Travel) -> Travel {
        if !self.window.is_periodic() {
            return self.rate.follow(from, direction, until);
        }
        let size = self.window.size();
        let to_side = |at: f64, speed: f64, side: f64| {
            if speed == 0.0 {
                f64::INFINITY
            } else {
                (if speed > 0.0 { side - at } else { at }) / speed.abs()
            }
        };
        let (mut at, mut done) = (from, Travel { length: 0.0, integral: 0.0 });
        loop {
            let (across, up) =
                (to_side(at.x, direction.x, size.x), to_side(at.y, direction.y, size.y));
            let left = until.length - done.length;
            let piece = Travel {
                length: across.min(up).min(left).max(0.0),
                integral: until.integral - done.integral,
            };
            let run = self.rate.follow(at, direction, piece);
            done =
                Travel { length: done.length + run.length, integral: done.integral + run.integral };
            if run.length < piece.length || piece.length >= left {
                return done;
            }
            at = at + direction * run.length;
            if across <= up {
                at.x -= size.x.copysign(direction.x);
            } else {
                at.y -= size.y.copysign(direction.y);
            }
        }
    }

    /// The ordinary length of a ray from `site` with scaled length `r`, or `limit` if less.
    #[inline(always)]
    pub(crate) fn ray_length(&self, site: Site, direction: Point, r: f64, limit: f64) -> f64 {
        match self.bounds {
            Bounds::Slope { slope, .. } => {
                let local = site.scale * r;
                (local * inverse_growth(slope.dot(direction) * local)).min(limit)
            }
            _ => self.follow(site.at, direction, Travel { length: limit, integral: r }).length,
        }
    }

    /// [`Scaled::ray_length`] in each direction.
    #[inline(always)]
    pub(crate) fn ray_lengths(
        &self,
        site: Site,
        fan: &[Point],
        r: f64,
        limit: f64,
        to: &mut [f64],
    ) {
        let local = site.scale * r;
        match self.bounds {
            Bounds::Slope { slope, steepness, .. }
                if steepness * local < GENTLE && 2.0 * local < limit =>
            {
                for (length, &direction) in to.iter_mut().zip(fan) {
                    *length = local * gentle_inverse_growth(slope.dot(direction) * local);
                }
            }
            _ => {
                for (length, &direction) in to.iter_mut().zip(fan) {
                    *length = self.ray_length(site, direction, r, limit);
                }
            }
        }
    }

    /// The volumes of runs of cells in a grid from `low`, where they have a quick closed form.
    #[inline(always)]
    pub(crate) fn bands(&self, low: Point, step: Point) -> Option<Bands> {
        let Bounds::Slope { slope, .. } = self.bounds else { return None };
        Bands::new(self.site(low).weight, slope * 2.0, step)
    }

    /// A ball outgrows πr² by no more than the rate can rise along one of its rays.
    pub(crate) fn growth(&self, r: f64) -> f64 {
        let (least, most) = self.rate.range(Point::default(), self.window.size());
        match self.bounds {
            Bounds::Slope { steepness, .. } => (1.0 + steepness * r / least).min(most / least),
            Bounds::Curve(surface) => {
                let steepness = surface.steepness(Point::default(), f64::INFINITY);
                (1.0 + steepness * r / least).min(most / least)
            }
            Bounds::Table(_) => most / least,
        }
    }

    /// The volume of a flat box, which on a torus may cross the seams.
    #[inline]
    pub(crate) fn band_volume(&self, low: Point, size: Point) -> f64 {
        if !self.window.is_periodic() {
            return self.rate.squared_band_integral(low, size);
        }
        let low = self.window.wrap(low);
        let cut = |start: f64, length: f64, side: f64| {
            [(start, length.min(side - start)), (0.0, start + length - side)]
                .into_iter()
                .filter(|part| part.1 > 0.0)
        };
        cut(low.x, size.x, self.window.width())
            .flat_map(|x| cut(low.y, size.y, self.window.height()).map(move |y| (x, y)))
            .map(|(x, y)| {
                self.rate.squared_band_integral(Point::new(x.0, y.0), Point::new(x.1, y.1))
            })
            .sum()
    }
}

impl Stretch for Scaled<'_> {
    fn stretch(&self, low: Point, high: Point) -> f64 {
        self.rate.range(low, high).1
    }
}

impl Planar for Scaled<'_> {
    #[inline(always)]
    fn window(&self) -> &Window {
        self.window
    }

    #[inline(always)]
    fn site_with(&self, at: Point, rate: f64) -> Site {
        Site { at, weight: rate * rate, scale: 1.0 / rate }
    }

    #[inline(always)]
    fn weight(&self) -> (&Field, i32) {
        (self.rate, 2)
    }

    fn scale_range(&self) -> (f64, f64) {
        self.scales
    }

    #[inline(always)]
    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    #[inline(always)]
    fn radii(&self, site: Site, r: f64) -> (f64, f64) {
        match &self.bounds {
            Bounds::Slope { steepness, least_rate, .. } => {
                let (inner, outer) = bent_radii(site.scale * r, *steepness);
                (inner, outer.min(r / least_rate))
            }
            Bounds::Curve(surface) => {
                let local = site.scale * r;
                let mut radii = bent_radii(local, surface.steepness(site.at, 1.5 * local));
                if radii.1 > 1.5 * local {
                    radii = bent_radii(local, surface.steepness(site.at, r * self.scales.1));
                }
                (radii.0, radii.1.min(r * self.scales.1))
            }
            Bounds::Table(table) => {
                let (least, most) = table.along_paths(site.at, r);
                (r / most, r / least)
            }
        }
    }

    #[inline]
    fn distance(&self, site: Site, offset: Point) -> f64 {
        let length = offset.norm();
        match self.bounds {
            Bounds::Slope { slope, .. } => length * mean_growth(slope.dot(offset)) / site.scale,
            _ if length == 0.0 => 0.0,
            _ => {
                self.follow(
                    site.at,
                    offset * (1.0 / length),
                    Travel { length, integral: f64::INFINITY },
                )
                .integral
            }
        }
    }

    /// The far end moves through the rate, and the middle of the segment half as far across it.
    fn quickest_change(&self, site: Site, r: f64) -> f64 {
        let (inner, outer) = Planar::radii(self, site, r);
        let most = if let Bounds::Table(_) = self.bounds { r / inner } else { 1.0 / self.scales.0 };
        most + 0.5 * outer * self.steepest
    }

    fn clearance(&self, site: Site, limit: f64) -> f64 {
        least_distance_to_edge(self, site, limit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::tests::examples;
    use crate::random::stream;
    use crate::testing::{holed_polygon, uniform_points};

    #[test]
    fn lengths_match_a_fine_sum_across_the_seams_of_a_torus() {
        let torus = Window::torus(1.0, 1.0, 1e-15);
        let (from, offset) = (Point::new(0.9, 0.1), Point::new(0.3, -0.4));
        for field in examples() {
            let geometry = Scaled::new(&torus, &field);
            let values = (0..100_000)
                .map(|k| field.value(torus.wrap(from + offset * ((f64::from(k) + 0.5) / 1e5))));
            let expected = 0.5 * values.sum::<f64>() / 1e5;
            assert!((geometry.distance(geometry.site(from), offset) - expected).abs() < 1e-5);
        }
    }

    #[test]
    fn the_clearance_is_the_least_length_to_any_point_of_the_edge() {
        let window = holed_polygon();
        for field in &examples()[..3] {
            let geometry = Scaled::new(&window, field);
            for at in uniform_points(&window, 15, &mut stream(4, 0)) {
                let site = geometry.site(at);
                let ends = window
                    .edges()
                    .iter()
                    .flat_map(|edge| (0..=2000).map(|k| edge.at(f64::from(k) / 2e3)));
                let least =
                    ends.map(|end| geometry.distance(site, end - at)).fold(f64::INFINITY, f64::min);
                assert!((geometry.clearance(site, 0.6) - least).abs() < 2e-5);
                assert!(
                    crate::mechanism::Geometry::clears(&geometry, site, least - 1e-4)
                        && !crate::mechanism::Geometry::clears(&geometry, site, least + 1e-4)
                );
            }
        }
    }
}

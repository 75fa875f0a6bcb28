//! Local scaling: lengths are integrals of 1/c along segments, and volumes integrals of 1/c².

use super::clearance::least_distance_to_edge;
use super::{Planar, Site, Stretch};
use crate::field::{gentle_inverse_growth, inverse_growth, mean_growth, GAUSS, GENTLE};
use crate::field::{Bands, Field, LocalBounds, Polynomial, Travel};
use crate::space::{Point, Window};

/// So many rays are followed side by side.
const RAYS: usize = 32;

pub struct Scaled<'a> {
    window: &'a Window,
    /// The reciprocal of the scale c.
    rate: &'a Field,
    bounds: Bounds<'a>,
    scales: (f64, f64),
    tolerance: f64,
}

enum Bounds<'a> {
    /// The logarithm of the scale is linear with this gradient, and there is no seam.
    Slope { slope: Point, steepness: f64, least_rate: f64 },
    /// It is a polynomial, and there is no seam.
    Curve(&'a Polynomial),
    /// Bounds on the rate near each place, and one on the length of its gradient.
    Table(LocalBounds, f64),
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
            Field::Raster(ref raster) => {
                Bounds::Table(LocalBounds::new(rate, window), raster.steepest())
            }
            _ => Bounds::Table(LocalBounds::new(rate, window), f64::INFINITY),
        };
        Self {
            window,
            rate,
            bounds,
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
            Bounds::Curve(surface)
                if surface.is_gentle(site.at, 1.5 * local) && 2.0 * local < limit =>
            {
                for (to, fan) in to.chunks_mut(RAYS).zip(fan.chunks(RAYS)) {
                    self.gentle_rays(site, fan, r, to);
                }
            }
            _ => {
                for (length, &direction) in to.iter_mut().zip(fan) {
                    *length = self.ray_length(site, direction, r, limit);
                }
            }
        }
    }

    /// The same for a few rays side by side. Two of Newton's steps leave an error below 1e-4.
    #[inline(never)]
    fn gentle_rays(&self, site: Site, fan: &[Point], r: f64, lengths: &mut [f64]) {
        let (mut places, mut rates) = ([[site.at; 4]; RAYS], [[0.0; 4]; RAYS]);
        lengths.fill(site.scale * r);
        for _ in 0..2 {
            for ((own, &direction), length) in places.iter_mut().zip(fan).zip(&*lengths) {
                let shares = [GAUSS[0].0, GAUSS[1].0, GAUSS[2].0, 1.0];
                *own = shares.map(|share| site.at + direction * (share * length));
            }
            self.rate.values(places.as_flattened(), rates.as_flattened_mut());
            for (length, own) in lengths.iter_mut().zip(&rates) {
                let mean: f64 = GAUSS.iter().zip(own).map(|(node, rate)| node.1 * rate).sum();
                *length += (r - *length * mean) / own[3];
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
            Bounds::Table(..) => most / least,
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
            Bounds::Table(table, _) => {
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

    /// The ratio is the mean rate along a segment, whose middle moves half as far as its end.
    fn ratio_drift(&self, site: Site, radius: f64) -> f64 {
        let steepness = match self.bounds {
            Bounds::Slope { steepness, .. } => steepness,
            Bounds::Curve(surface) => surface.steepness(site.at, radius),
            Bounds::Table(_, steepest) => return 0.5 * steepest,
        };
        0.5 * steepness * (steepness * radius).exp() / site.scale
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
    fn rays_side_by_side_have_the_lengths_of_single_ones() {
        let (window, mut gentle) = (holed_polygon(), 0);
        let values = [0.0, 0.9, -0.6, 0.5, 0.7, 0.0, -0.4, 0.0, 0.0];
        let surface = Polynomial::new(Point::default(), window.size(), &values);
        let field = Field::LogPolynomial(Box::new(surface.clone()));
        let (geometry, mut lengths) = (Scaled::new(&window, &field), [0.0; 40]);
        let fan: Vec<Point> = (0..40).map(|k| Point::direction(f64::from(k))).collect();
        for k in 0..60 {
            let site = geometry.site(Point::new(0.2, 0.2) + Point::spread(k) * 0.6);
            let r = 0.002 * (k + 1) as f64;
            gentle += usize::from(surface.is_gentle(site.at, 1.5 * site.scale * r));
            geometry.ray_lengths(site, &fan, r, 2.0, &mut lengths);
            for (length, &direction) in lengths.iter().zip(&fan) {
                assert!((length / geometry.ray_length(site, direction, r, 2.0) - 1.0).abs() < 1e-4);
            }
        }
        assert!(gentle > 20);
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

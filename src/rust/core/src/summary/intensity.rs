//! The kernel estimate of intensity. Each point's kernel is scaled to have mass 1 in the window.

use super::gaussian_sums::GaussianGrid;
use super::Kernel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Strips;
use crate::space::{Point, Tiling, Window};
use crate::vector::{decay, dot, sum, vectorised};
use std::f64::consts::SQRT_2;
use std::ops::Range;

pub struct Smoother<'a> {
    pub window: &'a Window,
    pub kernel: Kernel,
    pub points: &'a [Point],
}

impl Smoother<'_> {
    /// The factor by which each point's kernel is scaled.
    pub fn masses(&self, monitor: &Monitor) -> Result<Vec<f64>> {
        monitor.map_chunked(
            self.points.len(),
            || (),
            |_, index| 1.0 / self.kernel.mass_inside(self.window, self.points[index]),
        )
    }

    pub fn at_points(&self, leave_one_out: bool, monitor: &Monitor) -> Result<Vec<f64>> {
        let masses = self.masses(monitor)?;
        let own = f64::from(!leave_one_out) * self.kernel.value(Point::default());
        let others = self.among_others(&masses, monitor)?;
        Ok(others.into_iter().zip(masses).map(|(sum, mass)| sum + own * mass).collect())
    }

    /// At each point, the sum of the kernels of the others.
    fn among_others(&self, masses: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let (size, count) = (self.window.size(), self.points.len());
        let peak = self.kernel.value(Point::default());
        let gridded = match GaussianGrid::new(self.kernel, size, count) {
            Some(grid) => {
                let sums = grid.at_points(self.points, masses, monitor)?;
                // Taking the point's own term from a gridded sum loses a very small remainder.
                let others = |(sum, mass): (f64, &f64)| {
                    Some(sum - mass * peak).filter(|&others| others > 0.02 * mass * peak)
                };
                sums.into_iter().zip(masses).map(others).collect()
            }
            None => vec![None; count],
        };
        if let Some(all) = gridded.iter().copied().collect() {
            return Ok(all);
        }
        let strips = Strips::new(self.points, size, self.radius());
        let masses = strips.sorted(masses);
        let values = monitor.map_chunked(count, Vec::new, |terms, index| {
            let others = gridded[strips.order[index]];
            let at = strips.point(index);
            others.unwrap_or_else(|| self.sum_at(at, index..index + 1, (&strips, &masses), terms))
        })?;
        Ok(strips.unsorted(&values))
    }

    pub fn at_places(&self, places: &[Point], monitor: &Monitor) -> Result<Vec<f64>> {
        let strips = Strips::new(self.points, self.window.size(), self.radius());
        let masses = strips.sorted(&self.masses(monitor)?);
        monitor.map_chunked(places.len(), Vec::new, |terms, index| {
            self.sum_at(places[index], 0..0, (&strips, &masses), terms)
        })
    }

    /// That of the disc which holds a kernel.
    fn radius(&self) -> f64 {
        self.kernel.support() * if let Kernel::Gaussian { .. } = self.kernel { 1.0 } else { SQRT_2 }
    }

    /// The sum of the kernels at a place, but for those of the sorted points `skip`.
    fn sum_at(
        &self,
        at: Point,
        skip: Range<usize>,
        (strips, masses): (&Strips, &[f64]),
        terms: &mut Vec<f64>,
    ) -> f64 {
        let mut total = 0.0;
        vectorised(
            #[inline(always)]
            || {
                strips.each_run(
                    at,
                    self.radius(),
                    skip,
                    #[inline(always)]
                    |run| {
                        terms.resize(terms.len().max(run.len()), 0.0);
                        let others = strips.x[run.clone()]
                            .iter()
                            .zip(&strips.y[run.clone()])
                            .zip(&masses[run.clone()]);
                        let slots = terms.iter_mut().zip(others);
                        match self.kernel {
                            Kernel::Epanechnikov { half_width } => {
                                // A neighbour that ties with the edge of the support adds nothing.
                                let (square, floor) = (
                                    half_width * half_width,
                                    2.0 * half_width * self.window.tolerance(),
                                );
                                let bump = |t: f64| {
                                    if square - t * t > floor {
                                        square - t * t
                                    } else {
                                        0.0
                                    }
                                };
                                for (term, ((x, y), mass)) in slots {
                                    *term = mass * bump(x - at.x) * bump(y - at.y);
                                }
                            }
                            Kernel::Gaussian { sd } => {
                                for (term, ((&x, &y), mass)) in slots {
                                    let offset = (Point::new(x, y) - at) * (1.0 / sd);
                                    *term = mass * decay(0.5 * offset.dot(offset));
                                }
                            }
                        }
                        total += sum(&terms[..run.len()]);
                    },
                )
            },
        );
        let unit = if let Kernel::Epanechnikov { half_width } = self.kernel {
            half_width.powi(4)
        } else {
            1.0
        };
        total / unit * self.kernel.value(Point::default())
    }

    /// The mean of the estimate over each pixel, so that no bandwidth is too small. With a mask
    /// `inside`, each kernel is scaled to have mass 1 on the mask, and not in the window.
    pub fn on_pixels(
        &self,
        pixels: &Tiling,
        inside: Option<&[bool]>,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let chunk =
            self.points.len().div_ceil(if pixels.count() > 1 << 20 { 1 } else { 8 }).max(2048);
        let inside: Option<Vec<f64>> = inside.map(|all| all.iter().map(|&is| is.into()).collect());
        let inside = inside.as_deref();
        let mut images = monitor.map(self.points.len().div_ceil(chunk).max(1), |part| {
            let (mut image, mut shares) = (vec![0.0; pixels.count()], Default::default());
            for &point in self.points.iter().skip(part * chunk).take(chunk) {
                monitor.check()?;
                vectorised(
                    #[inline(always)]
                    || self.spread(point, pixels, inside, &mut shares, &mut image),
                );
            }
            Ok(image)
        })?;
        let mut total = images.remove(0);
        for image in images {
            total.iter_mut().zip(image).for_each(|(total, value)| *total += value);
        }
        Ok(total)
    }

    #[inline(always)]
    fn spread(
        &self,
        point: Point,
        pixels: &Tiling,
        inside: Option<&[f64]>,
        [across, up]: &mut [Vec<f64>; 2],
        image: &mut [f64],
    ) {
        let reach = Point::new(1.0, 1.0) * self.kernel.support();
        let ((left, bottom), (right, top)) =
            (pixels.locate(point - reach), pixels.locate(point + reach));
        self.kernel.shares(left..right + 1, pixels.origin.x - point.x, pixels.step.x, across);
        self.kernel.shares(bottom..top + 1, pixels.origin.y - point.y, pixels.step.y, up);
        let row = |k: usize| {
            (bottom + k) * pixels.columns + left..(bottom + k) * pixels.columns + right + 1
        };
        let mut mass = 0.0;
        match inside {
            None => mass = self.kernel.mass_inside(self.window, point),
            Some(inside) => {
                for (k, share) in up.iter().enumerate() {
                    mass += share * dot(across, &inside[row(k)]);
                }
            }
        }
        if let Some(inside) = inside.filter(|_| mass < 1e-200) {
            // The whole kernel lies on pixels that the mask leaves out: the nearest one takes it.
            let distance = |pixel: &usize| (pixels.centre(*pixel) - point).norm();
            let nearest = (0..inside.len())
                .filter(|&pixel| inside[pixel] > 0.0)
                .min_by(|a, b| distance(a).total_cmp(&distance(b)));
            return nearest.into_iter().for_each(|pixel| image[pixel] += 1.0 / pixels.tile_area());
        }
        let unit = 1.0 / (mass * pixels.tile_area());
        for (k, height) in up.iter().enumerate() {
            for (value, share) in image[row(k)].iter_mut().zip(across.iter()) {
                *value += height * unit * share;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::stream;
    use crate::testing::{holed_polygon, uniform_points};

    #[test]
    fn the_fast_sums_match_the_double_loop() {
        let window = holed_polygon();
        let gaussian = |sd| Kernel::Gaussian { sd };
        let kernels = [
            Kernel::Epanechnikov { half_width: 0.1 },
            gaussian(0.01),
            gaussian(0.016),
            gaussian(0.3),
        ];
        for (kernel, count) in kernels.into_iter().flat_map(|kernel| [(kernel, 700), (kernel, 150)])
        {
            let points = uniform_points(&window, count, &mut stream(8, 0));
            let values = Smoother { window: &window, kernel, points: &points }
                .at_points(true, &Monitor::default())
                .unwrap();
            let masses: Vec<f64> =
                points.iter().map(|&at| kernel.mass_inside(&window, at)).collect();
            for (i, value) in values.iter().enumerate() {
                let expected: f64 = (0..count)
                    .filter(|&j| j != i)
                    .map(|j| kernel.value(points[i] - points[j]) / masses[j])
                    .sum();
                assert!(
                    (value - expected).abs() < 1e-8 * expected + 1e-11,
                    "{kernel:?}: {value} {expected}"
                );
            }
        }
    }
}

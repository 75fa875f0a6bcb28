//! Stationary Gaussian fields by circulant embedding, and the Cox process that they drive.

use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Field;
use crate::fourier::{quick_length, transform};
use crate::monitor::Monitor;
use crate::random::{poisson, Stream};
use crate::space::{Point, Tiling, Window};
use rand::Rng;
use rand_distr::StandardNormal;
use rustfft::num_complex::Complex64;

const MAX_EMBEDDING: usize = 1 << 23;
/// The share of the variance that may lie in negative eigenvalues, which are set to zero.
const NEGLIGIBLE: f64 = 1e-4;
/// At this many scales each correlation has fallen below a hundred thousandth.
const FADED_LAG: f64 = 12.0;

#[derive(Debug, Clone, Copy)]
pub enum Correlation {
    Exponential,
    /// Matérn with smoothness 3/2.
    Matern,
    Gaussian,
}

impl Correlation {
    fn at(self, lag: f64) -> f64 {
        match self {
            Self::Exponential => (-lag).exp(),
            Self::Matern => (1.0 + 3f64.sqrt() * lag) * (-(3f64.sqrt()) * lag).exp(),
            Self::Gaussian => (-lag * lag).exp(),
        }
    }
}

/// The side of a torus round which the ends of so many `pixels` do not seem closer than they are, or
/// else seem too far apart to be correlated. The `scale` is in pixels.
fn torus_side(pixels: usize, scale: f64) -> usize {
    let least = pixels + pixels.min((FADED_LAG * scale).ceil() as usize);
    quick_length(least).min(2 * pixels)
}

/// A field that is constant on each pixel, with the model's covariance between pixel centres.
pub struct GaussianField {
    pixels: Tiling,
    variance: f64,
    /// The row length of the torus in which the pixels are embedded.
    columns: usize,
    amplitudes: Vec<f64>,
}

impl GaussianField {
    /// Enlarges the torus until the covariance on it is positive definite.
    pub fn new(
        pixels: Tiling,
        variance: f64,
        scale: f64,
        correlation: Correlation,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut columns = torus_side(pixels.columns, scale / pixels.step.x);
        let mut rows = torus_side(pixels.rows, scale / pixels.step.y);
        while columns * rows <= MAX_EMBEDDING {
            monitor.check()?;
            let lag = |index: usize, count: usize, step: f64| {
                index.min(count - index) as f64 * step / scale
            };
            let lags = (0..columns * rows).map(|k| {
                Point::new(
                    lag(k % columns, columns, pixels.step.x),
                    lag(k / columns, rows, pixels.step.y),
                )
            });
            let mut values: Vec<Complex64> =
                lags.map(|lag| correlation.at(lag.norm()).into()).collect();
            transform(&mut values, columns);
            let shares = values.iter().map(|value| value.re / values.len() as f64);
            if shares.clone().filter(|&share| share < 0.0).sum::<f64>() > -NEGLIGIBLE {
                let amplitudes = shares.map(|share| (variance * share.max(0.0)).sqrt()).collect();
                return Ok(Self { pixels, variance, columns, amplitudes });
            }
            // The side that is shorter in the plane is the one that cuts the covariance off.
            if columns as f64 * pixels.step.x < rows as f64 * pixels.step.y {
                columns *= 2;
            } else {
                rows *= 2;
            }
        }
        Err(Error::CannotEmbed)
    }

    /// A Poisson pattern with intensity `intensity` · exp(Z − variance / 2). `ceilings` bounds
    /// the first factor on each pixel.
    pub fn cox_pattern(
        &self,
        intensity: &Field,
        ceilings: &[f64],
        window: &Window,
        stream: &mut Stream,
    ) -> Result<Vec<Point>> {
        let mut noise = |amplitude: &f64| {
            Complex64::new(stream.sample(StandardNormal), stream.sample(StandardNormal)) * amplitude
        };
        let mut values: Vec<Complex64> = self.amplitudes.iter().map(&mut noise).collect();
        transform(&mut values, self.columns);
        let (mut points, mut proposed) = (Vec::new(), 0);
        for (pixel, &ceiling) in ceilings.iter().enumerate() {
            let z =
                values[pixel / self.pixels.columns * self.columns + pixel % self.pixels.columns].re;
            let count = poisson(
                stream,
                ceiling * self.pixels.tile_area() * (z - 0.5 * self.variance).exp(),
            )?;
            proposed += count;
            if proposed > MAX_POINTS {
                return Err(Error::TooManyPoints);
            }
            for _ in 0..count {
                let at = self.pixels.draw(pixel, stream);
                if stream.random::<f64>() * ceiling < intensity.value(at) && window.contains(at) {
                    points.push(at);
                }
            }
        }
        Ok(points)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_pair_of_pixels_has_the_covariance_of_the_model() {
        let pixels = Window::rectangle(2.0, 1.0, 1e-15).tiling(5000);
        for correlation in [Correlation::Exponential, Correlation::Matern, Correlation::Gaussian] {
            for scale in [0.01, 0.05, 0.2] {
                let field =
                    GaussianField::new(pixels, 1.0, scale, correlation, &Monitor::default())
                        .unwrap();
                let mut covariances: Vec<Complex64> =
                    field.amplitudes.iter().map(|amplitude| amplitude.powi(2).into()).collect();
                transform(&mut covariances, field.columns);
                for pixel in 0..pixels.count() {
                    let lag = (pixels.corner(pixel) - pixels.corner(0)).norm() / scale;
                    let found = covariances
                        [pixel / pixels.columns * field.columns + pixel % pixels.columns];
                    assert!((found.re - correlation.at(lag)).abs() < 2.0 * NEGLIGIBLE);
                }
            }
        }
    }
}

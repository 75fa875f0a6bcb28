//! Neyman–Scott clusters about uneven parents, and the cell process.

use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Field;
use crate::monitor::Monitor;
use crate::random::{poisson, unit_pair, Stream};
use crate::space::{Point, Tiling, Window};
use rand::Rng;
use std::f64::consts::TAU;

/// The law of an offspring's offset from its parent.
#[derive(Debug, Clone, Copy)]
pub enum Dispersal {
    Gaussian { sd: f64 },
    Disc { radius: f64 },
}

/// The offspring that land in `window`, of parents that have `mean` of them on average.
pub fn neyman_scott(
    parents: &[Point],
    mean: f64,
    dispersal: Dispersal,
    window: &Window,
    stream: &mut Stream,
) -> Result<Vec<Point>> {
    if parents.len() as f64 * mean > MAX_POINTS as f64 {
        return Err(Error::TooManyPoints);
    }
    let mut points = Vec::new();
    for &parent in parents {
        for _ in 0..poisson(stream, mean)? {
            let (u, v) = unit_pair(stream);
            let distance = match dispersal {
                Dispersal::Gaussian { sd } => sd * (-2.0 * u.ln()).sqrt(),
                Dispersal::Disc { radius } => radius * u.sqrt(),
            };
            points.extend(
                Some(parent + Point::direction(TAU * v) * distance)
                    .filter(|&at| window.contains(at)),
            );
        }
    }
    Ok(points)
}

/// A count with the mean and variance of a Poisson count of mean `a` ≤ 1, but only 0, 1 or 10.
fn cell_count(a: f64, stream: &mut Stream) -> usize {
    let chance: f64 = stream.random();
    if chance < a * a / 90.0 {
        10
    } else {
        usize::from(chance < a * a / 90.0 + a - a * a / 9.0)
    }
}

/// The cell process of Baddeley, Møller and Waagepetersen, whose K-function is that of a Poisson
/// process. It is made on the frame and clipped to the window.
pub fn cell_process(
    cells: &Tiling,
    intensity: &Field,
    window: &Window,
    stream: &mut Stream,
    monitor: &Monitor,
) -> Result<Vec<Point>> {
    let means: Vec<f64> = (0..cells.count())
        .map(|cell| intensity.box_integral(cells.corner(cell), cells.step))
        .collect();
    if means.iter().sum::<f64>() > MAX_POINTS as f64 {
        return Err(Error::TooManyPoints);
    }
    let mut points = Vec::new();
    for (cell, (mean, (_, ceiling))) in
        means.into_iter().zip(intensity.tile_ranges(cells)).enumerate()
    {
        let parts = std::iter::repeat_n(1.0, mean as usize).chain([mean.fract()]);
        let wanted = points.len() + parts.map(|part| cell_count(part, stream)).sum::<usize>();
        while points.len() < wanted {
            monitor.check()?;
            let at = cells.draw(cell, stream);
            points.extend((stream.random::<f64>() * ceiling < intensity.value(at)).then_some(at));
        }
    }
    points.retain(|&at| window.contains(at));
    Ok(points)
}

//! F and G on the scale of expected counts. A distance is replaced by the integral of the
//! intensity over the disc that it spans, which for a Poisson process is a unit exponential.

use super::kernel::GAUSS;
use super::lookup::Lookup;
use super::Kernel;
use crate::error::Result;
use crate::field::{Field, GAUSS as SHORT_GAUSS};
use crate::monitor::Monitor;
use crate::neighbours::Gaps;
use crate::partition::{Cutter, Piece};
use crate::space::{Point, Window};
use crate::vector::accumulate;
use std::f64::consts::{PI, TAU};

/// Those of the finest rule for a disc.
const MOST_NODES: usize = 72;

#[derive(Debug, Clone, Copy)]
pub enum Distribution {
    /// From evenly spread locations to the nearest point.
    EmptySpace,
    /// From each point to the nearest other. Where the intensity is a kernel estimate from the
    /// same points, the kernel of the point itself is left out.
    NearestNeighbour { own_kernel: Option<Kernel> },
}

pub struct CountScale<'a> {
    window: &'a Window,
    intensity: &'a Field,
    /// Rules for the unit disc, from the roughest.
    rules: [Vec<(Point, f64)>; 3],
}

/// Rings with these radii and shares of the area, each with evenly spaced spokes.
fn disc_rule(rings: impl Iterator<Item = (f64, f64)>, spokes: u32) -> Vec<(Point, f64)> {
    let ring = |(turn, (radius, share)): (u32, (f64, f64))| {
        let spokes = if radius > 0.0 { spokes } else { 1 };
        (0..spokes).map(move |spoke| {
            let angle = TAU * (f64::from(spoke) + 0.382 * f64::from(turn)) / f64::from(spokes);
            (Point::direction(angle) * radius, PI * share / f64::from(spokes))
        })
    };
    (0..).zip(rings).flat_map(ring).collect()
}

impl<'a> CountScale<'a> {
    /// The rules are exact to degrees 5, 7 and 10.
    pub fn new(window: &'a Window, intensity: &'a Field) -> Self {
        let rules = [
            disc_rule([(0.0, 0.25), ((2.0_f64 / 3.0).sqrt(), 0.75)].into_iter(), 6),
            disc_rule(SHORT_GAUSS.into_iter().map(|(square, share)| (square.sqrt(), share)), 8),
            disc_rule(
                GAUSS.into_iter().map(|(radius, weight)| (radius, 2.0 * radius * weight)),
                12,
            ),
        ];
        Self { window, intensity, rules }
    }

    /// The border-corrected distribution function at each `t`: among the origins whose disc of
    /// expected count t lies in the window, the share whose disc holds a point.
    pub fn estimate(
        &self,
        points: &[Point],
        kind: Distribution,
        t: &[f64],
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let window = self.window;
        let origins: Vec<Point> = match kind {
            Distribution::NearestNeighbour { .. } => points.to_vec(),
            Distribution::EmptySpace => {
                spread(window, (4 * points.len()).clamp(4096, 1_000_000), monitor)?
            }
        };
        let (nearest, lookup) = (Gaps::new(points, window), Lookup::new(t.iter().copied()));
        let last = t.last().copied().unwrap_or(0.0);
        let runs = monitor.map_chunked(
            origins.len(),
            || (),
            |_, index| {
                let at = origins[index];
                let (skip, own) = match kind {
                    Distribution::EmptySpace => (None, None),
                    Distribution::NearestNeighbour { own_kernel } => {
                        (Some(index), own_kernel.map(|k| (k, k.mass_inside(window, at))))
                    }
                };
                let count = |radius: f64| {
                    let roughness = self.intensity.roughness(at, radius);
                    let rule = usize::from(roughness > 1.0) + usize::from(roughness > 2.5);
                    self.expected_count(at, radius, own, rule)
                };
                // Most origins are so far from the edge that a smaller disc already passes the last t.
                let enough =
                    (2.0 * last / (PI * self.intensity.value(at))).sqrt().min(window.size().norm());
                let mut clearance = window.clearance(at, enough);
                let plenty =
                    clearance >= enough && self.expected_count(at, enough, own, 0) > 1.5 * last;
                let mut room = if plenty { f64::MAX } else { count(clearance) };
                if clearance >= enough && room <= last {
                    clearance = window.clearance(at, window.size().norm());
                    room = count(clearance);
                }
                let end = lookup.below(room);
                let distance = nearest.distance(at, skip);
                (
                    if distance <= clearance {
                        lookup.below(count(distance)).min(end)
                    } else {
                        end
                    },
                    end,
                )
            },
        )?;
        let (mut hits, mut at_risk) = (vec![0.0; t.len() + 1], vec![0.0; t.len() + 1]);
        for (start, end) in runs {
            hits[start] += 1.0;
            hits[end] -= 1.0;
            at_risk[0] += 1.0;
            at_risk[end] -= 1.0;
        }
        accumulate(&mut hits);
        accumulate(&mut at_risk);
        Ok((0..t.len()).map(|k| hits[k] / at_risk[k]).collect())
    }

    fn expected_count(
        &self,
        centre: Point,
        radius: f64,
        own: Option<(Kernel, f64)>,
        rule: usize,
    ) -> f64 {
        let value = |offset: Point| {
            let own = own.map_or(0.0, |(kernel, mass)| kernel.value(offset) / mass);
            (self.intensity.value(centre + offset) - own).max(0.0)
        };
        let integral = match self.intensity {
            Field::Constant(_) if own.is_none() => PI * value(Point::default()),
            Field::LogLinear { slope, .. } if own.is_none() && rule < 2 => {
                // The mean over the disc is a Bessel function, whose series is short here.
                let z = 0.25 * radius * radius * slope.dot(*slope);
                let term = |sum: f64, &divisor: &f64| 1.0 + sum * z / divisor;
                PI * value(Point::default())
                    * [42.0, 30.0, 20.0, 12.0, 6.0, 2.0].iter().fold(1.0, term)
            }
            _ if own.is_none() => self.plain_integral(centre, radius, &self.rules[rule]),
            _ => self.rules[rule].iter().map(|&(node, weight)| weight * value(node * radius)).sum(),
        };
        integral * radius * radius
    }

    fn plain_integral(&self, centre: Point, radius: f64, rule: &[(Point, f64)]) -> f64 {
        let (mut places, mut values) = ([centre; MOST_NODES], [0.0; MOST_NODES]);
        places.iter_mut().zip(rule).for_each(|(at, &(node, _))| *at = centre + node * radius);
        self.intensity.values(&places[..rule.len()], &mut values);
        let mut runs = [0.0; 4];
        (0..rule.len()).for_each(|k| runs[k % 4] += rule[k].1 * values[k]);
        runs.iter().sum()
    }
}

/// About `count` places, evenly spread over the window.
fn spread(window: &Window, count: usize, monitor: &Monitor) -> Result<Vec<Point>> {
    let emptiness = window.width() * window.height() / window.area();
    if emptiness < 16.0 {
        let places = (0..(count as f64 * emptiness) as usize).map(|index| window.spread(index));
        return Ok(places.filter(|&at| window.contains(at)).collect());
    }
    let frame = Piece::of_box(Point::default(), window.size());
    let (mut places, mut due) = (Vec::new(), 0.5);
    for part in Cutter::new(window, &[]).cut(&[frame], monitor)? {
        due += part.piece.area() / window.area() * count as f64;
        let indices = places.len() as u64..due as u64;
        places.extend(indices.map(|index| part.piece.uniform(Point::spread(index))));
    }
    Ok(places)
}

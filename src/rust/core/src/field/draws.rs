//! Random locations in a window, from a step function that lies just above a given surface.

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::random::{index_below, poisson, unit_pair, Stream};
use crate::space::{Point, Tiling, Window};
use rand::Rng;

/// Random places from a density that lies above a surface.
pub trait Proposals<A: Copy>: Sync {
    /// The integral of the height.
    fn mass(&self) -> f64;

    fn height(&self, at: A) -> f64;

    /// A place with density `height / mass`, and the height there.
    fn draw(&self, stream: &mut Stream) -> (A, f64);

    /// One draw thinned down to the surface, whose value is given by `surface`.
    fn thinned(&self, surface: &impl Fn(A) -> f64, stream: &mut Stream) -> Option<A> {
        let (at, height) = self.draw(stream);
        (stream.random::<f64>() * height < surface(at)).then_some(at)
    }

    /// A Poisson pattern whose intensity is `rate` times the surface.
    fn poisson_pattern(
        &self,
        rate: f64,
        surface: impl Fn(A) -> f64,
        stream: &mut Stream,
    ) -> Result<Vec<A>> {
        let count = poisson(stream, rate * self.mass())?;
        Ok((0..count).filter_map(|_| self.thinned(&surface, stream)).collect())
    }

    /// `count` independent points with density proportional to the surface.
    fn binomial_pattern(
        &self,
        count: usize,
        surface: impl Fn(A) -> f64,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Vec<A>> {
        let mut points = Vec::with_capacity(count);
        while points.len() < count {
            monitor.check()?;
            points.extend(self.thinned(&surface, stream));
        }
        Ok(points)
    }
}

pub struct Draws<'a> {
    window: &'a Window,
    /// `None` where the step function is one constant on a box.
    steps: Option<Steps>,
    /// That box, and that constant.
    low: Point,
    size: Point,
    height: f64,
    mass: f64,
}

struct Steps {
    tiling: Tiling,
    heights: Vec<f64>,
    /// Walker's alias table over the tiles that can be drawn.
    slots: Vec<Slot>,
}

#[derive(Clone, Copy)]
struct Slot {
    /// The first of the two tiles is taken when 32 random bits fall below this.
    threshold: u32,
    tiles: [Target; 2],
}

/// All that a draw needs to know of a tile, so that it touches one cache line.
#[derive(Clone, Copy)]
struct Target {
    height: f64,
    column: u16,
    row: u16,
    whole: bool,
}

impl<'a> Draws<'a> {
    /// Uniform places in a box, whether or not they are in the window.
    pub fn flat(window: &'a Window, low: Point, size: Point, height: f64) -> Self {
        Self { window, steps: None, low, size, height, mass: height * size.x * size.y }
    }

    /// `range` bounds the surface over a box.
    pub fn new(window: &'a Window, range: impl Fn(Point, Point) -> (f64, f64)) -> Result<Self> {
        let (least, height) = range(Point::default(), window.size());
        let flat = Self::flat(window, Point::default(), window.size(), height);
        if least == height && window.fills_frame() {
            return Ok(flat);
        }
        // A window that fills little of its frame needs smaller tiles to waste few draws.
        let emptiness = window.width() * window.height() / window.area();
        let tiling = window.tiling((4096.0 * emptiness).min(65_000.0) as usize);
        let cover = window.cover(&tiling);
        let corners = (0..tiling.count()).map(|tile| tiling.corner(tile));
        let heights: Vec<f64> = corners.map(|low| range(low, low + tiling.step).1).collect();
        let mass: f64 = heights.iter().zip(&cover).map(|(height, tile)| height * tile.area).sum();
        if !(mass > 0.0 && mass.is_finite()) {
            return Err(Error::Internal(format!("a surface has mass {mass}")));
        }
        let targets = (0..tiling.count())
            .filter(|&tile| cover[tile].area * heights[tile] > 0.0)
            .map(|tile| Target {
                height: heights[tile],
                column: (tile % tiling.columns) as u16,
                row: (tile / tiling.columns) as u16,
                whole: cover[tile].whole,
            });
        let slots = alias_table(targets.collect());
        Ok(Self { steps: Some(Steps { tiling, heights, slots }), mass, ..flat })
    }
}

impl Proposals<Point> for Draws<'_> {
    #[inline(always)]
    fn mass(&self) -> f64 {
        self.mass
    }

    #[inline]
    fn height(&self, at: Point) -> f64 {
        self.steps.as_ref().map_or(self.height, |steps| steps.heights[steps.tiling.tile_of(at)])
    }

    #[inline(always)]
    fn draw(&self, stream: &mut Stream) -> (Point, f64) {
        let Some(Steps { tiling, slots, .. }) = &self.steps else {
            let (u, v) = unit_pair(stream);
            return (self.low + Point::new(u * self.size.x, v * self.size.y), self.height);
        };
        loop {
            let slot = &slots[index_below(stream, slots.len())];
            let tile = &slot.tiles[usize::from(stream.random::<u32>() >= slot.threshold)];
            let (u, v) = unit_pair(stream);
            let at = Point::new(
                (f64::from(tile.column) + u) * tiling.step.x,
                (f64::from(tile.row) + v) * tiling.step.y,
            );
            if tile.whole || self.window.contains(at) {
                return (at, tile.height);
            }
        }
    }
}

/// Vose's construction: each slot is topped up from a tile that has more than its share.
fn alias_table(targets: Vec<Target>) -> Vec<Slot> {
    let mean = targets.iter().map(|target| target.height).sum::<f64>() / targets.len() as f64;
    let mut shares: Vec<f64> = targets.iter().map(|target| target.height / mean).collect();
    let mut slots: Vec<Slot> =
        (targets.iter()).map(|&tile| Slot { threshold: 0, tiles: [tile; 2] }).collect();
    let (mut poor, mut rich): (Vec<usize>, Vec<usize>) =
        (0..targets.len()).partition(|&i| shares[i] < 1.0);
    while let (Some(taker), Some(&giver)) = (poor.pop(), rich.last()) {
        slots[taker].threshold = (shares[taker] * 4_294_967_296.0).round() as u32;
        slots[taker].tiles[1] = targets[giver];
        shares[giver] -= 1.0 - shares[taker];
        if shares[giver] < 1.0 {
            poor.extend(rich.pop());
        }
    }
    slots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::tests::examples;
    use crate::random::stream;
    use crate::testing::{assert_mean, holed_polygon};

    #[test]
    fn poisson_patterns_obey_the_campbell_formula() {
        let window = holed_polygon();
        let cover = window.cover(&window.tiling(360 * 360));
        for field in examples() {
            let draws = Draws::new(&window, |low, high| field.range(low, high)).unwrap();
            let sums: Vec<f64> = (0..500)
                .map(|i| {
                    draws.poisson_pattern(400.0, |at| field.value(at), &mut stream(1, i)).unwrap()
                })
                .map(|points| points.iter().map(|point| point.x).sum())
                .collect();
            let expected =
                cover.iter().map(|tile| tile.area * field.value(tile.centroid) * tile.centroid.x);
            assert_mean(&sums, 400.0 * expected.sum::<f64>());
        }
    }
}

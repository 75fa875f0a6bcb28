//! Random locations in a window, from a step function that lies just above a given surface.

use super::{Field, Patchwork};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::partition::{Cutter, Part, Piece};
use crate::random::{index_below, poisson, unit_pair, Stream};
use crate::space::{Point, Tiling, Window};
use rand::Rng;

/// Receives a node of a random quadrature, and the measure that it stands for.
pub type Visit<'v, A> = &'v mut dyn FnMut(A, f64) -> Result<()>;

/// Multiples of the golden ratio fill the unit interval more evenly than those of any other number.
const GOLDEN: f64 = 0.618_033_988_749_894_9;

/// Random places from a density that lies above a surface.
pub trait Proposals<A: Copy>: Send + Sync {
    /// The integral of the height.
    fn mass(&self) -> f64;

    fn height(&self, at: A) -> f64;

    /// A place with density `height / mass`, and the height there.
    fn draw(&self, stream: &mut Stream) -> (A, f64);

    /// The part of the mass that one type has.
    fn mass_of_type(&self, _kind: usize) -> f64 {
        self.mass()
    }

    /// A draw, given its type.
    fn draw_of_type(&self, _kind: usize, stream: &mut Stream) -> (A, f64) {
        self.draw(stream)
    }

    /// Visits `count` independent draws, each with the measure that it stands for. The sum of any
    /// function times those measures is an unbiased estimate of its integral.
    fn independent_nodes(&self, count: usize, stream: &mut Stream, visit: Visit<A>) -> Result<()> {
        (0..count).try_for_each(|_| {
            let (at, height) = self.draw(stream);
            visit(at, self.mass() / (count as f64 * height))
        })
    }

    /// The same for about `count` nodes that are spread evenly, which makes the estimate precise.
    fn even_nodes(&self, count: usize, stream: &mut Stream, visit: Visit<A>) -> Result<()> {
        self.independent_nodes(count, stream, visit)
    }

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
    steps: Option<Box<Steps<'a>>>,
    /// That box, and that constant.
    low: Point,
    size: Point,
    height: f64,
    mass: f64,
}

struct Steps<'a> {
    cells: Cells<'a>,
    /// The height on each cell.
    heights: Vec<f64>,
    /// The parts of the cells that are in the window and can be drawn.
    parts: Vec<Part>,
    /// Walker's alias table over those.
    slots: Vec<Slot>,
}

enum Cells<'a> {
    Tiles(Tiling),
    Patches(&'a Patchwork),
}

#[derive(Clone, Copy)]
struct Slot {
    /// The first of the two parts is taken when 32 random bits fall below this.
    threshold: u32,
    parts: [Target; 2],
}

/// All that a draw needs to know of a whole tile, so that it touches one cache line.
#[derive(Clone, Copy)]
struct Target {
    height: f64,
    /// The column and row of a whole tile. Any other part has `CUT`, and its position.
    place: (u32, u32),
}

const CUT: u32 = u32::MAX;

impl<'a> Draws<'a> {
    /// Uniform places in a box, whether or not they are in the window.
    pub fn flat(window: &'a Window, low: Point, size: Point, height: f64) -> Self {
        Self { window, steps: None, low, size, height, mass: height * size.x * size.y }
    }

    /// For the surface that is `field` to this `power`.
    pub fn new(window: &'a Window, field: &'a Field, power: i32) -> Result<Self> {
        let (least, most) = field.range(Point::default(), window.size());
        let flat = Self::flat(window, Point::default(), window.size(), most.powi(power));
        if least == most && window.fills_frame() {
            return Ok(flat);
        }
        let (cells, pieces, heights): (_, _, Vec<f64>) = if let Field::Patchwork(patches) = field {
            let heights = patches.ceilings().map(|height| height.powi(power)).collect();
            (Cells::Patches(patches), &patches.locator.pieces, heights)
        } else {
            let (tiling, ranges) = Self::tiles_for(window, field);
            let heights = ranges.iter().map(|range| range.1.powi(power)).collect();
            (Cells::Tiles(tiling), &Piece::of_tiles(&tiling), heights)
        };
        let whole = |(&piece, parent): (&Piece, u32)| Part { piece, parent, inside: true };
        let mut parts = match window.fills_frame() {
            true => pieces.iter().zip(0..).map(whole).collect(),
            false => Cutter::new(window, &[]).cut(pieces, &Monitor::default())?,
        };
        let mass_of = |part: &Part| part.piece.area() * heights[part.parent as usize];
        parts.retain(|part| mass_of(part) > 0.0);
        let mass: f64 = parts.iter().map(mass_of).sum();
        if !(mass > 0.0 && mass.is_finite()) {
            return Err(Error::Internal(format!("a surface has mass {mass}")));
        }
        let target = |(position, part): (usize, &Part)| {
            let (cell, height) = (part.parent as usize, heights[part.parent as usize]);
            match &cells {
                Cells::Tiles(tiling) if part.piece == pieces[cell] => {
                    let place = ((cell % tiling.columns) as u32, (cell / tiling.columns) as u32);
                    (Target { height, place }, height)
                }
                Cells::Tiles(tiling) => (
                    Target { height, place: (CUT, position as u32) },
                    mass_of(part) / tiling.tile_area(),
                ),
                Cells::Patches(_) => {
                    (Target { height, place: (CUT, position as u32) }, mass_of(part))
                }
            }
        };
        let (targets, masses): (Vec<Target>, Vec<f64>) =
            parts.iter().enumerate().map(target).unzip();
        let slots = alias_table(&targets, &masses);
        Ok(Self { steps: Some(Box::new(Steps { cells, heights, parts, slots })), mass, ..flat })
    }

    /// Tiles that waste few draws, with the range of the field on each.
    fn tiles_for(window: &Window, field: &Field) -> (Tiling, Vec<(f64, f64)>) {
        let emptiness = window.width() * window.height() / window.area();
        let tiling = window.tiling((4096.0 * emptiness).min(65_000.0) as usize);
        let ranges = field.tile_ranges(&tiling);
        let (least, most) = ranges.iter().fold((0.0, 0.0), |sum, of| (sum.0 + of.0, sum.1 + of.1));
        match field {
            // A few high pixels, or a window in a few tiles, need cells as small as the pixels.
            Field::Raster(raster) if most > 4.0 * least || emptiness > 16.0 => {
                let fine = window.tiling(raster.tiling.count().clamp(tiling.count(), 1 << 20));
                (fine, field.tile_ranges(&fine))
            }
            _ => (tiling, ranges),
        }
    }
}

impl Proposals<Point> for Draws<'_> {
    #[inline(always)]
    fn mass(&self) -> f64 {
        self.mass
    }

    #[inline]
    fn height(&self, at: Point) -> f64 {
        self.steps.as_ref().map_or(self.height, |steps| match &steps.cells {
            Cells::Tiles(tiling) => steps.heights[tiling.tile_of(at)],
            Cells::Patches(patches) => steps.heights[patches.piece_at(at)],
        })
    }

    #[inline(always)]
    fn draw(&self, stream: &mut Stream) -> (Point, f64) {
        let Some(steps) = &self.steps else {
            let (u, v) = unit_pair(stream);
            return (self.low + Point::new(u * self.size.x, v * self.size.y), self.height);
        };
        loop {
            let slot = &steps.slots[index_below(stream, steps.slots.len())];
            let Target { height, place } =
                slot.parts[usize::from(stream.random::<u32>() >= slot.threshold)];
            let (u, v) = unit_pair(stream);
            if let (Cells::Tiles(Tiling { step, .. }), true) = (&steps.cells, place.0 != CUT) {
                let at = Point::new(
                    (f64::from(place.0) + u) * step.x,
                    (f64::from(place.1) + v) * step.y,
                );
                return (at, height);
            }
            // A cut may miss the edge of the window by its tolerance.
            let at = steps.parts[place.1 as usize].piece.uniform(Point::new(u, v));
            if self.window.contains(at) {
                return (at, height);
            }
        }
    }

    /// A golden lattice in the unit square, shifted at random. Its sorted coordinate chooses the
    /// part, so that one node lies near the last and their searches share the cache.
    fn even_nodes(&self, count: usize, stream: &mut Stream, visit: Visit<Point>) -> Result<()> {
        let ((mut across, shift), share) = (unit_pair(stream), self.mass / count as f64);
        let mut next_across = || {
            across += if across + GOLDEN < 1.0 { GOLDEN } else { GOLDEN - 1.0 };
            across
        };
        let Some(steps) = &self.steps else {
            return (0..count).try_for_each(|node| {
                let up = (node as f64 + shift) / count as f64;
                let offset = Point::new(next_across() * self.size.x, up * self.size.y);
                visit(self.low + offset, share / self.height)
            });
        };
        // The mass from the start of the present part to the next node.
        let mut ahead = shift * share;
        for Part { piece, parent, .. } in &steps.parts {
            let height = steps.heights[*parent as usize];
            let mass = piece.area() * height;
            let ([left, right], measure, per_mass) = (piece.heights(), share / height, 1.0 / mass);
            while ahead < mass {
                let unit = Point::new(ahead * per_mass, next_across());
                let at = if left == right { piece.at(unit.x, unit.y) } else { piece.uniform(unit) };
                if self.window.contains(at) {
                    visit(at, measure)?;
                }
                ahead += share;
            }
            ahead -= mass;
        }
        Ok(())
    }
}

/// Vose's construction: each slot is topped up from a part that has more than its share.
fn alias_table(targets: &[Target], masses: &[f64]) -> Vec<Slot> {
    let mean = masses.iter().sum::<f64>() / masses.len() as f64;
    let mut shares: Vec<f64> = masses.iter().map(|mass| mass / mean).collect();
    let mut slots: Vec<Slot> =
        (targets.iter()).map(|&part| Slot { threshold: 0, parts: [part; 2] }).collect();
    let (mut poor, mut rich): (Vec<usize>, Vec<usize>) =
        (0..targets.len()).partition(|&i| shares[i] < 1.0);
    while let (Some(taker), Some(&giver)) = (poor.pop(), rich.last()) {
        slots[taker].threshold = (shares[taker] * 4_294_967_296.0).round() as u32;
        slots[taker].parts[1] = targets[giver];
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
    use crate::testing::{assert_mean, holed_polygon, pieces_of};

    #[test]
    fn poisson_patterns_obey_the_campbell_formula() {
        let window = holed_polygon();
        let pieces = pieces_of(&window, 360 * 360);
        for field in examples() {
            let draws = Draws::new(&window, &field, 1).unwrap();
            let sums: Vec<f64> = (0..500)
                .map(|i| {
                    draws.poisson_pattern(400.0, |at| field.value(at), &mut stream(1, i)).unwrap()
                })
                .map(|points| points.iter().map(|point| point.x).sum())
                .collect();
            let expected = pieces
                .iter()
                .map(|piece| piece.area() * field.value(piece.centroid()) * piece.centroid().x);
            assert_mean(&sums, 400.0 * expected.sum::<f64>());
        }
    }
}

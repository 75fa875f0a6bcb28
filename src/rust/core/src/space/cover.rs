//! The exact part of each tile that a window covers, by Green's theorem along its edges.

use super::{Point, Tiling, Window};

#[derive(Debug, Clone, Copy, Default)]
pub struct TileCover {
    pub area: f64,
    /// The centroid of the covered part, moved into the window if it falls outside.
    pub centroid: Point,
    /// Whether the window covers the whole tile.
    pub whole: bool,
}

/// Line integrals over the pieces of edge in one tile, which is taken as the unit square.
#[derive(Clone, Copy, Default)]
struct Integrals {
    area: f64,
    moment: Point,
    /// ∫ dy and ∫ y dy: what the pieces add to the tiles on their left.
    rise: f64,
    rise_moment: f64,
}

impl Integrals {
    fn add(&mut self, a: Point, b: Point) {
        let rise = b.y - a.y;
        self.area += rise * (a.x + b.x) / 2.0;
        self.moment.x += rise * (a.x * a.x + a.x * b.x + b.x * b.x) / 6.0;
        self.moment.y += rise * (a.x * (2.0 * a.y + b.y) + b.x * (a.y + 2.0 * b.y)) / 6.0;
        self.rise += rise;
        self.rise_moment += rise * (a.y + b.y) / 2.0;
    }
}

/// A covered share this close to 0 or 1 is rounding error.
const SLIVER: f64 = 1e-7;

impl Window {
    /// What the window covers of each tile. The tiling must cover the frame.
    pub fn cover(&self, tiling: &Tiling) -> Vec<TileCover> {
        if self.is_periodic() {
            return Window::rectangle(self.width(), self.height(), 0.0).cover(tiling);
        }
        let mut integrals = vec![Integrals::default(); tiling.count()];
        for edge in self.edges() {
            tiling.walk(edge.from, edge.to - edge.from, 1.0, |column, row, start, end| {
                let local =
                    |t| tiling.coordinates(edge.at(t)) - Point::new(column as f64, row as f64);
                integrals[row * tiling.columns + column].add(local(start), local(end));
                true
            });
        }
        let mut cover = vec![TileCover::default(); tiling.count()];
        for row in 0..tiling.rows {
            let (mut rise, mut rise_moment) = (0.0, 0.0);
            for tile in (row * tiling.columns..(row + 1) * tiling.columns).rev() {
                let own = integrals[tile];
                let share = own.area + rise;
                let moment = own.moment + Point::new(rise / 2.0, rise_moment);
                cover[tile] = self.tile_cover(tiling, tile, share, moment);
                rise += own.rise;
                rise_moment += own.rise_moment;
            }
        }
        cover
    }

    fn tile_cover(&self, tiling: &Tiling, tile: usize, share: f64, moment: Point) -> TileCover {
        let whole = share > 1.0 - SLIVER;
        if whole || share < SLIVER {
            return TileCover {
                area: if whole { tiling.tile_area() } else { 0.0 },
                centroid: tiling.centre(tile),
                whole,
            };
        }
        let within = Point::new(moment.x * tiling.step.x, moment.y * tiling.step.y) * (1.0 / share);
        TileCover {
            area: share * tiling.tile_area(),
            centroid: self.pulled_inside(tiling.corner(tile) + within, tiling.step.norm()),
            whole,
        }
    }

    /// `point`, or if that is outside, a point just inside the nearest edge within `radius`.
    fn pulled_inside(&self, point: Point, radius: f64) -> Point {
        if self.contains(point) {
            return point;
        }
        let mut best = (f64::INFINITY, point);
        self.each_edge_near(point, radius, |edge| {
            let distance = edge.distance_to(point);
            if distance < best.0 {
                let inward = (edge.to - edge.from).perpendicular();
                best =
                    (distance, edge.nearest_to(point) + inward * (1e-6 * radius / inward.norm()));
            }
        });
        best.1
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::holed_polygon;

    #[test]
    fn the_tiles_add_up_to_the_area_and_the_centroid() {
        let window = holed_polygon();
        for count in [100, 1369] {
            let cover = window.cover(&window.tiling(count));
            let area: f64 = cover.iter().map(|tile| tile.area).sum();
            let moment: f64 = cover.iter().map(|tile| tile.area * tile.centroid.y).sum();
            assert!((area - 0.82).abs() < 1e-12);
            // The square, less the notch at height 0.9 and the hole at height 0.8 / 3.
            assert!((moment - (0.5 - 0.15 * 0.9 - 0.03 * 0.8 / 3.0)).abs() < 1e-4);
            assert!(cover.iter().all(|tile| tile.area == 0.0 || window.contains(tile.centroid)));
        }
    }
}

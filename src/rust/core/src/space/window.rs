//! The region in which a pattern lives: a rectangle, a torus, or a polygon with holes.

use super::hierarchy::Hierarchy;
use super::polygon::{mask_edges, ring_edges, Boundary};
use super::{least_distance, Edge, Point, Quads, Tiling};
use std::sync::OnceLock;

/// Up to this many edges are searched one by one.
const FEW_EDGES: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    Rectangle,
    Torus,
    Polygon,
}

/// A window inside the frame from the origin to (`width`, `height`).
#[derive(Debug, Clone)]
pub struct Window {
    size: Point,
    shape: Shape,
    boundary: Boundary,
    hierarchy: OnceLock<Hierarchy>,
    mask: Option<(Tiling, Vec<bool>)>,
    area: f64,
    tolerance: f64,
}

impl Window {
    /// `tolerance` is the rounding error of the user's coordinates: see [`Window::tolerance`].
    pub fn rectangle(width: f64, height: f64, tolerance: f64) -> Self {
        let corners = [(0.0, 0.0), (width, 0.0), (width, height), (0.0, height)];
        let ring = corners.map(|(x, y)| Point::new(x, y)).to_vec();
        Self { shape: Shape::Rectangle, ..Self::polygon(width, height, &[ring], tolerance) }
    }

    /// A rectangle whose opposite sides are joined. It has no edges.
    pub fn torus(width: f64, height: f64, tolerance: f64) -> Self {
        Self {
            shape: Shape::Torus,
            area: width * height,
            ..Self::from_edges(width, height, Vec::new(), tolerance)
        }
    }

    /// Outer rings run anticlockwise and holes clockwise.
    pub fn polygon(width: f64, height: f64, rings: &[Vec<Point>], tolerance: f64) -> Self {
        Self::from_edges(width, height, ring_edges(rings), tolerance)
    }

    pub fn mask(
        width: f64,
        height: f64,
        pixels: Tiling,
        inside: Vec<bool>,
        tolerance: f64,
    ) -> Self {
        let outline = Self::from_edges(width, height, mask_edges(&pixels, &inside), tolerance);
        Self { mask: Some((pixels, inside)), ..outline }
    }

    fn from_edges(width: f64, height: f64, edges: Vec<Edge>, tolerance: f64) -> Self {
        Self {
            size: Point::new(width, height),
            shape: Shape::Polygon,
            area: 0.5 * edges.iter().map(|edge| edge.from.cross(edge.to)).sum::<f64>(),
            boundary: Boundary::new(edges, height),
            hierarchy: OnceLock::new(),
            mask: None,
            tolerance,
        }
    }

    #[inline(always)]
    pub fn width(&self) -> f64 {
        self.size.x
    }

    #[inline(always)]
    pub fn height(&self) -> f64 {
        self.size.y
    }

    /// The upper right corner of the frame.
    #[inline(always)]
    pub fn size(&self) -> Point {
        self.size
    }

    pub fn area(&self) -> f64 {
        self.area
    }

    /// Distances that differ by no more than this are ties. Every comparison of a distance
    /// with a range allows it, so that lattice data give the same answer in any units.
    #[inline(always)]
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    #[inline(always)]
    pub fn is_periodic(&self) -> bool {
        self.shape == Shape::Torus
    }

    #[inline(always)]
    pub fn fills_frame(&self) -> bool {
        self.shape != Shape::Polygon
    }

    pub fn edges(&self) -> &[Edge] {
        &self.boundary.edges
    }

    pub(super) fn pixels(&self) -> Option<&(Tiling, Vec<bool>)> {
        self.mask.as_ref()
    }

    /// About `count` tiles that cover the frame and are about square.
    pub fn tiling(&self, count: usize) -> Tiling {
        let along = |ratio: f64| ((count as f64 * ratio).sqrt().round() as usize).clamp(1, count);
        let (columns, rows) = (along(self.size.x / self.size.y), along(self.size.y / self.size.x));
        Tiling {
            origin: Point::default(),
            step: Point::new(self.size.x / columns as f64, self.size.y / rows as f64),
            columns,
            rows,
        }
    }

    /// Point `index` of a sequence that spreads evenly over the frame, however soon it is cut off.
    pub fn spread(&self, index: usize) -> Point {
        let unit = Point::spread(index as u64);
        Point::new(unit.x * self.size.x, unit.y * self.size.y)
    }

    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        let framed =
            point.x >= 0.0 && point.x <= self.size.x && point.y >= 0.0 && point.y <= self.size.y;
        match (&self.mask, self.shape) {
            (Some((pixels, inside)), _) => framed && inside[pixels.tile_of(point)],
            (None, Shape::Polygon) => framed && self.boundary.crossings(point).count() % 2 == 1,
            _ => framed,
        }
    }

    /// The shortest vector from `from` to `to`, which on a torus may cross the seam.
    #[inline(always)]
    pub fn offset(&self, from: Point, to: Point) -> Point {
        let offset = to - from;
        if !self.is_periodic() {
            return offset;
        }
        let shorter =
            |d: f64, side: f64| if d.abs() > 0.5 * side { d - side.copysign(d) } else { d };
        Point::new(shorter(offset.x, self.size.x), shorter(offset.y, self.size.y))
    }

    /// Brings a point back into the frame of a torus.
    #[inline]
    pub fn wrap(&self, point: Point) -> Point {
        if !self.is_periodic() || self.contains(point) {
            return point;
        }
        Point::new(point.x.rem_euclid(self.size.x), point.y.rem_euclid(self.size.y))
    }

    /// The distance from a point of the frame to the frame's sides.
    #[inline(always)]
    pub fn frame_clearance(&self, point: Point) -> f64 {
        point.x.min(self.size.x - point.x).min(point.y.min(self.size.y - point.y))
    }

    /// Visits once each edge whose bounding box meets the box from `low` to `high`.
    #[inline]
    pub fn each_edge_in_box(&self, low: Point, high: Point, mut visit: impl FnMut(&Edge)) {
        self.boundary.each_in_box(low, high, |_, edge| visit(edge));
    }

    /// Visits once each edge within `radius` of `point`, and perhaps some more.
    #[inline]
    pub fn each_edge_near(&self, point: Point, radius: f64, mut visit: impl FnMut(&Edge)) {
        if self.fills_frame() && self.frame_clearance(point) > radius {
            return;
        }
        self.search_edges(point, radius, &mut visit);
    }

    #[inline(never)]
    fn search_edges(&self, point: Point, radius: f64, visit: &mut impl FnMut(&Edge)) {
        if self.edges().len() > FEW_EDGES {
            let hierarchy = self.hierarchy();
            return hierarchy.each_near(point, radius, 0, |quads, _| {
                hierarchy.edges(quads).iter().for_each(&mut *visit);
            });
        }
        let half = Point::new(radius, radius);
        self.each_edge_in_box(point - half, point + half, visit);
    }

    pub(super) fn hierarchy(&self) -> &Hierarchy {
        self.hierarchy.get_or_init(|| Hierarchy::new(self.edges()))
    }

    /// Puts the edges within `radius` of `point` in `near`, unless they would take over `most` quads.
    pub fn list_edges(&self, point: Point, radius: f64, most: usize, near: &mut Quads) -> bool {
        let hierarchy = self.hierarchy();
        near.clear();
        hierarchy.each_near(point, radius, 4, |quads, reach| {
            for quad in &hierarchy.quads()[quads] {
                let squares = quad.least_squares(point);
                let close = (0..4).filter(|&lane| squares[lane] <= radius * radius);
                close.for_each(|lane| near.push(quad.lane(lane)));
            }
            *reach *= f64::from(near.quads.len() <= most);
        });
        near.quads.len() <= most
    }

    /// The distance from a point of the window to its edge, or `limit` if that is smaller.
    #[inline]
    pub fn clearance(&self, point: Point, limit: f64) -> f64 {
        match self.shape {
            Shape::Rectangle => self.frame_clearance(point).abs().min(limit),
            Shape::Torus => limit,
            Shape::Polygon => self.search_clearance(point, limit),
        }
    }

    #[inline(never)]
    fn search_clearance(&self, point: Point, limit: f64) -> f64 {
        let (hierarchy, mut nearest) = (self.hierarchy(), limit);
        hierarchy.each_near(point, limit, 8, |quads, radius| {
            nearest = nearest.min(least_distance(&hierarchy.quads()[quads], point));
            *radius = nearest;
        });
        nearest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::holed_polygon;

    #[test]
    fn a_hole_is_outside_and_has_an_edge() {
        let window = holed_polygon();
        assert!((window.area() - 0.82).abs() < 1e-14);
        assert!(window.contains(Point::new(0.1, 0.2)));
        assert!(!window.contains(Point::new(0.4, 0.3)));
        assert!(!window.contains(Point::new(0.5, 0.9)));
        assert!((window.clearance(Point::new(0.45, 0.15), 1.0) - 0.05).abs() < 1e-14);
    }

    #[test]
    fn searches_of_any_number_of_edges_agree_with_brute_force() {
        for count in [3, 4, 9, 33, 250, 1001] {
            let corner = |k: u32| {
                let angle = std::f64::consts::TAU * f64::from(k) / f64::from(count);
                Point::new(0.5, 0.5) + Point::direction(angle) * (0.4 + 0.1 * (7.0 * angle).sin())
            };
            let window = Window::polygon(1.0, 1.0, &[(0..count).map(corner).collect()], 0.0);
            let mut near = Quads::default();
            for at in (0..300).map(Point::spread) {
                let distances = || window.edges().iter().map(|edge| edge.distance_to(at));
                let least = distances().fold(1.0, f64::min);
                assert!((window.clearance(at, 1.0) - least).abs() < 1e-15);
                let quads = distances().filter(|&distance| distance <= 0.1).count().div_ceil(4);
                assert_eq!(window.list_edges(at, 0.1, 10, &mut near), quads <= 10);
                if (1..=10).contains(&quads) {
                    assert!((least_distance(&near.quads, at) - least).abs() < 1e-15);
                }
            }
        }
    }

    #[test]
    fn a_mask_has_the_area_and_outline_of_its_pixels() {
        let pixels = Window::rectangle(3.0, 3.0, 0.0).tiling(9);
        let ring = (0..9).map(|pixel| pixel != 4).collect();
        let window = Window::mask(3.0, 3.0, pixels, ring, 0.0);
        assert_eq!(window.area(), 8.0);
        assert_eq!(window.edges().len(), 8);
        assert!(!window.contains(Point::new(1.5, 1.5)));
    }

    #[test]
    fn a_torus_takes_the_short_way_round() {
        let offset =
            Window::torus(2.0, 1.0, 0.0).offset(Point::new(0.25, 0.75), Point::new(1.75, 0.5));
        assert_eq!(offset, Point::new(-0.5, -0.25));
    }
}

//! Numbered polygons, such as the tiles of a tessellation, and which of them holds a place.

use crate::space::{ring_edges, Boundary, Edge, Point};

pub struct Zones {
    boundary: Boundary,
    /// The zone of each edge.
    owners: Vec<u32>,
    /// A place within this distance of a zone, and in no other, belongs to it.
    reach: f64,
}

impl Zones {
    /// Each ring has the number of its zone, from 1. `height` is that of the frame to be searched.
    pub fn new(rings: &[Vec<Point>], numbers: &[f64], height: f64, reach: f64) -> Self {
        let (mut edges, mut owners) = (Vec::new(), Vec::new());
        for (ring, &number) in rings.chunks(1).zip(numbers) {
            edges.extend(ring_edges(ring));
            owners.resize(edges.len(), number as u32);
        }
        Self { boundary: Boundary::new(edges, height), owners, reach }
    }

    pub fn edges(&self) -> &[Edge] {
        &self.boundary.edges
    }

    /// The first zone that holds `point`, or 0. Rings may run either way round.
    pub fn zone_of(&self, point: Point) -> u32 {
        // The edges of one zone come one after another.
        let (mut zone, mut odd) = (0, false);
        for index in self.boundary.crossings(point) {
            let owner = self.owners[index as usize];
            if owner != zone && odd {
                break;
            }
            (zone, odd) = (owner, !odd);
        }
        if odd {
            return zone;
        }
        let (half, mut nearest) = (Point::new(self.reach, self.reach), (self.reach, 0));
        self.boundary.each_in_box(point - half, point + half, |index, edge| {
            if edge.distance_to(point) <= nearest.0 {
                nearest = (edge.distance_to(point), self.owners[index as usize]);
            }
        });
        nearest.1
    }
}

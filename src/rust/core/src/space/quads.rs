//! Edges four at a time, laid out for vector instructions.

use super::{Edge, Point};
use crate::vector::{larger, smaller, vectorised, Four};
use std::array::from_fn;

/// It fills the spare lanes. No window reaches so far, and its square is finite.
const FAR: Point = Point::new(1e120, 0.0);

#[derive(Debug, Clone)]
pub struct Quad {
    /// Each of these has the x and then the y.
    from: [Four; 2],
    to: [Four; 2],
    unit: [Four; 2],
    length: Four,
}

impl Quad {
    const EMPTY: Self = Self {
        from: [[FAR.x; 4], [FAR.y; 4]],
        to: [[FAR.x; 4], [FAR.y; 4]],
        unit: [[1.0; 4], [0.0; 4]],
        length: [0.0; 4],
    };

    /// One of the edges, with its direction and its length.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> (Edge, Point, f64) {
        let point = |[x, y]: &[Four; 2]| Point::new(x[lane], y[lane]);
        let edge = Edge { from: point(&self.from), to: point(&self.to) };
        (edge, point(&self.unit), self.length[lane])
    }

    /// The squared distance from `point` to each edge.
    #[inline(always)]
    pub fn least_squares(&self, point: Point) -> Four {
        from_fn(
            #[inline(always)]
            |lane| {
                let (edge, unit, length) = self.lane(lane);
                let (passed, height) =
                    ((point - edge.from).dot(unit), (point - edge.from).cross(unit));
                let beyond = larger(larger(-passed, passed - length), 0.0);
                height * height + beyond * beyond
            },
        )
    }

    /// The least and the greatest squared distance from `point` to a place on each edge.
    #[inline(always)]
    pub fn spans(&self, point: Point) -> [Four; 2] {
        let square = |[x, y]: &[Four; 2]| -> Four {
            from_fn(|k| (x[k] - point.x) * (x[k] - point.x) + (y[k] - point.y) * (y[k] - point.y))
        };
        let (from, to, least) = (square(&self.from), square(&self.to), self.least_squares(point));
        [
            from_fn(|k| smaller(least[k], smaller(from[k], to[k]))),
            from_fn(|k| larger(from[k], to[k])),
        ]
    }
}

#[derive(Debug, Clone, Default)]
pub struct Quads {
    pub quads: Vec<Quad>,
    count: usize,
}

impl Quads {
    pub fn clear(&mut self) {
        self.quads.clear();
        self.count = 0;
    }

    pub fn push(&mut self, (edge, unit, length): (Edge, Point, f64)) {
        let lane = self.count % 4;
        if lane == 0 {
            self.quads.push(Quad::EMPTY);
        }
        let quad = &mut self.quads[self.count / 4];
        for (own, point) in
            [(&mut quad.from, edge.from), (&mut quad.to, edge.to), (&mut quad.unit, unit)]
        {
            (own[0][lane], own[1][lane]) = (point.x, point.y);
        }
        quad.length[lane] = length;
        self.count += 1;
    }
}

/// The distance from `point` to the nearest of some edges.
#[inline]
pub fn least_distance(quads: &[Quad], point: Point) -> f64 {
    vectorised(
        #[inline(always)]
        || {
            let mut least = [f64::INFINITY; 4];
            for quad in quads {
                let squares = quad.least_squares(point);
                least = from_fn(|k| smaller(least[k], squares[k]));
            }
            smaller(smaller(least[0], least[1]), smaller(least[2], least[3])).sqrt()
        },
    )
}

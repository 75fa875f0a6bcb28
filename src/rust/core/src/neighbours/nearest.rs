//! Nearest neighbours in a fixed pattern, from a k-d tree.

use crate::error::{Error, Result};
use crate::random::{shuffle, stream};
use crate::space::Point;
use kdtree::{distance::squared_euclidean, KdTree};

pub struct Nearest {
    tree: KdTree<f64, usize, [f64; 2]>,
}

impl Nearest {
    pub fn new(points: &[Point]) -> Result<Self> {
        // The tree splits as it grows, so sorted points would make it as deep as they are many.
        let mut order: Vec<usize> = (0..points.len()).collect();
        shuffle(&mut order, &mut stream(0, 0));
        let mut tree = KdTree::new(2);
        for index in order {
            let point = [points[index].x, points[index].y];
            tree.add(point, index).map_err(|fault| Error::Internal(fault.to_string()))?;
        }
        Ok(Self { tree })
    }

    /// The point nearest to `at`, other than `skip`, and its distance.
    pub fn find(&self, at: Point, skip: Option<usize>) -> Option<(usize, f64)> {
        let wanted = 1 + usize::from(skip.is_some());
        let found = self.tree.nearest(&[at.x, at.y], wanted, &squared_euclidean).ok()?;
        let (squared, &index) = found.into_iter().find(|(_, &index)| Some(index) != skip)?;
        Some((index, squared.sqrt()))
    }

    /// Visits the points from the nearest outward, each with its distance, until `visit` says no.
    pub fn each_by_distance(&self, at: Point, mut visit: impl FnMut(usize, f64) -> bool) {
        let at = [at.x, at.y];
        let mut found = self.tree.iter_nearest(&at, &squared_euclidean).into_iter().flatten();
        found.all(|(squared, &index)| visit(index, squared.sqrt()));
    }
}

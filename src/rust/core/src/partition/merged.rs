//! A short quadrature rule for a window of many edges, whose slivers would each need four nodes.

use super::Piece;
use crate::space::{Point, Tiling};
use std::collections::BTreeMap;

/// For the pieces of each tile, four places with their centroid and second moments, and their area.
/// The places may be outside the window, so the rule suits only what is smooth beyond it.
pub fn merged_nodes(pieces: &[Piece], tiling: &Tiling) -> Vec<([Point; 4], f64)> {
    let mut groups = BTreeMap::<usize, [f64; 6]>::new();
    for piece in pieces.iter().filter(|piece| piece.area() > 0.0) {
        let tile = tiling.tile_of(piece.centroid());
        let (sums, centre) = (groups.entry(tile).or_default(), tiling.centre(tile));
        for (u, v) in corners().map(|(u, v)| (0.5 + u / 12_f64.sqrt(), 0.5 + v / 12_f64.sqrt())) {
            let Point { x, y } = piece.at(u, v) - centre;
            let weight =
                0.25 * (piece.right - piece.left) * (piece.at(u, 1.0).y - piece.at(u, 0.0).y);
            let terms = [1.0, x, y, x * x, x * y, y * y];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        }
    }
    let nodes = |(tile, sums): (usize, [f64; 6])| {
        let [_, x, y, xx, xy, yy] = sums.map(|sum| sum / sums[0]);
        // The Cholesky factor of the covariance.
        let across = (xx - x * x).max(0.0).sqrt();
        let spread = (yy - y * y).max(0.0);
        let shear = if across > 0.0 { (xy - x * y) / across } else { 0.0 };
        let shear = shear.clamp(-spread.sqrt(), spread.sqrt());
        let up = (spread - shear * shear).max(0.0).sqrt();
        let middle = tiling.centre(tile) + Point::new(x, y);
        (corners().map(|(u, v)| middle + Point::new(u * across, u * shear + v * up)), sums[0])
    };
    groups.into_iter().filter(|group| group.1[0] > 0.0).map(nodes).collect()
}

fn corners() -> [(f64, f64); 4] {
    [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{holed_polygon, pieces_of};

    #[test]
    fn the_rule_is_exact_for_a_quadratic() {
        let window = holed_polygon();
        let groups = merged_nodes(&pieces_of(&window, 900), &window.tiling(9));
        let sum = |(nodes, area): &([Point; 4], f64)| {
            nodes.iter().map(|at| 0.25 * area * (at.x + at.y).powi(2)).sum::<f64>()
        };
        // By Green's theorem, this is the integral of (x + y)³ / 3 dy round the edge.
        let along = |edge: &crate::space::Edge| {
            let (a, b) = (edge.from.x + edge.from.y, edge.to.x + edge.to.y);
            (edge.to.y - edge.from.y) * (a + b) * (a * a + b * b) / 12.0
        };
        let exact: f64 = window.edges().iter().map(along).sum();
        assert!(groups.len() <= 9 && (groups.iter().map(sum).sum::<f64>() - exact).abs() < 1e-13);
    }
}

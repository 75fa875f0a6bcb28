//! The logarithm of a weight on a solid: a linear part, plus tables that are interpolated.

use crate::space::{Coords, Solid};

/// One variable of a table: a coordinate, or with the number `dim`, the solid's depth.
#[derive(Debug, Clone)]
pub struct Axis {
    pub variable: usize,
    pub low: f64,
    pub step: f64,
    pub nodes: usize,
}

/// Values on a grid, listed along the first axis first.
#[derive(Debug, Clone)]
pub struct Table {
    pub axes: Vec<Axis>,
    pub values: Vec<f64>,
}

#[derive(Debug, Clone, Default)]
pub struct LogWeight {
    pub intercept: f64,
    pub slope: Coords,
    pub tables: Vec<Table>,
}

/// Multilinear interpolation, by halving along the last axis.
fn interpolate(axes: &[Axis], values: &[f64], variable: &impl Fn(usize) -> f64) -> f64 {
    let Some((axis, rest)) = axes.split_last() else { return values[0] };
    let place =
        ((variable(axis.variable) - axis.low) / axis.step).clamp(0.0, (axis.nodes - 1) as f64);
    let (node, stride) = ((place as usize).min(axis.nodes - 2), values.len() / axis.nodes);
    let at = |node: usize| interpolate(rest, &values[node * stride..][..stride], variable);
    let share = place - node as f64;
    (1.0 - share) * at(node) + share * at(node + 1)
}

impl Table {
    /// A bound on the length of the gradient.
    fn steepness(&self) -> f64 {
        let (mut stride, mut total) = (1, 0.0);
        for axis in &self.axes {
            let rises = self
                .values
                .chunks(stride * axis.nodes)
                .flat_map(|block| block.iter().zip(&block[stride..]).map(|(a, b)| (b - a).abs()));
            total += rises.fold(0.0, f64::max) / axis.step;
            stride *= axis.nodes;
        }
        total
    }
}

impl LogWeight {
    #[inline]
    pub fn value(&self, solid: &Solid, at: &Coords) -> f64 {
        let variable = |k: usize| if k == solid.dim { solid.depth(at) } else { at[k] };
        let tables =
            self.tables.iter().map(|table| interpolate(&table.axes, &table.values, &variable));
        self.intercept + (0..solid.dim).map(|k| self.slope[k] * at[k]).chain(tables).sum::<f64>()
    }

    /// A lower and an upper bound over the solid's bounding box.
    pub fn range(&self, solid: &Solid) -> (f64, f64) {
        let extreme = |pick: fn(f64, f64) -> f64| {
            let linear = (0..solid.dim)
                .map(|k| pick(self.slope[k] * solid.low[k], self.slope[k] * solid.high[k]));
            let tables =
                self.tables.iter().filter_map(|table| table.values.iter().copied().reduce(pick));
            self.intercept + linear.chain(tables).sum::<f64>()
        };
        (extreme(f64::min), extreme(f64::max))
    }

    pub fn steepness(&self) -> f64 {
        crate::space::length(&self.slope) + self.tables.iter().map(Table::steepness).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reproduces_a_bilinear_function_of_a_coordinate_and_the_depth() {
        let solid = Solid::unit_ball(3);
        let axes = vec![
            Axis { variable: 1, low: -1.0, step: 0.5, nodes: 5 },
            Axis { variable: 3, low: 0.0, step: 0.5, nodes: 3 },
        ];
        let values =
            (0..15).map(|k| (0.5 * f64::from(k % 5) - 1.0) * (0.5 * f64::from(k / 5))).collect();
        let weight = LogWeight { tables: vec![Table { axes, values }], ..LogWeight::default() };
        for at in solid.spread(50) {
            assert!((weight.value(&solid, &at) - at[1] * solid.depth(&at)).abs() < 1e-14);
        }
        assert_eq!((weight.range(&solid), weight.steepness()), ((-1.0, 1.0), 2.0));
    }
}

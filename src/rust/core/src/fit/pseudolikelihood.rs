//! The maximum pseudolikelihood fit of one template to one or more patterns. Their rows are
//! stacked, and refined until the estimate settles.

use super::quadrature::Quadrature;
use super::settling::{self, Size};
use super::solver::{Solution, Solver};
use super::{Integral, Inversion, Parameters, RowBuilder};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

pub struct Pseudolikelihood<'a> {
    pub parameters: Parameters<'a>,
    /// A fixed refinement of the quadrature, or `None` to refine until the estimate settles.
    pub refinement: Option<u32>,
    /// The limits to find on the last quadrature.
    pub inversions: &'a [Inversion],
}

#[derive(Debug, Clone)]
pub struct Fit {
    /// Its intercepts are log mean activities. Its objectives leave out the log weights of the
    /// data, which the caller knows exactly.
    pub solution: Solution,
    /// The lower and the upper limit for each of the inversions.
    pub limits: Vec<[f64; 2]>,
    /// For each pattern, the number of data points that clear the border.
    pub used: Vec<usize>,
    pub dummy_points: usize,
    pub refinement: u32,
    /// The largest move of a parameter at the last refinement, if there was one before it.
    pub last_move: Option<f64>,
    pub settled: bool,
    /// The measured error of a change that is not computed exactly.
    pub change_error: f64,
    /// The solution with natural intercepts, from which another fit can start.
    natural: Solution,
}

impl Pseudolikelihood<'_> {
    /// Fits the `patterns` together. The fit of a `similar` template saves steps.
    pub fn fit(
        &self,
        patterns: &[Box<dyn RowBuilder + '_>],
        similar: Option<&Fit>,
        monitor: &Monitor,
    ) -> Result<Fit> {
        let Parameters { layout, fixed, basis, .. } = self.parameters;
        if patterns.iter().all(|pattern| pattern.used() == 0) {
            return Err(Error::EmptyInterior);
        }
        let sum = |k: usize| patterns.iter().map(|pattern| pattern.sums()[k]).sum();
        let sums: Vec<f64> = (0..layout.size()).map(sum).collect();
        // The patterns have one kind of space and one template, so their quadratures behave alike.
        let convergence = patterns[0].convergence();
        let finest = patterns.iter().filter_map(|pattern| pattern.convergence().finest).max();
        let only_refinement = self.refinement.or(finest.filter(|&finest| finest == 0));

        let mut refinement = only_refinement.unwrap_or(0);
        let mut previous: Option<Solution> = None;
        let mut coarser: Vec<Vec<Quadrature>> = patterns.iter().map(|_| Vec::new()).collect();
        let mut kept = vec![Vec::new(); patterns.len()];
        loop {
            let quadratures = monitor.map(patterns.len(), |k| {
                patterns[k].quadratures(refinement, &coarser[k], &kept[k], monitor)
            })?;
            let size = size_of(patterns, &quadratures);
            if size.dummy_points == 0 {
                return Err(Error::EmptyInterior);
            }
            let blocks =
                patterns.iter().zip(&quadratures).flat_map(|(pattern, rows)| pattern.blocks(rows));
            let integral = Integral::new(blocks.collect());
            let rough = refinement == 0 && convergence.starts_rough;
            let solver = Solver::new(&self.parameters, &integral, &sums, rough);
            let natural =
                solver.solve(previous.as_ref().or(similar.map(|fit| &fit.natural)), monitor)?;

            let estimate = &natural.estimate;
            let allowed = settling::allowed_moves(layout, convergence, estimate);
            let moves = previous.map(|previous| settling::moves(&previous.estimate, estimate));
            let is_still = moves.as_ref().is_some_and(|moves| *moves < allowed)
                && !settling::is_sparse(&size, convergence);
            let settled = only_refinement.is_some() || is_still;
            let exhausted = finest == Some(refinement)
                || settling::is_exhausted(&size, refinement, estimate.converged);
            if settled || exhausted {
                let last_move =
                    moves.map(|moves| settling::reported_move(&moves, layout, convergence));
                let is_slight = |largest| settling::is_slight(largest, layout, fixed, estimate);
                return Ok(Fit {
                    solution: natural.with_mean_intercepts(basis, fixed),
                    limits: monitor.map(self.inversions.len(), |k| {
                        self.inversions[k].limits(&solver, &natural, monitor)
                    })?,
                    used: patterns.iter().map(|pattern| pattern.used()).collect(),
                    dummy_points: size.dummy_points,
                    refinement,
                    last_move,
                    settled: settled || last_move.is_some_and(is_slight),
                    change_error: patterns
                        .iter()
                        .map(|pattern| pattern.change_error())
                        .fold(0.0, f64::max),
                    natural,
                });
            }

            if convergence.settles_by_tile && refinement > 0 && estimate.converged {
                let allowed_each = allowed / patterns.len() as f64;
                for (k, pattern) in patterns.iter().enumerate() {
                    let (coarse, fine) =
                        (pattern.blocks(&coarser[k]), pattern.blocks(&quadratures[k]));
                    settling::keep_settled_tiles(
                        [&coarse, &fine],
                        estimate,
                        &allowed_each,
                        &mut kept[k],
                    );
                }
            }
            (refinement, previous, coarser) = (refinement + 1, Some(natural), quadratures);
        }
    }
}

/// The size of the `quadratures` of all `patterns`. A dummy place counts once for all types, but
/// classes of size have places of their own.
fn size_of(patterns: &[Box<dyn RowBuilder + '_>], quadratures: &[Vec<Quadrature>]) -> Size {
    let counted = if patterns[0].convergence().has_only_classes { usize::MAX } else { 1 };
    let own = quadratures.iter().flat_map(|by_kind| by_kind.iter().take(counted));
    Size {
        data_points: patterns.iter().map(|pattern| pattern.points()).sum(),
        dummy_points: own.flat_map(|quadrature| &quadrature.points).sum(),
        values: quadratures.iter().flatten().map(|quadrature| quadrature.rows.values.len()).sum(),
    }
}

#[cfg(test)]
mod tests {
    use super::settling::SETTLED_MOVE;
    use super::*;
    use crate::field::Field;
    use crate::fit::{Layout, Pattern, Tiles, Trend};
    use crate::mechanism::Euclid;
    use crate::random::stream;
    use crate::region::Region;
    use crate::space::Point;
    use crate::template::Strauss;
    use crate::testing::{pieces_of, uniform_points, unit_square};
    use std::f64::consts::PI;

    /// A Strauss fit to patterns in the unit square, with a border of 0.1 and an intercept each.
    fn strauss_fit(
        patterns: &[&[Point]],
        r: f64,
        psi: Option<f64>,
        refinement: Option<u32>,
    ) -> Result<Fit> {
        let (window, weight, monitor) = (unit_square(), Field::Constant(1.0), Monitor::default());
        let geometry = Euclid { window: &window, weight: &weight };
        let layout = Layout { intercepts: patterns.len(), terms: 1, columns: 0 };
        let pattern = |(k, points): (usize, &&[Point])| Pattern {
            geometry: &geometry,
            region: Region { border: 0.1, ..Region::whole(&geometry) },
            points: points.to_vec(),
            nodes: Tiles::new(pieces_of(&window, 4096)),
            point_trend: Trend::default(),
            tile_trend: Trend::default(),
            intercepts: vec![k],
        };
        let patterns: Vec<_> = patterns.iter().enumerate().map(pattern).collect();
        let template = Strauss { r };
        let builders: Vec<_> = (patterns.iter())
            .map(|pattern| pattern.builder(&template, layout, false, &monitor).unwrap())
            .collect();
        let parameters = Parameters {
            layout,
            fixed: &[vec![None; layout.intercepts], vec![psi]].concat(),
            basis: &[],
            slopes: &[],
            penalty: Default::default(),
            capped: &[false],
            core_terms: &[0],
        };
        Pseudolikelihood { parameters, refinement, inversions: &[] }.fit(&builders, None, &monitor)
    }

    #[test]
    fn isolated_points_and_coincident_pairs_have_a_closed_form() {
        // 16 sites far apart, of which 4 hold two points. With areas a₀, a₁ and a₂ at 0, 1 and
        // 2 neighbours, the score equation for γ is a quadratic.
        let points: Vec<Point> = (0..20)
            .map(|k| Point::new(f64::from(k % 4 + 1), f64::from(k / 4 % 4 + 1)) * 0.2)
            .collect();
        for r in [0.09, 1e-5] {
            let fit = strauss_fit(&[&points], r, None, None).unwrap();
            let (a1, a2) = (12.0 * PI * r * r, 4.0 * PI * r * r);
            let (a, b, c) = (1.6 * a2, 0.6 * a1, -0.4 * (0.64 - a1 - a2));
            let gamma = (-b + (b * b - 4.0 * a * c).sqrt()) / (2.0 * a);
            let estimate = &fit.solution.estimate;
            assert!(fit.settled && estimate.converged && fit.dummy_points < 1_000_000);
            assert!((estimate.parameters[1] - gamma.ln()).abs() < SETTLED_MOVE);
        }
    }

    #[test]
    fn two_patterns_maximise_the_sum_of_their_objectives() {
        let uniform = uniform_points(&unit_square(), 150, &mut stream(1, 0));
        let mut paired = uniform_points(&unit_square(), 80, &mut stream(1, 1));
        paired.extend_from_within(..40);
        let fit = |patterns: &[&[Point]], psi: Option<f64>| {
            strauss_fit(patterns, 0.05, psi, Some(1)).unwrap().solution.estimate
        };
        let both = fit(&[&uniform, &paired], None);
        let psi = both.parameters[2];
        let apart = |psi: f64| [fit(&[&uniform], Some(psi)), fit(&[&paired], Some(psi))];
        let total = |psi: f64| apart(psi).iter().map(|fit| fit.objective).sum::<f64>();
        assert!(both.converged && (both.objective - total(psi)).abs() < 1e-7);
        assert!(total(psi - 1e-3) < both.objective && total(psi + 1e-3) < both.objective);
        for (k, alone) in apart(psi).iter().enumerate() {
            assert!((alone.parameters[0] - both.parameters[k]).abs() < 1e-7);
        }
        // Neither pattern alone would give that ψ.
        assert!([&uniform, &paired]
            .iter()
            .all(|points| (fit(&[points], None).parameters[1] - psi).abs() > 0.01));
    }

    #[test]
    fn a_pattern_with_no_point_past_the_border_drops_out() {
        let points = uniform_points(&unit_square(), 60, &mut stream(1, 0));
        let in_border = [Point::new(0.05, 0.5)];
        let both = strauss_fit(&[&in_border, &points], 0.05, None, Some(1)).unwrap();
        let alone = strauss_fit(&[&points], 0.05, None, Some(1)).unwrap();
        assert_eq!(both.used, [0, alone.used[0]]);
        let (both, alone) = (both.solution.estimate, alone.solution.estimate);
        assert!(both.converged && both.parameters[0] == f64::NEG_INFINITY);
        assert!((both.parameters[2] - alone.parameters[1]).abs() < 1e-9);
        assert!((both.objective - alone.objective).abs() < 1e-9);
        assert_eq!(strauss_fit(&[&in_border], 0.05, None, None).err(), Some(Error::EmptyInterior));
    }
}

//! When the quadrature of a pseudolikelihood is fine enough, and when it can be no finer.

use super::builder::Convergence;
use super::{Block, Estimate, Layout};
use nalgebra::DVector;

/// A quadrature has settled when a refinement moves no parameter by more than this. They are all
/// on the log scale, so that is half a per cent.
pub const SETTLED_MOVE: f64 = 0.005;
/// Where precision is dear, a parameter may also move by this share of its rough standard error.
/// The error that is left is then about a third of that.
const SETTLED_SHARE: f64 = 0.03;
/// The intercept of a class of size is not reported, and may move by this share. Large points have
/// little room, whose area is slow to settle.
const CLASS_SHARE: f64 = 1.0;
/// A move is slight if its square is below this share of a variance, which is a third of a
/// standard error.
const SLIGHT_SHARE: f64 = 0.1;
/// The tiles that are no longer refined may together use up this share of an allowed move.
const KEPT_SHARE: f64 = 0.5;

/// So many dummy points take a few hundredths of a second.
const LEAST_CLASS_DUMMIES: usize = 150_000;

/// A refinement halves the spacing in the plane, and so has up to this many times the rows.
const GROWTH: usize = 4;
/// To bound the time, no refinement may pass this many dummy points, and so many more a data point.
const DUMMY_BUDGET: usize = 4_000_000;
const DUMMIES_PER_POINT: usize = 64;
/// To bound the memory, no refinement's rows may hold more numbers than this, and so many more a
/// data point. That matters with very many terms.
const VALUE_BUDGET: usize = 80_000_000;
const VALUES_PER_POINT: usize = 256;
/// Tiles that no point affects are not split, so the budgets alone may never end the refinement.
const MOST_REFINEMENTS: u32 = 8;
/// A finer quadrature may find the gaps that an estimate needs, but seldom after two tries.
const MOST_UNCONVERGED_REFINEMENTS: u32 = 2;

/// The size of the quadratures of all patterns together.
pub struct Size {
    pub data_points: usize,
    pub dummy_points: usize,
    /// The numbers in the rows.
    pub values: usize,
}

/// Whether no refinement should follow this one, settled or not. Refinement 0 always has a next,
/// since nothing else would show its error.
pub fn is_exhausted(size: &Size, refinement: u32, converged: bool) -> bool {
    let most = if converged { MOST_REFINEMENTS } else { MOST_UNCONVERGED_REFINEMENTS };
    let too_large = GROWTH * size.dummy_points
        > DUMMY_BUDGET + DUMMIES_PER_POINT * size.data_points
        || GROWTH * size.values > VALUE_BUDGET + VALUES_PER_POINT * size.data_points;
    refinement >= most || (refinement > 0 && too_large)
}

/// Whether classes of size have too few dummy points to stop at, however little the estimate moved.
/// Their errors change with the power, so they do not cancel between the objectives of a profile.
pub fn is_sparse(size: &Size, convergence: Convergence) -> bool {
    convergence.has_only_classes && size.dummy_points < LEAST_CLASS_DUMMIES
}

/// How far each parameter moved between two estimates. One that is infinite in both did not move.
pub fn moves(before: &Estimate, after: &Estimate) -> DVector<f64> {
    let distance = |k: usize, _| (before.parameters[k] - after.parameters[k]).abs().max(0.0);
    DVector::from_fn(after.parameters.len(), distance)
}

/// The largest of the `moves`, leaving out the intercepts of any classes of size.
pub fn reported_move(moves: &DVector<f64>, layout: Layout, convergence: Convergence) -> f64 {
    let first = if convergence.has_only_classes { layout.intercepts } else { 0 };
    moves.iter().skip(first).copied().fold(0.0, f64::max)
}

/// How far each parameter may have moved in a quadrature that has settled. Several intercepts make
/// precision dear too, and the largest of their many moves is partly large by chance.
pub fn allowed_moves(
    layout: Layout,
    convergence: Convergence,
    estimate: &Estimate,
) -> DVector<f64> {
    let further_intercepts = layout.intercepts as f64 - 1.0;
    let allowed = |k: usize, _| {
        let is_excused = layout.intercepts > 1;
        let factor = if is_excused { 1.0 + further_intercepts.ln() } else { 1.0 };
        let share = if convergence.has_only_classes && k < layout.intercepts {
            CLASS_SHARE
        } else if convergence.is_costly || is_excused {
            SETTLED_SHARE
        } else {
            0.0
        };
        (factor * SETTLED_MOVE).max(share * estimate.inverse_curvature[(k, k)].sqrt())
    };
    DVector::from_fn(layout.size(), allowed)
}

/// Whether the `largest` move is slight against the standard errors of most of the free ψ. That
/// must do with several intercepts, whose rows can fill the memory before all moves are small.
pub fn is_slight(largest: f64, layout: Layout, fixed: &[Option<f64>], estimate: &Estimate) -> bool {
    let free = layout.psi().filter(|&k| fixed[k].is_none());
    let dwarfs_move =
        |&k: &usize| largest.powi(2) < SLIGHT_SHARE * estimate.inverse_curvature[(k, k)];
    layout.intercepts > 1 && 2 * free.clone().filter(dwarfs_move).count() > free.count()
}

/// Marks more of one pattern's tiles as `kept`, so that they are not refined again. They are those
/// that moved the estimate least between its `coarse` and its `fine` blocks, against the moves that
/// this pattern is `allowed`.
pub fn keep_settled_tiles(
    [coarse, fine]: [&[Block]; 2],
    estimate: &Estimate,
    allowed: &DVector<f64>,
    kept: &mut Vec<bool>,
) {
    kept.resize(fine[0].rows.ends.len(), false);
    let coefficients: Vec<Vec<f64>> =
        fine.iter().map(|block| block.coefficients(&estimate.parameters)).collect();
    let totals = |blocks: &[Block], tile: usize| {
        let mut totals = DVector::zeros(allowed.len());
        for (block, coefficients) in blocks.iter().zip(&coefficients) {
            block.add_totals(tile, coefficients, totals.as_mut_slice());
        }
        totals
    };
    let influence = |tile: usize| {
        let moves = &estimate.inverse_curvature * (totals(fine, tile) - totals(coarse, tile));
        (moves.component_div(allowed).amax(), tile)
    };
    let mut influences: Vec<(f64, usize)> =
        (0..kept.len()).filter(|&tile| !kept[tile]).map(influence).collect();
    influences.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for (influence, tile) in influences {
        total += influence;
        kept[tile] = total < KEPT_SHARE;
    }
}

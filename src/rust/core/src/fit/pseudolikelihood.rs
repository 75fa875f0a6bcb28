//! The maximum pseudolikelihood fit of one template, with a quadrature refined until it settles.

use super::quadrature::{Dummies, Quadrature};
use super::{Block, Estimate, Integral, Nodes, Normaliser, Objective, Rows, Trend};
use crate::error::{Error, Result};
use crate::mechanism::Configuration;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::space::Place;
use crate::template::{placed, Template};
use crate::volume::Volumes;
use nalgebra::DVector;

/// The quadrature has settled when halving its spacing moves no log-scale parameter by more.
const SETTLED: f64 = 0.005;
/// With a graded integrand, or with types, a parameter may also move by this share of its rough standard
/// error. The midpoint rule then leaves about a third of that.
const SETTLED_SHARE: f64 = 0.03;
/// No level is begun that would pass about this many dummy points, beyond 64 a data point.
const DUMMY_BUDGET: usize = 4_000_000;
/// Nor one whose rows would hold more numbers than this, as with very many terms.
const VALUE_BUDGET: usize = 80_000_000;

pub struct Pseudolikelihood<'a, G: Volumes, N> {
    pub geometry: &'a G,
    pub region: Region<'a, G>,
    pub points: &'a [G::At],
    pub nodes: &'a N,
    pub tile_trend: Trend<'a>,
    pub point_trend: Trend<'a>,
    /// The values of b₀, b and ψ where they are not estimated.
    pub fixed: &'a [Option<f64>],
    /// A guess at b, from which Newton's method needs fewer steps.
    pub slopes: &'a [f64],
    /// For each term, whether the model forbids a positive ψ unless it has a hard core.
    pub repulsive: &'a [bool],
    /// The terms that make a hard core when their ψ is −∞.
    pub leads: &'a [usize],
    /// A fixed level of refinement, or `None` to refine until the estimates settle.
    pub level: Option<u32>,
    /// Whether level 0 has one dummy point a tile, whatever the range.
    pub plain_grid: bool,
}

/// Its objectives leave out the log weights of the data, which the caller knows exactly.
#[derive(Debug, Clone)]
pub struct Fit {
    pub estimate: Estimate,
    /// The estimate without the limit that `repulsive` sets.
    pub unconstrained: Estimate,
    /// The data points that clear the border.
    pub used: usize,
    pub dummy_points: usize,
    pub level: u32,
    /// The largest change in a parameter at the last refinement, if there was one.
    pub change: Option<f64>,
    pub settled: bool,
    pub area_error: f64,
}

impl<G: Volumes, N: Nodes<G>> Pseudolikelihood<'_, G, N> {
    /// The fit of a template much `like` this one saves steps.
    pub fn fit<T: Template>(
        &self,
        template: &T,
        like: Option<&Fit>,
        monitor: &Monitor,
    ) -> Result<Fit> {
        let pattern = Configuration::of(self.geometry, self.points, template.search_radius());
        let sums = self.data_sums(&pattern, template, monitor)?;
        let mut previous: Option<Fit> = None;
        let (mut earlier, mut kept) = (Quadrature::default(), vec![false; self.nodes.tiles()]);
        loop {
            let level = previous.as_ref().map_or(self.level.unwrap_or(0), |fit| fit.level + 1);
            let of_type = |kind: usize| {
                let dummies = Dummies {
                    around: pattern.view(self.geometry, None),
                    template,
                    region: &self.region,
                    spacing: self.spacing(template, sums[0]),
                    level,
                    kind,
                };
                self.nodes.quadrature(&dummies, (&earlier, &kept), monitor)
            };
            let alike = template.treats_types_alike() && self.geometry.weighs_types_alike();
            let kinds = if alike { 1 } else { self.geometry.shares().len() };
            let mut quadratures = (0..kinds).map(of_type).collect::<Result<Vec<_>>>()?;
            let dummy_points: usize = quadratures[0].points.iter().sum();
            if dummy_points == 0 {
                return Err(Error::EmptyInterior);
            }
            let start = previous.as_ref().or(like);
            let blocks = self.blocks(template, &quadratures);
            let (estimate, unconstrained) = self.solve(
                &blocks,
                &sums,
                start,
                level == 0 && G::At::FLAT && !self.plain_grid,
                monitor,
            )?;
            // The largest of the many moves that types bring is partly large by chance.
            let least = SETTLED * (1.0 + (template.levels() as f64).max(1.0).ln());
            let share = f64::from(template.is_graded() || template.levels() > 0) * SETTLED_SHARE;
            let allowed =
                estimate.flatness.map_diagonal(|variance| least.max(share * variance.sqrt()));
            let quadrature = quadratures.swap_remove(0);
            let largest_move = |unit: &dyn Fn(usize) -> f64| {
                let pairs = previous.as_ref()?.estimate.parameters.iter().zip(&estimate.parameters);
                // `max` passes over the NaN of two infinite values.
                let moves = pairs.enumerate().map(|(k, (old, new))| (old - new).abs() / unit(k));
                Some(moves.fold(0.0, f64::max))
            };
            let change = largest_move(&|_| 1.0);
            let settled =
                self.level.is_some() || largest_move(&|k| allowed[k]).is_some_and(|m| m < 1.0);
            if template.is_continuous() && !settled && previous.is_some() {
                self.keep_idle_tiles(
                    [&earlier.rows, &quadrature.rows],
                    &estimate,
                    &allowed,
                    &mut kept,
                );
            }
            let exhausted = 4 * dummy_points > DUMMY_BUDGET + 64 * self.points.len()
                || 4 * kinds * quadrature.rows.values.len()
                    > VALUE_BUDGET + 256 * self.points.len()
                || level >= if estimate.converged { 8 } else { 2 };
            let area_error = template.change_error();
            let settled = settled || (exhausted && self.is_slight(template, &estimate, change));
            let fit = Fit {
                estimate,
                unconstrained,
                used: sums[0] as usize,
                dummy_points,
                level,
                change,
                settled,
                area_error,
            };
            if settled || (exhausted && level > 0) {
                return Ok(fit);
            }
            (previous, earlier) = (Some(fit), quadrature);
        }
    }

    /// The rows of many types fill the memory before the largest of their many moves is small. It
    /// is then enough that this `change` is under a third of the strengths' median standard error.
    fn is_slight(
        &self,
        template: &impl Template,
        estimate: &Estimate,
        change: Option<f64>,
    ) -> bool {
        let first = 1 + self.tile_trend.columns + template.levels();
        let free = (first..self.fixed.len()).filter(|&k| self.fixed[k].is_none());
        let larger =
            |&k: &usize| change.is_some_and(|by| by * by < 0.1 * estimate.flatness[(k, k)]);
        template.levels() > 0 && 2 * free.clone().filter(larger).count() > free.count()
    }

    /// There is one of the `quadratures` for each type, or one for all.
    fn blocks<'b>(
        &'b self,
        template: &'b impl Template,
        quadratures: &'b [Quadrature],
    ) -> Vec<Block<'b>> {
        let block = |(kind, &share): (usize, &f64)| Block {
            rows: &quadratures[kind.min(quadratures.len() - 1)].rows,
            trend: self.tile_trend.of_type(kind, self.nodes.tiles()),
            slots: template.slots(kind),
            share,
        };
        self.geometry.shares().iter().enumerate().map(block).collect()
    }

    /// Stops refining the tiles that moved the estimate least, for as long as their moves
    /// together come to half of what is `allowed`.
    fn keep_idle_tiles(
        &self,
        [coarse, fine]: [&Rows; 2],
        estimate: &Estimate,
        allowed: &DVector<f64>,
        kept: &mut [bool],
    ) {
        if !estimate.converged {
            return;
        }
        let influence = |tile: usize| {
            let mut totals = DVector::zeros(allowed.len());
            coarse.add_totals(self.tile_trend, tile, &estimate.parameters, totals.as_mut_slice());
            totals.neg_mut();
            fine.add_totals(self.tile_trend, tile, &estimate.parameters, totals.as_mut_slice());
            ((&estimate.flatness * totals).component_div(allowed).amax(), tile)
        };
        let mut moves: Vec<(f64, usize)> =
            (0..kept.len()).filter(|&tile| !kept[tile]).map(influence).collect();
        moves.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for (size, tile) in moves {
            total += size;
            kept[tile] = total < 0.5;
        }
    }

    /// The spacing at level 0. Where the integrand jumps at n circles, stratified points err
    /// by about (spacing / range)^(3/2) / √n, and this aims at 0.3%.
    fn spacing<T: Template>(&self, template: &T, count: f64) -> f64 {
        let share = if template.is_continuous() {
            1.0
        } else {
            (0.01 * count.sqrt()).powf(2.0 / 3.0).min(2.0)
        };
        if self.plain_grid || template.terms() == template.levels() {
            f64::INFINITY
        } else {
            share * template.finest_range()
        }
    }

    /// The sums of 1, τ and s over the points that clear the border.
    fn data_sums<T: Template>(
        &self,
        pattern: &Configuration<G::At>,
        template: &T,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let (count, lead) = (self.points.len(), 1 + self.point_trend.columns);
        let chunk = count.div_ceil(64).max(512);
        let parts = monitor.map(count.div_ceil(chunk), |part| {
            let (mut sums, mut balls) = (vec![0.0; self.fixed.len()], G::Balls::default());
            let sites = pattern.sites().iter().enumerate().skip(part * chunk).take(chunk);
            for (id, &site) in sites.filter(|(_, site)| self.region.includes(site.at)) {
                monitor.check()?;
                let values = [1.0].iter().chain(self.point_trend.row(id));
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                let change =
                    template.change(&pattern.view(self.geometry, Some(id)), site, &mut balls);
                placed(template, site.at.kind(), &change)
                    .for_each(|(k, term)| sums[lead + k] += term);
            }
            Ok(sums)
        })?;
        let sums: Vec<f64> =
            (0..self.fixed.len()).map(|k| parts.iter().map(|own| own[k]).sum()).collect();
        if sums[0] == 0.0 {
            return Err(Error::EmptyInterior);
        }
        Ok(sums)
    }

    fn solve(
        &self,
        blocks: &[Block],
        sums: &[f64],
        start: Option<&Fit>,
        rough: bool,
        monitor: &Monitor,
    ) -> Result<(Estimate, Estimate)> {
        let lead = 1 + self.tile_trend.columns;
        // A count that the data never show has its estimate on the boundary.
        let absent = |k: usize| {
            let rows = blocks[0].rows;
            let unsigned =
                || rows.values.chunks_exact(1 + rows.terms).all(|row| row[1 + k - lead] >= 0.0);
            k >= lead && sums[k] == 0.0 && (blocks[0].slots.is_some() || unsigned())
        };
        let fixed: Vec<Option<f64>> = (0..sums.len())
            .map(|k| self.fixed[k].or_else(|| absent(k).then_some(f64::NEG_INFINITY)))
            .collect();
        let normaliser = (fixed[0].is_some() && lead > 1).then(|| {
            let masses = self.nodes.masses(self.geometry);
            let total: f64 = masses.iter().sum();
            let shares: Vec<f64> = masses.iter().map(|mass| mass / total).collect();
            Normaliser { trend: self.tile_trend, masses: Rows::of_weights(&shares) }
        });
        let integral = &Integral::new(blocks);
        let objective =
            Objective { integral, sums, fixed: &fixed, normaliser: normaliser.as_ref(), rough };
        let mut ceiling = vec![f64::INFINITY; sums.len()];
        let mut guess = vec![0.0; sums.len()];
        guess[1..][..self.slopes.len()].copy_from_slice(self.slopes);
        // A start that leads nowhere gives way to the guess.
        let climb = |ceiling: &[f64], start: Option<&Estimate>| -> Result<Estimate> {
            let finite = |&b: &f64| if b.is_finite() { b } else { 0.0 };
            if let Some(start) = start.filter(|start| start.converged) {
                let start: Vec<f64> = start.parameters.iter().map(finite).collect();
                let estimate = objective.estimate(ceiling, Some(&start), monitor)?;
                if estimate.converged {
                    return Ok(estimate);
                }
            }
            objective.estimate(ceiling, Some(&guess), monitor)
        };
        let free = climb(&ceiling, start.map(|fit| &fit.unconstrained))?;
        // A hard core makes any attraction beyond it integrable.
        let cored =
            self.leads.iter().any(|&k| fixed.get(lead + k) == Some(&Some(f64::NEG_INFINITY)));
        let capped = || (lead..sums.len()).filter(|&k| self.repulsive[k - lead]);
        if cored || capped().all(|k| free.parameters[k] <= 0.0) {
            return Ok((free.clone(), free));
        }
        capped().for_each(|k| ceiling[k] = 0.0);
        Ok((climb(&ceiling, start.map(|fit| &fit.estimate))?, free))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Field;
    use crate::mechanism::Euclid;
    use crate::space::Point;
    use crate::template::Strauss;
    use crate::testing::{pieces_of, unit_square};
    use std::f64::consts::PI;

    #[test]
    fn isolated_points_and_coincident_pairs_have_a_closed_form() {
        // 16 sites far apart, of which 4 hold two points. With areas a₀, a₁ and a₂ at 0, 1 and
        // 2 neighbours, the score equation for γ is a quadratic.
        let (window, weight) = (unit_square(), Field::Constant(1.0));
        let geometry = Euclid { window: &window, weight: &weight };
        let points: Vec<Point> = (0..20)
            .map(|k| Point::new(f64::from(k % 4 + 1), f64::from(k / 4 % 4 + 1)) * 0.2)
            .collect();
        let none = Trend { columns: 0, design: &[] };
        for r in [0.09, 1e-5] {
            let problem = Pseudolikelihood {
                geometry: &geometry,
                region: Region { border: 0.1, ..Region::whole(&geometry) },
                points: &points,
                nodes: &crate::fit::Tiles::new(pieces_of(&window, 4096), Some(0.09)),
                tile_trend: none,
                point_trend: none,
                fixed: &[None, None],
                slopes: &[],
                repulsive: &[false],
                leads: &[0],
                level: None,
                plain_grid: false,
            };
            let fit = problem.fit(&Strauss { r }, None, &Monitor::default()).unwrap();
            let (a1, a2) = (12.0 * PI * r * r, 4.0 * PI * r * r);
            let (a, b, c) = (1.6 * a2, 0.6 * a1, -0.4 * (0.64 - a1 - a2));
            let gamma = (-b + (b * b - 4.0 * a * c).sqrt()) / (2.0 * a);
            assert!(fit.settled && fit.estimate.converged && fit.dummy_points < 1_000_000);
            assert!((fit.estimate.parameters[1] - gamma.ln()).abs() < SETTLED);
        }
    }
}

//! What one pattern gives to a pseudolikelihood: its sums over the data, and the rows of its
//! integral. This is the only part of a fit that is compiled for each geometry and template.

use super::quadrature::{Integrand, Quadrature};
use super::{Block, Layout, Nodes, Trend};
use crate::error::Result;
use crate::mechanism::Configuration;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::space::Place;
use crate::template::{placed, Template};
use crate::volume::Volumes;

/// The sums over the data are taken in at most this many parts, each of which is worth a thread.
const MOST_PARTS: usize = 64;
const LEAST_POINTS_PER_PART: usize = 512;

/// In ranges, the widest spacing of dummy points.
const MOST_SPACING: f64 = 2.0;
/// A dummy point with a size costs several without, so a class starts this many times as coarse.
const CLASS_SPACING: f64 = 2.0;

/// A pattern and its space, which all candidate templates share.
pub struct Pattern<'a, G: Volumes, N> {
    pub geometry: &'a G,
    pub region: Region<'a, G>,
    pub points: Vec<G::At>,
    pub nodes: N,
    pub point_trend: Trend<'a>,
    pub tile_trend: Trend<'a>,
    /// For each type, the position of its intercept among the parameters.
    pub intercepts: Vec<usize>,
}

/// How a pattern's quadrature behaves as it is refined.
#[derive(Clone, Copy)]
pub struct Convergence {
    /// The last refinement that it has, if there is a last.
    pub finest: Option<u32>,
    /// Whether refinement 0 is only a first look, which is good to about 1%.
    pub starts_rough: bool,
    /// Whether each dummy point costs a row or a search, so that precision is dear.
    pub is_costly: bool,
    /// Whether a tile's error shrinks steadily, so that it may be left once that is small.
    pub settles_by_tile: bool,
    /// Whether the pattern has one type, and its intercepts are those of classes of size.
    pub has_only_classes: bool,
}

/// One pattern under one template.
pub trait RowBuilder: Send + Sync {
    /// The number of data points, with those in the border.
    fn points(&self) -> usize;

    /// The number of data points that clear the border.
    fn used(&self) -> usize;

    /// For each parameter, the sum over those points of what it multiplies.
    fn sums(&self) -> &[f64];

    fn convergence(&self) -> Convergence;

    /// The measured error of a change that is not computed exactly.
    fn change_error(&self) -> f64;

    /// The quadrature of each type, or one that serves all. The tiles that are marked as `kept`
    /// take their rows from the `coarser` quadratures. Both are empty at first.
    fn quadratures(
        &self,
        refinement: u32,
        coarser: &[Quadrature],
        kept: &[bool],
        monitor: &Monitor,
    ) -> Result<Vec<Quadrature>>;

    /// A block for each type, from what [`RowBuilder::quadratures`] returned.
    fn blocks<'b>(&'b self, quadratures: &'b [Quadrature]) -> Vec<Block<'b>>;
}

impl<G: Volumes, N: Nodes<G>> Pattern<'_, G, N> {
    /// Takes the sums over the data, and returns what builds the rows. With `plain_grid`,
    /// refinement 0 has one dummy point a tile, whatever the template's range.
    pub fn builder<'b, T: Template>(
        &'b self,
        template: &'b T,
        layout: Layout,
        plain_grid: bool,
        monitor: &Monitor,
    ) -> Result<Box<dyn RowBuilder + 'b>> {
        let configuration =
            Configuration::of(self.geometry, &self.points, template.search_radius());
        let sums = self.data_sums(&configuration, template, layout, monitor)?;
        let positions = |(kind, &intercept): (usize, &usize)| match template.slots(kind) {
            Some(slots) => layout.positions(intercept, slots.iter().copied()),
            None => layout.positions(intercept, 0..template.terms()),
        };
        Ok(Box::new(Builder {
            pattern: self,
            template,
            configuration,
            used: sums[..layout.intercepts].iter().sum::<f64>() as usize,
            sums,
            positions: self.intercepts.iter().enumerate().map(positions).collect(),
            plain_grid,
        }))
    }

    fn data_sums<T: Template>(
        &self,
        configuration: &Configuration<G::At>,
        template: &T,
        layout: Layout,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let per_part = self.points.len().div_ceil(MOST_PARTS).max(LEAST_POINTS_PER_PART);
        let parts = monitor.map(self.points.len().div_ceil(per_part), |part| {
            let (mut sums, mut balls) = (vec![0.0; layout.size()], G::Balls::default());
            let sites =
                configuration.sites().iter().enumerate().skip(part * per_part).take(per_part);
            for (id, &site) in sites.filter(|(_, site)| self.region.includes(site.at)) {
                monitor.check()?;
                let (kind, others) = (site.at.kind(), configuration.view(self.geometry, Some(id)));
                sums[self.intercepts[kind]] += 1.0;
                let change = template.change(&others, site, &mut balls);
                placed(template, kind, &change).for_each(|(k, term)| sums[layout.psi()][k] += term);
                layout.slopes().zip(self.point_trend.row(id)).for_each(|(k, z)| sums[k] += z);
            }
            Ok(sums)
        })?;
        Ok((0..layout.size()).map(|k| parts.iter().map(|part| part[k]).sum()).collect())
    }
}

struct Builder<'a, G: Volumes, N, T> {
    pattern: &'a Pattern<'a, G, N>,
    template: &'a T,
    configuration: Configuration<G::At>,
    used: usize,
    sums: Vec<f64>,
    /// For each type, the [`Block::positions`].
    positions: Vec<Vec<Option<usize>>>,
    plain_grid: bool,
}

impl<G: Volumes, N, T: Template> Builder<'_, G, N, T> {
    /// The spacing of the dummy points at refinement 0. Where the integrand jumps at n circles,
    /// stratified points err by about (spacing / range)^(3/2) / √n, and this aims at 0.3%. A
    /// spacing of over twice the range would miss whole discs. Where ranges grow with size, each
    /// `kind` has dummy points of its own, and the kinds share the work by the areas of their discs.
    fn spacing(&self, kind: usize) -> f64 {
        if self.plain_grid || self.template.terms() == 0 {
            return f64::INFINITY;
        }
        let sizes = self.pattern.geometry.sizes().filter(|sizes| sizes.growth.is_some());
        let growth = sizes.map_or(1.0, |sizes| sizes.typical_growth(kind));
        let sparseness = sizes.map_or(1.0, |sizes| {
            CLASS_SPACING / (sizes.classes[kind].portion * growth * growth).min(1.0).sqrt()
        });
        let ranges = if self.template.is_continuous() {
            growth
        } else {
            ((0.01 * (self.used.max(1) as f64).sqrt()).powf(2.0 / 3.0) * sparseness)
                .min(MOST_SPACING * growth * sparseness.sqrt())
        };
        ranges * self.template.finest_range()
    }
}

impl<G: Volumes, N: Nodes<G>, T: Template> RowBuilder for Builder<'_, G, N, T> {
    fn points(&self) -> usize {
        self.pattern.points.len()
    }

    fn used(&self) -> usize {
        self.used
    }

    fn sums(&self) -> &[f64] {
        &self.sums
    }

    fn convergence(&self) -> Convergence {
        let in_plane = G::At::FLAT;
        Convergence {
            finest: self.pattern.nodes.finest(),
            starts_rough: in_plane && !self.plain_grid,
            is_costly: !in_plane || self.template.is_graded(),
            settles_by_tile: in_plane && self.template.is_continuous(),
            has_only_classes: (self.pattern.geometry.sizes()).is_some_and(|sizes| {
                sizes.classes.len() > 1 && sizes.classes.iter().all(|class| class.label == 0)
            }),
        }
    }

    fn change_error(&self) -> f64 {
        self.template.change_error()
    }

    fn quadratures(
        &self,
        refinement: u32,
        coarser: &[Quadrature],
        kept: &[bool],
        monitor: &Monitor,
    ) -> Result<Vec<Quadrature>> {
        let Pattern { geometry, region, nodes, intercepts, .. } = self.pattern;
        let of_type = |kind: usize| {
            let integrand = Integrand {
                data: self.configuration.view(*geometry, None),
                template: self.template,
                region,
                spacing: self.spacing(kind),
                refinement,
                kind,
            };
            nodes.quadrature(&integrand, coarser.get(kind).map(|rows| (rows, kept)), monitor)
        };
        let alike = self.template.treats_types_alike() && geometry.weighs_types_alike();
        (0..if alike { 1 } else { intercepts.len() }).map(of_type).collect()
    }

    fn blocks<'b>(&'b self, quadratures: &'b [Quadrature]) -> Vec<Block<'b>> {
        let block = |kind: usize| Block {
            rows: &quadratures[kind.min(quadratures.len() - 1)].rows,
            trend: self.pattern.tile_trend.of_type(kind, self.pattern.nodes.tiles()),
            positions: &self.positions[kind],
        };
        (0..self.positions.len()).map(block).collect()
    }
}

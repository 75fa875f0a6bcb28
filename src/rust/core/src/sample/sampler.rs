//! What the chains of one model share, and how each of them starts.

use super::chain::Chain;
use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site, Sizes};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::random::Stream;
use crate::region::Region;
use crate::space::{Place, Point};
use crate::template::{statistic, Factors, Template, TypedFactors};
use crate::volume::Volumes;
use std::sync::Arc;

/// Hard cores seldom cover more than this share of the space, so the cells of the search grid are
/// laid out for no more points than that.
const USUAL_PACKING: f64 = 0.5;

/// From this cover on, proposing points in the gaps between hard discs repays the upkeep of the gaps.
const PACKED_COVER: f64 = 0.3;
/// β times the area within the hard core of a point, for hard discs at about that cover.
const PACKED_CROWDING: f64 = 8.0;
/// The share of steps that jump or nudge. Births and deaths renew a pattern sooner than these do, but
/// in a packed one it takes nudges to open new gaps.
const MOVE_SHARE: f64 = 0.1;
const PACKED_MOVE_SHARE: f64 = 0.2;

/// No chain settles with β more than e to this power above the density of its points.
const MOST_LOG_CROWDING: f64 = 50.0;

/// The parameters of a model.
#[derive(Debug, Clone)]
pub struct Law {
    pub beta: f64,
    pub psi: Vec<f64>,
    /// The number of points, where that is fixed.
    pub count: Option<usize>,
}

pub struct Sampler<'a, G: Volumes, T> {
    pub(super) geometry: &'a G,
    pub(super) template: &'a T,
    pub(super) law: Law,
    /// [`Sampler::factors`] for the law.
    pub(super) law_factors: TypedFactors,
    /// The free points live here, beside the `given` ones.
    pub(super) region: Region<'a, G>,
    pub(super) given: &'a [G::At],
    /// The corners of a box that confines them further.
    pub(super) block: Option<(Point, Point)>,
    pub(super) draws: Arc<G::Draws<'a>>,
    /// β times the mass of the proposals.
    pub(super) birth_rate: f64,
    /// The largest local move, in the model's distance.
    pub(super) nudge: f64,
    pub(super) move_share: f64,
    pub instructions: Instructions,
}

impl<'a, G: Volumes, T: Template> Sampler<'a, G, T> {
    /// Without a `move_share`, the share of moves is chosen to suit the model.
    pub fn new(
        geometry: &'a G,
        template: &'a T,
        law: Law,
        move_share: Option<f64>,
    ) -> Result<Self> {
        let region = Region::whole(geometry);
        let draws = region.draws(geometry)?;
        Self::given(geometry, template, law, move_share, (region, draws), &[])
    }

    /// The law of the points in `region`, when those outside it are `given`. Samplers of one
    /// region can share its `draws`.
    pub fn given(
        geometry: &'a G,
        template: &'a T,
        law: Law,
        move_share: Option<f64>,
        (region, draws): (Region<'a, G>, Arc<G::Draws<'a>>),
        given: &'a [G::At],
    ) -> Result<Self> {
        let radius = template.search_radius();
        let mut sampler = Self {
            birth_rate: law.beta * draws.mass(),
            nudge: radius.min(geometry.window().size().norm()),
            move_share: 1.0,
            law_factors: Factors::by_type(template, &law.psi, geometry.shares().len()),
            instructions: Instructions::detect(),
            geometry,
            template,
            law,
            region,
            given,
            block: None,
            draws,
        };
        if sampler.rough_count() > MAX_POINTS as f64 {
            return Err(Error::TooManyPoints);
        }
        if sampler.law.count.is_none() {
            sampler.move_share = move_share.unwrap_or_else(|| sampler.usual_move_share());
        }
        Ok(sampler)
    }

    /// Packed types rely on relabelling, which takes half of the moves, so their share is doubled.
    fn usual_move_share(&self) -> f64 {
        match (self.is_packed(), self.kinds()) {
            (false, _) => MOVE_SHARE,
            (true, 1) => PACKED_MOVE_SHARE,
            (true, _) => 2.0 * PACKED_MOVE_SHARE,
        }
    }

    /// The order of magnitude of the number of points, from a mean-field view of the repulsion.
    pub fn rough_count(&self) -> f64 {
        if let Some(count) = self.law.count {
            return count as f64;
        }
        let local = self.block_centre().map_or(1.0, |site| site.weight * site.scale * site.scale);
        if let Some(sizes) = self.geometry.sizes() {
            return self.rough_count_by_size(sizes, local);
        }
        // On a solid the proposals may have far more mass than the weight, which averages 1.
        let rate =
            if G::At::FLAT { self.birth_rate } else { self.law.beta * self.geometry.measure() };
        let filled = |crowding: f64| if crowding > 0.0 { crowding.ln_1p() / crowding } else { 1.0 };
        if self.kinds() > 1 {
            let count = |(kind, share): (usize, &f64)| {
                rate * share * filled(self.law.beta * local * share * self.room_taken(kind))
            };
            return self.geometry.shares().iter().enumerate().map(count).sum();
        }
        let repulsion = self.law.psi.iter().map(|psi| 1.0 - psi.exp()).fold(1.0, f64::min);
        let crowding =
            self.law.beta * local * self.geometry.ball(self.template.search_radius()) * repulsion;
        // Some templates repel by rewarding points that stand alone, which adds points.
        let least = |term: usize| self.template.change_range(term).0.max(-1.0);
        let signed = self.law.psi.iter().enumerate().filter(|&(term, _)| least(term) < 0.0);
        let alone: f64 = signed.map(|(term, psi)| psi * least(term)).sum();
        if alone > 0.0 {
            let bonus = alone.min(200.0).exp_m1();
            rate * (1.0 + bonus * filled(bonus * crowding / repulsion))
        } else {
            rate * filled(crowding)
        }
    }

    /// [`Sampler::rough_count`] for points with sizes, where `local` is the weight in the model's
    /// measure. Large points find room less often, however many of them are born.
    fn rough_count_by_size(&self, sizes: &Sizes, local: f64) -> f64 {
        let ranges = self.law.psi.iter().enumerate();
        let ranges = ranges.map(|(term, psi)| (self.template.term_range(term), 1.0 - psi.exp()));
        let core = (self.template.hard_core(&self.law.psi), 1.0);
        let terms: Vec<(f64, f64)> = ranges.chain([core]).collect();
        let room = |kind: usize| {
            let room = |&(range, repulsion): &(f64, f64)| {
                self.geometry.ball(range * sizes.typical_growth(kind)) * repulsion
            };
            terms.iter().map(room).fold(0.0, f64::max)
        };
        let rooms: Vec<f64> = (0..self.kinds()).map(room).collect();
        let born = |density: f64| {
            let kinds = self.geometry.shares().iter().zip(&rooms);
            self.law.beta * local * kinds.map(|(s, room)| s * (-density * room).exp()).sum::<f64>()
        };
        // The density at which as many are born as die is found by bisection of its logarithm.
        let (mut low, mut high) = (born(0.0) * (-MOST_LOG_CROWDING).exp(), born(0.0));
        for _ in 0..12 {
            let middle = low.sqrt() * high.sqrt();
            *(if born(middle) > middle { &mut low } else { &mut high }) = middle;
        }
        high * self.measure()
    }

    /// The room that a point of this type takes from others of the same type. Only that bounds
    /// their number, since the other types may give way.
    fn room_taken(&self, kind: usize) -> f64 {
        let room = |(term, range): (usize, f64)| {
            self.geometry.ball(range) * (1.0 - self.law.psi[term].exp())
        };
        self.template.same_type_terms(kind).into_iter().map(room).fold(0.0, f64::max)
    }

    /// The number of types or of classes of size, which is 1 for points without marks.
    pub(super) fn kinds(&self) -> usize {
        self.geometry.shares().len()
    }

    /// Whether a point could have another type or size.
    #[inline(always)]
    pub(super) fn has_marks(&self) -> bool {
        self.kinds() > 1 || self.geometry.sizes().is_some()
    }

    /// The tables of exp(`psi` · change), for a new point of each type.
    pub(super) fn factors(&self, psi: &[f64]) -> TypedFactors {
        Factors::by_type(self.template, psi, self.kinds())
    }

    pub(super) fn block_centre(&self) -> Option<Site<G::At>> {
        self.block.map(|(low, high)| self.geometry.site(G::At::casting((low + high) * 0.5)))
    }

    /// The model's measure of the block, or of the whole space if there is no block.
    fn measure(&self) -> f64 {
        match self.block.zip(self.block_centre()) {
            Some(((low, high), centre)) => {
                (high.x - low.x) * (high.y - low.y) / centre.scale.powi(2)
            }
            None => self.geometry.measure(),
        }
    }

    /// The share of the space that [`Sampler::rough_count`] balls would cover, with the hard core as
    /// their diameter. That count ignores some repulsion, so this may exceed 1.
    fn rough_cover(&self) -> f64 {
        let core = self.template.hard_core(&self.law.psi);
        self.rough_count() * self.geometry.ball(0.5 * core) / self.measure()
    }

    /// Whether hard cores leave so little room that most new points would break one. A block is judged
    /// by its greatest weight.
    pub(super) fn is_packed(&self) -> bool {
        let activity =
            if self.block.is_some() { self.birth_rate / self.measure() } else { self.law.beta };
        let crowding = activity * self.geometry.ball(self.template.hard_core(&self.law.psi));
        (self.law.count.is_some() || crowding > PACKED_CROWDING)
            && self.rough_cover() > PACKED_COVER
    }

    /// The weight at `site` over the density with which the usual proposals draw it.
    #[inline(always)]
    pub(super) fn odds(&self, site: Site<G::At>) -> f64 {
        site.weight * self.share(site.at) / self.draws.height(site.at)
    }

    /// The chance that a point at `at` is one of the free ones.
    #[inline(always)]
    pub(super) fn share(&self, at: G::At) -> f64 {
        if let Some((low, high)) = self.block {
            let Point { x, y } = at.shadow();
            if !(x >= low.x
                && x <= high.x
                && y >= low.y
                && y <= high.y
                && self.geometry.contains(at))
            {
                return 0.0;
            }
        }
        if self.region.is_whole() {
            1.0
        } else {
            self.region.share(at)
        }
    }

    pub(super) fn given_pattern(&self) -> Configuration<G::At> {
        self.given_pattern_for(self.template.search_radius())
    }

    /// The given points, laid out for the free ones too and for searches within `radius`.
    pub(super) fn given_pattern_for(&self, radius: f64) -> Configuration<G::At> {
        let window = self.geometry.window();
        let count = self.rough_count() * (USUAL_PACKING / self.rough_cover()).min(1.0);
        let empty = match self.block.zip(self.block_centre()) {
            Some(((low, high), centre)) => {
                let (size, radius) = (high - low, radius * centre.scale);
                let (density, rim) =
                    (count.max(1.0) / (size.x * size.y), Point::new(2.0, 2.0) * radius);
                Configuration::in_box(
                    window,
                    (low - rim, size + rim * 2.0),
                    radius,
                    density,
                    self.instructions,
                )
            }
            None => {
                // Where the scale varies much, the cells must suit the dense parts, which hold most points.
                let crowding = (0.5 / self.geometry.scale_range().0.powi(2)).clamp(1.0, 8.0);
                let expected = crowding * (count + self.given.len() as f64);
                Configuration::new(window, radius / crowding.sqrt(), expected, self.instructions)
            }
        };
        let mut pattern = empty.for_sizes_of(self.geometry);
        self.given.iter().for_each(|&at| pattern.push(self.geometry.site(at)));
        pattern
    }

    /// Whether the points are independent, so that no chain is needed.
    pub fn is_poisson(&self) -> bool {
        self.law.psi.iter().all(|&psi| psi == 0.0)
    }

    pub(super) fn independent_points(
        &self,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Vec<G::At>> {
        let weight = |at| self.geometry.site(at).weight * self.share(at);
        match self.law.count {
            Some(count) => self.draws.binomial_pattern(count, weight, stream, monitor),
            None => self.draws.poisson_pattern(self.law.beta, weight, stream),
        }
    }

    /// A chain at a state that the model allows: empty, unless the number of points is fixed.
    pub(super) fn start(
        &self,
        mut stream: Stream,
        monitor: &Monitor,
    ) -> Result<Chain<'_, 'a, G, T>> {
        let points = if self.law.count.is_some() {
            self.independent_points(&mut stream, monitor)?
        } else {
            Vec::new()
        };
        let mut chain = Chain::new(self, &points, stream);
        if self.law.psi.contains(&f64::NEG_INFINITY) {
            self.pack(&mut chain, monitor)?;
        }
        Ok(chain)
    }

    /// Removes forbidden pairs by annealing: they are penalised more and more, and the other
    /// terms are ignored. It gives up once their number has stopped falling.
    fn pack(&self, chain: &mut Chain<G, T>, monitor: &Monitor) -> Result<()> {
        let forbidden = |psi: &f64| *psi == f64::NEG_INFINITY;
        let (mut fewest, mut patience) = (f64::INFINITY, 0);
        for round in 0_u32.. {
            let terms = chain.statistic(monitor)?;
            let overlaps: f64 = terms
                .iter()
                .zip(&self.law.psi)
                .filter(|(_, psi)| forbidden(psi))
                .map(|(u, _)| u)
                .sum();
            let count = chain.count() as f64;
            if overlaps == 0.0 {
                break;
            } else if overlaps < 0.97 * fewest {
                // The last few overlaps take far longer to clear than the first many.
                (fewest, patience) = (overlaps, if overlaps < 0.1 * count + 2.0 { 400 } else { 8 });
            } else if patience == 0 {
                return Err(Error::CannotPack);
            }
            patience -= 1;
            let penalty = -(2.0 + 0.5 * f64::from(round)).min(12.0);
            let psi: Vec<f64> =
                self.law.psi.iter().map(|psi| if forbidden(psi) { penalty } else { 0.0 }).collect();
            chain.set_psi(&psi);
            chain.run(20 * count as u64 + 500, false, monitor)?;
        }
        chain.set_psi(&self.law.psi);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn statistic(&self, points: &[G::At], monitor: &Monitor) -> Result<Vec<f64>> {
        self.instructions.run(
            #[inline(always)]
            || statistic(self.geometry, self.template, self.given, points, monitor),
        )
    }
}

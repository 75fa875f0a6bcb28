//! Interactions within and between types, built from templates that are sums over neighbours.
//!
//! The statistic has the first term of the template for each pair of types that interact, then its
//! second term for each pair, and so on. The terms of any shared template follow, which acts on all
//! points alike. If there are hard cores, a last term counts their overlaps.
//!
//! A new point changes only the terms of the pairs that include its type. So a change holds just
//! those: the template's terms for the neighbours of each type in turn, then the overlaps, and then
//! the shared terms.

mod on_graph;

pub use on_graph::Changes;

use super::factors::exponent;
use super::{range_if_forbidden, Any, Factors, Hybrid, Template, Terms};
use crate::mechanism::{Neighbourhood, Site, Sizes};
use crate::space::Place;
use crate::vector::larger;
use crate::volume::Volumes;
use smallvec::SmallVec;
use std::ops::Range;

/// A very short range touches little of the space, so the finest range is taken to be at least this
/// share of the longest.
const FINEST_SHARE: f64 = 0.25;

/// The ids or the types of the neighbours of one point.
type Indices = SmallVec<[usize; 64]>;

/// A template of one type, or one part of a hybrid.
struct Part {
    template: Any,
    /// The places of its terms among those of all the parts.
    terms: Range<usize>,
    /// The template's search radius.
    radius: f64,
}

/// What acts between the points of two types, apart from their hard core.
pub struct Interaction(Vec<Part>);

impl Interaction {
    /// Each of the `templates` comes with the number of its terms, not counting a hard core.
    pub fn new(templates: Vec<(Any, usize)>) -> Self {
        let place = |first: &mut usize, (template, count): (Any, usize)| {
            let terms = *first..*first + count;
            *first = terms.end;
            Some(Part { radius: template.search_radius(), template, terms })
        };
        Self(templates.into_iter().scan(0, place).collect())
    }

    fn terms(&self) -> usize {
        self.0.last().map_or(0, |part| part.terms.end)
    }

    /// The [`Template::counted_band`] of so many `terms`. Those that it lacks have empty bands.
    fn bands(&self, terms: usize) -> impl Iterator<Item = Option<(f64, f64)>> + '_ {
        (0..terms).map(|term| match self.0.iter().find(|part| part.terms.contains(&term)) {
            Some(part) => part.template.counted_band(term - part.terms.start),
            None => Some((0.0, 0.0)),
        })
    }
}

/// Two types that interact.
pub struct Pair {
    pub kinds: [usize; 2],
    /// The index of their interaction. Pairs with the same ranges share one.
    pub interaction: usize,
}

pub struct Multitype {
    kinds: usize,
    /// The last one is empty, and serves the types that do not interact.
    interactions: Vec<Interaction>,
    /// The index of the interaction of each two types, as a matrix.
    chosen: Vec<usize>,
    /// The hard core of each two types, as a matrix. It is empty if there are no hard cores.
    cores: Vec<f64>,
    /// The number of terms of one pair of types.
    pair_terms: usize,
    /// The length of the statistic.
    terms: usize,
    /// For each type, the place in the statistic of each term of a change.
    slots: Vec<Vec<usize>>,
    /// For each type, the longest of its ranges.
    radii: Vec<f64>,
    /// Bounds on each term of a pair of types.
    bounds: Vec<(f64, f64)>,
    /// If every term counts the pairs in a band of distances, the band of each term of each two types.
    bands: Option<Vec<(f64, f64)>>,
    /// For each type, whether a neighbour within its radius adds the same at any distance.
    ignores_distance: Vec<bool>,
    /// The templates that do not see the types. It may have no parts.
    shared: Hybrid,
    /// Where points have sizes, the type of each class of them. Otherwise it is empty.
    class_types: Vec<usize>,
}

/// A neighbour whose contribution to the statistic may change when the new point is added.
struct Response<'a> {
    id: usize,
    part: &'a Part,
    /// The place in the change of the first term for the neighbour's type.
    first: usize,
}

impl Multitype {
    /// The `pairs` are in the order of the statistic, and all `interactions` have the same terms.
    pub fn new(
        kinds: usize,
        mut interactions: Vec<Interaction>,
        pairs: &[Pair],
        cores: Vec<f64>,
    ) -> Self {
        let pair_terms = interactions.first().map_or(0, Interaction::terms);
        let has_cores = !cores.is_empty();
        let terms = pair_terms * pairs.len() + usize::from(has_cores);

        let mut chosen = vec![interactions.len(); kinds * kinds];
        interactions.push(Interaction(Vec::new()));
        let mut slots = vec![vec![terms; kinds * pair_terms]; kinds];
        for (number, &Pair { kinds: [a, b], interaction }) in pairs.iter().enumerate() {
            for (kind, other) in [(a, b), (b, a)] {
                chosen[kind * kinds + other] = interaction;
                for term in 0..pair_terms {
                    slots[kind][other * pair_terms + term] = term * pairs.len() + number;
                }
            }
        }
        if has_cores {
            slots.iter_mut().for_each(|slots| slots.push(terms - 1));
        }

        let mut bounds = vec![(0.0_f64, 0.0_f64); pair_terms];
        for part in interactions.iter().flat_map(|interaction| &interaction.0) {
            for (term, bound) in bounds[part.terms.clone()].iter_mut().enumerate() {
                let (least, most) = part.template.change_range(term);
                *bound = (bound.0.min(least), bound.1.max(most));
            }
        }

        let bands =
            chosen.iter().flat_map(|&index| interactions[index].bands(pair_terms)).collect();
        let (radii, ignores_distance) = (Vec::new(), Vec::new());
        let mut template = Self {
            kinds,
            interactions,
            chosen,
            cores,
            pair_terms,
            terms,
            slots,
            radii,
            bounds,
            bands,
            ignores_distance,
            shared: Hybrid::new(Vec::new()),
            class_types: Vec::new(),
        };
        template.radii = (0..kinds).map(|kind| template.longest_range(kind)).collect();
        template.ignores_distance = (0..kinds).map(|kind| template.has_one_band(kind)).collect();
        template
    }

    /// The template with `shared` terms too, which act on all points alike.
    pub fn with_shared(mut self, shared: Hybrid) -> Self {
        let (first, added) = (self.paired_length(), shared.terms());
        if added > 0 {
            for slots in &mut self.slots {
                // The overlaps, and the terms that count for nothing, stay at the end.
                slots.iter_mut().filter(|slot| **slot >= first).for_each(|slot| *slot += added);
                slots.extend(first..first + added);
            }
            (self.terms, self.bands, self.shared) = (self.terms + added, None, shared);
        }
        self
    }

    /// The template for points whose kinds are the classes of these `sizes`, if they have any.
    pub fn with_sizes(mut self, sizes: Option<&Sizes>) -> Self {
        let classes = sizes.iter().flat_map(|sizes| &sizes.classes);
        self.class_types = classes.map(|class| class.label).collect();
        self
    }

    /// The type of a point of this `kind`.
    #[inline(always)]
    fn type_of(&self, kind: usize) -> usize {
        self.class_types.get(kind).copied().unwrap_or(kind)
    }

    /// The number of terms of the statistic that belong to pairs of types. They are its first.
    fn paired_length(&self) -> usize {
        self.terms - self.shared.terms() - usize::from(!self.cores.is_empty())
    }

    /// The place in a change of the first shared term.
    fn first_shared(&self) -> usize {
        self.kinds * self.pair_terms + usize::from(!self.cores.is_empty())
    }

    /// Visits the shared terms of the change at `site`, each with its place in the change.
    #[inline(always)]
    fn each_shared<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        mut visit: impl FnMut(usize, f64),
    ) {
        if self.slots[0].len() > self.first_shared() {
            let change = self.shared.change(around, site, balls);
            (self.first_shared()..).zip(change).for_each(|(term, value)| visit(term, value));
        }
    }

    /// Whether each term of this type counts all neighbours within its radius, with no hard core.
    fn has_one_band(&self, kind: usize) -> bool {
        let whole = Some((f64::NEG_INFINITY, self.radii[kind]));
        let is_whole = |part: &Part| {
            (0..part.terms.len()).all(|term| part.template.counted_band(term) == whole)
        };
        self.cores.is_empty()
            && (0..self.kinds).flat_map(|other| self.parts([kind, other])).all(is_whole)
    }

    /// The templates that act between two types.
    #[inline(always)]
    fn parts(&self, [kind, other]: [usize; 2]) -> &[Part] {
        &self.interactions[self.chosen[kind * self.kinds + other]].0
    }

    fn all_parts(&self) -> impl Iterator<Item = &Part> {
        self.interactions.iter().flat_map(|interaction| &interaction.0)
    }

    /// The hard core between two types, or `None` if the template has no hard cores.
    #[inline(always)]
    fn core(&self, [kind, other]: [usize; 2]) -> Option<f64> {
        self.cores.get(kind * self.kinds + other).copied()
    }

    fn longest_range(&self, kind: usize) -> f64 {
        let ranges = |other: usize| {
            self.parts([kind, other]).iter().map(|part| part.radius).chain(self.core([kind, other]))
        };
        (0..self.kinds).flat_map(ranges).fold(0.0, f64::max)
    }

    /// Adds the change at `site` to `terms`, and lists the type of each neighbour in `met`.
    #[inline(never)]
    fn add_change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        terms: &mut [f64],
        met: &mut Indices,
    ) {
        if self.radii[self.type_of(site.at.kind())] > 0.0 {
            around.vectorised(
                #[inline(always)]
                || self.add_neighbours(around, site, terms, met),
            );
        }
    }

    /// The work of [`Multitype::add_change`], for a type that interacts with some type.
    #[inline(always)]
    fn add_neighbours<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        terms: &mut [f64],
        met: &mut Indices,
    ) {
        let (geometry, kind) = (around.geometry, self.type_of(site.at.kind()));
        let (mut responses, tolerance) = (SmallVec::<[Response; 32]>::new(), geometry.tolerance());
        around.each_within(
            site,
            self.radii[kind],
            #[inline(always)]
            |id, distance| {
                let other = self.type_of(around.site(id).at.kind());
                let first = other * self.pair_terms;
                met.push(other);
                for part in self.parts([kind, other]) {
                    if distance <= part.radius + tolerance {
                        let terms = &mut terms[first..][part.terms.clone()];
                        part.template.add_neighbour(distance, tolerance, terms);
                        if part.template.neighbours_respond() {
                            responses.push(Response { id, part, first });
                        }
                    }
                }
                if self.core([kind, other]).is_some_and(|core| distance < core - tolerance) {
                    terms[self.kinds * self.pair_terms] += 1.0;
                }
            },
        );
        if responses.is_empty() {
            return;
        }
        let mut same_type = Indices::new();
        self.list_same_type(around, site, &responses, &mut same_type);
        for &Response { id, part, first } in &responses {
            let neighbour = around.site(id);
            let others = same_type.iter().filter(|&&other| other != id);
            let distances = others.map(|&other| geometry.separation(neighbour, around.site(other)));
            let terms = &mut terms[first..][part.terms.clone()];
            part.template.add_response(distances, tolerance, terms);
        }
    }

    /// Visits the terms of the change at `site` that may not be 0, each with its place in the change.
    #[inline(always)]
    fn each_term<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        mut visit: impl FnMut(usize, f64),
    ) {
        let (mut change, mut met) = (SmallVec::<[f64; 128]>::new(), Indices::new());
        change.resize(self.first_shared(), 0.0);
        let terms = change.as_mut_slice();
        self.add_change(around, site, terms, &mut met);
        let places =
            met.iter().flat_map(|other| other * self.pair_terms..(other + 1) * self.pair_terms);
        let overlaps = self.kinds * self.pair_terms..terms.len();
        // Each term is cleared as it is read, because a type may be met several times.
        places.chain(overlaps).for_each(|term| visit(term, std::mem::take(&mut terms[term])));
        self.each_shared(around, site, balls, visit);
    }

    /// Visits the terms of each neighbour's type, by their places in the change. With each comes
    /// whether the neighbour adds 1 to it, which it does if the term's band holds its distance.
    #[inline(always)]
    fn each_band<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        bands: &[(f64, f64)],
        mut visit: impl FnMut(usize, bool),
    ) {
        let (geometry, kind) = (around.geometry, self.type_of(site.at.kind()));
        let (tolerance, length) = (geometry.tolerance(), self.kinds * self.pair_terms);
        let terms_of = |other: usize| other * self.pair_terms..(other + 1) * self.pair_terms;
        if self.ignores_distance[kind] {
            // The terms of types that do not interact are visited too, but they count for nothing.
            return around.each_neighbour(
                site,
                self.radii[kind],
                #[inline(always)]
                |id| {
                    terms_of(self.type_of(around.site(id).at.kind()))
                        .for_each(|term| visit(term, true));
                },
            );
        }
        let bands = &bands[kind * length..][..length];
        around.each_candidate(
            site,
            self.radii[kind] + tolerance,
            #[inline(always)]
            |id, _| {
                let neighbour = around.site(id);
                let (other, distance) =
                    (self.type_of(neighbour.at.kind()), geometry.separation(site, neighbour));
                for term in terms_of(other) {
                    let (low, high) = bands[term];
                    visit(term, (distance > low + tolerance) & (distance <= high + tolerance));
                }
                if self.core([kind, other]).is_some_and(|core| distance < core - tolerance) {
                    visit(length, true);
                }
            },
        );
    }

    /// Lists in `found` the points of the type of `site` that may be in range of a neighbour that
    /// responds to it.
    #[inline(always)]
    fn list_same_type<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        responses: &[Response],
        found: &mut Indices,
    ) {
        let (geometry, at, mut radius) = (around.geometry, site.at.shadow(), 0.0);
        let own_type = self.type_of(site.at.kind());
        let mut note = |id: usize| {
            if self.type_of(around.site(id).at.kind()) == own_type {
                found.push(id);
            }
        };
        if geometry.growth().is_some() {
            // One disc for all the neighbours would have to allow for the largest point of the pattern.
            for Response { id, part, .. } in responses {
                let reach = part.radius + geometry.tolerance();
                around.each_candidate(around.site(*id), reach, |id, _| note(id));
            }
            found.sort_unstable();
            return found.dedup();
        }
        for response in responses {
            let neighbour = around.site(response.id);
            let reach = geometry.radii(neighbour, response.part.radius + geometry.tolerance()).1;
            radius =
                larger(radius, geometry.window().offset(at, neighbour.at.shadow()).norm() + reach);
        }
        around.each_in_disc(
            at,
            radius,
            #[inline(always)]
            |id, _| note(id),
        );
    }
}

impl Template for Multitype {
    type Term = f64;
    type Change = Terms<f64>;

    fn is_graded(&self) -> bool {
        self.all_parts().any(|part| part.template.is_graded()) || self.shared.is_graded()
    }

    fn is_local(&self) -> bool {
        self.shared.is_local()
    }

    fn is_pairwise(&self) -> bool {
        self.bands.is_some()
    }

    fn terms(&self) -> usize {
        self.terms
    }

    fn slots(&self, kind: usize) -> Option<&[usize]> {
        Some(&self.slots[self.type_of(kind)])
    }

    fn same_type_terms(&self, kind: usize) -> Vec<(usize, f64)> {
        let kind = self.type_of(kind);
        let (slots, mut found) = (&self.slots[kind][kind * self.pair_terms..], Vec::new());
        for part in self.parts([kind, kind]) {
            let ranges = (0..).map(|term| part.template.term_range(term));
            found.extend(slots[part.terms.clone()].iter().copied().zip(ranges));
        }
        found.extend(self.core([kind, kind]).map(|core| (self.terms - 1, core)));
        found
    }

    fn like_terms(&self) -> Vec<Range<usize>> {
        let first = self.paired_length();
        let pairs = first / self.pair_terms.max(1);
        let shared = (first..first + self.shared.terms()).map(|term| term..term + 1);
        (0..self.pair_terms).map(|term| term * pairs..(term + 1) * pairs).chain(shared).collect()
    }

    fn treats_types_alike(&self) -> bool {
        self.chosen.iter().all(|&index| index == self.chosen[0])
            && self.cores.iter().all(|&core| core == self.cores[0])
            && !self.all_parts().any(|part| part.template.neighbours_respond())
    }

    fn search_radius(&self) -> f64 {
        self.radii.iter().copied().fold(self.shared.search_radius(), f64::max)
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        let least = self.cores.iter().copied().reduce(f64::min);
        let shared = self.shared.hard_core(psi.get(self.paired_length()..).unwrap_or_default());
        least.map_or(0.0, |core| range_if_forbidden(psi, self.terms - 1, core)).max(shared)
    }

    fn finest_range(&self) -> f64 {
        let cores = self.cores.iter().copied().filter(|&core| core > 0.0);
        let ranges = self.all_parts().map(|part| part.template.finest_range()).chain(cores);
        ranges.fold(self.shared.finest_range(), f64::min).max(FINEST_SHARE * self.search_radius())
    }

    fn change_range(&self, term: usize) -> (f64, f64) {
        if term < self.kinds * self.pair_terms {
            self.bounds[term % self.pair_terms]
        } else if term >= self.first_shared() {
            self.shared.change_range(term - self.first_shared())
        } else {
            (0.0, f64::INFINITY)
        }
    }

    #[inline(never)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
    ) -> Self::Change {
        let mut change = Terms::from_elem(0.0, self.slots[self.type_of(site.at.kind())].len());
        self.add_change(around, site, &mut change, &mut Indices::new());
        self.each_shared(around, site, balls, |term, value| change[term] = value);
        change
    }

    /// The work is in proportion to the number of neighbours, however many types there are.
    #[inline(never)]
    fn factor<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        factors: &Factors,
    ) -> f64 {
        if let Some(bands) = &self.bands {
            let (strengths, mut product) = (factors.strengths(), 1.0);
            around.vectorised(
                #[inline(always)]
                || {
                    self.each_band(
                        around,
                        site,
                        bands,
                        #[inline(always)]
                        |term, counts| {
                            product *= if counts { strengths[term] } else { 1.0 };
                        },
                    )
                },
            );
            // A product that has overflowed on the way is found again by its logarithm.
            if product.is_finite() {
                return product;
            }
        }
        let mut log_factor = 0.0;
        self.each_term(around, site, balls, |term, value| {
            log_factor += exponent(factors.psi()[term], value)
        });
        log_factor.exp()
    }

    #[inline(never)]
    fn add_to_statistic<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        balls: &mut G::Balls,
        times: f64,
        statistic: &mut [f64],
    ) {
        let slots = &self.slots[self.type_of(site.at.kind())];
        let mut add = |term: usize, value: f64| {
            if let Some(sum) = statistic[..self.terms].get_mut(slots[term]) {
                *sum += times * value;
            }
        };
        match &self.bands {
            Some(bands) => around.vectorised(
                #[inline(always)]
                || self.each_band(around, site, bands, |term, counts| add(term, f64::from(counts))),
            ),
            None => self.each_term(around, site, balls, add),
        }
    }
}

//! Interactions within and between types. The statistic counts the points of all types but one,
//! then has the terms of each part for each pair of types, and then any overlaps of hard cores.
//!
//! A point changes only the terms of its own type, so a change holds just those: a 1 for its
//! count, and for each part a term for each other type and band.

use super::{Template, Terms};
use crate::mechanism::{Neighbourhood, Site};
use crate::space::Place;
use crate::volume::Volumes;
use smallvec::SmallVec;

/// Counts of pairs in bands of distance, or with `sat` Geyer's saturated counts in one band.
pub struct Part {
    pub bands: usize,
    /// The upper end of each band for each pair of types, or NaN where those do not interact.
    pub ends: Vec<f64>,
    pub sat: Option<f64>,
}

pub struct Multitype {
    pub kinds: usize,
    pub parts: Vec<Part>,
    /// The hard core of each pair of types, if there are any.
    pub cores: Vec<f64>,
    /// The length of the statistic, and for each type the place in it of each term of a change.
    pub terms: usize,
    pub slots: Vec<Vec<usize>>,
    /// For each type, the longest of its ranges.
    radii: Vec<f64>,
}

impl Multitype {
    pub fn new(parts: Vec<Part>, cores: Vec<f64>, terms: usize, slots: Vec<Vec<usize>>) -> Self {
        let kinds = slots.len();
        let mut template = Self { kinds, parts, cores, terms, slots, radii: Vec::new() };
        let longest = |kind: usize| template.ranges(kind).fold(0.0, f64::max);
        template.radii = (0..kinds).map(longest).collect();
        template
    }

    fn ranges(&self, kind: usize) -> impl Iterator<Item = f64> + '_ {
        let lists = self.parts.iter().map(|part| &part.ends).chain([&self.cores]);
        lists
            .flat_map(move |list| {
                &list[kind * list.len() / self.kinds..][..list.len() / self.kinds]
            })
            .copied()
    }

    /// The points of the type of `site` that may lie within the range of one of its `neighbours`.
    fn kin<G: Volumes>(
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        neighbours: &[(usize, usize, f64, f64)],
    ) -> SmallVec<[usize; 64]> {
        let (geometry, at, mut kin) = (around.geometry, site.at.shadow(), SmallVec::new());
        let reach = |&(_, id, r, _): &(usize, usize, f64, f64)| {
            let own = around.site(id);
            geometry.window().offset(at, own.at.shadow()).norm()
                + geometry.radii(own, r + geometry.tolerance()).1
        };
        if let Some(radius) = neighbours.iter().map(reach).reduce(f64::max) {
            around.each_in_disc(at, radius, |id, _| {
                if around.site(id).at.kind() == site.at.kind() {
                    kin.push(id);
                }
            });
        }
        kin
    }

    /// What a new point adds to the saturated count of its neighbour `id`. Its `kin` are the points
    /// of its type that might be neighbours of that one too.
    fn gain<G: Volumes>(
        around: &Neighbourhood<G>,
        id: usize,
        kin: &[usize],
        r: f64,
        sat: f64,
    ) -> f64 {
        let (geometry, own) = (around.geometry, around.site(id));
        let is_close = |&&other: &&usize| {
            other != id && geometry.separation(own, around.site(other)) <= r + geometry.tolerance()
        };
        let before = kin.iter().filter(is_close).take(sat.ceil() as usize).count();
        (sat - before as f64).clamp(0.0, 1.0)
    }
}

impl Template for Multitype {
    type Term = f64;
    type Change = Terms<f64>;

    fn terms(&self) -> usize {
        self.terms
    }

    fn levels(&self) -> usize {
        self.kinds - 1
    }

    fn slots(&self, kind: usize) -> Option<&[usize]> {
        Some(&self.slots[kind])
    }

    fn own_terms(&self, kind: usize) -> Vec<(usize, f64)> {
        let (pair, mut first, mut terms) = (kind * self.kinds + kind, 1, Vec::new());
        for part in &self.parts {
            let ends = part.ends[pair * part.bands..][..part.bands].iter().copied();
            terms.extend((first + kind * part.bands..).zip(ends).filter(|term| term.1 > 0.0));
            first += self.kinds * part.bands;
        }
        terms.extend(self.cores.get(pair).map(|&core| (first, core)));
        terms
    }

    fn treats_types_alike(&self) -> bool {
        let same = |kind: usize| self.ranges(kind).eq(self.ranges(0));
        self.parts.iter().all(|part| part.sat.is_none()) && (0..self.kinds).all(same)
    }

    fn each_jump(&self, [kind, other]: [usize; 2], visit: &mut dyn FnMut(f64)) {
        let pair = kind * self.kinds + other;
        let ends = self.parts.iter().flat_map(|part| &part.ends[pair * part.bands..][..part.bands]);
        ends.chain(self.cores.get(pair)).copied().for_each(visit);
    }

    fn search_radius(&self) -> f64 {
        self.radii.iter().copied().fold(0.0, f64::max)
    }

    fn finest_range(&self) -> f64 {
        let ranges = (0..self.kinds).flat_map(|kind| self.ranges(kind)).filter(|&r| r > 0.0);
        ranges.fold(f64::INFINITY, f64::min).max(0.25 * self.search_radius())
    }

    fn change_range(&self, term: usize) -> (f64, f64) {
        if term == 0 {
            (1.0, 1.0)
        } else {
            (0.0, f64::INFINITY)
        }
    }

    #[inline(never)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> Self::Change {
        let (kind, tolerance) = (site.at.kind(), around.geometry.tolerance());
        let mut change = Terms::from_elem(0.0, self.slots[kind].len());
        let (last, mut gains) = (change.len() - 1, SmallVec::<[_; 32]>::new());
        change[0] = 1.0;
        if self.radii[kind] == 0.0 {
            return change;
        }
        around.each_within(site, self.radii[kind], |id, distance| {
            let (other, mut first) = (around.site(id).at.kind(), 1);
            let pair = kind * self.kinds + other;
            for part in &self.parts {
                let ends = &part.ends[pair * part.bands..][..part.bands];
                if let Some(band) = ends.iter().position(|end| distance <= end + tolerance) {
                    let term = first + other * part.bands + band;
                    change[term] += 1.0;
                    if let Some(sat) = part.sat {
                        change[term] = change[term].min(sat);
                        gains.push((term, id, ends[0], sat));
                    }
                }
                first += self.kinds * part.bands;
            }
            if self.cores.get(pair).is_some_and(|core| distance < core - tolerance) {
                change[last] += 1.0;
            }
        });
        let kin = Self::kin(around, site, &gains);
        for &(term, id, r, sat) in &gains {
            change[term] += Self::gain(around, id, &kin, r, sat);
        }
        change
    }
}

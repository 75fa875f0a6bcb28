//! The variance of the pseudolikelihood's score, from the data alone (Coeurjolly and Rubak 2013).

use super::{Layout, Trend};
use crate::error::Result;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::region::Region;
use crate::space::{Place, Point};
use crate::template::{placed, Template, Terms};
use crate::volume::Volumes;
use nalgebra::DMatrix;
use std::f64::consts::{PI, TAU};

/// The integral over all hard cores takes about this many places of each type, for an error near 1%.
const CORE_PLACES: usize = 8192;
/// Each point gets at least two of them, and few points need no more than this many each.
const MOST_PLACES_PER_POINT: usize = 64;
/// The pairs are summed in at most this many parts, since each part copies the pattern.
const MOST_PARTS: usize = 8;
const LEAST_POINTS_PER_PART: usize = 64;

/// The entries of a vector that may not be zero, with their positions.
type Sparse = [(usize, f64)];

/// The entry at a `position`, if it is listed.
fn entry(vector: &Sparse, position: usize) -> Option<f64> {
    vector.iter().find(|(k, _)| *k == position).map(|&(_, value)| value)
}

/// Sets `difference` to `left` less `right`, without its zeros.
fn subtract(left: &Sparse, right: &Sparse, difference: &mut Vec<(usize, f64)>) {
    let in_left = left.iter().map(|&(k, value)| (k, value - entry(right, k).unwrap_or(0.0)));
    let only_right = right.iter().filter(|(k, _)| entry(left, *k).is_none());
    let all = in_left.chain(only_right.map(|&(k, value)| (k, -value)));
    difference.clear();
    difference.extend(all.filter(|&(_, value)| value != 0.0));
}

/// Adds `factor` times the outer product of two vectors to `total`.
fn add_product(total: &mut DMatrix<f64>, factor: f64, left: &Sparse, right: &Sparse) {
    for &(column, b) in right {
        let mut column = total.column_mut(column);
        left.iter().for_each(|&(row, a)| column[row] += factor * a * b);
    }
}

/// One pattern and its fitted model. A point's score is the vector of what each parameter
/// multiplies in log λ there.
pub struct Innovations<'a, G: Volumes, T> {
    pub geometry: &'a G,
    pub region: Region<'a, G>,
    pub template: &'a T,
    pub points: &'a [G::At],
    /// It has an intercept for each type, and as many terms as `psi`.
    pub layout: Layout,
    /// The trend's design at the points.
    pub trend: Trend<'a>,
    pub psi: &'a [f64],
    /// The distance beyond which two points do not affect each other.
    pub reach: f64,
    /// The longest distance at which a pair is forbidden. Only the plane may have one.
    pub core: f64,
    /// With a hard core, the first-order term at all the points for each type in turn, and the
    /// design of its trend.
    pub rates: &'a [f64],
    pub rate_trend: Trend<'a>,
}

impl<G: Volumes, T: Template> Innovations<'_, G, T> {
    /// The sensitivity A₁, and A₂ + A₃, by which the variance of the score exceeds it. The third
    /// matrix sums, over ordered pairs, what one point adds to the other's change times its score.
    pub fn sums(&self, monitor: &Monitor) -> Result<[DMatrix<f64>; 3]> {
        let pattern = Configuration::of(self.geometry, self.points, self.template.search_radius());
        let scores = monitor.map_chunked(self.points.len(), G::Balls::default, |balls, id| {
            self.region.includes(self.points[id]).then(|| {
                let first_order = self.first_order(self.points[id].kind(), self.trend.row(id));
                first_order.chain(self.change(&pattern, id, balls)).collect::<Vec<_>>()
            })
        })?;
        let mut sensitivity = self.zero();
        scores.iter().flatten().for_each(|score| add_product(&mut sensitivity, 1.0, score, score));
        let chunk = self.points.len().div_ceil(MOST_PARTS).max(LEAST_POINTS_PER_PART);
        let parts = usize::from(self.reach > 0.0) * self.points.len().div_ceil(chunk);
        let parts = monitor.map(parts, |part| {
            let ids = part * chunk..self.points.len().min((part + 1) * chunk);
            let [seen, added] = self.pair_sums(pattern.clone(), &scores, ids.clone(), monitor)?;
            Ok([seen + self.core_sums(&pattern, &scores, ids, monitor)?, added])
        })?;
        let [half, added] =
            [0, 1].map(|k| parts.iter().fold(self.zero(), |total, part| total + &part[k]));
        Ok([sensitivity, &half + half.transpose(), added])
    }

    /// The entries of a score for the intercept and the slopes, given the trend's `design`.
    fn first_order<'b>(
        &self,
        kind: usize,
        design: &'b [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'b {
        [(kind, 1.0)].into_iter().chain(self.layout.slopes().zip(design.iter().copied()))
    }

    /// ψ times the entries of a change.
    fn log_factor(&self, change: &Sparse) -> f64 {
        change.iter().map(|&(k, term)| self.psi[k - self.layout.intercepts] * term).sum()
    }

    fn zero(&self) -> DMatrix<f64> {
        DMatrix::zeros(self.layout.size(), self.layout.size())
    }

    /// The change that point `id` makes to the statistic of the others.
    fn change(
        &self,
        pattern: &Configuration<G::At>,
        id: usize,
        balls: &mut G::Balls,
    ) -> Terms<(usize, f64)> {
        let around = pattern.view(self.geometry, Some(id));
        let change = self.template.change(&around, around.site(id), balls);
        self.entries(self.points[id].kind(), &change)
    }

    /// The terms of a `change` that are not 0, each at the position of its ψ among the parameters.
    fn entries(&self, kind: usize, change: &T::Change) -> Terms<(usize, f64)> {
        let terms = placed(self.template, kind, change);
        let kept = terms.filter(|&(k, term)| k < self.psi.len() && term != 0.0);
        kept.map(|(k, term)| (self.layout.intercepts + k, term)).collect()
    }

    /// Half the part of A₂ that is due to the pairs that the points `ids` forbid. No such pair is
    /// ever seen, so this is an integral, about each point, over the places that it alone forbids.
    /// The trend there is taken as that at the point.
    fn core_sums(
        &self,
        pattern: &Configuration<G::At>,
        scores: &[Option<Vec<(usize, f64)>>],
        ids: std::ops::Range<usize>,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let mut total = self.zero();
        let (count, kinds) = (self.points.len(), self.geometry.shares().len());
        let places = if self.core > 0.0 {
            (CORE_PLACES / count).clamp(2, MOST_PLACES_PER_POINT) * kinds
        } else {
            0
        };
        let mut balls = G::Balls::default();
        for (id, place) in ids.flat_map(|id| (0..places).map(move |place| (id, place))) {
            monitor.check()?;
            let (Some(score), site) = (&scores[id], pattern.sites()[id]) else { continue };
            let kind = place % kinds;
            let growth = self.geometry.sizes().map_or(1.0, |sizes| {
                sizes.growth_between(site.at.size(), sizes.classes[kind].typical)
            });
            let radius = self.geometry.radii(site, growth * self.core).1;
            let unit = Point::spread((id * places + kind * places / kinds + place / kinds) as u64);
            let (sine, cosine) = (TAU * unit.y).sin_cos();
            let shadow = site.at.shadow() + Point::new(cosine, sine) * (radius * unit.x.sqrt());
            let at =
                self.geometry.typical(G::At::casting(self.geometry.window().wrap(shadow)), kind);
            if !(self.geometry.contains(at) && self.region.includes(at)) {
                continue;
            }
            let mut change_without = |absent: Option<usize>| {
                let around = pattern.view(self.geometry, absent);
                let change = self.template.change(&around, self.geometry.site(at), &mut balls);
                let terms = self.entries(kind, &change);
                (self.log_factor(&terms).exp(), terms)
            };
            let (factor, terms) = change_without(Some(id));
            if factor > 0.0 && change_without(None).0 == 0.0 {
                let trend = self.rate_trend.of_type(kind, count);
                let design: Vec<_> = self.first_order(kind, trend.row(id)).chain(terms).collect();
                let area = PI * radius * radius * (kinds as f64 / places as f64);
                let mass = area * self.rates[kind * count + id] * factor;
                add_product(&mut total, 0.5 * mass, score, &design);
            }
        }
        Ok(total)
    }

    /// Lists in `near` the points of a `pattern` whose change a point at `site` may affect.
    fn list_within_reach(
        &self,
        pattern: &Configuration<G::At>,
        site: Site<G::At>,
        near: &mut Vec<usize>,
    ) {
        let (around, tolerance) = (pattern.view(self.geometry, None), self.geometry.tolerance());
        let radius = self.template.search_radius();
        near.clear();
        around.each_candidate(site, self.reach + tolerance, |other, _| near.push(other));
        if self.geometry.growth().is_some() && self.reach > radius {
            // Two small points may share a large neighbour, though their own sizes put them out of reach.
            around.each_within(site, radius, |neighbour, _| {
                around.each_candidate(around.site(neighbour), radius + tolerance, |other, _| {
                    near.push(other)
                });
            });
            near.sort_unstable();
            near.dedup();
        }
    }

    /// The part of A₂ + A₃ that is due to the pairs of each of the points `ids` with an earlier
    /// point, in one order only. Each is taken out of the `pattern` for its turn. Going from the
    /// last, that never renumbers an earlier one. The second matrix is their part of the third of
    /// [`Innovations::sums`].
    fn pair_sums(
        &self,
        mut pattern: Configuration<G::At>,
        scores: &[Option<Vec<(usize, f64)>>],
        ids: std::ops::Range<usize>,
        monitor: &Monitor,
    ) -> Result<[DMatrix<f64>; 2]> {
        let (mut total, mut added) = (self.zero(), self.zero());
        let (mut balls, mut near) = (G::Balls::default(), Vec::new());
        let (mut shared, mut rests) = (Vec::new(), [Vec::new(), Vec::new()]);
        for id in ids.rev() {
            let (Some(score), site) = (&scores[id], pattern.sites()[id]) else { continue };
            pattern.swap_remove(id);
            self.list_within_reach(&pattern, site, &mut near);
            for &other in near.iter().filter(|&&other| other < id) {
                monitor.check()?;
                let Some(theirs) = &scores[other] else { continue };
                // What each of the two adds to the other's change is the same.
                let apart = self.change(&pattern, other, &mut balls);
                subtract(&theirs[1 + self.layout.columns..], &apart, &mut shared);
                if shared.is_empty() {
                    continue;
                }
                // The rest of each score is what it would be without the other point.
                subtract(score, &shared, &mut rests[0]);
                subtract(theirs, &shared, &mut rests[1]);
                add_product(&mut total, (-self.log_factor(&shared)).exp_m1(), &rests[0], &rests[1]);
                add_product(&mut total, 1.0, &shared, &shared);
                add_product(&mut added, 1.0, &shared, score);
                add_product(&mut added, 1.0, &shared, theirs);
            }
            pattern.push(site);
        }
        Ok([total, added])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{Field, Proposals};
    use crate::mechanism::{Euclid, Geometry, Typed};
    use crate::random::stream;
    use crate::template::Geyer;
    use crate::testing::{skewed_sizes, unit_square};

    #[test]
    fn small_points_that_share_a_large_neighbour_count_as_a_pair() {
        let (window, weight) = (unit_square(), Field::Constant(1.0));
        let geometry = Typed {
            geometries: vec![Euclid { window: &window, weight: &weight }],
            shares: &[0.6, 0.3, 0.1],
            sizes: Some(skewed_sizes(1.0, Vec::new())),
        };
        let (draws, stream) = (geometry.draws(&geometry).unwrap(), &mut stream(1, 0));
        let points: Vec<_> = (0..200).map(|_| draws.draw(stream).0).collect();
        let excess = |reach: f64| {
            let innovations = Innovations {
                geometry: &geometry,
                region: Region::whole(&geometry),
                template: &Geyer { r: 0.03, sat: 2.0 },
                points: &points,
                layout: Layout { intercepts: 3, terms: 1, columns: 0 },
                trend: Trend::default(),
                psi: &[0.4],
                reach,
                core: 0.0,
                rates: &[],
                rate_trend: Trend::default(),
            };
            innovations.sums(&Monitor::default()).unwrap()[1].clone()
        };
        // The second reach takes in every pair.
        assert!((excess(0.06) - excess(100.0)).amax() < 1e-9);
    }
}

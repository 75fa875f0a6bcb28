//! The variance of the pseudolikelihood's score, from the data alone (Coeurjolly and Rubak 2013).

use super::Trend;
use crate::error::Result;
use crate::mechanism::Configuration;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::space::{Place, Point};
use crate::template::{placed, Template, Terms};
use crate::volume::Volumes;
use nalgebra::DMatrix;
use std::f64::consts::{PI, TAU};

/// About this many places of each type serve for the integral over all hard cores.
const DUMMIES: usize = 8192;

/// The entries of a vector that may not be zero, with their positions.
type Sparse = [(usize, f64)];

fn add_product(total: &mut DMatrix<f64>, factor: f64, left: &Sparse, right: &Sparse) {
    for &(column, b) in right {
        let mut column = total.column_mut(column);
        left.iter().for_each(|&(row, a)| column[row] += factor * a * b);
    }
}

pub struct Innovations<'a, G: Volumes, T> {
    pub geometry: &'a G,
    pub region: Region<'a, G>,
    pub template: &'a T,
    pub points: &'a [G::At],
    pub trend: Trend<'a>,
    pub psi: &'a [f64],
    /// The distance beyond which two points do not affect each other.
    pub reach: f64,
    /// The longest distance at which a pair is forbidden. Only the plane may have one.
    pub core: f64,
    /// If there is one, the first-order term at all the points for each type in turn, and its design.
    pub rates: &'a [f64],
    pub rate_trend: Trend<'a>,
}

impl<G: Volumes, T: Template> Innovations<'_, G, T> {
    /// The sensitivity A₁, and A₂ + A₃, by which the variance of the score exceeds it.
    pub fn sums(&self, monitor: &Monitor) -> Result<[DMatrix<f64>; 2]> {
        let pattern = Configuration::of(self.geometry, self.points, self.template.search_radius());
        let scores = monitor.map_chunked(self.points.len(), G::Balls::default, |balls, id| {
            self.region.includes(self.points[id]).then(|| {
                let lead = [1.0].iter().chain(self.trend.row(id)).copied().enumerate();
                lead.chain(self.change(&pattern, id, balls)).collect::<Vec<_>>()
            })
        })?;
        let zero = DMatrix::zeros(self.size(), self.size());
        let mut sensitivity = zero.clone();
        scores.iter().flatten().for_each(|score| add_product(&mut sensitivity, 1.0, score, score));
        let chunk = self.points.len().div_ceil(8).max(64);
        let parts = usize::from(self.reach > 0.0) * self.points.len().div_ceil(chunk);
        let parts = monitor.map(parts, |part| {
            let own = part * chunk..self.points.len().min((part + 1) * chunk);
            let seen = self.pair_sums(pattern.clone(), &scores, own.clone(), monitor)?;
            Ok(seen + self.core_sums(&pattern, &scores, own, monitor)?)
        })?;
        let half = parts.iter().fold(zero, |total, part| total + part);
        Ok([sensitivity, &half + half.transpose()])
    }

    fn size(&self) -> usize {
        1 + self.trend.columns + self.psi.len()
    }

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

    fn entries(&self, kind: usize, change: &T::Change) -> Terms<(usize, f64)> {
        let terms = placed(self.template, kind, change);
        let kept = terms.filter(|&(k, term)| k < self.psi.len() && term != 0.0);
        kept.map(|(k, term)| (1 + self.trend.columns + k, term)).collect()
    }

    /// No forbidden pair is ever seen. So their part of A₂ is an integral, about each of the `own`
    /// points, over the places that it alone forbids. The trend there is taken as that at the point.
    fn core_sums(
        &self,
        pattern: &Configuration<G::At>,
        scores: &[Option<Vec<(usize, f64)>>],
        own: std::ops::Range<usize>,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let (lead, mut total) = (1 + self.trend.columns, DMatrix::zeros(self.size(), self.size()));
        let (count, kinds) = (self.points.len(), self.geometry.shares().len());
        let places = if self.core > 0.0 { (DUMMIES / count).clamp(2, 64) * kinds } else { 0 };
        let mut balls = G::Balls::default();
        for (id, place) in own.flat_map(|id| (0..places).map(move |place| (id, place))) {
            monitor.check()?;
            let (Some(score), site) = (&scores[id], pattern.sites()[id]) else { continue };
            let (kind, radius) = (place % kinds, self.geometry.radii(site, self.core).1);
            let unit = Point::spread((id * places + kind * places / kinds + place / kinds) as u64);
            let (sine, cosine) = (TAU * unit.y).sin_cos();
            let shadow = site.at.shadow() + Point::new(cosine, sine) * (radius * unit.x.sqrt());
            let at = G::At::casting(self.geometry.window().wrap(shadow)).with_kind(kind);
            if !(self.geometry.contains(at) && self.region.includes(at)) {
                continue;
            }
            let mut change_without = |absent: Option<usize>| {
                let around = pattern.view(self.geometry, absent);
                let change = self.template.change(&around, self.geometry.site(at), &mut balls);
                let terms = self.entries(kind, &change);
                (terms.iter().map(|&(k, term)| self.psi[k - lead] * term).sum::<f64>().exp(), terms)
            };
            let (factor, terms) = change_without(Some(id));
            if factor > 0.0 && change_without(None).0 == 0.0 {
                let trend = self.rate_trend.of_type(kind, count);
                let lead = [1.0].iter().chain(trend.row(id)).copied().enumerate();
                let design: Vec<_> = lead.chain(terms).collect();
                let area = PI * radius * radius * (kinds as f64 / places as f64);
                let mass = area * self.rates[kind * count + id] * factor;
                add_product(&mut total, 0.5 * mass, score, &design);
            }
        }
        Ok(total)
    }

    /// Over the pairs of each of the `own` points with those before it. They are taken out in turn
    /// from the last, which moves none of the earlier ones.
    fn pair_sums(
        &self,
        mut pattern: Configuration<G::At>,
        scores: &[Option<Vec<(usize, f64)>>],
        own: std::ops::Range<usize>,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let (lead, mut total) = (1 + self.trend.columns, DMatrix::zeros(self.size(), self.size()));
        let (mut balls, mut near) = (G::Balls::default(), Vec::new());
        let (mut shared, mut rests) = (Vec::new(), [Vec::new(), Vec::new()]);
        for id in own.rev() {
            let (Some(score), site) = (&scores[id], pattern.sites()[id]) else { continue };
            pattern.swap_remove(id);
            near.clear();
            let reach = self.reach + self.geometry.tolerance();
            pattern
                .view(self.geometry, None)
                .each_candidate(site, reach, |other, _| near.push(other));
            for &other in near.iter().filter(|&&other| other < id) {
                monitor.check()?;
                let Some(theirs) = &scores[other] else { continue };
                // What each of the two adds to the other's change is the same.
                let apart = self.change(&pattern, other, &mut balls);
                let value =
                    |terms: &Sparse, k| terms.iter().find(|own| own.0 == k).map(|own| own.1);
                let both = theirs[lead..]
                    .iter()
                    .map(|&(k, term)| (k, term - value(&apart, k).unwrap_or(0.0)));
                let lost = apart.iter().filter(|own| value(theirs, own.0).is_none());
                shared.clear();
                shared.extend(
                    both.chain(lost.map(|&(k, term)| (k, -term))).filter(|own| own.1 != 0.0),
                );
                if shared.is_empty() {
                    continue;
                }
                let log_factor: f64 =
                    shared.iter().map(|&(k, term)| self.psi[k - lead] * term).sum();
                for (rest, whole) in rests.iter_mut().zip([score, theirs]) {
                    rest.clear();
                    let less =
                        |&(k, term): &(usize, f64)| (k, term - value(&shared, k).unwrap_or(0.0));
                    let absent = shared.iter().filter(|own| value(whole, own.0).is_none());
                    rest.extend(whole.iter().map(less).chain(absent.map(|&(k, term)| (k, -term))));
                }
                add_product(&mut total, (-log_factor).exp_m1(), &rests[0], &rests[1]);
                add_product(&mut total, 1.0, &shared, &shared);
            }
            pattern.push(site);
        }
        Ok(total)
    }
}

//! The variance of the pseudolikelihood's score, from the data alone (Coeurjolly and Rubak 2013).

use super::Trend;
use crate::error::Result;
use crate::mechanism::Configuration;
use crate::monitor::Monitor;
use crate::region::Region;
use crate::template::{Template, Terms};
use crate::volume::Volumes;
use nalgebra::{DMatrix, DVector};

pub struct Innovations<'a, G: Volumes, T> {
    pub geometry: &'a G,
    pub region: Region<'a, G>,
    pub template: &'a T,
    pub points: &'a [G::At],
    pub trend: Trend<'a>,
    pub psi: &'a [f64],
    /// The distance beyond which two points do not affect each other.
    pub reach: f64,
}

impl<G: Volumes, T: Template> Innovations<'_, G, T> {
    /// The sensitivity A₁, and A₂ + A₃, by which the variance of the score exceeds it.
    pub fn sums(&self, monitor: &Monitor) -> Result<[DMatrix<f64>; 2]> {
        let pattern = Configuration::of(self.geometry, self.points, self.template.search_radius());
        let scores = monitor.map_chunked(self.points.len(), G::Balls::default, |balls, id| {
            self.region.includes(self.points[id]).then(|| {
                let change = self.change(&pattern, id, balls);
                let values = [1.0].iter().chain(self.trend.row(id)).chain(&change);
                DVector::from_iterator(self.size(), values.copied())
            })
        })?;
        let zero = DMatrix::zeros(self.size(), self.size());
        let mut sensitivity = zero.clone();
        scores.iter().flatten().for_each(|score| sensitivity.ger(1.0, score, score, 1.0));
        let chunk = self.points.len().div_ceil(16).max(64);
        let parts = monitor.map(self.points.len().div_ceil(chunk), |part| {
            let own = part * chunk..self.points.len().min((part + 1) * chunk);
            self.pair_sums(pattern.clone(), &scores, own, monitor)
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
    ) -> Terms<f64> {
        let around = pattern.view(self.geometry, Some(id));
        let change = self.template.change(&around, around.site(id), balls);
        change.as_ref()[..self.psi.len()].iter().map(|&term| term.into()).collect()
    }

    /// Over the pairs of each of the `own` points with those before it. They are taken out in turn
    /// from the last, which moves none of the earlier ones.
    fn pair_sums(
        &self,
        mut pattern: Configuration<G::At>,
        scores: &[Option<DVector<f64>>],
        own: std::ops::Range<usize>,
        monitor: &Monitor,
    ) -> Result<DMatrix<f64>> {
        let (lead, mut total) = (1 + self.trend.columns, DMatrix::zeros(self.size(), self.size()));
        let (mut balls, mut near) = (G::Balls::default(), Vec::new());
        let mut shared = DVector::zeros(self.size());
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
                let mut log_factor = 0.0;
                for (k, apart) in self.change(&pattern, other, &mut balls).iter().enumerate() {
                    shared[lead + k] = theirs[lead + k] - apart;
                    log_factor += self.psi[k] * shared[lead + k];
                }
                total.ger((-log_factor).exp_m1(), &(score - &shared), &(theirs - &shared), 1.0);
                total.ger(1.0, &shared, &shared, 1.0);
            }
            pattern.push(site);
        }
        Ok(total)
    }
}

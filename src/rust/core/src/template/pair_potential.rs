//! A smooth pair interaction. Its terms sum B-splines of the distance over the pairs, and then
//! count the pairs closer than a hard core, if there is one.

use super::{range_if_forbidden, sum_over_neighbours, Template, Terms};
use crate::mechanism::{Neighbourhood, Site};
use crate::volume::Volumes;

/// The splines have even knots from `hc` to `r`. The one that is not 0 at `r` is left out.
pub struct PairPotential {
    r: f64,
    hc: f64,
    splines: usize,
    degree: usize,
    spans: usize,
}

impl PairPotential {
    pub fn new(r: f64, hc: f64, splines: usize) -> Self {
        let degree = splines.min(3);
        Self { r, hc, splines, degree, spans: splines + 1 - degree }
    }

    /// The first spline that may be positive at a distance, and the values of it and the next ones.
    #[inline(always)]
    fn basis(&self, distance: f64) -> (usize, [f64; 4]) {
        let spans = self.spans as f64;
        let x = (spans * (distance - self.hc) / (self.r - self.hc)).clamp(0.0, spans);
        let span = (x as usize).min(self.spans - 1);
        let mut values = [1.0, 0.0, 0.0, 0.0];
        // Each spline of one degree is shared between two of the next.
        for degree in 1..=self.degree {
            let mut carried = 0.0;
            for (k, value) in values[..degree].iter_mut().enumerate() {
                let low = (span + k + 1).saturating_sub(degree) as f64;
                let high = (span + k + 1).min(self.spans) as f64;
                let share = *value / (high - low);
                (*value, carried) = (carried + (high - x) * share, (x - low) * share);
            }
            values[degree] = carried;
        }
        (span, values)
    }
}

impl Template for PairPotential {
    type Term = f64;
    type Change = Terms<f64>;

    fn is_graded(&self) -> bool {
        true
    }

    fn terms(&self) -> usize {
        self.splines + usize::from(self.hc > 0.0)
    }

    fn hard_core(&self, psi: &[f64]) -> f64 {
        range_if_forbidden(psi, self.splines, self.hc)
    }

    fn search_radius(&self) -> f64 {
        self.r
    }

    fn term_range(&self, term: usize) -> f64 {
        self.hc + (self.r - self.hc) * ((term + 1) as f64 / self.spans as f64).min(1.0)
    }

    fn finest_range(&self) -> f64 {
        0.5 * self.r
    }

    #[inline(never)]
    fn change<G: Volumes>(
        &self,
        around: &Neighbourhood<G>,
        site: Site<G::At>,
        _: &mut G::Balls,
    ) -> Self::Change {
        sum_over_neighbours(self, around, site)
    }

    #[inline(always)]
    fn add_neighbour(&self, distance: f64, tolerance: f64, change: &mut [f64]) {
        if distance >= self.hc - tolerance {
            let (first, values) = self.basis(distance);
            let sums = &mut change[first..self.splines];
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        } else if let Some(overlaps) = change.get_mut(self.splines) {
            *overlaps += 1.0;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_span_gives_bernsteins_polynomials_and_any_number_sum_to_one() {
        let (_, values) = PairPotential::new(3.0, 1.0, 3).basis(1.5);
        let expected = [27.0, 27.0, 9.0, 1.0].map(|value| value / 64.0);
        assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-15));
        for (splines, step) in (1..9).flat_map(|splines| (0..=20).map(move |step| (splines, step)))
        {
            let (_, values) = PairPotential::new(3.0, 1.0, splines).basis(1.0 + 0.1 * step as f64);
            assert!((values.iter().sum::<f64>() - 1.0).abs() < 1e-14);
            assert!(values.iter().all(|&value| value >= 0.0));
        }
    }
}

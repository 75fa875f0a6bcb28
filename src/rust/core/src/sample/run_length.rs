//! How long a chain must run, found by a pilot chain.
//!
//! The pilot runs in stages, each twice as long as the last, and watches the counts, the
//! statistic and the sums of the coordinates. It stops at the first stage that spans many
//! autocorrelation times of all of them and renews the pattern many times over. A drift that
//! is still going on looks like a long autocorrelation, so it also forces another stage.
//!
//! With types there is a term for each pair of them. Like terms are pooled by their variances, which
//! gives a precise time. Each count and term is also judged alone, but more leniently, since pooling
//! would hide one that is slow and varies little.

use super::chain::Chain;
use super::Sampler;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::{stream, PILOT};
use crate::space::{Place, Point};
use crate::template::Template;
use crate::volume::Volumes;

const RECORDS: usize = 128;
/// The autocorrelation times in the last stage. A pattern gets a quarter of that stage.
const TIMES: f64 = 40.0;
/// The accepted proposals for each point in the last stage.
const RENEWALS: f64 = 16.0;
/// Many types bring many autocorrelation times, of which the longest is partly long by chance. It
/// is forgiven this share of its length for each unit of the logarithm of their number.
const LUCK: f64 = 0.35;
/// The series that come before the counts of the types: the count and the sums of the coordinates.
const TOTALS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RunLength {
    pub steps: u64,
    /// Whether the pilot settled before it reached its limit.
    pub mixed: bool,
    /// The number of points that the pilot ended with.
    pub count: usize,
}

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    /// A fit names the count of its data as `expected`. The pilot then soon gives up on a model
    /// that is far more crowded, or that hardly moves.
    pub fn run_length(
        &self,
        seed: u64,
        expected: Option<usize>,
        monitor: &Monitor,
    ) -> Result<RunLength> {
        if self.is_poisson() || self.law.count == Some(0) {
            return Ok(RunLength { steps: 0, mixed: true, count: self.rough_count() as usize });
        }
        match self.blocks() {
            Some(blocks) => self.run_length_in_blocks(&blocks, seed, monitor),
            None => self.pilot(seed, expected, monitor),
        }
    }

    pub(super) fn pilot(
        &self,
        seed: u64,
        expected: Option<usize>,
        monitor: &Monitor,
    ) -> Result<RunLength> {
        let mut chain = self.start(stream(seed, PILOT), monitor)?;
        let mut every = (self.rough_count().min(1e4) as u64 / 2).max(16);
        loop {
            let accepted = chain.accepted;
            let mut series =
                vec![Vec::with_capacity(RECORDS); TOTALS + self.kinds() + self.template.terms()];
            for _ in 0..RECORDS {
                let before = chain.accepted;
                chain.run(every, false, monitor)?;
                if expected.is_some_and(|count| chain.count() > 20 * (count + 10)) {
                    return Ok(RunLength { steps: every, mixed: false, count: chain.count() });
                }
                // A move costs the tally two changes, and a fresh statistic costs one for each point.
                chain.keep_tally(2 * (chain.accepted - before) < chain.count() as u64, monitor)?;
                let record = self.record(&mut chain, monitor)?;
                series.iter_mut().zip(record).for_each(|(series, value)| series.push(value));
            }
            let count = chain.count();
            let time = self.longest_time(&series);
            let renewed = (chain.accepted - accepted) as f64 >= RENEWALS * count as f64;
            let (stage, mixed) =
                (every * RECORDS as u64, renewed && RECORDS as f64 >= TIMES * time);
            let longest = expected.map_or((1 << 24).max(2000 * count), |count| 8000 * (count + 10));
            if mixed || stage >= longest as u64 {
                return Ok(RunLength {
                    steps: if mixed { stage / 4 } else { stage },
                    mixed,
                    count,
                });
            }
            every = (2 * every).max(count as u64 / 2);
        }
    }

    /// The autocorrelation time that sets the run length, given a series for each value of a record.
    fn longest_time(&self, series: &[Vec<f64>]) -> f64 {
        let (totals, by_type) = series.split_at(TOTALS);
        let terms = &by_type[self.kinds()..];
        let pooled = self.template.like_terms().into_iter().map(|like| &terms[like]);
        let overall = totals.chunks(1).chain(pooled).map(autocorrelation_time).fold(1.0, f64::max);
        let single = by_type.chunks(1).map(autocorrelation_time).fold(1.0, f64::max);
        overall.max(single / (1.0 + LUCK * (self.kinds() as f64 - 1.0).max(1.0).ln()))
    }

    /// The count and the sums of the coordinates, then the count of each type, then the statistic.
    fn record(&self, chain: &mut Chain<G, T>, monitor: &Monitor) -> Result<Vec<f64>> {
        let (mut sum, mut counts) = (Point::default(), vec![0_u32; self.kinds()]);
        for site in chain.sites() {
            sum = sum + site.at.shadow();
            counts[site.at.kind()] += 1;
        }
        let totals: [f64; TOTALS] = [chain.count() as f64, sum.x, sum.y];
        let counts = counts.into_iter().map(f64::from);
        Ok(totals.into_iter().chain(counts).chain(chain.statistic(monitor)?).collect())
    }
}

/// The integrated autocorrelation time in records, from the sum of the autocovariances of a `set` of
/// series. The correlations are summed while they stay clear of noise.
pub(crate) fn autocorrelation_time(set: &[Vec<f64>]) -> f64 {
    let set: Vec<Vec<f64>> = set.iter().filter_map(|series| deviations(series)).collect();
    let covariance = |lag: usize| -> f64 {
        set.iter().flat_map(|series| series.iter().zip(&series[lag..])).map(|(a, b)| a * b).sum()
    };
    let (variance, lags) = (covariance(0), 1..set.first().map_or(0, Vec::len));
    1.0 + 2.0 * lags.map(|lag| covariance(lag) / variance).take_while(|&rho| rho > 0.1).sum::<f64>()
}

/// A series less its mean, or `None` if it varies by rounding alone.
fn deviations(series: &[f64]) -> Option<Vec<f64>> {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let deviations: Vec<f64> = series.iter().map(|value| value - mean).collect();
    let squares: f64 = deviations.iter().map(|deviation| deviation * deviation).sum();
    (squares > 1e-20 * mean * mean * series.len() as f64).then_some(deviations)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Field;
    use crate::mechanism::{Euclid, Typed};
    use crate::random::unit_pair;
    use crate::sample::Law;
    use crate::template::{Any, Geyer, Interaction, Multitype, Pair};
    use crate::testing::unit_square;

    #[test]
    fn an_autoregression_has_its_known_time() {
        let stream = &mut stream(1, 0);
        let values = (0..200_000).scan(0.0, |value, _| {
            *value = 0.5 * *value + unit_pair(stream).0;
            Some(*value)
        });
        // The correlations above 0.1 are 1/2, 1/4 and 1/8.
        assert!((autocorrelation_time(&[values.collect()]) - 2.75).abs() < 0.06);
    }

    #[test]
    fn pooled_series_count_by_their_variances() {
        let stream = &mut stream(2, 0);
        let noise: Vec<f64> = (0..RECORDS).map(|_| unit_pair(stream).0).collect();
        let time_with_drift = |rise: f64| {
            let drift: Vec<f64> = (0..RECORDS).map(|k| rise * k as f64 / RECORDS as f64).collect();
            autocorrelation_time(&[noise.clone(), drift, vec![7.0; RECORDS]])
        };
        assert!(time_with_drift(0.1) < 2.0 && time_with_drift(1.0) > 20.0);
    }

    #[test]
    fn one_slow_type_lengthens_the_run_and_many_quick_ones_do_not() {
        let (window, weight) = (unit_square(), Field::Constant(1.0));
        let geometries = vec![Euclid { window: &window, weight: &weight }];
        let geometry = Typed { geometries, shares: &[1.0 / 12.0; 12], sizes: None };
        let pair = |kinds| Pair { kinds, interaction: 0 };
        let pairs: Vec<Pair> = (0..12).flat_map(|a| (a..12).map(move |b| pair([a, b]))).collect();
        let geyer = Interaction::new(vec![(Any::Geyer(Geyer { r: 0.03, sat: 1.0 }), 1)]);
        let template = Multitype::new(12, vec![geyer], &pairs, Vec::new());
        // With a high `strength` the last type forms couples, which seldom part.
        let steps_per_point = |strength: f64| {
            let mut psi = vec![0.9_f64.ln(); pairs.len()];
            psi[pairs.len() - 1] = strength.ln();
            let sampler =
                Sampler::new(&geometry, &template, Law { beta: 120.0, psi, count: None }, None);
            let run = sampler.unwrap().run_length(1, None, &Monitor::default()).unwrap();
            run.steps as f64 / run.count as f64
        };
        let (quick, slow) = (steps_per_point(0.9), steps_per_point(10.0));
        assert!(quick < 45.0 && slow > 200.0, "{quick} and {slow}");
    }
}

//! How long a chain must run, found by a pilot chain.
//!
//! The pilot runs in stages, each twice as long as the last, and watches the counts, the
//! statistic and the sums of the coordinates. It stops at the first stage that spans many
//! autocorrelation times of all of them and renews the pattern many times over. A drift that
//! is still going on looks like a long autocorrelation, so it also forces another stage.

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
/// The series that pool all types. They are few however many the types are, so they are not forgiven.
const POOLED: usize = 3;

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
        let luck = 1.0 + LUCK * (self.kinds() as f64 - 1.0).max(1.0).ln();
        loop {
            let accepted = chain.accepted;
            let mut series =
                vec![Vec::with_capacity(RECORDS); POOLED + self.kinds() + self.template.terms()];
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
            let longest_time = |series: &[Vec<f64>]| {
                series.iter().map(|series| autocorrelation_time(series)).fold(1.0, f64::max)
            };
            let time = longest_time(&series[..POOLED]).max(longest_time(&series[POOLED..]) / luck);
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

    /// The count and the sums of the coordinates, then the count of each type, then the statistic.
    fn record(&self, chain: &mut Chain<G, T>, monitor: &Monitor) -> Result<Vec<f64>> {
        let (mut sum, mut counts) = (Point::default(), vec![0_u32; self.kinds()]);
        for site in chain.sites() {
            sum = sum + site.at.shadow();
            counts[site.at.kind()] += 1;
        }
        let pooled: [f64; POOLED] = [chain.count() as f64, sum.x, sum.y];
        let counts = counts.into_iter().map(f64::from);
        Ok(pooled.into_iter().chain(counts).chain(chain.statistic(monitor)?).collect())
    }
}

/// The integrated autocorrelation time in records, summed while the correlations stay clear of noise.
fn autocorrelation_time(series: &[f64]) -> f64 {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let covariance = |lag: usize| {
        series.iter().zip(&series[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>()
    };
    let variance = covariance(0);
    // A constant series varies by rounding alone.
    if variance <= 1e-20 * mean * mean * series.len() as f64 {
        return 1.0;
    }
    1.0 + 2.0
        * (1..series.len())
            .map(|lag| covariance(lag) / variance)
            .take_while(|&rho| rho > 0.1)
            .sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::unit_pair;

    #[test]
    fn an_autoregression_has_its_known_time() {
        let stream = &mut stream(1, 0);
        let values = (0..200_000).scan(0.0, |value, _| {
            *value = 0.5 * *value + unit_pair(stream).0;
            Some(*value)
        });
        // The correlations above 0.1 are 1/2, 1/4 and 1/8.
        assert!((autocorrelation_time(&values.collect::<Vec<_>>()) - 2.75).abs() < 0.06);
    }
}

//! How far the log normalising constant of a model lies above that of a Poisson one: the integral
//! of the mean statistics along a path between the two.

use super::Moments;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::sample::{Records, Request};
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The nodes of the first Gauss rule, and of the last that is tried.
const ORDERS: [usize; 2] = [5, 40];
/// The first sample at a node has enough patterns to regress on its few control variates, or else
/// this share of those that the leg must be worth.
const LEAST_PATTERNS: usize = 14;
const FIRST_SHARE: f64 = 1.0 / 300.0;
/// Small patterns are cheap and far from normal, so a first sample has at least this many points.
const LEAST_POINTS: f64 = 3000.0;
/// A regression on the few control variates of a node is as noisy as a plain mean of this many
/// patterns fewer.
const SPENT_ON_SLOPES: f64 = 6.0;
/// Each further chain needs a burn-in, so there is one for every so many patterns, within limits.
const PATTERNS_PER_CHAIN: usize = 32;
const CHAINS: [usize; 2] = [2, 16];
/// Chains disagree if their means vary this many times more than independent patterns would make them.
const DISAGREEMENT: f64 = 10.0;

/// The chains of a model, at any parameters: log β, then ψ, and last how far the kinds' shares have come.
pub trait Chains: Sync {
    fn rough_count(&self, parameters: &[f64]) -> Result<f64>;

    /// The records of the `chains` with these numbers, for a request that has a direction.
    fn records(
        &self,
        parameters: &[f64],
        chains: Range<usize>,
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Records>;
}

pub struct Path<'a> {
    /// The log rate of the Poisson model.
    pub start: f64,
    pub end: &'a [f64],
    /// For each kind, the log of its share in the model over that in the Poisson one. It is empty if
    /// the two have the same shares.
    pub share_changes: &'a [f64],
    /// Whether each term can be negative.
    pub signed: &'a [bool],
    /// A run length that suits the model, and so those nearer to Poisson.
    pub steps: f64,
    /// Each leg is made as precise as so many independent patterns along it would make it.
    pub samples: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Integral {
    pub value: f64,
    pub variance: f64,
    pub settled: bool,
}

/// The parameters at one time on a leg, their speeds, and how near the chain is to its slowest.
struct Place {
    parameters: Vec<f64>,
    speeds: Vec<f64>,
    crowding: f64,
}

/// A node of Gauss's rule, and what is known of the integrand there.
struct Node {
    time: f64,
    weight: f64,
    records: Records,
    mean: f64,
    /// The variance of the integrand over patterns, and the Monte Carlo variance of its mean.
    variance: f64,
    noise: f64,
    /// The variance between the means of its chains, and what that would be for chains that mix.
    spread: [f64; 2],
}

impl Node {
    /// `rate` is the speed of log β, which multiplies the count.
    fn new((time, weight): (f64, f64), records: Records, rate: f64) -> Self {
        let speeds = DVector::from_row_slice(&[rate, 1.0]);
        let Moments { mean, variance, noise } = Moments::estimate(&records, 1..2);
        let values = &records.statistics * &speeds;
        let mut rest = values.as_slice();
        let of_chain = |&length: &usize| {
            let (chain, later) = rest.split_at(length);
            rest = later;
            let (mean, variance) = mean_and_variance(chain);
            (mean, variance / length as f64)
        };
        let (means, errors): (Vec<f64>, Vec<f64>) = records.lengths.iter().map(of_chain).unzip();
        Self {
            mean: mean.dot(&speeds),
            variance: (variance * &speeds).dot(&speeds),
            noise: (noise * &speeds).dot(&speeds),
            spread: [mean_and_variance(&means).1, mean_and_variance(&errors).0],
            time,
            weight,
            records,
        }
    }

    fn patterns(&self) -> f64 {
        self.records.statistics.nrows() as f64
    }
}

/// The integral over a leg, and its Monte Carlo variance, after each `node` is multiplied by a
/// Legendre polynomial of this `degree`.
fn projection(nodes: &[Node], degree: usize) -> (f64, f64) {
    let factor = |node: &Node| node.weight * legendre(2.0 * node.time - 1.0, degree);
    let add = |(value, noise): (f64, f64), node: &Node| {
        (value + factor(node) * node.mean, noise + factor(node).powi(2) * node.noise)
    };
    nodes.iter().fold((0.0, 0.0), add)
}

/// A bound on the error of Gauss's rule. That comes from Legendre coefficients of at least twice the
/// highest degree that the nodes show, so the decay of the last ones is followed for a few degrees.
fn truncation(nodes: &[Node]) -> f64 {
    let size = |degree: usize| {
        let (value, noise) = projection(nodes, degree);
        (2 * degree + 1) as f64 * (value.abs() - 3.0 * noise.sqrt()).max(0.0)
    };
    // The slope of the integrand says nothing of that decay.
    let pair = |degree: usize| size(degree).max(size((degree - 1).max(2)));
    let (last, earlier) = (pair(nodes.len() - 1), pair(nodes.len() - 3));
    // With the fewest nodes the two may be only one degree apart, and the decay is followed for three.
    let strides = if nodes.len() == ORDERS[0] { 3 } else { 2 };
    if last < earlier {
        last * (last / earlier).powi(strides)
    } else {
        last
    }
}

impl Path<'_> {
    fn repels(&self, k: usize) -> bool {
        k > 0 && self.end[k] < 0.0 && !self.signed[k - 1]
    }

    fn has_attraction(&self) -> bool {
        (1..self.end.len()).any(|k| self.end[k] != 0.0 && !self.repels(k))
    }

    /// Repulsion by counts comes `first`, linear in γ so that it can end at a hard core. Only then
    /// may attraction begin, since without the core it may have no density.
    fn place(&self, first: bool, time: f64) -> Place {
        let waiting = first && self.has_attraction();
        let term = |(k, &end): (usize, &f64)| {
            let start = if k == 0 { self.start } else { 0.0 };
            match (self.repels(k), first) {
                (true, true) => {
                    ((time * end.exp_m1()).ln_1p(), end.exp_m1() / (1.0 + time * end.exp_m1()))
                }
                (true, false) => (end, 0.0),
                _ if waiting => (start, 0.0),
                _ => (start + time * (end - start), end - start),
            }
        };
        // The shares change together with β.
        let progress = if waiting { (0.0, 0.0) } else { (time, 1.0) };
        let (parameters, speeds) = self.end.iter().enumerate().map(term).chain([progress]).unzip();
        Place { parameters, speeds, crowding: if first && !waiting { time } else { 1.0 } }
    }

    pub fn integrate(&self, model: &dyn Chains, monitor: &Monitor) -> Result<Integral> {
        let mut total = Integral { value: 0.0, variance: 0.0, settled: true };
        let repulsion = (0..self.end.len()).any(|k| self.repels(k));
        let second = self.has_attraction()
            || (!repulsion && (self.end[0] != self.start || !self.share_changes.is_empty()));
        for (first, _) in [(true, repulsion), (false, second)].iter().filter(|leg| leg.1) {
            let leg = self.leg(*first, model, monitor)?;
            total.value += leg.value;
            total.variance += leg.variance;
            total.settled &= leg.settled;
        }
        Ok(total)
    }

    /// Gauss's rule, with more nodes for as long as its error stands out from the noise. Chains that
    /// disagree with each other are a sign of a phase transition, which more nodes would not mend.
    fn leg(&self, first: bool, model: &dyn Chains, monitor: &Monitor) -> Result<Integral> {
        let points = model.rough_count(&self.place(true, 0.0).parameters)?;
        let patterns = (FIRST_SHARE * self.samples as f64).max(LEAST_POINTS / (points + 10.0));
        let patterns = (patterns.ceil() as usize).max(LEAST_PATTERNS);
        let mut order = ORDERS[0];
        loop {
            let rule = gauss_rule(order);
            // Every sample of the path has chains with numbers of its own.
            let sample = |k: usize, pass: usize, patterns: usize| {
                let number = 2 * (2 * (order + k) + usize::from(first)) + pass;
                let place = self.place(first, rule[k].0);
                self.sample(&place, number, patterns, model, &monitor.silent())
            };
            let node = |k: usize, records: Records| {
                Node::new(rule[k], records, self.place(first, rule[k].0).speeds[0])
            };
            let nodes = monitor.map(order, |k| Ok(node(k, sample(k, 0, patterns)?)))?;
            let more = self.further_patterns(&nodes);
            let nodes = monitor.map(order, |k| {
                let further = (more[k] > 0).then(|| sample(k, 1, more[k])).transpose()?;
                let parts: Vec<&Records> =
                    [&nodes[k].records].into_iter().chain(&further).collect();
                Ok(node(k, Records::joined(&parts)))
            })?;
            let (value, variance) = projection(&nodes, 0);
            let spread = |part: usize| -> f64 {
                nodes.iter().map(|node| node.weight.powi(2) * node.spread[part]).sum()
            };
            let mixed = spread(0) <= DISAGREEMENT * self.slowness(points) * spread(1) + 1e-6;
            let smooth = truncation(&nodes) < variance.sqrt() + 1e-3;
            if smooth || !mixed || order == ORDERS[1] {
                return Ok(Integral { value, variance, settled: smooth && mixed });
            }
            order *= 2;
        }
    }

    /// By its own clock, a slow chain's patterns are up to three times as close as a quick one's.
    fn slowness(&self, points: f64) -> f64 {
        (self.steps / (24.0 * points + 500.0)).clamp(1.0, 3.0)
    }

    /// The patterns to add at each of the `nodes`, shared as Neyman would share them. No node gets
    /// more than it would without control variates.
    fn further_patterns(&self, nodes: &[Node]) -> Vec<usize> {
        let samples = self.samples as f64;
        let wanted = nodes.iter().map(|node| node.weight * node.variance).sum::<f64>() / samples;
        if projection(nodes, 0).1 <= wanted {
            return vec![0; nodes.len()];
        }
        let error =
            |node: &Node| node.weight * (node.noise * (node.patterns() - SPENT_ON_SLOPES)).sqrt();
        let total: f64 = nodes.iter().map(error).sum();
        let further = |node: &Node| {
            let needed =
                (SPENT_ON_SLOPES + error(node) * total / wanted).min(node.weight * samples);
            (needed - node.patterns()).ceil() as usize
        };
        nodes.iter().map(further).collect()
    }

    /// About so many `patterns` at a place.
    fn sample(
        &self,
        place: &Place,
        number: usize,
        patterns: usize,
        model: &dyn Chains,
        monitor: &Monitor,
    ) -> Result<Records> {
        // A repulsive chain slows by a steady factor along its path.
        let quickest = self.steps.min(24.0 * model.rough_count(&place.parameters)? + 500.0);
        let chains = (patterns / PATTERNS_PER_CHAIN).clamp(CHAINS[0], CHAINS[1]);
        let (speed, direction) = place.speeds[1..].split_last().expect("the shares have a speed");
        let by_kind: Vec<f64> = self.share_changes.iter().map(|change| speed * change).collect();
        let request = Request {
            steps: (quickest * (self.steps / quickest).powf(place.crowding)).ceil() as u64,
            each: patterns.div_ceil(chains).max(LEAST_PATTERNS / CHAINS[0]),
            worth: self.samples as f64,
            direction: Some(direction),
            by_kind: &by_kind,
            powers: None,
            lists: false,
            most: usize::MAX,
        };
        let first = number * CHAINS[1];
        model.records(&place.parameters, first..first + chains, &request, monitor)
    }
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0))
}

fn legendre(x: f64, degree: usize) -> f64 {
    let next = |(last, this): (f64, f64), k: f64| {
        (this, ((2.0 * k + 1.0) * x * this - k * last) / (k + 1.0))
    };
    (0..degree).map(|k| k as f64).fold((0.0, 1.0), next).1
}

/// Gauss–Legendre nodes on the unit interval and their weights, by the method of Golub and Welsch.
pub fn gauss_rule(order: usize) -> Vec<(f64, f64)> {
    let jacobi = DMatrix::from_fn(order, order, |row, column| {
        let k = row.max(column) as f64;
        if row.abs_diff(column) == 1 {
            k / (4.0 * k * k - 1.0).sqrt()
        } else {
            0.0
        }
    });
    let spectrum = jacobi.symmetric_eigen();
    let node = |k| (0.5 + 0.5 * spectrum.eigenvalues[k], spectrum.eigenvectors[(0, k)].powi(2));
    let mut rule: Vec<(f64, f64)> = (0..order).map(node).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::Field;
    use crate::mechanism::Euclid;
    use crate::sample::{Law, Sampler};
    use crate::template::Strauss;
    use crate::testing::{assert_mean, spanning_law, unit_square};

    /// A Strauss model in which every pair is close.
    struct Spanning {
        seed: u64,
    }

    impl Chains for Spanning {
        fn rough_count(&self, _: &[f64]) -> Result<f64> {
            Ok(10.0)
        }

        fn records(
            &self,
            parameters: &[f64],
            chains: Range<usize>,
            request: &Request,
            monitor: &Monitor,
        ) -> Result<Records> {
            let geometry = Euclid { window: &unit_square(), weight: &Field::Constant(1.0) };
            let law = Law { beta: parameters[0].exp(), psi: vec![parameters[1]], count: None };
            let sampler = Sampler::new(&geometry, &Strauss { r: 2.0 }, law, None)?;
            let runs = sampler.runs(self.seed, chains, &[], request, monitor)?;
            Ok(Records::joined(&runs.iter().map(|run| &run.records).collect::<Vec<_>>()))
        }
    }

    #[test]
    fn a_repulsion_and_a_hard_core_have_their_closed_form_and_their_stated_error() {
        for (beta, gamma) in [(30.0_f64, 0.85_f64), (4.0, 0.0)] {
            let end = [beta.ln(), gamma.ln()];
            let path = Path {
                share_changes: &[],
                start: 6f64.ln(),
                end: &end,
                signed: &[false],
                steps: 400.0,
                samples: 500,
            };
            let expected = spanning_law(beta, gamma).iter().sum::<f64>().ln() - 6.0;
            let score = |seed: u64| {
                let found = path.integrate(&Spanning { seed }, &Monitor::default()).unwrap();
                assert!(found.settled && found.variance < 0.01);
                (found.value - expected) / found.variance.sqrt()
            };
            let scores: Vec<f64> = (0..30).map(score).collect();
            assert_mean(&scores, 0.0);
            // The stated error is never too small. For so few points it may be somewhat too large.
            let mean_square = scores.iter().map(|score| score * score).sum::<f64>() / 30.0;
            assert!((0.25..1.0 + 4.0 * (2.0_f64 / 30.0).sqrt()).contains(&mean_square));
        }
    }
}

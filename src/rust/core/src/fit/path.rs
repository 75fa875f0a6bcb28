//! How far the log normalising constant of a model lies above that of a Poisson one: the integral
//! of the mean statistics along a path between the two.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::sample::Schedule;
use nalgebra::DMatrix;
use std::ops::Range;

/// The chains of a model, at any parameters: log β and then ψ.
pub trait Chains: Sync {
    fn rough_count(&self, parameters: &[f64]) -> Result<f64>;

    /// The total count and the terms of each pattern, end to end, one chain after another.
    fn statistics(
        &self,
        parameters: &[f64],
        chains: Range<usize>,
        schedule: Schedule,
        monitor: &Monitor,
    ) -> Result<Vec<f64>>;
}

pub struct Path<'a> {
    /// The log rate of the Poisson model.
    pub start: f64,
    pub end: &'a [f64],
    /// Whether each term can be negative.
    pub signed: &'a [bool],
    /// A run length that suits the model, and so those nearer to Poisson.
    pub steps: f64,
    /// The patterns along a leg of ten nodes.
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
        let (parameters, speeds) = self.end.iter().enumerate().map(term).unzip();
        Place { parameters, speeds, crowding: if first && !waiting { time } else { 1.0 } }
    }

    pub fn integrate(&self, model: &dyn Chains, monitor: &Monitor) -> Result<Integral> {
        let mut total = Integral { value: 0.0, variance: 0.0, settled: true };
        let repulsion = (0..self.end.len()).any(|k| self.repels(k));
        let second = self.has_attraction() || (!repulsion && self.end[0] != self.start);
        for (first, _) in [(true, repulsion), (false, second)].iter().filter(|leg| leg.1) {
            let leg = self.leg(*first, model, monitor)?;
            total.value += leg.value;
            total.variance += leg.variance;
            total.settled &= leg.settled;
        }
        Ok(total)
    }

    /// Gauss's rule, with more nodes for as long as the last Legendre coefficients of the integrand
    /// stand out from its noise. Chains that disagree with each other are a sign of a phase
    /// transition, which more nodes would not mend.
    fn leg(&self, first: bool, model: &dyn Chains, monitor: &Monitor) -> Result<Integral> {
        let mut order = 10;
        loop {
            let rule = gauss_rule(order);
            let nodes = monitor.map(order, |k| {
                let number = 100 * usize::from(first) + order + k;
                // Nodes share the patterns by their weights.
                let samples = (0.1 * (self.samples * order) as f64 * rule[k].1).ceil() as usize;
                let place = self.place(first, rule[k].0);
                self.node(&place, number, samples, model, &monitor.silent())
            })?;
            // The sum of one of the nodes' three numbers, with this power of the rule's weights.
            let sum = |part: usize, power: i32, degree: usize| -> f64 {
                let factor = |(at, weight): (f64, f64)| weight * legendre(2.0 * at - 1.0, degree);
                nodes.iter().zip(&rule).map(|(node, &at)| node[part] * factor(at).powi(power)).sum()
            };
            let in_noise = |degree| sum(0, 1, degree).abs() < 5.0 * sum(1, 2, degree).sqrt() + 1e-3;
            let smooth = in_noise(order - 1) && in_noise(order - 2);
            let mixed = sum(1, 2, 0) <= 10.0 * sum(2, 2, 0) + 1e-6;
            if smooth || !mixed || order == 40 {
                let settled = smooth && mixed;
                return Ok(Integral { value: sum(0, 1, 0), variance: sum(1, 2, 0), settled });
            }
            order *= 2;
        }
    }

    /// The mean of the integrand, its variance, and what that would be for a chain that mixes.
    fn node(
        &self,
        place: &Place,
        number: usize,
        samples: usize,
        model: &dyn Chains,
        monitor: &Monitor,
    ) -> Result<[f64; 3]> {
        // A repulsive chain slows by a steady factor along its path.
        let quickest = self.steps.min(24.0 * model.rough_count(&place.parameters)? + 500.0);
        let steps = (quickest * (self.steps / quickest).powf(place.crowding)).ceil() as u64;
        let chains = if self.samples < 1000 { 4 } else { 8 };
        let each = samples.div_ceil(chains).max(2);
        // Close pairs come and go within a few sweeps, however slow the chain is otherwise.
        let sweeps = (3.0 * self.count(model)?) as u64;
        let spacing = sweeps.clamp(steps.div_ceil(16), steps.div_ceil(8));
        let schedule = Schedule { steps, each, spacing };
        let numbers = number * chains..(number + 1) * chains;
        let rows = model.statistics(&place.parameters, numbers, schedule, monitor)?;
        let slope = |row: &[f64]| row.iter().zip(&place.speeds).map(|(u, speed)| u * speed).sum();
        let values: Vec<f64> = rows.chunks(self.end.len()).map(slope).collect();
        let (means, variances): (Vec<f64>, Vec<f64>) = values.chunks(each).map(moments).unzip();
        let (mean, between) = moments(&means);
        let apart = (values.len() as f64) * spacing as f64 / steps.div_ceil(8) as f64;
        Ok([mean, between / chains as f64, moments(&variances).0 / apart])
    }

    /// About how many points the Poisson model has.
    fn count(&self, model: &dyn Chains) -> Result<f64> {
        model.rough_count(&self.place(true, 0.0).parameters)
    }
}

fn moments(values: &[f64]) -> (f64, f64) {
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
    use crate::random::{poisson, stream};

    /// Points of three kinds in equal shares, of which the terms count the last two.
    struct Kinds;

    impl Chains for Kinds {
        fn rough_count(&self, _: &[f64]) -> Result<f64> {
            Ok(100.0)
        }

        fn statistics(
            &self,
            b: &[f64],
            chains: Range<usize>,
            schedule: Schedule,
            _: &Monitor,
        ) -> Result<Vec<f64>> {
            let stream = &mut stream(1, chains.start as u64);
            let mut count = |psi: f64| poisson(stream, (b[0] + psi).exp() / 3.0).unwrap() as f64;
            let rows = (0..chains.len() * schedule.each).map(|_| [0.0, b[1], b[2]].map(&mut count));
            Ok(rows.flat_map(|[a, b, c]| [a + b + c, b, c]).collect())
        }
    }

    #[test]
    fn a_hard_core_and_an_attraction_have_their_closed_form() {
        let end = [120f64.ln(), 0.7, f64::NEG_INFINITY];
        let path =
            Path { start: 90f64.ln(), end: &end, signed: &[false; 2], steps: 1.0, samples: 8000 };
        let found = path.integrate(&Kinds, &Monitor::default()).unwrap();
        let expected = 40.0 * (1.0 + 0.7f64.exp()) - 90.0;
        assert!(found.settled && found.variance < 0.05);
        assert!((found.value - expected).abs() < 4.0 * found.variance.sqrt());
    }
}

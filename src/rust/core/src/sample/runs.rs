//! Runs of chains, and what is recorded of them.

use super::blocks::Swept;
use super::chain::Chain;
use super::Sampler;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::stream;
use crate::template::Template;
use crate::volume::Volumes;
use std::ops::Range;

/// When a chain is recorded: `each` times, first after `steps` and then `spacing` steps apart.
#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub steps: u64,
    pub each: usize,
    pub spacing: u64,
}

/// One record of each chain.
impl From<u64> for Schedule {
    fn from(steps: u64) -> Self {
        Self { steps, each: 1, spacing: 0 }
    }
}

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    /// Announces the steps of so many `chains`.
    pub(super) fn announce(&self, chains: usize, schedule: Schedule, monitor: &Monitor) {
        if !self.is_poisson() {
            let each = schedule.steps + schedule.spacing * (schedule.each as u64 - 1);
            monitor.expect(each.saturating_mul(chains as u64));
        }
    }

    /// Hands `record` the patterns of the chain with this number. It goes on from any `start`,
    /// which the model must allow.
    pub(super) fn follow(
        &self,
        (seed, number): (u64, usize),
        start: Option<&[G::At]>,
        schedule: Schedule,
        record: &mut dyn FnMut(Vec<G::At>) -> Result<()>,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut stream = stream(seed, number as u64);
        let mut waits =
            (0..schedule.each).map(|k| if k == 0 { schedule.steps } else { schedule.spacing });
        if self.is_poisson() {
            return waits.try_for_each(|_| record(self.independent_points(&mut stream, monitor)?));
        }
        if let Some(blocks) = self.blocks() {
            let mut swept = Swept::new(start.unwrap_or_default().to_vec());
            return waits.try_for_each(|steps| {
                self.sweep(&blocks, &mut swept, steps, &mut stream, monitor)?;
                record(swept.points.clone())
            });
        }
        let mut chain = match start {
            Some(points) => Chain::new(self, points, stream),
            None => self.start(stream, monitor)?,
        };
        waits.try_for_each(|steps| {
            chain.run(steps, true, monitor)?;
            record(chain.points())
        })
    }

    /// The patterns of the `chains` with these numbers, one chain after another.
    pub fn patterns(
        &self,
        seed: u64,
        chains: Range<usize>,
        schedule: impl Into<Schedule>,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<G::At>>> {
        let schedule = schedule.into();
        self.announce(chains.len(), schedule, monitor);
        let parts = monitor.map(chains.len(), |index| {
            let mut part = Vec::with_capacity(schedule.each);
            let record = &mut |points| {
                part.push(points);
                Ok(())
            };
            self.follow((seed, chains.start + index), None, schedule, record, monitor)?;
            Ok(part)
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// After `burn_in` steps, `records` rows of the count and the statistic, `every` steps apart.
    pub fn trace(
        &self,
        seed: u64,
        burn_in: u64,
        records: usize,
        every: u64,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        monitor.expect(burn_in + records as u64 * every);
        let mut chain = self.start(stream(seed, 0), monitor)?;
        chain.run(burn_in, true, monitor)?;
        let (mut rows, mut last) = (Vec::new(), (u64::MAX, Vec::new()));
        for _ in 0..records {
            chain.run(every, true, monitor)?;
            if last.0 != chain.accepted {
                last = (chain.accepted, chain.statistic(monitor)?);
            }
            rows.push(chain.count() as f64);
            rows.extend(&last.1);
        }
        Ok(rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::field::{tests::examples, Field};
    use crate::mechanism::{Euclid, Geometry, Scaled};
    use crate::neighbours::Instructions;
    use crate::sample::Law;
    use crate::space::Window;
    use crate::template::{HardCore, Strauss};
    use crate::testing::{assert_mean, holed_polygon, pieces_of, unit_square};

    fn law(beta: f64, gamma: f64, count: Option<usize>) -> Law {
        Law { beta, psi: vec![gamma.ln()], count }
    }

    #[test]
    fn a_range_that_spans_the_window_gives_the_closed_form_count() {
        // Every pair is close, so P(n) ∝ βⁿ γ^(n(n−1)/2) / n!.
        let (window, weight) = (unit_square(), Field::Constant(1.0));
        let geometry = Euclid { window: &window, weight: &weight };
        let sampler =
            Sampler::new(&geometry, &Strauss { r: 2.0 }, law(9.0, 0.8, None), None).unwrap();
        let monitor = &Monitor::default();
        let patterns = sampler.patterns(1, 0..4000, 500, monitor).unwrap();
        let exact =
            (0..4000).map(|k| sampler.exact_pattern(stream(1, k), monitor).unwrap()).collect();
        let (mut term, mut total, mut mean) = (1.0, 1.0, 0.0);
        for n in 1..40 {
            term *= 9.0 * 0.8_f64.powi(n - 1) / f64::from(n);
            (total, mean) = (total + term, mean + f64::from(n) * term);
        }
        for patterns in [patterns, exact] {
            assert_mean(
                &patterns.iter().map(|points| points.len() as f64).collect::<Vec<_>>(),
                mean / total,
            );
        }
    }

    #[test]
    fn moves_alone_leave_two_scaled_points_in_their_exact_law() {
        let (window, rate) = (holed_polygon(), &examples()[1]);
        let geometry = Scaled::new(&window, rate);
        let sampler =
            Sampler::new(&geometry, &Strauss { r: 0.4 }, law(1.0, 0.2, Some(2)), None).unwrap();
        let patterns = sampler.patterns(2, 0..20_000, 200, &Monitor::default()).unwrap();
        let tiles = pieces_of(&window, 2500);
        let (mut total, mut moment) = (0.0, 0.0);
        for (a, b) in tiles.iter().flat_map(|a| tiles.iter().map(move |b| (a, b))) {
            let site = geometry.site(a.centroid());
            let factor = if geometry.separation(site, geometry.site(b.centroid())) <= 0.4 {
                0.2
            } else {
                1.0
            };
            let mass =
                a.area() * b.area() * site.weight * geometry.site(b.centroid()).weight * factor;
            (total, moment) = (total + mass, moment + mass * (a.centroid().x + b.centroid().x));
        }
        assert_mean(
            &patterns.iter().map(|pair| pair[0].x + pair[1].x).collect::<Vec<_>>(),
            moment / total,
        );
    }

    #[test]
    fn scalar_and_vector_chains_are_identical() {
        let window = Window::torus(1.0, 1.0, 1e-15);
        for field in examples() {
            let geometry = Scaled::new(&window, &field);
            let mut sampler =
                Sampler::new(&geometry, &Strauss { r: 0.05 }, law(250.0, 0.3, None), None).unwrap();
            let vector = sampler.patterns(3, 0..2, 20_000, &Monitor::default());
            sampler.instructions = Instructions::Scalar;
            assert_eq!(vector, sampler.patterns(3, 0..2, 20_000, &Monitor::default()));
        }
    }

    #[test]
    fn a_dense_hard_core_is_packed_and_an_impossible_one_refused() {
        let (window, weight) = (Window::torus(1.0, 1.0, 1e-15), Field::Constant(1.0));
        let geometry = Euclid { window: &window, weight: &weight };
        let draw = |count: usize| {
            let sampler =
                Sampler::new(&geometry, &HardCore { r: 0.05 }, law(1.0, 0.0, Some(count)), None)?;
            sampler.patterns(4, 0..1, 1000, &Monitor::default())
        };
        // 310 discs cover 61% of the torus, and 470 more than any packing can.
        let points = draw(310).unwrap().remove(0);
        assert!(
            (0..310).all(|i| (0..i).all(|j| window.offset(points[i], points[j]).norm() >= 0.05))
        );
        assert_eq!(draw(470), Err(Error::CannotPack));
    }
}

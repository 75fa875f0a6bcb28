//! Runs of chains, and what is recorded of them.

use super::chain::Chain;
use super::Sampler;
use crate::error::Result;
use crate::mechanism::Geometry;
use crate::monitor::Monitor;
use crate::random::stream;
use crate::template::Template;
use crate::volume::Volumes;
use std::ops::Range;

type Recorder<'r, G, T> =
    dyn FnMut(Vec<<G as Geometry>::At>, Option<&mut Chain<G, T>>) -> Result<()> + 'r;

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
    /// Hands `record` the patterns of the chain with this number, and any chain that holds them.
    fn follow(
        &self,
        seed: u64,
        number: usize,
        schedule: Schedule,
        record: &mut Recorder<G, T>,
        monitor: &Monitor,
    ) -> Result<()> {
        let mut stream = stream(seed, number as u64);
        let mut waits =
            (0..schedule.each).map(|k| if k == 0 { schedule.steps } else { schedule.spacing });
        if self.is_poisson() {
            return waits
                .try_for_each(|_| record(self.independent_points(&mut stream, monitor)?, None));
        }
        if let Some(blocks) = self.blocks() {
            let mut points = Vec::new();
            return waits.try_for_each(|steps| {
                self.sweep(&blocks, &mut points, steps, &mut stream, monitor)?;
                record(points.clone(), None)
            });
        }
        let mut chain = self.start(stream, monitor)?;
        waits.try_for_each(|steps| {
            chain.run(steps, true, monitor)?;
            record(chain.points(), Some(&mut chain))
        })
    }

    /// The `summary` of each pattern of the `chains` with these numbers, one chain after another.
    fn summaries<S: Send>(
        &self,
        seed: u64,
        chains: Range<usize>,
        schedule: Schedule,
        summary: impl Fn(Vec<G::At>, Option<&mut Chain<G, T>>) -> Result<S> + Sync,
        monitor: &Monitor,
    ) -> Result<Vec<S>> {
        if !self.is_poisson() {
            let each = schedule.steps + schedule.spacing * (schedule.each as u64 - 1);
            monitor.expect(each.saturating_mul(chains.len() as u64));
        }
        let parts = monitor.map(chains.len(), |index| {
            let mut part = Vec::with_capacity(schedule.each);
            let record: &mut Recorder<G, T> =
                &mut |points, chain| summary(points, chain).map(|summary| part.push(summary));
            self.follow(seed, chains.start + index, schedule, record, monitor)?;
            Ok(part)
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    pub fn patterns(
        &self,
        seed: u64,
        chains: Range<usize>,
        schedule: impl Into<Schedule>,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<G::At>>> {
        self.summaries(seed, chains, schedule.into(), |points, _| Ok(points), monitor)
    }

    /// A row for each pattern of the `chains`: its count of each type, its statistic, and then what
    /// `more` gives for it.
    pub fn statistics(
        &self,
        seed: u64,
        chains: Range<usize>,
        schedule: Schedule,
        more: &(dyn Fn(&[G::At]) -> Vec<f64> + Sync),
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let row = |points: Vec<G::At>, chain: Option<&mut Chain<G, T>>| {
            let terms = match chain {
                Some(chain) => chain.statistic(monitor)?,
                None => self.statistic(&points, monitor)?,
            };
            Ok([self.type_counts(&points), terms, more(&points)].concat())
        };
        self.summaries(seed, chains, schedule, row, monitor)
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
    use crate::mechanism::{Euclid, Scaled};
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
    fn the_statistics_of_a_chain_count_the_close_pairs_of_its_patterns() {
        let (window, rate, monitor) = (holed_polygon(), &examples()[1], &Monitor::default());
        let geometry = Scaled::new(&window, rate);
        let sampler =
            Sampler::new(&geometry, &Strauss { r: 0.1 }, law(90.0, 0.6, None), None).unwrap();
        let schedule = Schedule { steps: 2000, each: 5, spacing: 300 };
        let rows = sampler.statistics(1, 0..2, schedule, &|_| Vec::new(), monitor).unwrap();
        for (row, points) in rows.iter().zip(sampler.patterns(1, 0..2, schedule, monitor).unwrap())
        {
            let apart = |i: usize, j: usize| {
                geometry.separation(geometry.site(points[i]), geometry.site(points[j]))
            };
            let close = (0..points.len()).map(|i| (0..i).filter(|&j| apart(i, j) <= 0.1).count());
            assert_eq!(row[..], [points.len() as f64, close.sum::<usize>() as f64]);
        }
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

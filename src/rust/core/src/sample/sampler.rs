//! What the chains of one model share, and how each of them starts.

use super::chain::Chain;
use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Proposals;
use crate::mechanism::{Configuration, Geometry, Region};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::random::{stream, Stream};
use crate::space::Place;
use crate::template::{statistic, Template};
use std::ops::Range;

/// The parameters of a model.
#[derive(Debug, Clone)]
pub struct Law {
    pub beta: f64,
    pub psi: Vec<f64>,
    /// The number of points, where that is fixed.
    pub count: Option<usize>,
}

pub struct Sampler<'a, G: Geometry, T> {
    pub(super) geometry: &'a G,
    pub(super) template: &'a T,
    pub(super) law: Law,
    /// The free points live here, beside the `given` ones.
    pub(super) region: Region<'a, G>,
    pub(super) given: &'a [G::At],
    pub(super) draws: G::Draws<'a>,
    /// β times the mass of the proposals.
    pub(super) birth_rate: f64,
    /// The largest local move, in the model's distance.
    pub(super) nudge: f64,
    pub(super) move_share: f64,
    pub instructions: Instructions,
}

impl<'a, G: Geometry, T: Template> Sampler<'a, G, T> {
    /// Without a `move_share`, moves are rare unless the pattern is crowded.
    pub fn new(
        geometry: &'a G,
        template: &'a T,
        law: Law,
        move_share: Option<f64>,
    ) -> Result<Self> {
        Self::given(geometry, template, law, move_share, Region::whole(geometry), &[])
    }

    /// The law of the points in `region`, when those outside it are `given`.
    pub fn given(
        geometry: &'a G,
        template: &'a T,
        law: Law,
        move_share: Option<f64>,
        region: Region<'a, G>,
        given: &'a [G::At],
    ) -> Result<Self> {
        let (draws, radius) = (geometry.draws(region.layout)?, template.search_radius());
        let crowded = law.beta * geometry.ball(radius) > 12.5;
        let sampler = Self {
            birth_rate: law.beta * draws.mass(),
            nudge: radius.min(geometry.window().size().norm()),
            move_share: if law.count.is_some() {
                1.0
            } else {
                move_share.unwrap_or(if crowded { 0.5 } else { 0.1 })
            },
            instructions: Instructions::detect(),
            geometry,
            template,
            law,
            region,
            given,
            draws,
        };
        if sampler.rough_count() > MAX_POINTS as f64 {
            return Err(Error::TooManyPoints);
        }
        Ok(sampler)
    }

    /// The order of magnitude of the number of points, from a mean-field view of the repulsion.
    pub fn rough_count(&self) -> f64 {
        if let Some(count) = self.law.count {
            return count as f64;
        }
        let repulsion = self.law.psi.iter().map(|psi| 1.0 - psi.exp()).fold(1.0, f64::min);
        let crowding =
            self.law.beta * self.geometry.ball(self.template.search_radius()) * repulsion;
        // On a solid the proposals may have far more mass than the weight, which averages 1.
        let rate =
            if G::At::FLAT { self.birth_rate } else { self.law.beta * self.geometry.measure() };
        if crowding > 0.0 {
            rate * crowding.ln_1p() / crowding
        } else {
            rate
        }
    }

    pub(super) fn given_pattern(&self) -> Configuration<G::At> {
        let (window, expected) =
            (self.geometry.window(), self.rough_count() + self.given.len() as f64);
        let mut pattern =
            Configuration::new(window, self.template.search_radius(), expected, self.instructions);
        self.given.iter().for_each(|&at| pattern.push(self.geometry.site(at)));
        pattern
    }

    /// Whether the points are independent, so that no chain is needed.
    pub fn is_poisson(&self) -> bool {
        self.law.psi.iter().all(|&psi| psi == 0.0)
    }

    fn independent_points(&self, stream: &mut Stream, monitor: &Monitor) -> Result<Vec<G::At>> {
        let weight =
            |at| if self.region.includes(at) { self.geometry.site(at).weight } else { 0.0 };
        match self.law.count {
            Some(count) => self.draws.binomial_pattern(count, weight, stream, monitor),
            None => self.draws.poisson_pattern(self.law.beta, weight, stream),
        }
    }

    /// A chain at a state that the model allows: empty, unless the number of points is fixed.
    pub(super) fn start(
        &self,
        mut stream: Stream,
        monitor: &Monitor,
    ) -> Result<Chain<'_, 'a, G, T>> {
        let points = if self.law.count.is_some() {
            self.independent_points(&mut stream, monitor)?
        } else {
            Vec::new()
        };
        let mut chain = Chain::new(self, &points, stream);
        if self.law.psi.contains(&f64::NEG_INFINITY) {
            self.pack(&mut chain, monitor)?;
        }
        Ok(chain)
    }

    /// Removes forbidden pairs by annealing: they are penalised more and more, and the other
    /// terms are ignored. It gives up once their number has stopped falling.
    fn pack(&self, chain: &mut Chain<G, T>, monitor: &Monitor) -> Result<()> {
        let forbidden = |psi: &f64| *psi == f64::NEG_INFINITY;
        let (mut fewest, mut patience) = (f64::INFINITY, 0);
        for round in 0_u32.. {
            let terms = self.statistic(chain, monitor)?;
            let overlaps: f64 = terms
                .iter()
                .zip(&self.law.psi)
                .filter(|(_, psi)| forbidden(psi))
                .map(|(u, _)| u)
                .sum();
            let count = chain.count() as f64;
            if overlaps == 0.0 {
                break;
            } else if overlaps < 0.97 * fewest {
                // The last few overlaps take far longer to clear than the first many.
                (fewest, patience) = (overlaps, if overlaps < 0.1 * count + 2.0 { 400 } else { 8 });
            } else if patience == 0 {
                return Err(Error::CannotPack);
            }
            patience -= 1;
            let penalty = -(2.0 + 0.5 * f64::from(round)).min(12.0);
            let psi: Vec<f64> =
                self.law.psi.iter().map(|psi| if forbidden(psi) { penalty } else { 0.0 }).collect();
            chain.set_psi(&psi);
            chain.run(20 * count as u64 + 500, false, monitor)?;
        }
        chain.set_psi(&self.law.psi);
        Ok(())
    }

    pub(super) fn statistic(&self, chain: &Chain<G, T>, monitor: &Monitor) -> Result<Vec<f64>> {
        statistic(self.geometry, self.template, self.given, &chain.points(), monitor)
    }

    /// The patterns of the `chains` with these numbers, `each` from a chain. The first of those
    /// comes after `steps`, and the others a fifth of that apart: near enough to independent
    /// for estimating moments, but not for a test.
    pub fn patterns(
        &self,
        seed: u64,
        chains: Range<usize>,
        each: usize,
        steps: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<G::At>>> {
        let wait = |pattern: usize| if pattern == 0 { steps } else { steps.div_ceil(5) };
        if !self.is_poisson() {
            monitor.expect((0..each).map(wait).sum::<u64>().saturating_mul(chains.len() as u64));
        }
        let patterns = monitor.map(chains.len(), |index| {
            let mut stream = stream(seed, (chains.start + index) as u64);
            if self.is_poisson() {
                return (0..each).map(|_| self.independent_points(&mut stream, monitor)).collect();
            }
            let mut chain = self.start(stream, monitor)?;
            (0..each)
                .map(|k| chain.run(wait(k), true, monitor).map(|()| chain.points()))
                .collect::<Result<Vec<_>>>()
        })?;
        Ok(patterns.into_iter().flatten().collect())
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
                last = (chain.accepted, self.statistic(&chain, monitor)?);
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
    use crate::field::{tests::examples, Field};
    use crate::mechanism::{Euclid, Scaled};
    use crate::space::Window;
    use crate::template::{HardCore, Strauss};
    use crate::testing::{assert_mean, holed_polygon, unit_square};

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
        let patterns = sampler.patterns(1, 0..4000, 1, 500, monitor).unwrap();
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
        let patterns = sampler.patterns(2, 0..20_000, 1, 200, &Monitor::default()).unwrap();
        let cover = window.cover(&window.tiling(2500));
        let (mut total, mut moment) = (0.0, 0.0);
        for (a, b) in cover.iter().flat_map(|a| cover.iter().map(move |b| (a, b))) {
            let site = geometry.site(a.centroid);
            let factor =
                if geometry.separation(site, geometry.site(b.centroid)) <= 0.4 { 0.2 } else { 1.0 };
            let mass = a.area * b.area * site.weight * geometry.site(b.centroid).weight * factor;
            (total, moment) = (total + mass, moment + mass * (a.centroid.x + b.centroid.x));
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
            let vector = sampler.patterns(3, 0..2, 1, 20_000, &Monitor::default());
            sampler.instructions = Instructions::Scalar;
            assert_eq!(vector, sampler.patterns(3, 0..2, 1, 20_000, &Monitor::default()));
        }
    }

    #[test]
    fn a_dense_hard_core_is_packed_and_an_impossible_one_refused() {
        let (window, weight) = (Window::torus(1.0, 1.0, 1e-15), Field::Constant(1.0));
        let geometry = Euclid { window: &window, weight: &weight };
        let draw = |count: usize| {
            let sampler =
                Sampler::new(&geometry, &HardCore { r: 0.05 }, law(1.0, 0.0, Some(count)), None)?;
            sampler.patterns(4, 0..1, 1, 1000, &Monitor::default())
        };
        // 310 discs cover 61% of the torus, and 470 more than any packing can.
        let points = draw(310).unwrap().remove(0);
        assert!(
            (0..310).all(|i| (0..i).all(|j| window.offset(points[i], points[j]).norm() >= 0.05))
        );
        assert_eq!(draw(470), Err(Error::CannotPack));
    }
}

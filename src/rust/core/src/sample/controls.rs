//! The control variates of one pattern.
//!
//! For any *test function* h, the *innovation*
//!
//!   e = Σ h(x, X∖x) − ∫ h(v, X) λ(v | X) dv
//!
//! has mean 0 under the model whose conditional intensity is λ (Georgii, Nguyen and Zessin). It
//! still has when the integral is taken over random nodes. If t is the change in a statistic, the
//! covariance of that statistic with e is the mean of the *product* ∫ t h λ.
//!
//! With the number of points fixed, one point is left out at random. The integral is then n times
//! the mean of h over that point and independent nodes, with λ as their weight. The point is as
//! likely to be any one of those, so the mean of e is again exactly 0.

use super::test_functions::{Columns, Surroundings, Tests, WIDE_RANGE};
use super::{Request, Sampler};
use crate::error::Result;
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::random::{index_below, Stream};
use crate::space::Place;
use crate::template::{Template, TypedFactors};
use crate::volume::Volumes;
use nalgebra::{DMatrix, DVector};

/// Places that are evaluated together.
const CHUNK: usize = 64;
/// The products need less precision than the innovations, so only one node in this many, a *probe*,
/// adds to them.
const PROBE_STRIDE: usize = 13;

/// The places behind some innovations, from which the caller can find those of its own functions.
#[derive(Debug, Default)]
pub struct Listing<A> {
    pub points: Vec<A>,
    /// The nodes where λ is positive, and the mass of each: λ times its measure.
    pub nodes: Vec<A>,
    pub masses: Vec<f64>,
    /// The mass of each node in the products, which is 0 unless it is a probe.
    pub probe_masses: Vec<f64>,
    /// The test functions at each probe in turn.
    pub tests: Vec<f64>,
}

/// What one pattern gives.
pub(super) struct Innovations<A> {
    pub statistics: Vec<f64>,
    pub controls: Vec<f64>,
    pub products: DMatrix<f64>,
    pub listing: Option<Listing<A>>,
}

/// The sums of the test functions over the points and over the nodes of one pattern.
struct Sums<A> {
    at_points: Vec<f64>,
    integrals: Vec<f64>,
    products: DMatrix<f64>,
    /// The integrals as the probes alone give them.
    probed: DVector<f64>,
    /// The nodes to pass before the next probe.
    wait: usize,
    /// The test functions at the last probe.
    values: Vec<f64>,
    listing: Option<Listing<A>>,
}

impl<A: Place> Sums<A> {
    /// Adds a node whose `mass` is positive.
    #[inline(always)]
    fn add_node<T: Template>(&mut self, tests: &Tests<T>, here: &Surroundings<A, T>, mass: f64) {
        let integrals = self.integrals.as_mut_slice();
        tests.each(
            here,
            #[inline(always)]
            |k, value| integrals[k] += mass * value,
        );
        let probe_mass = if self.wait == 0 { mass * PROBE_STRIDE as f64 } else { 0.0 };
        self.wait = self.wait.checked_sub(1).unwrap_or(PROBE_STRIDE - 1);
        if probe_mass > 0.0 {
            self.add_probe(tests, here, probe_mass);
        }
        if let Some(listing) = &mut self.listing {
            listing.nodes.push(here.at);
            listing.masses.push(mass);
            listing.probe_masses.push(probe_mass);
        }
    }

    #[inline(never)]
    fn add_probe<T: Template>(&mut self, tests: &Tests<T>, here: &Surroundings<A, T>, mass: f64) {
        let (size, products) = (self.probed.len(), self.products.as_mut_slice());
        let values = &mut self.values;
        values.fill(0.0);
        tests.each(here, |k, value| values[k] += value);
        let add = |sums: &mut [f64], factor: f64| {
            sums.iter_mut().zip(&*values).for_each(|(sum, value)| *sum += factor * value);
        };
        add(self.probed.as_mut_slice(), mass);
        for (column, &value) in products.chunks_exact_mut(size).zip(&*values) {
            if value != 0.0 {
                add(column, mass * value);
            }
        }
        if let Some(listing) = &mut self.listing {
            listing.tests.extend_from_slice(values);
        }
    }

    /// Scales the masses to a fixed `count` of points, and centres the tests in the products.
    fn fix_count(&mut self, count: f64, columns: Columns) {
        let total = |sums: &[f64]| sums[columns.counts..columns.terms].iter().sum::<f64>();
        let share = |sums: &[f64]| if total(sums) > 0.0 { 1.0 / total(sums) } else { 0.0 };
        let (scale, probe_share) = (count * share(&self.integrals), share(self.probed.as_slice()));
        let means = &self.probed * probe_share;
        self.integrals.iter_mut().for_each(|integral| *integral *= scale);
        self.products = (&self.products * probe_share - &means * means.transpose()) * count;
        if let Some(listing) = &mut self.listing {
            listing.masses.iter_mut().for_each(|mass| *mass *= scale);
            listing.probe_masses.iter_mut().for_each(|mass| *mass *= count * probe_share);
            let centres = means.iter().cycle();
            listing.tests.iter_mut().zip(centres).for_each(|(test, mean)| *test -= mean);
        }
    }
}

/// What some places are.
#[derive(Clone, Copy)]
enum Role<'m> {
    /// The points of the pattern from this id on.
    Points {
        first: usize,
    },
    Nodes {
        measures: &'m [f64],
    },
}

/// Finds the innovations of the patterns of one chain.
pub(super) struct Innovator<'s, 'a, G: Volumes, T> {
    sampler: &'s Sampler<'a, G, T>,
    pub tests: Tests<'s, T>,
    lists: bool,
    factors: TypedFactors,
    /// The whole pattern, and the given points alone.
    patterns: [Configuration<G::At>; 2],
    balls: [G::Balls; 2],
    /// The point that is left out at the nodes.
    absent: Option<usize>,
    stream: Stream,
}

impl<'s, 'a, G: Volumes, T: Template> Innovator<'s, 'a, G, T> {
    pub fn new(sampler: &'s Sampler<'a, G, T>, request: &'s Request, stream: Stream) -> Self {
        let has_given = !sampler.given.is_empty();
        let radius = WIDE_RANGE * sampler.template.search_radius();
        Self {
            tests: Tests::new(sampler.template, sampler.kinds(), has_given, request),
            lists: request.lists,
            factors: sampler.factors(&sampler.law.psi),
            patterns: [(); 2].map(|()| sampler.given_pattern_for(radius)),
            balls: Default::default(),
            absent: None,
            sampler,
            stream,
        }
    }

    /// The innovations of the pattern with these free `points`, from about so many `nodes`.
    pub fn of(
        &mut self,
        points: &[G::At],
        nodes: usize,
        monitor: &Monitor,
    ) -> Result<Innovations<G::At>> {
        let (sampler, size) = (self.sampler, self.tests.columns.size);
        let [whole, given] = &mut self.patterns;
        whole.clone_from(given);
        let sites: Vec<_> = points.iter().map(|&at| sampler.geometry.site(at)).collect();
        sites.iter().for_each(|&site| whole.push(site));
        let mut sums = Sums {
            at_points: vec![0.0; size],
            integrals: vec![0.0; size],
            products: DMatrix::zeros(size, size),
            probed: DVector::zeros(size),
            wait: index_below(&mut self.stream, PROBE_STRIDE),
            values: vec![0.0; size],
            listing: self.lists.then(|| Listing { points: points.to_vec(), ..Listing::default() }),
        };
        for (chunk, first) in sites.chunks(CHUNK).zip((sampler.given.len()..).step_by(CHUNK)) {
            self.evaluate(chunk, Role::Points { first }, &mut sums);
            monitor.spend(chunk.len() as u64)?;
        }
        self.integrate(points, nodes, &mut sums, monitor)?;
        let controls = sums.at_points.iter().zip(&sums.integrals).map(|(sum, mean)| sum - mean);
        Ok(Innovations {
            statistics: self.statistics(points, &sums.at_points, monitor)?,
            controls: controls.collect(),
            products: sums.products,
            listing: sums.listing,
        })
    }

    /// Adds the nodes to the `sums`.
    fn integrate(
        &mut self,
        points: &[G::At],
        nodes: usize,
        sums: &mut Sums<G::At>,
        monitor: &Monitor,
    ) -> Result<()> {
        let (sampler, mut stream) = (self.sampler, self.stream.clone());
        let is_fixed = sampler.law.count.is_some();
        let left_out =
            (is_fixed && !points.is_empty()).then(|| index_below(&mut stream, points.len()));
        self.absent = left_out.map(|free| sampler.given.len() + free);
        let (mut places, mut measures, mut filled) = ([G::At::default(); CHUNK], [0.0; CHUNK], 0);
        let mut flush = |places: &[G::At; CHUNK], measures: &[f64]| {
            let sites = sampler.geometry.sites(places);
            self.evaluate(&sites[..measures.len()], Role::Nodes { measures }, sums);
            monitor.spend(measures.len() as u64)
        };
        let visit = &mut |at: G::At, measure: f64| {
            (places[filled], measures[filled]) = (at, measure);
            filled = (filled + 1) % CHUNK;
            if filled == 0 {
                flush(&places, &measures)?;
            }
            Ok(())
        };
        let draws = &sampler.draws;
        if let Some(at) = left_out.map(|free| points[free]) {
            visit(at, draws.mass() / (nodes as f64 * draws.height(at)))?;
            draws.independent_nodes(nodes, &mut stream, visit)?;
        } else if !is_fixed {
            draws.even_nodes(nodes, &mut stream, visit)?;
        }
        flush(&places, &measures[..filled])?;
        if is_fixed {
            sums.fix_count(points.len() as f64, self.tests.columns);
        }
        self.stream = stream;
        Ok(())
    }

    /// Adds the test functions at some `sites` to the `sums`.
    #[inline(never)]
    fn evaluate(&mut self, sites: &[Site<G::At>], role: Role, sums: &mut Sums<G::At>) {
        self.sampler.instructions.run(
            #[inline(always)]
            || {
                for (index, &site) in sites.iter().enumerate() {
                    let activity = site.weight * self.sampler.share(site.at);
                    let (absent, measure) = match role {
                        Role::Points { first } => (Some(first + index), None),
                        Role::Nodes { measures } => (self.absent, Some(measures[index])),
                    };
                    if measure.is_some() && activity == 0.0 {
                        continue;
                    }
                    let Sampler { geometry, template, law, .. } = self.sampler;
                    let around = self.patterns[0].view(*geometry, absent);
                    let change = template.change(&around, site, &mut self.balls[0]);
                    let factor = self.factors.of_type(site.at.kind()).of(change.as_ref());
                    if measure.is_some() && factor == 0.0 {
                        continue;
                    }
                    let here = self.surroundings(site, absent, activity, change);
                    match measure {
                        Some(measure) => {
                            sums.add_node(
                                &self.tests,
                                &here,
                                law.beta * activity * factor * measure,
                            );
                        }
                        None => self.tests.each(&here, |k, value| sums.at_points[k] += value),
                    }
                }
            },
        );
    }

    /// All that the test functions need to know of a `site`, whose `change` has been found.
    #[inline(always)]
    fn surroundings(
        &mut self,
        site: Site<G::At>,
        absent: Option<usize>,
        activity: f64,
        change: T::Change,
    ) -> Surroundings<G::At, T> {
        let Sampler { geometry, template, given, .. } = self.sampler;
        let (around, range) = (self.patterns[0].view(*geometry, absent), template.search_radius());
        let against_given = if given.is_empty() {
            None
        } else {
            Some(template.change(&self.patterns[1].view(*geometry, None), site, &mut self.balls[1]))
        };
        Surroundings {
            at: site.at,
            neighbours: if template.counts_pairs() { 0 } else { around.count_within(site, range) },
            wide_neighbours: around.count_within(site, WIDE_RANGE * range),
            activity,
            change,
            against_given,
        }
    }

    /// The statistics of the free `points`, given the sums of the test functions over them.
    fn statistics(&self, points: &[G::At], sums: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let Columns { given, counts, terms, powers, .. } = self.tests.columns;
        let own: f64 = points.iter().map(|at| self.tests.own_part(at.kind())).sum();
        let interaction = if self.sampler.template.counts_pairs() {
            // A pair of free points is seen from both. One with a given point is in both sums.
            let with_given = |k: usize| sums[given..counts].get(k).copied().unwrap_or(0.0);
            (0..powers - terms).map(|k| 0.5 * (sums[terms + k] + with_given(k) + own)).collect()
        } else {
            let values = self.sampler.statistic(points, monitor)?;
            match self.tests.direction {
                Some(along) => vec![crate::vector::dot(along, &values) + own],
                None => values,
            }
        };
        Ok([&sums[counts..terms], &interaction, &sums[powers..]].concat())
    }
}

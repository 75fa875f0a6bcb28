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

use super::{Request, Sampler};
use crate::error::Result;
use crate::field::Proposals;
use crate::mechanism::{Configuration, Site};
use crate::monitor::Monitor;
use crate::random::{index_below, Stream};
use crate::space::Place;
use crate::template::{placed, Template, TypedFactors};
use crate::volume::Volumes;
use nalgebra::{DMatrix, DVector};

/// Nodes that are evaluated together.
const CHUNK: usize = 64;
/// The products need less precision than the innovations, so only one node in this many, a *probe*,
/// adds to them.
const PROBE_STRIDE: usize = 5;

/// Points interact through a third one up to twice their range apart. The neighbours within this
/// many ranges stand for that, which about halves what the innovations leave unexplained.
const WIDE_RANGE: f64 = 1.5;

/// Where each kind of test function begins. The first is the activity: the weight of a place, times
/// its chance of being free. Those from `counts` on are the changes in the statistics.
#[derive(Debug, Clone, Copy)]
pub(super) struct Columns {
    /// The number of neighbours and whether there are none, unless the statistic counts pairs.
    neighbours: usize,
    /// The wide neighbours, their number times the activity, and the activity's square. They are
    /// left out along a direction, where few patterns are drawn and only one mean is wanted.
    wide: usize,
    /// The change against the given points alone, if there are any.
    given: usize,
    pub counts: usize,
    terms: usize,
    powers: usize,
    pub size: usize,
}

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
    listing: Option<Listing<A>>,
}

impl<A: Copy> Sums<A> {
    #[inline(always)]
    fn add_node(&mut self, at: A, mass: f64, tests: &[(usize, f64)]) {
        tests.iter().for_each(|&(k, value)| self.integrals[k] += mass * value);
        let probe_mass = if self.wait == 0 { mass * PROBE_STRIDE as f64 } else { 0.0 };
        self.wait = self.wait.checked_sub(1).unwrap_or(PROBE_STRIDE - 1);
        if probe_mass > 0.0 {
            self.add_probe(probe_mass, tests);
        }
        if let Some(listing) = &mut self.listing {
            listing.nodes.push(at);
            listing.masses.push(mass);
            listing.probe_masses.push(probe_mass);
        }
    }

    #[inline(never)]
    fn add_probe(&mut self, mass: f64, tests: &[(usize, f64)]) {
        let (size, products) = (self.probed.len(), self.products.as_mut_slice());
        for &(j, first) in tests {
            self.probed[j] += mass * first;
            let column = &mut products[j * size..][..size];
            tests.iter().for_each(|&(k, second)| column[k] += mass * first * second);
        }
        if let Some(listing) = &mut self.listing {
            let start = listing.tests.len();
            listing.tests.resize(start + size, 0.0);
            tests.iter().for_each(|&(k, value)| listing.tests[start + k] += value);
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

/// A place at which the test functions are wanted: a point of the pattern, or a node.
#[derive(Clone, Copy)]
enum Role {
    Point { id: usize },
    Node { measure: f64 },
}

/// Finds the innovations of the patterns of one chain.
pub(super) struct Innovator<'s, 'a, G: Volumes, T> {
    sampler: &'s Sampler<'a, G, T>,
    request: &'s Request<'s>,
    pub columns: Columns,
    factors: TypedFactors,
    /// The whole pattern, and the given points alone.
    patterns: [Configuration<G::At>; 2],
    balls: [G::Balls; 2],
    /// The point that is left out at the nodes.
    absent: Option<usize>,
    /// The test functions that are not 0 at the present place.
    tests: Vec<(usize, f64)>,
    stream: Stream,
}

impl<'s, 'a, G: Volumes, T: Template> Innovator<'s, 'a, G, T> {
    pub fn new(sampler: &'s Sampler<'a, G, T>, request: &'s Request, stream: Stream) -> Self {
        let [kinds, terms] = match request.direction {
            Some(_) => [1, 1],
            None => [sampler.kinds(), sampler.template.terms()],
        };
        let (neighbours, is_wide) = (1, request.direction.is_none());
        let wide = neighbours + if sampler.template.counts_pairs() { 0 } else { 2 };
        let given = wide + if is_wide { 3 } else { 0 };
        let radius = sampler.template.search_radius() * if is_wide { WIDE_RANGE } else { 1.0 };
        let counts = given + if sampler.given.is_empty() { 0 } else { terms };
        let powers = counts + kinds + terms;
        let size = powers + request.powers.map_or(0, |powers| powers.count());
        Self {
            columns: Columns {
                neighbours,
                wide,
                given,
                counts,
                terms: counts + kinds,
                powers,
                size,
            },
            factors: sampler.factors(&sampler.law.psi),
            patterns: [(); 2].map(|()| sampler.given_pattern_for(radius)),
            balls: Default::default(),
            absent: None,
            tests: Vec::new(),
            sampler,
            request,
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
        let (sampler, size) = (self.sampler, self.columns.size);
        let [whole, given] = &mut self.patterns;
        whole.clone_from(given);
        points.iter().for_each(|&at| whole.push(sampler.geometry.site(at)));
        let mut sums = Sums {
            at_points: vec![0.0; size],
            integrals: vec![0.0; size],
            products: DMatrix::zeros(size, size),
            probed: DVector::zeros(size),
            wait: index_below(&mut self.stream, PROBE_STRIDE),
            listing: (self.request.lists)
                .then(|| Listing { points: points.to_vec(), ..Listing::default() }),
        };
        let places = |(id, &site)| (site, Role::Point { id });
        let free = self.patterns[0].sites().iter().enumerate().skip(sampler.given.len());
        for chunk in free.map(places).collect::<Vec<_>>().chunks(CHUNK) {
            monitor.check()?;
            self.evaluate(chunk, &mut sums);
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
            let node = |k: usize| {
                (sites[k], Role::Node { measure: measures.get(k).copied().unwrap_or(0.0) })
            };
            self.evaluate(&std::array::from_fn::<_, CHUNK, _>(node)[..measures.len()], sums);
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
            sums.fix_count(points.len() as f64, self.columns);
        }
        self.stream = stream;
        Ok(())
    }

    /// Adds the test functions at some `places` to the `sums`.
    #[inline(never)]
    fn evaluate(&mut self, places: &[(Site<G::At>, Role)], sums: &mut Sums<G::At>) {
        self.sampler.instructions.run(
            #[inline(always)]
            || {
                for &(site, role) in places {
                    let activity = site.weight * self.sampler.share(site.at);
                    let (absent, is_node) = match role {
                        Role::Point { id } => (Some(id), false),
                        Role::Node { .. } => (self.absent, true),
                    };
                    if is_node && activity == 0.0 {
                        continue;
                    }
                    let factor = self.find_tests(site, absent, activity, is_node);
                    match role {
                        Role::Point { .. } => {
                            self.tests.iter().for_each(|&(k, value)| sums.at_points[k] += value);
                        }
                        Role::Node { measure } if factor > 0.0 => {
                            let mass = self.sampler.law.beta * activity * factor * measure;
                            sums.add_node(site.at, mass, &self.tests);
                        }
                        Role::Node { .. } => {}
                    }
                }
            },
        );
    }

    /// Lists the test functions at a `site`, and returns the template's factor in λ there. At a node
    /// where that is 0 the list is not finished.
    #[inline(always)]
    fn find_tests(
        &mut self,
        site: Site<G::At>,
        absent: Option<usize>,
        activity: f64,
        is_node: bool,
    ) -> f64 {
        let (Sampler { geometry, template, .. }, columns) = (self.sampler, self.columns);
        let (kind, direction, tests) = (site.at.kind(), self.request.direction, &mut self.tests);
        let mut factor = 1.0;
        tests.clear();
        for against in 0..1 + usize::from(columns.given < columns.counts) {
            let around = self.patterns[against].view(*geometry, absent.filter(|_| against == 0));
            let change = template.change(&around, site, &mut self.balls[against]);
            if against == 0 {
                factor = self.factors.of_type(kind).of(change.as_ref());
                if is_node && factor == 0.0 {
                    return factor;
                }
            }
            let (first, terms) =
                ([columns.terms, columns.given][against], placed(*template, kind, &change));
            match direction {
                Some(along) => tests.push((first, terms.map(|(k, term)| along[k] * term).sum())),
                None => {
                    for (k, term) in terms.filter(|term| term.1 != 0.0) {
                        tests.push((first + k, term));
                    }
                }
            }
        }
        let around = self.patterns[0].view(*geometry, absent);
        if columns.wide < columns.given {
            let wide = f64::from(around.count_within(site, WIDE_RANGE * template.search_radius()));
            let values = [wide, wide * activity, activity * activity];
            tests.extend_from_slice(&[0, 1, 2].map(|k| (columns.wide + k, values[k])));
        }
        if columns.neighbours < columns.wide {
            let neighbours = around.count_within(site, template.search_radius());
            let column = columns.neighbours + usize::from(neighbours == 0);
            tests.push((column, f64::from(neighbours.max(1))));
        }
        tests.push((0, activity));
        tests.push((columns.counts + if direction.is_some() { 0 } else { kind }, 1.0));
        if let Some(powers) = self.request.powers {
            let mut column = columns.powers;
            powers.each(site.at, |power| {
                tests.push((column, power));
                column += 1;
            });
        }
        factor
    }

    /// The statistics of the free `points`, given the sums of the test functions over them.
    fn statistics(&self, points: &[G::At], sums: &[f64], monitor: &Monitor) -> Result<Vec<f64>> {
        let Columns { given, counts, terms, powers, .. } = self.columns;
        let interaction = if self.sampler.template.counts_pairs() {
            // A pair of free points is seen from both. One with a given point is in both sums.
            let with_given = |k: usize| sums[given..counts].get(k).copied().unwrap_or(0.0);
            (0..powers - terms).map(|k| 0.5 * (sums[terms + k] + with_given(k))).collect()
        } else {
            let values = self.sampler.statistic(points, monitor)?;
            match self.request.direction {
                Some(along) => vec![crate::vector::dot(along, &values)],
                None => values,
            }
        };
        Ok([&sums[counts..terms], &interaction, &sums[powers..]].concat())
    }
}

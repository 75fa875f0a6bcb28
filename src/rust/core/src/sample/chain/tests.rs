//! The chain's steps for packed patterns and for marks, against densities found by brute force.

use super::Chain;
use crate::field::{tests::examples, Field, Proposals};
use crate::mechanism::{Euclid, Geometry, Marked, Scaled, Typed, NO_SIZE};
use crate::monitor::Monitor;
use crate::neighbours::Instructions;
use crate::random::{stream, unit_pair};
use crate::region::{Extent, Region};
use crate::sample::{Law, Sampler, Schedule};
use crate::space::{Place, Point, Window};
use crate::template::{
    placed, Any, Geyer, HardCore, Interaction, Multiscale, Multitype, Pair, Strauss, StraussHard,
    Template,
};
use crate::testing::{assert_mean, holed_polygon, skewed_sizes, unit_square};
use crate::volume::Volumes;

const FORBIDDEN: f64 = f64::NEG_INFINITY;
const SHARES: [f64; 3] = [0.6, 0.3, 0.1];
/// The strength of each two of three types.
const GAMMAS: [[f64; 3]; 3] = [[0.6, 0.9, 0.5], [0.9, 1.0, 0.7], [0.5, 0.7, 0.8]];

/// The factor of the density for two points of these types at this distance.
type PairFactor<'a> = &'a dyn Fn([usize; 2], f64) -> f64;

/// Three types that interact through `part` with the strengths [`GAMMAS`], and any hard `core`.
fn three_types(part: Any, core: Option<f64>) -> (Multitype, Vec<f64>) {
    let pair = |kinds| Pair { kinds, interaction: 0 };
    let pairs = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]].map(pair);
    let terms = part.terms();
    let strengths = |term: usize| {
        pairs.iter().map(move |&Pair { kinds: [a, b], .. }| GAMMAS[a][b].ln() / (term + 1) as f64)
    };
    let psi = (0..terms).flat_map(strengths).chain(core.map(|_| FORBIDDEN)).collect();
    let cores = core.map_or(Vec::new(), |core| vec![core; 9]);
    (Multitype::new(3, vec![Interaction::new(vec![(part, terms)])], &pairs, cores), psi)
}

fn strauss_hard(r: f64, core: f64, gammas: [[f64; 3]; 3]) -> impl Fn([usize; 2], f64) -> f64 {
    move |[a, b], distance| match distance {
        distance if distance < core => 0.0,
        distance if distance <= r => gammas[a][b],
        _ => 1.0,
    }
}

fn brute_factor<G: Volumes>(geometry: &G, pair: PairFactor, at: G::At, others: &[G::At]) -> f64 {
    let distance = |other: G::At| geometry.separation(geometry.site(at), geometry.site(other));
    others.iter().map(|&other| pair([at.kind(), other.kind()], distance(other))).product()
}

/// Functions of a point, whose sums over a pattern are compared.
fn features(at: impl Place) -> [f64; 4] {
    let Point { x, y } = at.shadow();
    [1.0, x, (x - 0.5).powi(2) + (y - 0.5).powi(2), x * (1 + at.kind()) as f64]
}

fn sum(terms: impl Iterator<Item = ([f64; 4], f64)>) -> [f64; 4] {
    terms.fold([0.0; 4], |sum, (term, times)| std::array::from_fn(|k| sum[k] + times * term[k]))
}

fn sums(points: &[impl Place]) -> [f64; 4] {
    sum(points.iter().map(|&at| (features(at), 1.0)))
}

/// Patterns from chains that use gaps, take turns or have sizes. A new chain goes on from each for a few steps, so
/// the law must also be kept from a stored pattern.
fn patterns<G: Volumes, T: Template>(sampler: &Sampler<G, T>) -> Vec<Vec<G::At>> {
    let (schedule, monitor) =
        (Schedule { steps: 2000, each: 100, spacing: 500 }, &Monitor::default());
    let go_on = |(points, number): (Vec<G::At>, u64)| {
        let mut chain = Chain::new(sampler, &points, stream(6, number));
        assert!(
            chain.gaps.is_some() || chain.turns.is_some() || sampler.geometry.sizes().is_some()
        );
        chain.run(10, false, monitor).unwrap();
        chain.points()
    };
    sampler.patterns(1, 0..40, schedule, monitor).unwrap().into_iter().zip(0..).map(go_on).collect()
}

/// By the Georgii–Nguyen–Zessin identity, the sum of a function over the points has the same mean
/// as its integral times the conditional intensity.
fn satisfies_the_identity<G: Volumes, T: Template>(sampler: &Sampler<G, T>, pair: PairFactor) {
    let (stream, nodes) = (&mut stream(2, 0), 100);
    let residual = |points: &Vec<G::At>| {
        let others = [sampler.given, points].concat();
        let node = |_| {
            let (at, height) = sampler.draws.draw(stream);
            let weight = sampler.geometry.site(at).weight * sampler.share(at);
            let intensity =
                sampler.law.beta * weight * brute_factor(sampler.geometry, pair, at, &others);
            (features(at), -intensity * sampler.draws.mass() / height / f64::from(nodes))
        };
        sum((0..nodes).map(node).chain([(sums(points), 1.0)]))
    };
    let residuals: Vec<[f64; 4]> = patterns(sampler).iter().map(residual).collect();
    for k in 0..4 {
        assert_mean(&residuals.iter().map(|row| row[k]).collect::<Vec<_>>(), 0.0);
    }
}

/// With the count fixed, independent points that are kept with their density as the chance are exact.
fn agrees_with_rejection<G: Volumes, T: Template>(sampler: &Sampler<G, T>, pair: PairFactor) {
    let (stream, monitor) = (&mut stream(3, 0), &Monitor::default());
    let mut exact = || loop {
        let points = sampler.independent_points(stream, monitor).unwrap();
        let factor = |k: usize| brute_factor(sampler.geometry, pair, points[k], &points[..k]);
        if unit_pair(stream).0 < (0..points.len()).map(factor).product() {
            return sums(&points);
        }
    };
    let both: Vec<_> = patterns(sampler).iter().map(|points| (sums(points), exact())).collect();
    for k in 1..4 {
        assert_mean(&both.iter().map(|(a, b)| a[k] - b[k]).collect::<Vec<_>>(), 0.0);
    }
}

#[test]
fn births_into_gaps_keep_the_law_on_a_torus_with_a_trend_and_under_scaling() {
    let (torus, polygon, fields) = (Window::torus(1.0, 1.0, 1e-15), holed_polygon(), examples());
    let template = &StraussHard { r: 0.35, hc: 0.28 };
    let law = || Law { beta: 90.0, psi: vec![0.7_f64.ln(), FORBIDDEN], count: None };
    let pair = &strauss_hard(0.35, 0.28, [[0.7; 3]; 3]);
    for (window, weight) in [(&torus, &fields[0]), (&polygon, &fields[1])] {
        let geometry = Euclid { window, weight };
        satisfies_the_identity(&Sampler::new(&geometry, template, law(), None).unwrap(), pair);
    }
    let geometry = Scaled::new(&polygon, &fields[1]);
    satisfies_the_identity(&Sampler::new(&geometry, template, law(), None).unwrap(), pair);
}

#[test]
fn births_into_gaps_keep_the_law_beside_given_points() {
    let (window, weight) = (unit_square(), Field::Constant(1.0));
    let geometry = Euclid { window: &window, weight: &weight };
    let region = Region { border: 0.1, ..Region::whole(&geometry) };
    let draws = region.draws(&geometry).unwrap();
    let given = [Point::new(0.05, 0.3), Point::new(0.05, 0.31), Point::new(0.6, 0.95)];
    let law = Law { beta: 100.0, psi: vec![FORBIDDEN], count: None };
    let sampler =
        Sampler::given(&geometry, &HardCore { r: 0.25 }, law, None, (region, draws), &given);
    satisfies_the_identity(&sampler.unwrap(), &strauss_hard(0.25, 0.25, GAMMAS));
}

#[test]
fn births_into_gaps_keep_the_law_in_a_block_that_the_window_cuts() {
    let (window, fields) = (holed_polygon(), examples());
    let geometry = Euclid { window: &window, weight: &fields[1] };
    let law = Law { beta: 150.0, psi: vec![FORBIDDEN], count: None };
    let whole = Sampler::new(&geometry, &HardCore { r: 0.2 }, law, None).unwrap();
    let given = [Point::new(0.15, 0.5), Point::new(0.85, 0.3)];
    let sampler = whole.confined(Point::new(0.2, 0.1), Point::new(0.8, 0.9), &given).unwrap();
    satisfies_the_identity(&sampler, &strauss_hard(0.2, 0.2, GAMMAS));
}

#[test]
fn births_into_gaps_keep_the_law_of_the_points_that_a_thinning_removed() {
    let (window, polygon, fields) = (unit_square(), holed_polygon(), examples());
    let geometry = Euclid { window: &window, weight: &fields[1] };
    let layout = Euclid { window: &polygon, weight: &Field::Constant(0.6) };
    let region = Region { extent: Extent::Removed, ..Region::whole(&layout) };
    let draws = region.draws(&geometry).unwrap();
    let kept = [Point::new(0.2, 0.6), Point::new(0.8, 0.3)];
    let law = Law { beta: 200.0, psi: vec![FORBIDDEN], count: None };
    let sampler =
        Sampler::given(&geometry, &HardCore { r: 0.25 }, law, None, (region, draws), &kept);
    satisfies_the_identity(&sampler.unwrap(), &strauss_hard(0.25, 0.25, GAMMAS));
}

#[test]
fn births_into_gaps_keep_the_law_in_a_block_at_the_seam_of_a_torus() {
    let (window, weight) = (Window::torus(1.0, 1.0, 1e-15), Field::Constant(1.0));
    let geometry = Euclid { window: &window, weight: &weight };
    let law = Law { beta: 150.0, psi: vec![FORBIDDEN], count: None };
    let whole = Sampler::new(&geometry, &HardCore { r: 0.2 }, law, None).unwrap();
    let given = [Point::new(0.95, 0.5), Point::new(0.3, 0.02)];
    let block = whole.confined(Point::new(0.0, 0.3), Point::new(0.6, 1.0), &given).unwrap();
    satisfies_the_identity(&block, &strauss_hard(0.2, 0.2, GAMMAS));
}

#[test]
fn a_jump_into_the_gaps_is_refused_if_no_jump_could_return() {
    let (window, weight) = (unit_square(), Field::Constant(1.0));
    let geometry = Euclid { window: &window, weight: &weight };
    let law = Law { beta: 1.0, psi: vec![FORBIDDEN], count: Some(12) };
    let sampler = Sampler::new(&geometry, &HardCore { r: 0.25 }, law, None).unwrap();
    let mut chain = sampler.start(stream(7, 0), &Monitor::default()).unwrap();
    let (mut gaps, before) = (chain.gaps.take().unwrap(), chain.accepted);
    for free in (0..12).cycle().take(100_000) {
        let (old, chance) = (chain.sites()[free], unit_pair(&mut chain.stream).0);
        chain.jump_in_gaps(&mut gaps, free, chance);
        assert!(chain.sites()[free] == old || gaps.vacancies.contains(old.at));
    }
    assert!(chain.accepted > before + 1000);
}

#[test]
fn turns_keep_the_law_of_sparse_types_in_a_window_and_in_a_block() {
    let (window, fields) = (holed_polygon(), examples());
    let geometries = [0, 1, 2].map(|k| Euclid { window: &window, weight: &fields[k] }).into();
    let geometry = Typed { geometries, shares: &SHARES, sizes: None };
    let (template, psi) = three_types(Any::Strauss(Strauss { r: 0.3 }), None);
    let whole =
        Sampler::new(&geometry, &template, Law { beta: 15.0, psi, count: None }, None).unwrap();
    let pair = &strauss_hard(0.3, 0.0, GAMMAS);
    satisfies_the_identity(&whole, pair);
    let given = [Marked { at: Point::new(0.15, 0.5), kind: 2, size: NO_SIZE }];
    let block = whole.confined(Point::new(0.2, 0.1), Point::new(0.8, 0.9), &given).unwrap();
    satisfies_the_identity(&block, pair);
}

#[test]
fn jumps_into_gaps_keep_the_law_of_a_fixed_number_of_points() {
    let (window, fields) = (unit_square(), examples());
    for weight in &fields[..2] {
        let geometry = Euclid { window: &window, weight };
        let law = Law { beta: 1.0, psi: vec![FORBIDDEN], count: Some(3) };
        let sampler = Sampler::new(&geometry, &HardCore { r: 0.55 }, law, None).unwrap();
        agrees_with_rejection(&sampler, &strauss_hard(0.55, 0.55, GAMMAS));
    }
}

#[test]
fn relabelling_keeps_the_law_of_packed_types_with_trends_of_their_own() {
    let (window, fields) = (unit_square(), examples());
    let geometries = [0, 1, 0].map(|k| Euclid { window: &window, weight: &fields[k] }).into();
    let geometry = Typed { geometries, shares: &SHARES, sizes: None };
    let (template, psi) = three_types(Any::Strauss(Strauss { r: 0.6 }), Some(0.38));
    let pair = &strauss_hard(0.6, 0.38, GAMMAS);
    let sampler = |count| {
        Sampler::new(&geometry, &template, Law { beta: 80.0, psi: psi.clone(), count }, None)
            .unwrap()
    };
    satisfies_the_identity(&sampler(None), pair);
    agrees_with_rejection(&sampler(Some(3)), pair);
}

#[test]
fn the_factor_and_the_tally_of_types_agree_with_their_changes() {
    let (window, weight) = (Window::torus(1.0, 1.0, 1e-15), Field::Constant(1.0));
    let geometry = Typed {
        geometries: vec![Euclid { window: &window, weight: &weight }],
        shares: &SHARES,
        sizes: None,
    };
    let (monitor, places) = (&Monitor::default(), &mut stream(5, 0));
    for (part, core) in [
        (Any::Multiscale(Multiscale::new(&[0.1, 0.15])), Some(0.07)),
        (Any::Strauss(Strauss { r: 0.1 }), None),
        (Any::Geyer(Geyer { r: 0.1, sat: 1.3 }), Some(0.02)),
        (Any::Geyer(Geyer { r: 0.1, sat: 2.0 }), None),
    ] {
        let (template, psi) = three_types(part, core);
        let sampler =
            Sampler::new(&geometry, &template, Law { beta: 600.0, psi, count: None }, None)
                .unwrap();
        let mut chain = Chain::new(&sampler, &[], stream(4, 0));
        chain.keep_tally(true, monitor).unwrap();
        chain.run(20_000, false, monitor).unwrap();
        let mut afresh = vec![0.0; template.terms()];
        let mut pattern = sampler.given_pattern();
        for &site in chain.sites() {
            let change =
                template.change(&pattern.view(&geometry, None), site, &mut Default::default());
            placed(&template, site.at.kind, &change).for_each(|(slot, term)| afresh[slot] += term);
            pattern.push(site);
        }
        let tally = chain.statistic(monitor).unwrap();
        chain.keep_tally(false, monitor).unwrap();
        for found in [tally, chain.statistic(monitor).unwrap()] {
            assert!(found.iter().zip(&afresh).all(|(a, b)| (a - b).abs() < 1e-8));
        }
        for _ in 0..2000 {
            let site = geometry.site(sampler.draws.draw(places).0);
            let change =
                template.change(&chain.pattern.view(&geometry, None), site, &mut chain.balls);
            let expected = chain.factors.of_type(site.at.kind).of(&change);
            assert!((chain.proposed_factor(site, None) - expected).abs() <= 1e-12 * expected);
        }
    }
}

#[test]
fn scalar_and_vector_chains_of_packed_and_sparse_types_are_identical() {
    let (window, fields) = (holed_polygon(), examples());
    let geometry = Typed {
        geometries: vec![Euclid { window: &window, weight: &fields[1] }],
        shares: &SHARES,
        sizes: None,
    };
    let (template, psi) = three_types(Any::Strauss(Strauss { r: 0.1 }), Some(0.05));
    for beta in [2e4, 200.0] {
        let law = Law { beta, psi: psi.clone(), count: None };
        let mut sampler = Sampler::new(&geometry, &template, law, None).unwrap();
        let vector = sampler.patterns(3, 0..1, 50_000, &Monitor::default());
        sampler.instructions = Instructions::Scalar;
        assert_eq!(vector, sampler.patterns(3, 0..1, 50_000, &Monitor::default()));
    }
}

#[test]
fn points_with_sizes_keep_their_law_when_sparse_and_when_packed() {
    let (window, fields) = (unit_square(), examples());
    let trends = || examples().into_iter().take(3).collect();
    for (power, trends) in [(1.0, Vec::new()), (0.5, trends())] {
        let geometries = vec![Euclid { window: &window, weight: &fields[1] }];
        let sizes = Some(skewed_sizes(power, trends));
        let geometry = Typed { geometries, shares: &[0.3, 0.3, 0.4], sizes };
        for (beta, hc) in [(12.0, 0.05), (90.0, 0.35)] {
            let template = StraussHard { r: 0.45, hc };
            let pair = &strauss_hard(0.45, hc, [[0.7; 3]; 3]);
            let sampler = |count| {
                let law = Law { beta, psi: vec![0.7_f64.ln(), FORBIDDEN], count };
                Sampler::new(&geometry, &template, law, None).unwrap()
            };
            assert_eq!(Chain::new(&sampler(None), &[], stream(1, 0)).gaps.is_some(), beta > 50.0);
            satisfies_the_identity(&sampler(None), pair);
            agrees_with_rejection(&sampler(Some(3)), pair);
        }
    }
}

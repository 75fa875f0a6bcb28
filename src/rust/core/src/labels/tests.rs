//! Six points in a row with three types are few enough to list every labelling.

use super::*;
use crate::field::Field;
use crate::fit::Trend;
use crate::mechanism::{Euclid, FixedPlaces};
use crate::monitor::Monitor;
use crate::neighbours::Graph;
use crate::random::stream;
use crate::space::Point;
use crate::template::{Any, Geyer, Interaction, Multitype, Pair, Strauss};
use crate::testing::{assert_mean, unit_square};

const POINTS: usize = 6;
const KIND_PAIRS: [[usize; 2]; 6] = [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]];
/// Three intercepts, six ψ and three slopes.
const PARAMETERS: [f64; 12] = [0.0, -0.4, 0.3, 0.5, -0.7, 0.1, 0.9, 0.0, -0.3, 0.0, 0.6, -0.5];
const DESIGN: [f64; POINTS] = [-1.0, -0.5, 0.0, 0.2, 0.7, 1.3];
const LABELS: [u8; POINTS] = [0, 1, 1, 2, 0, 2];

/// Each point has the next two on either side as its neighbours.
fn with_row<T>(job: impl FnOnce(&FixedPlaces<Euclid>, &Graph) -> T) -> T {
    let (window, weight) = (unit_square(), Field::Constant(1.0));
    let geometry = Euclid { window: &window, weight: &weight };
    let points: Vec<Point> = (0..POINTS).map(|k| Point::new(0.1 * k as f64, 0.5)).collect();
    let places = FixedPlaces::new(&geometry, &points, 0.2);
    job(&places, &Graph::new(&places, 0.2, usize::MAX, &Monitor::default()).unwrap())
}

fn with_model(sat: Option<f64>, job: impl FnOnce(&LabelModel)) {
    let base =
        sat.map_or(Any::Strauss(Strauss { r: 0.2 }), |sat| Any::Geyer(Geyer { r: 0.2, sat }));
    let pairs = KIND_PAIRS.map(|kinds| Pair { kinds, interaction: 0 });
    let template = Multitype::new(3, vec![Interaction::new(vec![(base, 1)])], &pairs, Vec::new());
    let trend = Trend { columns: 1, design: &DESIGN };
    with_row(|_, graph| job(&LabelModel::new(graph, &template, trend, &[])));
}

/// The density of a labelling, up to a constant, from its definition.
fn density(labels: &[u8], sat: Option<f64>) -> f64 {
    let of_point = |point: usize| {
        let kind = usize::from(labels[point]);
        let with_kind = |other: usize| {
            let is_counted =
                |&k: &usize| (1..=2).contains(&k.abs_diff(point)) && labels[k] == other as u8;
            let count = (0..POINTS).filter(is_counted).count() as f64;
            let pair = KIND_PAIRS.iter().position(|&p| p == [kind.min(other), kind.max(other)]);
            PARAMETERS[3 + pair.unwrap()] * sat.map_or(0.5 * count, |sat| count.min(sat))
        };
        PARAMETERS[kind] + PARAMETERS[9 + kind] * DESIGN[point] + (0..3).map(with_kind).sum::<f64>()
    };
    (0..POINTS).map(of_point).sum::<f64>().exp()
}

#[test]
fn chances_are_ratios_of_the_density() {
    for sat in [None, Some(1.0), Some(1.5)] {
        with_model(sat, |model| {
            let monitor = Monitor::default();
            let objective = LabelObjective::new(model, &LABELS, &[true; POINTS], &monitor).unwrap();
            let chances = objective.chances(&PARAMETERS).unwrap();
            for (point, row) in chances.chunks(3).enumerate() {
                let densities = [0, 1, 2].map(|label| {
                    let mut labels = LABELS;
                    labels[point] = label;
                    density(&labels, sat)
                });
                let total: f64 = densities.iter().sum();
                assert!(row.iter().zip(densities).all(|(p, f)| (p - f / total).abs() < 1e-11));
            }
        });
    }
}

#[test]
fn the_gradient_and_the_information_are_derivatives_of_the_objective() {
    for sat in [None, Some(1.0)] {
        with_model(sat, |model| {
            let (used, monitor) = ([false, true, true, true, true, true], Monitor::default());
            let objective = LabelObjective::new(model, &LABELS, &used, &monitor).unwrap();
            let sums = objective.sums(&PARAMETERS).unwrap();
            for k in 0..PARAMETERS.len() {
                let [low, high] = [-1e-4, 1e-4].map(|step| {
                    let mut moved = PARAMETERS;
                    moved[k] += step;
                    objective.sums(&moved).unwrap()
                });
                let slope = (high.value - low.value) / 2e-4;
                assert!((slope - sums.observed[k] + sums.expected[k]).abs() < 1e-6);
                let curvature = (high.expected - low.expected) / 2e-4;
                assert!((curvature - sums.information.column(k)).amax() < 1e-6);
            }
        });
    }
}

#[test]
fn sweeps_give_the_law_of_the_density_with_counts_free_or_held() {
    let alike = |labels: &[u8]| labels.windows(2).filter(|pair| pair[0] == pair[1]).count() as f64;
    let labelling = |code: usize| -> Vec<u8> {
        (0..POINTS as u32).map(|k| (code / 3_usize.pow(k) % 3) as u8).collect()
    };
    let has_counts = |labels: &Vec<u8>| {
        (0..3).all(|kind| labels.iter().filter(|&&label| label == kind).count() == 2)
    };
    let cases =
        [None, Some(1.0)].map(|sat| [(sat, false, false), (sat, true, false), (sat, false, true)]);
    for (sat, backward, holds_counts) in cases.concat() {
        let total = |value: &dyn Fn(&[u8]) -> f64| -> f64 {
            let allowed =
                (0..729).map(labelling).filter(|labels| !holds_counts || has_counts(labels));
            allowed.map(|labels| value(&labels) * density(&labels, sat)).sum()
        };
        with_model(sat, |model| {
            let (sampler, monitor) =
                (Relabeller::new(model, &PARAMETERS, holds_counts), Monitor::default());
            let draw = |index: u64| {
                let mut labels = LABELS;
                sampler.run(&mut labels, 30, backward, &mut stream(1, index), &monitor).unwrap();
                labels
            };
            let draws: Vec<_> = (0..4000).map(draw).collect();
            for value in [&alike as &dyn Fn(&[u8]) -> f64, &|labels| f64::from(labels[5] == 1)] {
                let values: Vec<f64> = draws.iter().map(|labels| value(labels)).collect();
                assert_mean(&values, total(value) / total(&|_| 1.0));
            }
        });
    }
}

#[test]
fn pairs_are_counted_within_each_radius_with_ties() {
    let pairs = with_row(|_, graph| ClosePairs::new(graph, &[0.1, 0.2], &[0, 1, 2, 3, 4, 5]));
    assert_eq!(pairs.counts(&LABELS, 3), [0., 0., 1., 3., 2., 2., 1., 1., 1., 2., 0., 1.]);
}

#[test]
fn a_shuffle_keeps_marks_in_their_blocks_and_favours_no_order() {
    let blocks = Blocks::from_codes(&[7, 2, 7, 2, 7], &[0, 1, 2, 3, 4]);
    assert_eq!(blocks.members, [1, 3, 0, 2, 4]);
    let is_unmoved = |index: u64| {
        let mut marks = [0, 1, 2, 3, 4];
        blocks.shuffle(&mut marks, &mut stream(1, index));
        assert_eq!(marks[0] + marks[1], 1);
        f64::from(marks == [0, 1, 2, 3, 4])
    };
    assert_mean(&(0..4000).map(is_unmoved).collect::<Vec<_>>(), 1.0 / 12.0);
}

#[test]
fn random_blocks_are_single_points_when_small_and_one_when_large() {
    with_row(|places, _| {
        let count = |side: f64| {
            Blocks::random(
                places,
                side,
                &[0, 1, 2, 3, 4, 5],
                &mut stream(1, 0),
                &Monitor::default(),
            )
            .unwrap()
            .count()
        };
        assert_eq!([count(0.05), count(1.0)], [POINTS, 1]);
    });
}

#[test]
fn local_shares_keep_the_totals_of_their_blocks_and_are_summed_over_close_pairs() {
    with_row(|places, graph| {
        let (order, monitor) = ([0, 1, 2, 3, 4, 5], Monitor::default());
        let blocks = Blocks::random(places, 0.3, &order, &mut stream(1, 0), &monitor).unwrap();
        let shares = local_shares(places, (&blocks, 0.3), (&LABELS, 3), &monitor).unwrap();
        for members in blocks.each() {
            let excess = |&point: &usize| shares[3 * point + 1] - f32::from(LABELS[point] == 1);
            assert!(members.iter().map(excess).sum::<f32>().abs() < 1e-5);
        }
        let explained = Explained::new(graph, &[0.1], &order, &shares, &monitor).unwrap();
        // The points 1 and 2 have the type 1, whose pair with itself is the fourth.
        let expected: f32 = [0, 2, 1, 3].iter().map(|point| shares[3 * point + 1]).sum();
        assert!((explained.sums(&[LABELS.to_vec()])[0][3] - f64::from(expected)).abs() < 1e-5);
    });
}

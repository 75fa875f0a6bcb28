//! Jobs that summarise patterns. Lists of `mechanisms` or `fields` are recycled over the patterns.

use super::for_patterns;
use crate::decode::{self, Wire};
use crate::dispatch::{in_space, with_types};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::mechanism::Marked;
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::Nearest;
use inhompp_core::space::{Point, Window};
use inhompp_core::summary::{
    self, AspectScan, Correction, CountScale, Distribution, PairSums, Smoother, Weighted,
};

/// [`for_patterns`] with each pattern's geometry, which is built once if they share it.
macro_rules! for_geometries {
    ($input:expr, $monitor:expr, |$geometry:ident, $index:pat_param, $points:ident| $body:expr) => {{
        let mechanisms = $input["mechanisms"].items();
        let counts = $input["patterns"]["counts"].numbers();
        let each = counts.len() / mechanisms.len();
        let part = |group: usize| {
            in_space!(plain $input, &mechanisms[group].1, |$geometry, _region| {
                let start = counts[..group * each].iter().sum::<f64>() as usize;
                let patterns =
                    patterns_from(&$input["patterns"], start, &counts[group * each..][..each]);
                let parts = $monitor.map(each, |k| {
                    let ($index, $points) = (group * each + k, &patterns[k]);
                    $body
                });
                parts.map(|parts| parts.concat())
            })
        };
        $monitor.map(mechanisms.len(), part).map(Value::joined)
    }};
}

/// Consecutive patterns of a batch, from its point `start` on.
fn patterns_from<A: Wire>(batch: &Value, mut start: usize, counts: &[f64]) -> Vec<Vec<A>> {
    let mut next = |&count: &f64| {
        start += count as usize;
        (start - count as usize..start).map(|index| A::place(batch, index)).collect()
    };
    counts.iter().map(&mut next).collect()
}

/// The points of the one pattern have `kinds`, counted from 1, among so many `types`.
pub fn closest_pairs(input: &Value, monitor: &Monitor) -> Result<Value> {
    let kinds: Vec<usize> =
        input["kinds"].numbers().iter().map(|&kind| kind as usize - 1).collect();
    let types = input["types"].count();
    with_types!(in_space, input, &input["mechanism"], |geometry, _region| {
        let points = Wire::read(&input["points"]);
        summary::closest_pairs(geometry, &points, (&kinds, types), monitor).map(Value::Numbers)
    })
}

pub fn nearest_distances(input: &Value, monitor: &Monitor) -> Result<Value> {
    let limit = input["limit"].number();
    for_geometries!(input, monitor, |geometry, _, points| {
        summary::nearest_distances(geometry, points, limit, monitor)
    })
}

pub fn scaled_k(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (r, border) = (input["r"].numbers(), input["border"].given().map(Value::number));
    let masses = decode::split(input["masses"].numbers(), &input["patterns"]["counts"]);
    let approximate = input["approximate"].flag();
    for_geometries!(input, monitor, |geometry, index, points| {
        summary::scaled_k(geometry, points, &masses[index], r, border, approximate, monitor)
    })
}

pub fn neighbour_frequencies(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (r, most, border) = (input["r"].number(), input["q"].count(), input["border"].number());
    for_geometries!(input, monitor, |geometry, _, points| summary::neighbour_frequencies(
        geometry, points, r, most, border, monitor
    ))
}

/// For each location, the position of the nearest of the `points`, counted from 1.
pub fn nearest(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (tree, locations) =
        (Nearest::new(&decode::points(&input["points"]))?, decode::points(&input["at"]));
    let find = |_: &mut (), index: usize| {
        tree.find(locations[index], None).map_or(f64::NAN, |(id, _)| id as f64 + 1.0)
    };
    monitor.map_chunked(locations.len(), || (), find).map(Value::Numbers)
}

/// At the places `at`, if there are any, and else at the points.
pub fn kernel_at_points(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    for_patterns(input, monitor, |index, points| {
        let smoother = Smoother { window, kernel: decode::kernel(&input["kernel"], index), points };
        match input["at"].given() {
            Some(places) => smoother.at_places(&decode::points(places), monitor),
            None => smoother.at_points(input["leave_one_out"].flag(), monitor),
        }
    })
}

pub fn kernel_on_pixels(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (window, pixels) = (&decode::window(&input["window"]), decode::tiling(&input["pixels"]));
    let inside = input["inside"].given().map(Value::flags);
    for_patterns(input, monitor, |index, points| {
        Smoother { window, kernel: decode::kernel(&input["kernel"], index), points }.on_pixels(
            &pixels,
            inside.as_deref(),
            monitor,
        )
    })
}

fn sums_in<'a>(window: &'a Window, input: &'a Value) -> PairSums<'a> {
    let correction = match input["correction"].text() {
        "isotropic" => Correction::Isotropic,
        "translation" => Correction::Translation,
        "border" => Correction::Border,
        _ => Correction::None,
    };
    let half_width = input["half_width"].given().map(Value::number);
    let most = input["patterns"]["counts"].numbers().iter().copied().fold(0.0, f64::max);
    PairSums::new(window, input["r"].numbers(), correction, half_width, most as usize)
}

pub fn pair_sums(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    let sums = sums_in(window, input);
    let masses = decode::split(input["masses"].numbers(), &input["patterns"]["counts"]);
    for_patterns(input, monitor, |index, points| {
        let all = sums.weighted(points, &masses[index]);
        sums.estimate(&all, &all, monitor)
    })
}

/// The same about the points of each type in `from`, for their neighbours of that in `to`.
pub fn cross_sums(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    let (sums, from, to) = (sums_in(window, input), input["from"].numbers(), input["to"].numbers());
    let masses = decode::split(input["masses"].numbers(), &input["patterns"]["counts"]);
    let kinds = from.iter().chain(to).copied().fold(0.0, f64::max) as usize;
    for_patterns(input, monitor, |index, points: &[Marked<Point>]| {
        let of_type = |kind: usize| {
            let own = points.iter().zip(&masses[index]).filter(|(point, _)| point.kind == kind);
            let (places, masses): (Vec<Point>, Vec<f64>) =
                own.map(|(point, &mass)| (point.at, mass)).unzip();
            sums.weighted(&places, &masses)
        };
        let types: Vec<Weighted> = (0..kinds).map(of_type).collect();
        let own = |number: f64| &types[number as usize - 1];
        let parts =
            monitor.map(from.len(), |k| sums.estimate(own(from[k]), own(to[k]), monitor))?;
        Ok(parts.concat())
    })
}

pub fn count_scale(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    for_patterns(input, monitor, |index, points| {
        let own_kernel = input["kernel"].given().map(|kernel| decode::kernel(kernel, index));
        let kind = if input["from_points"].flag() {
            Distribution::NearestNeighbour { own_kernel }
        } else {
            Distribution::EmptySpace
        };
        CountScale::new(window, &decode::field(input["fields"].recycled(index))).estimate(
            points,
            kind,
            input["r"].numbers(),
            monitor,
        )
    })
}

pub fn aspect_gains(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (ranges, size) = (input["ranges"].numbers(), input["size"].numbers());
    let scan = AspectScan {
        aspects: input["aspects"].numbers(),
        ranges: [ranges[0], ranges[1]],
        area: input["area"].number(),
        edges: input["edges"].numbers(),
        repulsive: input["repulsive"].flag(),
    };
    let points = decode::points(&input["points"]);
    scan.gains(&points, Point::new(size[0], size[1]), monitor).map(Value::Numbers)
}

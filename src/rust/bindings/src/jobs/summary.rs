//! Jobs that summarise patterns. Lists of `mechanisms` or `fields` are recycled over the patterns.

use super::for_patterns;
use crate::decode::{self, with_geometry};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::Nearest;
use inhompp_core::space::Overlap;
use inhompp_core::summary::{self, Correction, CountScale, Distribution, PairSums, Smoother};

/// [`for_patterns`] with each pattern's geometry, which is built once if they share it.
macro_rules! for_geometries {
    ($input:expr, $monitor:expr, |$geometry:ident, $points:ident| $body:expr) => {{
        let window = &decode::window(&$input["window"]);
        match $input["mechanisms"].items() {
            [(_, shared)] => with_geometry!(shared, window, |$geometry| for_patterns(
                $input,
                $monitor,
                |_, $points| $body
            )),
            each => for_patterns($input, $monitor, |index, $points| {
                with_geometry!(each[index].1, window, |$geometry| $body)
            }),
        }
    }};
}

pub fn closest_pair(input: &Value, monitor: &Monitor) -> Result<Value> {
    for_geometries!(input, monitor, |geometry, points| Ok(vec![summary::closest_pair(
        geometry, points, monitor
    )?]))
}

pub fn scaled_k(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (r, border) = (input["r"].numbers(), input["border"].given().map(Value::number));
    for_geometries!(input, monitor, |geometry, points| summary::scaled_k(
        geometry,
        points,
        r,
        border,
        input["approximate"].flag(),
        monitor
    ))
}

pub fn neighbour_frequencies(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (r, most, border) = (input["r"].number(), input["q"].count(), input["border"].number());
    for_geometries!(input, monitor, |geometry, points| summary::neighbour_frequencies(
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

pub fn kernel_at_points(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    for_patterns(input, monitor, |index, points| {
        Smoother { window, kernel: decode::kernel(&input["kernel"], index), points }
            .at_points(input["leave_one_out"].flag(), monitor)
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

pub fn pair_sums(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    let correction = match input["correction"].text() {
        "isotropic" => Correction::Isotropic,
        "translation" => Correction::Translation(Overlap::new(window)),
        "border" => Correction::Border,
        _ => Correction::None,
    };
    let sums = PairSums::new(
        window,
        input["r"].numbers(),
        correction,
        input["half_width"].given().map(Value::number),
    );
    let masses = decode::split(input["masses"].numbers(), &input["patterns"]["counts"]);
    for_patterns(input, monitor, |index, points| sums.estimate(points, &masses[index], monitor))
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

//! From plain data to the engine's types, and patterns back again.

use crate::value::Value;
use inhompp_core::field::{Field, Raster};
use inhompp_core::space::{Point, Tiling, Window};
use inhompp_core::summary::Kernel;

pub fn point(value: &Value) -> Point {
    Point::new(value.numbers()[0], value.numbers()[1])
}

pub fn points(value: &Value) -> Vec<Point> {
    value["x"].numbers().iter().zip(value["y"].numbers()).map(|(&x, &y)| Point::new(x, y)).collect()
}

/// Cuts the values of many patterns, held end to end, at their `counts`.
pub fn split<T: Clone>(mut values: &[T], counts: &Value) -> Vec<Vec<T>> {
    let mut next =
        |&count: &f64| values.split_off(..count as usize).expect("too few values").to_vec();
    counts.numbers().iter().map(&mut next).collect()
}

pub fn patterns(value: &Value) -> Vec<Vec<Point>> {
    split(&points(value), &value["counts"])
}

pub fn encode_patterns(patterns: &[Vec<Point>]) -> Value {
    Value::record([
        ("x", patterns.iter().flatten().map(|point| point.x).collect()),
        ("y", patterns.iter().flatten().map(|point| point.y).collect()),
        ("counts", patterns.iter().map(|pattern| pattern.len() as f64).collect()),
    ])
}

pub fn tiling(value: &Value) -> Tiling {
    let counts = point(&value["counts"]);
    Tiling {
        origin: point(&value["origin"]),
        step: point(&value["step"]),
        columns: counts.x as usize,
        rows: counts.y as usize,
    }
}

pub fn window(value: &Value) -> Window {
    let (Point { x: width, y: height }, tolerance) =
        (point(&value["size"]), value["tolerance"].number());
    match value["shape"].text() {
        "rectangle" => Window::rectangle(width, height, tolerance),
        "torus" => Window::torus(width, height, tolerance),
        "mask" => Window::mask(
            width,
            height,
            tiling(&value["pixels"]),
            value["inside"].flags(),
            tolerance,
        ),
        _ => {
            let rings: Vec<Vec<Point>> =
                value["rings"].items().iter().map(|(_, ring)| points(ring)).collect();
            Window::polygon(width, height, &rings, tolerance)
        }
    }
}

pub fn field(value: &Value) -> Field {
    let values = value["values"].numbers();
    match value["kind"].text() {
        "constant" => Field::Constant(values[0]),
        "log_linear" => {
            Field::LogLinear { intercept: values[0], slope: Point::new(values[1], values[2]) }
        }
        "smooth" => Field::Raster(Raster::smooth(tiling(&value["tiling"]), values.to_vec())),
        _ => Field::Raster(Raster::pixels(tiling(&value["tiling"]), values.to_vec())),
    }
}

/// The kernel for pattern `index`. Bandwidths are recycled.
pub fn kernel(value: &Value, index: usize) -> Kernel {
    let bandwidths = value["bandwidth"].numbers();
    let bandwidth = bandwidths[index % bandwidths.len()];
    match value["name"].text() {
        "gaussian" => Kernel::Gaussian { sd: bandwidth },
        _ => Kernel::Epanechnikov { half_width: bandwidth },
    }
}

/// Evaluates `$body` with `$geometry` bound to the mechanism that `$spec` describes. The
/// closure-like `$like` makes another geometry of the same kind from a field.
macro_rules! with_geometry {
    ($spec:expr, $window:expr, |$geometry:ident $(, $like:ident)?| $body:expr) => {{
        let field = $crate::decode::field(&$spec["field"]);
        if $spec["scaled"].flag() {
            let $geometry = &inhompp_core::mechanism::Scaled::new($window, &field);
            $(let $like = |rate| inhompp_core::mechanism::Scaled::new($window, rate);)?
            $body
        } else {
            let $geometry = &inhompp_core::mechanism::Euclid { window: $window, weight: &field };
            $(let $like = |weight| inhompp_core::mechanism::Euclid { window: $window, weight };)?
            $body
        }
    }};
}

/// Evaluates `$body` with `$template` bound to the template that `$spec` describes. The body is
/// compiled once for each, so the hot loops hold no dynamic dispatch.
macro_rules! with_template {
    ($spec:expr, $geometry:expr, |$template:ident| $body:expr) => {{
        use inhompp_core::template::*;
        let shape = $spec["shape"].numbers();
        $crate::decode::with_template!(@match $spec["name"].text(), $template, $body,
            "no_interaction" => NoInteraction,
            "strauss" => Strauss { r: shape[0] },
            "hard_core" => HardCore { r: shape[0] },
            "strauss_hard" => StraussHard { r: shape[0], hc: shape[1] },
            "multiscale" => Multiscale::new(shape),
            "geyer_saturation" => Geyer { r: shape[0], sat: shape[1] },
            "area_interaction" => Area::new(shape[0], $geometry)
        )
    }};
    (@match $name:expr, $template:ident, $body:expr, $($key:literal => $make:expr),*) => {
        match $name {
            $($key => {
                let $template = &$make;
                $body
            })*
            other => panic!("unknown template {other}"),
        }
    };
}

pub(crate) use {with_geometry, with_template};

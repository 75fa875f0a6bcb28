//! From the description of a model to code that is compiled for its geometry and its template.

use crate::value::Value;
use inhompp_core::mechanism::{Euclid, Metric, Paired, Scaled, Spatial};
use inhompp_core::region::Extent;
use inhompp_core::template::{Any, Hybrid};
use inhompp_core::volume::Volumes;

/// Whether loops in this geometry are worth compiling once for each template.
pub trait Tuned: Volumes {
    const HOT: bool = false;
}

impl Tuned for Euclid<'_> {
    const HOT: bool = true;
}

impl Tuned for Scaled<'_> {
    const HOT: bool = true;
}

impl Tuned for Paired<'_> {}

impl Tuned for Spatial<'_> {}

pub fn is_solid(window: &Value) -> bool {
    window["shape"].text() == "solid"
}

pub fn metric(mechanism: &Value) -> Metric {
    match mechanism["nu"].given() {
        Some(nu) => Metric::Paired(nu.number()),
        None if mechanism["scaled"].flag() => Metric::Scaled,
        None => Metric::Ordinary,
    }
}

pub fn extent(value: &Value) -> Extent {
    match value.given().map(Value::text) {
        None => Extent::Whole,
        Some("removed") => Extent::Removed,
        Some(_) => Extent::Layout,
    }
}

pub fn template(value: &Value, geometry: &impl Volumes) -> Any {
    let Some(parts) = value["parts"].given() else {
        return Any::new(value["name"].text(), value["shape"].numbers(), geometry);
    };
    let part = |(_, part): &(String, Value)| (template(part, geometry), part["terms"].count());
    Any::Hybrid(Hybrid::new(parts.items().iter().map(part).collect()))
}

/// Binds `$geometry` and `$region`, given how to decode a space and a field and `$make` a
/// geometry of them. The input's `layout`, if any, has a window and a mechanism of the same kind.
macro_rules! bind {
    ($input:expr, $mechanism:expr, $space:path, $field:path, $make:expr, |$geometry:ident, $region:ident| $body:expr) => {{
        let parts = |window, mechanism: &$crate::value::Value| {
            ($space(window), $field(&mechanism["field"]))
        };
        let own = parts(&$input["window"], $mechanism);
        let other =
            $input["layout"].given().map(|layout| parts(&layout["window"], &layout["mechanism"]));
        let $geometry = &$make(&own.0, &own.1);
        let layout = other.as_ref().map(|other| $make(&other.0, &other.1));
        let $region = inhompp_core::region::Region {
            layout: layout.as_ref().unwrap_or($geometry),
            border: $input["border"].given().map_or(0.0, $crate::value::Value::number),
            extent: $crate::dispatch::extent(&$input["extent"]),
        };
        $body
    }};
}

/// Evaluates `$body` in the planar geometry of the input's `window` and `$mechanism`.
macro_rules! in_plane {
    ($input:expr, $mechanism:expr, $($body:tt)*) => {{
        use inhompp_core::mechanism::{Euclid, Metric, Paired, Scaled};
        use $crate::decode::{field, window};
        use $crate::dispatch::bind;
        match $crate::dispatch::metric($mechanism) {
            Metric::Ordinary => bind!($input, $mechanism, window, field, |window, weight| Euclid { window, weight }, $($body)*),
            Metric::Scaled => bind!($input, $mechanism, window, field, Scaled::new, $($body)*),
            Metric::Paired(nu) => bind!($input, $mechanism, window, field, |window, weight| Paired::new(window, weight, nu), $($body)*),
        }
    }};
}

/// The same for a solid.
macro_rules! in_solid {
    ($input:expr, $mechanism:expr, $($body:tt)*) => {{
        use $crate::decode::{log_weight, solid};
        let metric = $crate::dispatch::metric($mechanism);
        let make = |solid, weight| inhompp_core::mechanism::Spatial::new(solid, weight, metric);
        $crate::dispatch::bind!($input, $mechanism, solid, log_weight, make, $($body)*)
    }};
}

/// The same for either.
macro_rules! in_space {
    ($input:expr, $($rest:tt)*) => {
        if $crate::dispatch::is_solid(&$input["window"]) {
            $crate::dispatch::in_solid!($input, $($rest)*)
        } else {
            $crate::dispatch::in_plane!($input, $($rest)*)
        }
    };
}

/// Evaluates `$body` with the template in `$any` under its own type, if `$geometry` is hot.
macro_rules! tuned {
    ($geometry:ty, $any:expr, |$template:ident| $body:expr) => {
        if <$geometry as $crate::dispatch::Tuned>::HOT {
            inhompp_core::each_template!(hot $any, |$template| $body)
        } else {
            let $template = $any;
            $body
        }
    };
}

pub(crate) use {bind, in_plane, in_solid, in_space, tuned};

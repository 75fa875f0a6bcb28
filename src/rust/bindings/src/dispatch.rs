//! From the description of a model to code that is compiled for its geometry and its template.

use crate::value::Value;
use inhompp_core::mechanism::{Euclid, Geometry, Metric, Paired, Scaled, Spatial, Typed};
use inhompp_core::region::Extent;
use inhompp_core::template::{Any, Hybrid, Multitype, Part};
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

impl<G: Geometry> Tuned for Typed<'_, G> {}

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
    if value["slots"].given().is_some() {
        return Any::Multitype(multitype(value));
    }
    let Some(parts) = value["parts"].given() else {
        return Any::new(value["name"].text(), value["shape"].numbers(), geometry);
    };
    let part = |(_, part): &(String, Value)| (template(part, geometry), part["terms"].count());
    Any::Hybrid(Hybrid::new(parts.items().iter().map(part).collect()))
}

/// The `slots` are counted from 1, and a 0 stands for none.
fn multitype(value: &Value) -> Multitype {
    let part = |(_, part): &(String, Value)| Part {
        bands: part["bands"].count(),
        ends: part["ends"].numbers().to_vec(),
        sat: part["sat"].given().map(Value::number),
    };
    let terms = value["terms"].count();
    let slot = |&slot: &f64| (slot as usize).checked_sub(1).unwrap_or(terms);
    let slots =
        value["slots"].items().iter().map(|(_, own)| own.numbers().iter().map(slot).collect());
    let parts = value["parts"].items().iter().map(part).collect();
    Multitype::new(parts, value["cores"].numbers().to_vec(), terms, slots.collect())
}

/// The fields of a mechanism that has them `by_type`, or else its one `field`.
pub fn fields(mechanism: &Value) -> Vec<&Value> {
    match mechanism["by_type"].given() {
        Some(fields) => fields.items().iter().map(|(_, field)| field).collect(),
        None => vec![&mechanism["field"]],
    }
}

/// Binds `$geometry` and `$region`, given how to decode a space and a field and `$make` a
/// geometry of them. The input's `layout`, if any, has a window and a mechanism of the same kind.
macro_rules! bind {
    ($types:ident $input:expr, $mechanism:expr, $space:path, $field:path, $make:expr, |$geometry:ident, $region:ident| $body:expr) => {{
        let parts = |window, mechanism| {
            let fields = $crate::dispatch::fields(mechanism).into_iter();
            ($space(window), fields.map($field).collect::<Vec<_>>())
        };
        let own = parts(&$input["window"], $mechanism);
        let other =
            $input["layout"].given().map(|layout| parts(&layout["window"], &layout["mechanism"]));
        let $geometry = &$crate::dispatch::geometry!($types, $input, $make, own);
        let layout =
            other.as_ref().map(|other| $crate::dispatch::geometry!($types, $input, $make, other));
        let $region = inhompp_core::region::Region {
            layout: layout.as_ref().unwrap_or($geometry),
            border: $input["border"].given().map_or(0.0, $crate::value::Value::number),
            extent: $crate::dispatch::extent(&$input["extent"]),
        };
        $body
    }};
}

/// A geometry from a space and its fields, for points that are `plain` or `typed`.
macro_rules! geometry {
    (plain, $input:expr, $make:expr, $parts:expr) => {
        $make(&$parts.0, &$parts.1[0])
    };
    (typed, $input:expr, $make:expr, $parts:expr) => {
        inhompp_core::mechanism::Typed {
            geometries: $parts.1.iter().map(|field| $make(&$parts.0, field)).collect(),
            shares: $input["shares"].numbers(),
        }
    };
}

/// Evaluates `$body` in the planar geometry of the input's `window` and `$mechanism`.
macro_rules! in_plane {
    ($types:ident $input:expr, $mechanism:expr, $($body:tt)*) => {{
        use inhompp_core::mechanism::{Euclid, Metric, Paired, Scaled};
        use $crate::decode::{field, window};
        use $crate::dispatch::bind;
        match $crate::dispatch::metric($mechanism) {
            Metric::Ordinary => bind!($types $input, $mechanism, window, field, |window, weight| Euclid { window, weight }, $($body)*),
            Metric::Scaled => bind!($types $input, $mechanism, window, field, Scaled::new, $($body)*),
            Metric::Paired(nu) => bind!($types $input, $mechanism, window, field, |window, weight| Paired::new(window, weight, nu), $($body)*),
        }
    }};
}

/// The same for a solid.
macro_rules! in_solid {
    ($types:ident $input:expr, $mechanism:expr, $($body:tt)*) => {{
        use $crate::decode::{log_weight, solid};
        let metric = $crate::dispatch::metric($mechanism);
        let make = |solid, weight| inhompp_core::mechanism::Spatial::new(solid, weight, metric);
        $crate::dispatch::bind!($types $input, $mechanism, solid, log_weight, make, $($body)*)
    }};
}

/// The same for either.
macro_rules! in_space {
    ($types:ident $input:expr, $($rest:tt)*) => {
        if $crate::dispatch::is_solid(&$input["window"]) {
            $crate::dispatch::in_solid!($types $input, $($rest)*)
        } else {
            $crate::dispatch::in_plane!($types $input, $($rest)*)
        }
    };
}

/// One of those three for points that have types if the input has their `shares`.
macro_rules! with_types {
    ($place:ident, $input:expr, $($rest:tt)*) => {
        if $input["shares"].given().is_some() {
            $crate::dispatch::$place!(typed $input, $($rest)*)
        } else {
            $crate::dispatch::$place!(plain $input, $($rest)*)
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

pub(crate) use {bind, geometry, in_plane, in_solid, in_space, tuned, with_types};

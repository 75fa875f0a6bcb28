//! From the description of a model to code that is compiled for its geometry and its template.

use crate::value::Value;
use inhompp_core::mechanism::{Euclid, Metric, Paired, Scaled, Spatial, Typed};
use inhompp_core::region::{Extent, Region};
use inhompp_core::template::{Any, Hybrid, Interaction, Multitype, Pair};
use inhompp_core::volume::Volumes;

/// The templates that get loops of their own in this geometry. Each copy of the loops is somewhat
/// quicker than the shared one, and adds several seconds to the build.
pub trait Tuned: Volumes {
    /// Whether the Strauss template does.
    const STRAUSS: bool = false;
    /// Whether all those do that `each_template!` calls hot.
    const HOT: bool = false;
}

impl Tuned for Euclid<'_> {
    const HOT: bool = true;
}

impl Tuned for Scaled<'_> {
    const STRAUSS: bool = true;
}

impl Tuned for Paired<'_> {}

impl Tuned for Spatial<'_> {}

/// Marked points with a bare Strauss template are those with sizes.
impl<G: Tuned> Tuned for Typed<'_, G> {
    const STRAUSS: bool = G::HOT;
}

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

/// The template that R's `engine_template()` describes.
pub fn template(value: &Value, geometry: &impl Volumes) -> Any {
    match value["name"].text() {
        "multitype" => Any::Multitype(Box::new(multitype(value, geometry))),
        "hybrid" => Any::Hybrid(Hybrid::new(parts(&value["parts"], geometry))),
        name => Any::new(name, value["shape"].numbers(), geometry),
    }
}

/// The templates of a list, each with the number of its first terms that are kept.
fn parts(list: &Value, geometry: &impl Volumes) -> Vec<(Any, usize)> {
    let part = |(_, part): &(String, Value)| (template(part, geometry), part["terms"].count());
    list.items().iter().map(part).collect()
}

pub fn multitype(value: &Value, geometry: &impl Volumes) -> Multitype {
    let interaction = |(_, list): &(String, Value)| Interaction::new(parts(list, geometry));
    // R counts the types and the interactions from 1.
    let index = |name: &str, pair: usize| value[name].numbers()[pair] as usize - 1;
    let pair = |k| Pair { kinds: [index("i", k), index("j", k)], interaction: index("chosen", k) };
    Multitype::new(
        value["types"].count(),
        value["interactions"].items().iter().map(interaction).collect(),
        &(0..value["chosen"].numbers().len()).map(pair).collect::<Vec<_>>(),
        value["cores"].numbers().to_vec(),
    )
    .with_shared(Hybrid::new(parts(&value["shared"], geometry)))
    .with_sizes(geometry.sizes())
}

/// The fields of a mechanism that has them `by_type`, or else its one `field`.
pub fn fields(mechanism: &Value) -> Vec<&Value> {
    match mechanism["by_type"].given() {
        Some(fields) => fields.items().iter().map(|(_, field)| field).collect(),
        None => vec![&mechanism["field"]],
    }
}

/// The region that an `input` describes, given the geometry that measures its border.
pub fn region<'a, G>(input: &Value, layout: &'a G) -> Region<'a, G> {
    let border = input["border"].given().map_or(0.0, Value::number);
    Region { layout, border, extent: extent(&input["extent"]) }
}

/// Evaluates `$body` with the `$geometry` and the `$region` of the input. `$space` and `$field`
/// decode the parts of a geometry, and `$make` joins them. The input's `layout`, if it has one, has
/// a window and a mechanism of the same kind.
///
/// The form with `each` does so for a list of inputs, each with its `mechanism`. `$spaces` is then
/// a vector of their geometries and regions.
macro_rules! bind {
    ($types:ident $input:expr, $mechanism:expr, $space:path, $field:path, $make:expr, |$geometry:ident, $region:ident| $body:expr) => {{
        $crate::dispatch::bind!(@all $types [(&*$input, &*$mechanism)], $space, $field, $make, spaces);
        let ($geometry, $region) = spaces.into_iter().next().expect("one input has one space");
        $body
    }};
    ($types:ident $input:expr, $mechanism:expr, $space:path, $field:path, $make:expr, each $inputs:expr, |$spaces:ident| $body:expr) => {{
        let inputs: Vec<_> = $inputs.iter().map(|&input| (input, &input["mechanism"])).collect();
        $crate::dispatch::bind!(@all $types inputs, $space, $field, $make, $spaces);
        $body
    }};
    (@all $types:ident $inputs:expr, $space:path, $field:path, $make:expr, $spaces:ident) => {
        let inputs = $inputs;
        let decode = |window, mechanism| {
            let fields = $crate::dispatch::fields(mechanism).into_iter();
            ($space(window), fields.map($field).collect::<Vec<_>>())
        };
        let mut parts = Vec::new();
        for &(input, mechanism) in &inputs {
            let layout = input["layout"].given().map(|layout| decode(&layout["window"], &layout["mechanism"]));
            parts.push((input, decode(&input["window"], mechanism), layout));
        }
        let mut geometries = Vec::new();
        for (input, model, layout) in &parts {
            let layout = layout.as_ref().map(|layout| $crate::dispatch::geometry!($types, input, $make, layout, &$crate::value::Value::Null));
            geometries.push((input, $crate::dispatch::geometry!($types, input, $make, model, &input["sizes"]), layout));
        }
        let mut $spaces = Vec::new();
        for (input, geometry, layout) in &geometries {
            $spaces.push((geometry, $crate::dispatch::region(input, layout.as_ref().unwrap_or(geometry))));
        }
    };
}

/// A geometry from a space and its fields, for points that are `plain` or `typed`. The latter may
/// have `$sizes`, which a layout never has.
macro_rules! geometry {
    (plain, $input:expr, $make:expr, $parts:expr, $sizes:expr) => {
        $make(&$parts.0, &$parts.1[0])
    };
    (typed, $input:expr, $make:expr, $parts:expr, $sizes:expr) => {
        inhompp_core::mechanism::Typed {
            geometries: $parts.1.iter().map(|field| $make(&$parts.0, field)).collect(),
            shares: $input["shares"].numbers(),
            sizes: $crate::decode::sizes($sizes),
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

/// Evaluates `$body` in the solid geometry of the input's `window` and `$mechanism`.
macro_rules! in_solid {
    ($types:ident $input:expr, $mechanism:expr, $($body:tt)*) => {{
        use $crate::decode::{log_weight, solid};
        let metric = $crate::dispatch::metric($mechanism);
        let make = |solid, weight| inhompp_core::mechanism::Spatial::new(solid, weight, metric);
        $crate::dispatch::bind!($types $input, $mechanism, solid, log_weight, make, $($body)*)
    }};
}

/// Evaluates `$body` in the plane or in a solid, whichever the input's `window` is.
macro_rules! in_space {
    ($types:ident $input:expr, $($rest:tt)*) => {
        if $crate::dispatch::is_solid(&$input["window"]) {
            $crate::dispatch::in_solid!($types $input, $($rest)*)
        } else {
            $crate::dispatch::in_plane!($types $input, $($rest)*)
        }
    };
}

/// Calls `in_plane`, `in_solid` or `in_space`, with types if the input has their `shares`.
macro_rules! with_types {
    ($place:ident, $input:expr, $($rest:tt)*) => {
        if $input["shares"].given().is_some() {
            $crate::dispatch::$place!(typed $input, $($rest)*)
        } else {
            $crate::dispatch::$place!(plain $input, $($rest)*)
        }
    };
}

/// Evaluates `$body` with the template in `$any` under its own type, where `$geometry` is tuned.
macro_rules! tuned {
    ($geometry:ty, $any:expr, |$template:ident| $body:expr) => {
        if <$geometry as $crate::dispatch::Tuned>::HOT {
            inhompp_core::each_template!(hot $any, |$template| $body)
        } else if <$geometry as $crate::dispatch::Tuned>::STRAUSS {
            match $any {
                inhompp_core::template::Any::Strauss($template) => $body,
                $template => $body,
            }
        } else {
            let $template = $any;
            $body
        }
    };
}

pub(crate) use {bind, geometry, in_plane, in_solid, in_space, tuned, with_types};

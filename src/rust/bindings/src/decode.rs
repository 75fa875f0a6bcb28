//! From plain data to the engine's types, and patterns back again.

use crate::value::Value;
use inhompp_core::field::{Axis, Field, LogWeight, Patchwork, Polynomial, Powers, Raster, Table};
use inhompp_core::mechanism::{Marked, SizeClass, Sizes, NO_SIZE};
use inhompp_core::partition::Piece;
use inhompp_core::space::{Coords, Form, Place, Point, Solid, Tiling, Window};
use inhompp_core::summary::Kernel;

pub fn point(value: &Value) -> Point {
    Point::new(value.numbers()[0], value.numbers()[1])
}

pub fn points(value: &Value) -> Vec<Point> {
    value["x"].numbers().iter().zip(value["y"].numbers()).map(|(&x, &y)| Point::new(x, y)).collect()
}

/// Cuts the values of many patterns, held end to end, at their `counts`.
pub fn split<T: Clone>(mut values: &[T], counts: &Value) -> Vec<Vec<T>> {
    let mut next = |&count: &f64| {
        let (own, rest) = values.split_at(count as usize);
        values = rest;
        own.to_vec()
    };
    counts.numbers().iter().map(&mut next).collect()
}

pub fn patterns<A: Wire>(value: &Value) -> Vec<Vec<A>> {
    split(&A::read(value), &value["counts"])
}

/// Places as R holds them: planar ones as `x` and `y`, and others as `coords`, `dim` to a place.
pub trait Wire: Place {
    fn place(value: &Value, index: usize) -> Self;

    fn read(value: &Value) -> Vec<Self>;

    /// Patterns in the space that `window` describes.
    fn write(patterns: &[Vec<Self>], window: &Value) -> Value;
}

fn counts<A>(patterns: &[Vec<A>]) -> Value {
    patterns.iter().map(|pattern| pattern.len() as f64).collect()
}

impl Wire for Point {
    fn place(value: &Value, index: usize) -> Self {
        Self::new(value["x"].numbers()[index], value["y"].numbers()[index])
    }

    fn read(value: &Value) -> Vec<Self> {
        points(value)
    }

    fn write(patterns: &[Vec<Self>], _: &Value) -> Value {
        Value::record([
            ("x", patterns.iter().flatten().map(|point| point.x).collect()),
            ("y", patterns.iter().flatten().map(|point| point.y).collect()),
            ("counts", counts(patterns)),
        ])
    }
}

impl Wire for Coords {
    fn place(value: &Value, index: usize) -> Self {
        let dim = value["dim"].count();
        coords(&value["coords"].numbers()[index * dim..][..dim])
    }

    fn read(value: &Value) -> Vec<Self> {
        value["coords"].numbers().chunks(value["dim"].count()).map(coords).collect()
    }

    fn write(patterns: &[Vec<Self>], window: &Value) -> Value {
        let dim = window["low"].numbers().len();
        let numbers = patterns.iter().flatten().flat_map(|at| &at[..dim]).copied().collect();
        Value::record([("coords", numbers), ("counts", counts(patterns))])
    }
}

/// Kinds come as `type`, counted from 1. Points without sizes have no `size`.
impl<A: Wire> Wire for Marked<A> {
    fn place(value: &Value, index: usize) -> Self {
        let kind = value["type"].numbers()[index] as usize - 1;
        let size = value["size"].numbers().get(index).copied().unwrap_or(NO_SIZE);
        Self { at: A::place(value, index), kind, size }
    }

    fn read(value: &Value) -> Vec<Self> {
        let (places, types) = (A::read(value), value["type"].numbers());
        assert_eq!(places.len(), types.len(), "each point needs a type");
        let sizes = value["size"].numbers().iter().copied().chain(std::iter::repeat(NO_SIZE));
        let marked = |((at, &kind), size)| Self { at, kind: kind as usize - 1, size };
        places.into_iter().zip(types).zip(sizes).map(marked).collect()
    }

    fn write(patterns: &[Vec<Self>], window: &Value) -> Value {
        let places = |pattern: &Vec<Self>| pattern.iter().map(|place| place.at).collect();
        let mut value = A::write(&patterns.iter().map(places).collect::<Vec<Vec<A>>>(), window);
        if let Value::List(fields) = &mut value {
            let types = patterns.iter().flatten().map(|place| place.kind as f64 + 1.0);
            fields.push(("type".into(), types.collect()));
            let sizes = || patterns.iter().flatten().map(|place| place.size);
            if sizes().any(|size| size != NO_SIZE) {
                fields.push(("size".into(), sizes().collect()));
            }
        }
        value
    }
}

fn coords(numbers: &[f64]) -> Coords {
    std::array::from_fn(|k| numbers.get(k).copied().unwrap_or(0.0))
}

pub fn solid(value: &Value) -> Solid {
    let pole = coords(value["pole"].numbers());
    Solid {
        dim: value["low"].numbers().len(),
        along: value["along"].count(),
        low: coords(value["low"].numbers()),
        high: coords(value["high"].numbers()),
        tolerance: value["tolerance"].number(),
        form: match value["form"].text() {
            "filled" => Form::Filled,
            "periodic" => Form::Periodic,
            distance => Form::Shell { geodesic: distance == "geodesic", pole },
        },
    }
}

pub fn log_weight(value: &Value) -> LogWeight {
    let table = |(_, table): &(String, Value)| {
        let axis = |k: usize| Axis {
            variable: table["variables"].numbers()[k] as usize - 1,
            low: table["low"].numbers()[k],
            step: table["step"].numbers()[k],
            nodes: table["nodes"].count(),
        };
        let axes = (0..table["variables"].numbers().len()).map(axis).collect();
        Table { axes, values: table["values"].numbers().to_vec() }
    };
    LogWeight {
        intercept: value["intercept"].number(),
        slope: coords(value["slope"].numbers()),
        tables: value["tables"].items().iter().map(table).collect(),
    }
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

pub fn pieces(value: &Value) -> Vec<Piece> {
    let [left, right, bottom_left, bottom_right, top_left, top_right] =
        ["left", "right", "bottom_left", "bottom_right", "top_left", "top_right"]
            .map(|name| value[name].numbers());
    let piece = |k: usize| Piece {
        left: left[k],
        right: right[k],
        bottom: [bottom_left[k], bottom_right[k]],
        top: [top_left[k], top_right[k]],
    };
    (0..left.len()).map(piece).collect()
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

pub fn powers(value: &Value) -> Powers {
    let (origin, size) = (point(&value["origin"]), point(&value["size"]));
    Powers { origin, size, degree: value["degree"].count() }
}

pub fn field(value: &Value) -> Field {
    let values = value["values"].numbers();
    match value["kind"].text() {
        "constant" => Field::Constant(values[0]),
        "log_linear" => {
            Field::LogLinear { intercept: values[0], slope: Point::new(values[1], values[2]) }
        }
        "log_polynomial" => {
            let Tiling { origin, step, .. } = tiling(&value["tiling"]);
            Field::LogPolynomial(Box::new(Polynomial::new(origin, step, values)))
        }
        "patchwork" => {
            // The values are a matrix with a row a piece, and a column a corner.
            let count = values.len() / 4;
            let corners = (0..count).map(|k| [0, 1, 2, 3].map(|corner| values[corner * count + k]));
            let size = point(&value["size"]);
            Field::Patchwork(Box::new(Patchwork::new(
                pieces(&value["pieces"]),
                corners.collect(),
                size,
            )))
        }
        "smooth" => Field::Raster(Raster::smooth(tiling(&value["tiling"]), values.to_vec())),
        _ => Field::Raster(Raster::pixels(tiling(&value["tiling"]), values.to_vec())),
    }
}

/// The sizes that R's `engine_sizes()` describes, if it is given.
pub fn sizes(value: &Value) -> Option<Sizes> {
    let value = value.given()?;
    let class = |(k, atoms): (usize, Vec<f64>)| SizeClass {
        typical: value["typical"].numbers()[k],
        label: value["type"].numbers()[k] as usize - 1,
        portion: value["portions"].numbers()[k],
        atoms,
    };
    let atoms = split(value["atoms"].numbers(), &value["counts"]);
    let trends = value["trends"].given().map_or(&[][..], Value::items);
    Some(Sizes::new(
        atoms.into_iter().enumerate().map(class).collect(),
        value["mean"].number(),
        value["power"].number(),
        trends.iter().map(|(_, trend)| field(trend)).collect(),
    ))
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

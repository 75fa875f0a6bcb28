//! Jobs on the partition of a window, and the maps that are made from it.

use crate::decode::{self, Wire};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::field::{LineMap, Marginal, Rosenblatt};
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::AlphaShape;
use inhompp_core::neighbours::{voronoi_edges, Nearest};
use inhompp_core::partition::{Cutter, Locator, Part, Piece, Zones};
use inhompp_core::space::{edge_rings, Edge, Point};
use inhompp_core::summary::Lookup;
use inhompp_core::vector::{larger, nearest_whole};
use std::collections::HashMap;

/// A covariate that is constant between its edges.
enum Layer {
    Zones(Zones),
    Voronoi(Nearest, Vec<Edge>),
}

impl Layer {
    fn new(value: &Value, size: Point, monitor: &Monitor) -> Result<Self> {
        if value["zones"].given().is_some() {
            return Ok(Self::Zones(zones(value, size)));
        }
        let points = decode::points(value);
        let nearest = Nearest::new(&points)?;
        let edges = voronoi_edges(&points, &nearest, size, monitor)?;
        Ok(Self::Voronoi(nearest, edges))
    }

    fn edges(&self) -> &[Edge] {
        match self {
            Self::Zones(zones) => zones.edges(),
            Self::Voronoi(_, edges) => edges,
        }
    }

    fn label(&self, at: Point) -> u32 {
        match self {
            Self::Zones(zones) => zones.zone_of(at),
            Self::Voronoi(nearest, _) => nearest.find(at, None).map_or(0, |found| found.0 as u32),
        }
    }
}

fn zones(value: &Value, size: Point) -> Zones {
    Zones::new(&decode::patterns(value), value["zones"].numbers(), size.y, value["reach"].number())
}

/// The zone of each place, or 0.
pub fn zone_of(input: &Value, monitor: &Monitor) -> Result<Value> {
    let zones = zones(&input["layer"], decode::point(&input["size"]));
    let places = decode::points(&input["at"]);
    let find = |_: &mut (), index: usize| f64::from(zones.zone_of(places[index]));
    monitor.map_chunked(places.len(), || (), find).map(Value::Numbers)
}

/// Cuts `pieces` by the window, the `layers`, the lines at `x` and `y`, and `chords` from one list
/// of places to another. Parts are in one class if no layer or line sets them apart. A class has a
/// place in its largest part, and an area within the window.
pub fn cut(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    let layers = input["layers"].items().iter();
    let layers: Vec<Layer> = layers
        .map(|(_, layer)| Layer::new(layer, window.size(), monitor))
        .collect::<Result<_>>()?;
    let mut edges: Vec<Edge> = layers.iter().flat_map(Layer::edges).copied().collect();
    if let Some(chords) = input["chords"].given() {
        let ends = decode::points(&chords["from"]).into_iter().zip(decode::points(&chords["to"]));
        edges.extend(ends.map(|(from, to)| Edge { from, to }));
    }
    let mut cutter = Cutter::new(window, &edges);
    cutter.lines = [input["x"].numbers(), input["y"].numbers()];
    cutter.keeps_outside = input["outside"].flag();
    cutter.limit = cutter.limit.min(input["limit"].count());
    cutter.tolerance = input["tolerance"].given().map_or(cutter.tolerance, Value::number);
    let parts = cutter.cut(&decode::pieces(&input["pieces"]), monitor)?;

    let lines = cutter.lines;
    let mut classes = Classes { of_parts: parts.iter().map(|part| part.inside.into()).collect() };
    for (axis, lines) in lines.into_iter().enumerate().filter(|(_, lines)| !lines.is_empty()) {
        let lookup = Lookup::new(lines.iter().map(|line| line - lines[0]));
        let label = |at: Point| lookup.below(larger([at.x, at.y][axis] - lines[0], 0.0)) as u32;
        classes.split(&parts, label, monitor)?;
    }
    for layer in &layers {
        classes.split(&parts, |at| layer.label(at), monitor)?;
    }
    Ok(classes.encode(&parts))
}

struct Classes {
    of_parts: Vec<u32>,
}

impl Classes {
    /// Sets apart the parts whose centroids differ in `label`. Classes are numbered as they appear.
    fn split(
        &mut self,
        parts: &[Part],
        label: impl Fn(Point) -> u32 + Sync,
        monitor: &Monitor,
    ) -> Result<()> {
        let labels =
            monitor.map_chunked(parts.len(), || (), |_, k| label(parts[k].piece.centroid()))?;
        let width = labels.iter().max().map_or(0, |&last| last as usize + 1);
        let keys = width * self.of_parts.iter().max().map_or(0, |&last| last as usize + 1);
        // A table is far quicker than a hash, if it is small enough.
        let mut table = vec![u32::MAX; keys.min(8 * parts.len())];
        let (mut rest, mut count) = (HashMap::new(), 0);
        for (class, label) in self.of_parts.iter_mut().zip(labels) {
            let key = *class as usize * width + label as usize;
            let number = table.get_mut(key).unwrap_or_else(|| rest.entry(key).or_insert(u32::MAX));
            if *number == u32::MAX {
                (*number, count) = (count, count + 1);
            }
            *class = *number;
        }
        Ok(())
    }

    fn encode(&self, parts: &[Part]) -> Value {
        let count = self.of_parts.iter().max().map_or(0, |&last| last as usize + 1);
        let (mut areas, mut largest) = (vec![0.0; count], vec![(0.0, Point::default()); count]);
        for (Part { piece, inside, .. }, &class) in parts.iter().zip(&self.of_parts) {
            let (class, area) = (class as usize, piece.area());
            areas[class] += f64::from(*inside) * area;
            if area > largest[class].0 {
                largest[class] = (area, piece.centroid());
            }
        }
        let column = |of: fn(&Part) -> f64| parts.iter().map(of).collect();
        let pieces: Vec<Piece> = parts.iter().map(|part| part.piece).collect();
        Value::record([
            ("pieces", super::pieces::columns(&pieces)),
            ("inside", column(|part| part.inside.into())),
            ("class", self.of_parts.iter().map(|&class| f64::from(class) + 1.0).collect()),
            ("parent", column(|part| f64::from(part.parent) + 1.0)),
            ("x", largest.iter().map(|class| class.1.x).collect()),
            ("y", largest.iter().map(|class| class.1.y).collect()),
            ("area", Value::Numbers(areas)),
        ])
    }
}

/// The position of the piece that holds each place, from 1, or 0 if none does.
pub fn locate(input: &Value, monitor: &Monitor) -> Result<Value> {
    let locator = Locator::new(decode::pieces(&input["pieces"]), decode::point(&input["size"]));
    let places = decode::points(&input["at"]);
    let find = |_: &mut (), index: usize| {
        let holds = |&id: &usize| locator.pieces[id].depth(places[index]) >= 0.0;
        locator.locate(places[index]).filter(holds).map_or(0.0, |id| id as f64 + 1.0)
    };
    monitor.map_chunked(places.len(), || (), find).map(Value::Numbers)
}

/// Without a `marginal`, finds that and the mean of the field. With one, moves the places `at`.
pub fn rosenblatt(input: &Value, monitor: &Monitor) -> Result<Value> {
    let point = |name: &str| decode::point(&input[name]);
    let map = Rosenblatt {
        field: &decode::field(&input["field"]),
        size: point("size"),
        low: point("low"),
        high: point("high"),
        swapped: input["swapped"].flag(),
    };
    let Some(given) = input["marginal"].given() else {
        let marginal = map.marginal(monitor)?;
        return Ok(Value::record([
            ("mean", map.mean(&marginal).into()),
            ("ends", marginal.ends.iter().flatten().copied().collect()),
            ("breaks", Value::Numbers(marginal.breaks)),
        ]));
    };
    let ends = given["ends"].numbers().chunks(2).map(|ends| [ends[0], ends[1]]).collect();
    let marginal = Marginal::new(given["breaks"].numbers().to_vec(), ends);
    let way = if input["forth"].flag() { Rosenblatt::forth } else { Rosenblatt::back };
    let places = decode::points(&input["at"]);
    let moved = monitor.map_chunked(places.len(), || (), |_, k| way(&map, &marginal, places[k]))?;
    Ok(Wire::write(&[moved], input))
}

/// The row of the pixel at each place and then its column, counted from 1. Either may be beyond the
/// image. A tie goes to the even pixel as in spatstat, and in any units alike. With `index`
/// it gives only the position in the image, or NaN.
pub fn pixel_positions(input: &Value) -> Value {
    let along = |(axis, name): (usize, &str)| {
        let [first, step, count] =
            ["first", "step", "counts"].map(|own| input[own].numbers()[axis]);
        let slack = 64.0 * f64::EPSILON * (first.abs() / step + count);
        input[name].numbers().iter().map(move |at| {
            let exact = (at - first) / step;
            let nearest = nearest_whole(exact.clamp(-1e15, 1e15)).0;
            if (exact - nearest).abs() > 0.5 - slack {
                let even = (exact.floor() + 0.5).round_ties_even();
                return if even == count && exact < count { count } else { even + 1.0 };
            }
            nearest + 1.0
        })
    };
    let mut positions: Vec<f64> = along((0, "y")).collect();
    if input["index"].flag() {
        let Point { x: rows, y: columns } = decode::point(&input["counts"]);
        for (row, column) in positions.iter_mut().zip(along((1, "x"))) {
            let within = (1.0..=rows).contains(row) && (1.0..=columns).contains(&column);
            *row = if within { *row + rows * (column - 1.0) } else { f64::NAN };
        }
        return Value::Numbers(positions);
    }
    positions.extend(along((1, "x")));
    Value::Numbers(positions)
}

pub fn field_at(input: &Value) -> Value {
    let field = decode::field(&input["field"]);
    decode::points(&input["at"]).into_iter().map(|at| field.value(at)).collect()
}

/// Moves the numbers `at`, or with none gives the log of the mean weight.
pub fn line_map(input: &Value, monitor: &Monitor) -> Result<Value> {
    let range = input["range"].numbers();
    let map = LineMap::new(input["nodes"].numbers(), input["logs"].numbers(), [range[0], range[1]]);
    let way = if input["forth"].flag() { LineMap::forth } else { LineMap::back };
    let Some(at) = input["at"].given().map(Value::numbers) else {
        return Ok(map.log_mean().into());
    };
    monitor.map_chunked(at.len(), || (), |_, k| way(&map, at[k])).map(Value::Numbers)
}

/// The rings of a window's edge, as a batch.
pub fn outline(input: &Value) -> Value {
    Wire::write(&edge_rings(decode::window(&input["window"]).edges()), input)
}

/// The positions, from 1, of the edges that are longer than `longest` along an axis, or whose ends
/// and middle span more than this `area`. Places are the rows of matrices.
pub fn rough_edges(input: &Value) -> Value {
    let [from, to, middles] = ["from", "to", "middles"].map(|name| input[name].numbers());
    let (count, area, longest) =
        (from.len() / 2, input["area"].number(), decode::point(&input["longest"]));
    let is_rough = |&k: &usize| {
        let [from, to, middle] = [from, to, middles].map(|all| Point::new(all[k], all[count + k]));
        let chord = to - from;
        chord.cross(middle - from).abs() > area
            || chord.x.abs() > longest.x
            || chord.y.abs() > longest.y
    };
    (0..count).filter(is_rough).map(|k| k as f64 + 1.0).collect()
}

/// The `rings` and the `strays` of the alpha shape of some `points`, numbered from 1.
pub fn alpha_shape(input: &Value) -> Value {
    let shape = AlphaShape::new(&decode::points(&input["points"]), input["radius"].number());
    let numbered = |points: &Vec<usize>| points.iter().map(|&point| point as f64 + 1.0).collect();
    Value::record([
        ("rings", Value::list(shape.rings.iter().map(numbered))),
        ("strays", numbered(&shape.strays)),
    ])
}

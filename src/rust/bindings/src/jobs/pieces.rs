//! Jobs on pieces that are already cut: places in them, and finer ones.

use crate::decode::{self, Wire};
use crate::value::Value;
use inhompp_core::partition::Piece;
use inhompp_core::space::Point;

pub fn columns(pieces: &[Piece]) -> Value {
    let column = |of: fn(&Piece) -> f64| pieces.iter().map(of).collect();
    Value::record([
        ("left", column(|piece| piece.left)),
        ("right", column(|piece| piece.right)),
        ("bottom_left", column(|piece| piece.bottom[0])),
        ("bottom_right", column(|piece| piece.bottom[1])),
        ("top_left", column(|piece| piece.top[0])),
        ("top_right", column(|piece| piece.top[1])),
    ])
}

fn pairs<'a>(input: &'a Value, names: [&str; 2]) -> impl Iterator<Item = (f64, f64)> + 'a {
    input[names[0]].numbers().iter().copied().zip(input[names[1]].numbers().iter().copied())
}

/// The same shares `u` and `v` of every piece, drawn toward its centroid by `inset`.
pub fn probes(input: &Value) -> Value {
    let (pieces, inset) = (decode::pieces(&input["pieces"]), input["inset"].number());
    let probe = |piece: &Piece, u, v| piece.at(u, v) + (piece.centroid() - piece.at(u, v)) * inset;
    let places = pairs(input, ["u", "v"])
        .flat_map(|(u, v)| pieces.iter().map(move |piece| probe(piece, u, v)));
    Wire::write(&[places.collect::<Vec<Point>>()], input)
}

/// The shares of one place in each piece.
pub fn shares(input: &Value) -> Value {
    let places = decode::points(&input["at"]);
    let pieces = decode::pieces(&input["pieces"]);
    let (u, v) = pieces.iter().zip(places).map(|(piece, at)| piece.shares(at)).unzip();
    Value::record([("u", Value::Numbers(u)), ("v", Value::Numbers(v))])
}

pub fn spread(input: &Value) -> Value {
    Wire::write(&[Piece::spread(&decode::pieces(&input["pieces"]), input["count"].count())], input)
}

/// Each piece in two at its shares `u` and `v`, or else in even parts no longer than `step`, as far
/// as `spare` more pieces allow. The result has the `parent` of each part.
pub fn divide(input: &Value) -> Value {
    let pieces = decode::pieces(&input["pieces"]);
    // Along each axis, the number of parts and the share of each but the last.
    let cuts: Vec<[(u32, f64); 2]> = match input["step"].given() {
        Some(step) => {
            let counts = Piece::divisions(&pieces, decode::point(step), input["spare"].number());
            counts.into_iter().map(|own| own.map(|count| (count as u32, 1.0 / count))).collect()
        }
        None => {
            let cut = |share: f64| (1 + u32::from(share < 1.0), share);
            pairs(input, ["u", "v"]).map(|(u, v)| [cut(u), cut(v)]).collect()
        }
    };
    let spans = |(count, share): (u32, f64)| {
        let end = move |k: u32| if k == count { 1.0 } else { f64::from(k) * share };
        (0..count).map(move |k| [end(k), end(k + 1)])
    };
    let (mut parts, mut parents) = (Vec::with_capacity(cuts.len()), Vec::new());
    for (number, (piece, &[across, up])) in (1..).zip(pieces.iter().zip(&cuts)) {
        spans(up).for_each(|v| parts.extend(spans(across).map(|u| piece.part(u, v))));
        parents.resize(parts.len(), f64::from(number));
    }
    Value::record([("pieces", columns(&parts)), ("parent", Value::Numbers(parents))])
}

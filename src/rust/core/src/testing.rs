//! Windows and helpers that the tests of several modules share.

use crate::monitor::Monitor;
use crate::partition::{Cutter, Piece};
use crate::random::{unit_pair, Stream};
use crate::space::{Form, Point, Solid, Window};

pub fn unit_square() -> Window {
    Window::rectangle(1.0, 1.0, 1e-15)
}

/// A concave pentagon of area 0.85, less a triangular hole of area 0.03.
pub fn holed_polygon() -> Window {
    let ring = |corners: &[(f64, f64)]| corners.iter().map(|&(x, y)| Point::new(x, y)).collect();
    let outer = ring(&[(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.5, 0.7), (0.0, 1.0)]);
    let hole = ring(&[(0.3, 0.2), (0.4, 0.4), (0.6, 0.2)]);
    Window::polygon(1.0, 1.0, &[outer, hole], 1e-15)
}

/// About `count` tiles, cut to the window.
pub fn pieces_of(window: &Window, count: usize) -> Vec<Piece> {
    let tiles = Piece::of_tiles(&window.tiling(count));
    let parts = Cutter::new(window, &[]).cut(&tiles, &Monitor::default()).unwrap();
    parts.iter().map(|part| part.piece).collect()
}

pub fn uniform_points(window: &Window, count: usize, stream: &mut Stream) -> Vec<Point> {
    std::iter::repeat_with(|| {
        let (u, v) = unit_pair(stream);
        Point::new(u * window.width(), v * window.height())
    })
    .filter(|&point| window.contains(point))
    .take(count)
    .collect()
}

/// The area that each point of [`lattice`] stands for.
pub const LATTICE_CELL: f64 = 4.0 / 121_393.0;

/// A Fibonacci lattice on [−1, 1]². A square one would err along straight sides.
pub fn lattice() -> impl Iterator<Item = Point> {
    let place = |k: u64| (2 * (k % 121_393) + 1) as f64 / 121_393.0 - 1.0;
    (0..121_393).map(move |k| Point::new(place(k), place(k * 75_025)))
}

/// The unnormalised chance of each count in the unit square, under a Strauss model in which every
/// pair is close.
pub fn spanning_law(beta: f64, gamma: f64) -> Vec<f64> {
    let next = |term: &mut f64, n: i32| {
        let this = *term;
        *term *= beta * gamma.powi(n) / f64::from(n + 1);
        Some(this)
    };
    (0..100).scan(1.0, next).collect()
}

/// Asserts that the mean of independent `values` is within four standard errors of `expected`.
pub fn assert_mean(values: &[f64], expected: f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|v| (v - mean).powi(2)).sum::<f64>() / (count - 1.0);
    let error = (variance / count).sqrt();
    assert!(
        (mean - expected).abs() < 4.0 * error,
        "mean {mean} with standard error {error}, expected {expected}"
    );
}

/// An interval, a box, a periodic box, a ball, a band, a circle and two spheres.
pub fn solids() -> Vec<Solid> {
    let solid = |sides: &[f64], along: usize, form: Form| Solid {
        dim: sides.len(),
        high: std::array::from_fn(|k| sides.get(k).copied().unwrap_or(0.0)),
        low: Default::default(),
        tolerance: 1e-15,
        along,
        form,
    };
    let shell = |geodesic: bool| Form::Shell { geodesic, pole: Solid::unit_ball(1).high };
    vec![
        solid(&[2.0], 1, Form::Filled),
        solid(&[1.0, 1.5, 0.9], 3, Form::Filled),
        solid(&[1.0, 1.5, 0.9], 3, Form::Periodic),
        solid(&[1.4; 4], 0, Form::Filled),
        solid(&[2.0, 1.0, 1.0], 1, Form::Filled),
        solid(&[2.0; 2], 0, shell(true)),
        solid(&[2.0; 3], 0, shell(true)),
        solid(&[2.0; 3], 0, shell(false)),
    ]
}

/// Three classes of sizes, of which the last has a giant. Their portions are 0.6, 0.3 and 0.1.
pub fn skewed_sizes(power: f64, trends: Vec<crate::field::Field>) -> crate::mechanism::Sizes {
    let class = |atoms: &[f64], portion: f64| crate::mechanism::SizeClass {
        typical: atoms.iter().sum::<f64>() / atoms.len() as f64,
        atoms: atoms.to_vec(),
        label: 0,
        portion,
    };
    let classes =
        vec![class(&[0.1, 0.3, 0.5], 0.6), class(&[1.0, 1.8], 0.3), class(&[2.5, 3.0, 9.0], 0.1)];
    crate::mechanism::Sizes::new(classes, 1.0, power, trends)
}

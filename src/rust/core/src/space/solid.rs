//! Spaces other than planar windows: boxes, balls and bands in any dimension, and spheres.

use super::Point;
use crate::random::{stream, Stream};
use rand::Rng;
use rand_distr::StandardNormal;
use std::f64::consts::{PI, TAU};
use std::fmt::Debug;
use std::ops::Range;

pub const MAX_DIM: usize = 16;

/// A location in some space.
pub trait Place: Copy + PartialEq + Default + Debug + Send + Sync {
    /// Whether the shadow is the whole location.
    const FLAT: bool;

    /// Whether it has a kind and a size.
    const MARKED: bool = false;

    /// The first two coordinates. Shadows are never farther apart than their places, so a
    /// planar search finds every neighbour in any space.
    fn shadow(&self) -> Point;

    /// A place with this shadow.
    fn casting(shadow: Point) -> Self;

    /// Its type, or where points have sizes its class.
    #[inline(always)]
    fn kind(&self) -> usize {
        0
    }

    #[inline(always)]
    fn with_kind(self, _kind: usize) -> Self {
        self
    }

    /// It is 0 where points have no sizes.
    #[inline(always)]
    fn size(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn with_size(self, _size: f64) -> Self {
        self
    }
}

impl Place for Point {
    const FLAT: bool = true;

    #[inline(always)]
    fn shadow(&self) -> Point {
        *self
    }

    fn casting(shadow: Point) -> Self {
        shadow
    }
}

/// The coordinates beyond the dimension of the space are zero.
pub type Coords = [f64; MAX_DIM];

impl Place for Coords {
    const FLAT: bool = false;

    #[inline(always)]
    fn shadow(&self) -> Point {
        Point::new(self[0], self[1])
    }

    fn casting(shadow: Point) -> Self {
        std::array::from_fn(|k| [shadow.x, shadow.y, 0.0][k.min(2)])
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    Filled,
    /// A box whose opposite faces are joined.
    Periodic,
    /// The circle or the sphere of radius 1.
    Shell {
        geodesic: bool,
        pole: Coords,
    },
}

/// A box in the first `along` axes, times a ball in the others. So a box has no others, and a
/// ball or a shell no first ones. `low` and `high` are the corners of its bounding box.
#[derive(Debug, Clone)]
pub struct Solid {
    pub dim: usize,
    pub along: usize,
    pub low: Coords,
    pub high: Coords,
    pub form: Form,
    pub tolerance: f64,
}

pub fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `from` + `step` · `direction`
#[inline]
pub fn advance(from: &Coords, direction: &Coords, step: f64) -> Coords {
    std::array::from_fn(|k| from[k] + step * direction[k])
}

fn unit_ball_volume(dim: usize) -> f64 {
    match dim {
        0 => 1.0,
        1 => 2.0,
        _ => TAU / dim as f64 * unit_ball_volume(dim - 2),
    }
}

impl Solid {
    pub fn unit_ball(dim: usize) -> Self {
        let corner = |sign: f64| std::array::from_fn(|k| if k < dim { sign } else { 0.0 });
        Self {
            dim,
            along: 0,
            low: corner(-1.0),
            high: corner(1.0),
            form: Form::Filled,
            tolerance: 0.0,
        }
    }

    pub fn is_shell(&self) -> bool {
        matches!(self.form, Form::Shell { .. })
    }

    /// The dimension of the space itself, which for a shell is one less than that of its points.
    pub fn rank(&self) -> usize {
        self.dim - usize::from(self.is_shell())
    }

    fn round_axes(&self) -> Range<usize> {
        self.along..self.dim
    }

    fn radius(&self) -> f64 {
        0.5 * self.side(self.dim - 1)
    }

    pub fn side(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    /// The vector from the centre, or from the central subspace of a band.
    #[inline]
    fn radial(&self, at: &Coords) -> Coords {
        let mut radial = [0.0; MAX_DIM];
        self.round_axes().for_each(|k| radial[k] = at[k] - 0.5 * (self.low[k] + self.high[k]));
        radial
    }

    fn with_radial(&self, mut at: Coords, radial: &Coords, factor: f64) -> Coords {
        (self.round_axes())
            .for_each(|k| at[k] = 0.5 * (self.low[k] + self.high[k]) + factor * radial[k]);
        at
    }

    /// The distance to the centre or the central subspace, or the angle to the pole.
    pub fn depth(&self, at: &Coords) -> f64 {
        let radial = self.radial(at);
        match &self.form {
            Form::Shell { pole, .. } => {
                let chord = |sign: f64| length(&advance(&radial, pole, sign)[..self.dim]);
                2.0 * chord(-1.0).atan2(chord(1.0))
            }
            _ => length(&radial[..self.dim]),
        }
    }

    pub fn measure(&self) -> f64 {
        if self.is_shell() {
            return self.dim as f64 * unit_ball_volume(self.dim);
        }
        let round = self.round_axes().len();
        (0..self.along).map(|k| self.side(k)).product::<f64>()
            * unit_ball_volume(round)
            * self.radius().powi(round as i32)
    }

    /// The angle that a distance on a shell spans.
    fn angle(&self, distance: f64) -> f64 {
        match self.form {
            Form::Shell { geodesic: true, .. } => distance.min(PI),
            _ => 2.0 * (0.5 * distance).min(1.0).asin(),
        }
    }

    /// The measure of a ball that meets no edge.
    pub fn ball(&self, r: f64) -> f64 {
        match (self.is_shell(), self.dim) {
            (false, dim) => unit_ball_volume(dim) * r.powi(dim as i32),
            (true, 2) => 2.0 * self.angle(r),
            (true, _) => 4.0 * PI * (0.5 * self.angle(r)).sin().powi(2),
        }
    }

    pub fn contains(&self, at: &Coords) -> bool {
        self.is_shell() || self.signed_clearance(at) >= -self.tolerance
    }

    fn signed_clearance(&self, at: &Coords) -> f64 {
        let round =
            if self.along < self.dim { self.radius() - self.depth(at) } else { f64::INFINITY };
        (0..self.along)
            .fold(round, |least, k| least.min(at[k] - self.low[k]).min(self.high[k] - at[k]))
    }

    pub fn clearance(&self, at: &Coords) -> f64 {
        if self.form == Form::Filled {
            self.signed_clearance(at).max(0.0)
        } else {
            f64::INFINITY
        }
    }

    /// The unit vectors that lead most quickly to each face.
    pub fn normals(&self, at: &Coords) -> impl Iterator<Item = Coords> {
        let axis =
            |k: usize| std::array::from_fn(|j| if j == k / 2 { [1.0, -1.0][k % 2] } else { 0.0 });
        let (radial, depth) = (self.radial(at), self.depth(at));
        let outward = (depth > 0.0).then(|| radial.map(|x| x / depth));
        (0..2 * self.dim).map(axis).chain(outward)
    }

    /// How far a ray with unit `direction` runs before it leaves a filled space.
    pub fn exit(&self, at: &Coords, direction: &Coords) -> f64 {
        let to_face = |k: usize| {
            let face = if direction[k] > 0.0 { self.high[k] } else { self.low[k] };
            if direction[k] == 0.0 {
                f64::INFINITY
            } else {
                (face - at[k]) / direction[k]
            }
        };
        let (radial, across) = (self.radial(at), &direction[self.round_axes()]);
        let (a, b) = (dot(across, across), dot(across, &radial[self.round_axes()]));
        let room = (self.radius().powi(2) - dot(&radial, &radial)).max(0.0);
        let round = if a > 0.0 { ((b * b + a * room).sqrt() - b) / a } else { f64::INFINITY };
        (0..self.along).map(to_face).fold(round, f64::min).max(0.0)
    }

    #[inline]
    pub fn distance(&self, from: &Coords, to: &Coords) -> f64 {
        let apart = |k: usize| match (to[k] - from[k]).abs() {
            gap if matches!(self.form, Form::Periodic) => gap.min(self.side(k) - gap),
            gap => gap,
        };
        let chord = (0..self.dim).map(|k| apart(k).powi(2)).sum::<f64>().sqrt();
        match self.form {
            Form::Shell { geodesic: true, .. } => 2.0 * (0.5 * chord).min(1.0).asin(),
            _ => chord,
        }
    }

    /// Maps the unit ball of the space's rank onto the ball about `centre`, keeping shares of
    /// its measure. The place may lie outside the space.
    pub fn in_ball(&self, centre: &Coords, r: f64, unit: &Coords) -> Coords {
        if !self.is_shell() {
            let mut at = advance(centre, unit, r);
            if matches!(self.form, Form::Periodic) {
                (0..self.dim).for_each(|k| at[k] = at[k].rem_euclid(self.side(k)));
            }
            return at;
        }
        let (last, size, widest) = (self.dim - 1, length(&unit[..self.dim]), self.angle(r));
        let angle =
            if last == 1 { size * widest } else { 2.0 * (size * (0.5 * widest).sin()).asin() };
        let mut local = unit.map(|x| x * angle.sin() / size.max(1e-300));
        // This reflection takes one end of the last axis to the centre, and is never degenerate.
        let mut mirror = self.radial(centre);
        let sign = 1.0_f64.copysign(mirror[last]);
        local[last] = -sign * angle.cos();
        mirror[last] += sign;
        let radial = advance(&local, &mirror, -2.0 * dot(&local, &mirror) / dot(&mirror, &mirror));
        self.with_radial(*centre, &radial, 1.0 / length(&radial))
    }

    /// The place to which [`Solid::seen_from`] moves its centre.
    pub fn anchor(&self) -> Coords {
        let mut anchor = advance(&self.low, &advance(&self.high, &self.low, -1.0), 0.5);
        anchor[self.dim - 1] += f64::from(self.is_shell());
        anchor
    }

    /// The vector from `centre` to `other`, after a motion that takes `centre` to the anchor.
    pub fn seen_from(&self, centre: &Coords, other: &Coords) -> Coords {
        let mut offset = advance(other, centre, -1.0);
        if matches!(self.form, Form::Periodic) {
            (0..self.dim)
                .for_each(|k| offset[k] -= self.side(k) * (offset[k] / self.side(k)).round());
        }
        let mirror = advance(centre, &self.anchor(), -1.0);
        if self.is_shell() && dot(&mirror, &mirror) > 1e-18 {
            return advance(&offset, &mirror, -2.0 * dot(&offset, &mirror) / dot(&mirror, &mirror));
        }
        offset
    }

    /// The length of the straight line between two places at this distance.
    pub fn chord(&self, distance: f64) -> f64 {
        if self.is_shell() {
            2.0 * (0.5 * self.angle(distance)).sin()
        } else {
            distance
        }
    }

    pub fn draw(&self, stream: &mut Stream) -> Coords {
        let (mut at, mut radial) = ([0.0; MAX_DIM], [0.0; MAX_DIM]);
        (0..self.along).for_each(|k| at[k] = self.low[k] + stream.random::<f64>() * self.side(k));
        if self.along == self.dim {
            return at;
        }
        self.round_axes().for_each(|k| radial[k] = stream.sample(StandardNormal));
        let power = if self.is_shell() { 0.0 } else { 1.0 / self.round_axes().len() as f64 };
        let depth = self.radius() * stream.random::<f64>().powf(power);
        self.with_radial(at, &radial, depth / length(&radial).max(1e-300))
    }

    /// `count` places that are spread evenly, from Roberts's sequence. Past six round axes a
    /// ball fills too little of its box for that, and they are pseudo-random.
    pub fn spread(&self, count: usize) -> Vec<Coords> {
        if self.round_axes().len() > 6 {
            let stream = &mut stream(0, 0);
            return (0..count).map(|_| self.draw(stream)).collect();
        }
        let root = (0..60).fold(2.0_f64, |x, _| (1.0 + x).powf(1.0 / (self.rank() + 1) as f64));
        let steps: Coords = std::array::from_fn(|k| root.powi(-(k as i32) - 1));
        let place = |index: u32| {
            let unit = |k: usize| (0.5 + f64::from(index) * steps[k]).fract();
            let mut at = [0.0; MAX_DIM];
            if !self.is_shell() {
                (0..self.dim).for_each(|k| at[k] = self.low[k] + unit(k) * self.side(k));
                return at;
            }
            let height = if self.dim == 3 { 2.0 * unit(1) - 1.0 } else { 0.0 };
            let ring = Point::direction(TAU * unit(0)) * (1.0 - height * height).sqrt();
            at[..3].copy_from_slice(&[ring.x, ring.y, height]);
            self.with_radial([0.0; MAX_DIM], &at, 1.0)
        };
        (1..).map(place).filter(|at| self.contains(at)).take(count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, solids};

    #[test]
    fn a_ball_holds_its_share_of_drawn_and_of_spread_places() {
        for solid in solids() {
            let stream = &mut stream(1, 0);
            let centre =
                solid.spread(200).into_iter().find(|at| solid.clearance(at) > 0.3).unwrap();
            let near = |at: &Coords| f64::from(solid.distance(&centre, at) <= 0.3);
            let drawn: Vec<f64> = (0..100_000).map(|_| near(&solid.draw(stream))).collect();
            for shares in [drawn, solid.spread(100_000).iter().map(near).collect()] {
                assert_mean(&shares, solid.ball(0.3) / solid.measure());
            }
        }
    }

    #[test]
    fn the_unit_ball_maps_onto_any_ball_in_proportion() {
        for solid in solids() {
            for centre in solid.spread(3) {
                let units = Solid::unit_ball(solid.rank()).spread(20_000);
                let distances =
                    units.iter().map(|u| solid.distance(&centre, &solid.in_ball(&centre, 0.4, u)));
                let inner: Vec<f64> = distances
                    .inspect(|&distance| assert!(distance < 0.4 + 1e-12))
                    .map(|distance| f64::from(distance < 0.3))
                    .collect();
                assert_mean(&inner, solid.ball(0.3) / solid.ball(0.4));
            }
        }
    }

    #[test]
    fn a_ray_ends_on_the_edge() {
        for solid in solids().into_iter().filter(|solid| solid.form == Form::Filled) {
            for (at, towards) in solid.spread(20).iter().zip(Solid::unit_ball(solid.dim).spread(20))
            {
                let direction = towards.map(|x| x / length(&towards));
                let end = advance(at, &direction, solid.exit(at, &direction));
                assert!(solid.signed_clearance(&end).abs() < 1e-12);
            }
        }
    }
}

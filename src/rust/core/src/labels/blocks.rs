//! Groups of points within which marks are shuffled.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Places;
use crate::random::{shuffle, Stream};

/// Discs that are laid at random until no more fit cover 54.7% of the plane. If their centres are this
/// far apart at least, each has one unit of area to itself.
const SPACING_PER_SIDE: f64 = 0.8346;

pub struct Blocks {
    /// The points of one block after another, each block in the order that was given.
    pub members: Vec<usize>,
    /// The number of points in each block.
    sizes: Vec<usize>,
    /// The point at the centre of each, if they were drawn at random.
    pub centres: Vec<usize>,
}

impl Blocks {
    /// The blocks of the points that have the same one of the `codes`. The random numbers are spent on
    /// the points in this `order`, so the result does not depend on how they are numbered.
    pub fn from_codes(codes: &[usize], order: &[usize]) -> Self {
        let mut coded: Vec<(usize, usize)> = order.iter().map(|&k| (codes[k], k)).collect();
        coded.sort_by_key(|&(code, _)| code);
        let sizes = coded.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).collect();
        Self {
            members: coded.into_iter().map(|(_, point)| point).collect(),
            sizes,
            centres: Vec::new(),
        }
    }

    /// Random blocks with about the area of a square of this `side`. Points are visited in a random
    /// order, and become centres unless one is near. Each point then joins its nearest centre. This
    /// uses only distances, so the blocks turn with the map.
    pub fn random(
        places: &dyn Places,
        side: f64,
        order: &[usize],
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut visits = order.to_vec();
        shuffle(&mut visits, stream);
        let (mut nearest, tolerance) = (vec![(0, f64::INFINITY); order.len()], places.tolerance());
        let mut centres = Vec::new();
        for centre in visits {
            if nearest[centre].1.is_infinite() {
                monitor.check()?;
                let code = centres.len();
                centres.push(centre);
                nearest[centre] = (code, 0.0);
                places.each_neighbour(centre, SPACING_PER_SIDE * side, &mut |point, distance| {
                    if distance < nearest[point].1 - tolerance {
                        nearest[point] = (code, distance);
                    }
                });
            }
        }
        let codes: Vec<usize> = nearest.iter().map(|&(code, _)| code).collect();
        Ok(Self { centres, ..Self::from_codes(&codes, order) })
    }

    /// The members of each block.
    pub fn each(&self) -> impl Iterator<Item = &[usize]> {
        self.sizes.iter().scan(0, |start, &size| {
            *start += size;
            Some(&self.members[*start - size..*start])
        })
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// Shuffles within each block some `marks`, which are in the order of the `members`.
    pub fn shuffle<T>(&self, marks: &mut [T], stream: &mut Stream) {
        let mut start = 0;
        for &size in &self.sizes {
            shuffle(&mut marks[start..start + size], stream);
            start += size;
        }
    }
}

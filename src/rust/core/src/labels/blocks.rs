//! Groups of points within which marks are shuffled.

use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::Places;
use crate::random::{shuffle, Stream};
use std::ops::Range;

/// Discs that are laid at random until no more fit cover 54.7% of the plane. If their centres are this
/// far apart at least, each has one unit of area to itself.
const SPACING_PER_SIDE: f64 = 0.8346;

pub struct Blocks {
    /// The points of one block after another, each block in the order that was given.
    pub members: Vec<usize>,
    /// Where each block lies among the members.
    ranges: Vec<Range<usize>>,
    /// The same, in the order in which the blocks are shuffled.
    turns: Vec<Range<usize>>,
    /// The point at the centre of each, if they were drawn at random.
    pub centres: Vec<usize>,
}

impl Blocks {
    /// The blocks of the points that have the same one of the `codes`. The random numbers are spent on
    /// the points in this `order`, so the result does not depend on how they are numbered.
    pub fn from_codes(codes: &[usize], order: &[usize]) -> Self {
        let mut ends = vec![0; codes.iter().max().map_or(0, |last| last + 1)];
        codes.iter().for_each(|&code| ends[code] += 1);
        let mut ranges = Vec::new();
        for end in ends.iter_mut().filter(|size| **size > 0) {
            let start = ranges.last().map_or(0, |last: &Range<usize>| last.end);
            ranges.push(start..start + *end);
            *end = start;
        }
        let mut members = vec![0; order.len()];
        for &point in order {
            members[ends[codes[point]]] = point;
            ends[codes[point]] += 1;
        }
        Self { members, turns: ranges.clone(), ranges, centres: Vec::new() }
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
                centres.push(centre);
                nearest[centre] = (centre, 0.0);
                places.each_neighbour(centre, SPACING_PER_SIDE * side, &mut |point, distance| {
                    if distance < nearest[point].1 - tolerance {
                        nearest[point] = (centre, distance);
                    }
                });
            }
        }
        // Blocks are stored in the order of their centres, so that neighbours are near in memory.
        // They take their turns in the order in which they were drawn.
        let codes: Vec<usize> = nearest.iter().map(|&(centre, _)| centre).collect();
        let blocks = Self::from_codes(&codes, order);
        let drawn = centres.clone();
        centres.sort_unstable();
        let range_of = |centre| blocks.ranges[centres.partition_point(|&k| k < centre)].clone();
        let turns = drawn.into_iter().map(range_of).collect();
        Ok(Self { centres, turns, ..blocks })
    }

    /// The members of each block.
    pub fn each(&self) -> impl Iterator<Item = &[usize]> {
        self.ranges.iter().map(|range| &self.members[range.clone()])
    }

    pub fn count(&self) -> usize {
        self.ranges.len()
    }

    /// Shuffles within each block some `marks`, which are in the order of the `members`.
    pub fn shuffle<T>(&self, marks: &mut [T], stream: &mut Stream) {
        for range in &self.turns {
            shuffle(&mut marks[range.clone()], stream);
        }
    }
}

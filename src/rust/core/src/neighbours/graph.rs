//! The close pairs of points that never move, found once.

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The lists of this many points are made by one thread, and stored together.
const CHUNK: usize = 1024;

/// Points that never move, in some distance. They are numbered from 0.
pub trait Places: Sync {
    fn count(&self) -> usize;

    /// Distances that differ by no more than this are ties.
    fn tolerance(&self) -> f64;

    /// Visits each other point within `radius` of a `point`, ties included, with its distance.
    fn each_neighbour(&self, point: usize, radius: f64, visit: &mut dyn FnMut(usize, f64));
}

#[derive(Debug, Clone, Copy)]
pub struct Neighbour {
    pub id: usize,
    pub distance: f64,
}

struct Chunk {
    /// Where the list of each point starts, and where the last one ends.
    starts: Vec<usize>,
    neighbours: Vec<Neighbour>,
}

/// The neighbours of each point within some radius, nearest first.
pub struct Graph {
    chunks: Vec<Chunk>,
    count: usize,
    pub tolerance: f64,
}

impl Graph {
    /// Fails if the lists would hold more than `most` neighbours in all.
    pub fn new(places: &dyn Places, radius: f64, most: usize, monitor: &Monitor) -> Result<Self> {
        let (count, listed) = (places.count(), AtomicUsize::new(0));
        let chunks = monitor.map(count.div_ceil(CHUNK), |chunk| {
            let (mut starts, mut neighbours) = (vec![0], Vec::new());
            for point in chunk * CHUNK..count.min((chunk + 1) * CHUNK) {
                let start = neighbours.len();
                if radius > 0.0 {
                    places.each_neighbour(point, radius, &mut |id, distance| {
                        neighbours.push(Neighbour { id, distance });
                    });
                }
                neighbours[start..].sort_by(|a, b| a.distance.total_cmp(&b.distance));
                starts.push(neighbours.len());
                let added = neighbours.len() - start;
                if listed.fetch_add(added, Relaxed) + added > most {
                    return Err(Error::TooManyPairs);
                }
                monitor.check()?;
            }
            neighbours.shrink_to_fit();
            Ok(Chunk { starts, neighbours })
        })?;
        Ok(Self { chunks, count, tolerance: places.tolerance() })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The neighbours of a `point` within a `radius` that is at most the graph's, ties included.
    #[inline(always)]
    pub fn within(&self, point: usize, radius: f64) -> impl Iterator<Item = Neighbour> + '_ {
        let (Chunk { starts, neighbours }, place) = (&self.chunks[point / CHUNK], point % CHUNK);
        let limit = radius + self.tolerance;
        let list = neighbours[starts[place]..starts[place + 1]].iter().copied();
        list.take_while(move |neighbour| neighbour.distance <= limit)
    }
}

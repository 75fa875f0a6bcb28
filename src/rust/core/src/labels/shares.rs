//! The part of a count of close pairs that the types' local shares explain.
//!
//! A trend makes close points alike, and shuffling within a block spoils that a little. The count of
//! the types a and b is Σ yᵢₐ yⱼᵦ over close pairs, with y the indicators. If p has the local shares,
//! then Σ (yᵢₐ − pᵢₐ)(yⱼᵦ − pⱼᵦ) hardly feels a trend. The two differ by a constant and by a sum over
//! points, which is found here. The shares come from the blocks' totals, which no shuffle changes, so a
//! test stays exact.

use super::Blocks;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::neighbours::{Graph, Places};
use crate::vector::vectorised;

/// The radius of the Epanechnikov kernel that smooths the blocks' totals, as a multiple of their side.
/// It takes in the blocks that touch a point's own.
const SMOOTHING_SIDES: f64 = 1.25;
/// The points whose sums one thread finds at a time.
const CHUNK: usize = 1024;

pub struct Explained {
    kinds: usize,
    radii: usize,
    /// For each member of the blocks and each radius, the sum of its neighbours' shares of each type.
    nearby: Vec<Vec<f32>>,
}

/// The share of each of so many `kinds`, at one point after another. Each block keeps its own totals.
pub fn local_shares(
    places: &dyn Places,
    (blocks, side): (&Blocks, f64),
    (labels, kinds): (&[u8], usize),
    monitor: &Monitor,
) -> Result<Vec<f32>> {
    let (mut shares, radius) = (vec![0.0_f32; kinds * labels.len()], SMOOTHING_SIDES * side);
    let totals_of = |members: &[usize]| {
        let mut totals = vec![0.0_f32; kinds];
        members.iter().for_each(|&point| totals[usize::from(labels[point])] += 1.0);
        totals
    };
    for (members, &centre) in blocks.each().zip(&blocks.centres) {
        monitor.check()?;
        let totals = totals_of(members);
        let mut add = |point: usize, distance: f64| {
            let weight = (1.0 - (distance / radius).powi(2)) as f32;
            let row = shares[point * kinds..].iter_mut().zip(&totals);
            row.for_each(|(share, total)| *share += weight * total);
        };
        add(centre, 0.0);
        places.each_neighbour(centre, radius, &mut add);
    }
    for row in shares.chunks_exact_mut(kinds) {
        let total: f32 = row.iter().sum();
        row.iter_mut().for_each(|share| *share /= total);
    }
    for members in blocks.each() {
        let mut lacking = totals_of(members);
        for &point in members {
            lacking
                .iter_mut()
                .zip(&shares[point * kinds..])
                .for_each(|(lack, share)| *lack -= share);
        }
        for &point in members {
            let row = shares[point * kinds..].iter_mut().zip(&lacking);
            row.for_each(|(share, lack)| *share += lack / members.len() as f32);
        }
    }
    Ok(shares)
}

impl Explained {
    /// From the [`local_shares`]. The `radii` must increase, and labels will be given in this `order`.
    pub fn new(
        graph: &Graph,
        radii: &[f64],
        order: &[usize],
        shares: &[f32],
        monitor: &Monitor,
    ) -> Result<Self> {
        let kinds = shares.len() / order.len();
        let chunks: Vec<&[usize]> = order.chunks(CHUNK).collect();
        let nearby = monitor.map(chunks.len(), |chunk| {
            let mut sums = vec![0.0; chunks[chunk].len() * radii.len() * kinds];
            let searches =
                chunks[chunk].iter().flat_map(|&point| radii.iter().map(move |&r| (point, r)));
            for ((point, radius), row) in searches.zip(sums.chunks_exact_mut(kinds)) {
                for near in graph.within(point, radius) {
                    row.iter_mut()
                        .zip(&shares[near.id * kinds..])
                        .for_each(|(sum, share)| *sum += share);
                }
            }
            Ok(sums)
        })?;
        Ok(Self { kinds, radii: radii.len(), nearby })
    }

    /// For each of some `labellings`, the sums over points, in the order of [`super::ClosePairs::counts`].
    /// Taking several at once spares the memory, which a large pattern reads slowly.
    pub fn sums(&self, labellings: &[Vec<u8>]) -> Vec<Vec<f64>> {
        let (kinds, width) = (self.kinds, self.kinds * self.radii);
        let mut tables = vec![vec![0.0; kinds * width]; labellings.len()];
        vectorised(
            #[inline(always)]
            || {
                for (chunk, rows) in self.nearby.iter().enumerate() {
                    for (table, labels) in tables.iter_mut().zip(labellings) {
                        for (row, &label) in rows.chunks_exact(width).zip(&labels[chunk * CHUNK..])
                        {
                            let totals = &mut table[usize::from(label) * width..][..width];
                            totals
                                .iter_mut()
                                .zip(row)
                                .for_each(|(total, &sum)| *total += f64::from(sum));
                        }
                    }
                }
            },
        );
        let by_pair = |table: &Vec<f64>| {
            let pairs = (0..kinds).flat_map(|a| (a..kinds).map(move |b| (a, b)));
            let cells =
                pairs.flat_map(|(a, b)| (0..self.radii).map(move |radius| (a, b, radius * kinds)));
            let sum = |(a, b, first): (usize, usize, usize)| {
                table[a * width + first + b]
                    + if a == b { 0.0 } else { table[b * width + first + a] }
            };
            cells.map(sum).collect()
        };
        tables.iter().map(by_pair).collect()
    }
}

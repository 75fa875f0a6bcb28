//! The samples behind a likelihood: the statistics of patterns along chains, with their control
//! variates.

use super::controls::{Innovator, Listing};
use super::{Sampler, Schedule};
use crate::error::{Error, Result};
use crate::field::Powers;
use crate::monitor::Monitor;
use crate::random::stream;
use crate::template::Template;
use crate::volume::Volumes;
use nalgebra::DMatrix;
use std::ops::Range;

/// The streams of the nodes begin here, far from those of the chains.
const NODE_STREAMS: u64 = 1 << 62;
/// Close pairs come and go within this many steps a point, however slow the chain is otherwise.
const SPACING_PER_POINT: f64 = 3.0;
/// A pattern has a node for each step since the last. So a packed pattern has more, as it must, since
/// few of them land in a gap. It has the first of these more for each point, or the second if the
/// sample is to be worth more than [`SPARSE_WORTH`] patterns.
const NODES_PER_POINT: [f64; 2] = [1.0, 5.0];
/// About what the fewest patterns that a regression needs are worth, even with few nodes.
const SPARSE_WORTH: f64 = 750.0;
const LEAST_NODES: u64 = 256;
/// A chain that goes on from nearby parameters waits for this share of its run length. The control
/// variates remove, to first order, what it then remembers.
const WARM_SHARE: u64 = 4;

/// What is wanted of the chains.
pub struct Request<'r> {
    /// A run length that suits the model.
    pub steps: u64,
    /// The patterns from each chain.
    pub each: usize,
    /// The independent patterns that the whole sample is to be worth.
    pub worth: f64,
    /// If given, the sums of these are statistics too.
    pub powers: Option<&'r Powers>,
    /// If given, the statistics are only the total count, and the terms summed with these weights.
    pub direction: Option<&'r [f64]>,
    /// What a point of each kind adds to that sum. It may be empty.
    pub by_kind: &'r [f64],
    /// Whether the places behind the control variates are listed.
    pub lists: bool,
    /// A chain with more points than this has run away, and is an error.
    pub most: usize,
}

/// A row for each pattern, one chain after another.
#[derive(Debug, Clone)]
pub struct Records {
    /// The count of each type, the terms, and any further sums over the points.
    pub statistics: DMatrix<f64>,
    /// The innovations. The last columns are those of the changes in the `statistics`.
    pub controls: DMatrix<f64>,
    /// The mean over the patterns of ∫ h hᵀ λ, for the test functions h of the `controls`.
    pub products: DMatrix<f64>,
    /// The patterns of each chain.
    pub lengths: Vec<usize>,
}

impl Records {
    /// The records of several sets of chains of one model, together.
    pub fn joined(parts: &[&Self]) -> Self {
        let count: usize = parts.iter().map(|part| part.controls.nrows()).sum();
        let stacked = |field: fn(&Self) -> &DMatrix<f64>| {
            let rows = parts.iter().flat_map(|part| field(part).row_iter());
            let values: Vec<f64> = rows.flat_map(|row| row.into_iter().copied()).collect();
            DMatrix::from_row_slice(count, field(parts[0]).ncols(), &values)
        };
        let weighted =
            |part: &&Self| &part.products * (part.controls.nrows() as f64 / count as f64);
        Self {
            statistics: stacked(|part| &part.statistics),
            controls: stacked(|part| &part.controls),
            products: parts.iter().map(weighted).sum(),
            lengths: parts.iter().flat_map(|part| part.lengths.clone()).collect(),
        }
    }
}

/// What one chain gave.
pub struct Run<A> {
    pub records: Records,
    /// Its last pattern, from which it can go on.
    pub end: Vec<A>,
    /// One for each pattern, if they were requested.
    pub listings: Vec<Listing<A>>,
}

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    /// Runs the `chains` with these numbers. They take turns at any `starts`.
    pub fn runs(
        &self,
        seed: u64,
        chains: Range<usize>,
        starts: &[Vec<G::At>],
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Vec<Run<G::At>>> {
        let Request { steps, each, .. } = *request;
        let sweeps = (SPACING_PER_POINT * self.rough_count()) as u64;
        let schedule = Schedule {
            steps: if starts.is_empty() { steps } else { steps.div_ceil(WARM_SHARE) },
            spacing: sweeps.clamp(steps.div_ceil(24), steps.div_ceil(8)),
            each,
        };
        self.announce(chains.len(), schedule, monitor);
        // A chain that runs away stops no other, so the steps that are spent do not depend on threads.
        let runs = monitor.map(chains.len(), |index| {
            let start = starts.iter().cycle().nth(index).map(Vec::as_slice);
            Ok(self.run((seed, chains.start + index), start, schedule, request, monitor))
        });
        runs?.into_iter().collect()
    }

    fn run(
        &self,
        (seed, number): (u64, usize),
        start: Option<&[G::At]>,
        schedule: Schedule,
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Run<G::At>> {
        // The rough count may be far too high, but the spacing cannot be.
        let points = self.rough_count().min(schedule.spacing as f64 / 2.0);
        let each = NODES_PER_POINT[usize::from(request.worth > SPARSE_WORTH)];
        let nodes = (schedule.spacing + (each * points) as u64).max(LEAST_NODES) as usize;
        let mut innovator =
            Innovator::new(self, request, stream(seed, NODE_STREAMS + number as u64));
        let (size, extras) = (innovator.tests.columns.size, innovator.tests.columns.counts);
        let (mut statistics, mut controls) = (Vec::new(), Vec::new());
        let (mut products, mut end, mut listings) =
            (DMatrix::zeros(size, size), Vec::new(), Vec::new());
        let mut record = |points: Vec<G::At>| {
            if points.len() > request.most {
                return Err(Error::TooManyPoints);
            }
            let found = innovator.of(&points, nodes, monitor)?;
            statistics.extend(found.statistics);
            controls.extend(found.controls);
            products += found.products;
            listings.extend(found.listing);
            end = points;
            Ok(())
        };
        self.follow((seed, number), start, schedule, &mut record, monitor)?;
        let records = Records {
            statistics: DMatrix::from_row_slice(schedule.each, size - extras, &statistics),
            controls: DMatrix::from_row_slice(schedule.each, size, &controls),
            products: products / schedule.each as f64,
            lengths: vec![schedule.each],
        };
        Ok(Run { records, end, listings })
    }
}

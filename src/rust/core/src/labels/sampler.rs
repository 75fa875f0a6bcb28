//! Draws labels for fixed places. In a *sweep* each point has one turn. Its label is then drawn given
//! all the others or, if the count of each type is held, may be swapped with that of a random point.

use super::model::Coefficients;
use super::LabelModel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::{index_and_unit, unit, Stream};
use crate::sample::autocorrelation_time;
use crate::template::Changes;
use crate::vector::{exponential, vectorised};
use rand::RngCore;

/// A log ratio below this comes from a strength of 0.
const FORBIDDEN: f64 = -1e100;
/// The points that are relabelled between looks at the monitor.
const BATCH: usize = 512;
/// The sweeps of the pilot's first stage. Each later one is twice as long.
const FIRST_STAGE: usize = 32;
/// The pilot has settled when a stage spans this many autocorrelation times.
const TIMES_PER_STAGE: f64 = 16.0;
/// A pattern gets this many autocorrelation times, after which about e⁻⁸ of the start is left.
const TIMES_PER_PATTERN: f64 = 4.0;
/// The fewest sweeps for a pattern. A few points may settle later than the pilot's totals show.
const LEAST_SWEEPS: usize = 10;
/// A chain that has not settled would gain little from a longer run than this share of the last stage.
const UNSETTLED_SHARE: usize = 8;

pub struct Relabeller<'a> {
    model: &'a LabelModel<'a>,
    coefficients: Coefficients,
    holds_counts: bool,
}

/// What a pilot chain found.
pub struct Pilot {
    /// The sweeps that a pattern needs.
    pub sweeps: usize,
    pub settled: bool,
    /// The fewest points that would have to change their type, to bring the mean counts of the last
    /// stage back to those of the start.
    pub drift: f64,
}

impl<'a> Relabeller<'a> {
    pub fn new(model: &'a LabelModel<'a>, parameters: &[f64], holds_counts: bool) -> Self {
        Self { model, coefficients: model.coefficients(parameters), holds_counts }
    }

    /// Changes the `labels` by so many `sweeps`. Sweeping `backward` gives the chain reversed in time.
    pub fn run(
        &self,
        labels: &mut [u8],
        sweeps: usize,
        backward: bool,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let (mut changes, mut odds) = (Changes::default(), vec![0.0; self.model.kinds()]);
        let count = labels.len();
        for first in (0..sweeps).flat_map(|_| (0..count).step_by(BATCH)) {
            let turns = first..count.min(first + BATCH);
            monitor.spend(turns.len() as u64)?;
            vectorised(
                #[inline(always)]
                || {
                    for turn in turns {
                        let point = if backward { count - 1 - turn } else { turn };
                        if self.holds_counts {
                            self.swap(labels, point, &mut changes, stream);
                        } else {
                            self.model.find_changes(labels, point, &mut changes);
                            self.model.odds(point, &changes.terms, &self.coefficients, &mut odds);
                            labels[point] = draw_in_proportion(&odds, stream);
                        }
                    }
                },
            );
        }
        Ok(())
    }

    /// Proposes to swap the label of a `point` with that of a random one, by Metropolis's rule.
    #[inline(always)]
    fn swap(&self, labels: &mut [u8], point: usize, changes: &mut Changes, stream: &mut Stream) {
        let (partner, chance) = index_and_unit(stream, labels.len() as u32);
        if labels[point] == labels[partner] {
            return;
        }
        // The higher label changes first, so a swap and its reverse pass through the same pattern. If
        // that is forbidden, both are refused.
        let (first, second) =
            if labels[point] > labels[partner] { (point, partner) } else { (partner, point) };
        let (high, low) = (labels[first], labels[second]);
        let mut log_ratio = |labels: &[u8], point: usize, kinds: [u8; 2]| {
            self.model.log_ratio(labels, point, kinds.map(usize::from), &self.coefficients, changes)
        };
        let halfway = log_ratio(labels, first, [high, low]);
        labels[first] = low;
        let is_accepted = halfway > FORBIDDEN
            && chance < exponential(halfway + log_ratio(labels, second, [low, high]));
        labels[if is_accepted { second } else { first }] = high;
    }

    /// The count of each type, and then for each type the neighbours of its points that share it.
    fn record(&self, labels: &[u8]) -> Vec<f64> {
        let (kinds, radius) = (self.model.kinds(), self.model.radius());
        let mut record = vec![0.0; 2 * kinds];
        for (point, &label) in labels.iter().enumerate() {
            let neighbours = self.model.graph.within(point, radius);
            record[usize::from(label)] += 1.0;
            record[kinds + usize::from(label)] +=
                neighbours.filter(|near| labels[near.id] == label).count() as f64;
        }
        record
    }

    /// Runs a pilot chain from the `start`, in stages of at most `most_sweeps`. It stops once its
    /// records have settled, or its drift has passed `most_drift`.
    pub fn pilot(
        &self,
        start: &[u8],
        most_sweeps: usize,
        most_drift: f64,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<Pilot> {
        let (mut labels, mut stage, kinds) = (start.to_vec(), FIRST_STAGE, self.model.kinds());
        loop {
            let mut series = vec![Vec::new(); 2 * kinds];
            for _ in 0..stage {
                self.run(&mut labels, 1, false, stream, monitor)?;
                let record = self.record(&labels);
                series.iter_mut().zip(record).for_each(|(series, value)| series.push(value));
            }
            let mean = |counts: &Vec<f64>| counts.iter().sum::<f64>() / stage as f64;
            let mut gains: Vec<f64> = series[..kinds].iter().map(mean).collect();
            start.iter().for_each(|&label| gains[usize::from(label)] -= 1.0);
            let drift = gains.iter().map(|gain| gain.max(0.0)).sum();
            let time = series.chunks(1).map(autocorrelation_time).fold(1.0, f64::max);
            let settled = stage as f64 >= TIMES_PER_STAGE * time;
            if settled || drift > most_drift || 2 * stage > most_sweeps {
                let needed = (TIMES_PER_PATTERN * time).ceil() as usize;
                let sweeps = if settled { needed } else { stage / UNSETTLED_SHARE };
                return Ok(Pilot { sweeps: sweeps.max(LEAST_SWEEPS), settled, drift });
            }
            stage *= 2;
        }
    }
}

/// The position of one of the `odds`, drawn in proportion to them.
#[inline(always)]
fn draw_in_proportion(odds: &[f64], stream: &mut Stream) -> u8 {
    let drawn = unit(stream.next_u32()) * odds.iter().sum::<f64>();
    let (mut total, mut passed) = (0.0, 0);
    for value in odds {
        total += value;
        passed += u8::from(total < drawn);
    }
    passed
}

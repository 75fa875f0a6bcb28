//! Draws labels for fixed places. A *sweep* draws each point's label in turn, given all the others.

use super::model::Coefficients;
use super::LabelModel;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::{unit, Stream};
use crate::sample::autocorrelation_time;
use crate::template::Changes;
use crate::vector::vectorised;
use rand::RngCore;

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

pub struct Relabeller<'a> {
    model: &'a LabelModel<'a>,
    coefficients: Coefficients,
}

impl<'a> Relabeller<'a> {
    pub fn new(model: &'a LabelModel<'a>, parameters: &[f64]) -> Self {
        Self { model, coefficients: model.coefficients(parameters) }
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
                        self.model.find_changes(labels, point, &mut changes);
                        self.model.odds(point, &changes.terms, &self.coefficients, &mut odds);
                        labels[point] = draw_in_proportion(&odds, stream);
                    }
                },
            );
        }
        Ok(())
    }

    /// The sweeps that a pattern needs, from a pilot chain that starts at `labels` and watches the count
    /// of each type. The second result is false if no stage of up to `most` sweeps settled.
    pub fn run_length(
        &self,
        labels: &[u8],
        most: usize,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<(usize, bool)> {
        let (mut labels, mut stage) = (labels.to_vec(), FIRST_STAGE);
        loop {
            let mut counts = vec![vec![0.0; stage]; self.model.kinds()];
            for sweep in 0..stage {
                self.run(&mut labels, 1, false, stream, monitor)?;
                labels.iter().for_each(|&label| counts[usize::from(label)][sweep] += 1.0);
            }
            let time = counts.chunks(1).map(autocorrelation_time).fold(1.0, f64::max);
            let settled = stage as f64 >= TIMES_PER_STAGE * time;
            if settled || 2 * stage > most {
                let sweeps = (TIMES_PER_PATTERN * time).ceil() as usize;
                return Ok((sweeps.clamp(LEAST_SWEEPS, stage), settled));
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

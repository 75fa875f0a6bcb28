//! One large pattern, updated block by block.
//!
//! A sweep cuts the frame into blocks, with gaps between them that no interaction spans. Given the
//! points in the gaps the blocks are independent, so each runs the usual chain on its own stream
//! and thread, and fits in the cache. Neither the cuts nor the lengths of the chains depend on the
//! pattern, so each sweep keeps the law. The cuts move evenly through a round of sweeps from a
//! random start: independent ones could leave a place in the gaps throughout a short run.

use super::chain::Chain;
use super::{RunLength, Sampler};
use crate::error::{Error, Result, MAX_POINTS};
use crate::field::Proposals;
use crate::monitor::Monitor;
use crate::random::{stream, unit_pair, Stream};
use crate::region::Region;
use crate::space::{Place, Point, Tiling};
use crate::template::Template;
use crate::volume::Volumes;
use rand::RngCore;
use rayon::prelude::*;

/// The points in a block, and the fewest blocks worth having.
const BLOCK_POINTS: f64 = 2000.0;
const LEAST_BLOCKS: f64 = 4.0;
/// The most steps for each point in a sweep, and the sweeps in a round.
const SWEEP: f64 = 6.0;
const ROUND: usize = 6;
/// How far each sweep of a round shifts the cuts, in sixths of a block. One sweep's gaps are far from
/// the last one's, so that even two sweeps reach nearly every place.
const SHIFTS: [f64; ROUND] = [0.0, 3.0, 1.0, 4.0, 2.0, 5.0];

pub(super) struct Blocks {
    tiling: Tiling,
    gap: f64,
}

/// The state of a chain that is updated in blocks.
pub(super) struct Swept<A> {
    pub points: Vec<A>,
    /// The sweeps so far, and where the cuts lay at the start of their last round.
    sweeps: usize,
    start: (f64, f64),
}

impl<A> Swept<A> {
    pub fn new(points: Vec<A>) -> Self {
        Self { points, sweeps: 0, start: (0.0, 0.0) }
    }
}

/// The cuts along one axis. Each part has a span for its block, and then a gap.
struct Cuts {
    offset: f64,
    step: f64,
    spans: Vec<(f64, f64)>,
}

impl Cuts {
    /// The cuts of one sweep. On a torus the seam cuts the first span in two halves that interact,
    /// so the far half gets a turn of its own, while all else rests.
    fn turns(count: usize, step: f64, gap: f64, periodic: bool, phase: f64) -> Vec<Self> {
        let (side, offset) = (count as f64 * step, phase.fract() * step);
        let span = |k: usize| {
            let start = offset + (k as f64 - 1.0) * step;
            (start.max(0.0), (start + step - gap).min(side))
        };
        let cuts = |spans| Self { offset, step, spans };
        if !periodic {
            return vec![cuts((0..=count).map(span).collect())];
        }
        let far = (0..count).map(|k| if k == 0 { span(count) } else { (side, 0.0) });
        vec![cuts((0..count).map(span).collect()), cuts(far.collect())]
    }

    /// The length that lies in spans.
    fn spanned(&self) -> f64 {
        self.spans.iter().map(|span| (span.1 - span.0).max(0.0)).sum()
    }

    /// The part that holds `x`, and whether its span does.
    #[inline]
    fn locate(&self, x: f64) -> (usize, bool) {
        let part = ((x - self.offset) / self.step + 1.0) as usize;
        let part = if part < self.spans.len() { part } else { 0 };
        (part, x >= self.spans[part].0 && x <= self.spans[part].1)
    }

    /// A part and the one before it. Their gaps enclose its span.
    fn with_last(&self, part: usize) -> [usize; 2] {
        [part, (part + self.spans.len() - 1) % self.spans.len()]
    }
}

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    /// The blocks, if the pattern is large and can be cut up. Blocks never trade points, so with
    /// their number fixed it cannot.
    pub(super) fn blocks(&self) -> Option<Blocks> {
        let count = self.rough_count() / BLOCK_POINTS;
        let free = G::At::FLAT && self.law.count.is_none() && self.template.is_local();
        (free && count >= LEAST_BLOCKS).then(|| self.cut_into(count as usize)).flatten()
    }

    fn cut_into(&self, count: usize) -> Option<Blocks> {
        let tiling = self.geometry.window().tiling(count);
        let growth = self.geometry.sizes().map_or(1.0, |sizes| {
            let largest = self.given.iter().map(Place::size).fold(sizes.range.1, f64::max);
            sizes.growth_between(largest, largest)
        });
        let gap = 2.01 * growth * self.template.search_radius() * self.geometry.scale_range().1;
        let roomy = 4.0 * gap < tiling.step.x.min(tiling.step.y);
        // A block proposes evenly, at its greatest weight. That does not suit a small patch of high
        // weight, nor a window that fills little of its frame.
        let proposed = || -> f64 {
            let corners = (0..tiling.count()).map(|tile| tiling.corner(tile));
            let draws = corners.filter_map(|low| self.geometry.draws_in(low, low + tiling.step));
            draws.map(|draws| draws.mass()).sum()
        };
        (roomy && tiling.columns.min(tiling.rows) > 1 && proposed() < 6.0 * self.draws.mass())
            .then_some(Blocks { tiling, gap })
    }

    pub(super) fn confined<'b>(
        &'b self,
        low: Point,
        high: Point,
        given: &'b [G::At],
    ) -> Option<Sampler<'b, G, T>> {
        let draws = self.geometry.draws_in(low, high)?;
        (draws.mass() > 0.0).then(|| Sampler {
            birth_rate: self.law.beta * draws.mass(),
            block: Some((low, high)),
            law: self.law.clone(),
            law_factors: self.law_factors.clone(),
            region: Region { ..self.region },
            geometry: self.geometry,
            template: self.template,
            nudge: self.nudge,
            move_share: self.move_share,
            instructions: self.instructions,
            given,
            draws: draws.into(),
        })
    }

    /// From a pilot in the block that is slowest to fill, with a quarter more for the gaps.
    pub(super) fn run_length_in_blocks(
        &self,
        Blocks { tiling, .. }: &Blocks,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<RunLength> {
        let inside = |&tile: &usize| self.geometry.contains(G::At::casting(tiling.centre(tile)));
        let block = |tile: usize| {
            self.confined(tiling.corner(tile), tiling.corner(tile) + tiling.step, &[])
        };
        let blocks = (0..tiling.count()).filter(inside).filter_map(block);
        let Some(densest) = blocks.max_by(|a, b| a.birth_rate.total_cmp(&b.birth_rate)) else {
            return self.pilot(seed, None, monitor);
        };
        let (run, ratio) =
            (densest.pilot(seed, None, monitor)?, self.rough_count() / densest.rough_count());
        let count = run.count as f64 * ratio;
        if count > MAX_POINTS as f64 {
            return Err(Error::TooManyPoints);
        }
        Ok(RunLength {
            steps: (1.25 * ratio * run.steps as f64) as u64,
            count: count as usize,
            ..run
        })
    }

    /// Takes about `steps` steps. From an empty start those are spread over whole rounds.
    pub(super) fn sweep(
        &self,
        blocks: &Blocks,
        Swept { points, sweeps: done, start }: &mut Swept<G::At>,
        steps: u64,
        stream: &mut Stream,
        monitor: &Monitor,
    ) -> Result<()> {
        let (Blocks { tiling, gap }, periodic) = (blocks, self.geometry.window().is_periodic());
        let each = steps as f64 / self.rough_count();
        let multiple = if points.is_empty() && *done == 0 { ROUND as f64 } else { 1.0 };
        let sweeps = (each / SWEEP / multiple).ceil().max(1.0) * multiple;
        for _ in 0..sweeps as u64 {
            let phase = SHIFTS[*done % ROUND] / ROUND as f64;
            if phase == 0.0 {
                *start = unit_pair(stream);
            }
            *done += 1;
            let across =
                Cuts::turns(tiling.columns, tiling.step.x, *gap, periodic, start.0 + phase);
            let up = Cuts::turns(tiling.rows, tiling.step.y, *gap, periodic, start.1 + phase);
            // The blocks also take the steps of the points in the gaps.
            let spanned = |turns: &[Cuts]| turns.iter().map(Cuts::spanned).sum::<f64>();
            let share =
                spanned(&across) * spanned(&up) / (tiling.count() as f64 * tiling.tile_area());
            for cuts in across.iter().flat_map(|across| up.iter().map(move |up| [across, up])) {
                self.turn(cuts, *gap, points, each / sweeps / share, stream.next_u64(), monitor)?;
            }
            if points.len() > MAX_POINTS {
                return Err(Error::TooManyPoints);
            }
        }
        Ok(())
    }

    /// Gives each block about `each` steps for each of its points.
    fn turn(
        &self,
        [across, up]: [&Cuts; 2],
        gap: f64,
        points: &mut Vec<G::At>,
        each: f64,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<()> {
        let (columns, window) = (across.spans.len(), self.geometry.window());
        let [mut free, mut resting] = [(); 2].map(|()| vec![Vec::new(); columns * up.spans.len()]);
        let locate = |at: &G::At| {
            let (column, row) = (across.locate(at.shadow().x), up.locate(at.shadow().y));
            (row.0 * columns + column.0, column.1 && row.1)
        };
        points.retain(|at| {
            let (part, is_free) = locate(at);
            (if is_free { &mut free } else { &mut resting })[part].push(*at);
            !is_free
        });
        self.given.iter().for_each(|at| resting[locate(at).0].push(*at));
        let update = |(part, free): (usize, &mut Vec<G::At>)| {
            let (x, y) = (across.spans[part % columns], up.spans[part / columns]);
            if x.0 >= x.1 || y.0 >= y.1 {
                return Ok(());
            }
            let (low, high) = (Point::new(x.0, y.0), Point::new(x.1, y.1));
            let near = |at: &&G::At| {
                let offset = window.offset((low + high) * 0.5, at.shadow());
                offset.x.abs() <= 0.5 * (x.1 - x.0) + gap
                    && offset.y.abs() <= 0.5 * (y.1 - y.0) + gap
            };
            let parts = up.with_last(part / columns).into_iter().flat_map(|row| {
                across.with_last(part % columns).map(|column| row * columns + column)
            });
            let given: Vec<G::At> =
                parts.flat_map(|part| &resting[part]).filter(near).copied().collect();
            if let Some(block) = self.confined(low, high, &given) {
                let mut chain = Chain::new(&block, free, stream(seed, part as u64));
                chain.run((each * block.rough_count()).ceil() as u64, true, monitor)?;
                *free = chain.points();
            }
            Ok(())
        };
        free.par_iter_mut().enumerate().try_for_each(update)?;
        points.extend(free.into_iter().flatten());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::{tests::examples, Field};
    use crate::mechanism::{Euclid, Scaled};
    use crate::sample::Law;
    use crate::space::Window;
    use crate::template::{Geyer, Strauss};
    use crate::testing::{assert_mean, holed_polygon};

    /// The count, the statistic and the sum of x have the same means in blocks, run for as long as
    /// their pilot says, as in one long chain.
    fn agrees_with_one_chain<G: Volumes<At = Point>>(
        geometry: &G,
        template: &impl Template,
        beta: f64,
        gamma: f64,
    ) {
        let law = Law { beta, psi: vec![gamma.ln()], count: None };
        let (sampler, monitor) =
            (Sampler::new(geometry, template, law, None).unwrap(), &Monitor::default());
        let blocks = sampler.cut_into(4).unwrap();
        let features = |points: &[Point]| {
            [
                points.len() as f64,
                sampler.statistic(points, monitor).unwrap()[0],
                points.iter().map(|at| at.x).sum(),
            ]
        };
        let steps = sampler.run_length_in_blocks(&blocks, 3, monitor).unwrap().steps;
        let single = sampler.patterns(1, 0..200, 30_000, monitor).unwrap();
        let differences = single.iter().zip(0..).map(|(single, k)| {
            let mut swept = Swept::new(Vec::new());
            sampler.sweep(&blocks, &mut swept, steps, &mut stream(2, k), monitor).unwrap();
            let (a, b) = (features(&swept.points), features(single));
            [0, 1, 2].map(|k| a[k] - b[k])
        });
        let differences: Vec<[f64; 3]> = differences.collect();
        for k in 0..3 {
            assert_mean(&differences.iter().map(|row| row[k]).collect::<Vec<_>>(), 0.0);
        }
    }

    #[test]
    fn sweeps_take_the_steps_that_were_asked_for() {
        let (torus, weight) = (Window::torus(1.0, 1.0, 1e-15), Field::Constant(1.0));
        let geometry = Euclid { window: &torus, weight: &weight };
        let law = Law { beta: 500.0, psi: vec![-1.0], count: None };
        let sampler = Sampler::new(&geometry, &Strauss { r: 0.06 }, law, None).unwrap();
        let (blocks, monitor) = (sampler.cut_into(4).unwrap(), &Monitor::default());
        monitor.expect(200_000);
        let swept = &mut Swept::new(Vec::new());
        sampler.sweep(&blocks, swept, 100_000, &mut stream(1, 0), monitor).unwrap();
        // Each block rounds its steps up in each sweep.
        assert!((0.5..0.505).contains(&monitor.fraction()), "{}", monitor.fraction());
    }

    #[test]
    fn blocks_keep_the_law_on_a_torus_in_a_polygon_and_under_scaling() {
        let (torus, polygon, fields) =
            (Window::torus(1.0, 1.0, 1e-15), holed_polygon(), examples());
        agrees_with_one_chain(
            &Euclid { window: &torus, weight: &fields[0] },
            &Strauss { r: 0.06 },
            500.0,
            0.1,
        );
        agrees_with_one_chain(
            &Euclid { window: &polygon, weight: &fields[1] },
            &Geyer { r: 0.04, sat: 2.0 },
            150.0,
            1.4,
        );
        agrees_with_one_chain(
            &Scaled::new(&polygon, &fields[2]),
            &Strauss { r: 0.025 },
            900.0,
            0.2,
        );
    }
}

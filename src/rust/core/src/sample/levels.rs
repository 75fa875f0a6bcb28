//! Where a chain settles, from an empty start or a packed one, at a cost that is bounded.

use super::chain::Chain;
use super::{Sampler, Schedule};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::random::stream;
use crate::template::Template;
use crate::volume::Volumes;

/// The factor on β, or with n fixed on each attraction, that packs a pattern.
const PACKING: [f64; 2] = [1e8, 8.0];

impl<G: Volumes, T: Template> Sampler<'_, G, T> {
    /// The counts along chain `number`, or with n fixed its attractions. The chain is first `packed`
    /// with up to so many points. Once it has more than `most` it stops, and gives that count for all.
    pub fn levels(
        &self,
        (seed, number): (u64, usize),
        schedule: Schedule,
        packed: usize,
        most: usize,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let mut chain = self.start(stream(seed, number as u64), monitor)?;
        if packed > 0 {
            self.crowd(&mut chain, packed, monitor)?;
        }
        let mut levels = Vec::new();
        for record in 0..schedule.each {
            let steps = if record == 0 { schedule.steps } else { schedule.spacing };
            if !run_below(&mut chain, steps, most, monitor)? {
                return Ok(vec![chain.count() as f64; schedule.each]);
            }
            levels.push(match self.law.count {
                None => chain.count() as f64,
                Some(_) => {
                    let terms = chain.statistic(monitor)?;
                    terms.iter().zip(&self.law.psi).map(|(u, psi)| u * psi.max(0.0)).sum()
                }
            });
        }
        Ok(levels)
    }

    fn crowd(&self, chain: &mut Chain<G, T>, packed: usize, monitor: &Monitor) -> Result<()> {
        if self.law.count.is_some() {
            let raised = |&psi: &f64| if psi > 0.0 { psi + PACKING[1].ln() } else { psi };
            chain.set_psi(&self.law.psi.iter().map(raised).collect::<Vec<f64>>());
        }
        chain.birth_rate *= PACKING[0];
        run_below(chain, 40 * packed as u64, packed, monitor)?;
        chain.birth_rate = self.birth_rate;
        chain.set_psi(&self.law.psi);
        Ok(())
    }
}

/// Whether the chain took all its `steps` with at most `most` points.
fn run_below<G: Volumes, T: Template>(
    chain: &mut Chain<G, T>,
    steps: u64,
    most: usize,
    monitor: &Monitor,
) -> Result<bool> {
    for _ in 0..steps.div_ceil(64) {
        chain.run(64, false, monitor)?;
        if chain.count() > most {
            return Ok(false);
        }
    }
    Ok(true)
}

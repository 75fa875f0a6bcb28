//! The statistic of a chain's pattern, found afresh or kept up to date.

use super::Chain;
use crate::error::Result;
use crate::mechanism::Site;
use crate::monitor::Monitor;
use crate::sample::Sampler;
use crate::template::Template;
use crate::volume::Volumes;

/// A term of a tally that is nearer than this to 0 is what rounding has left of changes that cancel.
const RESIDUE: f64 = 1e-9;

impl<G: Volumes, T: Template> Chain<'_, '_, G, T> {
    /// What the free points add to the statistic.
    pub fn statistic(&mut self, monitor: &Monitor) -> Result<Vec<f64>> {
        if let Some(tally) = &self.tally {
            return Ok(tally
                .iter()
                .map(|&sum| if sum.abs() < RESIDUE { 0.0 } else { sum })
                .collect());
        }
        let Sampler { geometry, template, instructions, .. } = self.sampler;
        if self.given > 0 || !template.is_pairwise() {
            return self.sampler.statistic(&self.points(), monitor);
        }
        let mut total = vec![0.0; template.terms()];
        instructions.run(
            #[inline(always)]
            || {
                for (id, &site) in self.pattern.sites().iter().enumerate() {
                    monitor.check()?;
                    let around = self.pattern.view(*geometry, Some(id));
                    template.add_to_statistic(&around, site, &mut self.balls, 0.5, &mut total);
                }
                Ok(total)
            },
        )
    }

    /// Starts or stops updating the statistic at each accepted proposal. That is quicker than finding
    /// it afresh if few points change between one call of [`Chain::statistic`] and the next. A graded
    /// template gets no tally, because the errors of its changes would pile up.
    pub(in crate::sample) fn keep_tally(&mut self, keep: bool, monitor: &Monitor) -> Result<()> {
        if !keep {
            self.tally = None;
        } else if self.tally.is_none() && !self.sampler.template.is_graded() {
            self.tally = Some(self.statistic(monitor)?);
        }
        Ok(())
    }

    /// Adds to any tally `sign` times the change at `site`, in the pattern without the point `absent`.
    #[inline(always)]
    pub(super) fn add_to_tally(&mut self, sign: f64, site: Site<G::At>, absent: Option<usize>) {
        if self.tally.is_some() {
            self.update_tally(sign, site, absent);
        }
    }

    #[inline(never)]
    fn update_tally(&mut self, sign: f64, site: Site<G::At>, absent: Option<usize>) {
        let Sampler { geometry, template, instructions, .. } = self.sampler;
        let Some(tally) = &mut self.tally else { return };
        let around = self.pattern.view(*geometry, absent);
        instructions.run(
            #[inline(always)]
            || template.add_to_statistic(&around, site, &mut self.balls, sign, tally),
        );
    }
}

//! The link between a running job and its caller: progress goes out, cancellation comes in.

use crate::error::{Error, Result};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: Arc<AtomicBool>,
    /// The steps of chains and the nodes of innovations so far, and the most that are allowed.
    spent: Arc<AtomicU64>,
    allowance: Option<u64>,
    done: AtomicU64,
    total: AtomicU64,
    /// Whether a map is under way. The maps inside it are part of its units.
    mapping: AtomicBool,
    /// Whether its maps stay on the calling thread.
    serial: bool,
    /// The monitors of the jobs that this one was split into.
    parts: OnceLock<Vec<Monitor>>,
}

impl Monitor {
    /// For a job so brief that waking a thread would take longer.
    pub fn serial() -> Self {
        Self { serial: true, ..Self::default() }
    }

    /// For a job that fails once it has spent more than an `allowance`. Whether it does depends only
    /// on its total, and so not on the threads.
    pub fn within(allowance: Option<u64>) -> Self {
        Self { allowance, ..Self::default() }
    }

    /// Counts `steps` against the allowance.
    #[inline]
    pub fn spend(&self, steps: u64) -> Result<()> {
        let spent = self.spent.fetch_add(steps, Relaxed) + steps;
        if self.allowance.is_some_and(|allowance| spent > allowance) {
            return Err(Error::OutOfSteps);
        }
        self.check()
    }

    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed)
    }

    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// A monitor that is cancelled with this one and shares its allowance, but not its progress.
    pub fn silent(&self) -> Self {
        Self {
            cancelled: Arc::clone(&self.cancelled),
            spent: Arc::clone(&self.spent),
            allowance: self.allowance,
            serial: self.serial,
            ..Self::default()
        }
    }

    /// Every loop that can run long calls this several times a second.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    /// Announces `units` more units of work.
    pub fn expect(&self, units: u64) {
        self.total.fetch_add(units, Relaxed);
    }

    /// Reports `units` of announced work as done.
    pub fn advance(&self, units: u64) -> Result<()> {
        self.done.fetch_add(units, Relaxed);
        self.check()
    }

    /// The share of the announced work that is done.
    pub fn fraction(&self) -> f64 {
        if let Some(parts) = self.parts.get() {
            return parts.iter().map(Self::fraction).sum::<f64>() / parts.len().max(1) as f64;
        }
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// Runs `job` for each index in parallel. The results keep their order, so whatever is
    /// computed from them does not depend on the number of threads.
    pub fn map<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.map_erased(count, &job)
    }

    /// rayon's machinery is large. This way it is compiled once for each result, not for each job.
    #[inline(never)]
    fn map_erased<T: Send>(
        &self,
        count: usize,
        job: &(dyn Fn(usize) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let units = u64::from(count > 1 && !self.mapping.swap(true, Relaxed));
        self.expect(units * count as u64);
        let run = |index: usize| {
            self.check()?;
            let result = job(index)?;
            self.advance(units).map(|()| result)
        };
        // Left to itself rayon hands out long runs of indices, and threads idle during the last.
        let results = if self.serial {
            (0..count).map(run).collect()
        } else {
            (0..count).into_par_iter().with_max_len(1 + count / 256).map(run).collect()
        };
        self.mapping.fetch_and(units == 0, Relaxed);
        results
    }

    /// Like [`Monitor::map`] for jobs that announce their own work as they start. Each gets its
    /// own monitor and an equal share of this one's progress. A monitor can be split only once.
    pub fn split<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize, &Self) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        assert!(self.parts.get().is_none(), "the monitor is already split");
        let parts = self.parts.get_or_init(|| (0..count).map(|_| self.silent()).collect());
        self.map(count, |index| job(index, &parts[index]))
    }

    /// Like [`Monitor::map`] for jobs too small to report singly. Each chunk of indices gets
    /// its own scratch space from `start`.
    pub fn map_chunked<S, T: Send>(
        &self,
        count: usize,
        start: impl Fn() -> S + Sync,
        job: impl Fn(&mut S, usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        const CHUNK: usize = 512;
        let chunks = self.map(count.div_ceil(CHUNK), |chunk| {
            let mut scratch = start();
            let mut results = Vec::with_capacity(CHUNK);
            for index in chunk * CHUNK..count.min((chunk + 1) * CHUNK) {
                self.check()?;
                results.push(job(&mut scratch, index));
            }
            Ok(results)
        })?;
        let mut results = Vec::with_capacity(count);
        chunks.into_iter().for_each(|chunk| results.extend(chunk));
        Ok(results)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_share_the_progress_equally_whatever_their_units() {
        let monitor = Monitor::default();
        let done = monitor.split(2, |index, part| {
            part.expect([4, 1000][index]);
            part.advance([1, 750][index]).map(|()| index)
        });
        assert_eq!((done, monitor.fraction()), (Ok(vec![0, 1]), 0.5));
    }

    #[test]
    fn parts_spend_from_one_allowance() {
        let spend = |each: u64| Monitor::within(Some(100)).split(4, |_, part| part.spend(each));
        assert_eq!((spend(25), spend(26)), (Ok(vec![(); 4]), Err(Error::OutOfSteps)));
    }

    #[test]
    fn a_cancellation_reaches_a_running_part() {
        let (monitor, reached) = (Monitor::default(), AtomicBool::new(false));
        let outcome = monitor.split(1, |_, part| {
            monitor.cancel();
            reached.store(part.check().is_err(), Relaxed);
            Ok(())
        });
        assert_eq!((outcome, reached.into_inner()), (Err(Error::Cancelled), true));
    }
}

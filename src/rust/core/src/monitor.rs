//! The link between a running job and its caller: progress goes out, cancellation comes in.

use crate::error::{Error, Result};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

#[derive(Debug, Default)]
pub struct Monitor {
    cancelled: AtomicBool,
    done: AtomicU64,
    total: AtomicU64,
    /// Whether a map is under way. The maps inside it are part of its units.
    mapping: AtomicBool,
}

impl Monitor {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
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
        (self.done.load(Relaxed) as f64 / self.total.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// Runs `job` for each index in parallel. The results keep their order, so whatever is
    /// computed from them does not depend on the number of threads.
    pub fn map<T: Send>(
        &self,
        count: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let units = u64::from(count > 1 && !self.mapping.swap(true, Relaxed));
        self.expect(units * count as u64);
        let run = |index: usize| {
            self.check()?;
            let result = job(index)?;
            self.advance(units).map(|()| result)
        };
        let results = (0..count).into_par_iter().map(run).collect();
        self.mapping.fetch_and(units == 0, Relaxed);
        results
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
            (chunk * CHUNK..count.min((chunk + 1) * CHUNK))
                .map(|index| self.check().map(|()| job(&mut scratch, index)))
                .collect::<Result<Vec<T>>>()
        })?;
        Ok(chunks.into_iter().flatten().collect())
    }
}

//! Runs a job on the package's own threads, while the main thread stays in touch with R.

use inhompp_core::error::{Error, Result};
use inhompp_core::monitor::Monitor;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::rc::Rc;
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

thread_local! {
    /// The pool, and the process that made it.
    static POOL: RefCell<Option<(u32, Rc<ThreadPool>)>> = const { RefCell::new(None) };
}

fn pool(threads: usize) -> Result<Rc<ThreadPool>> {
    POOL.with_borrow_mut(|slot| {
        let pool = match slot.take() {
            // A forked child has none of its parent's threads, and must not try to stop them.
            Some((process, pool)) if process != std::process::id() => {
                std::mem::forget(pool);
                None
            }
            kept => kept.map(|(_, pool)| pool).filter(|pool| pool.current_num_threads() == threads),
        };
        let build = || ThreadPoolBuilder::new().num_threads(threads).build().map(Rc::new);
        let pool =
            pool.map_or_else(build, Ok).map_err(|fault| Error::Internal(fault.to_string()))?;
        *slot = Some((std::process::id(), Rc::clone(&pool)));
        Ok(pool)
    })
}

/// Turns a panic into an error.
pub fn guarded<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().map(|text| text.to_string());
        Err(Error::Internal(text.or_else(|| panic.downcast_ref().cloned()).unwrap_or_default()))
    })
}

pub fn run<T: Send>(
    threads: usize,
    monitor: &Monitor,
    go_on: impl Fn(f64) -> bool,
    job: impl FnOnce(&Monitor) -> Result<T> + Send,
) -> Result<T> {
    let (sender, receiver) = channel();
    pool(threads)?.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let outcome = guarded(|| job(monitor));
            // The receiver has gone only if the job was cancelled.
            let _ = sender.send(outcome);
        });
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Timeout) if go_on(monitor.fraction()) => {}
                Err(_) => {
                    monitor.cancel();
                    return Err(Error::Cancelled);
                }
            }
        }
    })
}

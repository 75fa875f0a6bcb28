//! The one door between R and the engine. A job takes a list of plain data and returns one.

mod decode;
mod dispatch;
mod jobs;
mod runner;
mod value;

use extendr_api::prelude::*;
use inhompp_core::monitor::Monitor;
use value::Value;

// Runs a job on `threads` threads. About every 50 ms it calls `poll` with the share that is
// done, and stops unless that returns TRUE. It also stops once its chains have taken more steps than
// the `allowance`. Returns the `value` and the steps that were `spent`. The value of a job that failed
// is a list with a `failure`.
#[extendr]
fn engine_run(job: &str, input: Robj, threads: i32, poll: Function, allowance: f64) -> Robj {
    let input = Value::from_r(&input);
    let go_on = |fraction: f64| {
        poll.call(pairlist!(fraction)).is_ok_and(|reply| reply.as_bool() == Some(true))
    };
    let monitor = &Monitor::within(allowance.is_finite().then_some(allowance as u64));
    let run = |monitor: &Monitor| jobs::run(job, &input, monitor);
    let outcome = runner::guarded(|| match jobs::is_brief(job, &input) {
        true => run(&Monitor::serial()),
        false => runner::run(threads.max(1) as usize, monitor, go_on, run),
    });
    let value = outcome.unwrap_or_else(jobs::failure);
    Value::record([("value", value), ("spent", (monitor.spent() as f64).into())]).into_r()
}

extendr_module! {
    mod inhompp;
    fn engine_run;
}

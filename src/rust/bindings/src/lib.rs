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
// done, and stops unless that returns TRUE. A failure comes back as a list with a `failure`.
#[extendr]
fn engine_run(job: &str, input: Robj, threads: i32, poll: Function) -> Robj {
    let input = Value::from_r(&input);
    let go_on = |fraction: f64| {
        poll.call(pairlist!(fraction)).is_ok_and(|reply| reply.as_bool() == Some(true))
    };
    let run = |monitor: &Monitor| jobs::run(job, &input, monitor);
    let outcome = runner::guarded(|| match jobs::is_brief(job, &input) {
        true => run(&Monitor::serial()),
        false => runner::run(threads.max(1) as usize, go_on, run),
    });
    outcome.unwrap_or_else(jobs::failure).into_r()
}

extendr_module! {
    mod inhompp;
    fn engine_run;
}

//! Jobs on the records of chains: to draw them, and to find their moments.

use crate::decode::{self, Wire};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::Moments;
use inhompp_core::monitor::Monitor;
use inhompp_core::sample::{Listing, Records, Request, Run, Sampler};
use inhompp_core::template::Template;
use inhompp_core::volume::Volumes;

/// The `records` of `nsim` chains, the patterns at their `ends`, and if it `lists`, their `listing`.
pub fn draw<G: Volumes<At: Wire>, T: Template>(
    sampler: &Sampler<G, T>,
    input: &Value,
    window: &Value,
    monitor: &Monitor,
) -> Result<Value> {
    let powers = input["powers"].given().map(decode::powers);
    let request = Request {
        steps: input["steps"].number() as u64,
        each: input["each"].count(),
        worth: input["worth"].given().map_or(0.0, Value::number),
        powers: powers.as_ref(),
        direction: input["direction"].given().map(Value::numbers),
        by_kind: input["by_kind"].numbers(),
        lists: input["lists"].flag(),
        most: input["most"].given().map_or(usize::MAX, Value::count),
    };
    let (seed, first) = (input["seed"].number() as u64, input["first"].count());
    let starts = input["starts"].given().map_or(Vec::new(), decode::patterns);
    let runs =
        sampler.runs(seed, first..first + input["nsim"].count(), &starts, &request, monitor)?;
    Ok(encode_runs(runs, window))
}

#[inline(never)]
fn encode_runs<A: Wire>(runs: Vec<Run<A>>, window: &Value) -> Value {
    let records = Records::joined(&runs.iter().map(|run| &run.records).collect::<Vec<_>>());
    let (ends, listings): (Vec<_>, Vec<_>) =
        runs.into_iter().map(|run| (run.end, run.listings)).unzip();
    let listings: Vec<Listing<A>> = listings.into_iter().flatten().collect();
    let places = |field: fn(&Listing<A>) -> &Vec<A>| {
        A::write(&listings.iter().map(|listing| field(listing).clone()).collect::<Vec<_>>(), window)
    };
    let numbers =
        |field: fn(&Listing<A>) -> &Vec<f64>| listings.iter().flat_map(field).copied().collect();
    Value::record([
        ("statistics", (&records.statistics).into()),
        ("controls", (&records.controls).into()),
        ("products", (&records.products).into()),
        ("lengths", records.lengths.iter().map(|&length| length as f64).collect()),
        ("ends", A::write(&ends, window)),
        ("points", places(|listing| &listing.points)),
        ("nodes", places(|listing| &listing.nodes)),
        ("masses", numbers(|listing| &listing.masses)),
        ("probe_masses", numbers(|listing| &listing.probe_masses)),
        ("tests", numbers(|listing| &listing.tests)),
    ])
}

pub fn decode_records(value: &Value) -> Records {
    let lengths: Vec<usize> =
        value["lengths"].numbers().iter().map(|&count| count as usize).collect();
    let controls = value["controls"].matrix(lengths.iter().sum());
    Records {
        statistics: value["statistics"].matrix(controls.nrows()),
        products: value["products"].matrix(controls.ncols()),
        controls,
        lengths,
    }
}

/// The moments of `records` whose statistics are the counts of some `types`, then so many `terms`,
/// and then other sums over the points.
pub fn moments(input: &Value) -> Value {
    let types = input["types"].count();
    let Moments { mean, variance, noise } = Moments::estimate(
        &decode_records(&input["records"]),
        types..types + input["terms"].count(),
    );
    Value::record([
        ("mean", mean.iter().copied().collect()),
        ("variance", (&variance).into()),
        ("noise", (&noise).into()),
    ])
}

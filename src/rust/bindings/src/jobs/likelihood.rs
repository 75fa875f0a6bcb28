//! The job that takes a step toward the maximum of a Monte Carlo likelihood.

use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{Likelihood, Moments, Sample, Step};
use inhompp_core::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

/// With no ceiling, the step that is `wanted` may be this long.
const UNBOUNDED_RADIUS: f64 = 10.0;

/// A sample of so many statistics, as its `rows` or as its moments.
fn sample(value: &Value, size: usize) -> Sample {
    if let Some(rows) = value["rows"].given() {
        return Sample::Rows(rows.matrix(rows.numbers().len() / size));
    }
    Sample::Moments(Moments {
        mean: DVector::from_column_slice(value["mean"].numbers()),
        variance: value["variance"].matrix(size),
        noise: value["noise"].matrix(size),
    })
}

/// A step from a sample of the `whole` pattern and one `given` the data. If it ends at a ceiling, it
/// also holds the one that is `wanted`, which would pass it.
pub fn step(input: &Value, monitor: &Monitor) -> Result<Value> {
    let origin = input["origin"].numbers();
    let size = origin.len();
    let likelihood = Likelihood {
        whole: &sample(&input["whole"], size),
        given: &sample(&input["given"], size),
        origin,
        curvature: &input["curvature"]
            .given()
            .map_or(DMatrix::zeros(size, size), |curvature| curvature.matrix(size)),
        intercepts: input["intercepts"].count(),
        basis: &super::fit::basis(&input["basis"]),
        counts: input["counts"].given().map(Value::numbers),
        seen: input["seen"].given().map_or(1.0, Value::number),
        radius: input["radius"].number(),
        monitor,
    };
    let (flags, ceiling) = (input["free"].flags(), input["ceiling"].numbers());
    let free: Vec<usize> = (0..size).filter(|&k| flags[k] && origin[k].is_finite()).collect();
    let step = likelihood.step(&free, ceiling)?;
    let wanted = if free.iter().any(|&k| step.parameters[k] >= ceiling[k]) {
        let unbounded = Likelihood { radius: UNBOUNDED_RADIUS, ..likelihood };
        encode(&unbounded.step(&free, &vec![f64::INFINITY; size])?, Value::Null)
    } else {
        Value::Null
    };
    Ok(encode(&step, wanted))
}

fn encode(step: &Step, wanted: Value) -> Value {
    Value::record([
        ("parameters", Value::Numbers(step.parameters.clone())),
        ("gain", step.gain.into()),
        ("reached", f64::from(step.reached).into()),
        ("trusted", f64::from(step.trusted).into()),
        ("settled", f64::from(step.settled).into()),
        ("efficiency", step.efficiency.into()),
        ("distance", step.distance.into()),
        ("variance", (&step.variance).into()),
        ("noise", (&step.noise).into()),
        ("error", step.error.into()),
        ("worth", Value::Numbers(step.worth.to_vec())),
        ("counts", Value::Numbers(step.counts.clone())),
        ("inflation", step.inflation.into()),
        ("wanted", wanted),
    ])
}

//! Jobs that compare an observed summary with simulated ones.

use crate::value::Value;
use inhompp_core::check::{Curves, Mahalanobis, Measure};
use inhompp_core::error::Result;
use inhompp_core::monitor::Monitor;

fn curves(input: &Value) -> Curves<'_> {
    Curves { values: input["curves"].numbers(), length: input["length"].count() }
}

pub fn pointwise(input: &Value) -> Value {
    let band = curves(input).pointwise(input["rank"].count());
    Value::record([("lo", Value::Numbers(band.low)), ("hi", Value::Numbers(band.high))])
}

pub fn global(input: &Value) -> Value {
    let measure = match input["measure"].text() {
        "rank_length" => Measure::RankLength,
        "area" => Measure::Area,
        other => panic!("unknown measure {other}"),
    };
    let as_extreme = curves(input).as_extreme(measure);
    let band = curves(input).global(&as_extreme, input["rank"].count());
    Value::record([
        ("lo", Value::Numbers(band.low)),
        ("hi", Value::Numbers(band.high)),
        ("as_extreme", as_extreme.iter().map(|&count| count as f64).collect()),
    ])
}

pub fn mahalanobis(input: &Value) -> Value {
    let length = input["length"].count();
    let distances = Mahalanobis::new(input["sample"].numbers(), length);
    Value::record([
        ("rank", (distances.rank() as f64).into()),
        (
            "squared",
            input["vectors"]
                .numbers()
                .chunks(length)
                .map(|vector| distances.squared(vector))
                .collect(),
        ),
    ])
}

/// The `estimates` and `variances` of the contrasts of many regressions on one design of so many
/// `subjects`, and their `statistics` for the data and for `nperm` permutations.
pub fn permuted_contrasts(input: &Value, monitor: &Monitor) -> Result<Value> {
    let [design, values, weights] =
        ["design", "values", "weights"].map(|name| input[name].matrix(input["subjects"].count()));
    let (contrasts, nuisance) =
        (input["contrasts"].matrix(design.ncols()), input["nuisance"].count());
    let groups = super::fit::positions(&input["groups"]);
    let regression =
        inhompp_core::check::Regression { design, nuisance, values, weights, contrasts, groups };
    let (observed, seed) = (regression.observed(), input["seed"].number() as u64);
    Ok(Value::record([
        ("estimates", observed.iter().map(|contrast| contrast.estimate).collect()),
        ("variances", observed.iter().map(|contrast| contrast.variance).collect()),
        ("statistics", Value::joined(regression.permuted(input["nperm"].count(), seed, monitor)?)),
    ]))
}

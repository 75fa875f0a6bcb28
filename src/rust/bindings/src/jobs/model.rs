//! Jobs on a Gibbs model: a `window`, a `mechanism` and a `template`.

use super::for_patterns;
use crate::decode::{self, with_geometry, with_template};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::mechanism::Geometry;
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::Instructions;
use inhompp_core::sample::{Law, Sampler};
use inhompp_core::template::{self, Factors, Template};

macro_rules! with_model {
    ($input:expr, |$geometry:ident, $template:ident| $body:expr) => {{
        let window = &decode::window(&$input["window"]);
        with_geometry!($input["mechanism"], window, |$geometry| with_template!(
            $input["template"],
            $geometry,
            |$template| $body
        ))
    }};
}

pub fn sample(job: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    with_model!(input, |geometry, template| sample_from(geometry, template, job, input, monitor))
}

fn sample_from(
    geometry: &impl Geometry,
    template: &impl Template,
    job: &str,
    input: &Value,
    monitor: &Monitor,
) -> Result<Value> {
    let law = Law {
        beta: input["beta"].number(),
        psi: input["psi"].numbers().to_vec(),
        count: input["n"].given().map(Value::count),
    };
    let mut sampler =
        Sampler::new(geometry, template, law, input["move"].given().map(Value::number))?;
    if input["scalar"].flag() {
        sampler.instructions = Instructions::Scalar;
    }
    let whole = |name: &str| input[name].number() as u64;
    match job {
        "rough_count" => Ok(sampler.rough_count().into()),
        "run_length" => sampler.run_length(whole("seed"), monitor).map(|run| {
            Value::record([
                ("steps", (run.steps as f64).into()),
                ("mixed", f64::from(run.mixed).into()),
                ("count", (run.count as f64).into()),
            ])
        }),
        "trace" => sampler
            .trace(whole("seed"), whole("steps"), input["records"].count(), whole("every"), monitor)
            .map(Value::Numbers),
        _ => {
            let chains = input["first"].count()..input["first"].count() + input["nsim"].count();
            let patterns = sampler.patterns(
                whole("seed"),
                chains,
                input["each"].count(),
                whole("steps"),
                monitor,
            )?;
            Ok(decode::encode_patterns(&patterns))
        }
    }
}

pub fn statistic(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_model!(input, |geometry, interaction| {
        for_patterns(input, monitor, |_, points| {
            template::statistic(geometry, interaction, points, monitor)
        })
    })
}

pub fn interaction_factors(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (factors, locations) = (Factors::new(input["psi"].numbers()), decode::points(&input["at"]));
    with_model!(input, |geometry, interaction| {
        for_patterns(input, monitor, |_, points| {
            template::interaction_factors(
                geometry,
                interaction,
                &factors,
                points,
                &locations,
                monitor,
            )
        })
    })
}

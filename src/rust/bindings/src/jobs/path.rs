//! The job that finds a normalising constant.

use super::records::decode_records;
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{Chains, Path};
use inhompp_core::monitor::Monitor;
use inhompp_core::sample::{Records, Request};
use std::ops::Range;

/// Runs a job of the sampler, given its name and its own arguments.
pub type Sampling<'a> = &'a (dyn Fn(&str, &Value, &Monitor) -> Result<Value> + Sync);

struct Model<'a> {
    run: Sampling<'a>,
    seed: f64,
}

fn law(parameters: &[f64]) -> [(&'static str, Value); 2] {
    [("beta", parameters[0].exp().into()), ("psi", Value::Numbers(parameters[1..].to_vec()))]
}

impl Chains for Model<'_> {
    fn rough_count(&self, parameters: &[f64]) -> Result<f64> {
        let arguments = Value::record(law(parameters));
        Ok((self.run)("rough_count", &arguments, &Monitor::default())?.number())
    }

    fn records(
        &self,
        parameters: &[f64],
        chains: Range<usize>,
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Records> {
        let [beta, psi] = law(parameters);
        let arguments = Value::record([
            beta,
            psi,
            ("seed", self.seed.into()),
            ("first", (chains.start as f64).into()),
            ("nsim", (chains.len() as f64).into()),
            ("steps", (request.steps as f64).into()),
            ("worth", request.worth.into()),
            ("each", (request.each as f64).into()),
            (
                "direction",
                request.direction.map_or(Value::Null, |along| along.iter().copied().collect()),
            ),
        ]);
        Ok(decode_records(&(self.run)("records", &arguments, monitor)?))
    }
}

/// The log ratio of the model's normalising constant to that of the Poisson one whose total
/// activity is `rate`. Any types have the same shares in both.
pub fn integrate(input: &Value, run: Sampling, monitor: &Monitor) -> Result<Value> {
    let path = Path {
        start: input["rate"].number().ln(),
        end: &[&[input["beta"].number().ln()], input["psi"].numbers()].concat(),
        signed: &input["signed"].recycled_flags(input["psi"].numbers().len()),
        steps: input["steps"].number(),
        samples: input["samples"].count(),
    };
    let integral = path.integrate(&Model { run, seed: input["seed"].number() }, monitor)?;
    Ok(Value::record([
        ("value", integral.value.into()),
        ("error", integral.variance.sqrt().into()),
        ("settled", f64::from(integral.settled).into()),
    ]))
}

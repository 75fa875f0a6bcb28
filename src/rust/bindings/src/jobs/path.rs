//! The job that finds a normalising constant.

use super::records::decode_records;
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{Chains, Path};
use inhompp_core::monitor::Monitor;
use inhompp_core::sample::{Records, Request};
use std::ops::Range;

/// A kind whose share falls to this has no points to speak of, and a finite logarithm.
const LEAST_SHARE_RATIO: f64 = 1e-9;

/// Runs a job of the sampler, given its name and its own arguments.
pub type Sampling<'a> = &'a (dyn Fn(&str, &Value, &Monitor) -> Result<Value> + Sync);

struct Model<'a> {
    run: Sampling<'a>,
    seed: f64,
    /// The kinds' shares at the start, and their [`Path::share_changes`]. Both may be empty.
    shares: &'a [f64],
    share_changes: &'a [f64],
}

impl Model<'_> {
    /// The arguments that set the law at these `parameters`.
    fn law(&self, parameters: &[f64]) -> [(&'static str, Value); 3] {
        let (progress, psi) = parameters[1..].split_last().expect("the shares have a parameter");
        let grown = |(share, change): (&f64, &f64)| share * (progress * change).exp();
        let masses: Vec<f64> = self.shares.iter().zip(self.share_changes).map(grown).collect();
        let total = if masses.is_empty() { 1.0 } else { masses.iter().sum() };
        [
            ("beta", (parameters[0].exp() * total).into()),
            ("psi", Value::Numbers(psi.to_vec())),
            ("shares", masses.iter().map(|mass| mass / total).collect()),
        ]
    }
}

impl Chains for Model<'_> {
    fn rough_count(&self, parameters: &[f64]) -> Result<f64> {
        let arguments = Value::record(self.law(parameters));
        Ok((self.run)("rough_count", &arguments, &Monitor::default())?.number())
    }

    fn records(
        &self,
        parameters: &[f64],
        chains: Range<usize>,
        request: &Request,
        monitor: &Monitor,
    ) -> Result<Records> {
        let [beta, psi, shares] = self.law(parameters);
        let arguments = Value::record([
            beta,
            psi,
            shares,
            ("by_kind", request.by_kind.iter().copied().collect()),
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
/// activity is `rate`. The kinds have the same shares in both, unless there are `start_shares`.
pub fn integrate(input: &Value, run: Sampling, monitor: &Monitor) -> Result<Value> {
    let shares = input["start_shares"].numbers();
    let change = |(start, end): (&f64, &f64)| (end / start).max(LEAST_SHARE_RATIO).ln();
    let share_changes: &Vec<f64> =
        &shares.iter().zip(input["shares"].numbers()).map(change).collect();
    let path = Path {
        share_changes,
        start: input["rate"].number().ln(),
        end: &[&[input["beta"].number().ln()], input["psi"].numbers()].concat(),
        signed: &input["signed"].recycled_flags(input["psi"].numbers().len()),
        steps: input["steps"].number(),
        samples: input["samples"].count(),
    };
    let integral = path
        .integrate(&Model { run, seed: input["seed"].number(), shares, share_changes }, monitor)?;
    Ok(Value::record([
        ("value", integral.value.into()),
        ("error", integral.variance.sqrt().into()),
        ("settled", f64::from(integral.settled).into()),
    ]))
}

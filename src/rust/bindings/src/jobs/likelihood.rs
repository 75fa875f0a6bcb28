//! Jobs behind the Monte Carlo likelihood.

use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{Chains, Path, Reweighted, Sample, Step};
use inhompp_core::monitor::Monitor;
use inhompp_core::sample::Schedule;
use nalgebra::DMatrix;
use std::ops::Range;

/// With no ceiling, the step that is `wanted` may be as long as the samples can be trusted.
const UNBOUNDED_RADIUS: f64 = 10.0;

/// A step toward the maximum likelihood, from a sample of the `whole` pattern and one `given` the
/// data. With `wanted`, a step that ends at a ceiling also holds the one that would pass it.
pub fn reweight(input: &Value, monitor: &Monitor) -> Result<Value> {
    let origin = input["origin"].numbers();
    let size = origin.len();
    let matrix = |name: &str| {
        let values = input[name].numbers();
        DMatrix::from_column_slice(values.len() / size, size, values)
    };
    let sample =
        |rows: DMatrix<f64>| Sample { chains: input["chains"].count().min(rows.nrows()), rows };
    let likelihood = Reweighted {
        whole: &sample(matrix("whole")),
        given: &sample(matrix("given")),
        origin,
        curvature: &input["curvature"]
            .given()
            .map_or(DMatrix::zeros(size, size), |_| matrix("curvature")),
        intercepts: input["intercepts"].count(),
        basis: &super::fit::basis(&input["basis"]),
        counts: input["counts"].given().map(Value::numbers),
        seen: input["seen"].given().map_or(1.0, Value::number),
        leaps: input["leaps"].flag(),
        monitor,
    };
    let flags = input["free"].flags();
    let free: Vec<usize> = (0..size).filter(|&k| flags[k] && origin[k].is_finite()).collect();
    let (ceiling, radius) = (input["ceiling"].numbers(), input["radius"].number());
    let step = likelihood.step(&free, ceiling, radius)?;
    let pressed = free.iter().any(|&k| step.parameters[k] >= ceiling[k]);
    let wanted = if pressed && input["wanted"].flag() {
        encode(&likelihood.step(&free, &vec![f64::INFINITY; size], UNBOUNDED_RADIUS)?, Value::Null)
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
        ("variance", step.variance.iter().copied().collect()),
        ("noise", step.noise.iter().copied().collect()),
        ("counts", Value::Numbers(step.counts.clone())),
        ("inflation", step.inflation.into()),
        ("wanted", wanted),
    ])
}

/// Runs a job of the sampler, given its name and its own arguments.
pub type Sampling<'a> = &'a (dyn Fn(&str, &Value, &Monitor) -> Result<Value> + Sync);

struct Model<'a> {
    run: Sampling<'a>,
    seed: f64,
    /// The number of types, which is 1 for points without types.
    kinds: usize,
}

impl Model<'_> {
    fn arguments(&self, parameters: &[f64], chains: Range<usize>, schedule: Schedule) -> Value {
        Value::record([
            ("beta", parameters[0].exp().into()),
            ("psi", Value::Numbers(parameters[1..].to_vec())),
            ("seed", self.seed.into()),
            ("first", (chains.start as f64).into()),
            ("nsim", (chains.len() as f64).into()),
            ("steps", (schedule.steps as f64).into()),
            ("each", (schedule.each as f64).into()),
            ("spacing", (schedule.spacing as f64).into()),
        ])
    }
}

impl Chains for Model<'_> {
    fn rough_count(&self, parameters: &[f64]) -> Result<f64> {
        let arguments =
            self.arguments(parameters, 0..0, Schedule { steps: 0, each: 0, spacing: 0 });
        Ok((self.run)("rough_count", &arguments, &Monitor::default())?.number())
    }

    fn statistics(
        &self,
        parameters: &[f64],
        chains: Range<usize>,
        schedule: Schedule,
        monitor: &Monitor,
    ) -> Result<Vec<f64>> {
        let arguments = self.arguments(parameters, chains, schedule);
        let rows = (self.run)("simulate_statistics", &arguments, monitor)?;
        // The types keep their shares along the path, so only their total count matters.
        let with_total = |row: &[f64]| {
            let (counts, terms) = row.split_at(self.kinds);
            [&[counts.iter().sum()], terms].concat()
        };
        let terms = parameters.len() - 1;
        Ok(rows.numbers().chunks(self.kinds + terms).flat_map(with_total).collect())
    }
}

/// The log ratio of the model's normalising constant to that of the Poisson one whose total
/// activity is `rate`. Both have the same shares of their `kinds` of points.
pub fn path(input: &Value, kinds: usize, run: Sampling, monitor: &Monitor) -> Result<Value> {
    let path = Path {
        start: input["rate"].number().ln(),
        end: &[&[input["beta"].number().ln()], input["psi"].numbers()].concat(),
        signed: &input["signed"].recycled_flags(input["psi"].numbers().len()),
        steps: input["steps"].number(),
        samples: input["samples"].count(),
    };
    let integral = path.integrate(&Model { run, seed: input["seed"].number(), kinds }, monitor)?;
    Ok(Value::record([
        ("value", integral.value.into()),
        ("error", integral.variance.sqrt().into()),
        ("settled", f64::from(integral.settled).into()),
    ]))
}

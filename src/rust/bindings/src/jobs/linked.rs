//! The jobs that fit all the patterns of a study together.

use super::labels::LabelledPattern;
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{
    Block, Integral, Layout, Linked, Member, Objective, Penalty, Quadratic, RowBuilder, Rows,
    Surface, Trend,
};
use inhompp_core::labels::LabelObjective;
use inhompp_core::monitor::Monitor;
use nalgebra::DVector;

/// All that one pattern gives to a pseudolikelihood at this `refinement`, as plain data. A position
/// of 0 in a block stands for a term that has no parameter.
pub fn encode_rows(builder: &dyn RowBuilder, refinement: u32, monitor: &Monitor) -> Result<Value> {
    let refinement = builder.convergence().finest.map_or(refinement, |last| last.min(refinement));
    let quadratures = builder.quadratures(refinement, &[], &[], monitor)?;
    let numbered = |position: &Option<usize>| position.map_or(0.0, |k| k as f64 + 1.0);
    let encode = |block: &Block| {
        Value::record([
            ("values", Value::Numbers(block.rows.values.clone())),
            ("ends", block.rows.ends.iter().map(|&end| end as f64).collect()),
            ("terms", (block.rows.terms as f64).into()),
            ("design", Value::Numbers(block.trend.design.to_vec())),
            ("positions", block.positions.iter().map(numbered).collect()),
        ])
    };
    Ok(Value::record([
        ("blocks", Value::list(builder.blocks(&quadratures).iter().map(encode))),
        ("sums", Value::Numbers(builder.sums().to_vec())),
        ("dummy_points", (quadratures[0].points.iter().sum::<usize>() as f64).into()),
    ]))
}

/// The rows of a block from [`encode_rows`], and its positions.
fn decode_block(block: &Value) -> (Rows, Vec<Option<usize>>) {
    let counts = |name: &str| block[name].numbers().iter().map(|&number| number as usize);
    let (terms, values) = (block["terms"].count(), block["values"].numbers().to_vec());
    let rows = Rows { terms, values, ends: counts("ends").collect() };
    (rows, counts("positions").map(|position| position.checked_sub(1)).collect())
}

/// Maximises the sum of the `objectives`, one for each of the `links`. Their `kind` says whether they
/// are the rows of pseudolikelihoods, patterns with labels, or quadratics.
pub fn fit(input: &Value, monitor: &Monitor) -> Result<Value> {
    let objectives: Vec<&Value> = input["objectives"].items().iter().map(|item| &item.1).collect();
    let monitor = &monitor.silent();
    match input["kind"].text() {
        "rows" => fit_rows(input, &objectives, monitor),
        "labels" => {
            let patterns =
                monitor.map(objectives.len(), |k| LabelledPattern::new(objectives[k], monitor))?;
            let models: Vec<_> = patterns.iter().map(LabelledPattern::model).collect();
            let surfaces = monitor.map(models.len(), |k| {
                LabelObjective::new(&models[k], &patterns[k].labels, &patterns[k].used, monitor)
            })?;
            maximise(input, &surfaces, monitor)
        }
        _ => {
            let quadratic = |value: &&Value| {
                let vector = |name: &str| DVector::from_column_slice(value[name].numbers());
                let (origin, gradient) = (vector("origin"), vector("gradient"));
                Quadratic {
                    information: value["information"].matrix(origin.len()),
                    origin,
                    gradient,
                }
            };
            maximise(input, &objectives.iter().map(quadratic).collect::<Vec<_>>(), monitor)
        }
    }
}

fn fit_rows(input: &Value, patterns: &[&Value], monitor: &Monitor) -> Result<Value> {
    let (intercepts, columns) = (input["intercepts"].count(), input["columns"].count());
    let size = patterns[0]["sums"].numbers().len();
    let layout = Layout { intercepts, terms: size - intercepts - columns, columns };
    let decoded: Vec<Vec<_>> = (patterns.iter())
        .map(|pattern| pattern["blocks"].items().iter().map(|item| decode_block(&item.1)).collect())
        .collect();
    let integral = |k: usize| {
        let blocks = decoded[k].iter().zip(patterns[k]["blocks"].items());
        let blocks = blocks.map(|((rows, positions), (_, block))| Block {
            rows,
            trend: Trend { columns, design: block["design"].numbers() },
            positions,
        });
        Integral::new(blocks.collect())
    };
    let integrals: Vec<Integral> = (0..patterns.len()).map(integral).collect();
    let fixed = &vec![None; size];
    let objectives = integrals.iter().zip(patterns).map(|(integral, pattern)| {
        let sums = pattern["sums"].numbers();
        Objective {
            layout,
            integral,
            sums,
            fixed,
            basis: &[],
            penalty: Penalty::default(),
            rough: false,
        }
    });
    maximise(input, &objectives.collect::<Vec<_>>(), monitor)
}

/// The shared `coefficients` at the maximum, and the `states` of the patterns there.
fn maximise<S: Surface<Detail = ()> + Sync>(
    input: &Value,
    surfaces: &[S],
    monitor: &Monitor,
) -> Result<Value> {
    let members = surfaces.iter().zip(input["links"].items()).map(|(surface, (_, link))| {
        let offset = link["offset"].numbers();
        Member::new(
            surface,
            link["map"].matrix(offset.len()),
            offset,
            link["own"].matrix(offset.len()),
        )
    });
    let linked =
        Linked { members: members.collect(), penalty: super::fit::penalty(input), monitor };
    let (coefficients, converged) =
        linked.maximise(input["start"].numbers(), input["ceiling"].numbers())?;
    let states = linked.states(&coefficients)?.into_iter().map(|state| {
        Value::record([
            ("parameters", state.parameters.iter().copied().collect()),
            ("value", state.value.into()),
            ("gradient", state.gradient.iter().copied().collect()),
            ("information", (&state.information).into()),
        ])
    });
    Ok(Value::record([
        ("states", Value::list(states)),
        ("coefficients", coefficients.iter().copied().collect()),
        ("converged", f64::from(converged).into()),
    ]))
}

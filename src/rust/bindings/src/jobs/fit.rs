//! Jobs that estimate.

use crate::decode::{self, Wire};
use crate::dispatch::{self, is_solid, tuned, with_types, Tuned};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{
    self, gauss_rule, BasisBlock, Fit, Innovations, Inversion, Layout, Listed, Nodes, Parameters,
    Pattern, Penalty, Pseudolikelihood, Solution, Tiles, Trend,
};
use inhompp_core::monitor::Monitor;
use inhompp_core::region::Region;

/// Candidates are fitted in runs, in which each starts from the one before. There are at least this
/// many runs, for the threads to share, unless there are fewer candidates.
const LEAST_RUNS: usize = 8;
/// A longer run would save few more steps, and leave threads idle at the end.
const LONGEST_RUN: usize = 8;

/// Positions that R counts from 1, counted from 0.
pub fn positions(value: &Value) -> Vec<usize> {
    value.numbers().iter().map(|&position| position as usize - 1).collect()
}

/// The blocks of a basis, of which `NULL` has none.
pub fn basis(value: &Value) -> Vec<BasisBlock<'_>> {
    let blocks = value.given().map_or(&[][..], Value::items).iter().map(|(_, block)| {
        let (design, weights) = (block["design"].numbers(), block["weights"].numbers());
        let trend = Trend { columns: design.len() / weights.len(), design };
        BasisBlock { trend, weights, intercepts: positions(&block["intercepts"]) }
    });
    blocks.collect()
}

/// The `penalty` of an input, which may have none.
pub fn penalty(input: &Value) -> Penalty<'_> {
    Penalty { matrix: input["penalty"].numbers() }
}

/// For each data set in `sums`: the Poisson estimates of the slopes, then 1 if they converged.
pub fn poisson(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (sums, start) = (input["sums"].numbers(), input["start"].numbers());
    let fits = fit::poisson_slopes(&basis(&input["basis"]), sums, start, penalty(input), monitor)?;
    let row =
        |(slopes, converged): (Vec<f64>, bool)| slopes.into_iter().chain([f64::from(converged)]);
    Ok(fits.into_iter().flat_map(row).collect())
}

/// The `centre` of a `design` with a row a place, and the `root` of its covariance.
pub fn triangle(input: &Value) -> Value {
    let (centre, root) = fit::triangle(input["design"].numbers(), input["weights"].numbers());
    Value::record([("centre", Value::Numbers(centre)), ("root", Value::Numbers(root))])
}

/// A `design` with a row a place, less its `centre` and times an `inverse`. The result has a column
/// a place.
pub fn whiten(input: &Value) -> Value {
    let [design, centre, inverse] =
        ["design", "centre", "inverse"].map(|name| input[name].numbers());
    Value::Numbers(fit::whiten(design, centre, inverse))
}

/// For each column of `slopes`, the log of the mean of its trend over the nodes of a basis.
pub fn log_means(input: &Value) -> Value {
    let trend = Trend { columns: input["columns"].count(), design: input["design"].numbers() };
    Value::Numbers(trend.log_means(input["weights"].numbers(), input["slopes"].numbers()))
}

/// The nodes and the weights of the Gauss rule of this `order`.
pub fn gauss(input: &Value) -> Value {
    let (at, weight) = gauss_rule(input["order"].count()).into_iter().unzip();
    Value::record([("at", Value::Numbers(at)), ("weight", Value::Numbers(weight))])
}

/// The `count` places that a pseudolikelihood on this solid takes as its dummy points.
pub fn spread(input: &Value) -> Value {
    Wire::write(&[decode::solid(&input["window"]).spread(input["count"].count())], &input["window"])
}

/// For each of the `templates`, its fit to all the `patterns` together. They must have one kind of
/// space and of metric, and all have types or none.
pub fn pseudolikelihood(input: &Value, monitor: &Monitor) -> Result<Value> {
    let patterns: Vec<&Value> =
        input["patterns"].items().iter().map(|(_, pattern)| pattern).collect();
    let first = patterns[0];
    if is_solid(&first["window"]) {
        let nodes = |pattern: &Value| {
            let counts = pattern["counts"].numbers().iter().map(|&count| count as usize).collect();
            Listed::new(decode::solid(&pattern["window"]), counts, input["columns"].flag())
        };
        return with_types!(in_solid, first, &first["mechanism"], each patterns, |spaces| {
            fit_templates(&decode_patterns(input, spaces, nodes), input, monitor)
        });
    }
    let nodes = |pattern: &Value| Tiles::new(decode::pieces(&pattern["pieces"]));
    with_types!(in_plane, first, &first["mechanism"], each patterns, |spaces| {
        fit_templates(&decode_patterns(input, spaces, nodes), input, monitor)
    })
}

/// The input's `patterns`, given the geometry and the region of each, and how to make its `nodes`.
fn decode_patterns<'a, G: Tuned<At: Wire>, N>(
    input: &'a Value,
    spaces: Vec<(&'a G, Region<'a, G>)>,
    nodes: impl Fn(&Value) -> N,
) -> Vec<Pattern<'a, G, N>> {
    let columns = input["columns"].count();
    let patterns = input["patterns"].items().iter().zip(spaces);
    let patterns = patterns.map(|((_, pattern), (geometry, region))| Pattern {
        geometry,
        region,
        points: Wire::read(&pattern["points"]),
        nodes: nodes(pattern),
        point_trend: Trend { columns, design: pattern["point_design"].numbers() },
        tile_trend: Trend { columns, design: pattern["tile_design"].numbers() },
        intercepts: positions(&pattern["intercepts"]),
    });
    patterns.collect()
}

/// The limits that `inverted` asks for, of which `NULL` has none.
fn inversions(inverted: &Value, layout: Layout) -> Vec<Inversion> {
    let terms = inverted.given().map_or(Vec::new(), |inverted| positions(&inverted["terms"]));
    let inversion = |(k, term): (usize, usize)| Inversion {
        position: layout.intercepts + term,
        drop: inverted["drops"].numbers()[k],
        ceiling: inverted["ceilings"].numbers()[k],
    };
    terms.into_iter().enumerate().map(inversion).collect()
}

/// A list with the fit of each of the input's `templates` to the `patterns`. If the input asks for
/// `rows`, it is the rows of its one pattern and template instead.
fn fit_templates<G: Tuned, N: Nodes<G>>(
    patterns: &[Pattern<G, N>],
    input: &Value,
    monitor: &Monitor,
) -> Result<Value> {
    let fixed: Vec<Option<f64>> =
        input["fixed"].numbers().iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
    let intercepts =
        patterns.iter().flat_map(|pattern| &pattern.intercepts).max().map_or(0, |last| last + 1);
    let columns = input["columns"].count();
    let layout = Layout { intercepts, terms: fixed.len() - intercepts - columns, columns };
    let problem = Pseudolikelihood {
        parameters: Parameters {
            layout,
            fixed: &fixed,
            basis: &basis(&input["basis"]),
            slopes: input["slopes"].numbers(),
            penalty: penalty(input),
            capped: &input["capped"].recycled_flags(layout.terms),
            core_terms: &input["leads"].given().map_or(vec![0], positions),
        },
        refinement: input["refinement"].given().map(|refinement| refinement.count() as u32),
        inversions: &inversions(&input["inverted"], layout),
    };
    let plain_grid = input["plain_grid"].flag();
    if input["rows"].flag() {
        let template = dispatch::template(input["templates"].recycled(0), patterns[0].geometry);
        let builder = tuned!(G, &template, |template| patterns[0]
            .builder(template, layout, plain_grid, monitor))?;
        return super::linked::encode_rows(&*builder, input["refinement"].count() as u32, monitor);
    }
    let fit = |template: &Value, similar: Option<&Fit>| {
        // A template may hold tables that suit one geometry, so each pattern has its copy.
        let copies: Vec<_> =
            patterns.iter().map(|pattern| dispatch::template(template, pattern.geometry)).collect();
        let builders = monitor.map(patterns.len(), |k| {
            tuned!(G, &copies[k], |template| patterns[k]
                .builder(template, layout, plain_grid, monitor))
        })?;
        problem.fit(&builders, similar, monitor)
    };
    // The runs do not depend on the number of threads, so neither do the results.
    let templates = input["templates"].items();
    let runs: Vec<_> =
        templates.chunks((templates.len() / LEAST_RUNS).clamp(1, LONGEST_RUN)).collect();
    let fits = monitor.map(runs.len(), |run| {
        let mut fits = Vec::new();
        for (_, template) in runs[run] {
            fits.push(fit(template, fits.last())?);
        }
        Ok(fits)
    })?;
    Ok(Value::list(fits.into_iter().flatten().map(encode_fit)))
}

fn encode_fit(fit: Fit) -> Value {
    let Solution { estimate, uncapped } = fit.solution;
    Value::record([
        ("parameters", Value::Numbers(estimate.parameters)),
        ("objective", estimate.objective.into()),
        ("converged", f64::from(estimate.converged).into()),
        ("inverse_curvature", estimate.inverse_curvature.iter().copied().collect()),
        ("free_parameters", Value::Numbers(uncapped.parameters)),
        ("free_objective", uncapped.objective.into()),
        ("used", fit.used.iter().map(|&count| count as f64).collect()),
        ("dummy_points", (fit.dummy_points as f64).into()),
        ("refinement", f64::from(fit.refinement).into()),
        ("change", fit.last_move.unwrap_or(f64::NAN).into()),
        ("settled", f64::from(fit.settled).into()),
        ("area_error", fit.change_error.into()),
        ("limits", fit.limits.into_iter().flatten().collect()),
    ])
}

/// The sensitivity of a pseudolikelihood's score, the matrix by which the score's variance exceeds
/// it, and what neighbours add: see [`Innovations::sums`].
pub fn innovations(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_types!(in_space, input, &input["mechanism"], |geometry, region| {
        let problem = Innovations {
            geometry,
            region,
            template: &dispatch::template(&input["template"], geometry),
            points: &Wire::read(&input["points"]),
            layout: Layout {
                intercepts: input["intercepts"].count(),
                terms: input["psi"].numbers().len(),
                columns: input["columns"].count(),
            },
            trend: Trend { columns: input["columns"].count(), design: input["design"].numbers() },
            psi: input["psi"].numbers(),
            reach: input["reach"].number(),
            core: input["core"].given().map_or(0.0, Value::number),
            rates: input["rates"].numbers(),
            rate_trend: Trend {
                columns: input["columns"].count(),
                design: input["rate_design"].numbers(),
            },
        };
        Ok(problem.sums(monitor)?.iter().flatten().copied().collect())
    })
}

//! Jobs that estimate.

use crate::decode::{self, Wire};
use crate::dispatch::{self, is_solid, tuned, with_types, Tuned};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{
    self, gauss_rule, Block, Estimate, Fit, Innovations, Integral, Listed, Nodes, Objective,
    Pseudolikelihood, Rows, Tiles, Trend,
};
use inhompp_core::monitor::Monitor;
use inhompp_core::region::Region;

/// For each pattern's `sums` of 1 and τ: the parameters, then 1 if they converged.
pub fn poisson(input: &Value, monitor: &Monitor) -> Result<Value> {
    let trend = Trend { columns: input["columns"].count(), design: input["design"].numbers() };
    let rows = Rows::of_weights(input["weights"].numbers());
    let (integral, size) = (&Integral::new(&[Block::plain(trend, &rows)]), 1 + trend.columns);
    let sums: Vec<&[f64]> = input["sums"].numbers().chunks(size).collect();
    let start = input["start"].given().map(Value::numbers);
    let fit = |index: usize| {
        let objective = Objective {
            integral,
            sums: sums[index],
            fixed: &vec![None; size],
            normaliser: None,
            rough: false,
        };
        let estimate = objective.estimate(&vec![f64::INFINITY; size], start, monitor)?;
        Ok([estimate.parameters, vec![f64::from(estimate.converged)]].concat())
    };
    monitor.map(sums.len(), fit).map(Value::joined)
}

/// The `centre` of a `design` with a row a place, and the `root` of its covariance.
pub fn triangle(input: &Value) -> Value {
    let (centre, root) = fit::triangle(input["design"].numbers(), input["weights"].numbers());
    Value::record([("centre", Value::Numbers(centre)), ("root", Value::Numbers(root))])
}

/// Such a design less its `centre` and times an `inverse`, with a column a place.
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

pub fn gauss(input: &Value) -> Value {
    let (at, weight) = gauss_rule(input["order"].count()).into_iter().unzip();
    Value::record([("at", Value::Numbers(at)), ("weight", Value::Numbers(weight))])
}

/// The `count` places that a pseudolikelihood on this solid takes as its dummy points.
pub fn spread(input: &Value) -> Value {
    Wire::write(&[decode::solid(&input["window"]).spread(input["count"].count())], &input["window"])
}

/// The same as a job takes them, all of the first type.
fn dummy_places(input: &Value) -> Value {
    let mut places = spread(input);
    let count = places["counts"].count();
    if let Value::List(fields) = &mut places {
        fields.push(("dim".into(), (input["window"]["low"].numbers().len() as f64).into()));
        fields.push(("type".into(), Value::Numbers(vec![1.0; count])));
    }
    places
}

/// One fit for each of the `templates`.
pub fn pseudolikelihood(input: &Value, monitor: &Monitor) -> Result<Value> {
    if is_solid(&input["window"]) {
        let per_tile = if input["columns"].flag() { 1 } else { 4096 };
        return with_types!(in_solid, input, &input["mechanism"], |geometry, region| {
            let nodes = Listed { places: Wire::read(&dummy_places(input)), per_tile };
            fit_each(geometry, region, &nodes, input, monitor)
        });
    }
    let (reach, several) =
        (input["reach"].given().map(Value::number), input["templates"].items().len() > 3);
    let nodes = Tiles::new(decode::pieces(&input["pieces"]), reach.filter(|_| several));
    with_types!(in_plane, input, &input["mechanism"], |geometry, region| fit_each(
        geometry, region, &nodes, input, monitor
    ))
}

fn fit_each<G: Tuned<At: Wire>>(
    geometry: &G,
    region: Region<G>,
    nodes: &impl Nodes<G>,
    input: &Value,
    monitor: &Monitor,
) -> Result<Value> {
    let trend =
        |name: &str| Trend { columns: input["columns"].count(), design: input[name].numbers() };
    let fixed: Vec<Option<f64>> =
        input["fixed"].numbers().iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
    let leads = input["leads"].given().map_or(&[1.0][..], Value::numbers);
    let leads: Vec<usize> = leads.iter().map(|&position| position as usize - 1).collect();
    let problem = Pseudolikelihood {
        geometry,
        region,
        points: &Wire::read(&input["points"]),
        nodes,
        tile_trend: trend("tile_design"),
        point_trend: trend("point_design"),
        fixed: &fixed,
        slopes: input["slopes"].numbers(),
        repulsive: &input["repulsive"].recycled_flags(fixed.len()),
        leads: &leads,
        level: input["level"].given().map(|level| level.count() as u32),
        plain_grid: input["plain_grid"].flag(),
    };
    let templates = input["templates"].items();
    // Each of a run starts from the last. The runs do not depend on the number of threads.
    let runs: Vec<_> = templates.chunks((templates.len() / 8).clamp(1, 8)).collect();
    let fits = monitor.map(runs.len(), |run| {
        let mut fits = Vec::new();
        for (_, own) in runs[run] {
            let any = &dispatch::template(own, geometry);
            fits.push(tuned!(G, any, |template| problem.fit(template, fits.last(), monitor))?);
        }
        Ok(fits)
    })?;
    Ok(Value::list(fits.into_iter().flatten().map(encode_fit)))
}

fn encode_fit(fit: Fit) -> Value {
    let Estimate { parameters, objective, converged, flatness } = fit.estimate;
    Value::record([
        ("parameters", Value::Numbers(parameters)),
        ("objective", objective.into()),
        ("converged", f64::from(converged).into()),
        ("flatness", flatness.iter().copied().collect()),
        ("free_parameters", Value::Numbers(fit.unconstrained.parameters)),
        ("free_objective", fit.unconstrained.objective.into()),
        ("used", (fit.used as f64).into()),
        ("dummy_points", (fit.dummy_points as f64).into()),
        ("level", f64::from(fit.level).into()),
        ("change", fit.change.unwrap_or(f64::NAN).into()),
        ("settled", f64::from(fit.settled).into()),
        ("area_error", fit.area_error.into()),
    ])
}

/// The two matrices from which the variance of a pseudolikelihood estimate follows, end to end.
pub fn innovations(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_types!(in_space, input, &input["mechanism"], |geometry, region| {
        let problem = Innovations {
            geometry,
            region,
            template: &dispatch::template(&input["template"], geometry),
            points: &Wire::read(&input["points"]),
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

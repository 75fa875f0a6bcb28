//! Jobs that estimate.

use crate::decode::{self, with_geometry, with_template};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::{Estimate, Fit, Objective, Pseudolikelihood, Rows, Trend};
use inhompp_core::monitor::Monitor;

pub fn cover(input: &Value) -> Value {
    let tiles = decode::window(&input["window"]).cover(&decode::tiling(&input["tiling"]));
    Value::record([
        ("area", tiles.iter().map(|tile| tile.area).collect()),
        ("x", tiles.iter().map(|tile| tile.centroid.x).collect()),
        ("y", tiles.iter().map(|tile| tile.centroid.y).collect()),
        ("whole", tiles.iter().map(|tile| f64::from(tile.whole)).collect()),
    ])
}

/// For each pattern's `sums` of 1 and τ: the parameters, then 1 if they converged.
pub fn poisson(input: &Value, monitor: &Monitor) -> Result<Value> {
    let trend = Trend { columns: input["columns"].count(), design: input["design"].numbers() };
    let rows = Rows::of_weights(input["weights"].numbers());
    let size = 1 + trend.columns;
    let sums: Vec<&[f64]> = input["sums"].numbers().chunks(size).collect();
    let start = input["start"].given().map(Value::numbers);
    let fit = |index: usize| {
        let objective = Objective {
            trend,
            rows: &rows,
            sums: sums[index],
            fixed: &vec![None; size],
            normaliser: None,
        };
        let estimate = objective.maximise(&vec![f64::INFINITY; size], start, monitor)?;
        Ok([estimate.parameters, vec![f64::from(estimate.converged)]].concat())
    };
    monitor.map(sums.len(), fit).map(Value::joined)
}

/// One fit for each of the `templates`.
pub fn pseudolikelihood(input: &Value, monitor: &Monitor) -> Result<Value> {
    let window = &decode::window(&input["window"]);
    let (tiling, points) = (decode::tiling(&input["tiling"]), decode::points(&input["points"]));
    let trend =
        |name: &str| Trend { columns: input["columns"].count(), design: input[name].numbers() };
    let fixed: Vec<Option<f64>> =
        input["fixed"].numbers().iter().map(|&value| (!value.is_nan()).then_some(value)).collect();
    let layout_field = input["layout"].given().map(decode::field);
    let templates = input["templates"].items();
    let fits = with_geometry!(input["mechanism"], window, |geometry, like| {
        let layout = layout_field.as_ref().map(like);
        let problem = Pseudolikelihood {
            geometry,
            layout: layout.as_ref().unwrap_or(geometry),
            points: &points,
            border: input["border"].number(),
            tiling,
            cover: &window.cover(&tiling),
            tile_trend: trend("tile_design"),
            point_trend: trend("point_design"),
            fixed: &fixed,
            repulsive: input["repulsive"].flag(),
            level: input["level"].given().map(|level| level.count() as u32),
            plain_grid: input["plain_grid"].flag(),
        };
        monitor.map(templates.len(), |index| {
            with_template!(templates[index].1, geometry, |template| problem.fit(template, monitor))
        })
    })?;
    Ok(Value::list(fits.into_iter().map(encode_fit)))
}

fn encode_fit(fit: Fit) -> Value {
    let Estimate { parameters, objective, converged, .. } = fit.estimate;
    Value::record([
        ("parameters", Value::Numbers(parameters)),
        ("objective", objective.into()),
        ("converged", f64::from(converged).into()),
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

//! The jobs that R can ask for, by name.

mod check;
mod fit;
mod labels;
mod likelihood;
mod linked;
mod model;
mod partition;
mod path;
mod pieces;
mod process;
mod records;
mod summary;

use crate::decode::{self, Wire};
use crate::value::Value;
use inhompp_core::error::{Error, Result};
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::Instructions;

pub fn run(job: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    match job {
        "each" => each(input["name"].text(), &input["inputs"], monitor),
        "instructions" => Ok(Value::Text(Instructions::detect().name().into())),
        "rough_count" | "run_length" | "simulate" | "records" | "trace" | "path" | "levels" => {
            model::sample(job, input, monitor)
        }
        "exact" => model::exact(input, monitor),
        "thin" => model::thin(input, monitor),
        "floor" => Ok(model::floor(input)),
        "in_region" => model::in_region(input, monitor),
        "spread" => Ok(fit::spread(input)),
        "statistic" => model::statistic(input, monitor),
        "interaction_factors" => model::interaction_factors(input, monitor),
        "process" => process::simulate(input, monitor),
        "cut" => partition::cut(input, monitor),
        "locate" => partition::locate(input, monitor),
        "piece_probes" => Ok(pieces::probes(input)),
        "piece_shares" => Ok(pieces::shares(input)),
        "spread_over" => Ok(pieces::spread(input)),
        "pixel_positions" => Ok(partition::pixel_positions(input)),
        "outline" => Ok(partition::outline(input)),
        "rough_edges" => Ok(partition::rough_edges(input)),
        "divide" => Ok(pieces::divide(input)),
        "field_at" => Ok(partition::field_at(input)),
        "line_map" => partition::line_map(input, monitor),
        "zone_of" => partition::zone_of(input, monitor),
        "rosenblatt" => partition::rosenblatt(input, monitor),
        "poisson_fit" => fit::poisson(input, monitor),
        "triangle" => Ok(fit::triangle(input)),
        "whiten" => Ok(fit::whiten(input)),
        "log_means" => Ok(fit::log_means(input)),
        "pseudolikelihood" => fit::pseudolikelihood(input, monitor),
        "innovations" => fit::innovations(input, monitor),
        "block_shuffles" | "mark_shuffles" | "label_pairs" | "label_fit" | "label_chances"
        | "label_scores" | "label_sweeps" | "relabel" => labels::run(job, input, monitor),
        "linked_fit" => linked::fit(input, monitor),
        "permuted_contrasts" => check::permuted_contrasts(input, monitor),
        "alpha_shape" => Ok(partition::alpha_shape(input)),
        "moments" => Ok(records::moments(input)),
        "likelihood_step" => likelihood::step(input, monitor),
        "gauss_rule" => Ok(fit::gauss(input)),
        "closest_pairs" => summary::closest_pairs(input, monitor),
        "nearest_distances" => summary::nearest_distances(input, monitor),
        "aspect_gains" => summary::aspect_gains(input, monitor),
        "nearest" => summary::nearest(input, monitor),
        "kernel_at_points" => summary::kernel_at_points(input, monitor),
        "kernel_on_pixels" => summary::kernel_on_pixels(input, monitor),
        "pair_sums" => summary::pair_sums(input, monitor),
        "cross_sums" => summary::cross_sums(input, monitor),
        "scaled_k" => summary::scaled_k(input, monitor),
        "neighbour_frequencies" => summary::neighbour_frequencies(input, monitor),
        "count_scale" => summary::count_scale(input, monitor),
        "pointwise_band" => Ok(check::pointwise(input)),
        "global_band" => Ok(check::global(input)),
        "mahalanobis" => Ok(check::mahalanobis(input)),
        other => panic!("unknown job {other}"),
    }
}

/// Whether a job has no use for threads, and is over before anyone would interrupt it.
pub fn is_brief(job: &str, input: &Value) -> bool {
    let is_ordinary =
        |mechanism: &Value| !mechanism["scaled"].flag() && mechanism["nu"].given().is_none();
    match job {
        "piece_probes" | "piece_shares" | "spread_over" | "divide" | "outline" | "rough_edges"
        | "field_at" | "pixel_positions" | "triangle" | "whiten" | "log_means" | "gauss_rule" => {
            true
        }
        "in_region" => is_ordinary(&input["mechanism"]) && input["at"].size() < 4000,
        "moments" | "likelihood_step" => input.size() < 4000,
        "zone_of" => input["at"].size() < 4000,
        "line_map" => input["at"].size() < 20_000,
        _ => false,
    }
}

pub fn failure(error: Error) -> Value {
    let (failure, detail) = match error {
        Error::Cancelled => ("cancelled", String::new()),
        Error::TooManyPoints => ("too_many_points", String::new()),
        Error::TooManyPieces => ("too_many_pieces", String::new()),
        Error::TooManyPairs => ("too_many_pairs", String::new()),
        Error::CannotPack => ("cannot_pack", String::new()),
        Error::CannotEmbed => ("cannot_embed", String::new()),
        Error::NoCoalescence => ("no_coalescence", String::new()),
        Error::EmptyInterior => ("empty_interior", String::new()),
        Error::OutOfSteps => ("out_of_steps", String::new()),
        Error::Internal(detail) => ("internal", detail),
    };
    Value::record([("failure", Value::Text(failure.into())), ("detail", Value::Text(detail))])
}

/// Runs one job on all the `inputs` at once, and lists the results. The failure of one is its
/// result, and does not stop the others.
fn each(job: &str, inputs: &Value, monitor: &Monitor) -> Result<Value> {
    let results = monitor.split(inputs.items().len(), |index, part| {
        Ok(run(job, &inputs.items()[index].1, part).unwrap_or_else(failure))
    })?;
    Ok(Value::list(results))
}

/// Runs `job` on each of the input's `patterns` in parallel, and joins the results.
fn for_patterns<A: Wire>(
    input: &Value,
    monitor: &Monitor,
    job: impl Fn(usize, &[A]) -> Result<Vec<f64>> + Sync,
) -> Result<Value> {
    let patterns = decode::patterns(&input["patterns"]);
    monitor.map(patterns.len(), |index| job(index, &patterns[index])).map(Value::joined)
}

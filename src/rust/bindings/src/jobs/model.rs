//! Jobs on a Gibbs model: a `window`, a `mechanism` and a `template`. Its free points may be
//! confined to a region, and others `given`.

use super::for_patterns;
use crate::decode::{self, Wire};
use crate::dispatch::{self, tuned, with_types, Tuned};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::field::Field;
use inhompp_core::mechanism::Euclid;
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::Instructions;
use inhompp_core::random::{stream, unit_pair};
use inhompp_core::region::Region;
use inhompp_core::sample::{Law, Sampler, Schedule};
use inhompp_core::template::{self, Template};
use inhompp_core::volume::Volumes;
use std::sync::Arc;

fn given<A: Wire>(input: &Value) -> Vec<A> {
    input["given"].given().map_or(Vec::new(), A::read)
}

fn sampler<'a, G: Volumes, T: Template>(
    geometry: &'a G,
    template: &'a T,
    region: (Region<'a, G>, Arc<G::Draws<'a>>),
    given: &'a [G::At],
    (input, variant): (&Value, &Value),
) -> Result<Sampler<'a, G, T>> {
    let law = Law {
        beta: variant["beta"].number(),
        psi: variant["psi"].numbers().to_vec(),
        count: input["n"].given().map(Value::count),
    };
    let moves = input["move"].given().map(Value::number);
    let mut sampler = Sampler::given(geometry, template, law, moves, region, given)?;
    if input["scalar"].flag() {
        sampler.instructions = Instructions::Scalar;
    }
    Ok(sampler)
}

pub fn sample(job: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    if job == "path" && input["start_shares"].given().is_some() {
        // The shares are part of the geometry, so each variant along this path needs its own.
        let one = |job: &str, variant: &Value, monitor: &Monitor| {
            sample(job, &Value::List([variant.items(), input.items()].concat()), monitor)
        };
        return super::path::integrate(input, &one, monitor);
    }
    with_types!(in_space, input, &input["mechanism"], |geometry, region| sample_in(
        geometry, region, job, input, monitor
    ))
}

fn sample_in<'a, G: Tuned<At: Wire>>(
    geometry: &'a G,
    region: Region<'a, G>,
    job: &str,
    input: &Value,
    monitor: &Monitor,
) -> Result<Value> {
    let (any, given) = (&dispatch::template(&input["template"], geometry), given(input));
    let draws = region.draws(geometry)?;
    // A path runs the model at other parameters, which come as a variant.
    let one = |job: &str, variant: &Value, monitor: &Monitor| {
        let region = (Region { ..region }, Arc::clone(&draws));
        tuned!(G, any, |template| run(
            &sampler(geometry, template, region, &given, (input, variant))?,
            job,
            (variant, &input["window"]),
            monitor
        ))
    };
    if job == "path" {
        return super::path::integrate(input, &one, monitor);
    }
    one(job, input, monitor)
}

fn run<G: Volumes<At: Wire>, T: Template>(
    sampler: &Sampler<G, T>,
    job: &str,
    (input, window): (&Value, &Value),
    monitor: &Monitor,
) -> Result<Value> {
    let whole = |name: &str| input[name].number() as u64;
    match job {
        "rough_count" => Ok(sampler.rough_count().into()),
        "run_length" => sampler
            .run_length(whole("seed"), input["expected"].given().map(Value::count), monitor)
            .map(|run| {
                Value::record([
                    ("steps", (run.steps as f64).into()),
                    ("mixed", f64::from(run.mixed).into()),
                    ("count", (run.count as f64).into()),
                ])
            }),
        "records" => super::records::draw(sampler, input, window, monitor),
        "trace" => sampler
            .trace(whole("seed"), whole("steps"), input["records"].count(), whole("every"), monitor)
            .map(Value::Numbers),
        _ => {
            let chains = input["first"].count()..input["first"].count() + input["nsim"].count();
            let (seed, steps) = (whole("seed"), whole("steps"));
            let schedule =
                Schedule { steps, each: input["each"].count(), spacing: whole("spacing") };
            if job == "levels" {
                let (packed, most) = (input["packed"].count(), input["most"].count());
                let level = |k: usize| {
                    sampler.levels((seed, chains.start + k), schedule, packed, most, monitor)
                };
                return monitor.map(chains.len(), level).map(Value::joined);
            }
            Ok(Wire::write(&sampler.patterns(seed, chains, schedule, monitor)?, window))
        }
    }
}

pub fn exact(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (seed, first) = (input["seed"].number() as u64, input["first"].count());
    with_types!(in_space, input, &input["mechanism"], |geometry, region| {
        let (template, given) = (dispatch::template(&input["template"], geometry), given(input));
        let draws = region.draws(geometry)?;
        let sampler = sampler(geometry, &template, (region, draws), &given, (input, input))?;
        let draw =
            |index: usize| sampler.exact_pattern(stream(seed, (first + index) as u64), monitor);
        Ok(Wire::write(&monitor.map(input["nsim"].count(), draw)?, &input["window"]))
    })
}

/// The points of the `patterns` that a thinning keeps. Pattern i reads stream `first` + i.
pub fn thin(input: &Value, monitor: &Monitor) -> Result<Value> {
    let (seed, first) = (input["seed"].number() as u64, input["first"].count());
    with_types!(in_space, input, &input["mechanism"], |_geometry, region| {
        let patterns = decode::patterns(&input["patterns"]);
        let kept = monitor.map(patterns.len(), |index| {
            let stream = &mut stream(seed, (first + index) as u64);
            Ok(patterns[index]
                .iter()
                .copied()
                .filter(|&at| unit_pair(stream).0 > region.share(at))
                .collect())
        })?;
        Ok(Wire::write(&kept, &input["window"]))
    })
}

pub fn floor(input: &Value) -> Value {
    let geometry =
        Euclid { window: &decode::window(&input["window"]), weight: &Field::Constant(1.0) };
    let points = decode::points(&input["points"]);
    inhompp_core::sample::floor(
        &geometry,
        &points,
        input["r"].number(),
        input["steps"].number() as u64,
    )
    .into()
}

pub fn in_region(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_types!(in_space, input, &input["mechanism"], |_geometry, region| {
        let places = Wire::read(&input["at"]);
        let flag = |_: &mut (), index: usize| f64::from(region.includes(places[index]));
        monitor.map_chunked(places.len(), || (), flag).map(Value::Numbers)
    })
}

pub fn statistic(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_types!(in_space, input, &input["mechanism"], |geometry, _region| {
        let (interaction, given) = (dispatch::template(&input["template"], geometry), given(input));
        for_patterns(input, monitor, |_, points| {
            template::statistic(geometry, &interaction, &given, points, monitor)
        })
    })
}

pub fn interaction_factors(input: &Value, monitor: &Monitor) -> Result<Value> {
    with_types!(in_space, input, &input["mechanism"], |geometry, _region| {
        let (interaction, places) =
            (dispatch::template(&input["template"], geometry), Wire::read(&input["at"]));
        for_patterns(input, monitor, |_, points| {
            template::interaction_factors(
                geometry,
                &interaction,
                input["psi"].numbers(),
                points,
                &places,
                monitor,
            )
        })
    })
}

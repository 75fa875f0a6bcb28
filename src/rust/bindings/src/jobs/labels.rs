//! Jobs on the `labels` of fixed `points`, in the distance of a `window` and a `mechanism`. R numbers
//! the types from 1.

use super::fit::positions;
use crate::decode::Wire;
use crate::dispatch::{self, in_space};
use crate::value::Value;
use inhompp_core::error::Result;
use inhompp_core::fit::Trend;
use inhompp_core::labels::{
    local_shares, Blocks, ClosePairs, Explained, LabelModel, LabelObjective, Relabeller,
};
use inhompp_core::mechanism::FixedPlaces;
use inhompp_core::monitor::Monitor;
use inhompp_core::neighbours::{Graph, Places};
use inhompp_core::random::{stream, PILOT};
use inhompp_core::template::{Multitype, Template};

/// The shuffles that one thread takes together.
const SHUFFLES_AT_ONCE: usize = 10;

/// The input, with what all jobs need of it.
struct Labelled<'a> {
    input: &'a Value,
    places: &'a dyn Places,
    graph: Graph,
    /// One labelling, or several end to end.
    labels: Vec<u8>,
    monitor: &'a Monitor,
}

pub fn run(job: &str, input: &Value, monitor: &Monitor) -> Result<Value> {
    in_space!(plain input, &input["mechanism"], |geometry, _region| {
        let listed = input["templates"].given().map_or(&[][..], Value::items).iter();
        let templates: Vec<Multitype> =
            listed.map(|(_, template)| dispatch::multitype(template, geometry)).collect();
        let radii = templates.iter().map(Template::search_radius);
        let radius = radii.chain(input["r"].numbers().iter().copied()).fold(0.0, f64::max);
        let places = FixedPlaces::new(geometry, &Wire::read(&input["points"]), radius);
        run_on(job, input, &places, radius, &templates, monitor)
    })
}

/// What a model of the labels needs of one pattern of a study.
pub struct LabelledPattern<'a> {
    input: &'a Value,
    graph: Graph,
    template: Multitype,
    pub labels: Vec<u8>,
    pub used: Vec<bool>,
}

impl<'a> LabelledPattern<'a> {
    /// Takes the first of the input's `templates`.
    pub fn new(input: &'a Value, monitor: &Monitor) -> Result<Self> {
        let (template, graph) = in_space!(plain input, &input["mechanism"], |geometry, _region| {
            let template = dispatch::multitype(input["templates"].recycled(0), geometry);
            let radius = template.search_radius();
            let places = FixedPlaces::new(geometry, &Wire::read(&input["points"]), radius);
            (template, Graph::new(&places, radius, input["most_neighbours"].count(), monitor)?)
        });
        Ok(Self { input, graph, template, labels: labels_of(input), used: input["used"].flags() })
    }

    pub fn model(&self) -> LabelModel<'_> {
        model_of(self.input, &self.graph, &self.template)
    }
}

fn labels_of(input: &Value) -> Vec<u8> {
    input["labels"].numbers().iter().map(|&label| label as u8 - 1).collect()
}

fn model_of<'a>(input: &'a Value, graph: &'a Graph, template: &'a Multitype) -> LabelModel<'a> {
    let trend = Trend { columns: input["columns"].count(), design: input["design"].numbers() };
    LabelModel::new(graph, template, trend, input["offsets"].numbers())
}

fn run_on(
    job: &str,
    input: &Value,
    places: &dyn Places,
    radius: f64,
    templates: &[Multitype],
    monitor: &Monitor,
) -> Result<Value> {
    let graph = Graph::new(places, radius, input["most_neighbours"].count(), &monitor.silent())?;
    let data = Labelled { input, places, graph, labels: labels_of(input), monitor };
    match job {
        "block_shuffles" => data.block_shuffles(),
        "mark_shuffles" => data.mark_shuffles(),
        "label_pairs" => data.pair_counts(),
        "label_fit" => monitor.map(templates.len(), |k| data.fit(&templates[k])).map(Value::list),
        _ => data.at_parameters(job, &data.model(&templates[0])),
    }
}

impl Labelled<'_> {
    fn seed(&self) -> u64 {
        self.input["seed"].number() as u64
    }

    fn model<'a>(&'a self, template: &'a Multitype) -> LabelModel<'a> {
        model_of(self.input, &self.graph, template)
    }

    /// The counts of close pairs for each labelling.
    fn pair_counts(&self) -> Result<Value> {
        let order: Vec<usize> = (0..self.graph.count()).collect();
        let pairs = ClosePairs::new(&self.graph, self.input["r"].numbers(), &order);
        let labellings: Vec<&[u8]> = self.labels.chunks(order.len()).collect();
        let count = |k: usize| Ok(pairs.counts(labellings[k], self.input["types"].count()));
        self.monitor.map(labellings.len(), count).map(Value::joined)
    }

    /// The blocks within which marks are shuffled. They are given by their `codes`, or else are drawn
    /// with this `side`. `positions` says where each of the user's points is among the input's.
    fn blocks(&self) -> Result<Blocks> {
        let Self { input, places, monitor, .. } = *self;
        let order = positions(&input["positions"]);
        match input["codes"].given() {
            Some(codes) => Ok(Blocks::from_codes(&positions(codes), &order)),
            None => {
                let stream = &mut stream(self.seed(), 0);
                Blocks::random(places, input["side"].number(), &order, stream, monitor)
            }
        }
    }

    /// The `sums` over the close pairs of a function of two marks, for the data and for `nsim` shuffles,
    /// with the numbers of those `pairs` and of `blocks`. Each point has a row of `features`. The
    /// function is the sum of the products of two points' features, each with one of the `signs`.
    fn mark_shuffles(&self) -> Result<Value> {
        let (input, blocks) = (self.input, self.blocks()?);
        let pairs = ClosePairs::new(&self.graph, input["r"].numbers(), &blocks.members);
        let (signs, rows) = (input["signs"].numbers(), positions(&input["rows"]));
        let features: Vec<&[f64]> = input["features"].numbers().chunks(signs.len()).collect();
        let grouped: Vec<&[f64]> = blocks.members.iter().map(|&id| features[rows[id]]).collect();
        let value =
            |a: &[f64], b: &[f64]| a.iter().zip(b).zip(signs).map(|((a, b), s)| a * b * s).sum();
        let sums = self.monitor.map(1 + input["nsim"].count(), |index| {
            let mut marks = grouped.clone();
            if index > 0 {
                blocks.shuffle(&mut marks, &mut stream(self.seed(), index as u64));
            }
            Ok(pairs.sums(&marks, value))
        })?;
        Ok(Value::record([
            ("sums", Value::joined(sums)),
            ("pairs", Value::Numbers(pairs.totals())),
            ("blocks", (blocks.count() as f64).into()),
        ]))
    }

    /// The `counts` of close pairs for the data and for `nsim` shuffles, and the number of `blocks`.
    /// With random blocks, each count comes with the part that the local shares have `explained`.
    fn block_shuffles(&self) -> Result<Value> {
        let Self { input, places, monitor, .. } = *self;
        let blocks = self.blocks()?;
        let pairs = ClosePairs::new(&self.graph, input["r"].numbers(), &blocks.members);
        let grouped: Vec<u8> = blocks.members.iter().map(|&point| self.labels[point]).collect();
        let kinds = input["types"].count();
        let explained = input["side"].given().map(|side| {
            let shares =
                local_shares(places, (&blocks, side.number()), (&self.labels, kinds), monitor)?;
            Explained::new(
                &self.graph,
                input["r"].numbers(),
                &blocks.members,
                &shares,
                &monitor.silent(),
            )
        });
        let (explained, patterns) = (explained.transpose()?, 1 + input["nsim"].count());
        let labelling = |index: usize| {
            let mut labels = grouped.clone();
            if index > 0 {
                blocks.shuffle(&mut labels, &mut stream(self.seed(), index as u64));
            }
            labels
        };
        let batches = monitor.map(patterns.div_ceil(SHUFFLES_AT_ONCE), |batch| {
            let indices = batch * SHUFFLES_AT_ONCE..patterns.min((batch + 1) * SHUFFLES_AT_ONCE);
            let labellings: Vec<Vec<u8>> = indices.map(labelling).collect();
            let counts = labellings.iter().flat_map(|labels| pairs.counts(labels, kinds)).collect();
            Ok((
                counts,
                explained.as_ref().map_or(Vec::new(), |part| part.sums(&labellings).concat()),
            ))
        })?;
        let (counts, sums) = batches.into_iter().unzip();
        Ok(Value::record([
            ("counts", Value::joined(counts)),
            ("explained", Value::joined(sums)),
            ("blocks", (blocks.count() as f64).into()),
        ]))
    }

    /// The maximum of the pseudolikelihood in the parameters that are `free`, from their `start`.
    fn fit(&self, template: &Multitype) -> Result<Value> {
        let (model, used) = (self.model(template), self.input["used"].flags());
        let is_free = self.input["free"].flags();
        let free: Vec<usize> = (0..is_free.len()).filter(|&k| is_free[k]).collect();
        let monitor = self.monitor.silent();
        let objective = LabelObjective::new(&model, &self.labels, &used, &monitor)?;
        let (parameters, value, converged) =
            objective.maximise(self.input["start"].numbers(), &free)?;
        Ok(Value::record([
            ("parameters", Value::Numbers(parameters)),
            ("objective", value.into()),
            ("converged", f64::from(converged).into()),
        ]))
    }

    /// The jobs on one model whose `parameters` are given.
    fn at_parameters(&self, job: &str, model: &LabelModel) -> Result<Value> {
        let Self { input, monitor, .. } = *self;
        let (parameters, used) = (input["parameters"].numbers(), input["used"].flags());
        let objective = || LabelObjective::new(model, &self.labels, &used, monitor);
        let sampler = || Relabeller::new(model, parameters, input["holds_counts"].flag());
        match job {
            "label_chances" => objective()?.chances(parameters).map(Value::Numbers),
            "label_scores" => self.scores(&objective()?, parameters),
            "label_sweeps" => self.pilot(&sampler()),
            _ => self.relabel(&sampler()),
        }
    }

    fn pilot(&self, sampler: &Relabeller) -> Result<Value> {
        let (sweeps, drift) =
            (self.input["most_sweeps"].count(), self.input["most_drift"].number());
        let stream = &mut stream(self.seed(), PILOT);
        let pilot = sampler.pilot(&self.labels, sweeps, drift, stream, self.monitor)?;
        Ok(Value::record([
            ("sweeps", (pilot.sweeps as f64).into()),
            ("settled", f64::from(pilot.settled).into()),
            ("drift", pilot.drift.into()),
        ]))
    }

    /// The sums of the pseudolikelihood, and if a `reach` is given the `products` of its scores.
    fn scores(&self, objective: &LabelObjective, parameters: &[f64]) -> Result<Value> {
        let sums = objective.sums(parameters)?;
        let products = match *self.input["reach"].numbers() {
            [reach, far] => {
                (&objective.score_products(parameters, self.places, (reach, far))?).into()
            }
            _ => Value::Null,
        };
        Ok(Value::record([
            ("observed", sums.observed.iter().copied().collect()),
            ("expected", sums.expected.iter().copied().collect()),
            ("squares", sums.squares.iter().copied().collect()),
            ("information", (&sums.information).into()),
            ("products", products),
        ]))
    }

    /// The labels after so many `sweeps` of each of `nsim` chains, which are numbered from `first`.
    fn relabel(&self, sampler: &Relabeller) -> Result<Value> {
        let Self { input, monitor, .. } = *self;
        let (sweeps, backward) = (input["sweeps"].count(), input["backward"].flag());
        let chains = monitor.map(input["nsim"].count(), |chain| {
            let mut labels = self.labels.clone();
            let stream = &mut stream(self.seed(), (input["first"].count() + chain) as u64);
            sampler.run(&mut labels, sweeps, backward, stream, monitor).map(|()| labels)
        })?;
        Ok(chains.into_iter().flatten().map(|label| f64::from(label) + 1.0).collect())
    }
}

//! The pseudolikelihood of labels: the sum over points of the log chance of each one's label, given
//! the others. It is a multinomial regression, and needs no integral.

use super::model::Coefficients;
use super::LabelModel;
use crate::error::Result;
use crate::fit::maximiser::{Limits, Newton, State, Surface, LAST_DECREMENT, MAX_ITERATIONS};
use crate::monitor::Monitor;
use crate::neighbours::Places;
use crate::template::Changes;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// Sums over the points are taken in at most this many parts, each with a matrix of its own.
const MOST_PARTS: usize = 16;
const LEAST_POINTS_PER_PART: usize = 512;
/// The matrices of all parts together hold no more numbers than this, unless there are only two.
const MOST_MATRIX_VALUES: usize = 1 << 24;
/// A step moves no parameter by more, since the odds are exponential in each.
const STRIDE: f64 = 3.0;

pub struct LabelObjective<'a> {
    model: &'a LabelModel<'a>,
    labels: &'a [u8],
    /// For each point, whether its label is modelled. The others count only as neighbours.
    used: &'a [bool],
    parts: Vec<Part>,
    /// The number of points in every part but the last.
    per_part: usize,
    monitor: &'a Monitor,
}

/// The changes of some points, which the parameters do not alter.
struct Part {
    points: Range<usize>,
    /// Where the terms of each point start, and where the last ones end.
    starts: Vec<usize>,
    terms: Vec<(usize, f64)>,
}

/// Sums over the points that are modelled. The vectors have an entry for each parameter, which is the
/// total of what that parameter multiplies.
pub struct Sums {
    pub value: f64,
    pub observed: DVector<f64>,
    /// The same if each point's label were drawn again, and the total of its squares.
    pub expected: DVector<f64>,
    pub squares: DVector<f64>,
    /// Minus the second derivatives of the objective.
    pub information: DMatrix<f64>,
}

impl Sums {
    fn new(size: usize) -> Self {
        let [observed, expected, squares] = [(); 3].map(|()| DVector::zeros(size));
        Self { value: 0.0, observed, expected, squares, information: DMatrix::zeros(size, size) }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            observed: self.observed + other.observed,
            expected: self.expected + other.expected,
            squares: self.squares + other.squares,
            information: self.information + other.information,
        }
    }
}

/// What one parameter multiplies at a point, if that has this `kind`.
#[derive(Clone, Copy)]
struct Entry {
    kind: usize,
    position: usize,
    value: f64,
}

impl<'a> LabelObjective<'a> {
    pub fn new(
        model: &'a LabelModel<'a>,
        labels: &'a [u8],
        used: &'a [bool],
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let most = (MOST_MATRIX_VALUES / model.layout().size().pow(2)).clamp(2, MOST_PARTS);
        let per_part = labels.len().div_ceil(most).max(LEAST_POINTS_PER_PART);
        let parts = monitor.map(labels.len().div_ceil(per_part), |part| {
            let points = part * per_part..labels.len().min((part + 1) * per_part);
            let (mut starts, mut terms, mut changes) = (vec![0], Vec::new(), Changes::default());
            for point in points.clone() {
                monitor.check()?;
                if used[point] {
                    model.find_changes(labels, point, &mut changes);
                    terms.extend_from_slice(&changes.terms);
                }
                starts.push(terms.len());
            }
            terms.shrink_to_fit();
            Ok(Part { points, starts, terms })
        })?;
        Ok(Self { model, labels, used, parts, per_part, monitor })
    }

    fn terms(&self, point: usize) -> &[(usize, f64)] {
        let (part, place) = (&self.parts[point / self.per_part], point % self.per_part);
        &part.terms[part.starts[place]..part.starts[place + 1]]
    }

    /// Fills in the `chances` of the types at a `point`. Returns the log of their normalising constant.
    fn find_chances(&self, point: usize, coefficients: &Coefficients, chances: &mut [f64]) -> f64 {
        let log_scale = self.model.odds(point, self.terms(point), coefficients, chances);
        let total: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= total);
        log_scale + libm::log(total)
    }

    /// The chance of each type, at one point after another. It is 0 where a point is not modelled.
    pub fn chances(&self, parameters: &[f64]) -> Result<Vec<f64>> {
        let (kinds, coefficients) = (self.model.kinds(), self.model.coefficients(parameters));
        let mut chances = vec![0.0; kinds * self.labels.len()];
        for (point, row) in chances.chunks_exact_mut(kinds).enumerate() {
            self.monitor.check()?;
            if self.used[point] {
                self.find_chances(point, &coefficients, row);
            }
        }
        Ok(chances)
    }

    pub fn sums(&self, parameters: &[f64]) -> Result<Sums> {
        let coefficients = self.model.coefficients(parameters);
        let parts = self.monitor.map(self.parts.len(), |part| {
            let (mut sums, mut entries) = (Sums::new(parameters.len()), Vec::new());
            let mut chances = vec![0.0; self.model.kinds()];
            for point in self.parts[part].points.clone().filter(|&point| self.used[point]) {
                self.monitor.check()?;
                let label = usize::from(self.labels[point]);
                sums.value += self.model.offset(point, label)
                    - self.find_chances(point, &coefficients, &mut chances);
                entries.clear();
                self.model.each_entry(point, self.terms(point), |kind, position, value| {
                    entries.push(Entry { kind, position, value });
                });
                add_point(&entries, &chances, label, &mut sums);
            }
            Ok(sums)
        })?;
        let mut sums = parts.into_iter().fold(Sums::new(parameters.len()), Sums::plus);
        let seen = sums.observed.iter().zip(parameters).filter(|(&sum, _)| sum != 0.0);
        sums.value += seen.map(|(sum, parameter)| sum * parameter).sum::<f64>();
        sums.information += sums.information.transpose();
        Ok(sums)
    }

    /// The maximum that is reached from `start`, its value, and whether the climb ended there. Only the
    /// `free` parameters move. One that the data never show is −∞, since no term is negative.
    pub fn maximise(&self, start: &[f64], free: &[usize]) -> Result<(Vec<f64>, f64, bool)> {
        let (mut start, mut free) = (DVector::from_column_slice(start), free.to_vec());
        let (observed, layout) = (self.sums(start.as_slice())?.observed, self.model.layout());
        let is_unseen = |k: usize| k < layout.psi().end && observed[k] == 0.0;
        free.iter().filter(|&&k| is_unseen(k)).for_each(|&k| start[k] = f64::NEG_INFINITY);
        free.retain(|&k| !is_unseen(k));
        let limits = Limits {
            free: &free,
            ceiling: &vec![f64::INFINITY; layout.size()],
            strides: &vec![STRIDE; layout.size()],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let summit = limits.maximise(self, self.state(start)?, self.monitor)?;
        Ok((summit.parameters.as_slice().to_vec(), summit.value, summit.converged))
    }

    /// The sum of the products of the scores of two points, over all ordered pairs. A pair has the
    /// weight 1 up to the distance `reach`, and its weight then falls steadily to 0 at `far`.
    pub fn score_products(
        &self,
        parameters: &[f64],
        places: &dyn Places,
        (reach, far): (f64, f64),
    ) -> Result<DMatrix<f64>> {
        let (size, kinds) = (parameters.len(), self.model.kinds());
        let mut residuals = self.chances(parameters)?;
        residuals.iter_mut().for_each(|chance| *chance = -*chance);
        for (point, &label) in self.labels.iter().enumerate() {
            residuals[point * kinds + usize::from(label)] += 1.0;
        }
        let reach = reach + places.tolerance();
        let weight = |apart: f64| if apart <= reach { 1.0 } else { (far - apart) / (far - reach) };
        let parts = self.monitor.map(self.parts.len(), |part| {
            let (mut products, mut nearby) = (DMatrix::zeros(size, size), DVector::zeros(size));
            for point in self.parts[part].points.clone().filter(|&point| self.used[point]) {
                self.monitor.check()?;
                nearby.fill(0.0);
                places.each_neighbour(point, far, &mut |other, distance| {
                    if self.used[other] {
                        let (weight, row) = (weight(distance), &residuals[other * kinds..]);
                        self.model.each_entry(other, self.terms(other), |kind, position, value| {
                            nearby[position] += weight * value * row[kind];
                        });
                    }
                });
                self.model.each_entry(point, self.terms(point), |kind, position, value| {
                    let score = value * residuals[point * kinds + kind];
                    products.column_mut(position).axpy(score, &nearby, 1.0);
                });
            }
            Ok(products)
        })?;
        let products = parts.into_iter().fold(DMatrix::zeros(size, size), |sum, part| sum + part);
        Ok((products.transpose() + products) * 0.5)
    }
}

/// Adds one point to the `sums`, from its `entries`, which come type by type. The information is the
/// covariance of the entries under the `chances`. Only half is added, to which the transpose belongs.
fn add_point(entries: &[Entry], chances: &[f64], label: usize, sums: &mut Sums) {
    let size = sums.expected.len();
    let mut first_of_kind = 0;
    for (number, &Entry { kind, position, value }) in entries.iter().enumerate() {
        let mean = chances[kind] * value;
        sums.observed[position] += if kind == label { value } else { 0.0 };
        sums.expected[position] += mean;
        sums.squares[position] += mean * value;
        if entries[first_of_kind].kind != kind {
            first_of_kind = number;
        }
        let column = &mut sums.information.as_mut_slice()[position * size..][..size];
        for other in &entries[..first_of_kind] {
            column[other.position] -= mean * chances[other.kind] * other.value;
        }
        let spread = mean * (1.0 - chances[kind]);
        for other in &entries[first_of_kind..number] {
            column[other.position] += spread * other.value;
        }
        column[position] += 0.5 * spread * value;
    }
}

impl Surface for LabelObjective<'_> {
    type Detail = ();

    fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
        let Sums { value, observed, expected, information, .. } =
            self.sums(parameters.as_slice())?;
        Ok(State { parameters, value, gradient: observed - expected, information, detail: () })
    }

    fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        state.damped_inverse(free)
    }

    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        newton.decrement < LAST_DECREMENT
    }

    /// Labels that the model forbids leave nothing to climb.
    fn is_trusted(&self, state: &State<()>) -> bool {
        state.value.is_finite()
    }
}

//! The sum of the objectives of several patterns, whose parameters are linear in shared coefficients.
//!
//! A pattern may also have parameters of its own, such as an intercept. Those are maximised out at
//! each step, so the work grows only in proportion to the number of patterns.

use super::maximiser::{Limits, Newton, State, Surface, LAST_DECREMENT, MAX_ITERATIONS};
use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};
use std::sync::Mutex;

/// A step moves no coefficient by more, since the objectives are exponential in each.
const STRIDE: f64 = 3.0;

/// The objective of one pattern.
type Local<'a> = &'a (dyn Surface<Detail = ()> + Sync);

/// One pattern. Its parameters are `offset + map · coefficients`, but for those that are its `own`.
pub struct Member<'a> {
    objective: Local<'a>,
    map: DMatrix<f64>,
    /// At the positions of its own parameters this has their latest values, from which a climb starts.
    offset: Mutex<DVector<f64>>,
    own: Vec<usize>,
}

impl<'a> Member<'a> {
    /// The rows of the `map` for the `own` parameters must be 0. There the `offset` is a first guess.
    pub fn new(objective: Local<'a>, map: DMatrix<f64>, offset: &[f64], own: Vec<usize>) -> Self {
        Self { objective, map, offset: Mutex::new(DVector::from_column_slice(offset)), own }
    }

    /// The state at these `coefficients`, within one short step of the best own parameters.
    fn near_summit(&self, coefficients: &DVector<f64>, monitor: &Monitor) -> Result<State<()>> {
        let start = &*self.offset.lock().expect("no thread panics") + &self.map * coefficients;
        let limits = Limits {
            free: &self.own,
            ceiling: &vec![f64::INFINITY; start.len()],
            strides: &vec![STRIDE; start.len()],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let summit = limits.maximise(self, self.state(start)?, monitor)?;
        if summit.converged {
            let mut offset = self.offset.lock().expect("no thread panics");
            self.own.iter().for_each(|&k| offset[k] = summit.parameters[k]);
        }
        Ok(summit.state)
    }

    /// The value, the gradient and the information in the coefficients, once the own parameters have
    /// taken their last step from a `state`.
    fn profiled(&self, state: &State<()>) -> (f64, DVector<f64>, DMatrix<f64>) {
        let size = state.parameters.len();
        let inverse = state.damped_inverse(&self.own).unwrap_or_else(|| DMatrix::zeros(size, size));
        let (step, crossed) = (&inverse * &state.gradient, &state.information * &self.map);
        let (own_inverse, own_crossed) = (
            inverse.select_rows(&self.own).select_columns(&self.own),
            crossed.select_rows(&self.own),
        );
        (
            state.value + 0.5 * step.dot(&state.gradient),
            self.map.tr_mul(&state.gradient) - crossed.tr_mul(&step),
            self.map.transpose() * crossed - own_crossed.transpose() * own_inverse * own_crossed,
        )
    }
}

impl Surface for Member<'_> {
    type Detail = ();

    fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
        self.objective.state(parameters)
    }

    fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        state.damped_inverse(free)
    }

    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        newton.decrement < LAST_DECREMENT
    }

    fn is_trusted(&self, state: &State<()>) -> bool {
        state.value.is_finite()
    }
}

pub struct Linked<'a> {
    pub members: Vec<Member<'a>>,
    pub monitor: &'a Monitor,
}

impl Linked<'_> {
    /// The coefficients at the maximum that is reached from `start`, and whether the climb ended there.
    /// None may pass its `ceiling`.
    pub fn maximise(&self, start: &[f64], ceiling: &[f64]) -> Result<(DVector<f64>, bool)> {
        let limits = Limits {
            free: &(0..start.len()).collect::<Vec<_>>(),
            ceiling,
            strides: &vec![STRIDE; start.len()],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let start = DVector::from_fn(start.len(), |k, _| start[k].min(ceiling[k]));
        let summit = limits.maximise(self, self.state(start)?, self.monitor)?;
        Ok((summit.parameters, summit.converged))
    }

    /// The state of each member at these `coefficients`, with its best own parameters.
    pub fn states(&self, coefficients: &DVector<f64>) -> Result<Vec<State<()>>> {
        self.monitor.map(self.members.len(), |k| {
            // The first climb leaves the second its last step as a start.
            self.members[k].near_summit(coefficients, self.monitor)?;
            self.members[k].near_summit(coefficients, self.monitor)
        })
    }
}

impl Surface for Linked<'_> {
    type Detail = ();

    fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
        let parts = self.monitor.map(self.members.len(), |k| {
            let member = &self.members[k];
            Ok(member.profiled(&member.near_summit(&parameters, self.monitor)?))
        })?;
        let size = parameters.len();
        let zero = (0.0, DVector::zeros(size), DMatrix::zeros(size, size));
        let (value, gradient, information) = parts
            .into_iter()
            .fold(zero, |sum, part| (sum.0 + part.0, sum.1 + part.1, sum.2 + part.2));
        Ok(State { parameters, value, gradient, information, detail: () })
    }

    fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        state.damped_inverse(free)
    }

    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        newton.decrement < LAST_DECREMENT
    }

    fn is_trusted(&self, state: &State<()>) -> bool {
        state.value.is_finite()
    }
}

/// An objective that is known to second order about an `origin`, as from a sample that was drawn there.
pub struct Quadratic {
    pub origin: DVector<f64>,
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
}

impl Surface for Quadratic {
    type Detail = ();

    fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
        let is_finite = |k: usize| self.origin[k].is_finite();
        let shift = DVector::from_fn(parameters.len(), |k, _| {
            if is_finite(k) {
                parameters[k] - self.origin[k]
            } else {
                0.0
            }
        });
        let fall = &self.information * &shift;
        Ok(State {
            value: shift.dot(&self.gradient) - 0.5 * shift.dot(&fall),
            gradient: &self.gradient - fall,
            information: self.information.clone(),
            parameters,
            detail: (),
        })
    }

    fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
        state.damped_inverse(free)
    }

    fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
        newton.decrement < LAST_DECREMENT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its maximum is at (`own`, `shared`). With the first maximised out, the second has this `weight`.
    fn bowl(own: f64, shared: f64, weight: f64) -> Quadratic {
        Quadratic {
            origin: DVector::from_row_slice(&[own, shared]),
            gradient: DVector::zeros(2),
            information: DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0, 1.0 + weight]),
        }
    }

    #[test]
    fn a_shared_parameter_is_the_weighted_mean_and_own_ones_make_up_for_it() {
        let (bowls, monitor) = ([bowl(9.0, 1.0, 1.0), bowl(-2.0, 5.0, 3.0)], Monitor::default());
        let member = |bowl| {
            Member::new(
                bowl as Local,
                DMatrix::from_row_slice(2, 1, &[0.0, 1.0]),
                &[0.0; 2],
                vec![0],
            )
        };
        let linked = Linked { members: bowls.iter().map(member).collect(), monitor: &monitor };
        for (ceiling, shared) in [(f64::INFINITY, 4.0), (2.0, 2.0)] {
            let (found, converged) = linked.maximise(&[0.0], &[ceiling]).unwrap();
            assert!(converged && (found[0] - shared).abs() < 1e-6);
            let states = linked.states(&found).unwrap();
            assert!((states[0].parameters[0] - (10.0 - shared)).abs() < 1e-6);
            assert!((states[1].parameters[0] - (3.0 - shared)).abs() < 1e-6);
        }
    }
}

//! The sum of the objectives of several patterns, whose parameters are linear in shared coefficients.
//!
//! A pattern may also have parameters of its own, such as an intercept. Those are maximised out at
//! each step, so the work grows only in proportion to the number of patterns.

use super::maximiser::{Limits, Newton, State, Surface, LAST_DECREMENT, MAX_ITERATIONS};
use super::Penalty;
use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};
use std::sync::Mutex;

/// A step moves no coefficient by more, since the objectives are exponential in each.
const STRIDE: f64 = 3.0;

/// The objective of one pattern.
type Local<'a> = &'a (dyn Surface<Detail = ()> + Sync);

/// One pattern. Its parameters are `offset + map · coefficients + own · moves`, where the moves are
/// its own.
pub struct Member<'a> {
    objective: Local<'a>,
    map: DMatrix<f64>,
    offset: DVector<f64>,
    own: DMatrix<f64>,
    /// The latest moves, from which a climb starts.
    moves: Mutex<DVector<f64>>,
}

/// A member's objective as a function of its own moves. Each state has the whole one as its detail.
struct OwnSurface<'a> {
    member: &'a Member<'a>,
    /// The parameters where the moves are 0.
    origin: DVector<f64>,
}

impl<'a> Member<'a> {
    /// Each column of `own` is a direction in which the pattern's parameters are free to move.
    pub fn new(objective: Local<'a>, map: DMatrix<f64>, offset: &[f64], own: DMatrix<f64>) -> Self {
        let moves = Mutex::new(DVector::zeros(own.ncols()));
        Self { objective, map, offset: DVector::from_column_slice(offset), own, moves }
    }

    /// The state at these `coefficients`, within one short step of the best own moves.
    fn near_summit(
        &self,
        coefficients: &DVector<f64>,
        monitor: &Monitor,
    ) -> Result<State<State<()>>> {
        let surface = OwnSurface { member: self, origin: &self.offset + &self.map * coefficients };
        let start = self.moves.lock().expect("no thread panics").clone();
        let limits = Limits {
            free: &(0..start.len()).collect::<Vec<_>>(),
            ceiling: &vec![f64::INFINITY; start.len()],
            strides: &vec![STRIDE; start.len()],
            leaps: false,
            iterations: MAX_ITERATIONS,
        };
        let summit = limits.maximise(&surface, surface.state(start)?, monitor)?;
        if summit.converged {
            *self.moves.lock().expect("no thread panics") = summit.parameters;
        }
        Ok(summit.state)
    }

    /// The value, the gradient and the information in the coefficients, once the own moves have taken
    /// their last step from a `state`.
    fn profiled(&self, state: &State<State<()>>) -> (f64, DVector<f64>, DMatrix<f64>) {
        let (size, whole) = (state.parameters.len(), &state.detail);
        let inverse = state.damped_inverse(&(0..size).collect::<Vec<_>>());
        let inverse = inverse.unwrap_or_else(|| DMatrix::zeros(size, size));
        let (step, crossed) = (&inverse * &state.gradient, &whole.information * &self.map);
        let own_crossed = self.own.tr_mul(&crossed);
        (
            state.value + 0.5 * step.dot(&state.gradient),
            self.map.tr_mul(&whole.gradient) - own_crossed.tr_mul(&step),
            self.map.transpose() * crossed - own_crossed.transpose() * inverse * own_crossed,
        )
    }
}

impl Surface for OwnSurface<'_> {
    type Detail = State<()>;

    fn state(&self, parameters: DVector<f64>) -> Result<State<State<()>>> {
        let Member { objective, own, .. } = self.member;
        let whole = objective.state(&self.origin + own * &parameters)?;
        Ok(State {
            value: whole.value,
            gradient: own.tr_mul(&whole.gradient),
            information: own.tr_mul(&whole.information) * own,
            parameters,
            detail: whole,
        })
    }

    fn inverse_curvature(&self, state: &State<State<()>>, free: &[usize]) -> Option<DMatrix<f64>> {
        state.damped_inverse(free)
    }

    fn is_last(&self, _: &State<State<()>>, newton: &Newton, _: usize) -> bool {
        newton.decrement < LAST_DECREMENT
    }

    fn is_trusted(&self, state: &State<State<()>>) -> bool {
        state.value.is_finite()
    }
}

pub struct Linked<'a> {
    pub members: Vec<Member<'a>>,
    /// On the coefficients.
    pub penalty: Penalty<'a>,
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
            Ok(self.members[k].near_summit(coefficients, self.monitor)?.detail)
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
        Ok(self.penalty.applied(State { parameters, value, gradient, information, detail: () }))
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
                DMatrix::from_row_slice(2, 1, &[1.0, 0.0]),
            )
        };
        let linked = Linked {
            members: bowls.iter().map(member).collect(),
            penalty: Penalty::default(),
            monitor: &monitor,
        };
        for (ceiling, shared) in [(f64::INFINITY, 4.0), (2.0, 2.0)] {
            let (found, converged) = linked.maximise(&[0.0], &[ceiling]).unwrap();
            assert!(converged && (found[0] - shared).abs() < 1e-6);
            let states = linked.states(&found).unwrap();
            assert!((states[0].parameters[0] - (10.0 - shared)).abs() < 1e-6);
            assert!((states[1].parameters[0] - (3.0 - shared)).abs() < 1e-6);
        }
    }
}

//! The one maximiser: Newton's method with bounds, in the region where the objective is trusted.
//!
//! An estimate that is known to be infinite is held there. One that runs off toward infinity is
//! never called converged.

use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

pub const MAX_ITERATIONS: usize = 60;

/// An objective at one place.
pub struct State<D> {
    pub parameters: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    pub information: DMatrix<f64>,
    pub detail: D,
}

pub trait Surface {
    type Detail;

    /// A parameter that follows from the others is set here.
    fn state(&self, parameters: DVector<f64>) -> Result<State<Self::Detail>>;

    /// The inverse of the curvature in the `free` parameters, with zeros for those that are held.
    fn flatness(&self, state: &State<Self::Detail>, free: &[usize]) -> Option<DMatrix<f64>>;

    /// Whether a step is so short that it is taken without another look.
    fn is_last(&self, state: &State<Self::Detail>, newton: &Newton, iteration: usize) -> bool;

    fn is_trusted(&self, _: &State<Self::Detail>) -> bool {
        true
    }
}

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub free: &'a [usize],
    pub ceiling: &'a [f64],
    /// The most that one step may move the first parameter, and any other.
    pub stride: [f64; 2],
    /// Whether a step that leaves the trusted region is taken, as the last. Else it is shortened.
    pub leaps: bool,
    pub iterations: usize,
}

/// A full Newton step, and twice the gain that it promises.
pub struct Newton {
    pub step: DVector<f64>,
    pub decrement: f64,
    pub flatness: DMatrix<f64>,
}

/// Where the climb ended, which may be one step past the last `state`.
pub struct Summit<D> {
    pub parameters: DVector<f64>,
    pub value: f64,
    pub converged: bool,
    pub state: State<D>,
}

impl Limits<'_> {
    /// Holds any parameter at its ceiling that the gradient, or else the step, would push past it.
    pub fn newton<S: Surface>(&self, surface: &S, state: &State<S::Detail>) -> Option<Newton> {
        let stays = |k: usize, push: f64| state.parameters[k] < self.ceiling[k] || push <= 0.0;
        let mut free = self.free.to_vec();
        free.retain(|&k| stays(k, state.gradient[k]));
        loop {
            let flatness = surface.flatness(state, &free)?;
            let (step, count) = (&flatness * &state.gradient, free.len());
            free.retain(|&k| stays(k, step[k]));
            if free.len() == count {
                let decrement = step.dot(&state.gradient);
                return decrement.is_finite().then_some(Newton { step, decrement, flatness });
            }
        }
    }

    /// The share of a step that may be taken. A leap is not checked, so it must not bend at a ceiling.
    fn share(&self, from: &DVector<f64>, step: &DVector<f64>) -> f64 {
        let room = |k: usize| {
            let below = if self.leaps && step[k] > 0.0 { self.ceiling[k] - from[k] } else { 1e300 };
            self.stride[k.min(1)].min(below) / step[k].abs()
        };
        (0..step.len()).map(room).fold(1.0, f64::min)
    }

    fn moved(&self, from: &DVector<f64>, step: &DVector<f64>, share: f64) -> DVector<f64> {
        DVector::from_fn(from.len(), |k, _| {
            let value = from[k] + share * step[k];
            if value > self.ceiling[k] - 1e-12 {
                self.ceiling[k]
            } else {
                value
            }
        })
    }

    pub fn maximise<S: Surface>(
        &self,
        surface: &S,
        mut state: State<S::Detail>,
        monitor: &Monitor,
    ) -> Result<Summit<S::Detail>> {
        let mut travelled = 0.0;
        'climb: for iteration in 0..self.iterations * usize::from(surface.is_trusted(&state)) {
            monitor.check()?;
            let Some(newton) = self.newton(surface, &state) else { break };
            let share = self.share(&state.parameters, &newton.step);
            let unseen = |state: State<S::Detail>, converged: bool| Summit {
                parameters: self.moved(&state.parameters, &newton.step, share),
                value: state.value + newton.decrement * share * (1.0 - 0.5 * share),
                converged: converged && state.value.is_finite(),
                state,
            };
            if surface.is_last(&state, &newton, iteration) {
                return Ok(unseen(state, true));
            }
            let least = state.value - 1e-11 * (state.value.abs() + state.information[(0, 0)]);
            let mut cramped = false;
            for halvings in 0..20 {
                let place =
                    self.moved(&state.parameters, &newton.step, share / 2f64.powi(halvings));
                let next = surface.state(place)?;
                if !surface.is_trusted(&next) {
                    if self.leaps {
                        return Ok(unseen(state, false));
                    }
                    cramped = true;
                } else if next.value >= least {
                    state = next;
                    let length = newton.step.amax() * share / 2f64.powi(halvings);
                    travelled += length;
                    // More steps would only creep toward the edge of the trusted region.
                    if cramped && 8.0 * length < travelled {
                        break 'climb;
                    }
                    continue 'climb;
                }
            }
            break;
        }
        let (parameters, value) = (state.parameters.clone(), state.value);
        Ok(Summit { parameters, value, converged: false, state })
    }
}

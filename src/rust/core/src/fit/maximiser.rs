//! The one maximiser: Newton's method with bounds, in the region where the objective is trusted.
//!
//! An estimate that is known to be infinite is held there. One that runs off toward infinity is
//! not called converged, unless the surface judges by the gain and its caller by the information.

use crate::error::Result;
use crate::monitor::Monitor;
use nalgebra::{DMatrix, DVector};

/// Newton's method needs far fewer steps to reach a finite maximum.
pub const MAX_ITERATIONS: usize = 60;
/// A step that still loses at a millionth of its length does not point uphill.
const MAX_HALVINGS: i32 = 20;
/// A loss below this share of the objective's terms is put down to rounding.
const ROUNDING: f64 = 1e-11;
/// A parameter that comes this near its ceiling is put on it.
const CEILING_TOLERANCE: f64 = 1e-12;
/// Once the trusted region cuts a step to this share of the way travelled, more steps would only
/// creep toward its edge.
const CREEPING: f64 = 0.125;

/// A damped curvature gets this share of itself and this constant on its diagonal. That keeps a step
/// finite where some sums of the parameters change nothing, and does not move the maximum.
const DAMPING: (f64, f64) = (1e-10, 1e-9);
/// A climb with a damped curvature ends when a step promises less than half of this. Where the maximum
/// is at infinity the information that is left is then as small, which shows what is not finite.
pub const LAST_DECREMENT: f64 = 1e-6;

/// An objective at one place.
pub struct State<D> {
    pub parameters: DVector<f64>,
    pub value: f64,
    pub gradient: DVector<f64>,
    /// Minus the second derivatives, or what the surface uses for them.
    pub information: DMatrix<f64>,
    /// Whatever else the surface found there.
    pub detail: D,
}

impl<D> State<D> {
    /// A [`Surface::inverse_curvature`] that exists even if the information is singular.
    pub fn damped_inverse(&self, free: &[usize]) -> Option<DMatrix<f64>> {
        let mut curvature = self.information.select_rows(free).select_columns(free);
        let damped = curvature.diagonal().map(|value| value * (1.0 + DAMPING.0) + DAMPING.1);
        curvature.set_diagonal(&damped);
        let mut inverse = DMatrix::zeros(self.parameters.len(), self.parameters.len());
        for (index, &value) in curvature.cholesky()?.inverse().iter().enumerate() {
            inverse[(free[index % free.len()], free[index / free.len()])] = value;
        }
        Some(inverse)
    }
}

/// An objective that is to be maximised.
pub trait Surface {
    type Detail;

    /// The objective at these `parameters`. It may change those that follow from the others.
    fn state(&self, parameters: DVector<f64>) -> Result<State<Self::Detail>>;

    /// The inverse of the curvature in the `free` parameters, with zeros for those that are held.
    /// It is `None` if the curvature is singular.
    fn inverse_curvature(
        &self,
        state: &State<Self::Detail>,
        free: &[usize],
    ) -> Option<DMatrix<f64>>;

    /// Whether a step is so short that it is taken without another look.
    fn is_last(&self, state: &State<Self::Detail>, newton: &Newton, iteration: usize) -> bool;

    /// Whether the objective is known well enough at this place to go on from it.
    fn is_trusted(&self, _: &State<Self::Detail>) -> bool {
        true
    }
}

/// Where a search may go, and how fast.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// The positions of the parameters that may move.
    pub free: &'a [usize],
    /// The highest value of each parameter.
    pub ceiling: &'a [f64],
    /// The most that one step may move each parameter.
    pub strides: &'a [f64],
    /// Whether a step that leaves the trusted region is taken, as the last. Else it is shortened.
    pub leaps: bool,
    pub iterations: usize,
}

/// A full Newton step.
pub struct Newton {
    pub step: DVector<f64>,
    /// Twice the gain that the step promises.
    pub decrement: f64,
    pub inverse_curvature: DMatrix<f64>,
}

/// Where the climb ended, which may be one step past the last `state`.
pub struct Summit<D> {
    pub parameters: DVector<f64>,
    pub value: f64,
    pub converged: bool,
    pub state: State<D>,
}

impl Limits<'_> {
    /// The Newton step from a `state`, unless the curvature is singular. A parameter at its ceiling
    /// is held if the gradient, or else the step, would push it past.
    pub fn newton<S: Surface>(&self, surface: &S, state: &State<S::Detail>) -> Option<Newton> {
        let may_move = |k: usize, push: f64| state.parameters[k] < self.ceiling[k] || push <= 0.0;
        let mut free = self.free.to_vec();
        free.retain(|&k| may_move(k, state.gradient[k]));
        loop {
            let inverse_curvature = surface.inverse_curvature(state, &free)?;
            let (step, count) = (&inverse_curvature * &state.gradient, free.len());
            free.retain(|&k| may_move(k, step[k]));
            if free.len() == count {
                let decrement = step.dot(&state.gradient);
                return decrement.is_finite().then_some(Newton {
                    step,
                    decrement,
                    inverse_curvature,
                });
            }
        }
    }

    /// The share of a step that may be taken. A leap is not checked, so it must not bend at a ceiling.
    fn share(&self, from: &DVector<f64>, step: &DVector<f64>) -> f64 {
        let room = |k: usize| {
            let headroom =
                if self.leaps && step[k] > 0.0 { self.ceiling[k] - from[k] } else { f64::INFINITY };
            self.strides[k].min(headroom) / step[k].abs()
        };
        (0..step.len()).map(room).fold(1.0, f64::min)
    }

    /// The place after this `share` of a step, cut off at the ceilings.
    fn moved(&self, from: &DVector<f64>, step: &DVector<f64>, share: f64) -> DVector<f64> {
        DVector::from_fn(from.len(), |k, _| {
            let value = from[k] + share * step[k];
            if value > self.ceiling[k] - CEILING_TOLERANCE {
                self.ceiling[k]
            } else {
                value
            }
        })
    }

    /// Climbs from `state` by Newton steps, each halved until it gains and stays trusted. It takes
    /// no step if that start is not trusted.
    pub fn maximise<S: Surface>(
        &self,
        surface: &S,
        mut state: State<S::Detail>,
        monitor: &Monitor,
    ) -> Result<Summit<S::Detail>> {
        let mut travelled = 0.0;
        let iterations = if surface.is_trusted(&state) { self.iterations } else { 0 };
        'climb: for iteration in 0..iterations {
            monitor.check()?;
            let Some(newton) = self.newton(surface, &state) else { break };
            let share = self.share(&state.parameters, &newton.step);
            // The end of the step, with the value that the quadratic approximation gives it.
            let predicted = |state: State<S::Detail>, converged: bool| Summit {
                parameters: self.moved(&state.parameters, &newton.step, share),
                value: state.value + newton.decrement * share * (1.0 - 0.5 * share),
                converged: converged && state.value.is_finite(),
                state,
            };
            if surface.is_last(&state, &newton, iteration) {
                return Ok(predicted(state, true));
            }
            let least =
                state.value - ROUNDING * (state.value.abs() + state.information.diagonal().amax());
            let mut cramped = false;
            for halvings in 0..MAX_HALVINGS {
                let place =
                    self.moved(&state.parameters, &newton.step, share / 2f64.powi(halvings));
                let next = surface.state(place)?;
                if !surface.is_trusted(&next) {
                    if self.leaps {
                        return Ok(predicted(state, false));
                    }
                    cramped = true;
                } else if next.value >= least {
                    state = next;
                    let length = newton.step.amax() * share / 2f64.powi(halvings);
                    travelled += length;
                    if cramped && length < CREEPING * travelled {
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

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::RefCell;

    const NO_CEILING: f64 = f64::INFINITY;
    const FREE: Limits = Limits {
        free: &[0, 1],
        ceiling: &[NO_CEILING; 2],
        strides: &[100.0; 2],
        leaps: false,
        iterations: MAX_ITERATIONS,
    };

    /// The value, the gradient and the information of a function of two parameters.
    type Formula = fn(f64, f64) -> (f64, [f64; 2], [f64; 4]);

    /// It is trusted up to `edge` in the first parameter, and records where it was evaluated.
    struct Toy {
        formula: Formula,
        edge: f64,
        visited: RefCell<Vec<[f64; 2]>>,
    }

    impl Surface for Toy {
        type Detail = ();

        fn state(&self, parameters: DVector<f64>) -> Result<State<()>> {
            self.visited.borrow_mut().push([parameters[0], parameters[1]]);
            let (value, gradient, information) = (self.formula)(parameters[0], parameters[1]);
            let (gradient, information) =
                (DVector::from_row_slice(&gradient), DMatrix::from_row_slice(2, 2, &information));
            Ok(State { parameters, value, gradient, information, detail: () })
        }

        fn inverse_curvature(&self, state: &State<()>, free: &[usize]) -> Option<DMatrix<f64>> {
            let chosen = DMatrix::<f64>::identity(2, 2).select_columns(free);
            let inverse = (chosen.tr_mul(&state.information) * &chosen).cholesky()?.inverse();
            Some(&chosen * inverse * chosen.transpose())
        }

        fn is_last(&self, _: &State<()>, newton: &Newton, _: usize) -> bool {
            newton.step.amax() < 1e-6
        }

        fn is_trusted(&self, state: &State<()>) -> bool {
            state.parameters[0] <= self.edge
        }
    }

    /// The summit, and the places that were evaluated on the way to it.
    fn climb(
        formula: Formula,
        limits: Limits,
        start: [f64; 2],
        edge: f64,
    ) -> (Summit<()>, Vec<[f64; 2]>) {
        let toy = Toy { formula, edge, visited: RefCell::default() };
        let start = toy.state(DVector::from_row_slice(&start)).unwrap();
        (limits.maximise(&toy, start, &Monitor::default()).unwrap(), toy.visited.into_inner())
    }

    /// Its maximum is 0, at (3, 2). Given y the best x is 4 − y / 2.
    fn quadratic(x: f64, y: f64) -> (f64, [f64; 2], [f64; 4]) {
        let (u, v) = (x - 3.0, y - 2.0);
        (-(u * u + u * v + v * v), [-2.0 * u - v, -u - 2.0 * v], [2.0, 1.0, 1.0, 2.0])
    }

    fn assert_at(summit: &Summit<()>, expected: [f64; 2], value: f64) {
        let error = (&summit.parameters - DVector::from_row_slice(&expected)).amax();
        assert!(error < 1e-9, "ended at {}", summit.parameters);
        assert!((summit.value - value).abs() < 1e-9, "ended with {}", summit.value);
    }

    #[test]
    fn a_quadratic_takes_one_step() {
        let (summit, visited) = climb(quadratic, FREE, [-7.0, 11.0], f64::INFINITY);
        assert_at(&summit, [3.0, 2.0], 0.0);
        assert!(summit.converged && visited.len() == 2);
    }

    #[test]
    fn a_ceiling_below_the_maximum_holds_its_parameter_and_the_other_adapts() {
        let limits = Limits { ceiling: &[NO_CEILING, 0.0], ..FREE };
        let (summit, visited) = climb(quadratic, limits, [0.0, -1.0], f64::INFINITY);
        assert_at(&summit, [4.0, 0.0], -3.0);
        assert!(summit.converged && visited.iter().all(|at| at[1] <= 0.0));
    }

    #[test]
    fn a_parameter_leaves_a_ceiling_above_the_maximum() {
        // The gradient at the start pushes y into its ceiling.
        let limits = Limits { ceiling: &[NO_CEILING, 2.5], ..FREE };
        let (summit, _) = climb(quadratic, limits, [-9.0, 2.5], f64::INFINITY);
        assert_at(&summit, [3.0, 2.0], 0.0);
        assert!(summit.converged);
    }

    #[test]
    fn a_held_parameter_stays_where_it_starts() {
        let (summit, _) =
            climb(quadratic, Limits { free: &[0], ..FREE }, [0.0, 6.0], f64::INFINITY);
        assert_at(&summit, [1.0, 6.0], -12.0);
        assert!(summit.converged);
    }

    #[test]
    fn a_step_is_cut_to_the_stride_that_binds_first() {
        let limits = Limits { strides: &[1.0, 0.5], ..FREE };
        let (summit, visited) = climb(quadratic, limits, [0.0, 0.0], f64::INFINITY);
        assert_at(&summit, [3.0, 2.0], 0.0);
        assert_eq!(visited.len(), 5);
        assert!((visited[1][0] - 0.75).abs() < 1e-12 && (visited[1][1] - 0.5).abs() < 1e-12);
    }

    #[test]
    fn a_step_that_overshoots_is_halved() {
        // Newton's full step takes x to −x³, which diverges from x = 2.
        let hyperbola: Formula = |x, y| {
            let root = x.hypot(1.0);
            (-root - y * y, [-x / root, -2.0 * y], [root.powi(-3), 0.0, 0.0, 2.0])
        };
        let (summit, visited) = climb(hyperbola, FREE, [2.0, 0.0], f64::INFINITY);
        assert_at(&summit, [0.0, 0.0], -1.0);
        assert!(summit.converged);
        assert!(visited[1..4]
            .iter()
            .zip([-8.0, -3.0, -0.5])
            .all(|(at, x)| (at[0] - x).abs() < 1e-9));
    }

    #[test]
    fn without_leaps_the_climb_stops_just_inside_the_trusted_region() {
        let (summit, _) = climb(quadratic, FREE, [0.0, 0.0], 1.0);
        assert!(!summit.converged && (0.85..=1.0).contains(&summit.parameters[0]));
        assert_eq!(summit.value, quadratic(summit.parameters[0], summit.parameters[1]).0);
    }

    #[test]
    fn a_leap_leaves_the_trusted_region_but_is_not_called_converged() {
        let (summit, _) = climb(quadratic, Limits { leaps: true, ..FREE }, [0.0, 0.0], 1.0);
        assert_at(&summit, [3.0, 2.0], 0.0);
        assert!(!summit.converged && summit.state.parameters[0] == 0.0);
    }

    #[test]
    fn a_leap_stops_where_its_line_meets_a_ceiling() {
        let limits = Limits { leaps: true, ceiling: &[NO_CEILING, 1.0], ..FREE };
        assert_at(&climb(quadratic, limits, [0.0, 0.0], 1.0).0, [1.5, 1.0], -4.75);
    }

    #[test]
    fn no_step_is_taken_from_a_start_that_is_not_trusted() {
        let (summit, _) = climb(quadratic, Limits { leaps: true, ..FREE }, [2.0, 2.0], 1.0);
        assert_at(&summit, [2.0, 2.0], -1.0);
        assert!(!summit.converged);
    }

    #[test]
    fn a_run_to_infinity_is_not_called_converged_though_the_gains_vanish() {
        let rising: Formula =
            |x, y| (-(-x).exp() - y * y, [(-x).exp(), -2.0 * y], [(-x).exp(), 0.0, 0.0, 2.0]);
        let (summit, _) = climb(rising, FREE, [0.0, 1.0], f64::INFINITY);
        assert_at(&summit, [MAX_ITERATIONS as f64, 0.0], 0.0);
        assert!(!summit.converged);
    }

    #[test]
    fn a_singular_curvature_is_not_called_converged_unless_a_parameter_is_held() {
        let ridge: Formula = |x, y| (-0.5 * (x + y).powi(2), [-x - y; 2], [1.0; 4]);
        let (summit, _) = climb(ridge, FREE, [1.0, 1.0], f64::INFINITY);
        assert_at(&summit, [1.0, 1.0], -2.0);
        assert!(!summit.converged);
        let (summit, _) = climb(ridge, Limits { free: &[1], ..FREE }, [1.0, 1.0], f64::INFINITY);
        assert_at(&summit, [1.0, -1.0], 0.0);
        assert!(summit.converged);
    }
}

//! Limits for one ψ, found by inverting the pseudolikelihood ratio.

use super::solver::{Solution, Solver};
use crate::error::Result;
use crate::monitor::Monitor;

/// A limit that lies beyond this, on either side of 0, is taken as infinite.
const FAR: f64 = 30.0;
/// The search's first step, which doubles. A strength that rests on two pairs has a limit about
/// this far from its estimate.
const FIRST_STEP: f64 = 1.5;
/// A limit is found as closely as the quadrature settles.
const TOLERANCE: f64 = 0.005;

/// A request for the two values of one ψ at which the profile of the objective, its maximum over
/// the other free parameters, lies `drop` below its top.
pub struct Inversion {
    /// The position of that ψ among the parameters.
    pub position: usize,
    pub drop: f64,
    /// Neither limit may pass it.
    pub ceiling: f64,
}

impl Inversion {
    /// The lower and the upper limit about the `best` solution. They are NaN if the model cannot
    /// have given the data.
    pub fn limits(&self, solver: &Solver, best: &Solution, monitor: &Monitor) -> Result<[f64; 2]> {
        let (top, estimate) = (best.estimate.objective, best.estimate.parameters[self.position]);
        if !top.is_finite() {
            return Ok([f64::NAN; 2]);
        }
        let is_rejected = |psi: f64| {
            let solution = solver.holding(self.position, psi).solve(Some(best), monitor)?;
            Ok(top - solution.estimate.objective >= self.drop)
        };
        let highest = self.ceiling.min(FAR);
        let inside = estimate.max(-FAR).min(highest);
        let lower = crossing(is_rejected, inside, -FAR)?.unwrap_or(f64::NEG_INFINITY);
        let upper = crossing(is_rejected, inside, highest)?.unwrap_or(self.ceiling);
        Ok([lower, upper])
    }
}

/// Where values are first rejected on the way from `inside`, which is not, to `end`. It is `None`
/// if even `end` is not rejected.
fn crossing(
    is_rejected: impl Fn(f64) -> Result<bool>,
    mut inside: f64,
    end: f64,
) -> Result<Option<f64>> {
    let mut step = FIRST_STEP;
    let mut outside = loop {
        if inside == end {
            return Ok(None);
        }
        let next = end.clamp(inside - step, inside + step);
        if is_rejected(next)? {
            break next;
        }
        (inside, step) = (next, 2.0 * step);
    };
    while (outside - inside).abs() > 2.0 * TOLERANCE {
        let middle = 0.5 * (inside + outside);
        if is_rejected(middle)? {
            outside = middle;
        } else {
            inside = middle;
        }
    }
    Ok(Some(0.5 * (inside + outside)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{Block, Integral, Layout, Parameters, Rows, Trend};

    /// The limits when `close` of 100 points have s = 1, which holds on a tenth of the space.
    fn limits(close: f64, drop: f64, ceiling: f64) -> [f64; 2] {
        let layout = Layout { intercepts: 1, terms: 1, columns: 0 };
        let rows = Rows { terms: 1, values: vec![0.9, 0.0, 0.1, 1.0], ends: vec![4] };
        let positions = &layout.positions(0, [0]);
        let integral =
            Integral::new(vec![Block { rows: &rows, trend: Trend::default(), positions }]);
        let parameters = Parameters {
            layout,
            fixed: &[None, None],
            basis: &[],
            slopes: &[],
            penalty: Default::default(),
            capped: &[ceiling == 0.0],
            core_terms: &[0],
        };
        let (sums, monitor) = ([100.0, close], Monitor::default());
        let solver = Solver::new(&parameters, &integral, &sums, false);
        let best = solver.solve(None, &monitor).unwrap();
        Inversion { position: 1, drop, ceiling }.limits(&solver, &best, &monitor).unwrap()
    }

    /// With the intercept maximised out, that objective is a binomial log likelihood.
    fn profile(close: f64, psi: f64) -> f64 {
        close * psi - 100.0 * (0.9 + 0.1 * psi.exp()).ln()
    }

    #[test]
    fn the_profile_passes_the_drop_at_each_limit() {
        let estimate = (9.0_f64 * 4.0 / 96.0).ln();
        let is_rejected = |psi: f64| profile(4.0, estimate) - profile(4.0, psi) > 3.84;
        let [lower, upper] = limits(4.0, 3.84, f64::INFINITY);
        assert!(is_rejected(lower - TOLERANCE) && !is_rejected(lower + TOLERANCE));
        assert!(is_rejected(upper + TOLERANCE) && !is_rejected(upper - TOLERANCE));
        assert!(upper > 0.0);
        assert_eq!(limits(4.0, 3.84, 0.0), [lower, 0.0]);
    }

    #[test]
    fn with_no_close_pair_only_the_upper_limit_is_finite() {
        let [lower, upper] = limits(0.0, 7.0, 0.0);
        assert_eq!(lower, f64::NEG_INFINITY);
        assert!((upper - (9.0 * 0.07_f64.exp_m1()).ln()).abs() <= TOLERANCE);
    }

    #[test]
    fn an_estimate_at_its_ceiling_measures_the_drop_from_there() {
        let [lower, upper] = limits(15.0, 3.84, 0.0);
        let is_rejected = |psi: f64| profile(15.0, 0.0) - profile(15.0, psi) > 3.84;
        assert!(is_rejected(lower - TOLERANCE) && !is_rejected(lower + TOLERANCE));
        assert_eq!(upper, 0.0);
    }

    #[test]
    fn a_drop_that_is_never_reached_gives_infinite_limits() {
        assert_eq!(limits(4.0, 1e4, f64::INFINITY), [f64::NEG_INFINITY, f64::INFINITY]);
    }
}

# The joint pseudolikelihood estimate of a theta that changes the distances. The objective jumps
# as pairs come into range, so it is searched without derivatives.

joint_search <- function(observations, template, start) {
  if (start$objective == -Inf) {
    return(start)
  }
  # The border and the dummy points stay where the two-step estimate put them.
  observations$dummies <- start$quadrature
  shifted <- weighting_shifter(observations$trend_fit)
  fit_at <- function(shift) fit_in_weighting(observations, list(template), shifted(shift))
  objective <- function(shift) and_then(fit_at(shift), objectives_of)
  dimension <- length(start$weighting$mechanism$theta)
  and_then(compass_search(objective, dimension, start$objective), function(found) {
    and_then(fit_at(found$at), function(estimates) {
      converged <- estimates[[1]]$converged && found$converged
      replace(estimates[[1]], c("converged", "quadrature"), list(converged, start$quadrature))
    })
  })
}

# A task that climbs from the origin, where the objective is `value`. A scan along each axis steps
# over small jumps. Steps along the axes are then halved down to a hundredth of a unit.
compass_search <- function(objective, dimension, value) {
  # One pass over the `axes`, which notes whether it `moved`.
  sweep_axes <- function(best, moves, axes = seq_len(dimension)) {
    if (length(axes) == 0) {
      return(best)
    }
    places <- lapply(best$at[axes[1]] + moves, replace, x = best$at, list = axes[1])
    and_then(side_by_side(places, objective, 4), function(values) {
      top <- which.max(values)
      better <- list(at = places[[top]], value = values[[top]], moved = TRUE)
      sweep_axes(if (better$value > best$value + 1e-9) better else best, moves, axes[-1])
    })
  }
  narrow <- function(best, step = 0.5, rounds = 100) {
    if (step < 0.01 || rounds == 0) {
      return(list(at = best$at, converged = step < 0.01))
    }
    and_then(sweep_axes(replace(best, "moved", FALSE), c(-step, step)), function(best) {
      narrow(best, if (best$moved) step else step / 2, rounds - 1)
    })
  }
  and_then(sweep_axes(list(at = numeric(dimension), value = value), c(-12:-1, 1:12) / 4), narrow)
}

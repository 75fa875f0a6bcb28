# The penalties of a trend's splines, and how much of each the data call for. The methods page has
# the formulas, under "Smooth trends".

# The smoothing of a trend has these fields:
#   sp           the multiplier of each penalty, by its name
#   dispersion   the variance of the score over its curvature. The penalty over this is the
#                precision of the prior that the variance of the estimates allows for
new_smoothing <- function(sp, dispersion = 1) list(sp = sp, dispersion = dispersion)

# A named list of the penalties of some `blocks`, as from `spline_blocks()`. They are for the
# working parameters, whose product with `inverse` is the coefficients. Each has
#   own       its matrix for the coefficients of its `block`, and `matrix` that for the parameters
#   given     the user's multiplier, or NA
new_penalties <- function(blocks, inverse) {
  do.call(c, unname(Map(function(block, label) {
    rows <- inverse[block$positions, , drop = FALSE]
    penalties <- Map(function(own, given) {
      list(block = label, own = own, matrix = crossprod(rows, own %*% rows), given = given)
    }, block$spline$penalties, block$spline$sp)
    numbers <- if (length(penalties) > 1) seq_along(penalties) else character(length(penalties))
    stats::setNames(penalties, sprintf("%s%s", label, numbers))
  }, blocks, names(blocks))))
}

# The sum of the `penalties`, each times its `sp`, or NULL if there are none.
total_penalty <- function(penalties, sp, field = "matrix") {
  Reduce(`+`, Map(function(penalty, factor) factor * penalty[[field]], penalties, sp))
}

# The penalty on the slopes of a `trend` under its smoothing, or NULL if it has none. The `whitener`
# is that of its design.
slope_penalty <- function(trend, whitener) {
  sp <- trend[["smoothing"]][["sp"]]
  if (length(sp) > 0 && !is.null(whitener)) {
    penalties <- new_penalties(spline_blocks(trend), whitener$inverse)
    total_penalty(penalties, sp[names(penalties)])
  }
}

# At either end of its range, a penalty leaves each direction this share of its freedom, or takes
# it.
extreme_shrinkage <- 1e-4

# For each of the `penalties`, a column with the least, a middling and the greatest log multiplier
# that matter beside an objective with this `information`.
penalty_ranges <- function(penalties, information) {
  level <- mean(diag(information))
  vapply(penalties, function(penalty) {
    values <- eigen(penalty$matrix, symmetric = TRUE, only.values = TRUE)$values
    values <- values[values > rank_tolerance * values[1]]
    sizes <- c(
      max(values) / extreme_shrinkage, stats::median(values), min(values) * extreme_shrinkage
    )
    if (length(values) > 0) log(level / sizes) else numeric(3)
  }, numeric(3))
}

# An eigenvalue of a penalty is 0 if it is below this share of the largest.
rank_tolerance <- 1e-11

# The multipliers from which a search starts: any that were given, and else the "middling" or the
# "greatest" of `penalty_ranges()`.
starting_sp <- function(penalties, information, from = "middling") {
  given <- vapply(penalties, `[[`, 0, "given")
  row <- match(from, c("least", "middling", "greatest"))
  ifelse(is.na(given), exp(penalty_ranges(penalties, information)[row, ]), given)
}

# The multipliers of the `penalties` that restricted maximum likelihood chooses. The objective is
# taken as quadratic, with this `information` and this `dispersion`. Under the multipliers `sp` its
# maximum is at the `estimate`.
restricted_sp <- function(penalties, sp, estimate, information, dispersion) {
  is_free <- is.na(vapply(penalties, `[[`, 0, "given"))
  if (!any(is_free)) {
    return(sp)
  }
  target <- (information + total_penalty(penalties, sp)) %*% estimate
  prior_at <- prior_determinant(penalties)
  state_at <- keeping_last(function(logs) {
    sp[is_free] <- exp(logs)
    root <- chol(with_ridge(information + total_penalty(penalties, sp)))
    inverse <- chol2inv(root)
    estimate <- inverse %*% target
    prior <- prior_at(sp)
    spread <- inverse + tcrossprod(estimate) / dispersion
    traces <- vapply(penalties, function(penalty) sum(spread * penalty$matrix), 0)
    list(
      value = 2 * sum(log(diag(root))) - prior$value - sum(target * estimate) / dispersion,
      gradient = (sp * traces - prior$gradient)[is_free]
    )
  })
  ranges <- penalty_ranges(penalties[is_free], information)
  # The search changes its vector in place, so each state is kept under a copy.
  found <- stats::nlminb(
    ranges[2, ], function(logs) state_at(logs + 0)$value,
    function(logs) state_at(logs + 0)$gradient,
    lower = ranges[1, ], upper = ranges[3, ]
  )
  replace(sp, is_free, exp(found$par))
}

# A symmetric `matrix` that rounding cannot keep from being positive definite.
with_ridge <- function(matrix) matrix + diag(1e-10 * diag(matrix) + tiny_positive, nrow(matrix))

# Returns a function of the multipliers of the `penalties`. It gives the log determinant of their
# sum where that is not 0, as its `value`, and its `gradient` in their logs.
prior_determinant <- function(penalties) {
  blocks <- split(seq_along(penalties), vapply(penalties, `[[`, "", "block"))
  for (own in blocks) {
    sizes <- vapply(penalties[own], function(penalty) max(abs(penalty$own), tiny_positive), 0)
    parts <- eigen(total_penalty(penalties[own], 1 / sizes, "own"), symmetric = TRUE)
    range <- parts$vectors[, parts$values > rank_tolerance * parts$values[1], drop = FALSE]
    for (k in own) penalties[[k]]$own <- crossprod(range, penalties[[k]]$own %*% range)
  }
  function(sp) {
    found <- list(value = 0, gradient = 0 * sp)
    for (own in blocks) {
      root <- chol(with_ridge(total_penalty(penalties[own], sp[own], "own")))
      inverse <- chol2inv(root)
      found$value <- found$value + 2 * sum(log(diag(root)))
      found$gradient[own] <- sp[own] *
        vapply(penalties[own], function(penalty) sum(inverse * penalty$own), 0)
    }
    found
  }
}

# The effective degrees of freedom of all the parameters of an objective with this `information`,
# under this `penalty`.
total_edf <- function(information, penalty) {
  sum(chol2inv(chol(with_ridge(information + penalty))) * information)
}

# A choice of smoothness has settled when a round changes the effective degrees of freedom by less
# than `change`. It takes at most so many `rounds`.
smoothing_search <- c(change = 0.2, rounds = 12)

# The next `sp` after a fit, as from `restricted_sp()`, and whether the choice has `settled`.
next_sp <- function(penalties, sp, estimate, information, dispersion) {
  new <- restricted_sp(penalties, sp, estimate, information, dispersion)
  edfs <- vapply(list(sp, new), function(own) {
    total_edf(information, total_penalty(penalties, own))
  }, 0)
  list(sp = new, settled = abs(diff(edfs)) < smoothing_search[["change"]])
}

# The dispersion of a score with this `variance` and this `sensitivity`, in the directions that a
# `penalty` shrinks. It is the factor by which the score's noise adds more to the penalty than it
# would if the variance were the sensitivity.
penalised_dispersion <- function(variance, sensitivity, penalty) {
  inverse <- chol2inv(chol(with_ridge(sensitivity + penalty)))
  weights <- inverse %*% penalty %*% inverse
  bounded_dispersion(sum(weights * variance) / sum(weights * sensitivity))
}

# The variance of a count or a score is noisy if it is estimated from few or packed points. So it is
# taken as at least this share of the Poisson one.
least_dispersion <- 0.1

# An estimated `dispersion` as it is used. If it is undefined it is 1, that of a Poisson process.
bounded_dispersion <- function(dispersion) {
  if (is.finite(dispersion)) max(dispersion, least_dispersion) else 1
}

# The effective degrees of freedom of each of the `blocks`. `shrinkage` is the inverse of the
# penalised curvature times the penalty, for parameters whose product with `inverse` is the
# coefficients.
block_edfs <- function(blocks, inverse, shrinkage) {
  lost <- rowSums(inverse %*% shrinkage * t(solve(inverse, tol = 0)))
  vapply(blocks, function(block) sum(1 - lost[block$positions]), 0)
}

# What a profile adds to the uncertainty of the coefficients. Its other candidates are the rivals.

# The profile of a fit as its intervals need it, or NULL if nothing was profiled:
#   rows       the candidates that were fitted, and `best`, the row that was chosen
#   names      what was profiled
#   scale      the factor by which the objective overstates a log likelihood ratio
#   deviance   twice each row's loss against the best, over that factor
#   values     a row of `finite_coefficients()` for each. The profile may have a wider border than
#              the fit, so they are moved together until the best row is the fit
new_rivals <- function(fit, scores) {
  names <- profiled_names(fit)
  if (length(names) == 0) {
    return(NULL)
  }
  rows <- fit$profile[is.finite(fit$profile$objective), ]
  rows <- rows[rows$converged | rows$objective == max(rows$objective), ]
  best <- which.max(rows$objective)
  mechanism <- fit$model$mechanism
  table <- coefficient_rows(parameter_table(fit$model$template, mechanism, mechanism$theta))
  values <- unname(as.matrix(rows[table$key]))
  values[, table$scale == "log"] <- log(values[, table$scale == "log"])
  shift <- finite_coefficients(fit) - values[best, ]
  scale <- 1
  if (fit$method != "likelihood") {
    scale <- max(2, score_variance(fit, scores)$inflation, na.rm = TRUE)
  }
  list(
    rows = rows, best = best, names = names, scale = scale,
    deviance = 2 * (rows$objective[best] - rows$objective) / scale,
    values = sweep(values, 2, replace(shift, !is.finite(shift), 0), `+`)
  )
}

# The mean square of the rivals' departures from the fit. Each weighs as its likelihood, times the
# stretch of the grid that it stands for.
rival_spread <- function(rivals, fit) {
  widths <- lapply(rivals$rows[rivals$names], function(values) {
    grid <- sort(unique(values))
    gaps <- c(diff(grid), if (length(grid) == 1) 1)
    (c(gaps[1], gaps) + c(gaps, gaps[length(gaps)]))[match(values, grid)]
  })
  moves <- sweep(rivals$values, 2, finite_coefficients(fit))
  weights <- proportions(exp(-rivals$deviance / 2) * Reduce(`*`, widths))
  crossprod(sqrt(weights) * replace(moves, !is.finite(moves), 0))
}

rival_template <- function(rivals, fit, row) {
  own <- intersect(rivals$names, names(fit$model$template$parameters))
  with_parameters(fit$model$template, as.list(rivals$rows[row, own, drop = FALSE]))
}

# Standard errors of `finite_coefficients()` under a template, from the curvature alone.
rough_errors <- function(fit, scores, template) {
  inverse <- inverse_sensitivity(fit, score_sums(scores, template, pairs = FALSE))
  if (is.null(inverse)) NA else sqrt(2 * diag(unwhitened_variance(inverse, scores, fit)))
}

# Widens the `limits` of `finite_coefficients()` to those of the profile likelihood, with each rival
# taken as normal. `widths` are the fit's half widths with its range known, and `bias` its bias.
with_rivals <- function(limits, fit, scores, rivals, widths, bias, level) {
  allowed <- stats::qchisq(level, 1)
  near <- setdiff(which(rivals$deviance < allowed), rivals$best)
  own <- if (length(near) > 0) rough_errors(fit, scores, fit$model$template)
  for (row in near) {
    rough <- rep_len(rough_errors(fit, scores, rival_template(rivals, fit, row)), nrow(limits))
    ratio <- ifelse(is.finite(rough / own), rough / own, 1)
    half <- ifelse(is.na(widths), rough * sqrt(allowed), widths * ratio)
    half <- replace(half, is.na(half), 0) * sqrt(1 - rivals$deviance[row] / allowed)
    centre <- rivals$values[row, ] - bias
    limits <- cbind(pmin(limits[, 1], centre - half), pmax(limits[, 2], centre + half))
  }
  limits
}

# The deviance of the model whose free strengths are 1, on the footing of the rivals'.
null_deviance <- function(fit, scores, rivals) {
  given <- fit$specification
  strengths <- given_strengths(fit)
  if (fit$method == "likelihood" && all(is.na(template_psi(given$template)))) {
    return(2 * fit$log_ratio)
  }
  templates <- lapply(seq_len(nrow(rivals$rows)), rival_template, rivals = rivals, fit = fit)
  objective <- pseudo_objective(fit, scores, fit_border(given, fit$model$space, templates))
  gain <- objective(strengths) - objective(replace(strengths, is.na(strengths), 1))
  2 * gain / max(rivals$scale, 2)
}

# With no interaction the range means nothing, and the best of many ranges gains more than one
# would. This is Davies's (1987) bound on the chance of the gain, from the total variation of its
# root along the profile.
null_chance <- function(fit, scores, rivals) {
  gain <- max(null_deviance(fit, scores, rivals), 0)
  gains <- tapply(pmax(gain - rivals$deviance, 0), rivals$rows[[rivals$names[1]]], max)
  terms <- sum(free_terms(fit))
  crossings <- sum(abs(diff(sqrt(gains)))) * sqrt(gain) * stats::dchisq(max(gain, 1e-9), terms)
  stats::pchisq(gain, terms, lower.tail = FALSE) + crossings
}

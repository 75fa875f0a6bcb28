# What a profile adds to the uncertainty of the coefficients. Its other candidates are the *rivals*.

# The profile of a fit as its intervals need it, or NULL if nothing was profiled:
#   names      what was profiled
#   rows       a data frame of those values for each candidate, with the chosen one first
#   scale      the factor by which a pseudolikelihood overstates a log likelihood ratio
#   deviance   twice each candidate's loss against the fit, as a likelihood would have it
#   values     a row of `finite_coefficients()` for each
new_rivals <- function(fit) {
  names <- profiled_names(fit)
  if (length(names) == 0) {
    return(NULL)
  }
  scouts <- fit[["range_profile"]]
  by_likelihood <- fit$method == "likelihood"
  scale <- if (by_likelihood && is.null(scouts)) least_ratio_scale else ratio_scale(fit)
  rivals <- rivals_in(fit$profile, fit, names, if (by_likelihood) 1 else scale)
  if (!is.null(scouts)) {
    # The pseudolikelihood chose the range, and the likelihood any setting of the mechanism.
    scouts <- scouts[is_chosen(scouts, fit, names(mechanism_setting(fit$model$mechanism))), ]
    rivals <- rbind(rivals, rivals_in(scouts, fit, names, scale)[-1, , drop = FALSE])
  }
  profiled <- seq_along(names)
  deviance <- length(names) + 1
  list(
    names = names, rows = as.data.frame(rivals[, profiled, drop = FALSE]), scale = scale,
    deviance = rivals[, deviance], values = rivals[, -c(profiled, deviance), drop = FALSE]
  )
}

# A pseudolikelihood counts each pair twice, so it overstates a log ratio by at least this factor.
least_ratio_scale <- 2

# The factor for a fit: that by which the variance of its strengths exceeds the inverse curvature.
ratio_scale <- function(fit) {
  sums <- innovation_sums(fit)
  equation <- pseudolikelihood_equation(fit, sums)
  is_regular <- free_terms(fit) & pair_counts(fit, sums$sensitivity) >= least_pairs
  terms <- fit_layout(fit)$interaction[is_regular]
  if (!is.null(equation$flaw) || length(terms) == 0) {
    return(least_ratio_scale)
  }
  variances <- diag(stacked_variance(fit, list(equation)))
  inflation <- variances[terms] / diag(inverse_curvature(fit, sums$sensitivity))[terms]
  max(least_ratio_scale, mean(inflation), na.rm = TRUE)
}

# The inverse of a pseudolikelihood's `sensitivity`, with zeros for the parameters that are held.
inverse_curvature <- function(fit, sensitivity) {
  as_likelihood <- list(sensitivity = sensitivity, variance = sensitivity)
  stacked_variance(fit, list(pseudolikelihood_equation(fit, as_likelihood)))
}

# For each row of a `profile`, whether it has the fit's values of the parameters with these `names`.
is_chosen <- function(profile, fit, names) {
  same <- lapply(names, function(name) profile[[name]] == fit$parameters[[name]])
  Reduce(`&`, same, rep(TRUE, nrow(profile)))
}

# The row of a `profile` that a fit chose.
chosen_row <- function(profile, fit, names = profiled_names(fit)) {
  rows <- which(is_chosen(profile, fit, names))
  if (length(rows) > 0) rows[1] else which.max(profile$objective)
}

# A matrix of the `names`, the deviance and the coefficients of the candidates that could have been
# chosen, with the chosen one first.
rivals_in <- function(profile, fit, names, scale) {
  chosen <- chosen_row(profile, fit, names)
  deviance <- 2 * (profile$objective[chosen] - profile$objective) / scale
  betas <- rowSums(profile[grep("^beta(\\[|$)", names(profile))])
  sound <- betas * space_measure(fit$model$space) < most_activity(fit$model$template, fit$used)
  rows <- union(chosen, which(profile$converged & sound & deviance >= 0 & deviance < Inf))
  profile <- profile[rows, , drop = FALSE]
  deviance <- grid_deviances(profile[names], deviance[rows])
  cbind(as.matrix(profile[names]), deviance, rival_coefficients(profile, fit))
}

# The coefficients in each row of a `profile`, of which the first was chosen. It may have another
# border or objective than the fit, so they are moved together until the first are the fit's.
rival_coefficients <- function(profile, fit) {
  mechanism <- fit$model$mechanism
  table <- coefficient_rows(parameter_table(fit$model$template, mechanism, mechanism$theta))
  values <- matrix(NA_real_, nrow(profile), length(table$key))
  # Each candidate that chose its own bands has strengths that mean something else.
  has_own_bands <- !is.null(template_rules(fit$specification$template)$bands)
  shared <- setdiff(seq_along(table$key), if (has_own_bands) fit_layout(fit)$interaction)
  values[, shared] <- as.matrix(profile[table$key[shared]])
  values[, table$scale == "log"] <- log(values[, table$scale == "log"])
  shift <- finite_coefficients(fit) - values[1, ]
  values <- sweep(values, 2, replace(shift, !is.finite(shift), 0), `+`)
  values[1, ] <- finite_coefficients(fit)
  values
}

# The range is refined only at the chosen `sat` or setting, which is in the first of the `rows`.
# Returns the `deviance` of the others against its best on their own coarser grid, for which they
# are not to blame.
grid_deviances <- function(rows, deviance) {
  if (ncol(rows) == 1) {
    return(deviance)
  }
  groups <- do.call(paste, unname(rows[-1]))
  for (group in setdiff(groups, groups[1])) {
    members <- groups == group
    alike <- groups == groups[1] & rows[[1]] %in% rows[[1]][members]
    if (sum(members) > 2 && any(alike)) {
      deviance[members] <- pmax(deviance[members] - min(deviance[alike]), 0)
    }
  }
  deviance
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

# The fitted template with the ranges of one `row` of a data frame of candidates.
rival_template <- function(rows, fit, row) {
  ranges <- intersect(names(rows), names(fit$model$template$parameters))
  with_parameters(fit$model$template, as.list(rows[row, ranges, drop = FALSE]))
}

# The `limits` of all coefficients, widened for the `rivals` of a fit with this `variance`. `scarce`
# says which terms rest on few pairs, and so have no normal limits.
with_profile_limits <- function(limits, fit, rivals, variance, scarce, conf_level) {
  psi <- fit_layout(fit)$interaction
  rows <- kept_rows(fit)
  multiple <- error_multiples(variance, (1 + conf_level) / 2)
  widths <- replace(multiple * sqrt(diag(attr(variance, "unprofiled"))), psi[scarce], NA)
  bias <- attr(variance, "bias")
  limits[rows, ] <- with_rivals(
    limits[rows, , drop = FALSE], fit, rivals, widths[rows], bias[rows], conf_level
  )
  terms <- psi[free_terms(fit)]
  excludes_one <- any(limits[terms, 1] > 0 | limits[terms, 2] < 0, na.rm = TRUE)
  if (excludes_one && null_chance(fit, rivals) > 1 - conf_level) {
    limits[terms, ] <- cbind(pmin(limits[terms, 1], 0), pmax(limits[terms, 2], 0))
  }
  limits
}

# Widens the `limits` of `finite_coefficients()` to those of the profile likelihood, with each rival
# taken as normal. `widths` are the fit's half widths with its range known, and `bias` its bias. A
# rival's widths are in proportion to its rough standard errors, which come from the curvature.
with_rivals <- function(limits, fit, rivals, widths, bias, conf_level) {
  allowed <- stats::qchisq(conf_level, 1)
  near <- setdiff(which(rivals$deviance < allowed), 1)
  if (length(near) == 0) {
    return(limits)
  }
  input <- innovation_input(fit)
  rough_errors <- function(template) {
    inverse <- inverse_curvature(fit, score_sensitivity(fit, input, template))
    sqrt(least_ratio_scale * pmax(diag(coefficient_variance(fit, inverse)), 0))
  }
  chosen <- rough_errors(fit$model$template)
  for (row in near) {
    rough <- rough_errors(rival_template(rivals$rows, fit, row))
    ratio <- ifelse(is.finite(rough / chosen), rough / chosen, 1)
    half <- ifelse(is.na(widths), rough * sqrt(allowed), widths * ratio)
    half <- replace(half, is.na(half), 0) * sqrt(1 - rivals$deviance[row] / allowed)
    centre <- rivals$values[row, ] - bias
    known <- !is.na(centre)
    limits[known, 1] <- pmin(limits[, 1], centre - half)[known]
    limits[known, 2] <- pmax(limits[, 2], centre + half)[known]
  }
  limits
}

# The deviance of the model whose free strengths are 1, on the footing of the rivals'.
null_deviance <- function(fit, rivals) {
  given <- fit$specification
  if (fit$method == "likelihood" && all(is.na(template_psi(given$template)))) {
    return(2 * fit$log_ratio)
  }
  rows <- searched_profile(fit)[rivals$names]
  templates <- lapply(seq_len(nrow(rows)), rival_template, rows = rows, fit = fit)
  problem <- ratio_problem(fit, default_border(given, fit$model$space, templates))
  candidate <- problem$candidates[[1]]
  null <- with_strengths(candidate, replace(template_strengths(candidate), free_terms(fit), 1))
  objectives <- vapply(list(candidate, null), function(template) {
    pseudolikelihood_estimates(with_candidates(problem, list(template)))[[1]]$objective
  }, 0)
  2 * (objectives[1] - objectives[2]) / rivals$scale
}

# With no interaction the range means nothing, and the best of many ranges gains more than one
# would. This is Davies's (1987) bound on the chance of the gain, from the total variation of its
# root along the profile.
null_chance <- function(fit, rivals) {
  gain <- max(null_deviance(fit, rivals), 0)
  roots <- sqrt(pmax(gain - rivals$deviance, 0))
  variation <- sum(vapply(rivals$rows, function(by) sum(abs(diff(tapply(roots, by, max)))), 0))
  terms <- sum(free_terms(fit))
  crossings <- variation * sqrt(gain) * stats::dchisq(max(gain, 1e-9), terms)
  stats::pchisq(gain, terms, lower.tail = FALSE) + crossings
}

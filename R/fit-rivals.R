# What a profile adds to the uncertainty of the coefficients. Its other candidates are the rivals.

# The profile of a fit as its intervals need it, or NULL if nothing was profiled:
#   names      what was profiled
#   rows       those values for each candidate, with the fit's own first
#   scale      the factor by which a pseudolikelihood overstates a log likelihood ratio
#   deviance   twice each candidate's loss against the fit, as a likelihood would have it
#   values     a row of `finite_coefficients()` for each
new_rivals <- function(fit, scores) {
  names <- profiled_names(fit)
  if (length(names) == 0) {
    return(NULL)
  }
  scouts <- fit[["range_profile"]]
  scale <- if (fit$method != "likelihood" || !is.null(scouts)) {
    max(2, score_variance(fit, scores)$inflation, na.rm = TRUE)
  }
  rivals <- rivals_in(fit$profile, fit, names, if (fit$method == "likelihood") 1 else scale)
  if (!is.null(scouts)) {
    # The pseudolikelihood chose the range, and the likelihood any setting of the mechanism.
    scouts <- scouts[is_chosen(scouts, fit, names(mechanism_setting(fit$model$mechanism))), ]
    rivals <- rbind(rivals, rivals_in(scouts, fit, names, scale)[-1, , drop = FALSE])
  }
  own <- seq_along(names)
  list(
    names = names, rows = as.data.frame(rivals[, own, drop = FALSE]), scale = scale %||% 2,
    deviance = rivals[, length(own) + 1], values = rivals[, -c(own, length(own) + 1), drop = FALSE]
  )
}

is_chosen <- function(profile, fit, names) {
  same <- lapply(names, function(name) profile[[name]] == fit$parameters[[name]])
  Reduce(`&`, same, rep(TRUE, nrow(profile)))
}

# A matrix of the `names`, the deviance and the coefficients of the candidates that could have been
# chosen. A profile may have another border or objective than the fit, so its estimates are moved
# together until those of the chosen row are the fit's.
rivals_in <- function(profile, fit, names, scale) {
  chosen <- c(which(is_chosen(profile, fit, names)), which.max(profile$objective))[1]
  deviance <- 2 * (profile$objective[chosen] - profile$objective) / scale
  betas <- rowSums(profile[grep("^beta(\\[|$)", names(profile))])
  sound <- betas * space_measure(fit$model$space) < most_activity(fit$model$template, fit$used)
  rows <- union(chosen, which(profile$converged & sound & deviance >= 0 & deviance < Inf))
  deviance <- level_deviances(profile[rows, names, drop = FALSE], deviance[rows])
  mechanism <- fit$model$mechanism
  table <- coefficient_rows(parameter_table(fit$model$template, mechanism, mechanism$theta))
  values <- as.matrix(profile[rows, table$key, drop = FALSE])
  values[, table$scale == "log"] <- log(values[, table$scale == "log"])
  shift <- finite_coefficients(fit) - values[1, ]
  values <- sweep(values, 2, replace(shift, !is.finite(shift), 0), `+`)
  values[1, ] <- finite_coefficients(fit)
  cbind(as.matrix(profile[rows, names, drop = FALSE]), deviance, values)
}

# The range is refined only at the chosen `sat` or setting, which is in the first row. The others
# are not blamed for their coarser grid: they are measured against its best on the same ranges.
level_deviances <- function(rows, deviance) {
  if (ncol(rows) == 1) {
    return(deviance)
  }
  groups <- do.call(paste, unname(rows[-1]))
  for (group in setdiff(groups, groups[1])) {
    own <- groups == group
    shared <- groups == groups[1] & rows[[1]] %in% rows[[1]][own]
    if (sum(own) > 2 && any(shared)) deviance[own] <- pmax(deviance[own] - min(deviance[shared]), 0)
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
  near <- setdiff(which(rivals$deviance < allowed), 1)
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
  profile <- list(names = rivals$names, rows = searched_profile(fit))
  templates <- lapply(seq_len(nrow(profile$rows)), rival_template, rivals = profile, fit = fit)
  objective <- pseudo_objective(fit, scores, fit_border(given, fit$model$space, templates))
  gain <- objective(strengths) - objective(replace(strengths, free_terms(fit), 1))
  2 * gain / rivals$scale
}

# With no interaction the range means nothing, and the best of many ranges gains more than one
# would. This is Davies's (1987) bound on the chance of the gain, from the total variation of its
# root along the profile.
null_chance <- function(fit, scores, rivals) {
  gain <- max(null_deviance(fit, scores, rivals), 0)
  roots <- sqrt(pmax(gain - rivals$deviance, 0))
  variation <- sum(vapply(rivals$rows, function(by) sum(abs(diff(tapply(roots, by, max)))), 0))
  terms <- sum(free_terms(fit))
  crossings <- variation * sqrt(gain) * stats::dchisq(max(gain, 1e-9), terms)
  stats::pchisq(gain, terms, lower.tail = FALSE) + crossings
}

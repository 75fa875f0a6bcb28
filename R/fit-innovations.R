# The variance of a pseudolikelihood estimate from the data alone (Coeurjolly and Rubak 2013). The
# matrices here have a row for each of `finite_coefficients()`.

# The formula reads the interaction off the close pairs, so it needs this many for each term.
least_pairs <- 5

# The data in the geometry of a fit, as the engine's sums need them:
#   input                 for the engine, but for the template; and whether it is `transformed`
#   trend_fit, jacobian   where theta is a free slope: its basis, and the way back from whitening
#   design_at             and then the whitened design at places
new_scores <- function(fit) {
  X <- fit_pattern(fit)
  stage <- new_stage(weighting_geometry(fit$model))
  input <- c(
    stage[c("window", "mechanism")], list(border = fit$border, points = stage$to(X), columns = 0),
    list(shares = type_shares(fit$model$template))
  )
  if (stage$own || !has_free_theta(fit$specification$mechanism)) {
    return(list(input = input, transformed = stage$transformed))
  }
  trend_fit <- remembered(list(X, fit$specification), specified_trend(X, fit$specification))
  # Beta is the mean activity, so a slope acts through the design less its weighted mean.
  centre <- basis_means(trend_fit$basis, whitened_slopes(trend_fit, fit$model))
  design_at <- function(places) {
    own <- if (is.matrix(centre)) centre[, type_fields(places)$type, drop = FALSE] else centre
    whitened_design(trend_fit, places) - own
  }
  input[c("columns", "design")] <- list(NROW(centre), design_at(X))
  power <- trend_power(fit$model$mechanism, fit$model$space)
  list(
    input = input, jacobian = trend_fit$basis$whitener$inverse / power, trend_fit = trend_fit,
    design_at = design_at, transformed = FALSE
  )
}

# The `sensitivity` of the score, and unless only that is wanted, its `spread`. Their rows are the
# level, the terms that have a strength, and any slopes.
score_sums <- function(scores, template, pairs = TRUE, cores = NULL) {
  psi <- if (pairs) template_psi(template) else numeric(template_rules(template)$terms)
  columns <- scores$input$columns
  sums <- run_model(
    "innovations", c(scores$input, cores), template = engine_template(template), psi = psi,
    reach = if (pairs) template_rules(template)$reach else 0, label = "Finding the variance"
  )
  rows <- c(1, 1 + columns + seq_len(template_rules(template)$terms), 1 + seq_len(columns))
  sums <- array(sums, c(rep(1 + columns + length(psi), 2), 2))[rows, rows, , drop = FALSE]
  part <- function(k) matrix(sums[, , k], length(rows))
  list(sensitivity = part(1), spread = part(1) + part(2))
}

# The effective number of close pairs behind each strength, which is their number where no two
# share a point. It is Inf for a term that is held, or that does not count neighbours.
pair_counts <- function(fit, scores) {
  template <- fit$model$template
  sums <- score_sums(scores, template, pairs = FALSE)$sensitivity
  terms <- 1 + seq_len(template_rules(template)$terms)
  squares <- diag(sums)[terms]
  counts <- ifelse(squares > 0, sums[1, terms]^2 / squares / 2, 0)
  replace(counts, !free_terms(fit) | sums[1, terms] < 0, Inf)
}

# With NA for each term that was estimated, also where the data chose how many there are.
given_strengths <- function(fit) template_strengths(chosen_specification(fit)$template)

free_terms <- function(fit) {
  free <- is.na(given_strengths(fit))
  free & seq_along(free) > template_rules(fit$model$template)$levels
}

# The inverse of the sensitivity to the free parameters, with zeros for the others, or NULL.
inverse_sensitivity <- function(fit, sums) {
  own <- c(is.null(fit$specification$template$parameters$beta), is.na(given_strengths(fit)))
  inverse <- 0 * sums$sensitivity
  free <- replace(rep(TRUE, nrow(inverse)), seq_along(own), own) & diag(sums$sensitivity) > 0
  if (!any(free)) {
    return(inverse)
  }
  part <- sums$sensitivity[free, free, drop = FALSE]
  if (is_definite(part)) replace(inverse, outer(free, free, `&`), chol2inv(chol(part)))
}

is_definite <- function(variance) {
  all(is.finite(variance), diag(variance) > 0) &&
    min(eigen(stats::cov2cor(variance), symmetric = TRUE, only.values = TRUE)$values) > 1e-10
}

# Beside a hard core or few pairs, the estimates of crowded points are too skewed for the formula.
has_formula_variance <- function(fit, counts) {
  open <- all(is.finite(template_psi(fit$model$template)))
  (open || inherits(fit$model$space, "owin")) &&
    (open && all(counts >= least_pairs) || !is_crowded(fit, 5))
}

# What the engine needs for the pairs that a fit forbids.
core_input <- function(fit, scores) {
  template <- fit$model$template
  rules <- template_rules(template)
  cores <- c(
    unlist(fit$parameters[rules$core]), term_ranges(rules)[template_strengths(template) == 0]
  )
  if (length(cores) == 0) {
    return(NULL)
  }
  X <- fit_pattern(fit)
  types <- template_types(template)
  places <- if (is.null(types)) X else for_each_type(X, types)
  # Where a transformation is undone, the process is homogeneous.
  model <- if (scores$transformed) new_model(template, even_weighting(fit$model)) else fit$model
  list(
    core = max(cores, na.rm = TRUE), rates = kept_share(model) * first_order_at(model, places),
    rate_design = if (scores$input$columns > 0) scores$design_at(places)
  )
}

# The formula's `variance` with the geometry taken as known, the `inverse` curvature, and the factor
# by which the variance of the strengths exceeds that. NULL where the data cannot give them.
score_variance <- function(fit, scores) {
  counts <- pair_counts(fit, scores)
  if (!has_formula_variance(fit, counts)) {
    return(NULL)
  }
  sums <- score_sums(scores, fit$model$template, cores = core_input(fit, scores))
  inverse <- inverse_sensitivity(fit, sums)
  if (is.null(inverse)) {
    return(NULL)
  }
  variance <- inverse %*% sums$spread %*% inverse
  # The formula is too noisy for a term with few pairs, which are taken as a Poisson count.
  rare <- 1 + which(counts < least_pairs)
  variance[rare, ] <- variance[, rare] <- 0
  diag(variance)[rare] <- 2 * diag(inverse)[rare]
  free <- diag(inverse) > 0
  if (any(free) && !is_definite(variance[free, free, drop = FALSE])) {
    return(NULL)
  }
  terms <- setdiff(1 + which(free_terms(fit)), rare)
  list(
    variance = unwhitened_variance(variance, scores, fit), inverse = inverse,
    inflation = mean(diag(variance)[terms] / diag(inverse)[terms])
  )
}

unwhitened_variance <- function(variance, scores, fit) {
  jacobian <- diag(nrow(variance))
  slopes <- utils::tail(seq_len(nrow(variance)), scores$input$columns)
  if (length(slopes) > 0) jacobian[slopes, slopes] <- scores$jacobian
  levels <- level_jacobian(fit$model$template)
  jacobian[seq_len(nrow(levels)), seq_len(nrow(levels))] <- levels
  padded(jacobian %*% variance %*% t(jacobian), fit)
}

# Whether the pseudolikelihood is that of the model, with nothing estimated beforehand.
has_plain_score <- function(fit) {
  mechanism <- fit$specification$mechanism
  "pseudolikelihood" %in% mechanism_rules(mechanism)$methods && !has_first_step(mechanism) &&
    !is_nonparametric(mechanism$trend)
}

# Whether the fit maximised a pseudolikelihood of the kind that the formula is for.
has_local_score <- function(fit) {
  given <- fit$specification
  fit$method == "pseudolikelihood" && fit$converged && !given$conditional &&
    !isTRUE(template_rules(given$template)$unbounded)
}

# What the formula leaves out is allowed for only in the plane, and with no types.
suits_formula <- function(fit) {
  has_local_score(fit) && inherits(fit$model$space, "owin") && !is_multitype(fit$model$template)
}

# As from a method of variance, or NULL where the formula does not hold.
innovation_variance <- function(fit, scores) {
  variance <- if (has_local_score(fit) && has_plain_score(fit)) score_variance(fit, scores)$variance
  if (!is.null(variance)) list(method = "innovations", variance = variance, error = 0)
}

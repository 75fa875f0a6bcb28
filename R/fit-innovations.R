# The estimating equation of the pseudolikelihood. Its score is a sum of innovations, whose variance
# comes from the data alone (Coeurjolly and Rubak 2013).

# The formula reads the interaction off the close pairs, so it needs this many for each term.
least_pairs <- 5

#' @export
has_variance_formula.ipp_pseudolikelihood <- function(fit) TRUE

# A theta that changes the distances has a step of its own. The template is then the same everywhere
# in its own distance, so its score is uncorrelated with that step's, which varies as the count
# does.
#' @export
estimating_equations.ipp_pseudolikelihood <- function(fit) {
  layout <- fit_layout(fit)
  sums <- innovation_sums(fit)
  equation <- pseudolikelihood_equation(fit, sums)
  if (length(layout$slopes) == 0 || !has_own_distance(fit$model$mechanism)) {
    return(list(equation))
  }
  variance <- count_dispersion(sums, layout) * fit$moments$information
  list(poisson_equation(fit, layout$slopes, "sandwich", variance = variance), equation)
}

pseudolikelihood_equation <- function(fit, sums = innovation_sums(fit)) {
  solved <- which(is.na(fit_layout(fit)$held) & diag(sums$sensitivity) > 0)
  new_equation(
    "innovations", solved, sums$sensitivity[solved, , drop = FALSE],
    sums$variance[solved, solved, drop = FALSE], flaw = sums$flaw, is_penalised = TRUE
  )
}

# The `sensitivity` and the `variance` of the score for all parameters of a fit, and any `flaw` that
# the data show in the latter.
innovation_sums <- function(fit, input = innovation_input(fit)) {
  template <- fit$model$template
  layout <- fit_layout(fit)
  has_core <- any(template_psi(template) == -Inf)
  is_planar <- !is_solid(fit$model$space)
  core <- fit_core_input(fit, function(places) slope_design_at(fit, places))
  sums <- run_innovations(fit, c(input, core), template)
  sensitivity <- sums$sensitivity
  # If no two close pairs share a point, each term is twice a Poisson count of pairs.
  isolated <- sensitivity
  psi <- layout$interaction
  isolated[psi, psi] <- 2 * isolated[psi, psi]
  # The formula is too noisy for a term with few pairs, so those are taken as isolated.
  rare <- psi[pair_counts(fit, sensitivity) < least_pairs]
  variance <- sensitivity + sums$excess
  variance[rare, ] <- isolated[rare, ]
  variance[, rare] <- isolated[, rare]
  solved <- is.na(layout$held) & diag(sensitivity) > 0
  penalty <- fit_dispersion(fit) * fit_penalty(fit, layout)
  definite <- !any(solved) || is_definite((sensitivity + penalty)[solved, solved, drop = FALSE]) &&
    is_definite((variance + penalty)[solved, solved, drop = FALSE])
  is_skewed <- (has_core || length(rare) > 0) &&
    is_crowded(fit$model, point_count(fit_pattern(fit)), "slow")
  flaw <- if (!definite) {
    "the formula gives no valid variance for these data"
  } else if (has_core && !is_planar) {
    "the formula allows for a hard core only in the plane"
  } else if (is_skewed) {
    "the estimates of crowded points with a hard core or few close pairs are skewed"
  }
  list(sensitivity = sensitivity, variance = if (definite) variance else isolated, flaw = flaw)
}

# The variance of the count over its mean. The innovations are nearly linear in the count and the
# statistics, so the variance of those is close to the Godambe information, S V^-1 S.
count_dispersion <- function(sums, layout) {
  used <- intersect(template_positions(layout), which(diag(sums$sensitivity) > 0))
  with_count <- colSums(sums$sensitivity[layout$intercepts, used, drop = FALSE])
  count <- sum(diag(sums$sensitivity)[layout$intercepts])
  drop(with_count %*% inverse_or_na(sums$variance[used, used, drop = FALSE]) %*% with_count) / count
}

# Whether theta is among the parameters of a fit's pseudolikelihood.
has_natural_slopes <- function(fit) !is.null(fit$moments) && !has_own_distance(fit$model$mechanism)

# The design of those slopes at some `places`, or NULL if there are none.
slope_design_at <- function(fit, places) if (has_natural_slopes(fit)) centred_design(fit, places)

# The data in the geometry of a fit, as the engine's sums need them. Beta is the mean activity, so a
# slope acts through the design less its mean.
innovation_input <- function(fit) {
  X <- fit_pattern(fit)
  stage <- new_stage(weighting_geometry(fit$model))
  design <- slope_design_at(fit, X)
  c(stage[c("window", "mechanism")], list(
    border = fit$border, points = stage$to(X), columns = NROW(design), design = design,
    intercepts = kind_count(fit$model$template)
  ))
}

# The `sensitivity` of the score under a `template`, and the `excess` of its variance over that.
# They have a row for each parameter of the fit. Without `pairs` the excess is not found, which is
# quicker.
run_innovations <- function(fit, input, template, pairs = TRUE) {
  layout <- fit_layout(fit)
  sums <- engine_innovations(input, template, pairs)[c("sensitivity", "excess")]
  projection <- class_projection(sums$sensitivity, template)
  sums <- lapply(sums, function(part) projection %*% part %*% t(projection))
  covered <- c(template_positions(layout), layout$slopes[seq_len(input$columns)])
  rows <- engine_positions(layout, template)[covered]
  lapply(sums, function(part) {
    whole <- diag(0, length(layout$held))
    whole[covered, covered] <- part[rows, rows]
    whole
  })
}

# The engine's sums for an `input`, in its order of parameters. The third is the sum over ordered
# pairs of what one point has `added` to the other's change, times its score.
engine_innovations <- function(input, template, pairs = TRUE) {
  psi <- template_psi(template)
  sums <- run_model(
    "innovations", c(input, engine_marks(template)), template = engine_template(template),
    psi = psi, reach = if (pairs) template_rules(template)$reach %||% 0 else 0,
    label = "Finding the variance"
  )
  size <- input$intercepts + length(psi) + input$columns
  sums <- array(sums, c(size, size, 3))
  lapply(c(sensitivity = 1, excess = 2, added = 3), function(k) matrix(sums[, , k], size))
}

# The `core_input()` of a `fit`, or NULL unless it has a hard core in the plane.
fit_core_input <- function(fit, design_of) {
  if (any(template_psi(fit$model$template) == -Inf) && !is_solid(fit$model$space)) {
    core_input(fit$model, fit_pattern(fit), design_of)
  }
}

# The sensitivity of the score alone, under the fitted `template` or one with other ranges.
score_sensitivity <- function(fit, input = innovation_input(fit), template = fit$model$template) {
  run_innovations(fit, input, template, pairs = FALSE)$sensitivity
}

# The effective number of close pairs behind each strength, which is their number where no two share
# a point. It is Inf for a term that is held, or that does not count neighbours.
pair_counts <- function(fit, sensitivity) {
  layout <- fit_layout(fit)
  sums <- term_sums(sensitivity, layout)
  squares <- diag(sensitivity)[layout$interaction]
  replace(ifelse(squares > 0, sums^2 / squares / 2, 0), !free_terms(fit) | sums < 0, Inf)
}

# For each term, the sum over the points of the change that they make to it.
term_sums <- function(sensitivity, layout) {
  colSums(sensitivity[layout$intercepts, layout$interaction, drop = FALSE])
}

# For each term of a fit's interaction, whether it was estimated.
free_terms <- function(fit, layout = fit_layout(fit)) is.na(layout$held[layout$interaction])

# What the engine needs for the pairs that a `model` forbids, which are never seen: the longest such
# distance, and the first-order term and its design at each point of `X`, as if it were of each
# kind. `design_of(places)` gives that design.
core_input <- function(model, X, design_of) {
  template <- model$template
  rules <- template_rules(template)
  cores <- c(
    unlist(user_values(template)[rules$core]), term_ranges(rules)[template_strengths(template) == 0]
  )
  places <- for_each_kind(X, template)
  portions <- kind_portions(template)[point_kinds(places)]
  # Where a transformation is undone, the process is homogeneous.
  if (is_mapped(model$mechanism)) {
    model <- new_model(template, new_weighting(homogeneous(), model$space, model$boundary))
  }
  list(
    core = max(0, cores, na.rm = TRUE),
    rates = kept_share(model) * portions * first_order_at(model, places),
    rate_design = design_of(places)
  )
}

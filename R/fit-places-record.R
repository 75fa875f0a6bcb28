# The fit of the types given the places: from the maximum that the engine found to what the data can
# tell. See "The types given the places" in docs/methods-types.md.

# The fit, from the `solution` of its problem. `?given_places` lists the fields that are for users.
# The others are
#   specification         how it was asked for, with the `trend` of the types
#   model                 the fitted template, and the weighting that sets its distances
#   clears                for each point, whether it clears the border
#   objective             the log pseudolikelihood
#   coefficients          as from `coef()`, and `is_free` for those that were estimated
#   variance              their sandwich variance, and `inverse_information` its outer factor
#   blocks                see `block_jackknife()`. A fit of format 7 has none
#   is_scaled             for each strength, whether it is relative to the average close pair
#   close_pairs           see `close_pair_counts()`
#   working               the engine's parameters, in which an unknown pair is not forbidden
new_places_fit <- function(solution) {
  problem <- solution$problem
  specification <- problem$specification
  X <- problem$patterns[[1]]
  input <- c(
    places_input(X, problem$weightings[[1]], specification$trend, problem$regions[[1]]$used),
    list(templates = lapply(problem$candidates, engine_template))
  )
  found <- places_estimates(input, problem, solution$best$reported$parameters)
  layout <- problem$layout
  values <- exp(found$coefficients)
  template <- with_estimates(
    problem$candidates[[1]], values[layout$intercepts], values[layout$interaction]
  )
  model <- new_model(template, problem$weightings[[1]])
  names(found$coefficients) <- places_coefficient_names(model, specification$trend)
  converged <- is_converged(solution)
  caveats <- c(
    convergence = if (!converged) "The fit did not converge. Use fewer types or a simpler trend.",
    border = border_caveat(problem)
  )
  parameters <- c(
    user_values(template), mechanism_parameters(model$mechanism),
    list(theta = found$coefficients[-template_positions(layout)])
  )
  fields <- list(
    parameters = parameters, model = model, pattern = user_pattern(X, space_of(X)),
    profile = places_profile(solution), converged = converged, method = "pseudolikelihood",
    border = problem$border, used = solution$best$used, caveats = caveats,
    specification = specification, estimator = "places", clears = problem$regions[[1]]$used,
    objective = solution$best$objective, format_version = format_version
  )
  structure(c(fields, found), class = c("ipp_places_fit", "ipp_fit"))
}

# The profile of a `solution` without its coefficients, which are not yet on a common scale.
places_profile <- function(solution) {
  model <- solution$best$models[[1]]
  keys <- coefficient_rows(parameter_table(model$template, model$mechanism))$key
  profile <- profile_table(solution$estimates)
  profile[setdiff(names(profile), keys)]
}

places_coefficient_names <- function(model, trend) {
  others <- template_types(model$template)[-trend$reference]
  columns <- rep(trend$columns, each = length(others))
  c(
    names(model_coefficients(model$template, homogeneous())), sprintf("marks%s:%s", others, columns)
  )
}

# The products of scores count in full within the template's reach. Types that form nests depend on
# each other further than that, so the products are tapered to 0 at this many times its range.
dependence_ranges <- 3

# The fields of a fit that follow from the engine's `parameters` at the maximum.
places_estimates <- function(input, problem, parameters) {
  candidate <- problem$candidates[[1]]
  layout <- problem$layout
  is_free <- is.na(held_places_parameters(candidate, problem$specification$trend))
  is_active <- is_free & is.finite(parameters)
  sums <- score_sums(input, candidate, parameters)
  space <- informed_space(sums$information, is_active)
  groups <- scaled_groups(layout, candidate, sums$information, is_active, is_free, space)
  scaling <- scaling_matrix(groups, sums$expected, length(parameters))
  scaled <- finite_product(scaling, parameters)
  selection <- coefficient_matrix(layout, problem$specification$trend, length(parameters))
  jacobian <- selection %*% scaling

  # The intercepts and the strengths have the same positions among the coefficients.
  empty <- which(is_free & parameters == -Inf)
  neutral <- neutral_fit(input, scaled, is_active, groups, intersect(empty, layout$interaction))
  pairs <- close_pair_counts(sums, neutral$sums, empty, layout$interaction)
  forbidden <- intersect(empty, layout$interaction[pairs$expected >= surprising_pairs])
  is_unknown <- is_uninformed(jacobian, space)
  is_unknown[unlist(lapply(groups, `[[`, "unknown"))] <- TRUE
  is_unknown[empty] <- !empty %in% forbidden

  coefficients <- replace(finite_product(selection, scaled), is_unknown, NA)
  is_estimated <- drop((selection != 0) %*% is_free) > 0
  is_lost <- is_estimated & !is.finite(coefficients)
  c(places_variances(jacobian, space, sums$products, layout$interaction, is_lost), list(
    coefficients = coefficients, is_free = is_estimated, close_pairs = pairs,
    is_scaled = layout$interaction %in% unlist(lapply(groups, `[[`, "terms")),
    blocks = block_jackknife(
      problem$patterns[[1]], input, parameters, sums$information, is_active, jacobian
    ),
    working = replace(neutral$parameters, forbidden, -Inf)
  ))
}

# The engine's sums for one `candidate` at these `parameters`, with the products of the scores.
score_sums <- function(input, candidate, parameters) {
  rules <- template_rules(candidate)
  reach <- max(rules$reach, 0)
  sums <- run_model(
    "label_scores", input, parameters = parameters, label = "Finding the variance",
    reach = c(reach, max(reach, dependence_ranges * term_ranges(rules)))
  )
  replace(sums, "information", list(matrix(sums$information, length(parameters))))
}

# The product of a `matrix` and some `values`, in which -Inf times 0 is 0.
finite_product <- function(matrix, values) {
  is_infinite <- values == -Inf
  product <- drop(matrix %*% replace(values, is_infinite, 0))
  replace(product, drop(matrix %*% is_infinite) > 0, -Inf)
}

# A direction with less information than this has a standard error of over 30 on the log scale.
least_information <- 1e-3

# The directions among the parameters that are `is_active`, as columns over all parameters. Those
# that are `null` have no information. The `informed` ones are scaled to have the information 1.
informed_space <- function(information, is_active) {
  vectors <- matrix(0, length(is_active), sum(is_active))
  values <- numeric()
  if (any(is_active)) {
    found <- eigen(information[is_active, is_active, drop = FALSE], symmetric = TRUE)
    vectors[is_active, ] <- found$vectors
    values <- found$values
  }
  kept <- values > least_information
  list(
    null = vectors[, !kept, drop = FALSE],
    informed = sweep(vectors[, kept, drop = FALSE], 2, sqrt(values[kept]), "/")
  )
}

# For each row of `contrasts`, whether it changes along a direction with no information. Rounding
# and finite steps leave a trace of each such direction in all rows, which is far below a hundredth.
is_uninformed <- function(contrasts, space) {
  rowSums((contrasts %*% space$null)^2) > 1e-4 * rowSums(contrasts^2)
}

# The groups of strengths that are known only up to a common factor. Each has one term of the base
# template for all pairs of types, at the positions `terms`. The `anchor` is the one with the most
# information, and the others are `known` or `unknown` beside it.
scaled_groups <- function(layout, candidate, information, is_active, is_free, space) {
  pairs <- length(candidate$options$pairs$i)
  groups <- split(layout$interaction, (seq_along(layout$interaction) - 1) %/% pairs)
  is_relative <- function(terms) {
    active <- terms[is_active[terms]]
    has_no_level <- sum(information[active, active]) < least_information
    all(is_free[terms]) && length(active) > 0 && has_no_level
  }
  lapply(Filter(is_relative, unname(groups)), function(terms) {
    active <- terms[is_active[terms]]
    anchor <- active[which.max(diag(information)[active])]
    contrasts <- matrix(0, length(active), length(is_active))
    contrasts[cbind(seq_along(active), active)] <- 1
    contrasts[, anchor] <- contrasts[, anchor] - 1
    known <- active[!is_uninformed(contrasts, space)]
    unknown <- if (length(known) > 1) setdiff(active, known) else active
    list(terms = terms, anchor = anchor, known = known, unknown = unknown)
  })
}

# The matrix that takes from each log strength of a group their mean over the close pairs, whose
# numbers are in proportion to the `totals`.
scaling_matrix <- function(groups, totals, size) {
  scaling <- diag(size)
  for (group in groups) {
    weights <- rep(proportions(totals[group$known]), each = length(group$terms))
    scaling[group$terms, group$known] <- scaling[group$terms, group$known] - weights
  }
  scaling
}

# The matrix that leads from so many of the engine's parameters to the coefficients. It leaves out
# any hard core and the slopes of the reference type, and undoes the whitening.
coefficient_matrix <- function(layout, trend, size) {
  types <- length(layout$intercepts)
  slopes <- kronecker(trend$whitener, diag(types)[-trend$reference, , drop = FALSE])
  rbind(
    diag(size)[template_positions(layout), , drop = FALSE],
    cbind(matrix(0, nrow(slopes), size - ncol(slopes)), slopes)
  )
}

# The `parameters` that fit best if each `empty` term, which has no close pair, has the strength 1,
# and the engine's `sums` there. The anchors keep the `scaled` strengths on their scale.
neutral_fit <- function(input, scaled, is_active, groups, empty) {
  if (length(empty) == 0) {
    return(list(parameters = scaled))
  }
  is_active[vapply(groups, `[[`, 0, "anchor")] <- FALSE
  # An estimate that ran off toward infinity is a poor start.
  start <- replace(scaled, c(empty, which(is_active & abs(scaled) > log(100))), 0)
  found <- run_model("label_fit", input, start = start, free = is_active, label = "Fitting")[[1]]
  list(
    parameters = found$parameters,
    sums = run_model("label_scores", input, parameters = found$parameters)
  )
}

# For each of the `terms`, the effective number of close pairs that were `seen`, which is their
# number where no two share a point, and the `step` by which one raises the statistic. One that is
# `empty` has the pairs that were `expected` at the strength 1, from the `null_sums`.
close_pair_counts <- function(sums, null_sums, empty, terms) {
  is_empty <- terms %in% empty
  pick <- function(field) ifelse(is_empty, null_sums[[field]][terms], sums[[field]][terms])
  step <- pick("squares") / pick("expected")
  pairs <- replace(pick("expected") / step / 2, !is.finite(step), 0)
  list(seen = pairs * !is_empty, expected = pairs, step = replace(step, !is.finite(step), 1))
}

# The sandwich `variance` of the coefficients, and their `inverse_information`, from their
# `jacobian` and the sum of the `products` of scores. Those that are `is_lost` have NA.
places_variances <- function(jacobian, space, products, strengths, is_lost) {
  outer_factor <- jacobian %*% space$informed
  variance <- inverse_information <- tcrossprod(outer_factor)
  if (ncol(outer_factor) > 0) {
    products <- matrix(products, nrow(space$informed))
    inner <- eigen(crossprod(space$informed, products %*% space$informed), symmetric = TRUE)
    # The products are noisy where points are few, and can make a variance negative.
    roots <- sqrt(pmax(1 + inner$values, 0))
    variance <- tcrossprod(outer_factor %*% sweep(inner$vectors, 2, roots, "*"))
    # Each close pair is seen from both its ends, so a strength has at least the variance that the
    # information gives it.
    least <- diag(inverse_information)[strengths]
    diag(variance)[strengths] <- pmax(diag(variance)[strengths], least)
  }
  lapply(list(variance = variance, inverse_information = inverse_information), function(values) {
    values[is_lost, ] <- values[, is_lost] <- NA
    values
  })
}

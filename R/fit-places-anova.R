# Tests between nested fits given the places, by the ratio of their pseudolikelihoods.

#' @rdname given_places
#' @export
anova.ipp_places_fit <- function(object, ..., test = "Chisq") {
  fits <- lapply(list(object, ...), function(fit) {
    check_places_fit(check_class(fit, "ipp_places_fit", "a fit given the places", "..."))
  })
  if (length(fits) == 1) {
    fits <- fits_in_turn(object)
    heading <- c("Terms added in turn", paste("Model:", places_text(object)))
  } else {
    names(fits) <- seq_along(fits)
    heading <- paste0("Model ", names(fits), ": ", vapply(fits, places_text, ""))
  }
  table <- data.frame(Npar = vapply(fits, estimated_count, 0))
  table$Df <- c(NA, diff(table$Npar))
  anova_table(
    table, heading, Map(places_ratio_test, fits[-length(fits)], fits[-1]), wants_test(test)
  )
}

# A named list of fits that lead up to this `fit`: with no term, then with its interaction, and
# then with each further term of its trend.
fits_in_turn <- function(fit) {
  trend <- fit$specification$trend
  terms <- unique(trend$terms)
  fits <- lapply(seq_along(terms) - 1, function(count) {
    places_refit(fit, with_type_terms(trend, terms[seq_len(count)]))
  })
  fits <- c(fits, list(fit))
  names(fits) <- c("marks", sprintf("marks:%s", terms))
  if (!any(fit$is_free[strength_rows(fit)])) {
    return(fits)
  }
  independent <- without_interaction(fit$model$template)
  independent$parameters["beta"] <- list(fit$specification$template$parameters$beta)
  names(fits)[1] <- "interaction"
  c(list(marks = places_refit(fit, with_type_terms(trend, NULL), independent)), fits)
}

# The `fit` made again with another type `trend`, `template` or set of points that clear the border.
# Its distances and its ranges are kept.
places_refit <- function(fit, trend = fit$specification$trend,
                         template = as_candidate(fit$model$template, fit$specification),
                         clears = fit$clears) {
  specification <- with_specification(fit$specification, trend = trend, template = template)
  problem <- places_problem(
    fit_pattern(fit), specification, trend_fit = new_trend_fit(list(as_weighting(fit$model)))
  )
  problem$regions[[1]]$used <- clears
  refit <- new_places_fit(new_solution(maximise_pseudolikelihood(problem)[[1]], problem))
  replace(refit, "profile", list(if (has_terms(template)) fit$profile else refit$profile))
}

# A name for each coefficient of a fit that stands for the same thing in any other fit.
coefficient_keys <- function(fit) {
  template <- fit$model$template
  keys <- names(coef(fit))
  pairs <- pair_table(fit)
  parts <- base_parts(base_of(template_values(template)))
  shapes <- unlist(lapply(parts, function(part) {
    rules <- template_rules(part)
    # The terms of a part that counts neighbours up to one distance are told apart by that alone.
    ignored <- c(rules$core, if (rules$terms == 1) rules$spans)
    shape <- part$parameters[setdiff(shape_names(part), ignored)]
    sprintf("%s %d", toString(shape), seq_len(rules$terms))
  }))
  replace(
    keys, pairs$row, paste(pairs$i, pairs$j, number_text(pairs$range, 10), shapes[pairs$layer])
  )
}

# What settles the distances of a fit, as plain values that can be compared.
distance_key <- function(fit) {
  mechanism <- fit$model$mechanism
  list(mechanism_text(mechanism), mechanism$theta, mechanism_parameters(mechanism))
}

# The hard cores of a fit, or NULL if all pairs of types have the same. Any labels then obey them.
unequal_cores <- function(fit) {
  cores <- engine_template(fit$model$template)$cores
  if (length(unique(c(cores))) > 1) unname(cores)
}

# For each coefficient of the `large` fit, whether the `small` one holds it. It stops unless the
# small fit is a case of the large one.
tested_coefficients <- function(small, large) {
  differ <- function(part) !identical(part(small), part(large))
  at <- match(coefficient_keys(small), coefficient_keys(large))
  # A coefficient that the small fit lacks is 0 there.
  values <- replace(numeric(length(coef(large))), at[!is.na(at)], coef(small)[!is.na(at)])
  faults <- c(
    `they are not of the same points` = differ(function(fit) fit$pattern),
    `their distances differ` = has_terms(small$model$template) && differ(distance_key),
    `their kernel trends differ` = differ(function(fit) fit$specification$trend$offsets),
    `their hard cores differ` = differ(unequal_cores),
    `each has a term that the other lacks` = anyNA(at) || any(small$is_free & !large$is_free[at]),
    `they hold a coefficient at different values` =
      !isTRUE(all.equal(values[!large$is_free], unname(coef(large)[!large$is_free])))
  )
  if (any(faults)) {
    abort_inhompp(c(
      "The fits are not nested: {names(which(faults))[1]}.",
      i = "Give fits to one pattern, each with the terms of the one before and the same ranges."
    ), "not_nested")
  }
  large$is_free & !seq_along(values) %in% at[small$is_free]
}

# The test between two nested fits, as `anova_table()` takes it. Twice the log ratio is a weighted
# sum of chi-squared variables, and is referred to the scaled one with its mean and its variance.
places_ratio_test <- function(first, second) {
  fits <- list(first, second)[order(c(estimated_count(first), estimated_count(second)))]
  small <- fits[[1]]
  large <- fits[[2]]
  is_tested <- tested_coefficients(small, large)
  if (any(is_tested[strength_rows(large)]) && length(places_profiled(large)) > 0) {
    abort_inhompp(c(
      "The data chose the range, so a test of the interaction would reject too often.",
      i = "Fit with one range that was chosen beforehand, or use {.fn association_test} with
           {.code null = \"labels\"}."
    ), "unsupported")
  }
  if (!identical(small$clears, large$clears)) small <- places_refit(small, clears = large$clears)
  count <- estimated_count(large) - estimated_count(small)
  weights <- ratio_weights(large, which(is_tested & is.finite(coef(large))), count)
  scale <- sum(weights^2) / sum(weights)
  ratio <- max(2 * (large$objective - small$objective), 0)
  p_value <- stats::pchisq(ratio / scale, sum(weights) / scale, lower.tail = FALSE)
  is_valid <- count > 0 && small$converged && large$converged
  list(
    statistic = ratio / mean(weights), error = 0, p_value = if (is_valid) p_value else NA_real_,
    text = "Test: the pseudolikelihood ratio, adjusted for the dependence between points."
  )
}

# The `count` weights of the ratio for these `rows` of the coefficients of a fit: the eigenvalues of
# their variance over their inverse information. An infinite estimate gets the mean of the others,
# or else 2, which is the weight of a strength where close pairs are rare.
ratio_weights <- function(fit, rows, count) {
  weights <- numeric()
  if (length(rows) > 0) {
    scales <- 1 / sqrt(diag(fit$inverse_information)[rows])
    standard <- function(variance) variance[rows, rows, drop = FALSE] * outer(scales, scales)
    outer_part <- eigen(standard(fit$inverse_information), symmetric = TRUE)
    kept <- outer_part$values > 1e-10
    basis <- sweep(outer_part$vectors[, kept, drop = FALSE], 2, sqrt(outer_part$values[kept]), "/")
    weights <- eigen(crossprod(basis, standard(fit$variance) %*% basis), TRUE, TRUE)$values
    # Raising the variance of a strength may leave some where the strengths have no freedom.
    weights <- weights[seq_len(min(length(weights), count))]
  }
  c(weights, rep(if (length(weights) > 0) mean(weights) else 2, max(count, 1) - length(weights)))
}

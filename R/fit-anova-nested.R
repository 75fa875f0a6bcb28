# The test of one fit against another that contains it.

# Its `statistic` with a Monte Carlo `error`, its `p_value`, and a `text` that names it.
nested_test <- function(one, other, variance_of = vcov) {
  fits <- list(one, other)
  fits <- fits[order(vapply(fits, parameter_count, 0))]
  small <- fits[[1]]
  large <- fits[[2]]
  check_same_data(small, large)
  strengths <- tested_strengths(small, large)
  constraints <- trend_constraints(small, large)
  exact <- vapply(fits, function(fit) {
    given <- fit$specification
    stepped <- has_terms(given$template) && has_first_step(given$mechanism) && !given$joint
    criterion_kind(fit) == "likelihood" && !stepped
  }, NA)
  if (all(exact)) {
    ratio_test(small, large)
  } else {
    wald_test(large, strengths, constraints, variance_of(large))
  }
}

abort_not_nested <- function(cause, advice = "Use `ipp_compare()` or `ipp_select()`.") {
  abort_inhompp(
    c("These fits cannot be tested against each other.", x = "{cause}", i = "{advice}"),
    "incomparable"
  )
}

check_same_data <- function(small, large) {
  same <- identical(point_matrix(fit_pattern(small)), point_matrix(fit_pattern(large))) &&
    same_space(small$model$space, large$model$space)
  if (!same) abort_not_nested("They are of other data, or in another window.", "Use `update()`.")
}

# The coefficients of the template that are 0 in the smaller fit.
tested_strengths <- function(small, large) {
  template <- large$specification$template
  null <- small$specification$template
  if (identical(null, template)) {
    return(character())
  }
  same_level <- all(
    identical(null$parameters$beta, template$parameters$beta), has_types(small) == has_types(large)
  )
  if (!same_level || (has_terms(null) && !has_fewer_pairs(small, large))) {
    abort_not_nested("Their templates differ, and neither is the other with less interaction.")
  }
  table <- fit_table(large)
  own <- table$owner == "template" & !table$name %in% "beta"
  strength <- own & !is.na(table$coefficient)
  regular <- all(table$status[own] == ifelse(strength[own], "estimated", "fixed"))
  new_core <- all(!is.null(template_rules(template)$core), !has_terms(null))
  if (!regular || inherits(large, "ipp_cox_fit") || new_core) {
    abort_not_nested(
      "Clusters, a hard core, a fixed strength or an estimated range have no chi-squared law.",
      "Use `interaction_test()`."
    )
  }
  setdiff(table$coefficient[strength], names(coef(small)))
}

# Whether a multitype template is the larger one but for pairs of types that do not interact.
has_fewer_pairs <- function(small, large) {
  if (!has_types(small)) {
    return(FALSE)
  }
  parts <- lapply(list(small, large), function(fit) {
    given <- template_values(fit$specification$template)
    base <- base_of(given)
    base$parameters[template_rules(base)$spans] <- NULL
    pairs <- pair_table(fit)
    list(
      rest = list(base, given$given$strength, engine_template(fit$model$template)$cores),
      terms = paste(names(coef(fit))[pairs$row], signif(pairs$range, 10))
    )
  })
  identical(parts[[1]]$rest, parts[[2]]$rest) && all(parts[[1]]$terms %in% parts[[2]]$terms) &&
    length(profiled_names(small)) == 0
}

# The smaller trend is the larger with `rows` %*% theta = `values`. They are NULL where the larger
# has an empty level that the smaller has not, which no finite theta describes.
trend_constraints <- function(small, large) {
  mechanisms <- lapply(list(small, large), function(fit) fit$specification$mechanism)
  for (fit in list(small, large)) criterion_kind(fit)
  flat <- mechanisms[[1]]$trend$kind == "constant"
  if (!flat && !identical(mechanism_rules(mechanisms[[1]]), mechanism_rules(mechanisms[[2]]))) {
    abort_not_nested("Their mechanisms differ.")
  }
  X <- fit_pattern(large)
  nodes <- weighting_nodes(type_weightings(large$model)[[1]])
  nodes <- take_points(nodes, unique(round(seq(1, point_count(nodes), length.out = 20000))))
  if (has_types(large)) nodes <- for_each_type(nodes, template_types(large$model$template))
  parts <- lapply(mechanisms, function(mechanism) {
    Map(rbind, free_parts(mechanism, nodes, space_of(X)), free_parts(mechanism, X, space_of(X)))
  })
  kept <- !parts[[2]]$void & is.finite(parts[[2]]$offset)
  kinds <- c(point_kinds(nodes), point_kinds(X))[kept]
  centred <- function(values) {
    values <- values[kept, , drop = FALSE]
    values - (rowsum(values, kinds) / tabulate(kinds))[kinds, , drop = FALSE]
  }
  design <- centred(parts[[2]]$design)
  wanted <- centred(cbind(parts[[1]]$offset - parts[[2]]$offset, parts[[1]]$design))
  sizes <- sqrt(colSums(design^2))
  solved <- qr(sweep(design, 2, sizes, "/"), tol = 1e-11)
  spanned <- all(is.finite(wanted)) &&
    all(colSums(qr.resid(solved, wanted)^2) <= 1e-10 * colSums(wanted^2) + 1e-20)
  if (!spanned) abort_not_nested("Neither trend is a special case of the other.", "Use `AIC()`.")
  if (!identical(parts[[1]]$void, parts[[2]]$void)) {
    return(NULL)
  }
  weights <- qr.coef(solved, wanted)
  free <- qr.Q(qr(weights[, -1, drop = FALSE]), complete = TRUE)
  rows <- t(free[, seq_len(ncol(free)) >= ncol(wanted), drop = FALSE])
  list(rows = sweep(rows, 2, sizes, "*"), values = drop(rows %*% weights[, 1]))
}

# The `design` of what is estimated, the `offset` of the rest, and whether each place is `void`.
free_parts <- function(mechanism, places, space) {
  trend <- mechanism$trend
  parts <- trend_parts(trend, places, space)
  if (!has_free_theta(mechanism)) {
    parts$offset <- parts$offset + drop(parts$design %*% as.double(mechanism$theta))
    parts$design <- parts$design[, 0, drop = FALSE]
  }
  void <- logical(length(parts$offset))
  if (!is.null(trend$void)) void <- in_void(trend$void$levels, formula_frame(trend, places, space))
  list(design = parts$design, offset = cbind(parts$offset), void = cbind(void))
}

ratio_test <- function(small, large) {
  check_comparable(list(small, large))
  values <- lapply(list(small, large), fit_loglik)
  statistic <- 2 * (values[[2]]$value - values[[1]]$value)
  df <- parameter_count(large) - parameter_count(small)
  list(
    statistic = statistic, error = 2 * sqrt(values[[1]]$error^2 + values[[2]]$error^2),
    p_value = if (df > 0) stats::pchisq(statistic, df, lower.tail = FALSE) else NA_real_,
    text = "Chisq is twice the log likelihood ratio."
  )
}

wald_test <- function(fit, strengths, constraints, variance) {
  result <- list(
    statistic = NA_real_, error = 0, p_value = NA_real_,
    text = "NA: nothing is tested, or an estimate is infinite and has no Wald test."
  )
  if (is.null(constraints)) {
    return(result)
  }
  columns <- if (ncol(constraints$rows) > 0) fit$model$mechanism$trend$columns
  own <- c(strengths, columns)
  rows <- rbind(
    diag(1, length(strengths), length(own)),
    cbind(matrix(0, nrow(constraints$rows), length(strengths)), constraints$rows)
  )
  spread <- rows %*% variance[own, own, drop = FALSE] %*% t(rows)
  if (nrow(rows) == 0 || !is_definite(spread)) {
    return(result)
  }
  gaps <- rows %*% (coef(fit) - attr(variance, "bias"))[own] -
    c(numeric(length(strengths)), constraints$values)
  law <- error_law(fit, variance)
  statistic <- sum(backsolve(chol(spread), gaps, transpose = TRUE)^2) / law$scale^2
  list(
    statistic = statistic, error = 2 * statistic * attr(variance, "mc_error"),
    p_value = stats::pf(statistic / nrow(rows), nrow(rows), law$freedom, lower.tail = FALSE),
    text = paste0(
      "Chisq is Wald's statistic, from the larger fit's variance (\"", attr(variance, "method"),
      "\" in ?vcov.ipp_fit).",
      if (is.finite(law$freedom)) " Its p-value allows for the error in that variance."
    )
  )
}

# The test of one fit against another that contains it.

# Tests the smaller of two fits against the larger: by the likelihood ratio if both maximise a
# likelihood, and otherwise by Wald's test. Returns the `statistic`, its Monte Carlo `error`, the
# `p_value`, and a `text` that names the test. With a penalty it also has the `df` that it tested.
nested_test <- function(one, other, variance_of = vcov) {
  fits <- list(one, other)
  fits <- fits[order(vapply(fits, nominal_count, 0))]
  small <- fits[[1]]
  large <- fits[[2]]
  check_same_data(small, large)
  strengths <- tested_strengths(small, large)
  constraints <- trend_constraints(small, large)
  exact <- vapply(fits, function(fit) {
    stepped <- has_interaction(fit$model$template) && has_two_steps(fit$specification)
    # Two fits with splines choose different penalties, so their likelihoods are not nested.
    criterion_kind(fit) == "likelihood" && !stepped && is.null(fit[["sp"]])
  }, NA)
  if (all(exact)) {
    ratio_test(small, large)
  } else {
    shrunk <- shrunk_counts(large)
    added <- setdiff(names(shrunk), names(small[["edf"]]))
    wald_test(large, strengths, constraints, variance_of(large), sum(shrunk[added]))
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
  check_same_marks(list(small, large))
}

# The names of the log strengths that the `large` fit estimates and the `small` one holds at 0. It
# stops unless the templates are nested in a way that gives the test a chi-squared law.
tested_strengths <- function(small, large) {
  template <- large$specification$template
  null <- small$specification$template
  if (identical(null, template)) {
    return(character())
  }
  same_intercepts <- identical(null$parameters$beta, template$parameters$beta)
  if (!same_intercepts || (has_interaction(null) && !has_fewer_pairs(small, large))) {
    abort_not_nested("Their templates differ, and neither is the other with less interaction.")
  }
  table <- fit_table(large)
  interaction <- table$owner == "template" & !table$name %in% "beta"
  strength <- interaction & !is.na(table$coefficient)
  regular <- all(table$status[interaction] == ifelse(strength[interaction], "estimated", "fixed"))
  new_core <- all(!is.null(template_rules(template)$core), !has_interaction(null))
  if (!regular || inherits(large, "ipp_cox_fit") || new_core) {
    abort_not_nested(
      "Clusters, a hard core, a fixed strength or an estimated range have no chi-squared law.",
      "Use `interaction_test()`."
    )
  }
  setdiff(table$coefficient[strength], names(coef(small)))
}

# Whether two multitype fits have the same template, except that some pairs of types which interact
# in the `large` fit do not in the `small` one. Ranges are compared to ten digits, to ignore
# rounding.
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
      rest = list(
        base, shared_of(given), given$given$strength, engine_template(fit$model$template)$cores
      ),
      terms = paste(names(coef(fit))[pairs$row], signif(pairs$range, 10))
    )
  })
  identical(parts[[1]]$rest, parts[[2]]$rest) && all(parts[[1]]$terms %in% parts[[2]]$terms) &&
    length(profiled_names(small)) == 0
}

# The most quadrature nodes at which two trends are compared. More would catch a difference on a
# smaller part of the window, at the cost of a larger QR decomposition.
most_compared_nodes <- 20000

# What counts as rounding error when two designs are compared:
#   rank                 the tolerance of `qr()`, far below its default so that nearly collinear
#                        columns, such as the powers of a coordinate, are all kept
#   relative, absolute   the residual sum of squares of a column that lies in the span of others: as
#                        a share of its own sum of squares, and for a column of zeros
nesting_tolerances <- c(rank = 1e-11, relative = 1e-10, absolute = 1e-20)

# The linear constraints, `rows` %*% theta = `values`, that turn the trend of the `large` fit into
# that of the `small` one. It stops if the trends are not nested. The result is NULL if only the
# larger has a level with no points, since no finite theta describes that.
trend_constraints <- function(small, large) {
  mechanisms <- lapply(list(small, large), function(fit) fit$specification$mechanism)
  # This stops at a kernel or Voronoi trend, which has no coefficients to constrain.
  for (fit in list(small, large)) criterion_kind(fit)
  flat <- mechanisms[[1]]$trend$kind == "constant"
  if (!flat && !identical(mechanism_rules(mechanisms[[1]]), mechanism_rules(mechanisms[[2]]))) {
    abort_not_nested("Their mechanisms differ.")
  }
  X <- fit_pattern(large)
  nodes <- compared_nodes(large$model)
  parts <- lapply(mechanisms, function(mechanism) {
    Map(rbind, free_parts(mechanism, nodes, space_of(X)), free_parts(mechanism, X, space_of(X)))
  })
  kept <- !parts[[2]]$void & is.finite(parts[[2]]$offset)
  kinds <- c(point_kinds(nodes), point_kinds(X))[kept]
  # Each type has an intercept, which takes up the mean of any column within that type.
  centred <- function(values) {
    values <- values[kept, , drop = FALSE]
    values - (rowsum(values, kinds) / tabulate(kinds))[kinds, , drop = FALSE]
  }
  constraints <- span_constraints(
    centred(parts[[2]]$design),
    centred(cbind(parts[[1]]$offset - parts[[2]]$offset, parts[[1]]$design))
  )
  if (identical(parts[[1]]$void, parts[[2]]$void)) constraints
}

# An even selection of the quadrature nodes of a `model`, repeated for each of any kinds.
compared_nodes <- function(model) {
  nodes <- weighting_nodes(type_weightings(model)[[1]])
  chosen <- even_positions(point_count(nodes), most_compared_nodes)
  nodes <- take_points(nodes, chosen)
  for_each_kind(nodes, model$template)
}

# The constraints, `rows` %*% theta = `values`, under which `design` %*% theta is the first column
# of `wanted` plus some combination of its other columns. It stops unless `design` spans all of
# those.
span_constraints <- function(design, wanted) {
  sizes <- sqrt(colSums(design^2))
  solved <- qr(sweep(design, 2, sizes, "/"), tol = nesting_tolerances[["rank"]])
  allowed <- nesting_tolerances[["relative"]] * colSums(wanted^2) + nesting_tolerances[["absolute"]]
  spanned <- all(is.finite(wanted)) && all(colSums(qr.resid(solved, wanted)^2) <= allowed)
  if (!spanned) abort_not_nested("Neither trend is a special case of the other.", "Use `AIC()`.")
  weights <- qr.coef(solved, wanted)
  # The constraints are the directions orthogonal to those in which the smaller trend is free.
  basis <- qr.Q(qr(weights[, -1, drop = FALSE]), complete = TRUE)
  rows <- t(basis[, seq_len(ncol(basis)) >= ncol(wanted), drop = FALSE])
  list(rows = sweep(rows, 2, sizes, "*"), values = drop(rows %*% weights[, 1]))
}

# A mechanism's log trend at some `places`, as three matrices with a row a place: the `design` of
# the coefficients to estimate, the `offset` from all else, and `void`, which is TRUE in a level of
# a factor that has no points.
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

# The likelihood ratio test of two nested fits, in the form that `nested_test()` returns.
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

# Wald's test that the coefficients named in `strengths` are 0 and that theta meets the
# `constraints`, in the form that `nested_test()` returns. `variance` is the `vcov()` of the `fit`.
# Penalties have `shrunk` so many of the tested degrees of freedom away.
wald_test <- function(fit, strengths, constraints, variance, shrunk = 0) {
  result <- list(
    statistic = NA_real_, error = 0, p_value = NA_real_,
    text = "NA: nothing is tested, or an estimate is infinite and has no Wald test."
  )
  if (is.null(constraints)) {
    return(result)
  }
  tested <- c(strengths, utils::tail(names(finite_coefficients(fit)), ncol(constraints$rows)))
  rows <- rbind(
    diag(1, length(strengths), length(tested)),
    cbind(matrix(0, nrow(constraints$rows), length(strengths)), constraints$rows)
  )
  spread <- rows %*% variance[tested, tested, drop = FALSE] %*% t(rows)
  if (nrow(rows) == 0 || !is_definite(spread)) {
    return(result)
  }
  gaps <- rows %*% (coef(fit) - attr(variance, "bias"))[tested] -
    c(numeric(length(strengths)), constraints$values)
  df <- attr(variance, "df")
  statistic <- sum(backsolve(chol(spread), gaps, transpose = TRUE)^2)
  count <- max(nrow(rows) - shrunk, 1)
  list(
    statistic = statistic, error = 2 * statistic * attr(variance, "mc_error"),
    p_value = stats::pf(statistic / count, count, df, lower.tail = FALSE),
    df = if (!is.null(fit[["sp"]])) count,
    text = paste0(
      "Chisq is Wald's statistic, from the larger fit's variance (\"", attr(variance, "method"),
      "\" in ?vcov.ipp_fit).",
      if (shrunk > 0) " A smooth is tested, roughly, on its effective degrees of freedom.",
      if (is.finite(df)) {
        paste0(
          " That variance is itself uncertain, so the p-value refers Chisq / Df to the F law on ",
          "Df and ", number_text(df, 4), " degrees of freedom."
        )
      }
    )
  )
}

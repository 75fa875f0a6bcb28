# The rows of a comparison, before they are fitted.

# A row has the `pattern` and the `specification` of a likelihood fit, and that `fit` if the user
# gave it.
new_row <- function(pattern, specification, fit = NULL) {
  list(pattern = pattern, specification = specification, fit = fit)
}

# The steps of a Strauss chain that the fit of a `row` may take, and its test as many again. That is
# about half a minute of one thread, and as much more for each thousand points. It grows with the
# candidates to profile, and with the `samples` and `nsim` that the user asks for.
row_steps <- function(row, nsim = 0) {
  specification <- row$specification
  ranges <- names(template_rules(specification$template)$grid)
  setting <- mechanism_setting(specification$mechanism)
  profiled <- c(specification$template$parameters[ranges], setting)
  precision <- max(full_size(specification$control) / default_samples, nsim / 199, 1)
  5e8 * (1 + point_count(fit_pattern(row)) / 1000) * precision * prod(pmax(lengths(profiled), 1))
}

# A named list with a row for each of the user's `fits`.
rows_of_fits <- function(fits) {
  if (length(fits) < 2 || !all(vapply(fits, inherits, TRUE, "ipp_fit"))) {
    abort_argument("X", "a pattern, or a list of two or more fits", fits)
  }
  fits <- lapply(fits, check_fit)
  if (has_cox_rows(fits)) {
    return(with_row_names(lapply(fits, function(fit) new_row(fit$pattern, fit$specification, fit))))
  }
  # A fit that needed no quadrature is of a Poisson model, and already maximises its likelihood.
  again <- sum(
    vapply(fits, function(fit) fit$method != "likelihood" && fit$quadrature$points > 0, TRUE)
  )
  if (again > 0) {
    inform_inhompp(
      "AIC needs the maximum, so {again} fit{?s} {?is/are} done again by likelihood."
    )
  }
  with_row_names(lapply(fits, function(fit) {
    specification <- with_specification(fit$specification, method = "likelihood")
    new_row(fit$pattern, specification, if (fit$method == "likelihood") fit)
  }))
}

# A named list with a row for each of the `mechanisms`, which are names or a list of mechanisms.
rows_of_mechanisms <- function(X, template, trend, mechanisms, method = NULL, ...,
                               boundary = NULL) {
  is_cox <- inherits(template, "ipp_cox")
  if (!is_cox) method <- check_choice(method %||% "likelihood", "likelihood", name = "method")
  boundary <- boundary %||% if (is_cox || isTRUE(list(...)[["conditional"]])) "free" else "clipped"
  accepted <- c("joint", "conditional", "border", "covariates", "control")
  do.call(check_no_dots, list(...)[!rlang::names2(list(...)) %in% accepted])
  templates <- list(template)
  if (!rlang::is_bare_list(mechanisms) || length(mechanisms) == 0) {
    mechanisms <- named_mechanisms(mechanisms, trend, is_cox)
    is_poisson <- names(mechanisms) == "poisson"
    templates <- ifelse(is_poisson, list(without_interaction(template)), templates)
  }
  rows <- Map(function(mechanism, template) {
    new_row(X, new_specification(
      X, template, mechanism, if (!is_cox || has_interaction(template)) method, ...,
      boundary = boundary, refined = TRUE
    ))
  }, mechanisms, templates)
  report_unused(list(...)[["covariates"]], unlist(lapply(mechanisms, mechanism_variables)))
  report_rounding(X)
  with_row_names(rows)
}

# A named list with the mechanism that each of some `names` gives a `trend`. Thinning a template
# that `is_cox` only gives it that trend, so those two are then one.
named_mechanisms <- function(names, trend, is_cox) {
  makers <- c(mechanism_makers(), poisson = by_trend)
  wanted <- unique(check_choice(names, names(makers), several = TRUE, name = "mechanisms"))
  if (is_cox && "trend" %in% wanted) wanted <- setdiff(wanted, "thinning")
  lapply(makers[wanted], function(make) with_shared_formula(make(trend)))
}

# For each name that users may give a mechanism, the function that makes it from a trend.
mechanism_makers <- function() {
  list(
    trend = by_trend, thinning = by_thinning,
    transformation = function(trend) by_transformation(trend, angle = NULL, aspect = NULL),
    scaling = by_scaling, pair_scaling = by_pair_scaling,
    homogeneous = function(trend) homogeneous()
  )
}

# A mechanism that changes distances does so for all types alike. So it keeps only the part of its
# formula that they share.
with_shared_formula <- function(mechanism) {
  if (!is.null(mechanism_rules(mechanism)$distance) && mechanism$trend$kind == "formula") {
    mechanism$trend$formula <- shared_formula(mechanism$trend$formula)
  }
  mechanism
}

# Gives the rows distinct names. One that the user did not name is called after its mechanism.
with_row_names <- function(rows) {
  defaults <- vapply(rows, function(row) {
    specification <- row$specification
    if (has_interaction(specification$template)) specification$mechanism$name else "poisson"
  }, "")
  given <- rlang::names2(rows)
  stats::setNames(rows, make.unique(ifelse(nzchar(given), given, defaults), " "))
}

check_shared_surface <- function(rows) {
  surfaces <- lapply(
    rows, function(row) Filter(is_nonparametric, list(row$specification$mechanism$trend))
  )
  if (length(unique(surfaces)) > 1) {
    abort_inhompp(c(
      "An estimated surface has no count of parameters, so AIC compares only fits that share it.",
      i = "Give every fit the same {.arg trend}, or use formulas."
    ), "incomparable")
  }
}

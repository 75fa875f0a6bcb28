# The coefficients of a study's fit, their uncertainty and their tests.

#' @export
coef.ipp_study_fit <- function(object, ...) check_any_fit(object)$coefficients

#' @export
vcov.ipp_study_fit <- function(object, ...) {
  fit <- check_any_fit(object)
  check_formula_variance(...)
  if (!fit$converged) {
    warn_inhompp("The fit did not converge, so its variances are in doubt.", "convergence")
  }
  structure(
    fit$variance, method = study_variance_method(fit), mc_error = 0, df = fit$df,
    bias = 0 * fit$is_free,
    class = c("ipp_uncertainty", "matrix", "array")
  )
}

study_variance_method <- function(fit) if (fit$by_subject) "subjects" else "model"

# The two limits of each coefficient of a `fit`, which each leave out this `tail`.
study_limits <- function(fit, tail) {
  fit$coefficients + outer(stats::qt(1 - tail, fit$df) * sqrt(diag(fit$variance)), c(-1, 1))
}

study_rules <- function(fit) {
  rules <- ifelse(is.finite(fit$df), "t", "normal")
  replace(replace(rules, !is.finite(fit$coefficients), "unknown"), !fit$is_free, "fixed")
}

#' @export
confint.ipp_study_fit <- function(object, parm, level = 0.95, ...) {
  check_level(level)
  limits_with_power(check_any_fit(object), parm, level, function(parm) {
    variance <- vcov(object, ...)
    limits <- study_limits(object, (1 - level) / 2)
    dimnames(limits) <- list(names(coef(object)), tail_labels((1 + c(-1, 1) * level) / 2))
    structure(
      limits[parm, , drop = FALSE], method = attr(variance, "method"), mc_error = 0,
      df = object$df[parm], class = class(variance)
    )
  })
}

#' @export
tidy.ipp_study_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ..., # nolint: object_name.
                               exponentiate = FALSE, by_type = FALSE) {
  check_level(conf.level)
  if (check_flag(by_type)) {
    if (!has_types(x)) abort_unsupported("by_type = TRUE", "Its points have no types.")
    level <- if (check_flag(conf.int)) conf.level
    return(tidy_type_slopes(x, study_slope_maps(x), vcov(x, ...), level, check_flag(exponentiate)))
  }
  shown <- if (check_flag(exponentiate)) exp else identity
  errors <- sqrt(diag(vcov(x, ...)))
  statistics <- replace(coef(x) / errors, !x$is_free, NA)
  table <- data.frame(
    term = names(coef(x)), estimate = shown(coef(x)), std.error = errors, statistic = statistics,
    df = x$df, p.value = 2 * stats::pt(-abs(statistics), x$df), row.names = NULL
  )
  if (check_flag(conf.int)) {
    table[c("conf.low", "conf.high")] <- shown(study_limits(x, (1 - conf.level) / 2))
  }
  table[c("method", "rule")] <- list(study_variance_method(x), unname(study_rules(x)))
  table <- with_power_row(table, x, if (conf.int) conf.level)
  if (!has_types(x)) {
    return(table)
  }
  pairs <- pair_table(x)
  at <- match(sub("\\]:.*$", "]", table$term), table$term[pairs$row])
  cbind(table[1], i = pairs$i[at], j = pairs$j[at], table[-1])
}

#' @export
pair_table.ipp_study_fit <- function(fit) {
  template <- fit$model$template
  terms <- seq_len(paired_terms(template))
  names <- names(model_coefficients(template, homogeneous()))[type_count(template) + terms]
  rows <- match(names, names(fit$coefficients))
  strength <- unname(exp(fit$coefficients[rows]))
  list2DF(c(lapply(term_types(template), function(k) template_types(template)[k]), list(
    row = rows, layer = (terms - 1) %/% length(template$options$pairs$i) + 1,
    range = term_ranges(template_rules(template))[terms], strength = strength, want = strength,
    free = fit$is_free[rows], unknown = is.na(strength + diag(fit$variance)[rows])
  )))
}

#' @export
nobs.ipp_study_fit <- function(object, ...) as.integer(check_any_fit(object)$used)

#' @export
formula.ipp_study_fit <- function(x, ...) {
  trend <- check_any_fit(x)$given$trend
  if (!trend$kind %in% c("formula", "constant")) {
    abort_unsupported("formula()", "Its trend has none.")
  }
  trend[["formula"]] %||% rlang::new_formula(NULL, 1, globalenv())
}

# The number of parameters that a `fit` took from the data. Under a mechanism with two steps, `id`
# gives each pattern but one a level, which is no coefficient.
study_parameter_count <- function(fit) {
  trend <- fit$given$trend
  has_levels <- "id" %in% all.vars(trend[["formula"]]) && !any(fit$terms == "id")
  levels <- has_levels * (sum(vapply(fit$study$patterns, point_count, 0) > 0) - 1)
  cores <- fit$specification$template$parameters[template_rules(fit$specification$template)$core]
  count <- sum(fit$is_free) + levels + length(places_profiled(fit)) + sum(lengths(cores) == 0) -
    sum(shrunk_counts(fit))
  if (is_nonparametric(trend)) NA_real_ else count
}

#' @export
logLik.ipp_study_fit <- function(object, ...) {
  check_no_dots(...)
  fit <- check_any_fit(object)
  if (fit$method != "likelihood") abort_unsupported("logLik()", 'Fit with `method = "likelihood"`.')
  structure(
    fit$objective, df = study_parameter_count(fit), nobs = nobs(fit), mc_se = fit$mc_se,
    class = c("ipp_loglik", "logLik")
  )
}

#' @export
glance.ipp_study_fit <- function(x, ...) {
  check_no_dots(...)
  df <- study_parameter_count(check_any_fit(x))
  value <- if (x$method == "likelihood") x$objective else NA_real_
  data.frame(
    template = x$model$template$name, mechanism = x$given$mechanism$name, method = x$method,
    nobs = nobs(x), df = df, logLik = value, mc_se = x[["mc_se"]] %||% NA_real_,
    AIC = 2 * df - 2 * value, converged = x$converged, patterns = length(x$models),
    subjects = x$subjects
  )
}

#' @rdname studies
#' @export
update.ipp_study_fit <- function(object, ...) {
  arguments <- check_any_fit(object)$given
  changes <- without_counterparts(..., .counterparts = fitting_counterparts)
  names(changes) <- unlist(Map(function(value, name) {
    if (!nzchar(name) && is_study(value)) "X" else change_name(value, name)
  }, changes, rlang::names2(changes)))
  old <- arguments[["trend"]]
  arguments$trend <- NULL
  arguments <- with_arguments(arguments, changes)
  # A new hyperframe has the patterns in the column that the old one had.
  given <- Find(function(value) inherits(value, "hyperframe"), changes)
  if (!is.null(given)) {
    column <- intersect(object$study$column, names(given))
    arguments[c("X", "covariates")] <- list(
      if (length(column) > 0) as.list(given)[[column]] else given, given
    )
  }
  arguments <- with_usable_method(with_study_trend(arguments, old, changes), changes)
  do.call("ipp_fit", arguments, quote = TRUE)
}

# The `arguments` of an update, in which the `old` trend or its change goes with the mechanism.
with_study_trend <- function(arguments, old, changes) {
  mechanism <- arguments$mechanism
  is_apart <- identical(arguments$conditional, "places") && !is.function(mechanism) &&
    has_own_distance(mechanism)
  has_new_trend <- !is.function(mechanism) && "mechanism" %in% names(changes) &&
    mechanism$trend$kind != "constant"
  trend <- with_changed_trend(old, arguments[["trend"]])
  if (trend$kind == "constant") trend <- as_trend(~1)
  arguments$trend <- NULL
  if (is_apart || is.function(mechanism)) {
    arguments$trend <- trend
  } else if (!has_new_trend) {
    arguments$mechanism <- with_trend(mechanism, trend)
  }
  arguments
}

# The `arguments` of an update without an old method that no longer serves, unless it is among the
# `changes`.
with_usable_method <- function(arguments, changes) {
  mechanism <- arguments$mechanism
  if (is.function(mechanism)) mechanism <- joined_mechanism(mechanism, arguments$trend)
  methods <- fit_methods(as_template(arguments$template), mechanism)
  if (!"method" %in% names(changes) && !isTRUE(arguments$method %in% methods)) {
    arguments$method <- NULL
  }
  arguments
}

#' @rdname studies
#' @export
anova.ipp_study_fit <- function(object, ...) {
  fits <- list(object, ...)
  fits <- fits[!rlang::names2(fits) %in% c("test", "seed")]
  fits <- lapply(
    fits,
    function(fit) check_any_fit(check_class(fit, "ipp_study_fit", "the fit of a study", "..."))
  )
  if (length(fits) == 1) {
    terms <- setdiff(object$terms, c("", "id"))
    tests <- lapply(terms, function(term) study_wald(object, which(object$terms == term)))
    table <- data.frame(Df = vapply(tests, `[[`, 0, "count"), row.names = terms)
    heading <- c("Each term, given all the others", paste("Model:", study_text(object)))
  } else {
    tests <- c(list(NULL), Map(nested_study_test, fits[-length(fits)], fits[-1]))
    table <- data.frame(Npar = vapply(fits, function(fit) sum(fit$is_free, -shrunk_counts(fit)), 0))
    table$Df <- c(NA, diff(table$Npar))
    heading <- paste0("Model ", seq_along(fits), ": ", vapply(fits, study_text, ""))
  }
  column <- function(name) vapply(tests, function(test) test[[name]] %||% NA_real_, 0)
  table[c("Den.Df", "Chisq", "Pr(>Chi)")] <- lapply(c("df", "statistic", "p_value"), column)
  notes <- c(
    "Test: Wald's, referred to Hotelling's law.", variance_source_text(fits[[length(fits)]]),
    if (any(column("df") <= 0, na.rm = TRUE)) {
      "A term with more coefficients than the subjects can test has no p-value. See `group_test()`."
    }
  )
  anova_table(table, c(heading, notes), list())
}

# Wald's test that these `rows` of the coefficients of a `fit` are 0. It has the `statistic`, the
# `count` of its degrees of freedom and the `df` of its denominator, and the `p_value`.
study_wald <- function(fit, rows) {
  is_chosen <- all(fit$terms[rows] == "interaction") && length(places_profiled(fit)) > 0
  rows <- rows[is.finite(fit$coefficients[rows] + diag(fit$variance)[rows])]
  if (length(rows) == 0 || is_chosen) {
    return(list(count = length(rows)))
  }
  # Scaled strengths have one degree of freedom less for each term of the template.
  scaled <- fit$is_scaled * startsWith(fit$terms[rows[1]], "interaction")
  template <- fit$model$template
  count <- length(rows) - scaled * template_rules(template$options[["base"]] %||% template)$terms
  kept <- seq_len(max(count, 0))
  is_tested <- vapply(fit_spline_blocks(fit), function(block) all(block$positions %in% rows), NA)
  if (any(is_tested)) count <- max(count - sum(shrunk_counts(fit)[is_tested]), 1)
  df <- if (fit$by_subject) mean(fit$df[rows]) - count + 1 else Inf
  if (df <= 0 || count < 1) {
    return(list(count = count, df = 0))
  }
  errors <- sqrt(diag(fit$variance)[rows])
  found <- eigen(stats::cov2cor(fit$variance[rows, rows, drop = FALSE]), symmetric = TRUE)
  statistic <- sum(
    crossprod(found$vectors[, kept, drop = FALSE], fit$coefficients[rows] / errors)^2 /
      found$values[kept]
  )
  ratio <- statistic / count / if (is.finite(df)) (df + count - 1) / df else 1
  list(
    statistic = statistic, count = count, df = df,
    p_value = stats::pf(ratio, count, df, lower.tail = FALSE)
  )
}

# Wald's test of the coefficients that only the larger of two fits to one study has.
nested_study_test <- function(first, second) {
  fits <- list(first, second)[order(c(sum(first$is_free), sum(second$is_free)))]
  small <- fits[[1]]
  large <- fits[[2]]
  names <- lapply(fits, function(fit) names(fit$coefficients)[fit$is_free])
  added <- which(large$is_free & !names(large$coefficients) %in% names[[1]])
  shape <- function(fit) list(fit$given$mechanism$name, engine_template(fit$model$template))
  is_gibbs <- function(fit) {
    inherits(fit$model$template, "ipp_gibbs") && has_terms(fit$model$template)
  }
  faults <- c(
    `they are not of the same patterns` = !identical(small$study$patterns, large$study$patterns),
    `only one has a beta for each pattern` = any(small$terms == "id") != any(large$terms == "id"),
    `each has a term that the other lacks` = !all(names[[1]] %in% names[[2]]),
    `their templates, ranges or mechanisms differ` =
      is_gibbs(small) && !(is_gibbs(large) && identical(shape(small), shape(large))),
    `they hold a strength at different values` = any(
      small$coefficients[!small$is_free & names(small$coefficients) %in% names[[2]]] != 0
    )
  )
  if (any(faults)) {
    abort_inhompp(c(
      "The fits cannot be tested against each other: {names(which(faults))[1]}.",
      i = "Give fits to one study, each with the terms of the one before and the same ranges."
    ), "not_nested")
  }
  study_wald(large, added)
}

# Stops unless the likelihoods of the `fits` are of the same points of one study.
check_comparable_studies <- function(fits) {
  bases <- lapply(fits, function(fit) {
    check_any_fit(check_class(fit, "ipp_study_fit", "the fit of a study, as the others are", "..."))
    border <- if (fit$method == "likelihood") fit$border else 0
    # A border is measured in its mechanism's own distance.
    list(fit$study$patterns, fit$given$conditional, border, if (border > 0) fit$used)
  })
  if (length(unique(bases)) > 1 || identical(fits[[1]]$given$conditional, "places")) {
    abort_inhompp(c(
      "The likelihoods of these fits are not of the same points, given the same things.",
      i = "Give fits to one study, with no border and with their places free."
    ), "incomparable")
  }
}

#' Choose the terms of a trend
#'
#' @description
#' Says which terms of a trend's formula the data support, once the interaction is allowed for.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' drop1(ipp_fit(pines ~ x + y, strauss(r = 0.2)), test = "Chisq")
#' ```
#'
#' @details
#' `anova()` tests nested fits against each other, or the terms of one fit in turn. `drop1()` and
#' `add1()` try each term alone, and [stats::step()] works through them. The heading of each table
#' names the criterion and the test, which depend on how the fit was made:
#'
#' | fit | `AIC` column | test |
#' | --- | --- | --- |
#' | Poisson, or by likelihood in one step | AIC of the likelihood | likelihood ratio |
#' | by likelihood in two steps | AIC of the likelihood | Wald |
#' | by pseudolikelihood, with a first-order trend | CIC of the pseudolikelihood | Wald |
#' | other pseudolikelihood fits, and Cox fits | CIC of the trend's Poisson likelihood | Wald |
#'
#' The composite information criterion (CIC) is \eqn{-2 \ell + k \, \mathrm{tr}(H V)}. Here
#' \eqn{\ell} is the log objective, \eqn{H} its curvature and \eqn{V} the variance of its maximiser
#' under the fit. Clustering makes the penalty larger than that of AIC, and repulsion can make it
#' smaller. Where \eqn{V} has no formula it is simulated, with a fixed seed. Compare CICs only
#' between trends for one template, mechanism and method. [AIC()][logLik.ipp_fit] is always that of
#' the likelihood, and [ipp_compare()] and [ipp_select()] compare other things than trends.
#'
#' A Wald test takes [vcov()][vcov.ipp_fit] of the larger fit. For one coefficient it is the square
#' of the `statistic` of [tidy()][tidy.ipp_fit], and has the same p-value under the rules `"normal"`
#' and `"t"`. Against a Poisson fit, a strength that cannot pass 1 makes the p-value conservative.
#' The p-values of a table are not adjusted for their number.
#' A hard core, a profiled range and clusters need [interaction_test()].
#'
#' @param object,fit An [ipp_fit()] whose trend is a formula, or that has none.
#' @param ... For `anova()`, more fits to the same points.
#' @param scope A formula, or the labels of terms. For `drop1()` the default is every term that is
#'   in no higher one. Each type keeps its own `beta`, so the row of `marks` is blank.
#' @param test `"Chisq"` for the test that suits the fit, or `"none"`. `"Chi"`, `"LR"` and `"LRT"`
#'   mean the first.
#' @param k A number: the penalty for each effective parameter.
#' @param scale,trace Not used. `step()` passes them.
#' @inheritParams simulate.ipp_model
#' @return A table of class `anova`. Where the likelihood is simulated, `mc_se` is the Monte Carlo
#'   error of the column before it. `extractAIC()` returns the effective number of parameters and
#'   the criterion, which its attribute `criterion` names. `deviance()` is \eqn{-2 \ell}.
#'   If a pseudolikelihood fit chose its range, its criterion takes \eqn{\ell} with the border of
#'   the whole profile, which all trends share, and `deviance()` with the fit's own.
#' @references Varin, C. and Vidoni, P. (2005) A note on composite likelihood inference and model
#'   selection. *Biometrika* 92, 519-528.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines ~ x + y, strauss(0.03))
#' drop1(fit, test = "Chisq")
#' anova(update(fit, ~1), fit)
#' formula(step(fit, trace = 0))
#' @export
anova.ipp_fit <- function(object, ..., test = "Chisq", seed = NULL) {
  fits <- lapply(list(object, ...), function(fit) check_fit(fit))
  object <- fits[[1]]
  tested <- wants_test(test)
  names <- seq_along(fits)
  if (length(fits) == 1) {
    terms <- removable_terms(object)
    names <- c(if (has_types(object)) "marks" else "NULL", terms)
    fits <- c(lapply(seq_along(terms), function(k) without(object, terms[k:length(terms)])), fits)
  }
  table <- data.frame(Npar = vapply(fits, parameter_count, 0), row.names = names)
  table$Df <- c(NA, diff(table$Npar))
  tests <- with_seed(seed, Map(nested_test, fits[-length(fits)], fits[-1]))
  models <- paste0(names, ": ", vapply(fits, function(fit) model_text(fit$model), ""))
  heading <- if (...length() == 0) "Terms added in turn" else paste("Model", models)
  anova_table(table, c(heading, dependence_note(object, ...)), tests, tested)
}

# A line for a table's heading if every fit in `...` failed its check of independence, else NULL.
dependence_note <- function(...) {
  if (all(vapply(list(...), function(fit) "dependence" %in% names(fit$caveats), NA))) {
    "Note: This assumes independent points, and the data deny it. Fit a Cox or a Gibbs template."
  }
}

# Whether the argument `test` asks for a test. It stops at a name that is not known.
wants_test <- function(test) {
  check_choice(test %||% "none", c("none", "Chisq", "Chi", "LR", "LRT"), name = "test") != "none"
}

# The `fit` made again without these `terms` of its trend.
without <- function(fit, terms) with_terms(fit, paste("-", terms, collapse = " "), globalenv())

# The `fit` made again after a `change` to its formula, such as "+ x", whose variables are found in
# the environment `home`. The new fit only fills a row of a table, so its adequacy is not checked.
with_terms <- function(fit, change, home) {
  saved <- options(inhompp.checks = FALSE)
  on.exit(options(saved))
  update(fit, try_scope(stats::as.formula(paste("~ .", change), home)))
}

# The value of `code`. An error in it is reported as a fault of the argument `scope`.
try_scope <- function(code) try_user_code(code, "`scope`", "Write it as in `~ . + x`.")

# The `table` as an object of class `anova`. Its rows after the first get the results of `tests`, a
# list from `nested_test()`, with their p-values if `tested`.
anova_table <- function(table, heading, tests, tested = TRUE) {
  if (length(tests) > 0) {
    column <- function(name) c(NA, vapply(tests, `[[`, 0, name))
    # A smooth that two fits share has other effective degrees of freedom in each, and is not
    # tested.
    for (k in seq_along(tests)) table$Df[k + 1] <- tests[[k]][["df"]] %||% table$Df[k + 1]
    table$Chisq <- column("statistic")
    if (any(column("error") > 0, na.rm = TRUE)) table[["mc_se(Chisq)"]] <- column("error")
    if (tested) table[["Pr(>Chi)"]] <- column("p_value")
    heading <- c(heading, unique(vapply(tests, `[[`, "", "text")))
  }
  heading <- c(strwrap(heading, min(getOption("width"), 90), exdent = 2), "")
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

#' @rdname anova.ipp_fit
#' @export
drop1.ipp_fit <- function(object, scope, scale = 0, test = "none", k = 2, trace = FALSE,
                          seed = NULL, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  if (missing(scope)) scope <- stats::drop.scope(stats::terms(object))
  if (!is.character(scope)) scope <- labels(scope_terms(object, scope))
  if (length(scope) > 0) check_choice(scope, labels(object), several = TRUE)
  terms <- removable_terms(object, scope)
  smaller <- function(term) without(object, term)
  table <- with_seed(seed, single_terms(object, terms, smaller, "deletions", test, k))
  # `step()` needs a row for each term that it names.
  for (term in setdiff(scope, terms)) table[term, ] <- NA
  table
}

#' @rdname anova.ipp_fit
#' @export
add1.ipp_fit <- function(object, scope, scale = 0, test = "none", k = 2, trace = FALSE,
                         seed = NULL, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  check_given(scope)
  # `step()` passes labels, whose variables are those of its own caller.
  stepping <- identical(sys.function(sys.parent()), stats::step)
  home <- if (is.character(scope)) parent.frame(1 + stepping) else environment(scope)
  if (!is.character(scope)) {
    scope <- try_scope(stats::add.scope(stats::terms(object), scope_terms(object, scope)))
  }
  if (length(scope) == 0) abort_inhompp("{.arg scope} has no term that can be added.")
  larger <- function(term) with_terms(object, paste("+", term), home)
  with_seed(seed, single_terms(object, scope, larger, "additions", test, k))
}

# The `terms` object of the formula `scope`, in which a dot stands for the fit's own trend.
scope_terms <- function(fit, scope) {
  check_class(scope, "formula", "a formula or the labels of terms")
  scope <- scope[c(1, length(scope))]
  scope[[2]] <- expand_polynomials(scope[[2]], environment(scope))
  stats::terms(stats::update(stats::formula(fit), scope))
}

# The table of `drop1()` or `add1()`: a row for the `fit`, and one for `refit(term)` for each of the
# `terms`.
single_terms <- function(fit, terms, refit, title, test, k) {
  tested <- wants_test(test)
  fits <- c(list(fit), lapply(terms, refit))
  check_same_marks(fits)
  values <- lapply(fits, stats::extractAIC, k = k)
  counts <- vapply(fits, function(fit) length(fit$parameters$theta) - sum(shrunk_counts(fit)), 0)
  table <- data.frame(
    Df = c(NA, round(abs(counts[-1] - counts[1]), 2)), AIC = vapply(values, `[`, 0, 2),
    row.names = c("<none>", terms)
  )
  if (fit$estimator %in% c("markov", "thinned")) {
    table$mc_se <- vapply(values, attr, 0, "mc_se")
  }
  variance <- remembered_variance(fit)
  tests <- if (tested) lapply(fits[-1], nested_test, fit, variance)
  heading <- c(
    paste("Single term", title), paste("Model:", model_text(fit$model)),
    criterion_texts[[criterion_kind(fit)]], dependence_note(fit)
  )
  anova_table(table, heading, tests)
}

# Returns a function like `vcov()`, which computes the variance of this `fit` at most once.
remembered_variance <- function(fit) {
  delayedAssign("variance", vcov(fit))
  function(other) if (identical(other, fit)) variance else vcov(other)
}

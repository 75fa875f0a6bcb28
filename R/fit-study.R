#' Fit one model to many patterns
#'
#' @description
#' [ipp_fit()] fits all the patterns of a [study][as_study] together. They share the template. The
#' trend and the strength may depend on the study's columns, and the uncertainty comes from the
#' differences between subjects.
#'
#' ```r
#' neurons <- spatstat.data::pyramidal
#' ipp_fit(Neurons ~ id, strauss(0.05), data = neurons, strength = ~group)
#' ```
#'
#' @section The trend:
#' The formula sees the coordinates, the study's columns, and `id`, which names the pattern. A
#' column may hold an image or another covariate for each pattern. With `id`, each type has its own
#' \eqn{\beta} in each pattern, which is usually what you want. A study with no formula gets `~ id`.
#' Without `id`, `log_beta` is the mean over all windows, and the fit warns if the counts vary far
#' more than its formula allows. With [smooth_trend()] each pattern has its own estimate.
#'
#' The mechanism says what a difference in density means:
#'
#' | mechanism | a denser pattern |
#' | --- | --- |
#' | [by_trend()] | has the same range, and so is more crowded |
#' | [by_scaling()], [by_transformation()] | is a smaller copy. Ranges are at the mean density |
#' | [by_thinning()] | has lost fewer points. The densest keeps the share `retention` |
#'
#' [ipp_compare()] takes a study, and tells them apart. All but the first are fitted in two steps.
#'
#' @section The strength:
#' `strength` is a formula for \eqn{\log\gamma} in the study's columns, such as `~ group` or
#' `~ dose`. `coef()` then has `log_gamma` for the first group, and `log_gamma:` and each further
#' column for the differences. Such strengths have no ceiling, but a pattern's model is held to one
#' where its template needs that. `iformula`, as in spatstat's `mppm()`, is another name for it.
#'
#' @section Uncertainty:
#' Patterns of one subject are alike, and subjects differ more than any model says. So `subject`
#' names the column of independent units, by default the patterns. The variance is that of leaving
#' out one subject at a time, and intervals and tests use Student's t. Its degrees of freedom are
#' fewer where a few subjects have most of the information. Intervals and p-values are not adjusted
#' for their number, so test a factor with several levels by `anova()`.
#'
#' That needs at least six subjects, and two behind every coefficient. Otherwise the fit assumes
#' that the model is exactly true of every pattern, and says so. Its intervals are then too short if
#' subjects differ. Those of each pattern's own \eqn{\beta} always come from the model. A range that
#' was profiled is taken as known, and so are the distances of a mechanism. Many small patterns that
#' each have their own \eqn{\beta} bias a strength downward, and the printed fit says so. A study
#' of one pattern gives that pattern's own fit.
#'
#' @section What can be done with the fit:
#' * `print()`, `summary()`, `coef()`, `vcov()`, `confint()`, `tidy()` and `update()` are as for one
#'   pattern. A fit by likelihood has `logLik()` and `AIC()`.
#' * `anova()` gives a Wald test of each term given all the others, or compares nested fits.
#' * `plot()` shows roughly the strength that each pattern would have by itself, beside the fit's.
#'   With types it is their heat map. `which = "profile"` shows the profile of the range.
#' * `simulate()` returns a list of studies. `predict()` and `residuals()` return a list with the
#'   result for each pattern, and take the arguments that they take for one. Without types, `plot()`
#'   of either list draws all its maps on one scale.
#' * [envelope_test()] tests all patterns together, and names those that the model misses. It
#'   leaves out a pattern with under five points. [ipp_envelope()] returns a list with the envelope
#'   of each.
#'
#' Every template and method serves, and so does [conditional = "places"][given_places]. The
#' exceptions are `joint = TRUE`, `conditional = TRUE`, a given `theta` or `beta`, several values of
#' `nu` or `retention`, and `breaks` that are left to the data. The [cox_templates] have no
#' `strength`.
#'
#' @param object The result of `ipp_fit()` for a study.
#' @param ... For `anova()`, more fits to the same study. For `update()`, arguments of [ipp_fit()].
#'   For the others, arguments of their method for one pattern.
#' @param nsim A whole number: how many studies.
#' @inheritParams simulate.ipp_model
#' @return The fit is a list of class `ipp_study_fit`. Its `profile`, `converged`, `caveats`,
#'   `border` and `used` are as in [ipp_fit()]. It also has
#'   * `parameters`: those of the template, where each column of `strength` but the first is 0. With
#'     `id`, `beta` has a value for each pattern. Under scaling, `scales` has the factor on each
#'     pattern's ranges;
#'   * `models`: the fitted [ipp_model()] of each pattern.
#' @references MacKinnon, J. G., Nielsen, M. Ø. and Webb, M. D. (2023) Fast and reliable jackknife
#'   and bootstrap methods for cluster-robust inference. *Journal of Applied Econometrics* 38,
#'   671-694.
#' @seealso [group_test()], which needs no model.
#' @concept studies
#' @examples
#' neurons <- spatstat.data::pyramidal
#' fit <- ipp_fit(Neurons ~ id, strauss(0.05), data = neurons, strength = ~group)
#' fit
#' anova(fit)
#' plot(fit)
#' ipp_fit(spatstat.data::waterstriders, strauss(4))
#' @name studies
NULL

# The fit of a study, for the arguments that were `given` to `ipp_fit()`.
fit_study <- function(given, effort = new_effort(check_control(given$control)), refined = NULL) {
  request <- study_request(given)
  if (length(request$study$ids) == 1) {
    return(lone_fit(given, request))
  }
  problem <- smoothed_study_problem(request, effort, refined)
  new_study_fit(solve_study(problem), request)
}

# What was asked of a study:
#   given          the arguments, as `update()` needs them
#   study          see `read_study()`
#   template       with its types, and `mechanism` with no trend
#   trend          see `split_study_trend()`
#   strength       the design of the strengths, with a row a pattern
#   subjects       the subject of each pattern
#   is_labelled    whether the places are given
#   dispersion     that of the Poisson score, by which the smoothness of any splines is chosen
study_request <- function(given) {
  is_labelled <- identical(given$conditional, "places")
  roles <- study_roles(given, is_labelled)
  template <- as_template(given$template)
  if (is_labelled) template <- places_template(template)
  if ("marks" %in% all.vars(roles$trend[["formula"]]) && !is_marked(template)) {
    template <- with_formula_marks(check_gibbs(template, "types"), given$X)
  }
  has_table <- inherits(given$covariates, c("hyperframe", "data.frame")) && !is_sf(given$covariates)
  study <- read_study(
    given$X, "X", if (has_table) given$covariates, is_multitype(template), is_sized(template)
  )
  if (!is_multitype(template) && has_label_marks(given$X)) {
    inform_plainly("The marks of `X` are ignored.", class = "marks")
  }
  if (sum(vapply(study$patterns, point_count, 0)) == 0) {
    abort_inhompp(
      c("The study has no points, so nothing can be estimated.", i = "Check its windows.")
    )
  }
  shared <- if (!has_table) check_covariates(given$covariates)
  template <- with_types(in_units_of(template, space_of(study$patterns[[1]])), study$patterns[[1]])
  check_study_options(given, template, roles)
  list(
    given = given, study = study, template = template, mechanism = roles$mechanism,
    trend = split_study_trend(roles$trend, study, shared, size_variables(template, study)),
    strength = strength_design(given$strength, study, template),
    subjects = study_subjects(study, given$subject), is_labelled = is_labelled, dispersion = 1
  )
}

# A `template` without marks, for a formula that has the marks of the study `x`. They are sizes if
# they are all numbers, and else types.
with_formula_marks <- function(template, x) {
  is_numeric <- vapply(listed_patterns(x), has_only_numeric_marks, NA)
  if (any(is_numeric) && !has_label_marks(x)) sized(template, 0) else with_any_types(template)
}

# The `mechanism` and the `trend` that the `given` arguments describe. If the places are given, the
# trend is that of the types, and the mechanism keeps the one that sets the distances.
study_roles <- function(given, is_labelled) {
  trend <- given[["trend"]]
  by_id <- rlang::new_formula(NULL, quote(id), globalenv())
  is_made <- !is.function(given$mechanism)
  if (is_labelled && is_made && has_own_distance(check_mechanism(given$mechanism))) {
    return(list(mechanism = given$mechanism, trend = as_trend(trend %||% by_id)))
  }
  is_open <- !is_made || check_mechanism(given$mechanism)$trend$kind == "constant"
  mechanism <- check_mechanism(joined_mechanism(given$mechanism, trend %||% if (is_open) by_id))
  if (is_labelled && mechanism_rules(mechanism)$law == "thinned") trend_roles(mechanism, NULL)
  list(mechanism = mechanism, trend = mechanism$trend)
}

# Stops at what a fit of one pattern can have, and that of a study cannot.
check_study_options <- function(given, template, roles) {
  mechanism <- roles$mechanism
  is_thinned <- mechanism_rules(mechanism)$law == "thinned"
  faults <- c(
    `joint = TRUE` = check_flag(given$joint, name = "joint"),
    `conditional = TRUE` = !identical(given$conditional, "places") &&
      check_flag(given$conditional, name = "conditional"),
    `a given theta` = !is.null(mechanism$theta),
    `a given beta` = !is.null(template$parameters$beta),
    `several values of nu or retention` = any(lengths(mechanism_setting(mechanism)) > 1),
    `breaks that are left to the data` =
      inherits(template, "ipp_gibbs") && !is.null(template_rules(template)$bands),
    `a composed or a Voronoi trend` = roles$trend$kind %in% c("composite", "voronoi"),
    `thinning by a kernel estimate` = is_thinned && is_nonparametric(roles$trend),
    `an angle or an aspect that is left to the data` = length(free_orientation(mechanism)) > 0
  )
  if (any(faults)) {
    abort_inhompp(c(
      "The fit of a study cannot have {names(which(faults))[1]}.",
      i = "Leave that out or give it one value, or fit the patterns one at a time."
    ), "unsupported")
  }
}

# The design of the formula `strength` in the columns of a `study`. Its attribute `terms` has the
# label of the term of each column.
strength_design <- function(strength, study, template) {
  check_class(strength, "formula", "a one-sided formula such as `~ group`")
  # In `mppm()` the strength itself is called Interaction.
  parts <- lapply(term_factors(strength), setdiff, "Interaction")
  labels <- unique(vapply(Filter(length, parts), paste, "", collapse = ":"))
  if (length(labels) > 0 && !(inherits(template, "ipp_gibbs") && has_free_strength(template))) {
    abort_inhompp(c(
      "{.arg template} has no {.arg gamma} to estimate, so {.arg strength} has nothing to
       describe.",
      i = "Leave {.arg strength} out, or compare the groups with {.fn group_test}."
    ), "unsupported")
  }
  design <- table_design(labels, study, environment(strength), "strength")
  check_full_rank(design, "strength")
  design
}

# The fit of a study that has one pattern: that pattern's own, with the `study` beside it.
lone_fit <- function(given, request) {
  study <- request$study
  within <- request$trend$within
  mechanism <- request$mechanism
  if (!request$is_labelled || identical(mechanism$trend, request$trend$given)) {
    mechanism <- if (within$kind != "constant" || mechanism_rules(mechanism)$law == "thinned") {
      replace(mechanism, "trend", list(within))
    } else {
      homogeneous()
    }
    within <- NULL
  }
  given[c("X", "template", "mechanism", "covariates", "trend")] <- list(
    study$patterns[[1]], request$template, mechanism, pattern_covariates(request$trend, study, 1),
    within
  )
  fit <- quietly(if (request$is_labelled) fit_given_places(given) else fit_points(given))
  structure(replace(fit, "study", list(study)), class = c("ipp_lone_fit", class(fit)))
}

#' @export
simulate.ipp_lone_fit <- function(object, nsim = 1, seed = NULL, ...) {
  lapply(NextMethod(), function(X) with_patterns(object$study, list(X)))
}

# Returns the `given` arguments of a fit to one pattern, unless they have one that needs a study.
check_lone_arguments <- function(given) {
  is_given <- c(strength = length(all.vars(given$strength)) > 0, subject = !is.null(given$subject))
  if (any(is_given)) {
    abort_inhompp(c(
      "{.arg {names(which(is_given))[1]}} describes many patterns, and {.arg X} is one.",
      i = "Leave it out, or give a study: see {.code ?studies}."
    ), "unsupported")
  }
  given
}

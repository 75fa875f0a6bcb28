# Calls in the manner of `ppm()` and `kppm()`, and the formula of a fit.

# A named list of the arguments in the `frame` of a call to `ipp_fit()`, with any formula and any of
# spatstat's conventions turned into our own. `others` are the arguments that came through `...`.
plain_arguments <- function(frame, others) {
  formal_names <- setdiff(names(formals(ipp_fit)), c("data", "..."))
  arguments <- mget(formal_names, frame)
  if (rlang::is_formula(arguments$template)) {
    # In `ppm(X, ~ x, Strauss(r))` the trend comes second, and the interaction third.
    others <- c(others, list(trend = arguments$template))
    arguments$template <- no_interaction()
    formal_names <- setdiff(formal_names, "template")
    if (is_template_like(arguments$mechanism)) {
      others <- c(others, list(template = arguments$mechanism))
      arguments$mechanism <- homogeneous()
    }
  }
  if (rlang::is_formula(arguments$X)) others <- c(others, list(trend = arguments$X))
  is_supplied <- function(name) !eval(call("missing", as.name(name)), frame)
  arguments <- with_arguments(arguments, others, Filter(is_supplied, formal_names))
  if (rlang::is_formula(arguments$X)) {
    arguments["X"] <- list(response_of(arguments$trend, arguments$covariates))
    arguments$trend <- arguments$trend[-2]
  }
  if (is_study(arguments$X)) {
    return(arguments)
  }
  trend <- with_all_covariates(arguments$trend, arguments$covariates)
  # Given the places, the types may have one trend and the distances another.
  if (identical(arguments$conditional, "places")) {
    return(replace(arguments, "trend", list(trend)))
  }
  arguments["mechanism"] <- list(joined_mechanism(arguments$mechanism, trend))
  if (asks_for_sizes(arguments)) {
    arguments$template <- sized(arguments$template, power = 0)
  } else if (asks_for_types(arguments)) {
    arguments$template <- with_any_types(as_template(arguments$template))
  } else if (has_shared_intercept(arguments)) {
    inform_inhompp(
      "Each type gets its own {.arg beta} here, as if the formula of {.fn ppm} had {.var marks}."
    )
  }
  arguments
}

# Whether the `arguments` of a fit ask for types by the trend alone, as in `ppm(X ~ marks)`.
asks_for_types <- function(arguments) {
  template <- as_template(arguments$template)
  names <- if (is_sized(template)) label_names(arguments$X) else "marks"
  has_marks_term(arguments, names) && inherits(template, "ipp_gibbs") && !is_multitype(template)
}

# The names of the columns of labels, if the marks of the user's pattern `X` are a table.
label_names <- function(X) {
  marks <- if (is_pattern(X)) own_pattern(X)$marks
  if (is.data.frame(marks)) names(Filter(is_label_column, marks))
}

# Whether they ask for sizes by the trend alone, as in `longleaf ~ x * marks`.
asks_for_sizes <- function(arguments) {
  template <- as_template(arguments$template)
  has_marks_term(arguments) && has_only_numeric_marks(arguments$X) &&
    inherits(template, "ipp_gibbs") && !is_sized(template) && !is_multitype(template)
}

has_marks_term <- function(arguments, names = "marks") {
  variables <- mechanism_variables(check_mechanism(arguments$mechanism))
  any(names %in% setdiff(variables, names(arguments$covariates)))
}

# Whether spatstat would give all types one intercept: its interaction has types, its trend has not.
has_shared_intercept <- function(arguments) {
  inherits(arguments$template, "interact") && is_multitype(as_template(arguments$template)) &&
    !has_marks_term(arguments)
}

is_template_like <- function(x) {
  inherits(x, c("ipp_template", "interact", "intermaker")) || is.character(x)
}

# Our name for each argument of `ppm()`, `kppm()` and `mppm()` that has another.
spatstat_arguments <- c(
  Q = "X", interaction = "template", clusters = "template", data = "covariates", rbord = "border",
  iformula = "strength"
)

# The `arguments` of `ipp_fit()` after some `changes`, which may have spatstat's names and values.
# It stops if a change repeats one of the names in `supplied`.
with_arguments <- function(arguments, changes, supplied = NULL) {
  if (length(changes) > 0) arguments <- with_changes(arguments, changes, supplied)
  arguments[c("template", "method")] <- list(
    named_template(arguments$template), named_method(arguments$method)
  )
  arguments
}

# The `arguments` with each of the `changes` stored under our name for it. spatstat's `nd` and
# `rmax` go into the control, and its `correction` becomes a border or a boundary.
with_changes <- function(arguments, changes, supplied) {
  names <- rlang::names2(changes)
  known <- names %in% names(spatstat_arguments)
  if ("interaction" %in% names) changes$interaction <- changes$interaction %||% no_interaction()
  names(changes) <- replace(names, known, spatstat_arguments[names[known]])
  settings <- changes[names %in% c("nd", "rmax")]
  changes <- c(
    changes[!names %in% c("nd", "rmax", "correction")], edge_arguments(changes[["correction"]])
  )
  accepted <- c(setdiff(names(formals(ipp_fit)), "..."), "trend")
  do.call(check_no_dots, changes[!names(changes) %in% accepted], quote = TRUE)
  check_once(c(supplied, names(changes)))
  arguments[names(changes)] <- changes
  if (length(settings) > 0) {
    names(settings) <- sub("^nd$", "quadrature", names(settings))
    if (is.numeric(settings[["quadrature"]])) settings$quadrature <- max(settings$quadrature)
    check_control(arguments$control)
    arguments$control[names(settings)] <- do.call(ipp_control, settings)[names(settings)]
  }
  arguments
}

# A list of the arguments of `ipp_fit()` that stand for spatstat's edge `correction`, or NULL.
edge_arguments <- function(correction) {
  edges <- list(border = NULL, none = list(border = 0), periodic = list(boundary = "periodic"))
  advice <- 'Use `"border"`, or `method = "likelihood", boundary = "clipped"` to keep all points.'
  advices <- c(isotropic = advice, Ripley = advice, translate = advice, translation = advice)
  check_spatstat_value(correction, advices, "correction")
  if (!is.null(correction)) edges[[check_choice(correction, names(edges))]]
}

# The template that spatstat means by a string such as "Thomas", or by a function such as
# `Hardcore`. Anything else is returned as it is.
named_template <- function(template) {
  if (inherits(template, "intermaker")) {
    return(
      try_user_code(template(), "`interaction`", "Give it its parameters, as in `Strauss(0.1)`.")
    )
  }
  makers <- list(Thomas = thomas_cluster, MatClust = matern_cluster, LGCP = log_gaussian_cox)
  advices <- c(Cauchy = "Use `log_gaussian_cox()`.", VarGamma = "Use `log_gaussian_cox()`.")
  template <- completed_choice(template, c(names(makers), names(advices)))
  check_spatstat_value(template, advices, "clusters")
  if (rlang::is_string(template, names(makers))) makers[[template]]() else template
}

# Our name for a method that is given by spatstat's. Anything else is returned as it is.
named_method <- function(method) {
  methods <- c(mpl = "pseudolikelihood", mincon = "contrast", clik2 = "composite")
  advices <- c(
    logi = 'Use `"pseudolikelihood"`, whose quadrature is refined until it has no bias.',
    VBlogi = 'There is no Bayesian fit. Use `"likelihood"`.', ho = 'Use `"likelihood"`.',
    waag = 'Use `"composite"` or `"palm"`.', adapcl = 'Use `"composite"`, and give `rmax`.'
  )
  method <- completed_choice(method, c(names(methods), names(advices)))
  check_spatstat_value(method, advices, "method")
  if (rlang::is_string(method, names(methods))) methods[[method]] else method
}

# The pattern on the left of a `formula`. It is looked for first among the `covariates`.
response_of <- function(formula, covariates) {
  if (length(formula) < 3) {
    abort_inhompp(c(
      "The formula in {.arg X} has no pattern on its left.", i = "Write it as in {.code X ~ x + y}."
    ))
  }
  try_user_code(
    eval(formula[[2]], if (is.list(covariates)) as.list(covariates), environment(formula)),
    "The left side of the formula in `X`", "It must name a point pattern."
  )
}

# The formula `trend` with its dot, as in `X ~ .`, replaced by the sum of all maps in `covariates`.
with_all_covariates <- function(trend, covariates) {
  if (!rlang::is_formula(trend, lhs = FALSE) || !"." %in% all.vars(trend)) {
    return(trend)
  }
  names <- names(Filter(is_map, check_covariates(covariates)))
  if (length(names) == 0) {
    abort_inhompp("A {.code .} in the formula stands for the maps in {.arg data}, which has none.")
  }
  all <- stats::reformulate(
    vapply(lapply(names, as.name), term_label, ""), env = environment(trend)
  )
  stats::update(all, trend)
}

# The one mechanism that the arguments `mechanism` and `trend` describe together. The first may be a
# constructor such as `by_scaling`, which is then called on the second.
joined_mechanism <- function(mechanism, trend) {
  flat <- is.null(trend) || (rlang::is_formula(trend, lhs = FALSE) && identical(trend[[2]], 1))
  if (identical(mechanism, homogeneous)) mechanism <- homogeneous()
  if (is.function(mechanism) && !is.null(trend)) {
    return(try_user_code(mechanism(trend), "`mechanism`", "Name one such as `by_scaling`."))
  }
  if (flat) {
    return(mechanism)
  }
  if (check_mechanism(mechanism)$trend$kind != "constant") {
    abort_inhompp(c(
      "There are two trends: one in the formula, and one in {.arg mechanism}.",
      i = "With a formula, give the mechanism by its name alone, as in {.code by_scaling}."
    ))
  }
  by_trend(trend)
}

# The `covariates` that a mechanism's trend does not use and a later formula may ask for, or NULL.
spare_covariates <- function(covariates, mechanism) {
  covariates <- check_covariates(covariates)
  spare <- covariates[setdiff(names(covariates), names(mechanism$trend$covariates))]
  if (length(spare) > 0) lapply(spare, kept_covariate)
}

# All the covariates that a fit keeps, whether or not its trend uses them.
fit_covariates <- function(fit) c(fit$model$mechanism$trend$covariates, fit[["spare"]])

#' @rdname fitted.ipp_fit
#' @export
formula.ipp_fit <- function(x, ...) {
  trend <- check_fit(x)$model$mechanism$trend
  if (!trend$kind %in% c("formula", "constant")) {
    abort_inhompp(c(
      "The trend {trend_text(trend)} has no formula, and so no terms.",
      i = "Use {.fn predict} for its values."
    ), "unsupported")
  }
  formula <- written_out(trend$formula %||% rlang::new_formula(NULL, 1, globalenv()))
  if (has_types(x)) stats::update(formula, ~ marks + .) else formula
}

has_types <- function(fit) is_multitype(fit$model$template)

has_marks <- function(fit) is_marked(fit$model$template)

# Those of the `terms` that can be dropped. `marks` cannot, since each type always has its own beta.
removable_terms <- function(fit, terms = labels(fit)) setdiff(terms, if (has_types(fit)) "marks")

# The one-sided `formula` with each `polynom()` and each `by` expanded into separate terms.
written_out <- function(formula) {
  expanded <- expand_polynomials(formula[[2]], environment(formula))
  if (identical(expanded, formula[[2]])) {
    return(formula)
  }
  stats::update(rlang::new_formula(NULL, expanded, environment(formula)), ~.)
}

#' @rdname fitted.ipp_fit
#' @export
terms.ipp_fit <- function(x, ...) stats::terms(stats::formula(x), ...)

#' @rdname fitted.ipp_fit
#' @export
labels.ipp_fit <- function(object, ...) attr(stats::terms(object), "term.labels")

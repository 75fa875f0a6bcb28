# What a fit answers to spatstat's questions about a model.

fact_methods <- function() {
  list(
    as.owin = function(W, ..., fatal = TRUE) {
      if (fatal || inherits(W$model$space, "owin")) fit_window(W)
    },
    Window = function(X, ...) fit_window(X),
    domain = function(X, ...) if (inherits(X$pattern, "pp3")) X$pattern$domain else X$model$space,
    unitname = function(x) spatstat.geom::unitname(fit_window(x)),
    `unitname<-` = with_unit,
    response = function(object) object$pattern,
    is.marked = function(X, ...) has_marks(X),
    is.multitype = function(X, ...) has_types(X),
    is.poisson = is_poisson_fit,
    is.stationary = is_flat_fit,
    is.hybrid = function(x) inherits(x$model$template, "ipp_hybrid"),
    is.expandable = function(x) {
      trend <- x$model$mechanism$trend
      trend$kind %in% c("constant", "formula") && length(stepwise_sources(trend)) == 0
    },
    hasglmfit = function(object) FALSE,
    valid = function(object, ...) has_density(object),
    emend = function(object, ...) {
      if (!has_density(object)) abort_unsupported("emend()", "Fit with the number of points free.")
      object
    },
    parameters = function(model, ...) {
      Filter(length, c(model$parameters, list(mu = cox_mean(model))))
    },
    reach = function(x, ...) fit_reach(x),
    hardcoredist = function(x, ...) fit_core(x),
    interactionorder = function(object) interaction_order(object),
    intensity = fit_intensity,
    relrisk = type_chances,
    ic = information_criteria,
    model.images = design_images,
    updateData = function(model, X, ...) update(model, X = X)
  )
}

fit_window <- function(fit) {
  check_planar(fit$model$space, "This", "Use `domain()`.", "unsupported")
  fit$model$space
}

with_unit <- function(x, value) {
  window <- fit_window(x)
  spatstat.geom::unitname(window) <- value
  x$model$space <- x$pattern$window <- window
  x
}

is_poisson_fit <- function(x) is_poisson(x$model$template)

check_untyped <- function(fit, generic, advice) {
  if (has_types(fit)) abort_unsupported(paste0(generic, "()"), paste("It has types.", advice))
}

fit_core <- function(fit) {
  check_untyped(fit, "hardcoredist", "Their hard cores are in `fit$parameters`.")
  if (inherits(fit, "ipp_cox_fit")) 0 else plain_distance(fit, core_distance(fit$model$template))
}

has_density <- function(fit) {
  template <- fit$model$template
  !any(template_strengths(template) * template_rules(template)$capped > 1)
}

# A `distance` of the template, if it is the same everywhere on the map.
plain_distance <- function(fit, distance) {
  own <- mechanism_rules(fit$model$mechanism)$distance
  grows <- isTRUE(fit$parameters[["power"]] > 0)
  if ((!is.null(own) || grows) && distance > 0) {
    abort_inhompp(c(
      if (grows) "The ranges of this fit differ with the sizes of the points.",
      if (!grows) "This fit measures in {own}, so its ranges differ from place to place.",
      i = "Those of its template are in {.code fit$parameters}."
    ), "unsupported")
  }
  distance
}

# Independent thinning passes the interaction on through the points that were removed.
is_markov_fit <- function(fit) inherits(model_law(fit$model), "ipp_markov")

fit_reach <- function(fit) {
  rules <- template_rules(fit$model$template)
  if (is_poisson_fit(fit)) {
    return(0)
  }
  endless <- isTRUE(rules$unbounded) || !(is_markov_fit(fit) || inherits(fit, "ipp_cox_fit"))
  if (endless) Inf else plain_distance(fit, rules$reach)
}

interaction_order <- function(fit) {
  if (is_poisson_fit(fit)) {
    return(1)
  }
  if (is_markov_fit(fit) && isTRUE(template_rules(fit$model$template)$pairwise)) 2 else Inf
}

fit_intensity <- function(X, ..., nsim = 99, seed = NULL) {
  if (!is_flat_fit(X)) {
    return(predict(X, "intensity", nsim = nsim, seed = seed, ...))
  }
  count <- predict(X, "count", nsim = nsim, seed = seed, ...)
  size <- space_measure(prediction_space(X$model, list(...)[["window"]]))
  error <- attr(count, "mc_se")
  structure(c(count) / size, mc_se = if (!is.null(error)) error / size)
}

# The chance that a point at each place is of each type. As in spatstat, of two types only the
# second is given.
type_chances <- function(X, ..., casecontrol = TRUE) {
  if (!has_types(X)) abort_unsupported("relrisk()", "It needs a `multitype()` template.")
  check_choice(c("dimyx", ...names()), c("dimyx", "eps", "window", "nsim", "seed"), TRUE, "...")
  intensities <- predict(X, "intensity", ...)
  chances <- spatstat.geom::solapply(intensities, `/`, Reduce(`+`, intensities), demote = TRUE)
  if (check_flag(casecontrol) && length(chances) == 2) chances[[2]] else chances
}

information_criteria <- function(object) {
  criterion <- stats::extractAIC(object, k = 0)
  count <- criterion[1]
  list(
    ll = -criterion[2] / 2, cbic = criterion[2] + count * log(point_count(fit_pattern(object))),
    cic = criterion[2] + 2 * count, df = count
  )
}

design_images <- function(object, ..., dimyx = NULL) {
  check_no_dots(...)
  check_untyped(object, "model.images", "Use `model.matrix()` or `predict()`.")
  fit_window(object)
  sample <- image_sample(object$model, dimyx)
  design <- named_design(object, sample$places)
  images <- lapply(asplit(design, 2), function(values) sample$shaped(c(values)))
  spatstat.geom::as.solist(images, demote = TRUE)
}

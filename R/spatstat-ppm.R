# A fit as one of `ppm()`, with the same coefficients, for the diagnostics that spatstat has.

# A method that hands the converted fit to spatstat's own.
ppm_method <- function(generic) {
  force(generic)
  function(model, ...) {
    # These use the trend alone. The rest would take the points of a cluster as independent.
    of_trend <- c("auc", "roc", "spatialCovariateEvidence", "spatialCovariateUnderModel")
    if (!generic %in% of_trend) check_not_clustered(model, generic)
    fit <- fit_as_ppm(model)
    utils::getS3method(generic, "ppm", envir = asNamespace("spatstat.model"))(fit, ...)
  }
}

check_not_clustered <- function(fit, generic) {
  if (inherits(fit, "ipp_cox_fit")) {
    abort_unsupported(
      paste0(generic, "()"),
      "It would ignore the clustering. Use `simulate()`, `drop1()`, `envelope_test()` or `plot()`."
    )
  }
}

fit_quadrat_test <- function(X, ...) {
  check_not_clustered(X, "quadrat.test")
  fit <- fit_as_ppm(X)
  count <- degrees_of_freedom(X)
  if (is.na(count)) {
    abort_unsupported("quadrat.test()", "An estimated surface has no count of parameters.")
  }
  run <- function(..., df.est = count) { # nolint: object_name.
    spatstat.explore::quadrat.test(fit, ..., df.est = df.est)
  }
  run(...)
}

check_spatstat_model <- function() {
  if (!requireNamespace("spatstat.model", quietly = TRUE)) {
    abort_inhompp(c("This needs the package spatstat.model.", i = "Install it."), "unsupported")
  }
}

fit_interaction <- function(object) {
  check_spatstat_model()
  check_untyped(object, "as.ppm", "Check it by `residuals()` or `ipp_envelope()`.")
  template <- object$model$template
  if (is_sized(template)) {
    abort_unsupported("as.ppm()", "spatstat has no model of sizes. Use `ipp_envelope()`.")
  }
  if (inherits(object, "ipp_cox_fit") || !has_interaction(template)) {
    return(spatstat.model::Poisson())
  }
  if (!is_markov_fit(object) || has_own_distance(object$model$mechanism)) {
    abort_inhompp(c(
      "spatstat has no interaction that is {mechanism_text(object$model$mechanism)}.",
      i = 'Check this fit by {.fn residuals}, {.fn ipp_envelope} or {.code plot(fit, "partial")}.'
    ), "unsupported")
  }
  spatstat_interaction(template)
}

spatstat_interaction <- function(template) {
  p <- template$parameters
  switch(template$name,
    strauss = spatstat.model::Strauss(p[["r"]]),
    hard_core = spatstat.model::Hardcore(p[["r"]] * (1 - 1e-12)),
    strauss_hard = spatstat.model::StraussHard(p[["r"]], p$hc * (1 - 1e-12)),
    multiscale = spatstat.model::PairPiece(p$breaks),
    geyer_saturation = spatstat.model::Geyer(p[["r"]], p$sat),
    area_interaction = spatstat.model::AreaInter(p[["r"]]),
    hybrid = do.call(spatstat.model::Hybrid, lapply(hybrid_parts(template), spatstat_interaction)),
    abort_inhompp(c(
      "spatstat has no counterpart of {.fn {template$name}}.",
      i = 'Check this fit by {.fn residuals}, {.fn ipp_envelope} or {.code plot(fit, "partial")}.'
    ), "unsupported")
  )
}

# Of a Cox fit this is the Poisson model with its trend, as for `kppm()`.
fit_as_ppm <- function(object) {
  model <- object$model
  fit_window(object)
  interaction <- fit_interaction(object)
  renamed <- with_ppm_names(ppm_trend(object), ppm_covariates(object), model$mechanism$trend$origin)
  # `ppm()` finds its functions from the frame that calls it, and looks there again to update.
  frame <- rlang::env(
    asNamespace("spatstat.model"),
    X = object$pattern, trend = renamed$trend, interaction = interaction,
    covariates = renamed$covariates, border = object$border,
    correction = if (model$boundary == "periodic") "periodic" else "border"
  )
  fitting <- str2lang(
    "ppm(X, trend, interaction, covariates = covariates, rbord = border, correction = correction)"
  )
  converted <- try_user_code(
    eval(fitting, frame), "The call of `ppm()`",
    "Check this fit by `residuals()` or `ipp_envelope()`."
  )
  with_own_coefficients(converted, object)
}

# Whether `ppm()` can take a `trend` as it is. Any other becomes an offset.
is_ppm_trend <- function(trend) trend$kind %in% c("constant", "formula") && !has_splines(trend)

ppm_trend <- function(fit) {
  own <- is_ppm_trend(fit$model$mechanism$trend)
  if (own) stats::formula(fit) else stats::as.formula("~ offset(log(surface))", globalenv())
}

# A `trend` and its `covariates` as `ppm()` can take them. It needs syntactic names. And where the
# fit measures x and y from an `origin`, they become the covariates `x_local` and `y_local`.
with_ppm_names <- function(trend, covariates, origin) {
  if (!is.null(origin)) {
    covariates$x <- function(x, y) x - origin[1]
    covariates$y <- function(x, y) y - origin[2]
  }
  old <- as.character(names(covariates))
  new <- make.names(sub("^([xy])$", "\\1_local", old), unique = TRUE)
  symbols <- stats::setNames(lapply(new, as.name), old)
  trend[[2]] <- do.call(substitute, list(trend[[2]], symbols))
  list(trend = trend, covariates = if (length(new) > 0) stats::setNames(covariates, new))
}

# As functions, so that both packages read the same pixel on the line between two.
ppm_covariates <- function(fit) {
  model <- fit$model
  space <- model$space
  near <- function(x, y) snap_inside(list(x = x, y = y), space)
  maps <- Filter(is_map, fit_covariates(fit))
  readers <- Map(function(map, name) {
    delayedAssign("own", as_covariate(map, name))
    function(x, y) covariate_values(own, name, list(x = x, y = y), space)
  }, maps, names(maps))
  numbers <- Filter(Negate(is_map), model$mechanism$trend$covariates)
  surface <- if (!is_ppm_trend(model$mechanism$trend)) {
    list(surface = function(x, y) pmax(trend_at(model, near(x, y)), .Machine$double.xmin))
  }
  c(readers, numbers, surface)
}

# The trend's coefficients are solved for, since spatstat's columns may be another basis.
with_own_coefficients <- function(converted, fit) {
  template <- fit$model$template
  rules <- template_rules(template)
  values <- coef(converted)
  psi <- if (!inherits(fit, "ipp_cox_fit")) log(template_strengths(template))
  slopes <- seq_len(length(values) - length(psi))
  places <- spatstat.geom::union.quad(spatstat.model::quad.ppm(converted))
  # spatstat counts the disc of a lone point toward the intercept.
  lone <- sum(psi[endsWith(as.character(rep(rules$strength, rules$sizes)), "eta")])
  ours <- log(pmax(trend_at(fit$model, as_batch(places)), .Machine$double.xmin)) - lone
  gaps <- ours - log(stats::predict(converted, locations = places, type = "trend"))
  design <- stats::model.matrix(converted, keepNA = TRUE)[, slopes, drop = FALSE]
  known <- is.finite(gaps + rowSums(design))
  solved <- stats::lm.fit(design[known, , drop = FALSE], gaps[known], tol = 1e-11)
  values <- replace(values, seq_along(values), c(values[slopes] + solved$coefficients, psi))
  if (anyNA(values) || max(abs(solved$residuals)) > 1e-5) {
    abort_inhompp(c(
      "{.fn ppm} cannot express the trend of this fit.",
      i = "Give a spline its knots, merge levels that hold no point, or shift large coordinates."
    ), "unsupported")
  }
  converted$coef.orig <- converted$coef
  converted$coef <- converted$fitin$coefs <- values
  if (!is.null(converted$internal$glmfit)) converted$internal$glmfit$coefficients <- values
  converted
}

# The methods of a fit for spatstat's generics. Some of its packages are only suggested, and some
# generics exist only in its later versions, so each is registered if and when its generic is there.

spatstat_methods <- function() {
  through_ppm <- c(
    "auc", "roc", "rhohat", "spatialCovariateEvidence", "spatialCovariateUnderModel", "parres",
    "lurking", "diagnose", "eem", "fitin", "rmh", "rmhmodel", "pseudoR2", "leverage", "influence",
    "dfbetas", "dffit", "berman.test", "cdf.test"
  )
  answers <- c(
    fact_methods(), cluster_methods(),
    list(
      as.ppm = fit_as_ppm, as.interact = fit_interaction, quadrat.test = fit_quadrat_test,
      make.simulrecipe = simulation_recipe
    ),
    lapply(stats::setNames(nm = through_ppm), ppm_method)
  )
  c(lapply(answers, for_any_format), Map(refusal, names(refused_generics), refused_generics))
}

# The `method`, made to begin by bringing its first argument, a fit, into the current format.
for_any_format <- function(method) {
  fit <- as.name(names(formals(method))[1])
  body(method) <- bquote({
    .(fit) <- check_fit(.(fit))
    .(body(method))
  })
  method
}

# What spatstat's `envelope(X, simulate = fit)` asks of a fit.
simulation_recipe <- function(object, envir, ...) {
  supply <- pattern_supply(object, recorded_simulator(object), 20)
  spatstat.explore::simulrecipe("func", as.expression(as.call(list(supply))), envir, csr = FALSE)
}

no_glm <- "A fit keeps no dummy points and no GLM. Use `as.ppm()` first."

refused_generics <- c(
  getglmdata = no_glm, getglmfit = no_glm, getglmsubset = no_glm,
  bc = "It corrects for a coarse quadrature, and this one is refined until it settles.",
  objsurf = "Use `confint(fit, bootstrap = TRUE)` to see how well the clustering is determined."
)

refusal <- function(generic, advice) {
  force(generic)
  force(advice)
  function(...) abort_unsupported(paste0(generic, "()"), advice)
}

# spatstat's plain functions read these parts of a `ppm`. Given NULL, some would answer wrongly.
ppm_fields <- c(
  "Q", "coef", "trend", "interaction", "fitin", "internal", "covariates", "correction", "rbord",
  "maxlogpl", "fitter", "version"
)

# The parts of a `kppm` that hold its parameters, in forms of their own.
kppm_fields <- c("par", "par.canon", "clustpar", "clustargs", "modelpar", "mu")

#' @export
`$.ipp_fit` <- function(x, name) {
  if (any(name == ppm_fields)) abort_not_ppm(paste0("$", name))
  if (any(name == kppm_fields) && inherits(x, "ipp_cox_fit")) {
    abort_counterpart(
      paste0("$", name), "Use `parameters(fit)`, which has `kappa`, `scale` and `mu`."
    )
  }
  .subset2(x, name) %||% NextMethod()
}

spatstat_packages <- paste0("spatstat.", c("geom", "random", "explore", "model"))

register_methods <- function(package, ...) {
  home <- asNamespace(package)
  tables <- list(
    ipp_fit = spatstat_methods(),
    ipp_residuals = list(Smooth = smooth_residuals, integral = total_residual)
  )
  for (class in names(tables)) {
    for (generic in intersect(names(tables[[class]]), getNamespaceExports(home))) {
      if ("UseMethod" %in% all.names(body(get(generic, home)))) {
        registerS3method(generic, class, tables[[class]][[generic]], home)
      }
    }
  }
}

.onLoad <- function(...) { # nolint: object_name.
  # `integral()` has moved to spatstat.univar, and `influence()` is R's own.
  for (package in c("stats", spatstat_packages, "spatstat.univar")) {
    if (isNamespaceLoaded(package)) register_methods(package)
    setHook(packageEvent(package, "onLoad"), register_methods)
  }
}

smooth_residuals <- function(X, sigma = NULL, ...) {
  check_no_dots(...)
  sigma <- check_distance(sigma, X$pattern$window, above = 0, optional = TRUE) %||% X$bandwidth
  blurred(X$raw, sigma, X$pattern$window)
}

total_residual <- function(f, domain = NULL, ...) {
  check_no_dots(...)
  if (inherits(domain, "tess")) {
    return(vapply(spatstat.geom::tiles(domain), total_residual, 0, f = f))
  }
  if (is.null(domain)) {
    return(f$total)
  }
  domain <- check_space(domain, "domain", like = f$pattern$window)
  sum(vapply(split_images(f$raw), function(image) {
    inside <- !is.na(image$v)
    pixels <- true_pixels(inside)
    centres <- list(x = image$xcol[pixels$x], y = image$yrow[pixels$y])
    sum(image$v[inside][inside_space(centres, domain)])
  }, 0))
}

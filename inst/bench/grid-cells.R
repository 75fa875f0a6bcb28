# The grid of everyday jobs. A cell is a job on one pattern, as a whole call at the defaults.

grid_factors <- list(
  job = c(
    "fit", "profile", "vcov", "simulate", "K, isotropic", "K, translation", "K, border",
    "pair correlation", "F", "G", "intensity", "envelope", "test", "compare"
  ),
  size = 10^(2:5),
  window = c("rectangle", "polygon", "mask"),
  trend = c("none", "linear", "cubic", "image", "kernel"),
  template = c("Poisson", "Strauss", "hard core", "multiscale", "Geyer", "area", "Thomas"),
  mechanism = c("trend", "thinning", "transformation", "scaling")
)
summary_jobs <- grid_factors$job[5:11]

# `count` cells for each job, with the levels of every factor dealt out evenly.
sample_cells <- function(count, seed, ...) {
  set.seed(seed)
  factors <- utils::modifyList(grid_factors, list(...))
  deal <- function(levels) rep_len(sample(levels), count)[sample(count)]
  cells <- do.call(rbind, lapply(factors$job, function(job) {
    data.frame(job = job, lapply(factors[-1], deal))
  }))
  cells$template[cells$job %in% summary_jobs] <- "Poisson"
  ranged <- cells$job %in% c("profile", "compare")
  cells$template[ranged & !cells$template %in% c("Geyer", "area")] <- "Strauss"
  cells$trend[cells$job == "intensity"] <- "kernel"
  cells$trend[cells$trend == "none" & (cells$job == "compare" | cells$mechanism != "trend")] <-
    "linear"
  # Hundreds of simulations of a large pattern would take spatstat hours.
  simulated <- cells$job %in% c("envelope", "test", "compare")
  cells$size[simulated] <- 10^(2 + log10(cells$size[simulated]) %% 2)
  unique(cells)
}

cell_text <- function(cell) {
  paste(collapse = ", ", c(
    cell$job, paste("n =", format(cell$size, big.mark = ",", scientific = FALSE)), cell$window,
    if (cell$trend == "none") "no trend" else cell$trend,
    if (!cell$job %in% summary_jobs) cell$template, if (cell$mechanism != "trend") cell$mechanism
  ))
}

angles <- 2 * pi * (1:2000) / 2000
radii <- 0.42 + 0.06 * sin(5 * angles) + 0.01 * sin(61 * angles)
outline <- owin(poly = list(x = 0.5 + radii * cos(angles), y = 0.5 + radii * sin(angles)))
grid_windows <- list(rectangle = square(1), polygon = outline, mask = as.mask(outline))
relief <- as.im(function(x, y) sin(5 * x) * cos(4 * y) + x, square(1), dimyx = 128)

# Mildly regular points that thin out from left to right, or for a Cox template clustered ones.
grid_pattern <- function(cell) {
  window <- grid_windows[[cell$window]]
  density <- cell$size / area(window)
  spacing <- 1 / sqrt(density)
  template <- switch(cell$template,
    Poisson = no_interaction(density), `hard core` = hard_core(0.3 * spacing, 1.35 * density),
    Thomas = thomas_cluster(density / 6, 0.5 * spacing, density),
    strauss(0.4 * spacing, 1.3 * density, 0.5)
  )
  mechanism <- if (cell$trend == "none") homogeneous() else by_trend(~x, -1)
  simulate(ipp_model(template, mechanism, window), seed = 1)[[1]]
}

# The cell's call in inhompp, as a function of no argument. What it starts from is made beforehand.
our_call <- function(cell, X) {
  r <- 0.4 / sqrt(intensity(X)) * if (cell$job == "profile") (1:10) / 5 else 1
  template <- switch(cell$template,
    Poisson = no_interaction(), Strauss = strauss(r), `hard core` = hard_core(),
    multiscale = multiscale(r * c(0.5, 1, 1.5)), Geyer = geyer_saturation(r, 2),
    area = area_interaction(r / 2), Thomas = thomas_cluster()
  )
  trend <- switch(cell$trend,
    linear = ~ x + y, cubic = ~ polynom(x, y, 3), image = ~relief, kernel = smooth_trend()
  )
  fit_by <- function(trend, ...) {
    ipp_fit(X, template, if (!is.null(trend)) get(paste0("by_", cell$mechanism))(trend) else
      homogeneous(), ...)
  }
  fit <- if (!cell$job %in% c("fit", "profile", "intensity", "compare")) fit_by(trend)
  switch(cell$job,
    fit = ,
    profile = function() fit_by(trend),
    vcov = function() vcov(fit),
    simulate = function() simulate(fit),
    `K, isotropic` = function() k_inhom(X, fit),
    `K, translation` = function() k_inhom(X, fit, correction = "translation"),
    `K, border` = function() k_inhom(X, fit, correction = "border"),
    `pair correlation` = function() pcf_inhom(X, fit),
    F = function() f_inhom(X, fit),
    G = function() g_inhom(X, fit),
    intensity = function() kernel_intensity(X),
    envelope = function() ipp_envelope(fit, nsim = 39),
    test = function() envelope_test(fit, nsim = 39),
    compare = function() AIC(fit_by(NULL, "likelihood"), fit_by(trend, "likelihood"))
  )
}

# The nearest call in spatstat, which knows only first-order trends.
their_call <- function(cell, X) {
  r <- 0.4 / sqrt(intensity(X)) * if (cell$job == "profile") (1:10) / 5 else 1
  if (cell$template == "area") r <- r / 2
  family <- switch(cell$template,
    Poisson = function(r) Poisson(), Strauss = Strauss, `hard core` = function(r) Hardcore(),
    multiscale = function(r) PairPiece(r * c(0.5, 1, 1.5)), Geyer = function(r) Geyer(r, 2),
    area = AreaInter
  )
  fit_by <- function(trend, ...) {
    data <- switch(trend,
      kernel = list(surface = density(X, positive = TRUE)), image = list(relief = relief)
    )
    formula <- switch(trend,
      none = ~1, linear = ~ x + y, cubic = ~ polynom(x, y, 3), image = ~relief,
      kernel = ~ offset(log(surface))
    )
    if (cell$template == "Thomas") {
      return(kppm(X, formula, "Thomas", data = data))
    }
    if (cell$job == "profile") {
      return(profilepl(data.frame(r = r), family, X, formula, data = data, verbose = FALSE))
    }
    ppm(X, formula, family(r), data = data, ...)
  }
  fit <- if (!cell$job %in% c("fit", "profile", "intensity", "compare")) fit_by(cell$trend)
  lambda <- if (cell$trend != "kernel") fit
  # To leave each point out of a fitted trend is more than we do, and takes spatstat far longer.
  with_lambda <- function(fun, X, ...) {
    function() if (is.null(lambda)) fun(X, ...) else fun(X, lambda, leaveoneout = FALSE, ...)
  }
  check <- function(fun) {
    function() {
      fun(fit, Linhom, lambda = lambda, leaveoneout = is.null(lambda), nsim = 39, verbose = FALSE)
    }
  }
  # A mask has no isotropic correction there.
  best <- if (cell$window == "mask") "translate" else "isotropic"
  switch(cell$job,
    fit = ,
    profile = function() fit_by(cell$trend),
    vcov = function() vcov(fit),
    simulate = function() simulate(fit, progress = FALSE),
    `K, isotropic` = with_lambda(Kinhom, X, correction = "isotropic", nlarge = Inf),
    `K, translation` = with_lambda(Kinhom, X, correction = "translate", nlarge = Inf),
    `K, border` = with_lambda(Kinhom, X, correction = "border"),
    `pair correlation` = with_lambda(pcfinhom, X, correction = best),
    F = with_lambda(Finhom, X),
    G = with_lambda(Ginhom, X),
    intensity = function() density(X),
    envelope = check(envelope),
    test = check(mad.test),
    compare = function() lapply(c("none", cell$trend), fit_by, improve.type = "ho")
  )
}

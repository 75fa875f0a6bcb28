field <- square(5000)

test_that("features of a ten-thousandth of the window have their closed-form estimate", {
  set.seed(1)
  features <- list(
    owin(c(2003, 2003.5), c(0, 5000)), strip(2500, 1, 0.7, c(2600, 2400)),
    disc(28.2, c(1234, 3210))
  )
  for (feature in features) {
    rest <- uniform(400, setminus.owin(field, feature))
    X <- superimpose(rest, uniform(30, feature), W = field)
    expected <- log(30 / area(feature)) - log(400 / (area(field) - area(feature)))
    forms <- list(feature, function(x, y) as.double(inside.owin(x, y, feature)))
    for (z in forms) {
      fit <- ipp_fit(X, mechanism = by_trend(~z), covariates = list(z = z))
      expect_within(coef(fit)[2], expected, 0.002)
    }
    for (make in makers[-1]) {
      fit <- ipp_fit(X, mechanism = make(~feature))
      expect_within(log_contrast(fit, unlist(coords(X[401])), unlist(coords(X[1]))), expected, 2e-3)
    }
  }
})

test_that("a Gibbs fit sees a thin feature", {
  set.seed(2)
  road <- strip(4000, 4, 1.1, c(2500, 2500))
  X <- superimpose(uniform(400, setminus.owin(field, road)), uniform(30, road), W = field)
  # With gamma held at 1 the pseudolikelihood is the Poisson likelihood.
  fit <- ipp_fit(X, strauss(20, gamma = 1), by_trend(~road), border = 0)
  expect_within(coef(fit)[3], log(30 / area(road)) - log(400 / (area(field) - area(road))), 0.002)
})

test_that("draws find a small patch, and never land where the surface is zero", {
  set.seed(3)
  pond <- disc(8, c(1234, 3210))
  mass <- 6000 * area(pond)
  model <- ipp_model(no_interaction(400 / area(field)), by_trend(~pond, log(6000)), field)
  expect_mean(counts_in(simulate(model, 200), pond), 400 * mass / (mass + area(field) - area(pond)))
  river <- owin(c(2003, 2009), c(0, 5000))
  land <- function(x, y) as.numeric(abs(x - 2006) > 3)
  for (template in list(no_interaction(2e-4), strauss(20, 2e-4, 0.5))) {
    for (make in makers[1:2]) {
      patterns <- simulate(ipp_model(template, make(land), field), 10)
      expect_equal(sum(counts_in(patterns, river)), 0)
      expect_gt(min(counts_of(patterns)), 3000)
    }
  }
  cox <- sim_lgcp(function(x, y) land(x, y) / 1e3, 1, 500, space = field)
  expect_equal(counts_in(cox, river), 0)
})

test_that("a function with more detail than can be followed gives the error that is left", {
  fine <- function(x, y) 1 + (sin(3000 * x) * sin(3000 * y) > 0)
  expect_warning(
    ipp_fit(pines, mechanism = by_trend(fine)), "may\\s+be\\s+off",
    class = "inhompp_warning_resolution"
  )
})

test_that("plots far apart each get their own integral", {
  set.seed(4)
  X <- do.call(superimpose, c(Map(uniform, c(200, 60, 140), far_plots), list(W = scattered)))
  for (trend in list(smooth_trend(20), voronoi_trend())) {
    patterns <- simulate(ipp_fit(X, mechanism = by_trend(trend)), 200)
    for (k in 1:3) expect_mean(counts_in(patterns, far_plots[[k]]), c(200, 60, 140)[k])
  }
  z <- function(x, y) x %% 1000
  likelihood <- function(theta) theta * mean(z(X$x)) - log(expm1(50 * theta) / theta)
  expected <- optimize(likelihood, c(-0.1, 0.11), maximum = TRUE, tol = 1e-9)$maximum
  expect_within(50 * coef(ipp_fit(X, mechanism = by_trend(~z)))[2], 50 * expected, 0.002)
})

test_that("kernel and Voronoi estimates are the same in any units, in masks and about holes", {
  for (window in list(square(1), holed, as.mask(holed, dimyx = 40))) {
    X <- pines[window]
    values <- function(scale, trend) {
      Y <- affine(X, diag(scale, 2))
      predict(ipp_fit(Y, mechanism = by_trend(trend)), at = Y) * scale^2
    }
    for (scale in c(1e-6, 1e7)) {
      expect_ratio(values(scale, voronoi_trend()), values(1, voronoi_trend()), 1e-6)
      expect_ratio(values(scale, smooth_trend(0.2 * scale)), values(1, smooth_trend(0.2)), 1e-4)
    }
    expect_within(sum(1 / values(1, voronoi_trend())), area(window), 1e-9)
  }
})

# A window in the unit square, and a covariate on it, as functions of how they are `placed`.
random_map <- function(shape, kind) {
  blob <- function(centre, radius) {
    angles <- sort(runif(9, 0, 2 * pi)) / 2 + pi * (1:9 > 5)
    convexhull.xy(centre[1] + radius * cos(angles), centre[2] + radius * sin(angles))
  }
  outline <- setminus.owin(blob(c(0.5, 0.5), 0.5), disc(0.1, runif(2, 0.4, 0.6), npoly = 7))
  window <- switch(shape,
    rectangle = owin(c(0, 1), c(0, runif(1, 0.3, 1))), holed = outline,
    mask = as.mask(outline, dimyx = sample(20:50, 2)),
    pieces = do.call(union.owin, lapply(list(c(1, 1), c(9, 3), c(4, 9)), function(at) {
      blob(at / 10, runif(1, 0.01, 0.03))
    }))
  )
  wave <- runif(2, 2, 6)
  smooth <- function(x, y) sin(wave[1] * x + 1) * cos(wave[2] * y)
  centre <- unlist(coords(uniform(1, window)))
  covariate <- switch(kind,
    image = as.im(smooth, grow.rectangle(square(1), 0.03), dimyx = sample(30:70, 2)),
    polygon = strip(3, sqrt(area(window)) / 4, runif(1, 0, pi), centre),
    smooth = smooth,
    step = function(x, y) as.double(wave[1] * (x - centre[1]) > wave[2] * (y - centre[2]))
  )
  list(X = uniform(150, window), covariate = covariate)
}

place_map <- function(map, unit, origin) {
  move <- function(object) {
    if (is.im(object)) {
      ranges <- Map(function(ends, at) unit * ends + at, list(object$xrange, object$yrange), origin)
      im(object$v, xrange = ranges[[1]], yrange = ranges[[2]])
    } else {
      shift(scalardilate(object, unit), origin)
    }
  }
  z <- map$covariate
  moved <- function(x, y) z((x - origin[1]) / unit, (y - origin[2]) / unit)
  list(X = move(map$X), covariate = if (is.function(z)) moved else move(z))
}

test_that("on random maps each mechanism keeps the count, draws by region, and ignores units", {
  set.seed(5)
  shapes <- c("rectangle", "holed", "mask", "pieces")
  cases <- expand.grid(shape = shapes, make = names(makers), stringsAsFactors = FALSE)
  cases$kind <- c("image", "polygon", "smooth", "step")[(0:19 + 0:19 %/% 4) %% 4 + 1]
  for (k in seq_len(nrow(cases))) {
    map <- random_map(cases$shape[k], cases$kind[k])
    label <- paste(cases[k, ], collapse = ", ")
    fit_to <- function(map) {
      ipp_fit(map$X, mechanism = makers[[cases$make[k]]](~z), covariates = list(z = map$covariate))
    }
    unit <- 10^runif(1, -6, 7)
    moved <- place_map(map, unit, unit * runif(2, -1e3, 1e3))
    fit <- fit_to(moved)
    expect_ratio(predict(fit, at = moved$X) * unit^2, predict(fit_to(map), at = map$X), 1e-3)
    window <- Window(moved$X)
    places <- uniform(2e4, window)
    masses <- predict(fit, at = places) * area(window)
    expect_mean(masses, 150, 1e-6, label = label)
    patterns <- simulate(fit, 100)
    for (left in c(TRUE, FALSE)) {
      own <- function(X) (X$x < median(places$x)) == left
      counts <- vapply(patterns, function(X) sum(own(X)), 0)
      expect_same_mean(counts, masses * own(places), label = label)
    }
  }
})

test_that("an interacting model on a real map satisfies the Georgii-Nguyen-Zessin identity", {
  set.seed(6)
  road <- strip(2, 0.02, 0.5, c(0.5, 0.6))
  within <- intersect.owin(road, holed)
  for (make in makers[-2]) {
    theta <- if (identical(make, by_scaling)) -0.7 else 1.4
    model <- ipp_model(strauss(0.05, 250, 0.3), make(~road, theta), holed)
    patterns <- simulate(model, 150)
    integrals <- vapply(patterns, function(X) {
      mean(conditional_intensity(model, X, uniform(100, within))) * area(within)
    }, 0)
    expect_mean(counts_in(patterns, within) - integrals, 0)
  }
})

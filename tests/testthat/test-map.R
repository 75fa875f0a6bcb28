wave <- function(x, y) 1.2 + sin(5 * x + 3 * y^2)

weight_of <- function(model, at) {
  conditional_intensity(model, as_pattern(at[0, , drop = FALSE], model$space), at)
}

# The Jacobian of `move` along the space, by central differences.
jacobian <- function(move, at, shell, step) {
  vapply(seq_len(nrow(at)), function(i) {
    axes <- if (shell) qr.Q(qr(at[i, ]), complete = TRUE)[, -1, drop = FALSE] else diag(ncol(at))
    side <- function(sign) move(t(at[i, ] + sign * step * axes))
    sqrt(det(tcrossprod((side(1) - side(-1)) / (2 * step))))
  }, 0)
}

# Places are drawn from the model. Where it has almost no mass, doubles cannot hold a round trip.
expect_map <- function(mechanism, space, tolerance = 1e-4, covariates = NULL, step = 1e-7) {
  model <- ipp_model(no_interaction(1), mechanism, space, covariates = covariates)
  at <- coords_of(simulate(model, n = 4)[[1]])
  back <- back_transform(at, model)
  expect_within(back_transform(back, model, forward = TRUE), at, 1e-9)
  numerical <- jacobian(function(at) back_transform(at, model), at, !is.null(space$pole), step)
  expect_ratio(numerical, weight_of(model, at), tolerance)
}

test_that("each closed-form map round-trips and has the Jacobian lambda, at any theta", {
  set.seed(1)
  s <- test_solids
  cases <- list(
    list(~x, s$interval), list(~ x + I(y^2), square(1)), list(~ x + sin(2 * y) + z, s$box),
    list(~d, ball_space()), list(~d, s$ball), list(~ I(d^2), s$four), list(~ x + d, band_space()),
    list(~ x + d, s$band), list(~d, s$circle), list(~x, s$circle), list(~z, s$chordal),
    list(~ I(z^2), s$sphere), list(~d, s$sphere)
  )
  for (case in cases) {
    columns <- length(attr(terms(case[[1]]), "term.labels"))
    for (theta in c(1e-9, 30, -30)) expect_map(
      by_transformation(case[[1]], rep(theta, columns)), case[[2]], 2e-4
    )
  }
})

test_that("the maps are those of the papers", {
  at <- cbind(c(0.1, 0.6), c(0.7, 0.2))
  model <- ipp_model(no_interaction(1), by_transformation(~ x + y, c(-1, -3)))
  expected <- t(log1p(expm1(c(-1, -3)) * t(at)) / c(-1, -3))
  expect_within(back_transform(at, model, forward = TRUE), expected, 1e-12)
  at <- cbind(c(0.6, 0), c(0, -0.8), c(0.8, -0.6))
  model <- ipp_model(no_interaction(1), by_transformation(~z, 3), sphere_space())
  z <- log((at[, 3] - 1) * sinh(3) + exp(3)) / 3
  expected <- cbind(at[, 1:2] * sqrt((1 - z^2) / (1 - at[, 3]^2)), z)
  expect_within(back_transform(at, model, forward = TRUE), expected, 1e-12)
})

test_that("the Knothe-Rosenblatt map has the Jacobian lambda in any window and either order", {
  set.seed(2)
  image <- as.im(wave, square(1), dimyx = c(12, 17))
  for (space in list(owin(c(0, 1), c(0.2, 0.9)), holed, as.mask(holed, dimyx = 20))) {
    expect_map(by_transformation(wave), space, 5e-4)
    expect_map(by_transformation(image, axes = c("y", "x")), space)
    expect_map(by_transformation(~ x + y, c(2, -1)), space)
  }
  for (theta in c(1e-9, 30, -30)) expect_map(by_transformation(~ I(x * y), theta), square(1), 1e-3)
  expect_map(by_transformation(~ x + d, c(1, -2)), ball_space(), 1e-3)
  at <- cbind(c(0.3, 0.3), c(0.2, 0.8))
  back <- function(...) {
    back_transform(at, ipp_model(no_interaction(1), by_transformation(wave, ...)))
  }
  expect_equal(diff(back()[, 1]), 0)
  expect_gt(abs(diff(back(axes = c("y", "x"))[, 1])), 0.05)
})

test_that("maps compose, and their Jacobians multiply", {
  set.seed(3)
  inner <- by_transformation(~ x + y, c(2, -1))
  outer <- by_transformation(~ I(x * y), 2)
  both <- by_transformation(~ I(x * y), 2, after = inner)
  model <- function(mechanism) ipp_model(no_interaction(1), mechanism)
  at <- matrix(runif(10), 5)
  between <- back_transform(at, model(outer))
  expect_within(back_transform(at, model(both)), back_transform(between, model(inner)), 1e-9)
  expect_ratio(
    weight_of(model(both), at), weight_of(model(outer), at) * weight_of(model(inner), between), 1e-4
  )
  expect_map(both, holed, 5e-4)
  expect_map(by_transformation(~z, 2, after = by_transformation(~d, 1)), sphere_space())
  expect_refusal(ipp_fit(pines, mechanism = by_transformation(~x, after = inner)), "composition")
})

test_that("a transformed process in a polygon obeys the GNZ identity, and keeps its area", {
  set.seed(4)
  model <- ipp_model(test_templates[[2]], by_transformation(wave), holed)
  expect_ratio(area(Window(back_transform(simulate(model)[[1]], model))), area(holed), 1e-4)
  expect_gnz(ipp_model(test_templates[[2]], by_transformation(~ x + y, c(2, -1)), holed), 60)
})

test_that("an estimated surface gives a transformation that evens a pattern out", {
  fit <- ipp_fit(adults, strauss(0.005, gamma = 1), by_transformation(smooth_trend(0.24)))
  uneven <- function(X) spatstat.explore::quadrat.test(X, 3)$statistic
  expect_lt(uneven(back_transform(adults, fit)), uneven(adults) / 5)
})

test_that("scaling and transformation agree on an interval", {
  space <- box_space(c(0, 2))
  for (template in list(strauss(0.03, 80, 0.3), geyer_saturation(0.03, 2, 30, 1.3))) {
    scaled <- ipp_model(template, by_scaling(~ x + I(x^2), c(1, -0.3)), space)
    transformed <- ipp_model(template, by_transformation(~ x + I(x^2), c(-1, 0.3)), space)
    a <- simulate(scaled, 300, seed = 5)
    at <- seq(0.01, 1.99, 0.02)
    expect_ratio(
      conditional_intensity(scaled, a[[1]], at), conditional_intensity(transformed, a[[1]], at),
      1e-6
    )
    b <- simulate(transformed, 300, seed = 6)
    expect_same_mean(counts_of(a), counts_of(b))
    expect_same_mean(
      vapply(a, function(X) mean(X$coords), 0), vapply(b, function(X) mean(X$coords), 0)
    )
  }
})

test_that("a trend with no known map is refused", {
  model <- function(...) ipp_model(no_interaction(1), ...)
  expect_refusal(model(by_transformation(~ I(x * z), 1), test_solids$box), "No transformation")
  expect_refusal(model(by_transformation(~x, 1), sphere_space()), "one of `d` and `z`")
  expect_refusal(model(by_transformation(function(x, y) pmax(x - 0.5, 0))), "zero at")
  expect_refusal(back_transform(pines, model(by_trend(~x, 1))), "no transformation")
})

test_that("a mask with holes, islands and touching corners keeps its area and its points", {
  set.seed(1)
  mask <- owin(c(500, 530), c(-20, 0), mask = matrix(runif(600) < 0.6, 20))
  outline <- as_polygon(mask)
  places <- runifrect(2000, Frame(mask))
  expect_equal(area(outline), area(mask))
  expect_equal(inside.owin(places, w = outline), inside.owin(places, w = mask))
  for (trend in list(by_transformation(~x, 0.05), by_transformation(~ I((x - 515) * y), 0.004))) {
    back <- back_transform(places[mask], ipp_model(no_interaction(1), trend, mask))
    expect_within(area(back) / area(mask), 1, 1e-4)
  }
})

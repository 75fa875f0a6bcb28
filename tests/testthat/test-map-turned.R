stretching <- ipp_model(strauss(0.03, 800, 0.1), by_transformation(~x, log(10)))
stretched <- simulate(stretching, seed = 1)[[1]]

test_that("a turned and stretched map is the closed form", {
  mechanism <- by_transformation(~ x + y, c(1.2, 1.6), angle = atan2(4, 3), aspect = 2)
  model <- ipp_model(strauss(0.03, 100, 0.5), mechanism)
  at <- cbind(c(0.1, 0.9, 0.5), c(0.2, 0.3, 0.95))
  along <- drop(at %*% c(0.6, 0.8))
  across <- drop(at %*% c(-0.8, 0.6))
  # Along the gradient the square reaches from 0 to 1.4, and the weight is exp(2 t) over its mean.
  mean_weight <- expm1(1.2) / 1.2 * expm1(1.6) / 1.6
  zoom <- sqrt(expm1(2.8) / 2.8 / mean_weight)
  expected <- zoom * cbind(2 * 1.4 * expm1(2 * along) / expm1(2.8), across / 2)
  expect_equal(c(dist(back_transform(at, model))), c(dist(expected)), tolerance = 1e-6)
})

test_that("a turned map of any trend round-trips, and has the weight as its Jacobian", {
  at <- cbind(c(0.1, 0.9, 0.8), c(0.2, 0.3, 0.9))
  image <- as.im(function(x, y) 1 + x, holed, dimyx = 200)
  for (trend in list(function(x, y) 1 + 3 * x * y^2, image)) {
    model <- ipp_model(no_interaction(1), by_transformation(trend, angle = 2, aspect = 0.7), holed)
    shifts <- cbind(c(0.01, -0.01, 0, 0, 0), c(0, 0, 0.01, -0.01, 0))
    back <- back_transform(at[rep(1:3, 5), ] + shifts[rep(1:5, each = 3), ], model)
    dx <- (back[1:3, ] - back[4:6, ]) / 0.02
    dy <- (back[7:9, ] - back[10:12, ]) / 0.02
    plain <- ipp_model(no_interaction(1), by_trend(trend), holed)
    weight <- conditional_intensity(plain, pines[holed], at)
    expect_ratio(dx[, 1] * dy[, 2] - dx[, 2] * dy[, 1], weight, 0.01)
    expect_within(back_transform(back[13:15, ], model, forward = TRUE), at, 1e-8)
  }
})

test_that("the angle and the aspect follow the pattern when it is turned, reflected or shifted", {
  fit_to <- function(X) {
    ipp_fit(X, strauss(0.03), by_transformation(~ x + y, angle = NULL, aspect = NULL))
  }
  fit <- fit_to(stretched)
  expect_within(unlist(fit$parameters[c("angle", "aspect", "gamma")]), c(0, 1, 0.1), 0.05)
  expect_equal(attr(logLik(fit), "df"), 6)
  moved <- list(rotate(stretched, 0.7), shift(flipxy(stretched), c(5e5, 4e6)))
  for (k in 1:2) {
    other <- fit_to(moved[[k]])$parameters
    angle <- c(0.7 + fit$parameters$angle, pi / 2 - fit$parameters$angle)[k]
    expect_within(c(sin(other$angle - angle), other$aspect - fit$parameters$aspect), 0, 1e-6)
    expect_ratio(other$gamma, fit$parameters$gamma, 0.02)
  }
  wide <- fit_to(affine(stretched, diag(c(1 / 1.5, 1.5))))
  expect_ratio(wide$parameters$aspect, 1.5, 0.05)
})

test_that("empty space in the frame changes nothing", {
  loose <- stretched
  Window(loose) <- rebound(as.polygonal(square(1)), owin(c(-0.3, 2), c(0, 1.5)))
  for (trend in c(~x, ~ x * y)) {
    gamma_of <- function(X) ipp_fit(X, strauss(0.03), by_transformation(trend))$parameters$gamma
    expect_ratio(gamma_of(loose), gamma_of(stretched), 0.02)
  }
})

test_that("an angle that no map can have is refused, and none is estimated there", {
  template <- strauss(0.05, 100, 0.5)
  turned <- by_transformation(~x, 1, angle = 1)
  expect_refusal(ipp_model(template, turned, boundary = "periodic"), "has no `angle`")
  expect_refusal(ipp_model(template, turned, test_solids$box), "has no `angle`")
  expect_refusal(by_transformation(~y, 1, after = turned), "composition")
  expect_refusal(ipp_model(template, by_transformation(~x, 1, aspect = NULL)), "for `aspect`")
  set.seed(1)
  stripes <- list(z = as.im(matrix(1:400 %% 2, 2, 400, byrow = TRUE), square(1)))
  expect_refusal(
    ipp_model(template, by_transformation(~z, 2, angle = 1), covariates = stripes), "too sharp"
  )
  free <- by_transformation(~x, angle = NULL, aspect = NULL)
  expect_equal(attr(logLik(ipp_fit(pines, strauss(0.02), free, boundary = "periodic")), "df"), 3)
})

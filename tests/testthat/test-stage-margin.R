test_that("a clipped model has the counts of a plot that is cut from a larger stand", {
  set.seed(1)
  plot <- shift(rescale(holed, 2), c(5e5, 4e6))
  slope <- function(x, y) exp(2 * (x - 5e5) + (y - 4e6)^2)
  stand <- grow.rectangle(Frame(plot), 0.25)
  zones <- list(z = owin(c(5e5 - 1, 5e5 + 0.23), 4e6 + c(-1, 1)))
  mechanisms <- list(
    by_trend(slope), by_scaling(slope), by_transformation(slope), by_trend(~z, 1)
  )
  for (mechanism in mechanisms) {
    model <- function(boundary) ipp_model(strauss(0.06, 500, 0.1), mechanism, plot, boundary, zones)
    patterns <- simulate(model("clipped"), 100)
    expect_true(all(vapply(patterns, function(X) all(inside.owin(X, w = plot)), TRUE)))
    expect_same_mean(counts_of(patterns), counts_of(simulate(model("free"), 100, expand = stand)))
    # A free edge adds about a tenth, which is ten standard errors.
    expect_lt(mean(counts_of(patterns)), 0.95 * mean(counts_of(simulate(model("free"), 100))))
  }
})

test_that("a clipped solid has the intensity of a torus", {
  set.seed(2)
  template <- strauss(0.2, 150, 0.1)
  torus <- ipp_model(template, space = box_space(0:1, 0:1, 0:1), boundary = "periodic")
  ball <- ipp_model(template, space = ball_space(3, 0.4), boundary = "clipped")
  volume <- 4 / 3 * pi * 0.4^3
  expect_same_mean(counts_of(simulate(ball, 100)) / volume, counts_of(simulate(torus, 100)))
})

test_that("the clipped likelihood and conditional intensity are those of brute force", {
  set.seed(3)
  X <- ppp(c(0.01, 0.05, 0.29, 0.2), c(0.02, 0.06, 0.15, 0.29), window = square(0.3))
  at <- c(0.15, 0.01)
  # Poisson patterns in the window and a margin of 0.2, with the weight exp(x).
  scale <- 25 * 0.3 / expm1(0.3)
  draws <- replicate(6000, {
    n <- rpois(1, scale * (exp(0.5) - exp(-0.2)) * 0.7)
    all <- cbind(log(runif(n, exp(-0.2), exp(0.5))), runif(n, -0.2, 0.5))
    given <- rbind(all[rowSums(all < 0 | all > 0.3) > 0, ], coords_of(X))
    0.6^c(sum(dist(all) <= 0.1), sum(dist(given) <= 0.1), sum(dist(rbind(given, at)) <= 0.1))
  })
  means <- rowMeans(draws)
  errors <- apply(draws, 1, standard_error) / means
  truth <- sum(log(scale) + X$x) + log(means[2] / means[1]) - (25 - 1) * 0.09
  for (method in c("likelihood", "pseudolikelihood")) {
    fit <- ipp_fit(
      X, strauss(0.1, 25, 0.6), by_trend(~x, 1), method, border = 0, boundary = "clipped"
    )
    value <- logLik(fit)
    expect_estimate(c(value), truth, sqrt(sum(errors[1:2]^2) + attr(value, "mc_se")^2))
  }
  lambda <- conditional_intensity(fit, X, at, nsim = 2000)
  ratio <- means[3] / means[2]
  error <- standard_error(draws[3, ] - ratio * draws[2, ]) / means[2]
  expect_estimate(
    c(lambda) / scale / exp(0.15), ratio, sqrt(error^2 + (attr(lambda, "mc_se") / scale)^2)
  )
})

test_that("a clipped likelihood fit reproduces the count and the slope of its data", {
  set.seed(4)
  image <- as.im(function(x, y) x, holed, dimyx = 64)
  fit <- ipp_fit(
    pines[holed], strauss(0.03), by_trend(~z), "likelihood", covariates = list(z = image),
    boundary = "clipped"
  )
  patterns <- simulate(fit, 100)
  expect_mean(counts_of(patterns), npoints(pines[holed]), 0.5)
  expect_mean(vapply(patterns, function(X) sum(X$x), 0), sum(pines[holed]$x), 0.3)
  expect_output(print(fit), "goes on outside")
  intensity <- predict(fit, "intensity", dimyx = 32, nsim = 20)
  expect_ratio(mean(intensity) * area(holed), npoints(pines[holed]), 0.05)
})

test_that("with the number of points fixed the boundary is free, and the user is told", {
  model <- ipp_model(strauss(0.05, 100, 0.5), boundary = "clipped")
  expect_message(patterns <- simulate(model, n = 30), "boundary is free")
  expect_equal(counts_of(patterns), 30)
  expect_message(
    fit <- ipp_fit(pines, strauss(0.02), conditional = TRUE, boundary = "clipped"), "edge is free"
  )
  expect_equal(fit$model$boundary, "free")
})

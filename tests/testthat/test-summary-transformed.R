test_that("the transformed K is spatstat's K of the pattern sent back", {
  r <- seq(0, 0.2, 0.01)
  for (space in list(square(1), holed)) {
    model <- ipp_model(strauss(0.05, 200, 0.2), by_transformation(~x, -2), space)
    X <- simulate(model, seed = 1)[[1]]
    expected <- spatstat.explore::Kest(
      back_transform(X, model), r = r, correction = "isotropic"
    )$iso
    expect_ratio(k_transformed(X, model, r)$iso, expected, 1e-5)
  }
})

test_that("on the sphere K counts the pairs, and in a ball it has the border correction", {
  r <- c(0.1, 0.2, 0.3)
  model <- ipp_model(no_interaction(10), by_transformation(~z, 2), sphere_space("chordal"))
  X <- simulate(model, seed = 2)[[1]]
  d <- dist(back_transform(X, model)$coords)
  k <- k_transformed(X, model, r)
  expect_equal(k$border, 4 * pi * vapply(r, function(t) mean(d <= t), 0))
  expect_equal(k$theo, pi * r^2)
  X <- simulate(ipp_model(no_interaction(100), by_trend(~x, 1), ball_space(3)), seed = 3)[[1]]
  mass <- exp(-X$coords[, 1]) / 90
  expected <- vapply(r, function(t) {
    weighted.mean(
      (as.matrix(dist(X$coords)) <= t) %*% mass - mass, mass * (rowSums(X$coords^2) <= (1 - t)^2)
    )
  }, 0)
  expect_equal(k_inhom(X, function(x, y, z) 90 * exp(x), r, "border")$border, expected)
})

test_that("an envelope estimates the map again from each simulation, in any space", {
  r <- c(0.05, 0.1, 0.2)
  sphere <- simulate(ipp_model(no_interaction(10), by_trend(~z, 2), sphere_space()), seed = 4)[[1]]
  for (case in list(list(pines[holed], ~x), list(sphere, ~z))) {
    fit <- ipp_fit(case[[1]], mechanism = by_transformation(case[[2]]))
    curves <- sapply(
      simulate(fit, 9, seed = 5), function(X) k_transformed(X, update(fit, X)$model, r)[[3]]
    )
    envelope <- ipp_envelope(fit, k_transformed, nsim = 9, level = 0.8, r = r, seed = 5)
    expect_equal(rbind(envelope$lo, envelope$hi), apply(curves, 1, range), tolerance = 1e-3)
  }
})

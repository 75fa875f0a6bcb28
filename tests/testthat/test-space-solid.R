test_that("counts in the disc, on the circle and on the sphere match an independent program", {
  counts <- function(template, theta, space) {
    counts_of(simulate(ipp_model(template, by_transformation(~d, theta), space), 400, seed = 1))
  }
  expect_mean(counts(strauss(0.1, 1000, 0.01), -3, ball_space()), 172.6, 0.1)
  expect_mean(counts(strauss(0.1, 70, 0.01), -1, circle_space()), 39.2, 0.1)
  expect_mean(counts(strauss(0.2, 100, 0.01), -2, sphere_space()), 137.4, 0.1)
})

test_that("the close pairs of 400 points on the sphere match an independent program", {
  for (case in list(c(0.48, 110.4), c(0.5, 113.7))) {
    model <- ipp_model(strauss(0.1, 1, case[1]), space = sphere_space("chordal"))
    pairs <- vapply(
      simulate(model, 400, seed = 2, n = 400), function(X) sum(dist(X$coords) <= 0.1), 0
    )
    expect_mean(pairs, case[2], 0.15)
  }
})

test_that("every mechanism satisfies the GNZ identity in every solid where it is defined", {
  set.seed(3)
  for (space in test_solids) {
    rank <- length(space$low) - !is.null(space$pole)
    r <- c(0.03, 0.25, 0.15, 0.25)[rank]
    beta <- 50 / oracle_uniform(space, 1)$measure
    trend <- if (space$kind == "box") ~ I(x^2 / 3) else ~d
    mechanisms <- list(
      by_trend(trend, -1), by_transformation(trend, -1), by_pair_scaling(trend, -1)
    )
    if (is.null(space$pole)) mechanisms <- c(mechanisms, list(by_scaling(trend, 0.4)))
    templates <- sample(list(
      strauss(r, beta, 0.3), hard_core(r / 2, beta), geyer_saturation(r, 2, beta / 2, 1.3),
      random_cluster(r, beta, 1.5)
    ))
    for (k in seq_along(mechanisms)) expect_solid_gnz(
      ipp_model(templates[[k]], mechanisms[[k]], space)
    )
  }
  expect_solid_gnz(ipp_model(strauss(0.2, 60, 0.3), by_trend(~z, 1), test_solids$box, "periodic"))
  expect_solid_gnz(ipp_model(area_interaction(0.3, 3, 2), by_trend(~z, 1), sphere_space()), 40)
})

test_that("distances in solids are those of their definitions", {
  set.seed(4)
  pairs <- function(X, r, ...) ipp_statistic(ipp_model(strauss(r, 1, 1), space = X$space, ...), X)
  X <- as_pattern(oracle_uniform(test_solids$sphere, 100)$coords, test_solids$sphere)
  expect_equal(pairs(X, 0.8), sum(dist(X$coords) <= 2 * sin(0.4)))
  X <- as_pattern(oracle_uniform(test_solids$ball, 100)$coords, test_solids$ball)
  weight <- function(coords) exp(coords[, 1] * coords[, 3] - 2 * sqrt(rowSums(coords^2)))
  level <- mean(weight(oracle_uniform(test_solids$ball, 2e5)$coords))
  index <- t(combn(100, 2))
  from <- X$coords[index[, 1], ]
  to <- X$coords[index[, 2], ]
  rate <- rowMeans(
    sapply((1:20 - 0.5) / 20, function(t) (weight(from + t * (to - from)) / level)^(1 / 3))
  )
  factors <- list(rate, (weight(from) * weight(to) / level^2)^0.25)
  mechanisms <- list(
    by_scaling(~ I(x * z) + d, c(-1, 2) / 3), by_pair_scaling(~ I(x * z) + d, c(1, -2))
  )
  for (k in 1:2) {
    distances <- sqrt(rowSums((to - from)^2)) * factors[[k]]
    count <- pairs(X, 0.3, mechanism = mechanisms[[k]])
    expect_true(count >= sum(distances <= 0.2995) && count <= sum(distances <= 0.3005))
  }
})

test_that("volumes of balls are within half a percent of their closed forms", {
  balls <- function(coords, space, r) {
    -ipp_statistic(ipp_model(area_interaction(r, 1, 2), space = space), as_pattern(coords, space))
  }
  expect_within(balls(c(1.05, 2, 2.1), test_solids$interval, 0.1), 0.75 + 1.5, 0.005)
  expect_within(balls(rbind(c(0, 0, 0), c(0.1, 0, 0)), test_solids$ball, 0.1), 1 + 11 / 16, 0.005)
  expect_within(balls(rbind(c(0, 0, 0)), test_solids$box, 0.1), 1 / 8, 0.005)
  expect_within(balls(cbind(cos(c(0, 0.2)), sin(c(0, 0.2))), circle_space(), 0.2), 1.5, 0.005)
  set.seed(8)
  U <- oracle_uniform(sphere_space(), 4e5)$coords
  caps <- rbind(c(0.6, 0, -0.8), c(0, 0.6, -0.8), c(0, 0, -1), c(0, 0, 1))
  covered <- apply(U %*% t(caps), 1, max) > cos(0.9)
  expect_mean(covered * 2 / (1 - cos(0.9)), balls(caps, sphere_space(), 0.9), 0.003)
  scaled <- ipp_model(area_interaction(0.1, 1, 2), by_scaling(~ I(x^2), 0.5), box_space(0:1))
  expect_within(ipp_statistic(scaled, as_pattern(0.5, box_space(0:1))), -1, 0.005)
})

test_that("Poisson fits in solids solve their score equations", {
  X <- simulate(ipp_model(no_interaction(20), by_trend(~z, 3), sphere_space()), seed = 5)[[1]]
  fisher <- uniroot(
    function(t) 1 / tanh(t) - 1 / t - mean(X$coords[, 3]), c(1, 9), tol = 1e-12
  )$root
  expect_within(
    coef(ipp_fit(X, mechanism = by_trend(~z))), c(log(npoints(X) / (4 * pi)), fisher), 1e-6
  )
  X <- simulate(ipp_model(no_interaction(400), by_trend(~y, 2), test_solids$ball), seed = 6)[[1]]
  moment <- function(t, k) integrate(function(y) y^k * exp(t * y) * (0.36 - y^2), -0.6, 0.6)$value
  theta <- uniroot(
    function(t) moment(t, 1) / moment(t, 0) - mean(X$coords[, 2]), c(0, 5), tol = 1e-12
  )$root
  expect_within(ipp_fit(X, mechanism = by_trend(~y))$parameters$theta, theta, 1e-5)
})

test_that("a pseudolikelihood fit in a box is that of the definition", {
  space <- box_space(0:1, 0:1, 0:1)
  X <- simulate(ipp_model(strauss(0.15, 200, 0.3), by_trend(~z, 1), space), seed = 7)[[1]]
  data <- coords_of(X)
  line <- 0.15 + 0.7 * (1:50 - 0.5) / 50
  places <- rbind(
    data[apply(abs(data - 0.5) <= 0.35, 1, all), ], as.matrix(expand.grid(line, line, line))
  )
  is_data <- seq_len(nrow(places)) <= nrow(places) - 50^3
  neighbours <- -is_data
  for (i in seq_len(nrow(data))) neighbours <- neighbours +
    (colSums((t(places) - data[i, ])^2) <= 0.15^2)
  weights <- ifelse(is_data, 1e-10, 0.7^3 / 50^3)
  expected <- coef(
    glm(is_data / weights ~ neighbours + places[, 3], quasipoisson, weights = weights)
  )
  error_of <- function(fit) coef(fit) + c(log(fit$parameters$alpha), 0, 0) - expected
  fit_with <- function(...) {
    expect_warning(fit <- ipp_fit(X, strauss(0.15), by_trend(~z), ...), "The border of 0.15")
    fit
  }
  fit <- fit_with()
  expect_within(error_of(fit_with(control = ipp_control(quadrature = 100))), 0, 0.005)
  # The default quadrature is coarser, but its error is a small share of a standard error.
  expect_within(error_of(fit) / sqrt(diag(vcov(fit))), 0, 0.05)
  expect_s3_class(fit$pattern, "pp3")
})

test_that("patterns have the class that suits their space, and print and plot", {
  draw <- function(space) simulate(ipp_model(no_interaction(1), space = space), n = 20, seed = 1)
  expect_s3_class(draw(ball_space()), "solist")
  expect_s3_class(draw(box_space(0:1, 0:1))[[1]], "ppp")
  expect_s3_class(draw(box3())[[1]], "pp3")
  for (space in test_solids[-2]) {
    X <- draw(space)[[1]]
    expect_identical(as_pattern(as.data.frame(X$coords), space), X)
    expect_output(print(X), "20 points")
    expect_gt(drawn(plot(X)), 3)
  }
  points <- sf::st_as_sf(coords(pines), coords = 1:2)
  expect_equal(coords(as_pattern(points, square(1))), coords(pines))
})

test_that("what a solid cannot take is refused", {
  model <- function(...) ipp_model(strauss(0.1, 10, 0.5), ...)
  expect_refusal(as_pattern(cbind(1, 1, 1), sphere_space()), "point 1 outside")
  expect_refusal(as_pattern(cbind(0, 1), sphere_space()), "2 coordinates")
  expect_refusal(model(by_scaling(~z, 1), sphere_space()), "not defined")
  expect_refusal(model(by_trend(as.im(1, square(1))), sphere_space()), "planar window")
  expect_refusal(model(space = ball_space(3), boundary = "periodic"), "box")
  expect_refusal(ipp_model(area_interaction(0.1, 1, 2), by_pair_scaling(~x, 1)), "no areas")
  expect_refusal(box_space(c(1, 0)), "increasing")
  expect_refusal(ball_space(17), "`dim` must be")
  expect_refusal(kernel_intensity(simulate(model(space = circle_space()))[[1]]), "planar")
})

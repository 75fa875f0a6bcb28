kinds <- c("CD8+ T", "Quercus alba", "c")
symmetric <- function(...) {
  values <- matrix(0, 3, 3, dimnames = list(kinds, kinds))
  values[lower.tri(values, TRUE)] <- c(...)
  values + t(values * lower.tri(values))
}
betas <- setNames(c(90, 60, 40), kinds)
ranges <- symmetric(0.06, 0.04, 0.08, 0.05, 0.07, 0.03)
gammas <- symmetric(0.2, 0.9, 0.5, 0.6, 0.3, 1)
signed <- symmetric(0.6, 1.4, 0.8, 1.2, 0.5, 1)
cores <- symmetric(0.02, 0.01, 0.03, 0.02, 0.015, 0.01)
layered <- array(c(gammas, signed), c(3, 3, 2))

# Each has its log factor, from the distances `d` and the types `k`.
close_pairs <- function(d, k, r, strengths) sum((d <= r) * log(strengths[k, k])) / 2
saturated <- function(d, k, r, sat, strengths) {
  sum(pmin((d <= r) %*% diag(3)[k, ], sat) * log(strengths[k, ]))
}
# `r` and `hc` have a value for each pair of types, and `coefficients` a matrix for each spline.
smooth_pairs <- function(d, k, r, hc, coefficients) {
  if (any(d < hc[k, k])) {
    return(-Inf)
  }
  total <- 0
  for (a in 1:3) {
    for (b in 1:3) {
      p <- list(
        r = r[a, b], hc = hc[a, b], df = dim(coefficients)[3], coefficients = coefficients[a, b, ]
      )
      between <- d[k == a, k == b]
      total <- total + sum(oracle_potential(p, between[between <= p$r])) / 2
    }
  }
  total
}
curves <- log(array(c(gammas, signed, gammas, signed), c(3, 3, 4)))
no_cores <- 0 * cores
multitype_cases <- list(
  list(
    multitype(strauss(), ranges, betas, gammas),
    function(d, k) close_pairs(d, k, ranges[k, k], gammas)
  ),
  list(
    multitype(hard_core(), cores, betas), function(d, k) if (any(d < cores[k, k])) -Inf else 0
  ),
  list(
    multitype(strauss_hard(0.06), hc = cores, beta = betas, strength = signed),
    function(d, k) if (any(d < cores[k, k])) -Inf else close_pairs(d, k, 0.06, signed)
  ),
  list(
    multitype(multiscale(c(0.03, 0.06)), beta = betas, strength = pmin(layered, 1)),
    function(d, k) {
      close_pairs(d, k, 0.03, gammas / pmin(signed, 1)) + close_pairs(d, k, 0.06, pmin(signed, 1))
    }
  ),
  list(
    multitype(geyer_saturation(sat = 1.5), ranges, betas, signed),
    function(d, k) saturated(d, k, ranges[k, k], 1.5, signed)
  ),
  list(
    multitype(hybrid(strauss(0.03), geyer_saturation(0.07, 1)), beta = betas, strength = layered),
    function(d, k) close_pairs(d, k, 0.03, gammas) + saturated(d, k, 0.07, 1, signed)
  ),
  list(
    multitype(pair_potential(df = 4), 1.5 * ranges, betas, curves, cores),
    function(d, k) smooth_pairs(d, k, 1.5 * ranges, cores, curves)
  ),
  # The ranges of both parts are stretched, and the hard core is not.
  list(
    multitype(
      hybrid(geyer_saturation(1, 2), pair_potential(2, 0.01, df = 1)), 1.5 * ranges, betas,
      array(c(signed, log(gammas)), c(3, 3, 2))
    ),
    function(d, k) {
      saturated(d, k, 0.75 * ranges[k, k], 2, signed) +
        smooth_pairs(d, k, 1.5 * ranges, no_cores + 0.01, curves[, , 1, drop = FALSE])
    }
  )
)

test_that("the conditional intensity of each type is that of the definition", {
  set.seed(1)
  for (m in seq_along(test_mechanisms)) {
    geometry <- test_geometries[[m]]
    for (case in multitype_cases) {
      model <- ipp_model(case[[1]], test_mechanisms[[m]])
      X <- simulate(model, n = 40)[[1]]
      expect_equal(levels(marks(X)), kinds)
      at <- pmin(cbind(X$x, X$y)[1:4, ] + runif(8, 0, 0.04), 1)
      expected <- t(apply(at, 1, function(u) {
        d <- oracle_distances(geometry, list(x = c(u[1], X$x), y = c(u[2], X$y)), panels = 4)
        k <- as.integer(marks(X))
        changes <- vapply(1:3, function(new) case[[2]](d, c(new, k)), 0) - case[[2]](d[-1, -1], k)
        betas * geometry$weight(u[1], u[2]) * exp(changes)
      }))
      expect_ratio(conditional_intensity(model, X, at), expected, 1e-4)
    }
  }
})

# For each type: the count, the sum of x, and the points with a neighbour of the first type.
typed_residuals <- function(model, nsim, ...) {
  vapply(simulate(model, nsim), function(X) {
    U <- spatstat.random::runifpoint(300, model$space)
    mass <- conditional_intensity(model, X, U, ...) * area(model$space) / U$n
    near <- function(Y) {
      d <- crossdist(Y, X[marks(X) == kinds[1]])
      rowSums(d > 0 & d < 0.05) > 0
    }
    tests <- function(Y) cbind(1, Y$x, near(Y))
    c(crossprod(tests(X), diag(3)[marks(X), ]) - crossprod(tests(U), mass))
  }, numeric(9))
}

test_that("the Georgii-Nguyen-Zessin identity holds type by type under each mechanism", {
  set.seed(2)
  mechanisms <- c(test_mechanisms, list(by_trend(~ marks * x, c(-1, 2, 0.5))))
  for (m in seq_along(mechanisms)) {
    template <- multitype_cases[[c(2, 5, 1, 6, 3, 4)[m]]][[1]]
    model <- ipp_model(template, mechanisms[[m]], if (m %in% c(3, 6)) holed else square(1))
    apply(typed_residuals(model, 50), 1, expect_mean, 0)
  }
  thinned <- ipp_model(multitype_cases[[1]][[1]], by_thinning(~ marks * x, c(-1, 2, 0.5)))
  apply(typed_residuals(thinned, 25, nsim = 8), 1, expect_mean, 0)
})

test_that("the Georgii-Nguyen-Zessin identity holds for a smooth interaction between types", {
  set.seed(6)
  for (m in c(1, 3)) {
    model <- ipp_model(multitype_cases[[7 + (m == 3)]][[1]], test_mechanisms[[m]])
    apply(typed_residuals(model, 60), 1, expect_mean, 0)
  }
})

test_that("with equal parameters, a smooth interaction has the intensity of one type", {
  set.seed(7)
  base <- pair_potential(0.08, 0.02, coefficients = c(-1.5, 0.4, -0.3))
  typed <- ipp_model(multitype(base, beta = betas), by_scaling(~x, 0.5))
  plain <- ipp_model(with_parameters(base, list(beta = sum(betas))), by_scaling(~x, 0.5))
  X <- simulate(typed)[[1]]
  at <- cbind(runif(50), runif(50))
  expect_ratio(
    rowSums(conditional_intensity(typed, X, at)), conditional_intensity(plain, unmark(X), at), 1e-12
  )
  expect_equal(colSums(matrix(ipp_statistic(typed, X), 6)), ipp_statistic(plain, unmark(X)))
})

test_that("the coefficients of a smooth interaction are given and shown on the log scale", {
  model <- ipp_model(multitype_cases[[7]][[1]])
  shown <- model_parameters(model)
  expect_equal(unname(shown$coefficients), curves)
  expect_equal(shown[c("r", "hc")], list(r = 1.5 * ranges, hc = cores))
  coefficients <- model_coefficients(model$template, model$mechanism)
  expect_equal(coefficients[["coefficients[CD8+ T, c; 3]"]], log(0.5))
  # The first of four splines ends half way from the hard core to the range.
  expect_equal(term_ranges(template_rules(model$template))[1], (0.02 + 0.09) / 2)
  soft <- multitype(pair_potential(0.1, 0, 4), beta = betas, strength = curves)
  expect_refusal(simulate(ipp_model(soft)), "may have no density")
  expect_refusal(multitype(pair_potential(df = 4), strength = 100 * curves), "`strength` must be")
  expect_refusal(multitype(strauss(), strength = log(gammas)), "`strength` must be")
})

test_that("a smooth attraction within one type is seen to draw it into clumps", {
  attraction <- function(within) {
    base <- pair_potential(0.1, 0.01, df = 1)
    with_types(multitype(base, beta = betas, strength = diag(c(0, within, 0))))
  }
  expect_true(overshoots(attraction(1), square(1)))
  expect_false(overshoots(attraction(0.01), square(1)))
})

test_that("the engine's rows hold the count of each type, and then the terms of the interaction", {
  for (template in list(multitype(no_interaction(), beta = betas), multitype_cases[[3]][[1]])) {
    model <- ipp_model(template)
    input <- sampler_input(model, 1, NULL, ipp_control())
    run <- function(job) {
      run_model(job, input, first = 0, nsim = 2, each = 1, steps = 5000, spacing = 0)
    }
    rows <- count_and_terms(input, run("simulate"))
    expect_equal(dim(rows), c(2, 3 + length(input$psi)))
    expect_equal(rows[, 2], tabulate(batch_owners(run("simulate"))[run("simulate")$type == 2]))
    drawn <- run("records")
    expect_equal(matrix(drawn$statistics, 2), count_and_terms(input, drawn$ends))
  }
})

test_that("the unnormalised density has each type's activity, or given the count its share", {
  model <- ipp_model(multitype_cases[[1]][[1]])
  X <- simulate(model, seed = 1)[[1]]
  k <- as.integer(marks(X))
  expected <- sum(log(betas[k])) + multitype_cases[[1]][[2]](pairdist(X) + diag(Inf, X$n), k)
  pattern <- new_stage(model)$to(model_batch(model, X))
  expect_equal(log_unnormalised(engine_model(model), pattern), expected)
  expect_equal(
    log_unnormalised(c(engine_model(model), n = X$n), pattern), expected - X$n * log(sum(betas))
  )
})

test_that("the path from a Poisson model gives the normalising constant when all pairs are close", {
  strengths <- matrix(c(0.8, 0.9, 0.9, 0.6), 2)
  model <- ipp_model(multitype(strauss(2), beta = c(a = 9, b = 3), strength = strengths))
  terms <- outer(0:40, 0:40, function(a, b) {
    9^a * 3^b * 0.8^choose(a, 2) * 0.9^(a * b) * 0.6^choose(b, 2) / factorial(a) / factorial(b)
  })
  input <- sampler_input(model, 1, NULL, ipp_control())
  path <- run_model("path", input, rate = 5, signed = FALSE, steps = 1000, samples = 4000)
  expect_lt(path$error, 0.05)
  expect_estimate(path$value, log(sum(terms)) - 5, path$error)
})

test_that("with equal parameters, the points without their types follow the model of one type", {
  set.seed(3)
  features <- function(model) {
    vapply(simulate(model, 200), function(X) c(X$n, sum(nndist(X) < 0.05), sum(X$x)), numeric(3))
  }
  bases <- list(
    strauss(0.05, gamma = 0.3), strauss_hard(0.07, 0.03, gamma = 1.3), hard_core(0.04),
    geyer_saturation(0.05, 20, gamma = 0.6), pair_potential(0.08, 0, coefficients = c(-2, -0.5))
  )
  mechanisms <- list(
    by_scaling(~x, 0.8), by_transformation(~x, -1.5), by_thinning(~x, -1), by_trend(~x, 1),
    homogeneous()
  )
  for (k in seq_along(bases)) {
    typed <- features(ipp_model(multitype(bases[[k]], beta = betas), mechanisms[[k]]))
    bases[[k]]$parameters$beta <- sum(betas)
    plain <- features(ipp_model(bases[[k]], mechanisms[[k]]))
    for (row in 1:3) expect_same_mean(typed[row, ], plain[row, ])
  }
})

test_that("Geyer types whose strengths with each other are 1 each follow the model of one type", {
  set.seed(5)
  within <- c(1.5, 0.5, 1.2)
  features <- function(X) c(X$n, sum(nndist(X) < 0.06))
  template <- multitype(geyer_saturation(0.06, 2), beta = betas, strength = 1 + diag(within - 1))
  typed <- simulate(ipp_model(template, by_scaling(~x, 0.5)), 100)
  for (k in 1:2) {
    alone <- ipp_model(geyer_saturation(0.06, 2, betas[[k]], within[k]), by_scaling(~x, 0.5))
    plain <- vapply(simulate(alone, 100), features, numeric(2))
    part <- vapply(typed, function(X) features(X[marks(X) == kinds[k]]), numeric(2))
    for (row in 1:2) expect_same_mean(part[row, ], plain[row, ])
  }
})

test_that("types work in exact draws, in solids and beside given points", {
  set.seed(4)
  counts <- function(...) vapply(simulate(...), function(X) c(table(marks(X))), numeric(3))
  model <- ipp_model(multitype(strauss(), ranges, betas / 2, gammas))
  exact <- counts(model, 150, method = "exact")
  chains <- counts(model, 150)
  ball <- counts(ipp_model(multitype(no_interaction(), beta = betas), space = ball_space(3)), 50)
  for (k in 1:3) {
    expect_same_mean(exact[k, ], chains[k, ])
    expect_mean(ball[k, ], betas[[k]] * 4 * pi / 3)
  }
  apart <- multitype(hard_core(), matrix(c(NA, 0.5, 0.5, NA), 2), c(a = 0.01, b = 200))
  given <- ppp(-0.01, 0.5, c(-1, 0), 0:1, marks = factor("a"))
  X <- simulate(ipp_model(apart), given = given, seed = 1)[[1]]
  expect_within(min(crossdist(given, X)), 0.54, 0.04)
})

test_that("a transformed pattern keeps its types on the way back", {
  model <- ipp_model(multitype_cases[[1]][[1]], by_transformation(~x, 1))
  X <- simulate(model, seed = 1)[[1]]
  expect_equal(marks(back_transform(X, model)), marks(X))
})

test_that("matrices are matched to the types by name, and bad ones are refused", {
  model <- ipp_model(multitype(strauss(), ranges[3:1, 3:1], betas, gammas[c(2, 1, 3), c(2, 1, 3)]))
  expect_identical(
    simulate(model, seed = 1), simulate(ipp_model(multitype_cases[[1]][[1]]), seed = 1)
  )
  expect_output(print(model), "CD8\\+ T +0.2 +0.9 +0.5")
  unusable <- list(
    area_interaction(0.1), hybrid(hard_core(), random_cluster()), thomas_cluster(),
    multitype(strauss())
  )
  for (template in unusable) {
    expect_refusal(multitype(template), "cannot take", "inhompp_error_unsupported")
  }
  expect_refusal(multitype(strauss(), matrix(1:4, 2)), "symmetric")
  expect_refusal(multitype(strauss(0.1, 50)), "beta")
  expect_refusal(ipp_model(multitype(strauss(0.1), beta = betas)), "no value for")
  attracting <- ipp_model(multitype(strauss(0.1), beta = betas, strength = signed))
  expect_refusal(simulate(attracting), "no density")
  expect_refusal(
    ipp_model(multitype(strauss(0.1), beta = 1:2, strength = gammas)), "is for 2 types"
  )
  expect_refusal(ipp_model(multitype_cases[[1]][[1]], by_scaling(~ marks * x, 1:3)), "share its")
})

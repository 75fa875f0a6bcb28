redwood <- spatstat.data::redwood
estimates_of <- function(fit) exp(unname(coef(fit)[2:3]))
clustered <- simulate(ipp_model(thomas_cluster(50, 0.02, 300), by_trend(~x, -1.5)), seed = 1)[[1]]
thomas_fit <- ipp_fit(clustered, thomas_cluster(), by_trend(~x))

bei_fit <- function(template, method) {
  ipp_fit(
    spatstat.data::bei, template, by_trend(~ elev + grad), method,
    covariates = spatstat.data::bei.extra
  )
}

test_that("contrast fits and their standard errors are those of spatstat.model 3.7", {
  thomas <- bei_fit(thomas_cluster(), "contrast")
  expect_named(coef(thomas), c("log_beta", "log_kappa", "log_scale", "elev", "grad"))
  expect_ratio(estimates_of(thomas), c(5.02e-5, 27.4), 0.01)
  expect_ratio(sqrt(diag(vcov(thomas)))[4:5], c(0.0235, 2.86), 0.01)
  expect_ratio(estimates_of(bei_fit(matern_cluster(), "contrast")), c(5.05e-5, 52.2), 0.01)
  cox <- bei_fit(log_gaussian_cox(), "contrast")
  expect_ratio(estimates_of(cox), c(1.58, 48.3), 0.01)
  expect_ratio(sqrt(diag(vcov(cox)))[4:5], c(0.0246, 2.91), 0.01)
  fit <- ipp_fit(redwood, thomas_cluster(), method = "contrast")
  expect_ratio(estimates_of(fit), c(23.55, 0.04705), 0.03)
  expect_ratio(estimates_of(bei_fit(thomas_cluster(), "palm")), c(1.06e-4, 21.2), 0.03)
})

test_that("the two likelihoods are those of unbinned pairs, in a polygon with a trend", {
  X <- clustered[holed]
  d <- closepairs(X, 0.1, what = "ijd")$d
  g <- function(r, b) 1 + exp(-r^2 / (4 * exp(2 * b[2]))) / (4 * pi * exp(b[1] + 2 * b[2]))
  theta <- coef(ipp_fit(X, mechanism = by_trend(~x)))[["x"]]
  grid <- gridcentres(holed, 70, 70)
  grid <- lapply(grid, `[`, inside.owin(grid$x, grid$y, holed))
  lambda <- function(x) X$n * exp(theta * x) / (area(holed) * mean(exp(theta * grid$x)))
  r <- (1:40 - 0.5) / 400
  # The intensity on rings about the centres, along `turns` rays from each.
  rings <- function(x, y, weight, turns) {
    angle <- 2.4 * seq_len(turns * length(x))
    vapply(r, function(t) {
      ends <- list(x = x + t * cos(angle), y = y + t * sin(angle))
      2 * pi * t / 400 * sum(weight * lambda(ends$x) * inside.owin(ends$x, ends$y, holed)) / turns
    }, 0)
  }
  about_points <- rings(X$x, X$y, 1, 64)
  about_places <- rings(grid$x, grid$y, lambda(grid$x), 4)
  losses <- list(
    palm = function(b) sum(about_points * g(r, b)) - sum(log(g(d, b))),
    composite = function(b) length(d) * log(sum(about_places * g(r, b))) - sum(log(g(d, b)))
  )
  for (method in names(losses)) {
    fit <- ipp_fit(X, thomas_cluster(), by_trend(~x), method, control = ipp_control(rmax = 0.1))
    best <- optim(log(c(50, 0.02)), losses[[method]], control = list(reltol = 1e-12))$par
    expect_ratio(estimates_of(fit), exp(best), 0.01)
  }
})

test_that("the composite fit to lattice data is that of the exact distances", {
  d <- closepairs(redwood, 0.125, what = "ijd")$d
  loss <- function(b) {
    g <- function(r) exp(exp(b[1] - (r / exp(b[2]))^2))
    total <- integrate(function(r) g(r) * r * (pi - 4 * r + r^2), 0, 0.125, rel.tol = 1e-10)$value
    length(d) * log(total) - sum(log(g(d)))
  }
  fit <- ipp_fit(redwood, log_gaussian_cox(correlation = "gaussian"), method = "composite")
  best <- optim(c(0, -2.5), loss, control = list(reltol = 1e-12))$par
  expect_ratio(estimates_of(fit), exp(best), 0.01)
})

test_that("a Cox fit does not depend on the origin or the unit of length", {
  moved <- shift(affine(clustered, diag(5000, 2)), c(5e5, 6e6))
  for (method in c("palm", "composite", "contrast")) {
    near <- update(thomas_fit, method = method)
    far <- update(near, moved)
    expect_ratio(estimates_of(far), estimates_of(near) * c(5000^-2, 5000), 1e-3)
    expect_ratio(vcov(far)[4, 4], vcov(near)[4, 4] / 5000^2, 1e-3)
  }
})

test_that("mechanisms that are one model give one Cox fit", {
  thinned <- update(thomas_fit, by_thinning(~x))
  expect_equal(coef(thinned)[-1], coef(thomas_fit)[-1])
  expect_equal(predict(thinned, at = clustered), predict(thomas_fit, at = clustered))
  theta <- coef(thomas_fit)[["x"]]
  back <- ppp(expm1(theta * clustered$x) / expm1(theta), clustered$y)
  expect_ratio(
    estimates_of(update(thomas_fit, by_transformation(~x))),
    estimates_of(ipp_fit(back, thomas_cluster())), 1e-3
  )
  for (method in c("palm", "composite")) {
    plain <- ipp_fit(clustered[holed], matern_cluster(), method = method)
    expect_ratio(estimates_of(update(plain, by_scaling(~x, 0))), estimates_of(plain), 0.02)
  }
})

test_that("every method recovers scaled clusters", {
  model <- ipp_model(thomas_cluster(60, 0.015, 400), by_scaling(~x, 0.8), square(1.5))
  patterns <- simulate(model, 8, seed = 2)
  for (method in c("palm", "composite", "contrast")) {
    values <- vapply(patterns, function(X) {
      coef(ipp_fit(X, thomas_cluster(), model$mechanism, method, control = ipp_control(rmax = 0.1)))
    }, numeric(4))
    expect_mean(values[2, ], log(60))
    expect_mean(values[3, ], log(0.015))
  }
  expect_warning(
    ipp_fit(clustered, thomas_cluster(50, 0.1), by_scaling(~x, 3)),
    class = "inhompp_warning_approximation"
  )
})

test_that("parameters that are given stay fixed, and have no variance", {
  found <- thomas_fit$parameters
  one <- update(thomas_fit, thomas_cluster(scale = found$scale, beta = 250))
  expect_ratio(one$parameters$kappa, found$kappa, 1e-3)
  expect_identical(one$parameters[c("beta", "scale")], list(beta = 250, scale = found$scale))
  expect_equal(unname(diag(vcov(one))[1:3]), c(0, NA, 0))
  other <- update(thomas_fit, thomas_cluster(found$kappa))
  expect_ratio(other$parameters$scale, found$scale, 1e-3)
})

test_that("the variance of beta and theta is the spread of their estimates", {
  template <- matern_cluster(60, 0.05, 400)
  for (make in list(by_trend, by_transformation, by_scaling)) {
    theta <- if (identical(make, by_scaling)) 0.75 else -1.5
    patterns <- simulate(ipp_model(template, make(~x, theta)), 600, seed = 3)
    mean_x <- function(slope) 1 / (1 - exp(-slope)) - 1 / slope
    errors <- vapply(patterns, function(X) {
      slope <- uniroot(function(slope) mean_x(slope) - mean(X$x), c(-9, 7))$root
      c(X$n / 400 - 1, (slope + 1.5) * theta / -1.5)
    }, c(0, 0))
    typical <- patterns[[which.min(colSums(errors^2))]]
    variance <- vcov(ipp_fit(typical, matern_cluster(60, 0.05), make(~x)), nsim = 600, seed = 4)
    for (k in 1:2) {
      own <- diag(variance)[[c(1, 4)[k]]]
      expect_mean(errors[k, ]^2, own, 2 * own * attr(variance, "mc_error"))
    }
  }
})

test_that("a fit says when it finds no clustering, or does not converge", {
  for (template in list(thomas_cluster(), log_gaussian_cox())) {
    expect_warning(
      fit <- ipp_fit(spatstat.data::cells, template), class = "inhompp_warning_no_clustering"
    )
    expect_output(print(fit), "no clear clustering")
    expect_mean(counts_of(simulate(fit, 20, seed = 1)), 42)
  }
  patterns <- simulate(ipp_model(no_interaction(300), by_trend(~x, -2)), 20, seed = 5)
  quiet <- vapply(patterns, function(X) {
    length(suppressWarnings(update(thomas_fit, X))$caveats) == 0
  }, TRUE)
  expect_lt(sum(quiet), 4)
  twice <- superimpose(patterns[[1]], patterns[[1]], check = FALSE)
  fit <- suppressWarnings(ipp_fit(twice, thomas_cluster()))
  expect_false(fit$converged)
  expect_match(fit$caveats[["convergence"]], "`scale` ran to an end.*Duplicated")
})

test_that("a Cox fit has the methods and the tests of any fit", {
  fit <- unserialize(serialize(thomas_fit, NULL))
  expect_output(print(summary(fit)), "Palm likelihood.*95%.*clusters of")
  expect_equal(tidy(fit)$std.error, unname(sqrt(diag(vcov(thomas_fit)))))
  expect_equal(glance(fit)[c("df", "logLik")], data.frame(df = 4, logLik = NA_real_))
  expect_within(residuals(fit, dimyx = 64)$total, 0, 0.01)
  limits <- confint(fit, bootstrap = TRUE, nsim = 10, seed = 1)
  expect_true(all(limits[, 1] < coef(fit) & coef(fit) < limits[, 2]))
  expect_gt(envelope_test(fit, nsim = 39, seed = 1)$p.value, 0.05)
  expect_lt(envelope_test(update(fit, no_interaction()), nsim = 39, seed = 1)$p.value, 0.06)
  expect_equal(interaction_test(fit, nsim = 9, seed = 1)$p.value, 0.1)
  # The trend is weak beside the clusters, though a Poisson null would find it.
  expect_gt(homogeneity_test(fit, nsim = 39, seed = 1)$p.value, 0.05)
  expect_gt(q2_test(fit, 0.02, q = 3, nsim = 39, nmoments = 400, seed = 1)$p.value, 0.025)
  curve <- interaction_curve(fit, 19, 1)
  expect_ratio(curve$value[1], 1 + 1 / (4 * pi * prod(estimates_of(fit)^(1:2))), 1e-9)
  expect_true(all(curve$band[1, ] <= curve$value & curve$value <= curve$band[2, ]))
  expect_gt(drawn(plot(fit, nsim = 2)), drawn(plot(fit, "interaction", nsim = 2)))
})

test_that("a Cox fit refuses what it cannot do", {
  fit <- thomas_fit
  unsupported <- function(code, regexp) expect_refusal(code, regexp, "inhompp_error_unsupported")
  unsupported(logLik(fit), "no density.*envelope_test")
  unsupported(AIC(fit), "no density")
  unsupported(predict(fit, "conditional"), "no density")
  unsupported(update(fit, method = "likelihood"), "no density")
  unsupported(update(fit, joint = TRUE), "joint")
  unsupported(update(fit, conditional = TRUE), "conditional")
  unsupported(update(fit, border = 0.1), "border")
  unsupported(update(fit, by_thinning(~x, retention = NULL)), "several values")
  unsupported(update(fit, voronoi_trend()), "follows every cluster")
  expect_refusal(update(fit, method = "moments"), '"palm"')
  expect_refusal(ipp_fit(clustered, strauss(0.02), method = "palm"), "`method` must be")
  expect_refusal(interaction_test(fit, "wald"), '"lr"')
  expect_refusal(update(fit, control = ipp_control(rmax = 1)), "half the window's diameter")
  expect_refusal(ipp_fit(clustered[1], thomas_cluster()), "No two points")
})

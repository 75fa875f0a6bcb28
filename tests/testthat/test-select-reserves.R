# Thomas clusters, from which every point within 0.015 of an earlier one is removed.
spaced_clusters <- function() {
  set.seed(1)
  X <- spatstat.random::rThomas(30, 0.015, 4)
  distances <- spatstat.geom::pairdist(X)
  X[rowSums(distances < 0.015 & lower.tri(distances)) == 0]
}

search_of <- function(X, templates) {
  mechanisms <- list(homogeneous = homogeneous())
  search <- new_search(X, NULL, templates, reserve_templates(X), mechanisms, 39, 1)
  add_trials(search, names(templates), "homogeneous", "Trying templates")
}

test_that("the wide hybrid's ranges and saturations are those of their definition", {
  X <- spaced_clusters()
  distances <- spatstat.geom::pairdist(X) + diag(Inf, X$n)
  nearest <- apply(distances, 1, min)
  lead_at <- function(r) mean(nearest <= r) - (1 - exp(-pi * r^2 * X$n))
  given <- wide_hybrid(X)$parameters
  # The range is rounded, which may cost it a mutual pair of neighbours.
  expect_gt(lead_at(given$near_r), max(sapply(nearest, lead_at)) - 2.5 / X$n)
  expect_identical(given$far_r, 2 * given$near_r)
  quartile_at <- function(r) quantile(rowSums(distances <= r), 0.75, type = 1, names = FALSE)
  expect_equal(c(given$near_sat, given$far_sat), sapply(c(given$near_r, given$far_r), quartile_at))
})

test_that("the wide templates can be made for duplicates and for a lattice", {
  stacked <- spatstat.geom::ppp(rep(0.5, 10), rep(0.5, 10), check = FALSE)
  lattice <- spatstat.geom::as.ppp(expand.grid(1:5, 1:5), spatstat.geom::square(6))
  for (X in list(stacked, lattice)) expect_gt(reserve_templates(X)$wide_hybrid$parameters$near_r, 0)
})

test_that("clusters of points that take up room get the wide hybrid, on a budget of its own", {
  search <- search_of(spaced_clusters(), list(thomas_cluster = thomas_cluster()))
  search$steps[["left"]] <- 0
  search <- suppressWarnings(try_reserves(search, "homogeneous", 0))
  wide <- search$trials[[2]]
  expect_identical(wide$template, "wide_hybrid")
  expect_true(wide$assessment$fits)
  expect_lt(wide$assessment$score, search$trials[[1]]$assessment$score - 20)
  # beta, the hard core, and for each of two parts a strength, a range and a saturation.
  expect_identical(wide$df, 8)
  expect_identical(search$steps[["left"]], 0)
})

test_that("a likelihood is not started under another mechanism if the steps cannot pay for it", {
  X <- spatstat.data::cells
  mechanisms <- list(trend = by_trend(~x), transformation = by_transformation(~x))
  search <- new_search(X, NULL, list(), reserve_templates(X), mechanisms, 39, 1)
  search <- add_trials(search, "wide_multiscale", "trend", "Trying templates")
  search$steps[["left"]] <- search$steps[["kept"]] + search$trials[[1]]$fit_steps
  tried <- try_mechanisms(search)
  expect_match(tried$trials[[2]]$notes, "too few steps left")
  expect_identical(tried$steps, search$steps)
})

test_that("packed points get the wide multiscale template, and a model that fits needs neither", {
  usual <- list(no_interaction = no_interaction(), thomas_cluster = thomas_cluster())
  expect_identical(wanted_wide(search_of(spatstat.data::cells, usual)), "wide_multiscale")
  poisson <- simulate(ipp_model(no_interaction(100)), seed = 1)[[1]]
  expect_null(wanted_wide(search_of(poisson, usual)))
})

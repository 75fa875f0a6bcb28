spruces <- unmark(spatstat.data::spruces)

rich_templates <- list(
  hybrid(
    strauss_hard(0.05, 0.02, gamma = 1.4), geyer_saturation(0.08, 2, gamma = 0.8),
    multiscale(c(0.03, 0.06), gamma = c(0.3, 0.8)), hard_core(0.025), beta = 200
  ),
  hybrid(strauss(0.03, gamma = 0.2), random_cluster(0.06, gamma = 2), beta = 170),
  pair_potential(0.09, 0.02, beta = 130, coefficients = c(-2, -1.2, -0.2, 0.5, 0.1)),
  hybrid(pair_potential(0.07, 0, coefficients = c(-2, -1)), strauss(0.1, gamma = 0.9), beta = 250)
)

test_that("hybrids and pair potentials have the conditional intensity of their definition", {
  withr::local_seed(1)
  for (k in seq_along(test_mechanisms)) {
    for (template in rich_templates) {
      model <- ipp_model(template, test_mechanisms[[k]])
      X <- simulate(model, control = ipp_control(steps = 3000))[[1]]
      at <- matrix(runif(6), 3)
      expected <- apply(at, 1, function(u) oracle_intensity(template, test_geometries[[k]], X, u))
      expect_equal(conditional_intensity(model, X, at), expected, tolerance = 1e-4)
    }
  }
})

test_that("their simulations satisfy the Georgii-Nguyen-Zessin identity", {
  withr::local_seed(2)
  for (k in seq_along(rich_templates)) {
    expect_gnz(ipp_model(rich_templates[[k]], test_mechanisms[[k + 1]]), 40)
  }
  balls <- hybrid(strauss(0.03, gamma = 0), area_interaction(0.04, eta = 3), beta = 200)
  expect_gnz(ipp_model(balls), 50)
  expect_solid_gnz(ipp_model(rich_templates[[3]], space = test_solids$interval), 40)
})

test_that("a hybrid with balls is the product of its parts", {
  parts <- list(area_interaction(0.03, eta = 2), strauss(0.05, gamma = 0.5))
  at <- cbind(1:9 / 10, 0.5)
  factor <- function(template) {
    model <- ipp_model(with_parameters(template, list(beta = 1)), by_scaling(~x, 0.5))
    conditional_intensity(model, pines, at) / trend_at(model, as_locations(at, model$space))
  }
  expect_equal(factor(do.call(hybrid, parts)), factor(parts[[1]]) * factor(parts[[2]]))
})

test_that("the pseudolikelihood of a hybrid agrees with spatstat's", {
  skip_if_not_installed("spatstat.model")
  interaction <- spatstat.model::Hybrid(
    near = spatstat.model::Strauss(2.05), spatstat.model::Geyer(3.55, 2)
  )
  fit <- ipp_fit(spruces, interaction)
  expect_equal(fit$border, 7.1)
  expect_named(coef(fit), c("log_beta", "log_near_gamma", "log_geyer_saturation_gamma"))
  theirs <- spatstat.model::ppm(spruces, ~1, interaction, rbord = 7.1, nd = 200)
  # Their grid gives the data points some weight, which matters less as it grows finer.
  expect_lt(max(abs(coef(fit) - coef(theirs))), 0.05)
  # Their values with nd = 1024.
  expect_lt(max(abs(coef(fit) - c(-1.461, -2.187, -0.066))), 0.01)
})

test_that("two Strauss parts are a multiscale template, by either method", {
  X <- simulate(ipp_model(multiscale(c(0.03, 0.06), 250, c(0.2, 0.6))), seed = 3)[[1]]
  for (method in c("pseudolikelihood", "likelihood")) {
    fits <- lapply(list(hybrid(strauss(0.03), strauss(0.06)), multiscale(c(0.03, 0.06))), \(own) {
      control <- ipp_control(samples = 500)
      withr::with_seed(1, ipp_fit(X, own, method = method, control = control))
    })
    b <- unname(coef(fits[[1]]))
    errors <- 0.01 + 4 * sqrt(2) * sum(fits[[1]]$mc_errors)
    expect_lt(max(abs(c(b[1], b[2] + b[3], b[3]) - coef(fits[[2]]))), errors)
  }
  expect_lt(abs(fits[[1]]$log_ratio - fits[[2]]$log_ratio), 4 * sqrt(2) * fits[[1]]$mc_se)
})

test_that("a pair potential is recovered, printed, tidied and drawn", {
  truth <- pair_potential(0.09, 0.02, beta = 250, coefficients = c(-2, -1.2, -0.8))
  X <- simulate(ipp_model(truth, space = square(1.5)), seed = 4)[[1]]
  control <- ipp_control(samples = 256)
  fit <- withr::with_seed(
    1, ipp_fit(X, pair_potential(0.09, 0.02, 3), method = "likelihood", control = control)
  )
  table <- tidy(fit)
  expect_equal(table$term, c("log_beta", paste0("coefficients", 1:3)))
  expect_equal(table$estimate[-1], fit$parameters$coefficients)
  expect_lt(max(abs(table$estimate - c(log(250), -2, -1.2, -0.8)) / table$std.error), 3.5)
  expect_equal(attr(logLik(fit), "df"), 4)
  expect_output(print(fit), "never\\s+closer\\s+than\\s+0.02,.*then\\s+repel")
  curve <- interaction_curve(fit, 10, 1)
  inside <- curve$r > 0.02 & curve$r < 0.09
  expect_equal(log(curve$value[inside]), oracle_potential(fit$parameters, curve$r[inside]))
  expect_equal(curve$value[!inside], as.double(curve$r[!inside] > 0.05))
  first <- which(inside)[1]
  expect_equal(log(curve$band[, first]), unname(confint(fit)[2, ]), tolerance = 1e-4)
  expect_gt(drawn(plot(fit, "interaction")), 5)
})

test_that("the interaction of any Gibbs template is that of a lone pair", {
  curve_of <- function(template) interaction_curve(ipp_fit(pines, template), 10, 1)
  geyer <- curve_of(geyer_saturation(0.03, 2, gamma = 0.5))
  expect_equal(geyer$value, ifelse(geyer$r < 0.03, 0.25, 1))
  balls <- curve_of(area_interaction(0.02, eta = 3))
  t <- pmin(balls$r / 0.04, 1)
  expect_equal(balls$value, 3^(2 / pi * (acos(t) - t * sqrt(1 - t^2))), tolerance = 1e-6)
  expect_refusal(plot(ipp_fit(pines), "interaction"), "Poisson fit has none")
})

test_that("only the parts that would have no density are held at their bound", {
  X <- spatstat.data::redwood
  expect_warning(
    fit <- ipp_fit(X, hybrid(geyer_saturation(0.05, 2), strauss(0.03))),
    "strauss_gamma = [0-9.]+\\s+within\\s+distance\\s+0.03", class = "inhompp_warning_attraction"
  )
  expect_equal(fit$parameters$strauss_gamma, 1)
  expect_equal(coef(fit)[1:2], coef(ipp_fit(X, geyer_saturation(0.05, 2))), tolerance = 0.01,
               ignore_attr = TRUE)
  cored <- suppressWarnings(ipp_fit(X, hybrid(strauss(0.05), hard_core())))
  expect_gt(cored$parameters$strauss_gamma, 1.5)
  expect_warning(plain <- ipp_fit(X, strauss_hard(0.05)), "rounding alone")
  expect_equal(unname(coef(cored)), unname(coef(plain)), tolerance = 0.01)
  expect_warning(soft <- ipp_fit(X, pair_potential(0.1, 0, 2)), "held\\s+to\\s+at\\s+most\\s+0")
  expect_true(all(soft$parameters$coefficients <= 0))

  simulated <- function(...) simulate(ipp_model(hybrid(..., beta = 50)), seed = 1)
  attracting <- strauss(0.05, gamma = 1.2)
  expect_refusal(simulated(attracting, random_cluster(0.1, gamma = 2)), "`strauss_gamma` = 1.2")
  expect_refusal(simulated(pair_potential(0.1, 0, coefficients = c(-1, 0.5))), "= 0.5, above 0")
  expect_no_error(simulated(attracting, geyer_saturation(0.03, 1, gamma = 0)))
})

candidates_for <- function(template, X) {
  specification <- new_specification(X, template, homogeneous())
  problem <- new_problem(list(X), specification, new_effort(specification$control))
  template_candidates(specification$template, problem)
}

test_that("attraction that would condense the points is passed over", {
  template <- hybrid(hard_core(), strauss(c(0.025, 0.07), gamma = 1.6), beta = 110)
  estimates <- lapply(candidates_for(template, pines), function(own) {
    model <- replace(ipp_fit(pines)$model, "template", list(own))
    new_estimate("pseudolikelihood", list(model), own$parameters$strauss_r, pines$n)
  })
  expect_equal(best_position(estimates), 1)
  # The calculation separates a chain that stays sparse from one that fills up.
  for (gamma in c(1.1, 1.6)) {
    template <- hybrid(hard_core(0.015), strauss(0.07, gamma = gamma), beta = 110)
    X <- simulate(ipp_model(template), seed = 1, control = ipp_control(steps = 1e5))[[1]]
    expect_equal(condenses(template, square(1)), X$n > 1000)
  }
  expect_false(condenses(hybrid(hard_core(0.01), geyer_saturation(0.1, 2, gamma = 3)), square(1)))
})

test_that("a hybrid's ranges are profiled, without those that cannot be told apart", {
  r <- c(1, 2.05, 3, 3.55)
  template <- hybrid(hard_core(), strauss(r), strauss(r))
  candidates <- candidates_for(template, spruces)
  ranges <- sapply(candidates, function(own) unlist(own$parameters[c("strauss1_r", "strauss2_r")]))
  expect_equal(unname(ranges), combn(r[-1], 2))
  fit <- ipp_fit(spruces, hybrid(strauss(r[2:3]), geyer_saturation(3.55, 1:2)))
  expect_setequal(profiled_names(fit), c("strauss_r", "geyer_saturation_sat"))
  expect_equal(parameter_count(fit), 5)
  expect_gt(drawn(plot(fit)), 20)
  open <- candidates_for(hybrid(strauss(), geyer_saturation()), spruces)
  expect_true(length(open) > 100 && length(open) <= 200)
})

test_that("bad hybrids and potentials are refused", {
  expect_refusal(hybrid(), "no parts")
  expect_refusal(hybrid(strauss(1), 3), "`..2` must be")
  expect_refusal(hybrid(strauss(1, beta = 2)), "own `beta`")
  expect_refusal(hybrid(thomas_cluster()), "not a Gibbs")
  expect_refusal(hybrid(multiscale()), "no `breaks`")
  expect_refusal(hybrid(area_interaction(1), area_interaction(2)), "at most")
  expect_refusal(ipp_fit(pines, hybrid(strauss(0.03), multiscale(c(0.03, 0.05)))), "same pairs")
  expect_refusal(ipp_fit(pines, hybrid(area_interaction(0.02)), by_pair_scaling(~x)), "no areas")
  expect_refusal(pair_potential(1, 2), "below `r`")
  expect_refusal(pair_potential(1, df = 3, coefficients = 1), "3 numbers")
  expect_equal(hybrid(hybrid(strauss(1), no_interaction()), hard_core()),
               hybrid(strauss(1), hard_core()))
})

three <- list(no_interaction(), strauss(c(0.03, 0.05, 0.07)), thomas_cluster())
draw <- function(template, mechanism = homogeneous()) {
  simulate(ipp_model(template, mechanism, boundary = "clipped"), seed = 1)[[1]]
}
regular <- draw(strauss(0.05, 300, 0.1))
clustered <- draw(thomas_cluster(30, 0.02, 200))
chosen <- ipp_select(regular, templates = three, nsim = 99, seed = 1)

test_that("a selection names the family that made the pattern", {
  expect_identical(chosen$table$family[1], "gibbs")
  expect_identical(chosen$best$parameters$r, 0.05)
  expect_identical(chosen$best$model$boundary, "clipped")
  expect_match(chosen$verdict, "fits well is Strauss.*repel up to 0.05")
  family_of <- function(X) ipp_select(X, templates = three, nsim = 99, seed = 1)$table$family[1]
  expect_identical(family_of(clustered), "cox")
  expect_identical(family_of(draw(no_interaction(150))), "poisson")
})

test_that("the table is best first, and a candidate that adds nothing says so", {
  table <- chosen$table
  expect_named(table[1:7], c("template", "mechanism", "family", "df", "score", "p_value", "note"))
  expect_identical(table$template, c("strauss", "no_interaction", "thomas_cluster"))
  expect_identical(table$df, c(3, 1, 3))
  expect_identical(table$fits, c(TRUE, FALSE, FALSE))
  expect_identical(table$nsim, c(99, 39, NA))
  expect_match(table$note[3], "no clear clustering")
  expect_identical(chosen$fits[[1]], chosen$best)
  expect_output(print(chosen), "optimistic")
})

test_that("when nothing fits, the verdict gives the distances and the direction", {
  verdict <- function(X) ipp_select(X, templates = no_interaction(), nsim = 99, seed = 1)
  few <- verdict(regular)
  expect_false(few$adequate)
  expect_match(few$verdict, "No model fits.*fewer pairs within 0.0")
  expect_no_match(few$verdict, "more pairs")
  expect_match(verdict(clustered)$verdict, "more pairs within.*more points with a neighbour")
  expect_identical(runs_text(1:6, c(TRUE, TRUE, FALSE, TRUE, FALSE, FALSE)), "1 to 2 or 4")
  too_many <- ipp_select(regular, templates = no_interaction(400), nsim = 39, seed = 1)
  expect_match(too_many$verdict, paste("points on average, where the data have", regular$n))
})

test_that("the curves are spatstat's", {
  band <- split(chosen$envelope, chosen$envelope$curve)
  d <- stats::dist(cbind(regular$x, regular$y))
  # The mean area that the unit square shares with its shift by a distance d.
  weights <- 1 / (1 - 4 * d / pi + d^2 / pi) / choose(regular$n, 2)
  k <- vapply(band$L$r, function(r) sum(weights[d <= r]), 0)
  expect_equal(band$L$obs, sqrt(k / pi), tolerance = 0.002)
  expect_equal(band$G$obs, stats::ecdf(nndist(regular))(band$G$r))
})

test_that("the score estimates twice the negative log density, less its constant", {
  set.seed(1)
  root <- 4 * chol(0.5 + diag(0.5, 6))
  observed <- c(5, -3, 0, 8, 2, 1)
  exact <- sum(observed * solve(crossprod(root), observed)) + log(det(crossprod(root)))
  scores <- replicate(2000, {
    normal_score(observed, crossprod(root, matrix(stats::rnorm(6 * 39), 6)), floor = 1e-9)$score
  })
  expect_lt(abs(mean(scores) - exact), 4 * stats::sd(scores) / sqrt(2000))
})

test_that("a pseudolikelihood fit that does not reproduce the data is done again by likelihood", {
  cells <- spatstat.data::cells
  selection <- ipp_select(cells, templates = strauss(0.12), nsim = 99, seed = 1)
  first <- suppressWarnings(ipp_fit(cells, strauss(0.12), boundary = "clipped"))
  excess <- function(fit) mean(vapply(simulate(fit, 200, seed = 2), npoints, 0)) - cells$n
  expect_identical(selection$best$method, "likelihood")
  expect_lt(abs(excess(selection$best)), excess(first) / 2)
})

test_that("the other mechanisms are tried for the best template, and failures become rows", {
  X <- draw(strauss(0.045, 450, 0.05), by_scaling(~x, 1.2))
  templates <- list(soft = strauss(), broken = hard_core(0.5), no_interaction())
  mechanisms <- c("trend", "transformation", "scaling")
  selection <- ipp_select(X, ~x, templates, mechanisms, seed = 1)
  table <- selection$table
  expect_identical(c(table$template[1], table$mechanism[1]), c("soft", "scaling"))
  expect_setequal(table$mechanism[table$template == "soft"], mechanisms)
  expect_identical(table$df[table$mechanism == "transformation"], table$df[1] + 2)
  expect_match(table$note[table$template == "broken"], "hard core")
  expect_length(selection$fits, 4)
})

test_that("the usual templates run on a polygon with a covariate and large coordinates", {
  window <- owin(poly = list(x = 5e5 + c(0, 900, 1000, 300), y = 6e6 + c(0, 100, 1000, 800)))
  covariates <- list(height = as.im(function(x, y) (x - 5e5) / 1000, Frame(window), dimyx = 16))
  model <- ipp_model(no_interaction(1.5e-4), by_trend(~height, 1), window, covariates = covariates)
  X <- simulate(model, seed = 2)[[1]]
  selection <- ipp_select(X, ~height, covariates = covariates, nsim = 99, seed = 1)
  expect_setequal(selection$table$family, c("poisson", "gibbs", "cox"))
  expect_identical(selection$table$family[1], "poisson")
  withr::local_pdf(NULL)
  expect_invisible(plot(selection))
  expect_invisible(plot(chosen, seed = 1))
})

test_that("a seed fixes the selection under any plan, and leaves R's generator alone", {
  skip_if_not_installed("future")
  skip_on_os("windows")
  set.seed(3)
  state <- .Random.seed
  saved <- future::plan(future::multicore, workers = 2)
  withr::defer(future::plan(saved))
  expect_identical(ipp_select(regular, templates = three, nsim = 99, seed = 1)$table, chosen$table)
  expect_identical(.Random.seed, state)
})

test_that("a row has the degrees of freedom of its fit, which count what the data chose", {
  X <- draw(strauss(0.045, 450, 0.05), by_scaling(~x, 1.2))
  scaled <- ipp_select(X, ~x, strauss(), "scaling", nsim = 39, seed = 1)
  # beta, gamma, r and theta.
  expect_identical(c(scaled$table$df, parameter_count(scaled$best)), c(4, 4))
  search <- new_search(
    regular, NULL, list(bands = multiscale()), reserve_templates(regular),
    list(homogeneous = homogeneous()), 39, 1
  )
  set.seed(1)
  screened <- function(trial) screen_trial(trial, regular, search$yardstick)
  wide <- screened(plan_trial("wide_multiscale", "homogeneous", search))
  # beta, and a break and a strength for each band.
  expect_identical(wide$df, 1 + 2 * length(wide$fit$parameters$breaks))
  first <- screened(plan_trial("bands", "homogeneous", search))
  refit <- refit_trial(replace(first, "assessment", list(NULL)), regular, search$yardstick)
  expect_identical(refit$fit$method, "likelihood")
  expect_identical(refit$df, 1 + 2 * length(first$fit$parameters$breaks))
})

test_that("ipp_select() refuses what it cannot use", {
  refuses <- function(call, text) expect_error(call, text, class = "inhompp_error")
  refuses(ipp_select(regular[1:5]), "at least 10")
  refuses(ipp_select(regular, ~height), "height")
  refuses(ipp_select(regular, templates = "strauss"), "list of templates")
  refuses(ipp_select(regular, mechanisms = "scaling"), "need a `trend`")
  refuses(ipp_select(regular, ~x, mechanisms = list(by_trend(~y))), "cannot go with")
  refuses(ipp_select(regular, nsim = 10), "at least 39")
  refuses(ipp_select(regular, templates = hard_core(0.5)), "No candidate")
  refuses(ipp_select(simulate(ipp_model(no_interaction(9), space = sphere_space()))[[1]]), "plan")
})

test_that("a later mechanism wins only by a clear lead, or where the first fits worse", {
  trial <- function(mechanism, score, p) {
    found <- list(score = score, p_value = p, fits = p > 0.05, count_matches = TRUE, distance = 10)
    list(family = "gibbs", mechanism = mechanism, df = 3, confirmed = TRUE, assessment = found)
  }
  winner <- function(...) trial_order(list(...), 200)[1]
  expect_equal(winner(trial("trend", 17, 0.3), trial("thinning", 15, 0.3)), 1)
  expect_equal(winner(trial("trend", 17, 0.3), trial("thinning", 12, 0.3)), 2)
  expect_equal(winner(trial("trend", 17, 0.02), trial("thinning", 18, 0.3)), 2)
  poisson <- replace(trial("trend", 24, 0.07), "family", "poisson")
  expect_equal(winner(trial("trend", 17, 0.3), poisson), 2)
  expect_equal(winner(trial("trend", 15, 0.3), poisson), 1)
})

test_that("a selection's fits keep the covariates, and have the degrees of freedom of their rows", {
  X <- simulate(ipp_model(strauss(0.06, 300, 0.1), by_scaling(~x, 1)), seed = 1)[[1]]
  maps <- list(east = function(x, y) x, north = as.im(function(x, y) y, square(1), dimyx = 16))
  selection <- ipp_select(
    X, ~east, list(strauss(), multiscale()), c("scaling", "trend"), maps, nsim = 39, seed = 1
  )
  counts <- sapply(selection$fits, function(fit) attr(suppressWarnings(logLik(fit)), "df"))
  table <- selection$table
  labels <- paste(table$template, table$mechanism, sep = ", ")
  expect_equal(unname(counts), table$df[match(names(counts), labels)])
  # Beta, gamma, the range and theta.
  expect_equal(counts[["strauss, scaling"]], 4)
  for (fit in selection$fits) {
    expect_true("north" %in% names(coef(suppressWarnings(update(fit, . ~ . + north)))))
  }
})

test_that("a candidate that runs out of steps has a row that says so, whatever the threads", {
  templates <- list(no_interaction(), strauss(0.02), geyer_saturation(0.02, 2))
  select <- function(threads) {
    withr::local_options(inhompp.threads = threads)
    # A first look at the pines takes about 240,000 steps, and Geyer's are four times as dear.
    within_steps(8e5, ipp_select(pines, ~x, templates, "trend", nsim = 39, seed = 1))$value$table
  }
  table <- select(2)
  expect_identical(select(1), table)
  expect_match(table$note[table$template == "geyer_saturation"], "ran out of the steps")
  expect_true(is.finite(table$score[table$template == "no_interaction"]))
})

test_that("a fit that did not converge is not said to fit, and ranks after one that did", {
  X <- simulate(ipp_model(strauss(0.05, 250, 0.3)), seed = 1)[[1]]
  fit <- ipp_fit(X, strauss(0.05), border = 0)
  yardstick <- new_yardstick(X, ipp_fit(X))
  trial_of <- function(fit) {
    trial <- new_trial("strauss", "trend", fit$specification, TRUE)
    trial[c("fit", "df")] <- list(fit, 2)
    with_seed(1, confirm_trial(trial, X, yardstick, 39))
  }
  trials <- lapply(list(replace(fit, "converged", FALSE), fit), trial_of)
  expect_equal(assessed(trials, "fits", NA), c(FALSE, TRUE))
  expect_equal(best_trial(trials, X$n), 2)
  expect_match(selection_verdict(trials[[1]]), "No model fits.*did not converge")
})

test_that("no model is left unchecked, if it passed a first look, when none is said to fit", {
  # These p-values are near 5%. With this seed all three models get a full look, and fail it.
  selection <- ipp_select(
    redwoodfull, templates = list(thomas_cluster(), matern_cluster(), log_gaussian_cox()), seed = 3
  )
  expect_match(selection$verdict, "No model fits")
  expect_equal(selection$table$nsim, rep(199, 3))
  expect_false(anyNA(selection$table$fits))
})

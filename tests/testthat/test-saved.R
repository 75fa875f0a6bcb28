test_that("fits saved in format 1 open whole, and give what they gave", {
  for (name in c("homogeneous", "trend", "thinning", "transformation", "pair_scaling", "scaling")) {
    fit <- readRDS(test_path("fixtures", "format-1", paste0(name, ".rds")))
    expect_equal(c(fit$format_version, fit$model$format_version), c(1, 1))
    expect_output(print(summary(fit)), "Fitted to 65 points")
    set.seed(1)
    again <- suppressWarnings(update(fit))
    errors <- c(fit$mc_errors, numeric(3))[seq_along(coef(fit))]
    expect_true(all(abs(coef(again) - coef(fit)) < 0.01 + 4 * sqrt(2) * errors))
    expect_ratio(
      predict(fit, at = fit$pattern), predict(again, at = fit$pattern), 0.01 + 8 * errors[1]
    )
    expect_s3_class(ipp_envelope(fit, nsim = 39), "envelope")
    expect_true(all(is.finite(c(logLik(fit), suppressWarnings(confint(fit, nsim = 10))))))
  }
})

test_that("fits saved with covariates and surfaces, in each format, give what they gave", {
  for (version in 1:6) {
    folder <- test_path("fixtures", paste0("format-", version), "surfaces")
    files <- list.files(folder, full.names = TRUE)
    expect_gte(length(files), 4)
    for (saved in lapply(files, readRDS)) {
      fit <- saved$fit
      expect_equal(fit$format_version, version)
      expect_equal(coef(fit), saved$coef)
      expect_equal(predict(fit, at = fit$pattern), saved$trend)
      expect_equal(attr(logLik(fit), "df"), saved$df)
      expect_output(print(summary(fit)), "Fitted to 65 points")
      expect_mean(counts_of(simulate(fit, 50, seed = 1)), 65, sqrt(65) / 2)
    }
  }
})

test_that("a saved fit works in a new process, and carries only what it uses", {
  path <- withr::local_tempfile()
  expected <- callr::r(function(path) {
    library(inhompp)
    evalq(envir = globalenv(), {
      power <- 2
      bend <- function(x) x^power
    })
    make <- function() {
      ballast <- runif(1e6)
      centre <- 0.4
      depth <- function(x, y) bend(y - centre)
      X <- spatstat.data::japanesepines
      list(
        ipp_fit(X, strauss(0.06), by_scaling(~ bend(x) + depth)),
        ipp_fit(X, strauss(0.06), by_trend(Vectorize(function(x, y) 1 + depth(x, y))))
      )
    }
    fits <- make()
    saveRDS(fits, path, compress = FALSE)
    lapply(fits, function(fit) list(simulate(fit, seed = 1)[[1]]$x, coef(update(fit))))
  }, list(path))
  expect_lt(file.size(path), 1e5)
  reopened <- callr::r(function(path) {
    library(inhompp)
    lapply(readRDS(path), function(fit) list(simulate(fit, seed = 1)[[1]]$x, coef(update(fit))))
  }, list(path))
  expect_identical(reopened, expected)
})

test_that("every fit simulates in another window, and refits its own simulations", {
  set.seed(2)
  other <- owin(c(0.5, 1.3), c(-0.5, 0.5))
  for (make in list(by_trend, by_thinning, by_transformation, by_pair_scaling, by_scaling)) {
    poisson <- ipp_fit(adults, mechanism = make(~x))
    slope <- log(predict(poisson, at = c(1, 0)) / predict(poisson, at = c(0, 0)))
    expected <- predict(poisson, at = c(0, 0)) * diff(exp(slope * other$xrange)) / slope
    expect_mean(counts_of(simulate(poisson, 200, space = other)), expected)
    fit <- ipp_fit(pines, strauss(0.02), make(~ I(-x)), control = ipp_control(samples = 256))
    expect_equal(Window(simulate(fit, space = square(0.5))[[1]]), square(0.5))
    expect_true(update(fit, simulate(fit)[[1]])$converged)
  }
  surface <- ipp_fit(adults, mechanism = by_trend(as.im(function(x, y) 1 + x, square(1))))
  expect_refusal(simulate(surface, space = other), "missing at")
})

test_that("attaching the package beside spatstat masks nothing", {
  skip_if_not_installed("spatstat.linnet")
  others <- c(
    paste0("spatstat.", c("geom", "random", "explore", "model", "linnet")), "base", "stats",
    "utils", "graphics"
  )
  taken <- c(
    unlist(lapply(others, getNamespaceExports)), data(package = "spatstat.data")$results[, "Item"]
  )
  expect_equal(intersect(getNamespaceExports("inhompp"), taken), character())
})

test_that("a saved cluster fit gives what it gave", {
  saved <- readRDS(test_path("fixtures", "format-3", "thomas.rds"))
  expect_equal(coef(saved$fit), saved$coef)
  expect_equal(coef(update(saved$fit)), saved$coef, tolerance = 0.01)
  expect_output(print(summary(saved$fit)), "Fitted to 62 points")
  expect_mean(counts_of(simulate(saved$fit, 200, seed = 1)), 62)
})

test_that("saved fits with types give what they gave", {
  files <- list.files(test_path("fixtures", "format-4", "types"), full.names = TRUE)
  expect_length(files, 3)
  for (saved in lapply(files, readRDS)) {
    fit <- saved$fit
    expect_equal(coef(fit), saved$coef)
    expect_equal(predict(fit, at = cbind(0.5, 0.5)), saved$trend)
    expect_output(print(summary(fit)), "Fitted to 97 points")
    expect_mean(counts_of(simulate(fit, 20, seed = 1)), 97, sqrt(97) / 2)
  }
})

test_that("saved fits with a shared part, or a core for each pair, give what they gave", {
  files <- list.files(test_path("fixtures", "format-6", "types"), full.names = TRUE)
  expect_length(files, 2)
  for (saved in lapply(files, readRDS)) {
    expect_equal(coef(saved$fit), saved$coef)
    expect_equal(coef(suppressWarnings(update(saved$fit))), saved$coef, tolerance = 0.02)
    expect_equal(predict(saved$fit, at = cbind(0.5, 0.5)), saved$trend)
    expect_s3_class(simulate(saved$fit, seed = 1)[[1]], "ppp")
  }
})

test_that("saved fits given the places give what they gave", {
  files <- list.files(test_path("fixtures", "format-7", "places"), full.names = TRUE)
  expect_length(files, 3)
  for (saved in lapply(files, readRDS)) {
    expect_equal(tidy(saved$fit, conf.int = TRUE), saved$table)
    expect_equal(predict(saved$fit), saved$chances)
    expect_equal(coef(update(saved$fit)), coef(saved$fit), tolerance = 1e-4)
    expect_output(print(summary(saved$fit)), "given the places")
    expect_equal(simulate(saved$fit, seed = 1)[[1]]$x, saved$fit$pattern$x)
  }
})

test_that("saved fits of every estimator give the standard errors that they gave", {
  nsim <- 200
  for (version in 4:5) {
    folder <- test_path("fixtures", paste0("format-", version), "variances")
    files <- list.files(folder, full.names = TRUE)
    expect_length(files, 8)
    for (saved in lapply(files, readRDS)) {
      expect_equal(coef(saved$fit), saved$coef)
      variance <- suppressWarnings(vcov(saved$fit, nsim, seed = 2))
      errors <- sqrt(diag(variance))
      expect_equal(is.na(errors), is.na(saved$errors))
      noise <- sqrt(saved$mc_error^2 + attr(variance, "mc_error")^2)
      # Format 4 had another rule for a pair of types with few close pairs.
      slack <- if (version == 4 && is_multitype(saved$fit$model$template)) 0.1 else 0.02
      expect_ratio(na.omit(errors), na.omit(saved$errors), slack + 4 * noise)
    }
  }
})

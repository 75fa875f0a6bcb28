said_by <- function(fit) gsub(" +", " ", paste(capture.output(print(fit)), collapse = " "))

test_that("a fit says that points repel or attract only if the interval excludes 1", {
  set.seed(1)
  models <- lapply(c(0.6, 1, 1.4), function(gamma) ipp_model(geyer_saturation(0.05, 2, 100, gamma)))
  verdicts <- vapply(do.call(c, lapply(models, simulate, 6)), function(X) {
    fit <- ipp_fit(X, geyer_saturation(0.05, 2))
    limits <- confint(fit)["log_gamma", ]
    verdict <- c("repel", "show no clear", "attract")[2 + (limits[1] > 0) - (limits[2] < 0)]
    expect_match(said_by(fit), paste("Points", verdict))
    verdict
  }, "")
  expect_length(unique(verdicts), 3)
})

test_that("a hard core is claimed only if independent points would break it", {
  expect_match(said_by(ipp_fit(cells, hard_core())), "never closer than")
  set.seed(2)
  text <- said_by(ipp_fit(spatstat.random::runifpoint(100), hard_core()))
  expect_match(text, "no clear sign of interaction")
  expect_false(grepl("never closer", text))
})

test_that("a strength that was given is not passed off as a finding", {
  expect_match(said_by(ipp_fit(pines, strauss(0.02, gamma = 0.5))), "were assumed to repel")
})

test_that("the estimate, error, interval, statistic and p-value follow from one another", {
  maple <- ipp_fit(split(lansing)$maple ~ x + y, log_gaussian_cox())
  for (fit in list(maple, ipp_fit(pines ~ x + y, strauss(0.03)))) {
    table <- tidy(fit, conf.int = TRUE, conf.level = 0.9)
    rows <- table[table$term %in% c("x", "y"), ]
    expect_equal(rows$statistic, rows$estimate / rows$std.error)
    expect_equal(rows$conf.high, rows$estimate + qt(0.95, rows$df) * rows$std.error)
    expect_equal(rows$p.value, 2 * pt(-abs(rows$statistic), rows$df))
    dropped <- drop1(fit, test = "Chisq")[-1, ]
    expect_equal(dropped$Chisq, rows$statistic^2)
    expect_equal(dropped[["Pr(>Chi)"]], rows$p.value)
    shown <- c("estimate", "conf.low", "conf.high")
    expect_equal(tidy(fit, TRUE, 0.9, exponentiate = TRUE)[shown], exp(table[shown]))
  }
  expect_equal(table$df[1], Inf)
  expect_output(print(confint(maple)), "t on")
})

test_that("an irregular interval reaches 0 at the level of its p-value", {
  set.seed(3)
  X <- simulate(ipp_model(strauss(0.04, 70, 0.4)))[[1]]
  for (template in list(strauss(0.04), strauss(c(0.03, 0.04, 0.05)))) {
    fit <- ipp_fit(X, template)
    row <- tidy(fit)[2, ]
    expect_true(row$rule %in% c("ratio", "profile"))
    upper <- function(times) confint(fit, "log_gamma", 2 * pnorm(times * abs(row$statistic)) - 1)[2]
    expect_lt(upper(0.97), 0)
    expect_equal(upper(1.3), 0)
  }
})

test_that("a statistic far in the tail is the estimate over its error, if no other range fits", {
  X <- simulate(ipp_model(strauss(0.03, 900, 0.2)), seed = 1)[[1]]
  row <- tidy(ipp_fit(X, strauss(c(0.015, 0.03))))[1, ]
  expect_equal(row$rule, "profile")
  expect_ratio(row$statistic, row$estimate / row$std.error, 0.1)
})

test_that("intervals that are known to cover too seldom come with a warning", {
  withr::local_options(inhompp.checks = TRUE)
  clustered <- suppressWarnings(ipp_fit(redwood ~ x))
  expect_warning(confint(clustered), "cluster", class = "inhompp_warning_coverage")
  smoothed <- ipp_fit(pines, strauss(0.02), by_trend(smooth_trend(0.3)))
  expect_warning(confint(smoothed, nsim = 10, seed = 1), NA)
  typed <- quiet_fit(spatstat.data::amacrine, multitype(strauss(0.05)), by_trend(smooth_trend(0.5)))
  expect_warning(confint(typed, nsim = 10, seed = 1), class = "inhompp_warning_coverage")
})

test_that("with no clear interaction, a comparison does not separate the mechanisms", {
  set.seed(4)
  X <- simulate(ipp_model(no_interaction(80), by_trend(~x, 2)))[[1]]
  result <- ipp_compare(X, strauss(0.05), ~x, c("trend", "transformation"), nsim = 0, seed = 1)
  expect_match(result$verdict, "cannot tell .* no clear interaction")
  expect_false(grepl("against|favour", result$verdict))
  expect_equal(tidy(result), cbind(result$table, favoured = FALSE))
})

test_that("a plot of curves heeds its graphical arguments, and returns its values", {
  withr::local_pdf(NULL)
  fit <- ipp_fit(pines ~ y, strauss(c(0.02, 0.03, 0.04)))
  for (which in c("interaction", "profile", "effect")) {
    plot(fit, which, xlim = c(0, 2), xaxs = "i", main = "Pines", col = "red", nsim = 10)
    if (which != "profile") expect_equal(par("usr")[1:2], c(0, 2))
  }
  table <- plot(fit, "interaction", log = "y")
  expect_true(par("ylog"))
  expect_equal(unique(table$fit), c(fit$parameters$gamma, 1))
  expect_refusal(plot(fit, "interaction", log = "y", ylim = c(0, 1)), "ylim")
  expect_refusal(plot(fit, "interaction", colour = 2), "colour")
})

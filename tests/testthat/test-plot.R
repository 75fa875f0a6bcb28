# The promises that all plots share, and the tables behind them.

amacrine <- spatstat.data::amacrine
eight_types <- withr::with_seed(1, {
  X <- spatstat.random::rpoispp(function(x, y) 500 * exp(x))
  spatstat.geom::marks(X) <- factor(sample(paste("a long name", 1:8), X$n, replace = TRUE))
  X
})

# The texts that `code` draws, read back from the page.
drawn_texts <- function(code) {
  path <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(path, force(code), compress = FALSE, useKerning = FALSE)
  lines <- grep(") Tj$", readLines(path, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines))
}

curve_plots <- function() {
  typed <- ipp_fit(amacrine ~ marks * x, multitype(strauss(0.05)))
  plain <- ipp_fit(spatstat.data::swedishpines ~ x, strauss(7))
  study <- simulate(ipp_model(strauss(0.05, 100, 0.3)), 5, seed = 1)
  list(
    effect = function(...) plot(plain, "effect", ...),
    partial = function(...) plot(plain, "partial", ...),
    interaction = function(...) plot(plain, "interaction", ...),
    typed_effect = function(...) plot(typed, "effect", ...),
    typed_partial = function(...) plot(typed, "partial", ...),
    matrix = function(...) plot(typed, "interaction", ...),
    pairs = function(...) plot(suppressMessages(pcf_cross(eight_types)), ...),
    study = function(...) plot(suppressMessages(l_inhom(study)), ...),
    study_fit = function(...) plot(ipp_fit(study, strauss(0.05)), ...)
  )
}

test_that("a plot takes the user's titles, leaves par() as it was, and returns its data", {
  kept <- function() {
    settings <- graphics::par(no.readonly = TRUE)
    settings[setdiff(names(settings), c("usr", "xaxp", "yaxp"))]
  }
  for (draw in curve_plots()) {
    texts <- drawn_texts({
      graphics::par(cex = 0.8, mar = c(3, 3, 2, 2))
      graphics::plot.new()
      before <- kept()
      data <- draw(main = "(a)", xlab = "Along", ylab = "Up")
      expect_equal(kept(), before)
    })
    expect_true(all(c("(a)", "Along", "Up") %in% texts))
    expect_s3_class(if (is.data.frame(data)) data else data[[1]], "data.frame")
  }
})

test_that("many types keep their whole names, in curves and in maps", {
  types <- levels(spatstat.geom::marks(eight_types))
  fit <- ipp_fit(eight_types ~ marks * x)
  expect_true(all(types %in% drawn_texts(plot(suppressMessages(l_cross(eight_types))))))
  expect_true(all(types %in% drawn_texts(plot(fit, "effect"))))
  expect_true(all(types %in% drawn_texts(plot(residuals(fit)))))
  expect_true(all(c(types, "Mine") %in% drawn_texts(images <- plot(fit, "trend", main = "Mine"))))
  expect_named(images, types)
})

test_that("arguments that only spatstat knows still reach its plots", {
  curves <- suppressMessages(l_cross(amacrine))
  expect_true("Theirs" %in% drawn_texts(plot(curves, . ~ r, title = "Theirs")))
  fit <- ipp_fit(eight_types ~ marks * x)
  expect_true("a long name 8" %in% drawn_texts(plot(fit, "trend", ribbon = FALSE)))
})

test_that("each type's own slopes and effects are those of its points alone", {
  fit <- ipp_fit(eight_types ~ marks * x)
  slopes <- tidy(fit, by_type = TRUE, conf.int = TRUE)
  withr::local_pdf(NULL)
  effects <- plot(fit, "effect")[[1]]
  for (type in c("a long name 1", "a long name 5")) {
    alone <- spatstat.model::ppm(split(eight_types)[[type]], ~x, nd = 200)
    row <- slopes[slopes$i == type, ]
    expect_equal(row$estimate, coef(alone)[["x"]], tolerance = 0.01)
    expect_equal(row$std.error, sqrt(vcov(alone)[2, 2]), tolerance = 0.01)
    own <- effects[effects$type == type, ]
    expect_equal(own$fit, exp(coef(alone)[[1]] + coef(alone)[[2]] * own$value), tolerance = 0.01)
  }
})

test_that("predict() takes values of the covariates with no locations", {
  bei <- spatstat.data::bei
  images <- spatstat.data::bei.extra
  fit <- ipp_fit(bei ~ grad + elev, data = images)
  values <- data.frame(grad = c(0, 0.1, 0.2), elev = 140)
  theirs <- spatstat.model::ppm(bei, ~ grad + elev, covariates = images)
  expected <- exp(drop(cbind(1, as.matrix(values)) %*% coef(theirs)))
  expect_equal(as.vector(predict(fit, covariates = values)), expected, tolerance = 0.005)
  expect_error(predict(fit, covariates = values["grad"]), "elev", class = "inhompp_error")
  values$grad[2] <- NA
  expect_refusal(predict(fit, covariates = values), "`grad` is NA in row 2")
})

test_that("a printed fit of 20 types stays within one screen", {
  X <- withr::with_seed(2, spatstat.random::runifpoint(2000))
  spatstat.geom::marks(X) <- factor(rep(paste("type", 1:20), 100))
  lines <- utils::capture.output(print(ipp_fit(X ~ marks * x)))
  expect_lt(length(lines), 25)
  expect_match(paste(lines, collapse = " "), "by_type = TRUE", fixed = TRUE)
})

test_that("residuals, summaries and the curves of a study become tables", {
  residuals <- residuals(ipp_fit(amacrine ~ marks + x))
  table <- as.data.frame(residuals)
  expect_equal(sum(table$residual[table$type == "on"]), sum(residuals$on$raw))
  fit <- ipp_fit(amacrine ~ marks + x)
  expect_identical(tidy(summary(fit)), tidy(fit))
  curves <- suppressMessages(k_inhom(split(amacrine)))
  expect_equal(subset(tidy(curves), id == "off")$theo, curves$off$theo)
})

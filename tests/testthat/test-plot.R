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

test_that("each type's own slopes in a study are those of a fit to its points alone", {
  withr::local_seed(1)
  typed <- function(k) {
    X <- spatstat.random::rpoispp(150)
    spatstat.geom::setmarks(X, factor(ifelse(runif(X$n) < X$x, "east", "west")))
  }
  study <- as_table(lapply(1:12, typed), soil = factor(rep(c("clay", "sand"), 6)))
  slopes <- tidy(ipp_fit(pattern ~ marks * x * soil, data = study), TRUE, by_type = TRUE)
  for (type in c("east", "west")) {
    alone <- study
    alone$pattern <- lapply(study$pattern, function(X) split(X)[[type]])
    expected <- tidy(ipp_fit(pattern ~ x * soil, data = alone), TRUE)
    own <- slopes[slopes$i == type, ]
    expect_identical(own$term, c("x", "soilsand:x"))
    columns <- c("estimate", "std.error", "conf.low", "conf.high")
    expected <- expected[match(own$term, expected$term), ]
    expect_within(unlist(own[columns]), unlist(expected[columns]), 0.02)
  }
  expect_refusal(tidy(ipp_fit(pattern ~ x, data = alone), by_type = TRUE), "no types")
})

test_that("the maps of a study share a page, and its residuals become one table", {
  withr::local_seed(1)
  patterns <- lapply(c(a = 1, b = 2), function(k) spatstat.random::runifpoint(30, square(k)))
  fit <- ipp_fit(patterns ~ x)
  expect_true(all(c("a", "b") %in% drawn_texts(plot(predict(fit, dimyx = 8)))))
  table <- as.data.frame(residuals(fit, dimyx = 8))
  expected <- 30 - sapply(predict(fit, dimyx = 64), spatstat.geom::integral.im)
  expect_within(c(tapply(table$residual, table$id, sum)), expected, 0.1)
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

test_that("no two of 35 groups have the same colour and line, or the same colour and symbol", {
  colours <- group_colours(35)
  expect_true(all(colours %in% grDevices::palette.colors(8, "Okabe-Ito")))
  expect_equal(anyDuplicated(paste(colours, group_lines(35))), 0)
  expect_equal(anyDuplicated(paste(colours, group_symbols(35))), 0)
})

test_that("the plots of a study name each of many groups", {
  groups <- paste("a long name", 1:10)
  patterns <- simulate(ipp_model(strauss(0.08, 80, 0.3)), 20, seed = 1)
  study <- as_table(patterns, group = factor(rep(groups, 2)))
  fit <- study_fit(pattern ~ 1, strauss(0.08), data = study, strength = ~group)
  test <- suppressMessages(group_test(pattern ~ group, study, nperm = 19, seed = 1))
  expect_equal(setdiff(groups, drawn_texts(plot(fit))), character())
  expect_equal(setdiff(groups, drawn_texts(plot(test))), character())
})

test_that("a page of panels has one title, and its curves take the labels of the axes", {
  fit <- ipp_fit(spatstat.data::swedishpines ~ x, strauss(6:8))
  texts <- drawn_texts(plot(fit, main = "Pines", xlab = "Range"))
  counts <- table(texts)[c("Pines", "Fitted trend", "Activity", "Range")]
  expect_equal(as.vector(counts), c(1, 1, 1, 3))
  expect_false(any(c("Fitted trend", "Activity") %in% drawn_texts(plot(fit, main = ""))))
})

test_that("a test plots the curves that it used, and spatstat still plots an envelope by formula", {
  fit <- ipp_fit(spatstat.data::swedishpines)
  test <- envelope_test(fit, nsim = 19, seed = 1)
  withr::local_pdf(NULL)
  table <- plot(test)
  expect_equal(unique(table$curve), c("L", "G"))
  expect_equal(table$hi[table$curve == "L"], test$envelope$hi)
  expect_equal(plot(test$envelope), as.data.frame(test$envelope))
  expect_setequal(plot(test$envelope, . - r ~ r)$key, c("obs", "mmean", "lo", "hi"))
  test$envelope <- NULL
  expect_refusal(plot(test), "no envelope")
})

test_that("graphical arguments that no plot can use are refused, with no warning besides", {
  fit <- ipp_fit(spatstat.data::swedishpines ~ x)
  withr::local_pdf(NULL)
  expect_refusal(plot(fit, "effect", xlim = 1), "xlim")
  expect_refusal(plot(fit, "effect", cex = -1), "cex")
  expect_refusal(plot(fit, "effect", log = TRUE), "log")
  expect_silent(expect_refusal(plot(fit, "trend", xlim = c(200, 300), lty = 2), "Too little"))
})

test_that("a printed fit with several long blocks and long names stays within one screen", {
  X <- eight_types[as.integer(eight_types$marks) <= 4, drop = TRUE]
  levels(X$marks) <- paste("a very long name of a type", 1:4)
  for (conditional in list(FALSE, "places")) {
    fit <- suppressMessages(
      quiet_fit(X ~ marks * (x + y + I(x^2)), multitype(strauss(0.03)), conditional = conditional)
    )
    lines <- utils::capture.output(print(fit))
    expect_lte(length(lines), 40)
    expect_lte(max(nchar(lines)), 80)
    expect_match(lines, "`tidy()` has the", fixed = TRUE, all = FALSE)
  }
})

test_that("a pattern outside the plane becomes a table", {
  table <- data.frame(x = c(1, 0, 0), y = c(0, 1, 0), z = c(0, 0, 1), marks = factor(c(1, 2, 1)))
  expect_equal(as.data.frame(as_pattern(table, sphere_space(), marks = "marks")), table)
})

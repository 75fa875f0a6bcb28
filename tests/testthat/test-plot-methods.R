# Every plot method, and each kind of plot that it draws, is held to the same promises.

# A case is a function of graphical arguments that plots `x`. It has the class of `x`, and the names
# of the arguments for which that plot has no use.
plot_case <- function(x, ..., unused = NULL) {
  fixed <- list(...)
  draw <- function(...) suppressMessages(do.call(plot, c(list(x), fixed, list(...))))
  structure(draw, classes = class(x), unused = unused)
}

plot_cases <- function() {
  withr::local_seed(1)
  X <- simulate(ipp_model(strauss(0.06, 200, 0.1), by_scaling(~x, 1)), seed = 1)[[1]]
  dense <- simulate(ipp_model(strauss(0.03, 700, 0.1), by_scaling(~x, 1)), seed = 1)[[1]]
  cells <- spatstat.data::amacrine
  study <- as_table(
    simulate(ipp_model(strauss(0.08, 80, 0.3)), 10, seed = 1),
    two = factor(rep(1:2, 5)), five = factor(rep(1:5, 2))
  )
  few <- ipp_control(samples = 256)
  r <- seq(0, 0.15, length.out = 16)
  fit <- ipp_fit(X ~ x, strauss(c(0.04, 0.05)))
  typed <- ipp_fit(cells ~ marks * x, multitype(strauss(0.05)))
  placed <- ipp_fit(cells, multitype(strauss(c(0.05, 0.06))), conditional = "places")
  joint <- ipp_fit(
    X, strauss(0.06), by_transformation(~x), method = "likelihood", joint = TRUE, control = few
  )
  pooled <- ipp_fit(pattern ~ 1, strauss(c(0.07, 0.08)), data = study, strength = ~two)
  in_box <- function(dimension) {
    as_pattern(matrix(runif(20 * dimension), 20), do.call(box_space, rep(list(0:1), dimension)))
  }
  map <- c("lwd", "lty", "log")
  heat_map <- c("lty", "pch", "log", "xlim", "ylim")
  list(
    trend = plot_case(ipp_fit(X ~ x), "trend", unused = map),
    interaction = plot_case(fit, "interaction", unused = "pch"),
    profile = plot_case(fit, "profile"),
    effect = plot_case(fit, "effect", unused = "pch"),
    partial = plot_case(ipp_fit(X ~ x), "partial", unused = "pch"),
    qq = plot_case(ipp_fit(X), "qq", nsim = 2, seed = 1, unused = "pch"),
    theta = plot_case(joint, "theta", unused = "log"),
    cox = plot_case(ipp_fit(spatstat.data::redwood, thomas_cluster()), "interaction", nsim = 2),
    strengths = plot_case(typed, unused = heat_map),
    typed_effect = plot_case(typed, "effect", unused = "pch"),
    prediction = plot_case(predict(typed, dimyx = 16), unused = c(map, "pch")),
    residuals = plot_case(residuals(fit, dimyx = 16), unused = map),
    typed_residuals = plot_case(residuals(typed, dimyx = 16), unused = map),
    places = plot_case(placed, unused = heat_map),
    places_profile = plot_case(placed, "profile"),
    study = plot_case(pooled),
    study_counts = plot_case(pooled, "counts", unused = c("lwd", "lty")),
    study_residuals = plot_case(residuals(pooled, dimyx = 16), unused = map),
    study_curves = plot_case(k_inhom(study$pattern, r = r), unused = "pch"),
    study_comparison = plot_case(
      ipp_compare(study$pattern[1:2], strauss(0.08), mechanisms = c("trend", "scaling"), nsim = 0)
    ),
    two_groups = plot_case(group_test(pattern ~ two, study, nperm = 19, r = r), unused = "pch"),
    five_groups = plot_case(group_test(pattern ~ five, study, nperm = 19, r = r), unused = "pch"),
    pairs = plot_case(k_cross(cells, r = r), unused = "pch"),
    association = plot_case(association_test(cells, null = "labels", nsim = 19), unused = heat_map),
    envelope = plot_case(ipp_envelope(ipp_fit(X), nsim = 39)),
    test = plot_case(envelope_test(ipp_fit(X), nsim = 19)),
    mechanism = plot_case(mechanism_test(dense, ~x, "scaling", nperm = 19), unused = "pch"),
    comparison = plot_case(
      ipp_compare(X, strauss(0.05), ~x, c("trend", "poisson"), control = few, nsim = 0),
      nsim = 2, seed = 1
    ),
    selection = plot_case(ipp_select(X, ~1, list(strauss(0.05)), nsim = 39), seed = 1),
    chain = plot_case(ipp_chain(fit, steps = 1000, every = 50), unused = "pch"),
    line = plot_case(in_box(1), unused = c("lwd", "lty")),
    sphere = plot_case(as_pattern(diag(3), sphere_space()), unused = c("lty", "log"))
  )
}

# Draws a `case` with some arguments. Returns the lines of the `page` as a PDF, the plot's `value`,
# the message of any `warning` of unused arguments, and the names of
# the graphical parameters that it `changed`.
plot_outcome <- function(case, ...) {
  path <- withr::local_tempfile(fileext = ".pdf")
  outcome <- list(warning = "")
  note <- function(warning) {
    outcome$warning <<- conditionMessage(warning)
    invokeRestart("muffleWarning")
  }
  withr::with_pdf(path, compress = FALSE, useKerning = FALSE, {
    graphics::par(cex = 0.9, mar = c(3, 3, 2, 2))
    before <- graphics::par(no.readonly = TRUE)
    result <- withCallingHandlers(withr::with_seed(1, case(...)), inhompp_warning_unused = note)
    is_same <- mapply(\(a, b) isTRUE(all.equal(a, b)), before, graphics::par(no.readonly = TRUE))
  })
  page <- readLines(path, warn = FALSE)
  # Any plot leaves its own coordinates behind.
  changed <- setdiff(names(which(!is_same)), c("usr", "xaxp", "yaxp", "xlog", "ylog"))
  page <- page[!grepl("Date", page, useBytes = TRUE)]
  c(outcome, list(page = page, value = result, changed = changed))
}

has_text <- function(page, text) any(grepl(text, page, useBytes = TRUE))

cases <- suppressMessages(suppressWarnings(plot_cases()))

test_that("every plot method has a case", {
  methods <- getNamespaceInfo("inhompp", "S3methods")
  classes <- unlist(lapply(cases, attr, "classes"))
  expect_equal(setdiff(methods[methods[, 1] == "plot", 2], classes), character())
})

for (name in names(cases)) {
  test_that(paste("the plot", name, "heeds its arguments, keeps par(), and returns its data"), {
    case <- cases[[name]]
    unused <- attr(case, "unused")
    plain <- plot_outcome(case)
    expect_equal(plain$changed, character())
    expect_equal(plain$warning, "")
    expect_gt(length(unlist(plain$value)), 3)

    # These leave marks of their own in a PDF. Its lines are 0.75 points wide at `lwd = 1`, and a
    # matrix frames a clear pair at twice the width.
    styled <- plot_outcome(
      case, main = "Top", sub = "Under", xlab = "Along", ylab = "Up", lwd = 7, lty = "1F",
      col = c("#FF00FF", "#FF00FF"), family = "Times"
    )
    expect_equal(styled$changed, character())
    expect_equal(styled$value, plain$value)
    marks <- c(
      paste0("[(]", c("Top", "Under", "Along", "Up"), "[)] Tj"), "/Times-Roman",
      lwd = "^(5.25|10.50) w", lty = "84.00] 0 d",
      col = if (!"lwd" %in% unused) "1.000 0.000 1.000"
    )
    is_used <- !names(marks) %in% unused
    found <- vapply(marks, has_text, NA, page = styled$page, USE.NAMES = FALSE)
    expect_equal(unname(marks[found]), unname(marks[is_used]))
    for (argument in names(marks)[!is_used]) expect_match(styled$warning, argument)
    if (all(is_used)) expect_equal(styled$warning, "")

    # Each of these changes the page, or else is named in a warning or an error.
    changes <- list(cex = 0.5, pch = 8, xlim = c(0.02, 0.6), ylim = c(0.02, 0.6), log = "x")
    # The intensity in a comparison has a logarithmic axis already.
    if (name == "comparison") changes$log <- ""
    if ("lwd" %in% unused) changes$col <- c("black", "white")
    for (argument in names(changes)) {
      outcome <- tryCatch(
        do.call(plot_outcome, c(list(case), changes[argument])),
        inhompp_error = function(error) list(warning = conditionMessage(error))
      )
      if (argument %in% unused) {
        expect_match(outcome$warning, argument)
      } else {
        expect_equal(outcome$warning, "", label = argument)
        expect_false(identical(outcome$page, plain$page), label = argument)
      }
    }
  })
}

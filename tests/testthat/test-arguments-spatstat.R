cells <- spatstat.data::cells
amacrine <- spatstat.data::amacrine

# The error of `call` when it is given one more argument `name`, with a value that suits none.
refusal_of <- function(call, name) {
  call[[name]] <- structure(list(NULL), class = "unsuitable")
  tryCatch(suppressMessages(eval(call, parent.frame())), error = identity)
}

arguments_of <- function(...) {
  methods <- lapply(c(...), function(name) {
    get0(name, asNamespace("spatstat.model")) %||% get0(name, asNamespace("spatstat.explore"))
  })
  setdiff(unlist(lapply(methods, function(method) names(formals(method))[-1])), "...")
}

test_that("each argument of spatstat's functions is read, or refused with its counterpart", {
  local_spatstat()
  fit <- quiet_fit(cells, strauss(0.1))
  calls <- list(
    list(quote(ipp_fit(cells)), arguments_of("ppm.formula", "ppm.ppp", "ppm.quad", "kppm.ppp")),
    list(quote(ipp_fit(cells, "Thomas")), c("startpar", "q", "p", "rmin", "covmodel")),
    list(quote(update(fit)), c("fixdummy", "use.internal", "subset", "use.gam")),
    list(quote(predict(fit)), arguments_of("predict.ppm")),
    list(quote(simulate(fit)), arguments_of("simulate.ppm", "simulate.kppm")),
    list(quote(residuals(fit)), arguments_of("residuals.ppm")),
    list(quote(ipp_envelope(fit, Lest)), arguments_of("envelope.ppm", "envelope.kppm")),
    list(quote(envelope_test(fit)), c("ratio", "sigma", "normpower", "global", "nrank")),
    list(quote(envelope(fit)), c("start", "nrep", "control", "fix.n", "fix.marks"))
  )
  for (entry in calls) {
    for (name in entry[[2]]) {
      error <- refusal_of(entry[[1]], name)
      is_answered <- inherits(error, "inhompp_error") && !grepl("spelling", conditionMessage(error))
      expect(is_answered, paste("No answer to", name, "in", deparse1(entry[[1]])))
    }
  }
})

test_that("a value that asks for what is done anyway is accepted", {
  expect_equal(
    coef(ipp_fit(cells ~ x, use.gam = FALSE, improve.type = "none", emend = TRUE, subset = NULL)),
    coef(ipp_fit(cells ~ x))
  )
  expect_refusal(ipp_fit(cells ~ x, use.gam = TRUE), "s\\(x, y\\)")
  expect_refusal(ipp_fit(cells ~ x, subset = x < 0.5), "X\\[W\\]")
  expect_refusal(ipp_fit(cells, method = "logi"), "pseudolikelihood")
  expect_refusal(ipp_fit(cells, "Cau"), "log_gaussian_cox")
  expect_refusal(ipp_fit(cells, correction = "Ripley"), "clipped")
  expect_refusal(ipp_fit(quadscheme(cells)), "Give its pattern")
})

test_that("spatstat's ways of writing a call mean the same here", {
  local_spatstat()
  expect_equal(
    coef(quiet_fit(Q = cells, interaction = Hardcore)), coef(quiet_fit(cells, hard_core()))
  )
  fit <- ipp_fit(adults ~ x)
  half <- owin(c(0, 0.5), 0:1)
  expect_equal(predict(fit, half), predict(fit, window = half))
  expect_equal(
    predict(fit, at = adults, interval = "conf"), predict(fit, at = adults, interval = "confidence")
  )
  one <- simulate(fit, n.cond = 30, window = half, drop = TRUE, verbose = FALSE)
  expect_equal(list(one$n, Window(one)$xrange), list(30, c(0, 0.5)))
  expect_refusal(simulate(fit, n = 3, n.cond = 3), "given twice")
})

test_that("envelope() holds the count when asked, and ipp_envelope() does not drop `global`", {
  local_spatstat()
  fit <- quiet_fit(spatstat.data::swedishpines, strauss(7))
  counts <- function(...) {
    counts_of(
      attr(envelope(fit, Lest, 30, savepatterns = TRUE, verbose = FALSE, ...), "simpatterns")
    )
  }
  set.seed(1)
  expect_equal(unique(c(counts(fix.n = TRUE), counts(fix.marks = TRUE))), 71)
  expect_gt(sd(counts()), 2)
  expect_refusal(ipp_envelope(fit, Lest, global = TRUE), 'type = "global"')
  expect_refusal(envelope(ipp_fit(amacrine ~ marks), fix.marks = TRUE), "fix.n")
})

# Older versions of spatstat have no way to take another package's fit there.
if ("make.simulrecipe" %in% getNamespaceExports("spatstat.explore")) {
  test_that("envelope() takes a fit as its `simulate`", {
    fit <- quiet_fit(cells, hard_core())
    found <- spatstat.explore::envelope(
      cells, simulate = fit, nsim = 5, savepatterns = TRUE, verbose = FALSE
    )
    patterns <- attr(found, "simpatterns")
    expect_length(unique(lapply(patterns, coords)), 5)
    expect_gt(min(vapply(patterns, minnndist, 0)), fit$parameters$r - 0.02)
  })
}

test_that("a cluster fit gives its cluster size, and refuses the parts of a kppm", {
  local_spatstat()
  X <- unmark(spatstat.data::redwoodfull)
  fit <- ipp_fit(X ~ 1, "Thomas")
  expect_equal(parameters(fit)$mu, X$n / fit$parameters$kappa)
  sloped <- ipp_fit(X ~ x, "MatClust")
  expect_ratio(mean(parameters(sloped)$mu), X$n / sloped$parameters$kappa, 1e-3)
  field <- ipp_fit(X ~ 1, "LGCP")
  expect_equal(exp(parameters(field)$mu + field$parameters$variance / 2), X$n)
  expect_refusal(fit$par, "parameters\\(fit\\)")
})

test_that("as.ppm() takes a polynomial in large coordinates", {
  local_spatstat()
  X <- shift(scalardilate(adults, 200), c(5e5, 6e6))
  fit <- ipp_fit(X ~ polynom(x, y, 2))
  expect_ratio(predict(as.ppm(fit), locations = X), predict(fit, at = X), 1e-4)
})

test_that("a fit that ignored the marks can be updated to model them, but not compared with that", {
  plain <- suppressMessages(quiet_fit(amacrine ~ x))
  expect_equal(coef(update(plain, . ~ . + marks)), coef(ipp_fit(amacrine ~ marks + x)))
  typed <- multitype(strauss(0.05))
  expect_equal(coef(suppressWarnings(update(plain, typed))), coef(quiet_fit(amacrine ~ x, typed)))
  expect_refusal(
    AIC(plain, ipp_fit(amacrine ~ marks)), "different data", "inhompp_error_incomparable"
  )
  expect_refusal(anova(plain, ipp_fit(amacrine ~ marks + x)), "different data")
  expect_refusal(add1(plain, ~ . + marks), "different data")
})

test_that("a simulation has the attribute `seed` that ?simulate describes", {
  model <- ipp_model(no_interaction(20))
  expect_equal(attr(simulate(model, seed = 7), "seed"), structure(7, kind = as.list(RNGkind())))
  first <- simulate(model)
  assign(".Random.seed", attr(first, "seed"), globalenv())
  expect_identical(simulate(model), first)
})

test_that("the option mc.cores is heeded whenever it is set", {
  withr::local_options(inhompp.threads = NULL)
  expect_equal(thread_count(), min(parallelly::availableCores(), thread_count()))
  withr::local_options(mc.cores = 1)
  expect_equal(thread_count(), 1)
})

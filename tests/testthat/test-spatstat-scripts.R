# Each script is run as it stands, and again with `ipp_fit` in place of `ppm` or `kppm`.
run_both <- function(script, theirs) {
  withr::local_pdf(NULL)
  withr::local_options(inhompp.checks = FALSE)
  lapply(list(ours = "ipp_fit", theirs = theirs), function(fitter) {
    set.seed(1)
    renamed <- do.call(substitute, list(script, setNames(list(as.name(fitter)), theirs)))
    # spatstat looks for the variables of a call in the workspace when it updates a fit.
    before <- ls(globalenv())
    on.exit(rm(list = setdiff(ls(globalenv()), before), envir = globalenv()))
    suppressWarnings(suppressMessages(eval(renamed, globalenv())))
  })
}

test_that("a script that fits and checks a Poisson trend gives spatstat's numbers", {
  local_spatstat()
  both <- run_both(theirs = "ppm", quote({
    trees <- unmark(longleaf)
    maps <- list(wet = function(x, y) cos(x / 40), high = function(x, y) y / 100)
    full <- ppm(trees ~ wet + high + x, data = maps, nd = 96)
    small <- update(full, . ~ . - x)
    plot(predict(small))
    corner <- owin(c(0, 50), c(0, 80))
    list(
      terms = labels(step(full, trace = 0, k = 8)),
      numbers = c(
        coef(small)[-1], diag(vcov(small))[-1]^0.5, anova(small, full, test = "Chi")[2, 4],
        diff(drop1(full)$AIC), fitted(small, dataonly = TRUE)[1:3],
        unlist(predict(small, locations = data.frame(x = 20, y = 150), se = TRUE)),
        predict(small, type = "count", window = corner),
        quadrat.test(small, nx = 2)$statistic, auc(small)[1],
        effectfun(small, "wet", high = 1)$lambda[100],
        Kinhom(trees, small, correction = "border")$border[200]
      ),
      offset = c(logLik(small))
    )
  }))
  expect_equal(both$ours$terms, both$theirs$terms)
  expect_ratio(both$ours$numbers, both$theirs$numbers, 0.02)
  expect_within(both$ours$offset - both$theirs$offset, 200^2, 0.1)
})

test_that("a script that fits and checks a Gibbs model gives spatstat's numbers", {
  local_spatstat()
  both <- run_both(theirs = "ppm", quote({
    flat <- ppm(swedishpines ~ 1, Strauss(9.5), nd = 256)
    sloped <- update(flat, ~ x + y)
    plot(fitin(sloped))
    plot(envelope(flat, Lest, nsim = 5, verbose = FALSE))
    plot(Smooth(residuals(flat, type = "pearson")))
    list(
      numbers = c(
        coef(flat), parameters(sloped)$gamma, reach(sloped), area(Window(sloped)),
        predict(sloped, locations = swedishpines[1:2], type = "trend")
      ),
      facts = c(is.poisson(flat), is.stationary(flat), is.stationary(sloped), valid(sloped)),
      test = class(dclf.test(flat, Lest, nsim = 5, verbose = FALSE))
    )
  }))
  expect_ratio(both$ours$numbers, both$theirs$numbers, 0.03)
  expect_equal(both$ours[-1], both$theirs[-1])
})

test_that("a script that fits clusters gives spatstat's numbers", {
  local_spatstat()
  both <- run_both(theirs = "kppm", quote({
    fit <- kppm(redwood ~ x, clusters = "Thomas", method = "mincon")
    flat <- update(fit, ~1)
    plot(envelope(flat, Lest, nsim = 3, verbose = FALSE))
    c(
      unlist(parameters(flat)[c("kappa", "scale")]), pcfmodel(flat)(0.05), Kmodel(flat)(0.1),
      psib(flat), predict(fit, locations = redwood[1:2]), sqrt(vcov(fit)["x", "x"])
    )
  }))
  expect_ratio(both$ours, both$theirs, 0.1)
})

test_that("a script that fits types gives spatstat's numbers", {
  local_spatstat()
  both <- run_both(theirs = "ppm", quote({
    fit <- ppm(amacrine ~ marks * x, nd = 64)
    c(
      drop1(fit, test = "Chi")[2, 4], fitted(fit, dataonly = TRUE, leaveoneout = TRUE)[c(1, 290)],
      range(relrisk(fit)), Kcross.inhom(amacrine, lambdaX = fit)$iso[300],
      is.multitype(fit), is.poisson(fit), "x" %in% labels(step(fit, trace = 0))
    )
  }))
  expect_ratio(both$ours, both$theirs, 0.01)
})

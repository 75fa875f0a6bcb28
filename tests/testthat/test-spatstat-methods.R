test_that("no method of ppm or kppm is inherited, or left to a default", {
  local_spatstat()
  generics <- function(class) attr(methods(class = class), "info")$generic
  expect_equal(setdiff(c(generics("ppm"), generics("kppm")), generics("ipp_fit")), character())
})

test_that("every generic of ppm and kppm gives a value or a classed error", {
  local_spatstat()
  withr::local_pdf(NULL)
  withr::local_options(inhompp.checks = FALSE)
  set.seed(1)
  X <- pines[square(0.5)]
  fits <- list(
    ipp_fit(X ~ x, strauss(0.02)), ipp_fit(X ~ x, strauss(0.02), by_scaling),
    ipp_fit(spatstat.data::redwood ~ x, "Thomas"), ipp_fit(spatstat.data::amacrine ~ marks * x)
  )
  more <- list(
    `unitname<-` = list(value = "m"), rmhmodel = list(verbose = FALSE),
    intensity = list(nsim = 2, dimyx = 8), model.images = list(dimyx = 8),
    clusterfield = list(dimyx = 8)
  )
  generics <- intersect(names(spatstat_methods()), attr(methods(class = "ipp_fit"), "info")$generic)
  # These are slow, and reach spatstat in the same way as the rest.
  slow <- grep("lev|infl|^df|diag|lurk|Cov|rmh$|roc|rho|parres|test|auc|R2|^ic|Data$", generics)
  for (fit in fits) {
    for (generic in generics[-slow]) {
      value <- tryCatch(
        suppressWarnings(do.call(generic, c(list(fit), more[[generic]]))),
        inhompp_error_unsupported = identity, error = function(error) NULL
      )
      expect(!is.null(value), paste(generic, "fails for", model_text(fit$model)))
    }
  }
})

test_that("spatstat's plain functions do not mistake a fit for one of their own", {
  local_spatstat()
  fit <- ipp_fit(pines ~ x + offset(y), strauss(0.02))
  for (fun in list(is.poisson.ppm, data.ppm, diagnose.ppm, Kres)) {
    expect_refusal(fun(fit), "as.ppm")
  }
  expect_true(has.offset(fit))
  expect_setequal(model.covariates(fit), c("x", "y"))
})

test_that("a converted fit has our conditional intensity", {
  local_spatstat()
  side <- cut(as.im(function(x, y) x, square(1), dimyx = 32), 3)
  at <- ppp(1:9 / 10 + 0.003, 9:1 / 10 - 0.04)
  templates <- list(
    no_interaction(), strauss(0.03), strauss_hard(0.03), multiscale(c(0.016, 0.02)),
    geyer_saturation(0.03, 2), area_interaction(0.02),
    hybrid(hard_core(), geyer_saturation(0.03, 1))
  )
  for (template in templates) {
    fit <- ipp_fit(pines ~ y + side, template)
    theirs <- predict(as.ppm(fit), locations = at, type = "cif")
    tolerance <- if (template$name == "area_interaction") 0.02 else 1e-5
    expect_ratio(theirs, predict(fit, "cif", at), tolerance)
  }
  expect_refusal(as.ppm(ipp_fit(pines ~ x, strauss(0.02), by_scaling)), "no interaction that is")
})

test_that("the second moments and clusters of a Cox fit are spatstat's, at the same parameters", {
  local_spatstat()
  X <- spatstat.data::redwood
  r <- c(0.01, 0.05, 0.2)
  makers <- list(Thomas = thomas_cluster, MatClust = matern_cluster, LGCP = log_gaussian_cox)
  for (name in names(makers)) {
    theirs <- kppm(X ~ 1, name)
    ours <- ipp_fit(X, makers[[name]](theirs$clustpar[[1]], theirs$clustpar[[2]]))
    expect_ratio(pcfmodel(ours)(r), pcfmodel(theirs)(r), 1e-6)
    expect_ratio(Kmodel(ours)(r), Kmodel(theirs)(r), 1e-3)
    expect_ratio(intensity(ours), X$n, 1e-6)
    if (name == "LGCP") next
    expect_equal(psib(ours), psib(theirs), ignore_attr = TRUE)
    expect_equal(clusterradius(ours), clusterradius(theirs), ignore_attr = TRUE)
    expect_equal(clusterkernel(ours)(r, 0.01), clusterkernel(theirs)(r, 0.01), ignore_attr = TRUE)
  }
  expect_refusal(quadrat.test(ours), "ignore the clustering")
})

test_that("spatstat's summaries take a fit for the intensity", {
  fit <- ipp_fit(pines ~ x + y)
  lambda <- predict(fit, at = pines)
  for (fun in list(spatstat.explore::Kinhom, spatstat.explore::Linhom)) {
    expect_equal(fun(pines, fit, leaveoneout = FALSE)$iso, fun(pines, lambda)$iso, tolerance = 1e-6)
  }
})

test_that("spatstat's tests and pool read the curves of our envelopes", {
  fit <- ipp_fit(pines)
  one <- ipp_envelope(fit, nsim = 39, seed = 1)
  other <- ipp_envelope(fit, nsim = 40, seed = 2)
  curves_of <- function(envelope) as.matrix(as.data.frame(attr(envelope, "simfuns"))[-1])
  curves <- cbind(one$obs, curves_of(one))
  gaps <- sweep(curves, 1, rowMeans(curves))
  p_value <- function(sizes) mean(sizes >= sizes[1])
  expect_equal(spatstat.explore::mad.test(one)$p.value, p_value(apply(abs(gaps), 2, max)))
  expect_equal(spatstat.explore::dclf.test(one)$p.value, p_value(colSums(gaps^2)))
  pooled <- spatstat.explore::pool(one, other)
  all <- unname(cbind(curves_of(one), curves_of(other)))
  expect_equal(pooled$lo, apply(all, 1, function(values) sort(values)[2]))
  expect_equal(attr(pooled, "level"), 0.95)
  expect_warning(spatstat.explore::pool(one, one), class = "inhompp_warning_duplicates")
  global <- ipp_envelope(fit, nsim = 19, type = "global", seed = 1)
  expect_refusal(spatstat.explore::pool(one, global), "cannot be pooled")
  expect_output(summary(global), "rank length")
})

test_that("our summaries take spatstat's names for corrections", {
  expect_equal(k_inhom(pines, 270, correction = "best"), k_inhom(pines, 270))
  all <- k_inhom(pines, 270, correction = "all")
  expect_setequal(names(all), c("r", "theo", "iso", "trans", "border", "un"))
  set.seed(1)
  envelope <- spatstat.explore::envelope(pines, k_inhom, lambda = 270, nsim = 3, verbose = FALSE)
  expect_equal(envelope$obs, k_inhom(pines, 270)$iso)
})

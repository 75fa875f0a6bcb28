cells <- spatstat.data::amacrine
independent <- ipp_fit(cells, multitype(no_interaction()))

test_that("envelopes of all pairs are those of each pair, from each simulation's own intensities", {
  fit <- ipp_fit(cells, multitype(no_interaction()), by_trend(~ marks * x))
  r <- c(0.05, 0.1)
  all <- ipp_envelope(fit, l_cross, nsim = 9, level = 0.8, r = r, seed = 1)
  expect_s3_class(all, "fasp")
  one <- ipp_envelope(fit, l_cross, 9, level = 0.8, i = "on", j = "off", r = r, seed = 1)
  expect_identical(c(all["on", "off"]), c(one))
  by_hand <- vapply(simulate(fit, 9, seed = 1), function(X) {
    trends <- lapply(split(X), function(own) ipp_fit(own, mechanism = by_trend(~x))$model)
    l_cross(X, "on", "off", trends, r)$iso
  }, r)
  expect_ratio(c(one$lo, one$hi), c(t(apply(by_hand, 1, range))), 1e-5)
  expect_output(print(all), "one pair at one r")
  expect_gt(drawn(plot(all)), 20)
})

test_that("the default test of a multitype fit names the pairs that it misses", {
  test <- envelope_test(independent, nsim = 39, seed = 1)
  expect_identical(test$p.value, 1 / 40)
  expect_match(test$curve, "below the envelope for off with off;.* on with on")
  expect_output(print(test$envelope[1, 2]), "all pairs of types together")
  expect_refusal(spatstat.explore::pool(test$envelope[1, 2], test$envelope[1, 2]), "be pooled")
  expect_refusal(ipp_envelope(ipp_fit(unmark(cells)), l_cross), "multitype")
})

test_that("a comparison sees types that are sorted, in a pattern that is Poisson without them", {
  X <- withr::with_seed(2, spatstat.random::runifpoint(200))
  marks(X) <- factor((floor(8 * X$x) + floor(8 * X$y)) %% 2)
  p_value <- function(...) {
    found <- ipp_compare(X, multitype(no_interaction()), ~x, "scaling", ..., nsim = 39, seed = 1)
    found$table$p_value
  }
  expect_lte(p_value(), 0.05)
  expect_gt(suppressMessages(p_value(fun = l_inhom)), 0.1)
})

test_that("with a kernel trend each pair is relative to its own K, and a rare type does no harm", {
  X <- superimpose(cells, ppp(c(0.1, 0.8, 1.5), c(0.9, 0.1, 0.5), cells$window, marks = gl(1, 3)))
  fit <- ipp_fit(X, multitype(no_interaction()), by_trend(smooth_trend(0.4)))
  all <- suppressMessages(ipp_envelope(fit, l_cross, type = "global", nsim = 19, seed = 1))
  own <- all["on", "off"]
  lambda <- lapply(split(cells), kernel_intensity, 0.4, at = "points", leave_one_out = FALSE)
  plain <- l_cross(cells, "on", "off", lambda, own$r)$iso
  expect_within(own$obs, max(own$r) * plain / max(plain), 1e-9)
  expect_true(any(all["on", "on"]$obs < all["on", "on"]$lo))
  expect_null(attr(all, "notes"))
  own <- ipp_envelope(fit, type = "global", nsim = 19, seed = 1)["on", "off"]
  flat <- l_cross(cells, "on", "off", 1, own$r)$iso
  expect_within(own$obs, max(own$r) * flat / max(flat), 1e-9)
})

test_that("a model with a trend for each type gives each its own", {
  template <- multitype(no_interaction(), beta = c(off = 90, on = 90))
  model <- ipp_model(template, by_trend(~ marks * x, c(1, -3)), cells$window)
  width <- cells$window$xrange[2]
  known <- Map(function(slope, n) {
    function(x, y) n * slope * exp(slope * x) / expm1(slope * width)
  }, c(off = 1, on = -2), table(cells$marks))
  expect_ratio(k_cross(cells, 2, 1, model, 0.1)$iso, k_cross(cells, 2, 1, known, 0.1)$iso, 1e-5)
})

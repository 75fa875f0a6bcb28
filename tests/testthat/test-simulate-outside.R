test_that("given points repel those inside, as the GNZ identity says", {
  set.seed(1)
  wide <- owin(c(-0.2, 1.2), c(-0.2, 1.2))
  given <- ppp(rep(c(-0.01, 1.01), 20), rep(1:20 / 21, each = 2), window = wide)
  for (method in c("mh", "exact")) {
    for (k in 2:5) {
      template <- strauss(0.1, 50, 0.3)
      patterns <- simulate(
        ipp_model(template, test_mechanisms[[k]]), 150, method = method, given = given
      )
      expect_equal(Window(patterns[[1]]), square(1))
      residuals <- vapply(patterns, function(X) {
        U <- list(x = runif(60, 0, 0.1), y = runif(60))
        d <- oracle_distances(test_geometries[[k]], Map(c, U, coords(X), coords(given)), panels = 2)
        mass <- 50 * test_geometries[[k]]$weight(U$x, U$y) * 0.3^rowSums(d[1:60, -(1:60)] <= 0.1)
        sum(X$x < 0.1) - 0.1 * mean(mass)
      }, 0)
      expect_mean(residuals, 0, label = paste(method, k))
    }
  }
})

test_that("given rods shorten an interval", {
  model <- ipp_model(hard_core(0.1, 10), space = box_space(0:1))
  counts <- counts_of(simulate(model, 2000, seed = 2, given = c(-0.02, 1.05)))
  slope <- function(beta) rod_log_likelihood(beta, 0, 0.1, 0.87)
  expect_mean(counts, (slope(9.999) - slope(10.001)) / 0.002 * 10)
})

test_that("a transformation keeps its map and its alpha in a larger space", {
  cases <- list(
    list(by_transformation(~ I(x * y), 2), square(1), grow.rectangle(square(1), 0.2)),
    list(by_transformation(~d, -2), ball_space(3, 0.6), ball_space(3, 0.9))
  )
  for (case in cases) {
    model <- ipp_model(no_interaction(50), case[[1]], case[[2]])
    expect_same_mean(
      counts_of(simulate(model, 500, 3, expand = case[[3]])), counts_of(simulate(model, 500, 4))
    )
  }
})

test_that("given points must lie outside a space with an edge", {
  model <- ipp_model(strauss(0.1, 50, 0.3))
  expect_refusal(simulate(model, given = rbind(c(2, 2), c(0.5, 0.5))), "point 2 inside")
  expect_refusal(simulate(model, given = cbind(2, NA)), "missing")
  expect_refusal(
    simulate(ipp_model(no_interaction(1), space = circle_space()), given = cbind(2, 0)), "edge"
  )
})

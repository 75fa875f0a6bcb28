test_that("the conditional intensity of each template is the oracle's, under every mechanism", {
  set.seed(1)
  X <- setmarks(uniform(40, square(1)), sample(c(skewed_births, 9), 40, TRUE))
  at <- data.frame(x = runif(6), y = runif(6), marks = c(0.1, 0.5, 1, 2, 4, 12))
  templates <- list(
    strauss(0.1, 50, 0.4), multiscale(c(0.05, 0.12), 50, c(0.3, 0.7)),
    geyer_saturation(0.1, 2, 50, 1.4),
    hybrid(strauss(0.06, gamma = 0.5), geyer_saturation(0.12, 1, gamma = 1.3), beta = 50)
  )
  for (k in seq_along(test_mechanisms)) {
    geometry <- test_geometries[[k]]
    for (template in templates) {
      model <- ipp_model(sized(template, 0.7, skewed_births), test_mechanisms[[k]])
      expected <- vapply(split(at, seq_len(nrow(at))), function(new) {
        50 * geometry$weight(new$x, new$y) *
          oracle_sized_factor(template, geometry, X, new, mean(skewed_births), 0.7)
      }, 0)
      expect_equal(conditional_intensity(model, X, at), unname(expected), tolerance = 1e-4)
    }
  }
})

test_that("the Georgii-Nguyen-Zessin identity holds over places and sizes, under every mechanism", {
  set.seed(1)
  weights <- function(x, marks) cbind(1, x, log(marks), x * marks)
  for (k in seq_along(test_mechanisms)) {
    geometry <- test_geometries[[k]]
    model <- ipp_model(sized(strauss(0.12, 45, 0.3), 1, skewed_births), test_mechanisms[[k]])
    residuals <- vapply(simulate(model, 250), function(X) {
      nodes <- list(x = runif(30), y = runif(30), marks = sample(skewed_births, 30, TRUE))
      all <- Map(c, nodes, list(X$x, X$y, X$marks))
      close <- oracle_sized_distances(geometry, all, mean(skewed_births), 1)[1:30, -(1:30)] <= 0.12
      intensity <- 45 * geometry$weight(nodes$x, nodes$y) * 0.3^rowSums(close)
      colSums(weights(X$x, X$marks)) - colMeans(weights(nodes$x, nodes$marks) * intensity)
    }, numeric(4))
    for (row in 1:4) expect_mean(residuals[row, ], 0)
  }
})

test_that("a thinned sized pattern is its template with points removed whatever their size", {
  set.seed(1)
  template <- sized(strauss(0.1, 80, 0.3), 1, skewed_births)
  thinned <- simulate(ipp_model(template, by_thinning(~x, -1.5)), 300)
  whole <- simulate(ipp_model(template, boundary = "periodic"), 300)
  kept <- function(X) sum(log(X$marks) * exp(-1.5 * X$x))
  expect_same_mean(vapply(thinned, function(X) sum(log(X$marks)), 0), vapply(whole, kept, 0))
})

test_that("chains agree with exact draws, and discs never overlap", {
  set.seed(1)
  model <- ipp_model(sized(hard_core(0.08, 60), 1, skewed_births))
  chained <- simulate(model, 300)
  total <- function(patterns) vapply(patterns, function(X) sum(X$marks), 0)
  expect_same_mean(total(chained), total(simulate(model, 300, method = "exact")))
  gaps <- vapply(chained, function(X) {
    min(oracle_sized_distances(test_geometries[[1]], X, mean(skewed_births), 1))
  }, 0)
  expect_true(all(gaps >= 0.08) && all(unlist(lapply(chained, marks)) %in% skewed_births))
})

test_that("types and sizes count the pairs that brute force does, with a giant among them", {
  set.seed(1)
  X <- with_two_types(setmarks(uniform(300, square(1)), c(60, runif(299, 0.5, 2))))
  strengths <- matrix(0.5, 2, 2)
  template <- multitype(strauss(0.04), beta = c(ash = 1, oak = 1), strength = strengths)
  model <- ipp_model(sized(template, 1, list(ash = 1, oak = c(1, 4))))
  close <- pairdist(X) / (outer(X$marks$girth, X$marks$girth, `+`) / 4) <= 0.04 & !diag(300)
  ash <- X$marks$species == "ash"
  expected <- c(sum(close[ash, ash]) / 2, sum(close[ash, !ash]), sum(close[!ash, !ash]) / 2)
  expect_equal(unname(ipp_statistic(model, X)), expected)
  drawn <- simulate(ipp_model(sized(multitype(no_interaction(), beta = c(a = 30, b = 30)), 0,
                                    list(b = 2:3, a = 1))))[[1]]
  expect_identical(drawn$marks$size == 1, drawn$marks$type == "a")
})

test_that("sizing a hybrid or a multitype template is the same from inside and from outside", {
  set.seed(1)
  expect_identical(
    hybrid(sized(hard_core(), 1), sized(strauss(0.1), 1)),
    sized(hybrid(hard_core(), strauss(0.1)), 1)
  )
  expect_identical(multitype(sized(strauss(0.1))), sized(multitype(strauss(0.1))))
  expect_refusal(hybrid(sized(hard_core(), 1), strauss(0.1)), "sized alike")
  expect_refusal(sized(area_interaction(0.1)), "cannot take `area_interaction")
  expect_refusal(sized(thomas_cluster()), "cannot take `thomas_cluster")
  expect_refusal(sized(strauss(), -1), "`power`")
  expect_refusal(ipp_model(sized(strauss(0.1, 10, 0.5), 1)), "law from which sizes are born")
})

test_that("classes of size keep a giant apart, and do not depend on the unit", {
  set.seed(1)
  sizes <- c(1000, qlnorm(ppoints(300)))
  law <- new_size_law(sizes, rep(1, 301), 10)
  expect_equal(utils::tail(law$counts, 1), 1)
  expect_equal(sort(law$atoms), sort(sizes))
  expect_identical(new_size_law(sizes / 7e5, rep(1, 301), 10)$counts, law$counts)
  expect_equal(new_size_law(rep(3, 50), rep(1, 50), 10)$counts, 50)
})

# A template that is added as `docs/architecture.md` says: a constructor and a function of rules.
# Its points are the centres of discs, and each pair of discs that overlap has the factor `overlap`.
local_discs <- function(frame = parent.frame()) {
  rules <- function(p) {
    list(
      label = "Disc", engine = "strauss", shape = 2 * p$radius, reach = 2 * p$radius,
      strength = "overlap", repulsive = TRUE, pairwise = TRUE, grid = list(radius = c(0.1, 0.2))
    )
  }
  rlang::local_bindings(discs_rules = rules, .env = globalenv(), .frame = frame)
  function(radius = NULL, beta = NULL, overlap = NULL) {
    new_template("discs", beta, overlap = overlap, radius = radius)
  }
}

activities <- c(oak = 90, ash = 70)
overlaps <- matrix(c(0.3, 0.6, 0.6, 0.4), 2)

test_that("a new template simulates with types as the equivalent built-in one does", {
  discs <- local_discs()
  ranges <- matrix(c(0.0625, 0.03125, 0.03125, 0.0625), 2)
  for (mechanism in c(test_mechanisms, list(by_thinning(~x, -1)))) {
    draw <- function(base, r = NULL) {
      simulate(ipp_model(multitype(base, r, activities, overlaps), mechanism), seed = 1)
    }
    expect_identical(draw(discs(0.03)), draw(strauss(0.06)))
    expect_identical(draw(discs(), ranges), draw(strauss(), ranges))
  }
  attracting <- multitype(discs(0.03), beta = activities, strength = 2 * overlaps)
  expect_refusal(simulate(ipp_model(attracting)), "`overlap\\[oak, ash\\]` = 1.2")
})

test_that("a new template fits with types under every mechanism as the built-in one does", {
  discs <- local_discs()
  truth <- multitype(discs(0.03), beta = activities, strength = overlaps)
  X <- simulate(ipp_model(truth, by_trend(~x, -1)), seed = 2)[[1]]
  mechanisms <- c(list(homogeneous()), lapply(makers, function(make) make(~x)))
  for (mechanism in mechanisms) {
    fit <- function(base) {
      withr::with_seed(
        1, quiet_fit(X, multitype(base), mechanism, control = ipp_control(samples = 256))
      )
    }
    new <- fit(discs(0.03))
    built_in <- fit(strauss(0.06))
    expect_true(all(is.finite(coef(new))))
    expect_equal(names(coef(new)), sub("gamma", "overlap", names(coef(built_in))))
    expect_equal(unname(coef(new)), unname(coef(built_in)))
    expect_equal(new$parameters$overlap, built_in$parameters$gamma)
    expect_output(print(new), "Multitype Disc.*overlap\\[oak, ash\\]")
  }
})

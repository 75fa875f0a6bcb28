# The count and a checksum of one pattern from each sampler and each source of random numbers.
seeded_draws <- function() {
  template <- strauss(0.05, 250, 0.3)
  first <- function(...) simulate(ipp_model(...), seed = 1)
  draws <- list(
    chain = first(template), poisson = first(no_interaction(5000)), few = first(no_interaction(6)),
    trend = first(template, by_trend(~x, -1.5)), scaling = first(template, by_scaling(~x, 1)),
    thinning = first(template, by_thinning(~x, -1)),
    transformation = first(template, by_transformation(~x, 2)),
    blocks = first(template, space = square(9)),
    sphere = first(strauss(0.2, 30, 0.3), space = sphere_space()),
    ball = first(no_interaction(50), space = ball_space(3)),
    exact = simulate(ipp_model(strauss(0.05, 100, 0.3)), seed = 1, method = "exact"),
    cox = sim_lgcp(200, 1, 0.1, seed = 1), cluster = sim_neyman_scott(20, 9, 0.03, seed = 1),
    hard_core = sim_matern_hard_core(300, 0.03, seed = 1),
    inhibition = sim_inhibition(0.1, seed = 1),
    cell = sim_cell_process(100, seed = 1)
  )
  t(vapply(draws, function(patterns) {
    coords <- coords_of(patterns[[1]])
    c(count = nrow(coords), sum = sum(coords * sin(seq_along(coords))))
  }, c(0, 0)))
}

test_that("a seed gives the recorded patterns, with any compiler", {
  recorded <- as.matrix(read.csv(test_path("fixtures", "seeds.csv"), row.names = 1))
  expect_within(seeded_draws(), recorded, 1e-7)
})

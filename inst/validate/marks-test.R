# How often `mark_test()` rejects at 5%, at its defaults and with the marks shuffled over the whole
# window.

places_of <- function(model) function() simulate(model)[[1]]
poisson <- places_of(ipp_model(no_interaction(400), by_trend(~x, -2.3)))
regular <- places_of(ipp_model(strauss(0.033, 1900, 0.1), by_scaling(~x, 1.15)))
clustered <- places_of(ipp_model(thomas_cluster(40, 0.03, 400), by_trend(~x, -1.5)))
few <- places_of(ipp_model(no_interaction(80), by_trend(~x, -1.5)))
pines <- function() rescale(unmark(spatstat.data::longleaf), 200)

sloped <- function(X) 1.15 * X$x
bumpy <- function(X) 0.4 * sin(7 * X$x) * cos(5 * X$y)
# Points with a neighbour within half the usual spacing are a fifth smaller.
crowded <- function(X) sloped(X) + log(0.8) * (nndist(X) * sqrt(X$n) * exp(0.45 - sloped(X)) < 0.5)
# A part of each log size is shared by the points within about 0.02.
patchy <- function(X) {
  weights <- exp(-pairdist(X)^2 / (2 * 0.02^2))
  sloped(X) + 0.15 * c(weights %*% rnorm(X$n)) / sqrt(rowSums(weights^2))
}
marked <- function(places, log_mean, scatter = 0.25) {
  function() {
    X <- places()
    setmarks(X, exp(log_mean(X) + rnorm(X$n, 0, scatter)))
  }
}
discs <- ipp_model(
  sized(strauss(0.035, 900, 0.3), 1, qlnorm(ppoints(500), 0, 0.4)), by_trend(~x, -2)
)

cases <- list(
  `Null: Poisson, sizes follow the trend` = marked(poisson, sloped),
  `Null: regular, sizes follow the trend closely` = marked(regular, sloped, 0.1),
  `Null: clustered, very skewed sizes` = marked(clustered, sloped, 0.8),
  `Null: Poisson, bumpy sizes` = marked(poisson, bumpy),
  `Null: 80 points` = marked(few, sloped),
  `Null: the longleaf places, bumpy sizes` = marked(pines, bumpy),
  `Crowded points are a fifth smaller` = marked(poisson, crowded),
  `Neighbours share a quarter of the variance` = marked(poisson, patchy),
  `Sized Strauss, power 1` = places_of(discs)
)
study_table(cases, function(draw) {
  p <- parallel_map(seq_len(500), function(k) {
    X <- draw()
    test <- function(...) suppressWarnings(mark_test(X, ..., nsim = 199))$p.value
    c(test("product"), test("variogram"), test("product", within = Inf))
  })
  columns <- c("product", "variogram", "product, whole window")
  setNames(as.list(apply(100 * (p <= 0.05), 1, mean_text)), columns)
})

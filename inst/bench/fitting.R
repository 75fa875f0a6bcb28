# Fits, tests and comparisons.

# spatstat's default quadrature leaves its gamma far off, so only the signs are compared.
their_fit <- function() ppm(pines, ~1, Strauss(0.02))
our_fit <- function() ipp_fit(pines, strauss(0.02))
both_repel <- function(a, b) coef(a)[["Interaction"]] < 0 && coef(b)[["log_gamma"]] < 0
compare("One Strauss fit to the pines, against `ppm`", 1, their_fit, our_fit, both_repel)
fits <- list(their_fit(), our_fit())
compare(
  "Its `vcov`", 1, function() vcov(fits[[1]]), function() vcov(fits[[2]]),
  function(a, b) close_to(diag(a), diag(b), 0.3)
)

trees <- spatstat.data::bei
terrain <- spatstat.data::bei.extra
interactions <- list(Poisson = Poisson(), Geyer = Geyer(5, 2))
for (name in names(interactions)) {
  compare(
    paste(name, "fit to `bei` with its two images, against `ppm`"), 1,
    function() ppm(trees, ~ elev + grad, interactions[[name]], data = terrain),
    function() ipp_fit(trees, interactions[[name]], by_trend(~ elev + grad), covariates = terrain),
    function(a, b) close_to(coef(a)[["grad"]], coef(b)[["grad"]], 0.25)
  )
}

for (top in c(0.05, 0.1)) {
  radii <- top * (1:10) / 10
  compare(
    paste0("Profile over 10 area-interaction radii to ", top, ", against `profilepl`"), 30,
    function() profilepl(data.frame(r = radii), AreaInter, pines, verbose = FALSE),
    function() ipp_fit(pines, area_interaction(radii)),
    # spatstat's default quadrature is too coarse for its estimates to be compared more closely.
    function(a, b) abs(radii[a$iopt] - b$parameters$r) < 1.01 * radii[1]
  )
}

radii <- seq(0.001, 0.05, length.out = 50)
cubic <- function(...) {
  suppressWarnings(ipp_fit(pines, strauss(radii), by_trend(~ polynom(x, y, 3)), ...))
}
their_profile <- function() {
  suppressWarnings(
    profilepl(data.frame(r = radii), Strauss, pines, ~ polynom(x, y, 3), verbose = FALSE)
  )
}
# Our profile must be nearer than spatstat's to that of a very fine quadrature.
nearer <- function(a, b) {
  limit <- cubic(control = ipp_control(quadrature = 400))$profile
  errors <- (cbind(a$prof, b$profile$objective) - limit$objective)[limit$gamma < 1, ]
  sd(errors[, 2]) < sd(errors[, 1])
}
compare(
  "Profile over 50 Strauss radii, cubic trend, against `profilepl`", 30, their_profile, cubic,
  nearer
)

name <- "Strauss fit to 120,000 points, against `ppm`"
if (wanted(name)) {
  large <- simulate(ipp_model(repulsion, space = square(31.7)), seed = 1)[[1]]
  compare(
    name, 20, function() ppm(large, ~1, Strauss(0.05)), function() ipp_fit(large, strauss(0.05)),
    function(a, b) abs(coef(b)[[2]] - log(0.3)) < min(abs(coef(a)[[2]] - log(0.3)), 0.04)
  )
}

gold <- spatstat.data::murchison$gold
greenstone <- spatstat.data::murchison$greenstone
share <- area(intersect.owin(greenstone, Window(gold))) / area(gold)
exact <- qlogis(mean(inside.owin(gold, w = greenstone))) - qlogis(share)
compare(
  "Poisson fit to `murchison`'s polygons, against `ppm`", 1,
  function() ppm(gold, ~greenstone, data = list(greenstone = greenstone)),
  function() ipp_fit(gold, mechanism = by_trend(~greenstone)),
  function(a, b) abs(coef(b)[[2]] - exact) < min(abs(coef(a)[[2]] - exact), 1e-4)
)

trend <- by_trend(~ x + y)
compare(
  "Converged likelihood fit, against one step of `ppm(improve.type = \"ho\")`", 100,
  their_likelihood_step, function() ipp_fit(pines, strauss(0.02), trend, "likelihood"),
  function(a, b) {
    # Each of spatstat's 100 simulations is worth at most one independent pattern.
    theirs <- sqrt(diag(vcov(a))[c("Interaction", "x", "y")] / 100)
    ours <- b$mc_errors[c("log_gamma", "x", "y")]
    b$converged && all(ours <= theirs)
  }
)
compare(
  "Comparison of four mechanisms with the range free, against that one step", 1,
  their_likelihood_step, function() ipp_compare(pines, strauss(), ~ x + y),
  function(a, b) all(is.finite(b$table$aic)) && b$fits$trend$parameters$gamma < 1
)

thinned <- function(...) ipp_fit(pines, strauss(0.02), by_thinning(smooth_trend(0.28)), ...)
compare("A fit by thinning, against one thread", NA, thinned, thinned, identical, threads = 2)
bootstrap <- function() interaction_test(thinned(), nsim = 19)$replicates
compare(
  "Its bootstrap test with 19 replicates, against one thread", 1.7, bootstrap, bootstrap, identical,
  threads = 2
)

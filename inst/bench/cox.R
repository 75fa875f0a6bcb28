# Thomas fits to `bei`, and the variance of their trend.

trees <- spatstat.data::bei
terrain <- spatstat.data::bei.extra
their_fit <- function(method) {
  function() kppm(trees, ~ elev + grad, "Thomas", data = terrain, method = method)
}
our_fit <- function(method) {
  function() ipp_fit(trees, thomas_cluster(), by_trend(~ elev + grad), method, covariates = terrain)
}
clusters_agree <- function(tolerance) {
  function(a, b) close_to(unlist(b$parameters[c("kappa", "scale")]), a$clustpar, tolerance)
}
compare(
  "Thomas fit to `bei` by contrast, against `kppm`", 1, their_fit("mincon"), our_fit("contrast"),
  clusters_agree(0.03)
)
# spatstat reads the distances between places off a coarse grid, which moves this kappa by a fifth.
compare(
  "Thomas fit to `bei` by composite likelihood, against `kppm`", 20, their_fit("clik2"),
  our_fit("composite"), clusters_agree(0.25)
)
compare(
  "Thomas fit to `bei` by Palm likelihood, against `kppm`", 20, their_fit("palm"), our_fit("palm"),
  clusters_agree(0.05)
)

name <- "Variance of a Thomas fit to `bei`, against `vcov.kppm`"
if (wanted(name)) {
  theirs <- their_fit("mincon")()
  ours <- our_fit("contrast")()
  compare(
    name, 20, function() vcov(theirs), function() vcov(ours),
    function(a, b) close_to(sqrt(diag(a)[2:3]), sqrt(diag(b)[4:5]), 0.03)
  )
}

# Patterns with several types.

lansing <- spatstat.data::lansing
# The trees lie on a lattice, so these avoid ties.
distances <- seq(0, 0.2499, length.out = 513)
compare(
  "All 36 cross K functions of Lansing Woods, against `alltypes`", 10,
  function() {
    # It warns of `diggle`, and uses it.
    suppressWarnings(alltypes(
      lansing, Kcross.inhom,
      r = distances, correction = "isotropic", sigma = 0.15, diggle = TRUE
    ))
  },
  function() k_cross(lansing, lambda = smooth_trend(0.15, "gaussian"), r = distances),
  function(a, b) all(mapply(function(a, b) close_to(a$iso[-1], b$iso[-1], 1e-6), a$fns, b$fns))
)

compare(
  "Multitype Strauss fit to Lansing Woods, against `ppm`", 100,
  function() ppm(lansing ~ marks * polynom(x, y, 2), MultiStrauss(matrix(0.02, 6, 6))),
  function() ipp_fit(lansing ~ marks * polynom(x, y, 2), multitype(strauss(0.02))),
  function(a, b) {
    theirs <- coef(a)[a$internal$Vnames]
    between <- b$parameters$gamma[upper.tri(b$parameters$gamma)]
    cor(exp(theirs[!grepl("^mark(.*)x\\1$", names(theirs))]), between) > 0.8
  }
)

name <- "Cost of a fit with intervals to 100,000 points of ten types, against no types"
if (wanted(name)) {
  file <- tempfile()
  X <- simulate(ipp_model(repulsion, space = square(29)), seed = 1)[[1]]
  saveRDS(X, file, compress = FALSE)
  runs <- lapply(c(plain = FALSE, typed = TRUE), function(typed) {
    job <- eval(bquote(function(X) {
      template <- strauss(0.05)
      if (.(typed)) {
        X <- spatstat.geom::setmarks(X, factor(rep_len(letters[1:10], X$n)))
        template <- multitype(template)
      }
      limits <- confint(ipp_fit(X, template))
      stopifnot(X$n < 1e4 || all(is.finite(limits)))
    }))
    sapply(1:2, measure, job = job, side = 29, file = file)
  })
  costs <- runs$typed["seconds", ] / runs$plain["seconds", ]
  table_row(
    name, time_text(runs$plain["seconds", 1]),
    sprintf("%.1f×, %.0f MB", costs, runs$typed["peak", ]),
    verdict("≤ 10×, < 1000 MB", max(costs) <= 10 && max(runs$typed["peak", ]) < 1000)
  )
}

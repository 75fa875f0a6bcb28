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

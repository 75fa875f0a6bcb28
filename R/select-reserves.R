# The reserves of a search: slow templates, which are tried only if none of the usual ones fits
# well. A "wide" one has ranges that are read off the distances to the nearest neighbours, and is
# fitted by likelihood alone. The pseudolikelihood is unreliable for points that are packed, or that
# lie in tight groups.

reserve_templates <- function(X) {
  list(
    wide_multiscale = multiscale(wide_breaks(X)), wide_hybrid = wide_hybrid(X),
    area_interaction = area_interaction(), hybrid = hybrid(hard_core(), geyer_saturation())
  )
}

# The `specification` of the wide template with this `name`. Its ranges came from the data, so they
# count as parameters. The hybrid has a free boundary: its chains mix slowly, and a margin would
# need a second set of them.
wide_specification <- function(specification, name, X) {
  if (name == "wide_hybrid") {
    chosen <- c("near_r", "near_sat", "far_r", "far_sat")
    return(with_specification(specification, chosen = chosen, boundary = "free"))
  }
  specification <- with_specification(specification, chosen = "breaks")
  with_search_boundary(specification, specification$template, X)
}

# The hard core and then three breaks that span the distances to the nearest neighbours, or NULL if
# most points are duplicates.
wide_breaks <- function(X) {
  nearest <- spatstat.geom::nndist(X)
  core <- estimated_core(min(nearest), point_count(X))
  ends <- signif(stats::quantile(nearest, c(0.15, 0.5, 0.85), names = FALSE), 3)
  breaks <- unique(c(core[core > 0], ends[ends > min(nearest)]))
  if (length(breaks) > 0) breaks
}

# A template for clusters of things that take up room, which no Cox process can make: a hard core,
# and Geyer's template at the range of close neighbours and at twice that range. Each saturates at
# the upper quartile of the numbers of neighbours within its range.
wide_hybrid <- function(X) {
  neighbours <- spatstat.geom::nndist(X, k = seq_len(fewest_for_selection - 1))
  geyer_at <- function(r) geyer_saturation(r, max(1, sum(colMeans(neighbours <= r) > 1 / 4)))
  near <- close_range(neighbours[, 1], space_measure(space_of(X)))
  hybrid(hard_core(), near = geyer_at(near), far = geyer_at(2 * near))
}

# The distance at which the distribution of the `nearest` neighbours' distances is furthest above
# that of a Poisson process with as many points in this `area`.
close_range <- function(nearest, area) {
  n <- length(nearest)
  tried <- c(signif(nearest[nearest > 0], 3), sqrt(area / n))
  poisson <- 1 - exp(-pi * tried^2 * n / area)
  tried[which.max(stats::ecdf(nearest)(tried) - poisson)]
}

# The name of the wide template that suits the pattern, or NULL if it is not worth its time.
wanted_wide <- function(search) {
  if (is_gibbs_promising(search) && !any(trial_standings(search$trials) == "good")) {
    if (is_clustered(search)) "wide_hybrid" else "wide_multiscale"
  }
}

# The names of the other reserves that are worth their time. They are the last resort.
wanted_last <- function(search) {
  if (is_gibbs_promising(search) && all(trial_standings(search$trials) == "poor")) {
    c(if (is_clustered(search)) "area_interaction", "hybrid")
  }
}

# Whether some Cox template found clustering.
is_clustered <- function(search) {
  cox <- fields_of(search$trials, "family", "") == "cox"
  !all(vapply(search$trials[cox], reduces_to_poisson, TRUE))
}

# Whether a slow Gibbs template may pay: the pattern is small, or a Gibbs model is near the lead.
is_gibbs_promising <- function(search) {
  gibbs <- fields_of(search$trials, "family", "") == "gibbs"
  !is_large(search$yardstick$n) || any(is_near_lead(search$trials)[gibbs])
}

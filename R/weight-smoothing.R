# The Poisson fit of a trend with splines, which chooses their smoothness.

# The `mechanism` with this `smoothing`, which may be NULL.
with_smoothing <- function(mechanism, smoothing) {
  mechanism$trend$smoothing <- smoothing
  mechanism
}

# The smoothing of a `trend`. Unless it has one with every multiplier, those are chosen for a
# Poisson likelihood with its dispersion. The data are as for `poisson_slopes()`, with one row. It
# is NULL for a trend with no penalty.
poisson_smoothing <- function(trend, design, counts, sums) {
  penalties <- new_penalties(spline_blocks(trend), design$whitener$inverse)
  known <- trend[["smoothing"]]
  if (all(names(penalties) %in% names(known[["sp"]]))) {
    return(known)
  }
  dispersion <- known[["dispersion"]] %||% 1
  sp <- starting_sp(penalties, diag(max(sum(counts), 1), 1))
  for (round in seq_len(smoothing_search[["rounds"]])) {
    found <- poisson_slopes(design, counts, sums, total_penalty(penalties, sp))
    if (!found$converged) break
    slopes <- c(found$slopes)
    information <- slope_information(do.call(c, design$blocks), c(counts), slopes)
    step <- next_sp(penalties, sp, slopes, information, dispersion)
    sp <- step$sp
    if (step$settled) break
  }
  new_smoothing(sp, dispersion)
}

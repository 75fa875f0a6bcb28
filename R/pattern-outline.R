# The window of a pattern that came with none. See "An estimated window" in docs/methods-models.md.

# The rank of the neighbour whose distance measures the local density, and the most points at which
# that is found. A nearer one would feel any hard core.
spacing_neighbour <- 6
most_spacing_probes <- 4000

# The spacing of the planar `points`, which is one over the root of their local density. There is a
# value for each of the `shares`: that share of the points lie where it is less. For a Poisson
# process they are all the same. Holes and the window play no part.
local_spacings <- function(points, shares = 0.5) {
  count <- point_count(points)
  rank <- min(spacing_neighbour, count - 1)
  frame <- spatstat.geom::owin(range(points$x) + c(-1, 1), range(points$y) + c(-1, 1))
  all <- spatstat.geom::ppp(points$x, points$y, window = frame, check = FALSE)
  probes <- even_positions(count, most_spacing_probes)
  # The nearest point to a probe is itself.
  distances <- spatstat.geom::nncross(all[probes], all, k = rank + 1, what = "dist")
  stats::quantile(distances, shares, names = FALSE) * sqrt(pi / stats::qgamma(shares, rank))
}

# The share of the points that lie more densely than those whose spacing says what a gap is. Loose
# tissue beside dense tissue is then not taken for holes.
loose_share <- 0.98

# The log odds against a gap anywhere in a Poisson pattern, roughly.
gap_evidence <- 6

# The outline lies this many spacings beyond the outermost points. A Poisson pattern then gets
# about its true area.
outline_margin <- 0.45

# The window that the planar `points` fill, without any wide gaps. The user is told what it is.
estimated_window <- function(points) {
  points <- take_points(points, !duplicated(complex(real = points$x, imaginary = points$y)))
  check_outline_points(points)
  spacings <- local_spacings(points, c(0.5, loose_share))
  gap <- max(spacings) * sqrt((log(point_count(points)) + gap_evidence) / pi)
  # The engine and the offsetting work near the origin, in units of the spacing.
  origin <- c(min(points$x), min(points$y))
  local <- Map(function(values, low) (values - low) / spacings[1], points[c("x", "y")], origin)
  shape <- engine("alpha_shape", points = local, radius = gap / spacings[1])
  if (length(shape$rings) == 0) check_outline_points(NULL)
  rings <- lapply(widened_rings(shape, local), function(ring) {
    Map(function(values, low) low + spacings[1] * values, ring[c("x", "y")], origin)
  })
  window <- spatstat.geom::owin(poly = rings, check = FALSE)
  report_outline(window, rings, 2 * gap)
  window
}

check_outline_points <- function(points) {
  if (point_count(points) < 3) {
    abort_inhompp(c(
      "No window can be estimated: {.arg x} has under three points, or they lie along a line.",
      i = "Give {.arg space}, such as {.code spatstat.geom::owin(c(0, 10), c(0, 5))}."
    ))
  }
}

# The rings about an alpha `shape` of some `points`, at the distance `outline_margin`. Each stray
# point gets an island.
widened_rings <- function(shape, points) {
  rings <- lapply(unname(shape$rings), function(ring) take_points(points, ring)[c("x", "y")])
  widen <- function(offset, paths, ...) {
    offset(paths, outline_margin, ..., jointype = "square", eps = 1e-6, x0 = 0, y0 = 0)
  }
  rings <- widen(polyclip::polyoffset, rings)
  if (length(shape$strays) == 0) {
    return(rings)
  }
  corners <- outline_margin * complex(argument = pi * (1:8) / 4)
  islands <- lapply(shape$strays, function(stray) {
    list(x = points$x[stray] + Re(corners), y = points$y[stray] + Im(corners))
  })
  polyclip::polyclip(
    rings, islands, "union", fillA = "nonzero", fillB = "nonzero", eps = 1e-6, x0 = 0, y0 = 0
  )
}

# For each of the `rings`, whether it runs clockwise.
are_holes <- function(rings) {
  vapply(rings, function(ring) {
    after <- c(seq_along(ring$x)[-1], 1)
    sum((ring$x[after] - ring$x) * (ring$y[after] + ring$y - 2 * ring$y[1])) > 0
  }, NA)
}

# The share of its frame that a `window` fills.
frame_share <- function(window) space_measure(window) / prod(frame_size(window))

# Says what `window` was estimated from its `rings`, and the `width` of the gaps that it leaves out.
report_outline <- function(window, rings, width) {
  inform_inhompp(class = "window", c(
    "The window was estimated from the points. It has {sum(!are_holes(rings))} piece{?s} and
     {sum(are_holes(rings))} hole{?s}, and an area of {number_text(space_measure(window), 3)},
     which is {round(100 * frame_share(window))}% of its frame.",
    i = "Empty gaps wider than {number_text(width, 2)} are left out. Look at it with {.fn plot}.
         If points could have been there, give the surveyed region as {.arg space}."
  ))
}

# Rounded coordinates lie on a lattice of *sites*, which may be at any angle and have another step
# along each side. A pattern's *lattice* has
#   basis     the two steps from a site to its neighbours, a column each
#   step      the longer of their lengths, and `cell` the area of a site
#   origins   a site in each plot of the window, a column each, since plots may be surveyed apart
#   by_type   whether points of different types may share a site though those of one type do not
#   merged    whether no two points share a site, as when duplicates were removed
#   crowding  the share of the sites next to a point that hold one too
#   pairs     the pairs that an even Poisson pattern would have for each unit of area about a point
#   rings     see `lattice_rings()`
#   coarse    whether the rounding could be taken for interaction

# The lattice of the pattern `X`, or NULL if its coordinates are not rounded.
lattice_of <- function(X) {
  is_sought <- check_flag(getOption("inhompp.rounding", TRUE), name = "options(inhompp.rounding)")
  if (!is_sought || is_solid(space_of(X))) {
    return(NULL)
  }
  if (!identical(X, last_lattice$pattern)) {
    last_lattice$lattice <- find_lattice(X)
    last_lattice$pattern <- X
  }
  last_lattice$lattice
}

# One fit asks for the lattice of its pattern many times.
last_lattice <- new.env(parent = emptyenv())

# The same if the lattice is coarse enough to matter to a fit, and otherwise NULL.
coarse_lattice <- function(X) {
  lattice <- lattice_of(X)
  if (isTRUE(lattice$coarse)) lattice
}

# With fewer distinct points than this, a lattice could be chance.
fewest_for_lattice <- 12

# Coordinates that were converted to other units and rounded again miss their sites a little. So a
# point may miss by this share of a step, and this share of the points by more.
lattice_slack <- c(step = 0.1, points = 0.02)

# As shares of the mean spacing: the step from which a lattice is `coarse`, and that beyond which
# points with no duplicates were `planted` on it. Rounding so coarse would have put some together.
lattice_steps <- c(coarse = 0.09, planted = 0.75)

find_lattice <- function(X) {
  space <- space_of(X)
  plots <- window_plots(space)
  numbers <- plot_numbers(X, plots, space)
  places <- complex(real = X$x, imaginary = X$y)
  distinct <- unique(places[numbers == which.max(tabulate(numbers))])
  basis <- if (length(distinct) >= fewest_for_lattice) lattice_basis(distinct)
  if (is.null(basis)) {
    return(NULL)
  }
  origins <- vapply(seq_along(plots), function(k) {
    nearest_site(if (any(numbers == k)) places[numbers == k] else distinct, basis)
  }, numeric(2))
  lattice <- list(
    basis = basis, step = max(sqrt(colSums(basis^2))), cell = abs(det(basis)), origins = origins
  )
  sites <- lattice_sites(X, lattice, space)
  is_off <- pmax(abs(Re(sites$misses)), abs(Im(sites$misses))) > lattice_slack[["step"]]
  if (mean(is_off) <= lattice_slack[["points"]]) with_occupancy(lattice, sites, X)
}

# The `lattice` with what the `sites` of the points of `X` say of it, or NULL if they were planted.
with_occupancy <- function(lattice, sites, X) {
  n <- point_count(X)
  keys <- site_keys(sites$index, sites$plot)
  lattice$by_type <- anyDuplicated(keys) > 0 && !is.null(type_fields(X))
  groups <- site_groups(sites, X, lattice)
  keys <- site_keys(sites$index, groups)
  lattice$merged <- anyDuplicated(keys) == 0
  lattice$crowding <- mean(
    c(site_keys(sites$index + 1, groups), site_keys(sites$index + 1i, groups)) %in% keys
  )
  lattice$rings <- lattice_rings(lattice)
  lattice$pairs <- n^2 / 2 / space_measure(space_of(X))
  share <- sqrt(lattice$cell * n / space_measure(space_of(X)))
  # A fine lattice matters too if the pattern is so large that some points would share a site.
  lattice$coarse <- share >= lattice_steps[["coarse"]] || lattice$pairs * lattice$cell >= 1
  if (!lattice$merged || lattice$by_type || share <= lattice_steps[["planted"]]) lattice
}

# For each of the `points` of a batch or a pattern, a number that is the same for those that count
# as duplicates if they have the same index.
site_groups <- function(sites, points, lattice) {
  types <- if (lattice$by_type) type_fields(points)$type else 0
  groups <- sites$plot + ncol(lattice$origins) * types
  if (is.null(points[["counts"]])) groups else groups + max(groups, 0) * batch_owners(points)
}

# A value that is the same for two points if they have the same `index` and are in the same group.
site_keys <- function(index, groups) index + groups * 2^32

# The site nearest to each of the `points`: its `plot`, its `index` there as a complex number of
# steps, and by how many steps the point `misses` it.
lattice_sites <- function(points, lattice, space) {
  plot <- plot_numbers(points, window_plots(space), space)
  steps <- solve(lattice$basis, rbind(points$x, points$y) - lattice$origins[, plot, drop = FALSE])
  steps <- complex(real = steps[1, ], imaginary = steps[2, ])
  list(plot = plot, index = round(steps), misses = steps - round(steps))
}

# The site by the first of some complex `places`, on the lattice of this `basis` that suits them
# best.
nearest_site <- function(places, basis) {
  steps <- solve(basis, complex_columns(places - places[1]))
  offsets <- Arg(rowMeans(exp(2i * pi * steps))) / (2 * pi)
  c(complex_columns(places[1]) + basis %*% offsets)
}

complex_columns <- function(places) rbind(Re(places), Im(places))

# The two steps of a lattice with right angles that distinct complex `places` seem to lie on, or
# NULL. They are guessed among near neighbours, and then fitted to ever more distant points.
lattice_basis <- function(places) {
  offsets <- places - places[1]
  offsets <- offsets[order(Mod(offsets))]
  basis <- guessed_basis(utils::head(offsets, most_lattice_points))
  if (is.null(basis)) {
    return(NULL)
  }
  origin <- c(0, 0)
  for (count in pmin(2^seq(3, ceiling(log2(length(offsets)))), length(offsets))) {
    near <- complex_columns(offsets[even_positions(count, most_lattice_points)])
    steps <- solve(basis, near - origin)
    is_on <- colSums(abs(steps - round(steps)) > 2 * lattice_slack[["step"]]) == 0
    design <- qr(t(rbind(1, round(steps))[, is_on, drop = FALSE]))
    if (design$rank < 3) next
    fitted <- t(qr.coef(design, t(near[, is_on])))
    origin <- fitted[, 1]
    basis <- fitted[, -1]
  }
  cosine <- sum(basis[, 1] * basis[, 2]) / sqrt(prod(colSums(basis^2)))
  if (abs(cosine) < 0.01) unname(basis)
}

# So many points are enough to find a lattice, and few enough to take about a millisecond.
most_lattice_points <- 300

# A lattice is found if the closest points are at most this many of its steps apart.
most_lattice_steps <- 24

# A guess at the basis for `places` that are close together, or NULL. A wave whose crests run along
# the rows of a lattice has a whole number of periods in each lag between points. So the waves with
# whole numbers in two short lags are tried on the others, and the two longest that pass give it.
guessed_basis <- function(places) {
  neighbours <- spatstat.geom::nnwhich(Re(places), Im(places), k = 1:2)
  lags <- places[c(neighbours)] - places
  lags <- complex_columns(lags[order(Mod(lags))])
  pair <- independent_pair(lags)
  if (is.null(pair)) {
    return(NULL)
  }
  periods <- -most_lattice_steps:most_lattice_steps
  periods <- rbind(
    rep(periods, most_lattice_steps + 1), rep(0:most_lattice_steps, each = length(periods))
  )
  waves <- solve(t(pair), periods[, periods[2, ] > 0 | periods[1, ] > 0])
  # The first few lags rule out nearly all waves, and the rest are then quick to try.
  for (count in c(4, 40)) {
    tried <- lags[, round(seq(0.2, 0.8, length.out = count) * ncol(lags)), drop = FALSE]
    agreement <- colMeans(cos(2 * pi * crossprod(tried, waves)))
    waves <- waves[, agreement > 0.9 - 1 / count, drop = FALSE]
  }
  waves <- independent_pair(waves[, order(colSums(waves^2)), drop = FALSE])
  if (!is.null(waves)) solve(t(waves))
}

# The first of some `vectors`, a column each, and the first that is over 30 degrees from its line.
# It is NULL if there is none.
independent_pair <- function(vectors) {
  if (ncol(vectors) < 2) {
    return(NULL)
  }
  lengths <- sqrt(colSums(vectors^2))
  sines <- (vectors[1, 1] * vectors[2, ] - vectors[2, 1] * vectors[1, ]) / lengths / lengths[1]
  second <- match(TRUE, abs(sines) > 0.5)
  if (!is.na(second)) vectors[, c(1, second)]
}

# Global weights. A pair counts by the reciprocal of the mean product of the intensities over all
# pairs of places that are as far apart. See "Summaries" in docs/methods-summaries.md.

# The pixels along a side of the lag grid. The data's products come from the fine grid. A simulation
# gets those, times the ratio of its own to the data's on the coarse grid.
global_sides <- c(fine = 96, coarse = 32)

# The distances at which the products are read from a grid. They are interpolated between those.
product_radii <- 24

# The bins in which K weighs its pairs, unless the user's distances make finer ones.
global_bins <- 128

# The most points whose kernels stand for all, in the product of each kernel with itself. A grid is
# large if the kernels are narrow, and then few meet the edge and fewer will do.
own_kernel_count <- function(grid) min(max(2^18 %/% length(grid$areas), 8), 64)

# The weights that a summary takes, "local" or "global". The user may have `given` none, and then
# they are local unless `find_strays()` has a sentence about points whose local weight is infinite.
choose_weights <- function(given, columns, find_strays) {
  if (is.null(given)) {
    strays <- if (!"border" %in% columns) find_strays()
    if (is.null(strays)) {
      return("local")
    }
    inform_plainly(strays, ' So the pairs get `weights = "global"`.', class = "weights")
    return("global")
  }
  check_choice(given, c("local", "global"), name = "weights")
  if (given == "global" && "border" %in% columns) {
    abort_inhompp(c(
      '{.code weights = "global"} has no border {.arg correction}.',
      i = 'Use {.code correction = "isotropic"} or {.code "translation"}.'
    ))
  }
  given
}

# Which points of `X` get an intensity of zero from the kernel of a `source`, if it has one.
is_stray <- function(source, X) {
  if (is.null(source$kernel) || X$n < 2) logical(X$n) else source$at_points(as_batch(X)) == 0
}

# The `evaluate` of a plan with global weights. The `basis` has
#   sources                  the source of the intensity of each type
#   pairs                    the types `i` and `j` of each curve
#   points(batch, k)         the points of type `k`
#   sums(batch, r, column)   the curves with unit masses, as from `cross_sums()`
#   smoothed                 whether those are pair correlations
# If the curves need only be `rough`, the data too get the coarse grid.
global_evaluator <- function(basis, X, r, renormalise, rough = FALSE) {
  space <- X$window
  valid <- is_measurable(r, space, "iso")
  knots <- r[valid]
  if (!basis$smoothed) knots <- sort(unique(c(knots, max(knots, 0) * 0:global_bins / global_bins)))
  at <- if (basis$smoothed) knots else c(0, bin_middles(knots))
  products_of <- product_estimator(basis, X, at, renormalise, rough)
  function(batch, column, tally) {
    values <- matrix(NA_real_, length(r), nrow(basis$pairs) * length(batch$counts))
    if (any(valid)) {
      # The products of the isotropic estimate already allow for the pairs that the edge hides.
      sums <- matrix(basis$sums(batch, knots, if (column == "iso") "un" else column), length(knots))
      if (!basis$smoothed) sums <- diff(rbind(0, sums))
      terms <- replace(sums / products_of(batch, column, is.null(tally)), which(sums == 0), 0)
      if (!basis$smoothed) terms[] <- apply(terms, 2, cumsum)
      values[valid, ] <- terms[match(r[valid], knots), ]
    }
    matrix(values, ncol = length(batch$counts))
  }
}

# A function that gives the mean products of a batch, which may be the data, for a correction. They
# have a row for each distance `at`, and a column for each pair of types of each pattern.
product_estimator <- function(basis, X, at, renormalise, rough) {
  data <- as_batch(X)
  grid_of <- function(side, across = 1) new_product_grid(X$window, side, at, across)
  delayedAssign("coarse", grid_of(global_sides[["coarse"]]))
  delayedAssign("side", kernel_side(basis, X))
  delayedAssign("fine", {
    if (rough) coarse else grid_of(max(side, global_sides[["fine"]]), fewest_across)
  })
  delayedAssign("for_kernels", if (side > global_sides[["coarse"]]) grid_of(side) else coarse)
  delayedAssign("baseline", mean_products(coarse, basis, data, "iso", renormalise))
  known <- list()
  function(batch, column, is_data) {
    known[[column]] <<- known[[column]] %||% {
      products <- mean_products(fine, basis, data, column, renormalise)
      without_own_kernels(products, for_kernels, basis, data, column)
    }
    if (is_data) {
      return(known[[column]])
    }
    c(known[[column]]) * (mean_products(coarse, basis, batch, "iso", renormalise) / c(baseline))
  }
}

# The side of a grid whose pixels are well within any kernel of the `basis`, or 0 if it has none.
kernel_side <- function(basis, X) {
  bandwidths <- unlist(lapply(seq_along(basis$sources), function(k) {
    kernel <- basis$sources[[k]]$kernel
    if (!is.null(kernel)) kernel(basis$points(as_batch(X), k))$bandwidth
  }))
  root <- sqrt(space_measure(X$window))
  narrowest <- 4 * root / most_lag_side
  if (any(bandwidths < narrowest)) {
    abort_argument(
      "bandwidth", paste("at least", number_text(narrowest, 2), "for global weights"),
      min(bandwidths), "A narrower kernel follows single points, and not a trend."
    )
  }
  max(4 * root / bandwidths, 0)
}

# A lag grid for products at the distances `at`, with the `circles` from which they are read. Each
# distance lies between two of those, at the position `below` and a `share` of the way to the next.
new_product_grid <- function(space, side, at, across) {
  area <- space_measure(space)
  reach <- max(at, 2 * shortest_lag * sqrt(area) / side)
  grid <- new_lag_grid(new_weighting(homogeneous(), space), side, reach, across = across)
  radii <- seq(min(shortest_lag * max(grid$step), reach / 2), reach, length.out = product_radii)
  position <- stats::approx(c(0, radii), 0:product_radii + 1, at, rule = 2)$y
  below <- pmin(floor(position), product_radii)
  grid$places <- list(x = grid$places$x, y = grid$places$y, counts = length(grid$areas))
  even <- new_layer(grid, 1)
  c(grid, list(
    area = area, circles = circle_cells(grid, radii), below = below, share = position - below,
    overlaps = lag_products(grid, even$spectrum, even$copied)
  ))
}

# A function on a grid: its `values` at the places, and the two transforms for `lag_products()`.
new_layer <- function(grid, values) {
  transform <- function(...) stats::fft(sheet_sums(grid$sheets, values * grid$areas, ...))
  spectrum <- transform()
  copied <- if (is.null(grid$sheets[["copies"]])) spectrum else transform(with_copies = TRUE)
  list(values = values, spectrum = spectrum, copied = copied)
}

# The mean product of the layers `a` and `b`, at the lag 0 and then on each circle of the grid. The
# mean is the one that makes the estimate in this `column` unbiased.
layer_products <- function(grid, a, b, column) {
  products <- lag_products(grid, a$spectrum, b$copied)
  overlaps <- if (column != "iso") pmax(grid$overlaps, rounding_slack * grid$area)
  on_circles <- switch(column,
    iso = circle_means(products, grid$circles) / grid$area,
    trans = circle_means(products / overlaps, grid$circles),
    un = circle_means(products, grid$circles) / circle_means(overlaps, grid$circles)
  )
  c(sum(a$values * b$values * grid$areas) / grid$area, on_circles)
}

# The columns of `products` on the circles of a grid, at its distances. A steep trend makes them
# fall exponentially, so their logarithms are interpolated.
between_circles <- function(grid, products) {
  logs <- log(pmax(products, .Machine$double.xmin))
  exp(
    logs[grid$below, , drop = FALSE] * (1 - grid$share) +
      logs[grid$below + 1, , drop = FALSE] * grid$share
  )
}

# The mean products of the intensities of a batch on one grid: see `product_estimator()`.
mean_products <- function(grid, basis, batch, column, renormalise) {
  pairs <- basis$pairs
  intensities <- shares <- list()
  for (k in unique(c(pairs$i, pairs$j))) {
    points <- basis$points(batch, k)
    values <- basis$sources[[k]]$at_places(points, grid$places)
    if (renormalise) {
      values <- values * rep(points$counts / colSums(values * grid$areas), each = nrow(values))
    }
    intensities[[k]] <- values
    shares[[k]] <- basis$sources[[k]]$others_share(points$counts)
  }
  # A pair of types has the same products in either order.
  keys <- pmin(pairs$i, pairs$j) + length(intensities) * pmax(pairs$i, pairs$j)
  distinct <- which(!duplicated(keys))
  products <- lapply(seq_along(batch$counts), function(pattern) {
    layers <- lapply(intensities, function(own) if (!is.null(own)) new_layer(grid, own[, pattern]))
    each <- vapply(distinct, function(row) {
      i <- pairs$i[row]
      j <- pairs$j[row]
      share <- if (i == j) shares[[i]][pattern] else 1
      share * layer_products(grid, layers[[i]], layers[[j]], column)
    }, numeric(product_radii + 1))
    each[, match(keys, keys[distinct])]
  })
  between_circles(grid, matrix(unlist(products), product_radii + 1))
}

# The `products` of the `data`, less those of each point's kernel with itself. A point is not its
# own neighbour, and with those terms K would be too low.
without_own_kernels <- function(products, grid, basis, data, column) {
  for (row in which(basis$pairs$i == basis$pairs$j)) {
    source <- basis$sources[[basis$pairs$i[row]]]
    points <- basis$points(data, basis$pairs$i[row])
    if (is.null(source$kernel) || points$counts == 0) next
    count <- min(points$counts, own_kernel_count(grid))
    chosen <- order(points$x, points$y)[ceiling((seq_len(count) - 0.5) * points$counts / count)]
    kernel <- source$kernel(points)
    own <- vapply(chosen, function(k) {
      layer <- new_layer(grid, c(source$at_places(take_points(points, k), grid$places, kernel)))
      layer_products(grid, layer, layer, column)
    }, numeric(product_radii + 1))
    left <- products[, row] - points$counts * between_circles(grid, cbind(rowMeans(own)))
    products[, row] <- replace(left, left <= 0, NA)
  }
  products
}

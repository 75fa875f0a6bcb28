# The Knothe-Rosenblatt map of a planar surface: the first coordinate goes through its marginal
# distribution function, and the second through its conditional one. It is exact for the surface
# as the engine would hold it, which in each cell of a grid is constant or bilinear.

rosenblatt_map <- function(wide, shape, positive) {
  field <- engine_field(wide, positive = positive)
  if (field$kind == "log_linear") {
    return(separable_map(wide, shape, 1:2))
  }
  order <- match(wide$mechanism$axes, c("x", "y"))
  cells <- field_cells(field, frame_origin(wide$space), order)
  low <- shape$low[order]
  size <- frame_size(shape)[order]
  ends <- lapply(0:1, function(side) {
    every <- list(cell = seq_len(nrow(cells$low[[1]])), share = side)
    conditional_total(cells, every, low[2] + size[2]) - conditional_total(cells, every, low[2])
  })
  totals <- c(0, cumsum(ends[[1]] + ends[[2]]) / 2)
  marginal_total <- function(x) {
    totals[x$cell] + linear_total(ends[[1]][x$cell], ends[[2]][x$cell], x$share)
  }
  marginal <- function(x) (1 - x$share) * ends[[1]][x$cell] + x$share * ends[[2]][x$cell]
  start <- marginal_total(locate_cell(cells, 1, low[1]))
  whole <- marginal_total(locate_cell(cells, 1, low[1] + size[1])) - start
  back <- function(coords) {
    x <- locate_cell(cells, 1, coords[, 1])
    below <- conditional_total(cells, x, coords[, 2]) - conditional_total(cells, x, low[2])
    cbind(
      low[1] + size[1] * (marginal_total(x) - start) / whole, low[2] + size[2] * below / marginal(x)
    )
  }
  forth <- function(coords) {
    total <- start + whole * (coords[, 1] - low[1]) / size[1]
    cell <- findInterval(total, totals, all.inside = TRUE)
    x <- list(
      cell = cell, share = linear_share(ends[[1]][cell], ends[[2]][cell], total - totals[cell])
    )
    below <- conditional_total(cells, x, low[2]) + marginal(x) * (coords[, 2] - low[2]) / size[2]
    t(cells$origin + cells$step * rbind(cell - 1 + x$share, conditional_position(cells, x, below)))
  }
  in_order <- function(fun) {
    function(coords) fun(coords[, order, drop = FALSE])[, order, drop = FALSE]
  }
  list(
    back = in_order(back), forth = in_order(forth), log_mean = log(whole * prod(cells$step / size))
  )
}

# The values at the `low` and `high` side of each cell, on its left and on its right, and their
# `totals` up each column. Rows run along the first axis of `order`.
field_cells <- function(field, origin, order) {
  counts <- field$tiling$counts
  extra <- field$kind == "smooth"
  # A simulated pattern may leave a gap in its kernel estimate, where no map could be inverted.
  values <- pmax(field$values, 1e-200 + 1e-12 * mean(field$values) * any(field$values == 0))
  values <- aperm(matrix(values, counts[1] + extra), order)
  corner <- function(right, up) {
    lines <- lapply(counts[order], seq_len)
    values[lines[[1]] + right * extra, lines[[2]] + up * extra, drop = FALSE]
  }
  low <- lapply(0:1, corner, up = 0)
  high <- lapply(0:1, corner, up = 1)
  cumulate <- function(a, b) cbind(0, matrix(apply(a + b, 1, cumsum), nrow(a), byrow = TRUE) / 2)
  list(
    low = low, high = high, totals = Map(cumulate, low, high),
    origin = (origin + field$tiling$origin)[order], step = field$tiling$step[order]
  )
}

locate_cell <- function(cells, axis, coordinates) {
  position <- (coordinates - cells$origin[axis]) / cells$step[axis]
  cell <- pmin(pmax(floor(position), 0), dim(cells$low[[1]])[axis] - 1)
  list(cell = cell + 1, share = position - cell)
}

# The integral from 0 to `share` of the line from `a` to `b`, and its inverse.
linear_total <- function(a, b, share) share * (a + (b - a) * share / 2)

linear_share <- function(a, b, total) {
  pmin(pmax(2 * total / (a + a * sqrt(pmax(1 + 2 * (b - a) / a * total / a, 0))), 0), 1)
}

# One of the matrices of `cells`, in `row`, between the left and the right of the cells at `x`.
blend <- function(sides, x, row) {
  index <- x$cell + nrow(sides[[1]]) * (row - 1)
  (1 - x$share) * sides[[1]][index] + x$share * sides[[2]][index]
}

conditional_total <- function(cells, x, coordinates) {
  y <- locate_cell(cells, 2, coordinates)
  blend(cells$totals, x, y$cell) +
    linear_total(blend(cells$low, x, y$cell), blend(cells$high, x, y$cell), y$share)
}

# The position, in cells, at which that reaches `total`.
conditional_position <- function(cells, x, total) {
  rows <- ncol(cells$low[[1]])
  row <- rep(1, length(total))
  for (jump in 2^(floor(log2(rows)):0)) {
    higher <- pmin(row + jump, rows)
    row <- row + (higher - row) * (blend(cells$totals, x, higher) <= total)
  }
  left <- total - blend(cells$totals, x, row)
  row - 1 + linear_share(blend(cells$low, x, row), blend(cells$high, x, row), left)
}

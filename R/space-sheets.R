# Convolutions over the pixels that a window occupies, at a cost that does not depend on how much of
# its frame is empty. The pixels are laid on one matrix, in which any two that are within a reach of
# each other keep their lag, and no others come so close. Such *sheets* have
#   dim       the size of the matrix, along x and y. Its opposite sides are joined
#   longest   the longest lag that is kept along each axis
#   cell      the place in the matrix of each of the pixels
#   copies    pixels that are laid again beside a neighbour: their position `from`, and their `cell`

# The sheets for `pixels`, a list of whole numbers `x` and `y` that may repeat. The `reach` is in
# pixels, along each axis.
new_sheets <- function(pixels, reach) {
  reach <- ceiling(reach) + 1
  pixels <- Map(without_gaps, pixels[c("x", "y")], reach)
  extent <- c(max(pixels$x), max(pixels$y)) + 1
  reach <- pmin(reach, extent)
  dim <- stats::nextn(extent + reach + 1)
  tilings <- lapply(
    tile_reaches, function(multiple) occupied_tiles(pixels, multiple * reach, reach)
  )
  cells <- vapply(tilings, function(tiles) prod(tiles$padded, length(tiles$keys)), 0)
  if (min(cells) < prod(dim)) {
    return(tiled_sheets(pixels, tilings[[which.min(cells)]], reach))
  }
  list(dim = dim, longest = reach, cell = 1 + pixels$x + dim[1] * pixels$y)
}

# The sides of the tiles that are tried, in reaches. Small tiles follow a thin window closely, and
# large ones have less to copy.
tile_reaches <- c(2, 6)

# Whole numbers `at`, moved to start at 0 and to leave no gap wider than `reach` + 1.
without_gaps <- function(at, reach) {
  used <- sort(unique(at))
  cumsum(c(0, pmin(diff(used), reach + 1)))[match(at, used)]
}

# The tiles of this `side` that hold `pixels`, each by a key.
occupied_tiles <- function(pixels, side, reach) {
  key_of <- function(x, y) complex(real = x %/% side[1], imaginary = y %/% side[2])
  keys <- unique(key_of(pixels$x, pixels$y))
  list(side = side, padded = side + 2 * reach + 1, keys = keys, key_of = key_of)
}

# Sheets with the `tiles` one above the other, each amid copies of the pixels within `reach` of it.
tiled_sheets <- function(pixels, tiles, reach) {
  dim <- stats::nextn(tiles$padded * c(1, length(tiles$keys)))
  own <- tiles$key_of(pixels$x, pixels$y)
  # The cell of each pixel by the tile that lies one `step` from its own, or NA if it has none.
  cells_by <- function(step) {
    keys <- own + step
    x <- pixels$x - Re(keys) * tiles$side[1] + reach[1]
    y <- pixels$y - Im(keys) * tiles$side[2] + reach[2]
    is_near <- x >= 0 & x < tiles$padded[1] & y >= 0 & y < tiles$padded[2]
    replace(1 + x + dim[1] * (y + tiles$padded[2] * (match(keys, tiles$keys) - 1)), !is_near, NA)
  }
  copies <- vapply(setdiff(outer(-1:1, -1:1 * 1i, "+"), 0), cells_by, numeric(length(own)))
  laid <- which(!is.na(copies))
  list(
    dim = dim, longest = reach, cell = cells_by(0),
    copies = list(from = (laid - 1) %% length(own) + 1, cell = copies[laid])
  )
}

# The matrix with the sum of the `values` of the pixels in each cell. Only one of the two factors of
# a convolution may be laid `with_copies`, and it must be.
sheet_sums <- function(sheets, values, with_copies = FALSE) {
  values <- c(values, numeric(length(sheets$cell) - length(values)))
  copies <- if (with_copies) sheets[["copies"]]
  sums <- sums_by(c(values, values[copies$from]), c(sheets$cell, copies$cell), prod(sheets$dim))
  `dim<-`(sums, sheets$dim)
}

inverse_fft <- function(spectrum) stats::fft(spectrum, inverse = TRUE) / length(spectrum)

# The Fourier transform of a Gaussian kernel on a matrix of size `dim` whose opposite sides are
# joined. Its standard `deviation` is in pixels along each axis, and it stops at the `longest` lag.
gaussian_transfer <- function(dim, deviation, longest = c(Inf, Inf)) {
  along <- function(axis) {
    lags <- pmin(seq_len(dim[axis]) - 1, dim[axis] + 1 - seq_len(dim[axis]))
    Re(stats::fft(proportions(exp(-(lags / deviation[axis])^2 / 2) * (lags <= longest[axis]))))
  }
  outer(along(1), along(2))
}

sums_by <- function(values, groups, count) {
  groups <- as.integer(groups)
  replace(numeric(count), unique(groups), rowsum(values, groups, reorder = FALSE))
}

# The images that are returned to the user. One image covers a window, unless its plots lie so far
# apart that they would get only a few pixels. Each then has its own, and they make an `imlist`.

# The most pixels along a side of an image whose size the user did not give.
most_image_side <- 2048

# The fewest pixels that one image must have in the window to serve for all its plots.
fewest_image_pixels <- 1024

# Rows and columns that give the window about `side` squared pixels, or a quarter of that if it
# fills little of its frame.
image_size <- function(space, side) {
  side <- min(side / sqrt(min(4 * filled_share(space), 1)), most_image_side)
  pmin(rev(square_tiling(space, side)$counts), most_image_side)
}

# The list of the windows that get an image each. With the user's `dimyx` there is one.
image_windows <- function(space, dimyx = NULL) {
  is_coarse <- prod(image_size(space, most_image_side)) * filled_share(space) < fewest_image_pixels
  if (is.null(dimyx) && is_coarse && space$type != "mask") distant_windows(space) else list(space)
}

# The one image in a list of `images`, or else all of them as an `imlist`.
joined_images <- function(images) {
  if (length(images) == 1) {
    return(images[[1]])
  }
  spatstat.geom::as.imlist(stats::setNames(images, paste("Plot", seq_along(images))))
}

# This undoes `joined_images()`.
split_images <- function(images) if (spatstat.geom::is.im(images)) list(images) else unclass(images)

# The values of all the pixels in the window, of one image or of a list.
image_pixels <- function(images) {
  unlist(lapply(split_images(images), function(image) image$v[!is.na(image$v)]), use.names = FALSE)
}

# The mask on which an image is returned. `dimyx` gives its rows and columns.
output_mask <- function(space, dimyx) {
  dimyx <- check_number(
    dimyx,
    min = 1, max = max_pixels_a_side, whole = TRUE, several = TRUE, optional = TRUE
  )
  if (length(dimyx) > 2) abort_argument("dimyx", "one or two numbers", dimyx)
  if (space$type != "mask" && filled_share(space) < 1 / 16) {
    dimyx <- dimyx %||% image_size(space, 128)
  }
  check_memory(100 * prod(rep_len(dimyx %||% 1, 2)), "The image", "Lower `dimyx`.")
  mask <- spatstat.geom::as.mask(space, dimyx = dimyx)
  if (!any(mask$m)) {
    abort_inhompp(c("No pixel has its centre in the window.", i = "Raise {.arg dimyx}."))
  }
  mask
}

# The column `x` and the row `y` of each TRUE entry of a matrix, counted from 1.
true_pixels <- function(inside) {
  index <- which(inside) - 1L
  list(x = index %/% nrow(inside) + 1L, y = index %% nrow(inside) + 1L)
}

mask_centres <- function(mask) {
  pixels <- true_pixels(mask$m)
  list(x = mask$xcol[pixels$x], y = mask$yrow[pixels$y])
}

# An image from one value for each of `mask_centres()`.
mask_image <- function(values, mask) {
  pixels <- array(NA_real_, mask$dim)
  pixels[mask$m] <- values
  spatstat.geom::im(
    pixels, mask$xcol, mask$yrow,
    xrange = mask$xrange, yrange = mask$yrange, unitname = spatstat.geom::unitname(mask)
  )
}

# A Gaussian kernel is cut off at this many standard deviations, where it is 3e-4 of its peak.
gaussian_extent <- 4

# The `image` smoothed by a Gaussian kernel with this standard `deviation`. Each pixel becomes a
# weighted mean of those that have values, which corrects for the edge.
smoothed_image <- function(image, deviation) {
  inside <- !is.na(image$v)
  deviation <- deviation / c(image$xstep, image$ystep)
  sheets <- new_sheets(true_pixels(inside), gaussian_extent * deviation)
  # The values and the pixels that have them share one transform.
  both <- sheet_sums(sheets, image$v[inside], TRUE) +
    1i * sheet_sums(sheets, rep(1, sum(inside)), TRUE)
  transfer <- gaussian_transfer(sheets$dim, deviation, sheets$longest)
  sums <- inverse_fft(stats::fft(both) * transfer)[sheets$cell]
  image$v[inside] <- Re(sums) / Im(sums)
  image
}

# Images, and the rasters and masks that become images.

image_from_raster <- function(raster, name) {
  if (terra::nlyr(raster) != 1) {
    abort_argument(name, "a raster with one layer", raster, "Choose one with `[[`.")
  }
  size <- dim(raster)[1:2]
  check_memory(50 * prod(size), paste0("`", name, "`"), "Crop it with `terra::crop()`.")
  # terra lists cells by rows from the top, and spatstat by columns from the bottom.
  cells <- matrix(seq_len(prod(size)), size[1], byrow = TRUE)[rev(seq_len(size[1])), ]
  values <- terra::values(raster, mat = FALSE)[cells]
  if (terra::is.factor(raster)) {
    values <- raster_categories(values, terra::levels(raster)[[1]])
  } else if (terra::is.bool(raster)) {
    values <- values != 0
  }
  dim(values) <- size
  extent <- unname(as.vector(terra::ext(raster)))
  image <- spatstat.geom::im(values, xrange = extent[1:2], yrange = extent[3:4])
  with_reference(image, raster_reference(raster))
}

# Codes that share a label are one category, and a code with no label stands for itself.
raster_categories <- function(values, table) {
  codes <- sort(unique(c(table[[1]], values[!is.na(values)])))
  labels <- as.character(table[[2]])[match(codes, table[[1]])]
  labels <- ifelse(is.na(labels) | !nzchar(labels), as.character(codes), labels)
  factor(labels, unique(labels))[match(values, codes)]
}

image_from_mask <- function(mask) {
  image <- spatstat.geom::im(
    mask$m, xrange = mask$xrange, yrange = mask$yrange, unitname = mask$units
  )
  structure(image, outside = FALSE)
}

# A value is borrowed from at most this many pixels away, this near to the window's edge.
sliver_pixels <- 2

# The pixels that meet the frame, with those beyond the image that may borrow a value, and one more.
image_tiling <- function(image, space) {
  pixels <- pixel_tiling(image, space)
  ends <- -sliver_pixels - 1
  ends <- rbind(ends, pixels$counts - ends)
  within <- function(lines) pmin(pmax(lines, ends[1, ]), ends[2, ])
  first <- within(floor(1e-6 - pixels$origin / pixels$step))
  last <- within(ceiling((frame_size(space) - pixels$origin) / pixels$step - 1e-6))
  list(
    origin = pixels$origin + first * pixels$step, step = pixels$step, counts = pmax(last - first, 1)
  )
}

fills_frame <- function(image, space) {
  ends <- c(space$xrange - image$xrange, space$yrange - image$yrange)
  all(ends * c(1, -1) >= 0) && !anyNA(image$v)
}

# The row and column of the pixel at each place, which may be beyond the image. Or else only its
# `index`, which is then missing.
pixel_positions <- function(image, points, index = FALSE) {
  positions <- engine(
    "pixel_positions", x = points$x, y = points$y, first = c(image$yrow[1], image$xcol[1]),
    step = c(image$ystep, image$xstep), counts = image$dim, index = index
  )
  if (index) positions else `dim<-`(positions, c(length(points$x), 2))
}

pixel_centres <- function(image, points) {
  positions <- pixel_positions(image, points)
  list(
    x = image$xcol[1] + (positions[, 2] - 1) * image$xstep,
    y = image$yrow[1] + (positions[, 1] - 1) * image$ystep
  )
}

pixel_values <- function(image, points) `dim<-`(image$v[pixel_positions(image, points, TRUE)], NULL)

# An image that was clipped to the window has no value on slivers along its edge. Those take the
# value of the nearest pixel. Every other gap stays missing.
image_values <- function(image, points, space) {
  values <- pixel_values(image, points)
  gaps <- if (anyNA(values)) which(is.na(values))
  if (!is.null(attr(image, "outside"))) {
    return(replace(values, gaps, attr(image, "outside")))
  }
  if (length(gaps) == 0) {
    return(values)
  }
  step <- c(image$ystep, image$xstep)
  centres <- pixel_centres(image, list(x = points$x[gaps], y = points$y[gaps]))
  open <- which(is_near_edge(centres, space, sliver_pixels * max(step)))
  offsets <- as.matrix(expand.grid(-sliver_pixels:sliver_pixels, -sliver_pixels:sliver_pixels))
  for (k in order(signif(colSums((t(offsets) * step / step[1])^2), 7))[-1]) {
    if (length(open) == 0) break
    shifted <- Map(`+`, take_rows(centres, open), rev(offsets[k, ] * step))
    values[gaps[open]] <- pixel_values(image, shifted)
    open <- open[is.na(values[gaps[open]])]
  }
  values
}

# Which places borrow a value although clipping to the window would have kept their pixel.
is_borrowed <- function(image, points, space) {
  borrowed <- is.na(pixel_values(image, points)) & is.null(attr(image, "outside"))
  centres <- pixel_centres(image, take_rows(points[c("x", "y")], borrowed))
  replace(borrowed, borrowed, inside_space(centres, space))
}

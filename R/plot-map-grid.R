# Many small maps on one scale of colours, drawn within one plot.

# Positive values that differ by more than this factor get colours on a logarithmic scale.
widest_linear_scale <- 20

# The gap between two maps, and the room for the title of each, as shares of a map's longer side.
map_gap <- 0.1
map_heading <- 0.22

# Where the ribbon of colours starts and ends to the right of the maps, as shares of their width.
ribbon_edges <- c(0.01, 0.045)

# The size of the numbers on the ribbon.
ribbon_text_size <- 0.8

# Draws the named `images` to one scale, each under its own of any `patterns`. The user's `style`
# replaces the `defaults`: the title `main`, the colours `col`, and perhaps their limits `zlim`.
draw_map_grid <- function(images, patterns, style, defaults) {
  images <- lapply(images, cropped_image, style)
  scale <- colour_scale(images, style, defaults)
  local_figure(style)
  labels <- format(scale$ticks, trim = TRUE, drop0trailing = TRUE)
  set_margins(style, map_margins(style, text_width(labels, ribbon_text_size) + 1.5 * line_height()))
  size <- do.call(pmax, lapply(unname(images), function(x) c(diff(x$xrange), diff(x$yrange))))
  cell <- size + max(size) * c(map_gap, map_heading)
  shape <- map_layout(length(images), cell)
  whole <- cell * rev(shape)
  ribbon <- whole[1] * (1 + ribbon_edges)
  graphics::plot.window(c(0, ribbon[2]), c(0, whole[2]), asp = 1, xaxs = "i", yaxs = "i")
  inches <- c(cell[1], map_heading * max(size)) / graphics::xinch()
  title_size <- fitting_size(names(images), inches[1], min(1, inches[2] / line_height()))
  for (k in seq_along(images)) {
    corner <- cell * panel_corner(k, shape)
    # A map that is smaller than the largest hangs below its title, at the middle of its cell.
    spare <- size - c(diff(images[[k]]$xrange), diff(images[[k]]$yrange))
    at <- corner + spare * c(1 / 2, 1)
    draw_small_map(images[[k]], patterns[[k]], at, scale, style, min(1, 1.5 / shape[2]))
    graphics::text(
      corner[1] + size[1] / 2, corner[2] + size[2], names(images)[k], cex = title_size,
      adj = c(0.5, -0.4), xpd = NA
    )
  }
  height <- whole[2] - map_heading * max(size)
  colours <- grDevices::as.raster(cbind(rev(scale$colours)))
  graphics::rasterImage(colours, ribbon[1], 0, ribbon[2], height)
  graphics::axis(
    4, height * scale$share(scale$ticks), labels, pos = ribbon[2], las = 1,
    cex.axis = ribbon_text_size * graphics::par("cex.axis")
  )
  # Maps keep their shape, so they may not reach the margins.
  spare <- -graphics::par("usr")[3] / graphics::yinch(line_height())
  draw_title(style, "main", defaults[["main"]], line = 0.5 - spare)
  draw_map_labels(style, 0.3 - spare)
}

# The rows and columns in which `count` maps come out largest, if each takes a `cell` of this size.
map_layout <- function(count, cell) {
  columns <- seq_len(count)
  rows <- ceiling(count / columns)
  region <- graphics::par("pin")
  best <- which.max(pmin(region[1] / (columns * cell[1]), region[2] / (rows * cell[2])))
  c(rows[best], columns[best])
}

# The margins in inches about a map, with so many on the `right`, and room for the user's labels.
map_margins <- function(style, right) {
  has <- function(name) !is.null(style$given[[name]])
  lines <- c(0.5 + has("xlab") + has("sub"), 0.5 + has("ylab"), 2.2)
  c(lines * line_height(), right)
}

# Writes any labels that the user gave for the sides of a map, from this `line` below it.
draw_map_labels <- function(style, line) {
  draw_title(style, "xlab", NULL, line = line)
  draw_title(style, "sub", NULL, line = line + !is.null(style$given[["xlab"]]))
  draw_title(style, "ylab", NULL, line = 0.3)
}

# The scale of colours that some `images` share: the `colours`, the function `share` that takes
# values to between 0 and 1, and the `ticks` of its ribbon.
colour_scale <- function(images, style, defaults) {
  pixels <- unlist(lapply(images, image_pixels), use.names = FALSE)
  limits <- style_value(style, "zlim", defaults[["zlim"]] %||% range(pixels, finite = TRUE))
  is_logged <- limits[1] > 0 && limits[2] > widest_linear_scale * limits[1]
  if (is.logical(style$given[["log"]])) is_logged <- style_value(style, "log")
  if (is_logged) limits <- axis_limits(pixels, "z", style, "z", limits)
  warp <- if (is_logged) function(values) log10(pmax(values, tiny_positive)) else identity
  ends <- warp(limits)
  if (diff(ends) == 0) ends <- ends + c(-1, 1) * max(abs(ends[1]), 1) / 10
  list(
    colours = style_value(style, "col", defaults$col),
    ticks = grDevices::axisTicks(ends, is_logged),
    share = function(values) (warp(values) - ends[1]) / diff(ends)
  )
}

# Draws an `image` with its lower left at a `corner`, under any `points`, whose symbols are made
# smaller by this `factor`.
draw_small_map <- function(image, points, corner, scale, style, factor) {
  count <- length(scale$colours)
  shades <- scale$colours[pmin(1 + floor(count * pmax(scale$share(image$v), 0)), count)]
  shades <- matrix(shades, nrow(image$v))[rev(seq_len(nrow(image$v))), , drop = FALSE]
  graphics::rasterImage(
    grDevices::as.raster(shades), corner[1], corner[2], corner[1] + diff(image$xrange),
    corner[2] + diff(image$yrange), interpolate = FALSE
  )
  if (!is.null(points)) {
    draw_map_points(points, image, style, factor, corner - c(image$xrange[1], image$yrange[1]))
  }
}

# Draws those of the `points` that lie in the frame of an `image`, moved by a `shift`. They are a
# list of `x`, `y`, `pch` and `cex`, and their symbols are made smaller by this `factor`.
draw_map_points <- function(points, image, style, factor = 1, shift = c(0, 0)) {
  is_inside <- spatstat.geom::inside.owin(points$x, points$y, spatstat.geom::Frame(image))
  graphics::points(
    replace(points$x, !is_inside, NA) + shift[1], points$y + shift[2],
    pch = style_value(style, "pch", points$pch), cex = factor * points$cex
  )
}

# The part of an `image` within any `xlim` and `ylim` of a `style`.
cropped_image <- function(image, style) {
  limits <- style_values(style, c("xlim", "ylim"))
  if (length(limits) == 0) {
    return(image)
  }
  is_within <- function(values, limits) {
    values >= min(limits %||% -Inf) & values <= max(limits %||% Inf)
  }
  rows <- is_within(image$yrow, limits[["ylim"]])
  columns <- is_within(image$xcol, limits[["xlim"]])
  if (sum(rows) < 2 || sum(columns) < 2 || all(is.na(image$v[rows, columns]))) {
    abort_inhompp(c(
      "Too little of the map lies within {.arg {names(limits)}}.",
      i = "Give wider limits, in the coordinates of the window."
    ))
  }
  spatstat.geom::im(
    image$v[rows, columns], image$xcol[columns], image$yrow[rows],
    unitname = spatstat.geom::unitname(image)
  )
}

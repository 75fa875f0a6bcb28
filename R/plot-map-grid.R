# Many small maps on one scale of colours, drawn within one plot.

# Positive values that differ by more than this factor get colours on a logarithmic scale.
widest_linear_scale <- 20

# Draws the named `images` of one window, each under its own of the `patterns`. The `style` has the
# title `main`, the colours `col`, and perhaps their limits `zlim`.
draw_map_grid <- function(images, patterns, style) {
  local_par(mar = c(0.5, 0.5, 2.5, 3.5))
  limits <- style[["zlim"]] %||% range(lapply(images, image_pixels), finite = TRUE)
  is_logged <- limits[1] > 0 && limits[2] > widest_linear_scale * limits[1]
  warp <- if (is_logged) log10 else identity
  share <- function(values) {
    (warp(values) - warp(limits[1])) / max(diff(warp(limits)), tiny_positive)
  }
  colours <- style$col
  shape <- panel_layout(length(images))
  size <- c(diff(images[[1]]$xrange), diff(images[[1]]$yrange))
  cell <- size + max(size) * c(0.1, 0.28)
  graphics::plot.new()
  graphics::plot.window(
    c(0, (shape[2] + 0.25) * cell[1]), c(0, shape[1] * cell[2]), asp = 1, xaxs = "i"
  )
  for (k in seq_along(images)) {
    image <- images[[k]]
    corner <- cell * panel_corner(k, shape)
    shades <- colours[pmin(1 + floor(length(colours) * pmax(share(image$v), 0)), length(colours))]
    graphics::rasterImage(
      grDevices::as.raster(
        matrix(shades, nrow(image$v))[rev(seq_len(nrow(image$v))), , drop = FALSE]
      ),
      corner[1], corner[2], corner[1] + size[1], corner[2] + size[2], interpolate = FALSE
    )
    points <- patterns[[k]]
    graphics::points(
      corner[1] + points$x - image$xrange[1], corner[2] + points$y - image$yrange[1], pch = 16,
      cex = symbol_size(length(points$x)) / shape[2]
    )
    title <- names(images)[k]
    graphics::text(
      corner[1] + size[1] / 2, corner[2] + size[2] + 0.1 * max(size), title,
      cex = min(
        1, 0.95 * cell[1] / graphics::strwidth(title), 0.12 * max(size) / graphics::strheight("M")
      )
    )
  }
  height <- shape[1] * cell[2] - 0.28 * max(size)
  edges <- (shape[2] + c(0.08, 0.25)) * cell[1]
  graphics::rasterImage(grDevices::as.raster(cbind(rev(colours))), edges[1], 0, edges[2], height)
  ticks <- grDevices::axisTicks(warp(limits), is_logged)
  graphics::axis(
    4, height * share(ticks), format(ticks, trim = TRUE), pos = edges[2], las = 1, cex.axis = 0.8
  )
  graphics::title(style[["main"]])
}

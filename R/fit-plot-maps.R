# Maps of a fit's surfaces, under the data.

# The pixels along a side of a plotted surface, which is about what a panel on a screen can show.
plotted_side <- 256

surface_titles <- c(
  trend = "Fitted trend", conditional = "Conditional intensity", retention = "Chance of being kept",
  removed = "Removed intensity"
)

# Draws the prediction of this `type` under the data, with a panel for each type of point. Outside
# the plane there is no image, and `only_data` is TRUE. Returns what it drew.
plot_surface <- function(type, fit, only_data, style) {
  if (only_data) {
    draw_solid_pattern(fit_pattern(fit), style, "Data")
    return(fit$pattern)
  }
  space <- fit$model$space
  dimyx <- if (length(plotted_windows(space)) == 1) image_size(space, plotted_side)
  image <- predict(fit, type, dimyx = dimyx)
  defaults <- list(main = surface_titles[[type]], col = surface_colours())
  if (!has_types(fit)) {
    plot_with_points(image, fit$pattern, defaults, style)
    return(image)
  }
  patterns <- lapply(seq_along(image), function(k) type_pattern(fit$pattern, k))
  plot_types(image, patterns, defaults, style)
  image
}

# The colours of a surface, which are pale enough for black points to show on them.
surface_colours <- function() grDevices::hcl.colors(160, "YlGnBu", rev = TRUE)[8:110]

# The places of some `points` on a map, with their default symbol `pch` and its size `cex`.
map_symbols <- function(points) {
  list(
    x = points$x, y = points$y, pch = if (is.null(size_fields(points))) 16 else 1,
    cex = symbol_size(length(points$x)) * symbol_factors(points)
  )
}

# How many panels the maps of so many `types` in a `space` take, in the user's `style`. They share
# one, unless they need spatstat's plot.
map_count <- function(types, space, style) {
  windows <- length(plotted_windows(space))
  if (windows == 1 && length(foreign_arguments(style)) == 0) 1 else types * windows
}

# Draws the `images` of the types on one scale of colours, each under its own of the `patterns`.
# `defaults` and `style` are as for `plot_with_points()`.
plot_types <- function(images, patterns, defaults, style) {
  if (length(images) > 1 && map_count(length(images), patterns[[1]]$window, style) == 1) {
    return(draw_map_grid(images, lapply(patterns, map_symbols), style, defaults))
  }
  defaults$zlim <- defaults[["zlim"]] %||% range(lapply(images, image_pixels), finite = TRUE)
  for (k in seq_along(images)) {
    titled <- replace(defaults, "main", paste0(defaults$main, ":\n", names(images)[k]))
    plot_with_points(images[[k]], patterns[[k]], titled, style)
  }
}

#' @export
plot.ipp_images <- function(x, ...) {
  is_plain <- length(foreign_arguments(list(given = list(...)))) == 0
  # The user may have put other things in the list.
  is_surface <- function(image) spatstat.geom::is.im(image) && is.numeric(image$v)
  if (is_plain && all(vapply(x, is_surface, NA))) {
    style <- local_style(list(...), passes_on = TRUE)
    draw_map_grid(x, NULL, style, list(col = surface_colours()))
  } else {
    NextMethod()
  }
  invisible(x)
}

# A `prediction`, in which each list of images with these `names` is marked as one that is plotted
# on a shared scale. They are those of the types, or of a study's patterns.
with_shared_scale <- function(prediction, names) {
  if (inherits(prediction, "imlist") && identical(names(prediction), names)) {
    class(prediction) <- c("ipp_images", class(prediction))
  } else if (rlang::is_bare_list(prediction)) {
    prediction[] <- lapply(prediction, with_shared_scale, names)
  }
  prediction
}

# Plots that fill less than this share of their frame would be specks in one panel.
least_plotted_share <- 1 / 32

# A page can show about this many maps.
most_plotted_windows <- 16

# The list of the windows that get a panel each.
plotted_windows <- function(space) {
  windows <- if (filled_share(space) < least_plotted_share) distant_windows(space)
  is_needed <- length(image_windows(space)) > 1
  if (is_needed || length(windows) %in% 2:most_plotted_windows) windows else list(space)
}

# Draws `images` under the points of `X`, with a panel for each of its `plotted_windows()` and one
# scale of colours. The user's `style` replaces the `defaults` for `plot.im()`.
plot_with_points <- function(images, X, defaults, style) {
  windows <- plotted_windows(X$window)
  if (length(windows) == 1) {
    return(plot_map(images, X, X$window, defaults, style))
  }
  defaults$zlim <- defaults[["zlim"]] %||% range(image_pixels(images))
  for (k in seq_along(windows)) {
    window <- windows[[k]]
    image <- if (spatstat.geom::is.im(images)) images[spatstat.geom::Frame(window)] else images[[k]]
    titled <- replace(defaults, "main", paste0(defaults$main, ", plot ", k))
    plot_map(image, clip_batch(as_batch(X), window), window, titled, style)
  }
}

# The margins of a single map, in lines.
single_map_margins <- c(1, 1, 3, 3)

# Draws one `image` under some `points`. If the window has units, a line below it gives its size.
plot_map <- function(image, points, window, defaults, style) {
  image <- cropped_image(image, style)
  local_text(style)
  has <- function(name) !is.null(style$given[[name]])
  margins <- single_map_margins + c(has("xlab") + has("sub"), has("ylab"), 0, 0)
  local_par(mar = style_value(style, "mar", margins))
  passed <- c(
    "main", "col", "zlim", "las", foreign_arguments(style),
    if (is.logical(style$given[["log"]])) "log"
  )
  # A colour map has limits of its own, and a logarithmic scale cannot reach 0.
  has_own_limits <- inherits(style$given[["col"]], "colourmap") || isTRUE(style$given[["log"]])
  if (has_own_limits) defaults$zlim <- NULL
  arguments <- utils::modifyList(defaults, style_values(style, setdiff(passed, "")))
  do.call(spatstat.geom::plot.im, c(list(image), arguments), quote = TRUE)
  draw_map_points(map_symbols(points), image, style)
  if (nzchar(unit_text(window)) && !has("xlim") && !has("ylim")) {
    size <- paste0(paste(number_text(frame_size(window)), collapse = " x "), unit_text(window))
    graphics::text(mean(image$xrange), image$yrange[1], size, pos = 1, cex = 0.8, xpd = NA)
  }
  draw_map_labels(style, 0.6)
}

# Maps of a fit's surfaces, under the data.

# The pixels along a side of a plotted surface, which is about what a panel on a screen can show.
plotted_side <- 256

surface_titles <- c(
  trend = "Fitted trend", conditional = "Conditional intensity", retention = "Chance of being kept",
  removed = "Removed intensity"
)

# Draws the prediction of this `type` under the data, with a panel for each type of point. Outside
# the plane there is no image, and `only_data` is TRUE. Returns what it drew.
plot_surface <- function(fit, type, only_data, ...) {
  local_par(mar = c(1, 1, 3, 3))
  if (only_data) {
    do.call(plot, utils::modifyList(list(fit_pattern(fit), main = "Data"), list(...)))
    return(fit$pattern)
  }
  space <- fit$model$space
  dimyx <- if (length(plotted_windows(space)) == 1) image_size(space, plotted_side)
  image <- predict(fit, type, dimyx = dimyx)
  defaults <- list(
    main = surface_titles[[type]], col = grDevices::hcl.colors(160, "YlGnBu", rev = TRUE)[8:110]
  )
  if (!has_types(fit)) {
    plot_with_points(image, fit$pattern, defaults, ...)
    return(image)
  }
  patterns <- lapply(seq_along(image), function(k) type_pattern(fit$pattern, k))
  plot_types(image, patterns, defaults, ...)
  image
}

# With more types than this, their maps share one panel and one scale of colours.
most_separate_maps <- 4

# How many panels the maps of so many `types` in a `space` take, under the user's `arguments`.
map_count <- function(types, space, arguments) {
  windows <- length(plotted_windows(space))
  is_plain <- all(rlang::names2(arguments) %in% c("main", "col", "zlim"))
  if (types > most_separate_maps && windows == 1 && is_plain) 1 else types * windows
}

# Draws the `images` of the types, each under its own of the `patterns`. `defaults` and `...` are as
# for `plot_with_points()`.
plot_types <- function(images, patterns, defaults, ...) {
  if (length(images) > 1 && map_count(length(images), patterns[[1]]$window, list(...)) == 1) {
    return(draw_map_grid(images, patterns, utils::modifyList(defaults, list(...))))
  }
  for (k in seq_along(images)) {
    titled <- replace(defaults, "main", paste0(defaults$main, ":\n", names(images)[k]))
    plot_with_points(images[[k]], patterns[[k]], titled, ...)
  }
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
# scale of colours. Arguments in `...` replace the `defaults` for `plot.im()`.
plot_with_points <- function(images, X, defaults, ...) {
  arguments <- utils::modifyList(defaults, list(...))
  windows <- plotted_windows(X$window)
  if (length(windows) == 1) {
    return(plot_map(images, X, X$window, arguments))
  }
  arguments$zlim <- arguments$zlim %||% range(image_pixels(images))
  for (k in seq_along(windows)) {
    window <- windows[[k]]
    image <- if (spatstat.geom::is.im(images)) images[spatstat.geom::Frame(window)] else images[[k]]
    titled <- replace(arguments, "main", paste0(arguments$main, ", plot ", k))
    plot_map(image, clip_batch(as_batch(X), window), window, titled)
  }
}

# Draws one `image` under some `points`. If the window has units, a line below it gives its size.
plot_map <- function(image, points, window, arguments) {
  do.call(spatstat.geom::plot.im, c(list(image), arguments))
  graphics::points(
    points$x, points$y, pch = if (is.null(size_fields(points))) 16 else 1,
    cex = symbol_size(length(points$x)) * symbol_factors(points)
  )
  if (nzchar(unit_text(window))) {
    size <- paste0(paste(number_text(frame_size(window)), collapse = " x "), unit_text(window))
    graphics::text(mean(image$xrange), image$yrange[1], size, pos = 1, cex = 0.8, xpd = NA)
  }
}

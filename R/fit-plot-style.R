# The graphical arguments that a user gives to a plot of curves.

# The user's `arguments` as they apply to curves. Where a page also has maps, the arguments are for
# those, and the curves keep their own.
curve_style <- function(arguments, has_maps) {
  if (has_maps) {
    return(list())
  }
  known <- c("main", "sub", "xlab", "ylab", "xlim", "ylim", "log", "col", names(graphics::par()))
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% known], quote = TRUE)
  check_choice(arguments[["log"]] %||% "", c("", "x", "y", "xy", "yx"), name = "log")
  arguments
}

# Starts a panel for the values `x` and `y`. The user's `style` replaces the defaults in `...`.
open_panel <- function(x, y, style, ...) {
  arguments <- utils::modifyList(list(...), style[names(style) != "col"])
  values <- list(x = x, y = y)
  for (axis in names(values)) {
    name <- paste0(axis, "lim")
    limits <- arguments[[name]] %||% range(values[[axis]], finite = TRUE)
    if (any(grepl(axis, arguments[["log"]])) && min(limits) <= 0) {
      limits <- positive_limits(limits, values[[axis]], name, is.null(style[[name]]))
    }
    arguments[[name]] <- limits
  }
  do.call(graphics::plot, c(list(NA_real_, NA_real_, type = "n"), arguments), quote = TRUE)
}

# `limits` that reach 0, raised to the least positive of the `values` for a logarithmic axis. The
# user's own limits, in the argument called `name`, are not changed.
positive_limits <- function(limits, values, name, is_default) {
  positive <- values[is.finite(values) & values > 0]
  if (!is_default || length(positive) == 0) {
    abort_inhompp(c(
      "A logarithmic axis needs positive values, and {.arg {name}} reaches 0 or less.",
      i = "Leave out {.arg log}, or give positive limits."
    ))
  }
  c(min(positive), max(limits))
}

# The colours of as many curves as there are `defaults`.
curve_colours <- function(style, defaults) rep_len(style[["col"]] %||% defaults, length(defaults))

# The limits of a band, cut off at the panel's edges. An axis cannot show infinity, nor a
# logarithmic one 0.
within_panel <- function(values) {
  edges <- range(graphics::grconvertY(0:1, "npc"))
  pmin(pmax(values, edges[1]), edges[2])
}

# How the result of `mechanism_test()` prints and plots.

#' @export
print.ipp_mechanism_test <- function(x, ...) {
  setting <- attr(x, "setting")
  table <- as.data.frame(x)
  if (is.null(setting) || !all(c("mechanism", "p_value") %in% names(table))) {
    print(table, ...)
    return(invisible(x))
  }
  say("Test of mechanism for ", setting$name, ", with the trend ", setting$trend, ":")
  writeLines("")
  print(table, digits = 2, row.names = FALSE)
  writeLines("")
  say(paste(mechanism_verdict(table, setting), collapse = " "))
  say(
    "The p-values are from ", setting$nperm, " permutations of ", setting$quadrats,
    " quadrats. The dense half is about ", number_text(setting$contrast, 2),
    " times as dense as the sparse one."
  )
  invisible(x)
}

#' @export
as.data.frame.ipp_mechanism_test <- function(x, ...) list2DF(as.list(x))

#' @export
tidy.ipp_mechanism_test <- function(x, ...) {
  check_no_dots(...)
  as.data.frame(x)
}

# The mechanisms hardly differ if the dense half is less than this many times as dense as the other.
least_telling_contrast <- 1.5

# The sentences that say what a `table` of p-values means.
mechanism_verdict <- function(table, setting) {
  listed <- function(rows) cli::format_inline("{table$mechanism[rows]}")
  is_rejected <- table$p_value <= rejection_level
  if (1 / (setting$nperm + 1) > rejection_level) {
    return("So few permutations can reject nothing at 5%. Raise `nperm`.")
  }
  if (!any(is_rejected)) {
    return(c(
      paste0("At 5%, the data are consistent with ", listed(TRUE), "."),
      if (setting$contrast < least_telling_contrast) {
        "The trend is weak, and without one the mechanisms agree."
      } else if (nrow(table) > 1) {
        "They cannot tell these apart."
      }
    ))
  }
  c(
    paste0("At 5%, the data reject ", listed(is_rejected), "."),
    if (!all(is_rejected)) {
      paste0("They are consistent with ", listed(!is_rejected), ".")
    } else if (nrow(table) == length(tested_mechanisms)) {
      "The interaction changes with the density in some other way, or the trend is too simple."
    },
    if (identical(table$mechanism[!is_rejected], "thinning")) {
      "A first-order trend often looks the same."
    }
  )
}

#' @rdname mechanism_test
#' @export
plot.ipp_mechanism_test <- function(x, ...) {
  style <- local_style(list(...))
  curves <- attr(x, "curves")[x[["mechanism"]]]
  if (length(curves) == 0) abort_argument("x", "the whole result of `mechanism_test()`", x)
  table <- do.call(rbind, Map(cbind, mechanism = names(curves), curves, USE.NAMES = FALSE))
  style <- local_page(style, c(2, length(curves)), by_column = TRUE)
  for (k in seq_along(curves)) {
    title <- paste0(names(curves)[k], ", p = ", number_text(x$p_value[k], 2))
    plot_halves(table, names(curves)[k], "K", style, title)
    plot_halves(table, names(curves)[k], "alignment", style, NULL)
  }
  invisible(table)
}

# Draws one `curve` of both halves under one `mechanism`. All mechanisms of the `table` share a
# scale.
plot_halves <- function(table, mechanism, curve, style, title) {
  table <- table[table$curve == curve, ]
  labels <- list(K = quote(K(r) / pi * r^2), alignment = "alignment with the trend")
  poisson <- c(K = 1, alignment = 0)[[curve]]
  pens <- styled_pens(style, group_colours(2), lty = 1:2)
  halves <- split(table[table$mechanism == mechanism, ], ~half)
  open_panel(
    table$r, c(table$value + outer(table$se, c(-2, 2)), poisson), style, main = title,
    xlab = "r in the template", ylab = labels[[curve]],
    key = if (curve == "K") new_key(names(halves), pens)
  )
  draw_baseline(poisson)
  for (k in seq_along(halves)) {
    half <- halves[[k]]
    band <- list(half$value - 2 * half$se, half$value + 2 * half$se)
    draw_curve(half$r, half$value, pens[k, ], band, translucent = TRUE)
  }
}

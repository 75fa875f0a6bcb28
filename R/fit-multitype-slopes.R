# Each type's own slopes, where `coef()` has their contrasts with those of the first type.

# The result of `tidy(by_type = TRUE)`.
tidy_type_slopes <- function(fit, conf.int = FALSE, conf.level = 0.95, ..., # nolint: object_name.
                             exponentiate = FALSE) {
  check_level(conf.level)
  table <- type_slope_table(fit, tidy_variance(fit, ...), if (check_flag(conf.int)) conf.level)
  shown <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
  if (check_flag(exponentiate)) table[shown] <- exp(table[shown])
  table
}

# A data frame with a row for each type of a `fit` and each column that its trend would have
# for one type alone. `variance` is that of its coefficients.
type_slope_table <- function(fit, variance, conf_level = NULL) {
  maps <- type_slope_maps(fit)
  map <- do.call(rbind, maps)
  theta <- utils::tail(names(finite_coefficients(fit)), ncol(map))
  estimates <- drop(map %*% coef(fit)[theta])
  centres <- estimates - drop(map %*% attr(variance, "bias")[theta])
  errors <- sqrt(rowSums(map %*% variance[theta, theta, drop = FALSE] * map))
  df <- attr(variance, "df")
  table <- data.frame(
    term = rownames(map), i = rep(names(maps), each = nrow(maps[[1]])), estimate = estimates,
    std.error = errors, statistic = centres / errors, df = df,
    p.value = 2 * stats::pt(-abs(centres / errors), df), row.names = NULL
  )
  if (!is.null(conf_level)) {
    multiples <- error_multiples(variance, (1 + c(-1, 1) * conf_level) / 2)
    table[c("conf.low", "conf.high")] <- centres + outer(errors, multiples)
  }
  table
}

# For each type of a `fit`, the matrix that takes theta to that type's slopes.
type_slope_maps <- function(fit) {
  trend <- fit$model$mechanism$trend
  space <- fit$model$space
  if (length(trend$columns) == 0 || !is.null(trend[["mark_table"]]) || !is.null(trend$void)) {
    abort_unsupported(
      "by_type = TRUE", "It needs a formula with slopes, no sizes in it, and points at every level."
    )
  }
  plain <- quietly(restrict_levels(unmarked_trend(trend, space), space))
  places <- basis_grid(space, trend)
  decomposition <- qr(cbind(1, trend_parts(plain, places, space)$design))
  types <- template_types(fit$model$template)
  stats::setNames(nm = types, lapply(seq_along(types), function(k) {
    own <- if (is_typed(trend)) type_trend(trend, k) else trend
    design <- trend_parts(own, places, space)$design
    `rownames<-`(zapsmall(qr.coef(decomposition, design)[-1, , drop = FALSE], 10), plain$columns)
  }))
}

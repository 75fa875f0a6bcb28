# Each type's own slopes, where `coef()` has their contrasts with those of the first type.

# The result of `tidy(by_type = TRUE)`, with a row for each type and each row of its matrix in
# `maps`. Their columns are named by coefficients of the `fit`, which have this `variance`.
tidy_type_slopes <- function(fit, maps, variance, conf_level, exponentiate) {
  map <- do.call(rbind, maps)
  used <- match(colnames(map), names(coef(fit)))
  estimates <- drop(map %*% coef(fit)[used])
  centres <- estimates - drop(map %*% attr(variance, "bias")[used])
  errors <- sqrt(rowSums(map %*% variance[used, used, drop = FALSE] * map))
  # A sum of coefficients has the fewest degrees of freedom that any of them has.
  dfs <- rep_len(attr(variance, "df"), length(coef(fit)))[used]
  df <- apply(map != 0, 1, function(is_term) min(dfs[is_term], max(dfs)))
  shown <- if (exponentiate) exp else identity
  table <- data.frame(
    term = rownames(map), i = rep(names(maps), each = nrow(maps[[1]])), estimate = shown(estimates),
    std.error = errors, statistic = centres / errors, df = df,
    p.value = 2 * stats::pt(-abs(centres / errors), df), row.names = NULL
  )
  if (!is.null(conf_level)) {
    half_widths <- errors * stats::qt((1 + conf_level) / 2, df)
    table[c("conf.low", "conf.high")] <- shown(centres + outer(half_widths, c(-1, 1)))
  }
  table
}

# That result for the fit of one pattern.
tidy_pattern_slopes <- function(fit, conf.int = FALSE, conf.level = 0.95, # nolint: object_name.
                                ..., exponentiate = FALSE) {
  check_level(conf.level)
  tidy_type_slopes(
    fit, type_slope_maps(fit), tidy_variance(fit, ...), if (check_flag(conf.int)) conf.level,
    check_flag(exponentiate)
  )
}

# The maps for the fit of a study. A slope may be crossed with the study's columns, as in
# `groupb:marksc:x`. Each such prefix has its own copy of a pattern's map.
study_slope_maps <- function(fit) {
  maps <- type_slope_maps(fit)
  columns <- colnames(maps[[1]])
  names <- names(coef(fit))
  ends_in <- outer(paste0(":", names), paste0(":", columns), endsWith)
  slopes <- which(rowSums(ends_in) > 0)
  # `marksc:x` ends in `x` too, so a coefficient belongs to the longest column in which it ends.
  own <- vapply(slopes, function(row) which.max(ends_in[row, ] * nchar(columns)), 0L)
  prefixes <- substr(names[slopes], 1, nchar(names[slopes]) - nchar(columns[own]))
  lapply(maps, function(map) {
    do.call(rbind, lapply(unique(prefixes), function(prefix) {
      copy <- map[, own, drop = FALSE] * rep(prefixes == prefix, each = nrow(map))
      `dimnames<-`(copy, list(paste0(prefix, rownames(map)), names[slopes]))
    }))
  })
}

# For each type of a `fit`, the matrix that takes theta to that type's slopes.
type_slope_maps <- function(fit) {
  trend <- fit$model$mechanism$trend
  space <- fit$model$space
  if (length(trend$columns) == 0 || !is.null(trend[["mark_table"]]) || !is.null(trend$void)) {
    abort_unsupported(
      "by_type = TRUE",
      "It needs free places, a formula with slopes and no sizes in it, and points at every level."
    )
  }
  plain <- quietly(restrict_levels(unmarked_trend(trend, space), space))
  places <- basis_grid(space, trend)
  decomposition <- qr(cbind(1, trend_parts(plain, places, space)$design))
  types <- template_types(fit$model$template)
  stats::setNames(nm = types, lapply(seq_along(types), function(k) {
    own <- if (is_typed(trend)) type_trend(trend, k) else trend
    design <- trend_parts(own, places, space)$design
    map <- zapsmall(qr.coef(decomposition, design)[-1, , drop = FALSE], 10)
    `dimnames<-`(map, list(plain$columns, utils::tail(names(finite_coefficients(fit)), ncol(map))))
  }))
}

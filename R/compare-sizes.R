# What sizes add to a comparison. Where large points lie in the sparse parts, a model whose ranges grow
# with size explains some of that, and would win even if spacing followed place alone. So where sizes
# follow the trend, every row gets the same trend of the sizes, and the rows differ only in spacing.

# The `rows` with that trend, from the intensity of the `reference` fit. They stay as they are if the
# sizes have no clear trend and no row has one, or if the trend of the sizes is what they compare.
with_common_size_trend <- function(rows, reference) {
  specifications <- lapply(rows, `[[`, "specification")
  weighting <- as_weighting(unmarked_fit(reference)$model)
  is_flat <- weighting$mechanism$trend$kind == "constant"
  if (is_flat || is_solid(weighting$space) || !all(vapply(specifications, has_open_law, NA))) {
    return(rows)
  }
  X <- own_pattern(rows[[1]]$pattern)
  classed <- with_observed_law(specifications[[1]]$template, list(X), follow_places = TRUE)
  law <- law_by_intensity(classed, X, weighting)
  even <- lapply(specifications, with_size_law_alone, law, space_of(X))
  classed <- with_size_law(classed, law)
  ratio <- 2 * sum(log(point_tilts(classed, with_size_classes(X, classed))))
  is_wanted <- ratio >= stats::qchisq(1 - clear_level, 1) || any(vapply(specifications, sees_sizes, NA))
  models <- lapply(even, function(own) list(own$template$parameters, mechanism_text(own$mechanism)))
  if (!is_wanted || is.null(law[["trend"]]) || anyDuplicated(models)) {
    return(rows)
  }
  if (any(lengths(lapply(rows, `[[`, "fit")) > 0)) {
    inform_inhompp("The sizes follow the trend, so all fits are made again with one trend of the sizes.")
  }
  Map(function(row, specification) new_row(row$pattern, specification), rows, even)
}

# Whether a `specification` estimates a law of sizes, and holds no coefficient of a term in them.
has_open_law <- function(specification) {
  mechanism <- specification$mechanism
  is_sized(specification$template) && is.null(specification$template$parameters$beta) &&
    (is.null(mechanism$theta) || !is_typed(mechanism$trend))
}

# Whether the sizes have a trend of their own under a `specification`.
sees_sizes <- function(specification) {
  is_typed(specification$mechanism$trend) || !is.null(specification$mechanism[["size_formula"]])
}

# The law of the sizes of a `template`, with a trend in the log of the weight of a `weighting`.
law_by_intensity <- function(template, X, weighting) {
  law <- size_law(template)
  law$trend <- fitted_size_trend(template, X, "log(marks):log(intensity)", function(places) {
    cbind(c(outer(raw_log_weight(weighting$mechanism, places, weighting$space), log(law$typical))))
  })
  law
}

# The `specification` with this `law` of sizes, and with no term in them in its formula.
with_size_law_alone <- function(specification, law, space) {
  mechanism <- specification$mechanism
  mechanism$trend <- unmarked_trend(mechanism$trend, space)
  mechanism$size_formula <- NULL
  with_specification(
    specification, template = with_size_law(specification$template, law), mechanism = mechanism
  )
}

# Sentences on what the ranges follow in the `fit` that is favoured, if it has sizes, and on any trend
# of the sizes that all the `fits` share.
size_verdict <- function(fit, fits) {
  trends <- lapply(fits, function(own) size_law(own$model$template)[["trend"]])
  c(
    if (!is.null(fit) && is_sized(fit$model$template) && !is_poisson_fit(fit)) {
      power <- fit$parameters$power
      by_size <- paste("size, to the power", number_text(power, 2))
      paste0("In that model spacing follows ", if (has_own_distance(fit$model$mechanism)) {
        if (power > 0) paste("both place and", by_size) else "place, and not size"
      } else {
        if (power > 0) paste0(by_size, ", and not place") else "neither size nor place"
      }, ".")
    },
    if (!is.null(trends[[1]]) && length(unique(trends)) == 1) {
      "Every row gives the sizes the same trend, so that does not count for any of them."
    }
  )
}

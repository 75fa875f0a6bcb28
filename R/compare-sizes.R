# What sizes add to a comparison. Where large points lie in the sparse parts, a model whose ranges
# grow with size explains some of that, and would win even if spacing followed place alone. So where
# sizes follow the trend, every row gets the same trend of the sizes, and the rows differ only in
# spacing.

# The `rows` with that trend, from the intensity of the `reference` fit. They stay as they are if
# the sizes have no clear trend and no row has one, or if the trend of the sizes is what they
# compare.
with_common_size_trend <- function(rows, reference) {
  specifications <- lapply(rows, `[[`, "specification")
  X <- own_pattern(rows[[1]]$pattern)
  is_uneven <- reference$model$mechanism$trend$kind != "constant" && !is_solid(space_of(X))
  if (!is_uneven || !all(vapply(specifications, has_open_law, NA))) {
    return(rows)
  }
  template <- with_trend_in(specifications[[1]]$template, X, unmarked_fit(reference)$model)
  common <- lapply(specifications, with_size_law_alone, size_law(template), space_of(X))
  models <- lapply(common, function(own) {
    list(own$template$parameters, mechanism_text(own$mechanism))
  })
  is_wanted <- has_clear_size_trend(template, X) || any(vapply(specifications, sees_sizes, NA))
  if (!is_wanted || anyDuplicated(models)) {
    return(rows)
  }
  if (any(lengths(lapply(rows, `[[`, "fit")) > 0)) {
    inform_inhompp(
      "So that only their spacing differs, all are fitted with one trend of the sizes."
    )
  }
  Map(function(row, specification) new_row(row$pattern, specification), rows, common)
}

# Whether the trend of the sizes of a `template`, which has one coefficient, is clear in the data
# `X`.
has_clear_size_trend <- function(template, X) {
  ratio <- 2 * sum(log(point_tilts(template, with_size_classes(X, template))))
  ratio >= stats::qchisq(1 - clear_level, 1)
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

# The sized `template` with the law of the sizes of `X`, and a trend of that in the log of the
# weight of a `weighting`.
with_trend_in <- function(template, X, weighting) {
  template <- with_observed_law(template, list(X), follow_places = TRUE)
  law <- size_law(template)
  law$trend <- fitted_size_trend(template, X, "log(marks):log(intensity)", function(places) {
    cbind(c(outer(raw_log_weight(weighting$mechanism, places, weighting$space), log(law$typical))))
  })
  with_size_law(template, law)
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

# Sentences on what the ranges follow in the `fit` that is favoured, if it has sizes, and on any
# trend of the sizes that all the `fits` share.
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

# The `lambda` of a summary between types. Each type has a source, as in `summary-intensity.R`.

fewest_for_trend <- 10

# The `patterns` of the `used` types and the `sources` of their intensities, NULL for any other.
typed_sources <- function(lambda, X, used) {
  types <- levels(X$marks)
  patterns <- lapply(seq_along(types), function(k) if (k %in% used) type_pattern(X, k))
  sources <- type_sources(type_lambdas(lambda, X, used), patterns, types)
  list(patterns = patterns, sources = sources, used = used)
}

# A sentence on the types that have a stray point, or NULL. `typed` is from `typed_sources()`.
typed_strays_text <- function(typed, X) {
  has_stray <- function(k) any(is_stray(typed$sources[[k]], typed$patterns[[k]]))
  labels <- levels(X$marks)[Filter(has_stray, typed$used)]
  if (length(labels) > 0) {
    cli::format_inline("The kernel estimate is zero at a stray point of {.val {labels}}.")
  }
}

# A function of a batch and a tally that gives 1 / lambda at the points of the used types. If
# `lenient`, a type with no usable intensity in the data gets NA in place of an error.
type_masses <- function(typed, X, lenient) {
  types <- levels(X$marks)
  patterns <- typed$patterns
  sources <- typed$sources
  used <- typed$used
  kinds <- as.integer(X$marks)
  # Several corrections of the data share one intensity, and one warning about it.
  delayedAssign("observed", {
    masses <- numeric(X$n)
    for (k in used) {
      masses[kinds == k] <- about_type(
        types[k], point_masses(sources[[k]], as_batch(patterns[[k]]), patterns[[k]], NULL), lenient
      )
    }
    masses
  })
  function(batch, tally) {
    if (is.null(tally)) {
      return(observed)
    }
    failed <- unique(kinds[is.na(observed)])
    lambda <- rep(Inf, length(batch$type))
    for (k in setdiff(used, failed)) {
      lambda[batch$type == k] <- sources[[k]]$at_points(type_points(batch, k))
    }
    replace(simulated_masses(lambda, batch, tally), batch$type %in% failed, NA)
  }
}

# A list with the `lambda` of each type.
type_lambdas <- function(lambda, X, used) {
  types <- levels(X$marks)
  counts <- tabulate(X$marks, length(types))
  each <- if (is.list(lambda) && (!is.object(lambda) || inherits(lambda, c("anylist", "listof")))) {
    listed_lambdas(lambda, types, used)
  } else if (is.numeric(lambda) && !is_surface(lambda) && length(lambda) != 1) {
    values <- check_point_values(lambda, X)
    unname(split(values, X$marks))
  } else {
    rep(list(lambda), length(types))
  }
  rare <- intersect(used, which(counts < fewest_for_trend & vapply(each, is_estimated, NA)))
  if (length(rare) > 0) {
    inform_inhompp(
      "{.val {types[rare]}} {?has/have} under {fewest_for_trend} points, so
       {cli::qty(length(rare))}{?its/their} intensity is taken as constant."
    )
  }
  replace(each, rare, list(NULL))
}

listed_lambdas <- function(lambda, types, used) {
  named <- !is.null(names(lambda))
  places <- if (named) match(types, names(lambda)) else seq_along(types)
  each <- unname(unclass(lambda))[places]
  complete <- !any(vapply(each[used], is.null, NA)) && (named || length(lambda) == length(types))
  if (!complete || anyDuplicated(names(lambda)) > 0) {
    abort_inhompp(c(
      "The list {.arg lambda} does not have one intensity for each type.",
      i = "Name its entries {.val {types}}, or give them all in that order."
    ))
  }
  each
}

# Whether a `lambda` takes its shape from the points in hand.
is_estimated <- function(lambda) {
  if (!inherits(lambda, "ipp_fit")) {
    return(inherits(lambda, "ipp_trend") && is_nonparametric(lambda))
  }
  mechanism <- lambda$specification$mechanism
  is_nonparametric(mechanism$trend) || has_free_theta(mechanism)
}

# The source of each type that has a pattern. One with no lambda is flat.
type_sources <- function(lambdas, patterns, types) {
  used <- which(lengths(patterns) > 0)
  sources <- vector("list", length(types))
  for (k in used) {
    sources[[k]] <- if (is.null(lambdas[[k]])) {
      shaped_source(new_weighting(homogeneous(), patterns[[k]]$window), patterns[[k]])
    } else {
      about_type(types[k], type_source(lambdas[[k]], patterns[[k]], types[k]))
    }
  }
  chosen <- unlist(stats::setNames(lapply(sources, `[[`, "chosen"), types))
  if (length(chosen) > 0) {
    inform_inhompp(
      "Using bandwidths from Scott's rule: {paste(number_text(chosen, 3), 'for', names(chosen))}."
    )
  }
  sources
}

# A model with a trend for each type keeps that of the type with this `label`.
type_source <- function(lambda, X, label) {
  if (!inherits(lambda, "ipp_model") || !is_typed(lambda$mechanism$trend)) {
    return(intensity_source(lambda, X))
  }
  check_same_map(X$window, lambda$space, "X", "`lambda`")
  k <- match(label, lambda$mechanism$trend$types)
  if (is.na(k)) abort_inhompp("The model {.arg lambda} has no such type.")
  own <- type_weightings(lambda)[[k]]
  shaped_source(new_weighting(own$mechanism, X$window), X)
}

# The shape of one `weighting`, at the height that the number of points gives it.
shaped_source <- function(weighting, X) {
  force(weighting)
  weighting_source(function(batch) list(weighting), mean_density(X$window))
}

# Runs `code` on the points of one type, and names that type in what it warns of or fails with.
about_type <- function(label, code, lenient = FALSE) {
  within <- "Among the points of type {.val {label}}:"
  tryCatch(
    withCallingHandlers(
      code,
      inhompp_message = function(message) {
        if (inherits(message, "inhompp_message_bandwidth")) invokeRestart("muffleMessage")
      },
      inhompp_warning = function(cause) {
        warn_inhompp(c(within, " " = "{conditionMessage(cause)}"), condition_kind(cause))
        invokeRestart("muffleWarning")
      }
    ),
    inhompp_error = function(cause) {
      text <- c(within, " " = "{conditionMessage(cause)}")
      kind <- condition_kind(cause)
      if (!lenient || kind != "intensity") abort_inhompp(text, kind)
      warn_inhompp(c(text, "!" = "The functions of that type are NA."), "intensity")
      NA_real_
    }
  )
}

condition_kind <- function(condition) sub("^inhompp_[a-z]+_", "", class(condition)[1])

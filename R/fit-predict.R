# Where a prediction is made, and its standard error.

# Where the arguments of `predict()` ask for a prediction: in which `space`, whether that lies
# `inside` the model's, and at which `places` with which `marks`, if not throughout. `columns` names
# those of the locations that are read as covariates.
prediction_target <- function(model, at, locations, window, columns = NULL) {
  check_once(rep("at", sum(!is.null(at), !is.null(locations))))
  if (inherits(locations, c("owin", "im", "SpatRaster"))) {
    check_once(rep("window", 1 + !is.null(window)))
    window <- if (inherits(locations, "im")) spatstat.geom::as.owin(locations) else locations
    locations <- NULL
  }
  space <- prediction_space(model, window)
  if (is.null(at %||% locations)) {
    return(list(space = space, inside = is.null(window) || contains_space(model$space, space)))
  }
  locations <- as_sf(locations)
  marks <- if (is.list(locations) && is_marked(model$template)) unclass(locations)[["marks"]]
  # As in spatstat, `locations` may lie outside the window.
  places <- as_locations(
    at %||% locations, space, if (is.null(at)) "locations" else "at",
    anywhere = is.null(at), used = c(columns, if (!is.null(marks)) "marks")
  )
  list(
    space = space, inside = all(inside_space(places, model$space)), places = places, marks = marks
  )
}

# The locations that go with `covariates` that are a table, for a `fit`, or NULL for any others.
# They have its coordinates and marks. A coordinate that the trend does not use can be any in the
# window.
table_locations <- function(fit, covariates) {
  if (!is.data.frame(covariates) || is_sf(covariates) || nrow(covariates) == 0) {
    return(NULL)
  }
  trend <- fit$model$mechanism$trend
  axes <- coordinate_names(fit$model$space)
  needed <- intersect(
    all.vars(trend[["formula"]]), c(axes, names(Filter(is_map, trend$covariates)))
  )
  lacking <- setdiff(needed, names(covariates))
  if (length(lacking) > 0) {
    abort_inhompp(c(
      "The trend uses {.var {lacking}}, which {?is/are} not in {.arg covariates}.",
      i = "Add {cli::qty(lacking)}{?it/them} to the table, or give {.arg locations}."
    ))
  }
  for (name in needed) check_table_column(covariates[[name]], name, trend$levels[[name]])
  place <- point_matrix(fit_pattern(fit))[rep(1, nrow(covariates)), , drop = FALSE]
  locations <- stats::setNames(as.data.frame(place, row.names = seq_len(nrow(place))), axes)
  given <- intersect(c(axes, if (has_marks(fit)) "marks"), names(covariates))
  replace(locations, given, as.list(covariates)[given])
}

# Stops at the first of the `values` in the column `name` of a table of covariates that is missing,
# infinite, or a category outside the trend's `levels`.
check_table_column <- function(values, name, levels) {
  is_new <- length(levels) > 0 & !is.numeric(values) & !values %in% levels
  row <- which(is.na(values) | values %in% c(-Inf, Inf) | is_new)[1]
  if (!is.na(row)) {
    abort_inhompp(c(
      "{.var {name}} is {.val {values[row]}} in row {row} of {.arg covariates}.",
      i = if (length(levels) > 0) "Use one of {.val {levels}}." else "Give a finite value."
    ))
  }
}

# The sample of a `target`, for a prediction of this `type`. A *sample* is its target with
#   places   where the surface is evaluated
#   shaped   a function that turns the values there into the result: a vector, an image or a count
prediction_sample <- function(model, target, type, dimyx, eps) {
  model$space <- target$space
  if (!is.null(target$places)) {
    if (type == "count") abort_inhompp("A count is of a {.arg window}, and not at places.")
    return(c(target, list(shaped = identity)))
  }
  check_sources(target$space, model$mechanism$trend)
  if (type == "count") {
    nodes <- weighting_nodes(model)
    return(c(target, list(places = nodes, shaped = function(values) sum(values * nodes$weight))))
  }
  check_planar(target$space, "An image", "Give places in `at`.")
  eps <- check_distance(eps, target$space, above = 0, several = TRUE, optional = TRUE)
  if (!is.null(eps)) {
    check_once(rep("dimyx", 1 + !is.null(dimyx)))
    dimyx <- rev(ceiling(frame_size(target$space) / eps - rounding_slack))
  }
  c(target, image_sample(model, dimyx))
}

# The `sample` with its places repeated for each kind of a `template`. Its values are then pooled
# over any sizes. With types they are shaped into a list of images, a matrix with a column for each
# type, or a count for each type.
marked_sample <- function(sample, template) {
  types <- template_types(template)
  if (!is_marked(template)) {
    return(sample)
  }
  # As in spatstat, `locations` with marks get one value each: that of their own marks.
  if (!is.null(sample$marks)) {
    return(replace(sample, "places", list(with_own_kinds(sample$places, sample$marks, template))))
  }
  shaped <- sample$shaped
  counted <- !is.null(sample$places[["weight"]])
  sample$places <- for_each_kind(sample$places, template)
  sample$shaped <- function(values) {
    parts <- apply(pooled_by_type(values, template), 2, shaped, simplify = FALSE)
    if (is.null(types)) {
      return(parts[[1]])
    }
    if (spatstat.geom::is.im(parts[[1]])) {
      return(spatstat.geom::as.imlist(parts))
    }
    if (is.list(parts[[1]])) parts else if (counted) unlist(parts) else do.call(cbind, parts)
  }
  sample
}

# The `places` with the `marks` that they have among the `locations`, under a `template`.
with_own_kinds <- function(places, marks, template) {
  if (is_sized(template)) {
    return(with_given_sizes(places, marks, template, "locations"))
  }
  types <- template_types(template)
  kinds <- if (is_label_column(marks)) match(as.character(marks), types) else NA
  if (anyNA(kinds)) abort_inhompp("The marks of {.arg locations} must be among {.val {types}}.")
  replace(places, c("type", "types"), list(kinds, types))
}

# The `window` of a prediction, or by default the model's. It stops unless the trend is defined
# there.
prediction_space <- function(model, window) {
  if (is.null(window)) {
    return(model$space)
  }
  check_planar(model$space, "`window`", "Give places in `at`.")
  if (inherits(window, "tess")) {
    abort_unsupported("window = <tess>", "Predict in each of its `tiles()` in turn.")
  }
  window <- check_space(window, "window", like = model$space)
  if (!contains_space(model$space, window)) check_extends(model)
  referenced_like(window, model$space)
}

# Stops unless the trend of a `model` is defined outside the window of its data.
check_extends <- function(model) {
  trend <- model$mechanism$trend
  if (!trend$kind %in% c("constant", "formula", "surface")) {
    abort_inhompp(c(
      "The trend {trend_text(trend)} is not defined outside the window of the fit.",
      i = "Predict within that window, or fit a formula."
    ), "unsupported")
  }
}

# A sample whose values are shaped into the images of a model's window: see `image_windows()`.
image_sample <- function(model, dimyx) {
  samples <- lapply(image_windows(model$space, dimyx), function(window) {
    mask_sample(replace(model, "space", list(window)), output_mask(window, dimyx))
  })
  if (length(samples) == 1) {
    return(samples[[1]])
  }
  places <- lapply(samples, `[[`, "places")
  owners <- rep(seq_along(places), vapply(places, point_count, 0))
  list(places = joined_places(places), shaped = function(values) {
    joined_images(Map(function(sample, own) sample$shaped(own), samples, split(values, owners)))
  })
}

# A sample whose values are shaped into an image on the `mask`. Where the trend has edges, a pixel
# gets the mean over its pieces, so that no thin feature is lost.
mask_sample <- function(model, mask) {
  trend <- model$mechanism$trend
  partition <- trend_partition(trend, model$space)
  if (length(stepwise_sources(trend)) == 0 && !partition$jumps) {
    return(list(places = mask_centres(mask), shaped = function(values) mask_image(values, mask)))
  }
  parts <- pixel_pieces(partition, mask)
  total <- function(values) sums_by(values * parts$areas * !parts$beyond, parts$pixel, sum(mask$m))
  list(places = parts$places, shaped = function(values) mask_image(total(values) / total(1), mask))
}

# The values of a fit's trend at the places of a `sample`, under the covariates of `model`.
sampled_trend <- function(fit, model, sample) {
  if (!sample$inside) check_extends(model)
  if (!sample$inside) model$space <- sample$space
  trend_level(fit$model, sample$places) * exp(log_weight_at(model, sample$places))
}

# The derivatives of the log trend in the coefficients, with a row for each place of a `sample` and
# a named column for each beta and each theta that was estimated.
trend_gradient <- function(fit, model, sample) {
  if (is_nonparametric(fit$specification$mechanism$trend)) {
    abort_unsupported("se = TRUE", "It needs a formula or a known surface.")
  }
  if (!is.null(sample$marks) && is_sized(model$template)) {
    abort_unsupported("se = TRUE", "The trend has an error only for all sizes together.")
  }
  layout <- fit_layout(fit)
  types <- point_types(sample$places)
  gradient <- diag(length(layout$intercepts))[types, , drop = FALSE]
  if (length(layout$slopes) > 0) {
    if (!sample$inside) model$space <- sample$space
    # Under thinning, beta is the intensity at the peak of the trend.
    in_slopes <- centred_design(fit, sample$places, model) - fit$moments$peak[, types, drop = FALSE]
    gradient <- cbind(gradient, crossprod(in_slopes, inverse_jacobian(fit, layout$slopes)))
  }
  colnames(gradient) <- names(finite_coefficients(fit))[c(layout$intercepts, layout$slopes)]
  gradient
}

# The trend on a `sample` with its error by the delta method, from the `variance` of the
# coefficients. Returns the `estimate`, its `se`, and two confidence `limits` that are symmetric on
# the log scale.
trend_uncertainty <- function(fit, model, sample, variance, conf_level) {
  values <- sampled_trend(fit, model, sample)
  gradient <- trend_gradient(fit, model, sample)
  trend_variance <- variance[colnames(gradient), colnames(gradient), drop = FALSE]
  if (anyNA(trend_variance)) {
    abort_unsupported("se = TRUE", "The level of its trend has no variance: see `vcov()`.")
  }
  moves <- values * gradient %*% variance_root(trend_variance)
  estimate <- sample$shaped(values)
  se <- sqrt(Reduce(`+`, lapply(asplit(moves, 2), function(move) sample$shaped(c(move))^2)))
  bias <- sample$shaped(values * drop(gradient %*% attr(variance, "bias")[colnames(gradient)]))
  tails <- (1 + c(-1, 1) * conf_level) / 2
  limits <- lapply(error_multiples(variance, tails), function(multiple) {
    estimate * exp((multiple * se - bias) / (estimate + (estimate == 0)))
  })
  list(estimate = estimate, se = se, limits = stats::setNames(limits, paste0(100 * tails, "%")))
}

# A matrix whose product with its own transpose is `variance`. It is found from the correlations, so
# that coefficients of very different sizes lose no accuracy.
variance_root <- function(variance) {
  sizes <- sqrt(diag(variance)) + (diag(variance) == 0)
  parts <- eigen(variance / outer(sizes, sizes), symmetric = TRUE)
  sizes * parts$vectors %*% diag(sqrt(pmax(parts$values, 0)), nrow(variance))
}

# Whether a prediction of this `type` is just the trend.
is_trend_type <- function(fit, type) {
  model <- fit$model
  independent <- !has_interaction(fit$specification$template)
  clustered <- inherits(fit, "ipp_cox_fit") && !is_stretched(model$mechanism)
  type == "trend" || (type == "conditional" && independent) ||
    (type %in% c("intensity", "count") && (independent || clustered))
}

# The result of `trend_uncertainty()` in the form that `predict.ppm()` gives for `se` and
# `interval`.
uncertain_prediction <- function(parts, se, interval) {
  limits <- if (inherits(parts$estimate, "im")) {
    spatstat.geom::as.solist(parts$limits)
  } else if (is.list(parts$estimate) || is.matrix(parts$estimate)) {
    parts$limits
  } else {
    drop(do.call(cbind, parts$limits))
  }
  if (!se) {
    return(limits)
  }
  c(parts[c("estimate", "se")], if (interval == "confidence") list(confidence = limits))
}

# The mean number of points of each type in `window` over `nsim` simulations, with its Monte Carlo
# error in the attribute `mc_se`.
simulated_count <- function(fit, window, nsim) {
  counts <- over_simulations(fit_simulator(fit), nsim, function(batch) {
    t(type_counts(if (is.null(window)) batch else clip_batch(batch, window)))
  })
  rownames(counts) <- template_types(fit$model$template)
  structure(rowMeans(counts), mc_se = apply(counts, 1, stats::sd) / sqrt(nsim))
}

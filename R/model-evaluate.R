#' The statistic and the conditional intensity of a model
#'
#' @description
#' `ipp_statistic()` gives the number on which the interaction depends, such as the count of close
#' pairs. `conditional_intensity()` says how strongly the model favours one more point at a place,
#' given the points of `X`.
#'
#' ```r
#' model <- ipp_model(strauss(r = 0.1, beta = 250, gamma = 0.3))
#' ipp_statistic(model, spatstat.data::cells)
#' ```
#'
#' @section The statistic:
#' It is written \eqn{u(X)}, and uses the distances and areas of the model's mechanism.
#'
#' | template | statistic |
#' | --- | --- |
#' | `strauss()`, `strauss_hard()` | the number of pairs within `r` |
#' | `hard_core()` | the number of pairs closer than `r` |
#' | `multiscale()` | the number of pairs in each band |
#' | `pair_potential()` | for each spline, its sum over the pairs |
#' | `geyer_saturation()` | the sum over points of min(`sat`, neighbours) |
#' | `area_interaction()` | minus the area that the discs cover, in units of one disc |
#' | `random_cluster()` | minus the number of linked groups |
#' | `hybrid()` | those of its parts |
#' | `no_interaction()` | 0 |
#'
#' @section The conditional intensity:
#' At the place \eqn{v} it is Papangelou's
#' \deqn{\lambda(v \mid X) = \beta \, w(v) \exp(\psi \cdot (u(X \cup v) - u(X))),}
#' where \eqn{w} is the mechanism's weight, and \eqn{\psi} is \eqn{\log \gamma} or \eqn{\log \eta}.
#' If a point of `X` lies at \eqn{v}, it is left out of `X` first.
#'
#' Under [by_thinning()] the statistic is that of the points that were kept. Their conditional
#' intensity is a mean over `nsim` draws of those removed, and its Monte Carlo error is in the
#' attribute `mc_se`. With `boundary = "clipped"` the same holds near the edge, for draws of the
#' points outside.
#'
#' @param nsim A whole number, at least 2. Only thinning and a clipped boundary use it.
#' @param model An [ipp_model()] or an [ipp_fit()].
#' @param X A pattern whose points lie in the model's space.
#' @param at Places in the space: a pattern, or a matrix or data frame with a column a coordinate.
#'   For a [sized()] model it may have `marks`. Without them a value is for points of all sizes
#'   together.
#' @return A numeric vector: one value for each term of the statistic, or for each row of `at`.
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3))
#' X <- simulate(model, seed = 1)[[1]]
#' ipp_statistic(model, X)
#' conditional_intensity(model, X, rbind(c(0.2, 0.5), c(0.8, 0.5)))
#' @export
ipp_statistic <- function(model, X) {
  model <- as_model(model)
  check_gibbs(model$template, "chain")
  values <- drop(batch_statistics(model, model_batch(model, X)))
  table <- parameter_table(model$template, homogeneous())
  labels <- table$label[table$name != "beta" & !is.na(table$coefficient)]
  if (is_multitype(model$template) && length(labels) > 0) names(values) <- labels
  values
}

#' @rdname ipp_statistic
#' @export
conditional_intensity <- function(model, X, at, nsim = 99) {
  model <- as_model(model)
  check_gibbs(model$template, "chain")
  nsim <- check_count(nsim, min = 2)
  X <- model_batch(model, X)
  marks <- if (is_sized(model$template) && is.list(at)) unclass(at)[["marks"]]
  places <- as_locations(at, model$space, used = if (!is.null(marks)) "marks")
  at_places <- function(places) papangelou(model, X, places, nsim)
  with_error(if (is.null(marks)) {
    for_types(model, places, at_places)
  } else {
    at_places(with_given_sizes(places, marks, model$template, "at"))
  })
}

# The conditional intensity, as values or, where they are simulated, their `mean` and its `error`.
papangelou <- function(model, X, places, nsim) {
  UseMethod("papangelou", mechanism_rules(model$mechanism))
}

# The first-order intensity at `places`, after any thinning.
trend_at <- function(model, places) trend_level(model, places) * exp(log_weight_at(model, places))

# The mean of the trend, for the marks of each of the `places`.
trend_level <- function(model, places) activity_at(model$template, places, kept_shares(model))

# The `shaped` values. Simulated ones come as a `mean` and an `error`, which becomes an attribute.
with_error <- function(values, shaped = identity) {
  if (!is.list(values)) {
    return(shaped(values))
  }
  structure(shaped(values$mean), mc_se = shaped(values$error))
}

# The user's pattern `X` as a batch of one, checked against the model's space and marks.
model_batch <- function(model, X) {
  types <- template_types(model$template)
  X <- check_pattern(X, solid = TRUE, typed = !is.null(types), sized = is_sized(model$template))
  check_same_map(space_of(X), model$space, "X")
  places <- as_batch(check_locations(X, model$space, "X"))
  with_size_classes(c(places, as_model_types(X, types), size_fields(X)), model$template)
}

# The types of the pattern `X`, numbered as in a model that has these `types`.
as_model_types <- function(X, types, name = "X") {
  marks <- type_fields(X)
  unknown <- setdiff(marks$types, types)
  if (length(unknown) > 0) {
    abort_inhompp(c(
      "{.arg {name}} has {cli::qty(unknown)}the type{?s} {.val {unknown}}, which the model lacks.",
      i = "Its types are {.val {types}}."
    ))
  }
  if (!is.null(marks)) list(type = match(marks$types, types)[marks$type], types = types)
}

# The terms that users see, from the engine's terms with a row a pattern. Beside a strength, the
# count of hard-core overlaps is always zero and is left out.
visible_terms <- function(terms, template) {
  if (ncol(terms) == 0) {
    return(matrix(0, nrow(terms), 1))
  }
  terms[, seq_len(max(1, template_rules(template)$terms)), drop = FALSE]
}

# The statistic as users see it, with a row for each pattern of the `batch`.
batch_statistics <- function(model, batch, stage = new_stage(model)) {
  terms <- run_model("statistic", engine_model(model, stage), patterns = stage$to(batch))
  visible_terms(matrix(terms, length(batch$counts), byrow = TRUE), model$template)
}

# The conditional intensities, with a row for each place in `at` and a column for each pattern.
batch_intensities <- function(model, batch, at) {
  stage <- new_stage(model)
  staged_intensities(model, stage, stage$to(batch), at)
}

# The matrix of `batch_intensities()`, for `patterns` that are in the coordinates of the `stage`.
staged_intensities <- function(model, stage, patterns, at) {
  factors <- run_model(
    "interaction_factors", engine_model(model, stage), patterns = patterns, at = stage$to(at)
  )
  first_order_at(model, at) * matrix(factors, point_count(at), length(patterns$counts))
}

# The conditional intensity at `places` before any interaction: the activity times the weight.
first_order_at <- function(model, places) {
  activity_at(model$template, places) * exp(log_weight_at(model, places))
}

# A matrix with a row for each of the `patterns`, which are in the engine's coordinates. Its columns
# are the count of each kind, or the one count of points without marks, and then all the terms of u.
count_and_terms <- function(input, patterns) {
  patterns$dim <- length(input$window$low)
  terms <- run_model("statistic", input, patterns = patterns)
  # The engine knows the kinds only by number.
  patterns$types <- seq_along(input[["shares"]])
  cbind(type_counts(patterns), matrix(terms, length(patterns$counts), byrow = TRUE))
}

# The log of the template's factor in the density of one `pattern`. Given the number of points, the
# total beta drops out and only the kinds' shares of it remain.
log_unnormalised <- function(input, pattern) {
  observed <- count_and_terms(input, pattern)
  total <- if (is.null(input[["n"]])) input$beta else 1
  coefficients <- c(log(total * (input[["shares"]] %||% 1)), input$psi)
  sum(ifelse(observed == 0, 0, observed * coefficients))
}

# The `measure` of a space, counted once for each type.
marked_measure <- function(measure, template) measure * type_count(template)

# What the Poisson process of rate 1, against which densities are taken, adds to the log likelihood
# of a region of a `space`: its marked `measure`. That is the same for all models of one pattern.
unit_rate_term <- function(measure, space) if (is_vast(space)) 0 else measure

# Beyond this measure, adding it to log likelihoods would round their differences to 1e-4 or worse.
is_vast <- function(space) space_measure(space) > 1e12

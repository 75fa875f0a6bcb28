#' Mechanisms: how a pattern becomes uneven
#'
#' @description
#' A mechanism makes a homogeneous [template][templates] denser in some places than in others. The
#' mechanisms differ in what then happens to the range of the interaction.
#'
#' | mechanism | story | where points are dense, their range |
#' | --- | --- | --- |
#' | `by_trend()` | Some places suit the points better | stays the same |
#' | `by_thinning()` | Some places lost more of their points | stays the same |
#' | `by_transformation()` | The space was stretched | shrinks, more in some directions |
#' | `by_scaling()` | The pattern was magnified locally | shrinks, in all directions |
#' | `by_pair_scaling()` | A simple stand-in for scaling | shrinks, by a power that you choose |
#'
#' `homogeneous()` leaves the template as it is. [ipp_compare()] asks which suits your data.
#'
#' ```r
#' ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_scaling(~ x + y))
#' ```
#'
#' @section First-order trend:
#' Let \eqn{\tau(u)} hold the terms of the formula at the place \eqn{u}, and \eqn{\theta} their
#' coefficients. `by_trend()` multiplies the density, for each point, by the *weight*
#' \deqn{\lambda(u) = \alpha \exp(\theta \cdot \tau(u)).}
#' The constant \eqn{\alpha} makes \eqn{\lambda} average 1 over the window. So the template's
#' \eqn{\beta} is the mean activity, and not the activity where \eqn{\tau = 0}.
#'
#' @section Thinning:
#' `by_thinning()` keeps each point of a stationary template independently, with the chance
#' \eqn{p = retention \cdot \lambda / \sup \lambda}. So that the template has no edge, it runs on a
#' *torus*: a rectangle about the window whose opposite sides are joined. Where the window fills
#' little of that rectangle, it runs in the window and a margin instead. The result is not a Gibbs
#' process of finite reach, since the removed points shaped it too: see [sim_removed()].
#'
#' @section Transformation:
#' `by_transformation()` sends the template through a one-to-one map \eqn{h} whose inverse has the
#' Jacobian \eqn{\lambda}. Distances and areas are measured after the points are sent back by
#' [back_transform()]. The map depends on the space and the trend:
#'
#' * In a box or band, if each term of the trend has one coordinate, each axis is stretched apart
#'   from the others.
#' * In a ball or band, a trend in `d`, the distance to the centre, changes `d` alone: see [spaces].
#' * On the sphere, a trend in `d` or `z` changes the angle to the pole. On the circle, any trend
#'   changes the angle.
#' * Any other planar trend has the Knothe-Rosenblatt map. The first of `axes` goes through its
#'   marginal distribution function, and the second through its conditional one.
#'
#' In a polygon or mask the map is that of the least rectangle about the window, and the template
#' lives in the window as it is sent back. Many maps have the same Jacobian, and `angle` and
#' `aspect` choose among them. Only a planar window that is not periodic has those two.
#'
#' @section Scaling:
#' `by_scaling()` makes the pattern look, near \eqn{u}, like the template magnified by the *scale*
#' \deqn{c(u) = \alpha \exp(\theta \cdot \tau(u)).}
#' The formula describes the scale, so **a positive \eqn{\theta} means fewer points.** The weight is
#' \eqn{c^{-2}}, or \eqn{c^{-k}} in \eqn{k} dimensions, and \eqn{\alpha} makes it average 1. The
#' *scaled distance* between two points is the integral of \eqn{1/c} along the segment between them,
#' and a scaled area is the integral of the weight. The circle and the sphere have no segments, and
#' so no scaling.
#'
#' `by_pair_scaling()` has the weight \eqn{\lambda}, and multiplies the distance between \eqn{u} and
#' \eqn{v} by \eqn{(\lambda(u) \lambda(v))^\nu}. It has no areas, and so no `area_interaction()`.
#'
#' @param trend One of:
#'   * a one-sided formula in `x`, `y` and the covariates, such as `~ x`, `~ polynom(x, y, 3)` or
#'     `~ elev + soil`. Its design matrix, without the intercept, is \eqn{\tau}. An `offset()` is
#'     added to \eqn{\theta \cdot \tau}. Bases such as `splines::bs()` work, and so do penalised
#'     [smooths] such as `s(x, y)`. `- 1` is refused: the intercept is \eqn{\beta}. In a window
#'     more than ten of its widths from the origin, a polynomial's `x` and `y` are measured from
#'     the lower left corner, and the printout says so;
#'   * a known surface proportional to the intensity: an `im`, a `function(x, y)` or a terra
#'     `SpatRaster`. Under scaling, \eqn{c} is proportional to its power \eqn{-1/2}, and it must
#'     be positive everywhere in the window;
#'   * [smooth_trend()] or [voronoi_trend()], to estimate that surface from the pattern.
#' @param theta Numbers, one for each column of \eqn{\tau}, or `NULL` to estimate them.
#' @param axes `c("x", "y")` or `c("y", "x")`: the order in which the map treats the axes.
#' @param after A `by_transformation()` that is applied first, or `NULL`. The Jacobians multiply.
#'   In such a composition every trend must be known in full, in the whole frame.
#' @param angle A number, or `NULL` to estimate it: by how many radians the axes of the map are
#'   turned anticlockwise.
#' @param aspect A number from 0.01 to 100, or `NULL` to estimate it. The template's space is
#'   stretched by this factor along the first axis, and shrunk by it along the second.
#' @param nu Numbers from 0 to 2: the power \eqn{\nu}. Of several, a fit keeps the best. `NULL`
#'   means 0 to 0.5 in steps of 0.05.
#' @param retention Numbers above 0 and at most 1: the largest chance of being kept. Several are
#'   profiled, and `NULL` means 0.6 to 1 in steps of 0.1.
#' @param margin A number, at least 0: how much longer each side of the torus is than that of the
#'   space's frame. By default a fifth of the side, and at least twice the template's reach. A
#'   periodic space, the circle and the sphere have no margin. Where no torus is used, it is the
#'   width of the margin about the window, by default three times the reach.
#' @return A list of class `ipp_mechanism`.
#' @references Jensen, E. B. V. and Nielsen, L. S. (2000) Inhomogeneous Markov point processes by
#'   transformation. *Bernoulli* 6, 761-782.
#'
#'   Hahn, U., Jensen, E. B. V., van Lieshout, M. N. M. and Nielsen, L. S. (2003) Inhomogeneous
#'   spatial point processes by location-dependent scaling. *Advances in Applied Probability* 35,
#'   319-336.
#'
#'   Baddeley, A. and Turner, R. (2000) Practical maximum pseudolikelihood for spatial point
#'   patterns. *Australian and New Zealand Journal of Statistics* 42, 283-322. This has the model
#'   of `by_pair_scaling()`.
#'
#'   Prokešová, M., Hahn, U. and Jensen, E. B. V. (2006) Statistics for locally scaled
#'   point processes. In *Case Studies in Spatial Point Process Modeling*, 99-123. Springer. See
#'   equations (3) and (4) of its preprint, Research Report 444, University of Aarhus.
#'
#'   Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric estimation of
#'   interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54, 329-350, section 3.
#' @examples
#' by_trend(~ x + y)
#' by_thinning(smooth_trend(0.28), retention = c(0.8, 1))
#' by_scaling(~x, theta = 1)
#' by_scaling(function(x, y) 1 + 4 * x^2)
#' by_transformation(~y, 2, after = by_transformation(~ x * y, c(1, 0, -2)))
#' @name mechanisms
NULL

# The rules of the mechanism called `name` are given by the function `name_rules`. Higher floors
# dispatch on them, by that name and then by the `law`: "markov" or "thinned".
#   label       what stands before its trend in print
#   distance    what its own distance is called, if it has one. Its weight must then be `positive`
#   geometries  whether its patterns can be "mapped" back, and measured in "scaled" distance
#   even        whether in that distance the template is the same everywhere
#   power       the weight is proportional to this power of a formula
#   scale       the local scale, given the weight
#   field       whether the engine's distances are `scaled`, and the `power` of the weight it takes
#   setting     its own parameter, which a fit may profile
#   methods     by which it can be fitted, the default first
#   two_steps   whether theta can be estimated apart from the template
#   summary     that of its envelopes, and `surfaces` those that only it can predict
#   uneven      the mechanism that it becomes when it is given a trend
#   check       stops at a template or a space that it cannot take, and `check_fit` at a fit
new_mechanism_rules <- function(name, label, law = "markov", distance = NULL, geometries = NULL,
                                even = FALSE, power = function(space) 1,
                                scale = function(weight, space) rep(1, length(weight)),
                                field = list(scaled = FALSE, power = 1), setting = NULL,
                                methods = c("pseudolikelihood", "likelihood"), two_steps = TRUE,
                                summary = NULL, surfaces = NULL, uneven = name, theta_note = NULL,
                                check = function(...) NULL, check_fit = function(...) NULL) {
  rules <- c(mget(names(formals())), positive = !is.null(distance))
  structure(rules, class = paste0(c("ipp_by_", "ipp_"), c(name, law)))
}

# They are asked for very often, and never change.
mechanism_rules <- local({
  known <- list()
  function(mechanism) {
    name <- mechanism$name
    if (is.null(known[[name]])) known[[name]] <<- get(paste0(name, "_rules"), mode = "function")()
    known[[name]]
  }
})

new_mechanism <- function(name, trend, theta, ...) {
  if (missing(trend)) abort_inhompp("{.arg trend} is missing. Give a formula such as {.code ~ x}.")
  trend <- as_trend(trend)
  if (length(theta) > 0) {
    if (trend$kind != "formula") {
      abort_argument("theta", "NULL unless `trend` is a formula", theta, "Leave it out.")
    }
    theta <- stats::setNames(check_number(theta, several = TRUE), names(theta))
  }
  structure(list(name = name, trend = trend, theta = theta, ...), class = "ipp_mechanism")
}

check_mechanism <- function(mechanism) {
  check_class(mechanism, "ipp_mechanism", "a mechanism such as `by_trend(~ x)`")
}

# The mechanism for points of these `types`, of which there may be so many `counts`.
mechanism_with_types <- function(mechanism, types, counts = NULL) {
  spatial <- has_own_distance(mechanism)
  if (spatial && is_nonparametric(mechanism$trend)) types <- NULL
  # Given values are for all the columns.
  mechanism$trend <- trend_with_types(mechanism$trend, types, if (is.null(mechanism$theta)) counts)
  if (spatial && is_typed(mechanism$trend)) {
    abort_inhompp(c(
      "{.fn by_{mechanism$name}} changes the space, so all types share its trend.",
      i = "Leave {.var marks} out of {.arg trend}. Each type still has its own {.arg beta}."
    ), "unsupported")
  }
  mechanism
}

# The `mechanism` for the marks of a `template`, of whose types the data have these `counts`.
mechanism_with_marks <- function(mechanism, template, counts = NULL) {
  law <- size_law(template)
  if (is.null(law)) {
    mechanism$size_formula <- NULL
    return(mechanism_with_types(mechanism, template_types(template), counts))
  }
  trend <- trend_with_classes(mechanism$trend, mark_table(template), law$counts)
  if (has_own_distance(mechanism) && is_typed(trend)) {
    # All sizes share the distances. What is left of the formula is the trend of the sizes.
    names <- mark_variables(trend)
    terms <- formula_terms(trend$formula)
    mechanism$size_formula <- stats::reformulate(
      names(terms)[is_typed_slope(terms, names)], env = environment(trend$formula)
    )
    shared <- shared_formula(trend$formula, names)
    trend <- new_trend("formula", formula = shared, covariates = trend$covariates)
  }
  replace(mechanism, "trend", list(trend))
}

# Ties a mechanism to a window and its covariates, which settles the columns of its design.
resolve_mechanism <- function(mechanism, space, covariates) {
  covariates <- check_covariates(covariates)
  forget_partitions()
  mechanism <- in_units_of(mechanism, space)
  if (mechanism$trend$kind == "formula") {
    mechanism$trend <- resolve_formula(mechanism$trend, space, covariates)
  } else if (mechanism$trend$kind == "composite") {
    mechanism$trend$steps <- lapply(mechanism$trend$steps, resolve_step, space, covariates)
  } else {
    check_sources(space, mechanism$trend)
  }
  theta <- mechanism$theta
  # A theta that is given may leave out the levels that are not in the window.
  if (length(theta) > 0 && length(theta) < length(mechanism$trend$columns)) {
    mechanism$trend <- restrict_levels(mechanism$trend, space)
  }
  columns <- mechanism$trend$columns
  if (!is.null(theta) && length(theta) != length(columns)) {
    abort_inhompp(c(
      "{.arg theta} has {length(theta)} value{?s}, but the trend has {length(columns)} column{?s}.",
      i = if (length(columns) > 0) "Give one for each of {.val {columns}}."
    ))
  }
  if (length(theta) > 0) {
    # Names matter only if they are the columns' own.
    if (setequal(names(theta), columns)) theta <- theta[columns]
    mechanism$theta <- stats::setNames(theta, columns)
  }
  mechanism
}

# The log of a weight in which no simulation will ever see a point.
vanishing_log_weight <- -25

# The mechanism with only the columns that `X` can estimate. A weight that sets the distances cannot
# be zero, so there it is only very small.
estimable_mechanism <- function(mechanism, X) {
  if (mechanism$trend$kind == "formula" && length(mechanism$theta) == 0) {
    nothing <- if (mechanism_rules(mechanism)$positive) vanishing_log_weight else -Inf
    mechanism$trend <- restrict_levels(
      mechanism$trend, space_of(X), X, nothing / trend_power(mechanism, space_of(X))
    )
    mechanism$trend <- with_type_centres(mechanism$trend, space_of(X))
  }
  mechanism
}

# The names of the variables in a mechanism's formulas.
mechanism_variables <- function(mechanism) {
  steps <- lapply(mechanism$trend[["steps"]], mechanism_variables)
  c(all.vars(mechanism$trend[["formula"]]), all.vars(mechanism[["size_formula"]]), unlist(steps))
}

resolve_step <- function(step, space, covariates) {
  step <- resolve_mechanism(step, space, covariates)
  if (has_free_theta(step) || is_nonparametric(step$trend)) {
    abort_inhompp(c(
      "The trend {trend_text(step$trend)} is part of a composition, and so cannot be estimated.",
      i = "Give its {.arg theta}. To estimate an inner map, fit it to {.fn back_transform} of the
           pattern by the outer one."
    ))
  }
  step
}

# The mechanism's own parameter that a fit may profile, as a named list, which may be empty.
mechanism_setting <- function(mechanism) {
  unclass(mechanism)[mechanism_rules(mechanism)$setting]
}

# All its parameters but theta.
mechanism_parameters <- function(mechanism) {
  c(mechanism_setting(mechanism), mechanism_orientation(mechanism))
}

with_setting <- function(mechanism, setting) {
  mechanism[names(setting)] <- setting
  mechanism
}

# Its candidates are all fitted on the region that the largest gives.
at_largest_setting <- function(mechanism) {
  with_setting(mechanism, lapply(mechanism_setting(mechanism), max))
}

# Whether the mechanism measures in a distance of its own, which its theta then changes.
has_own_distance <- function(mechanism) !is.null(mechanism_rules(mechanism)$distance)

has_free_theta <- function(mechanism) {
  length(mechanism$theta) < length(mechanism$trend$columns)
}

# The weight is proportional to this power of the trend. A formula under scaling describes the
# scale, and a surface always describes the intensity.
trend_power <- function(mechanism, space) {
  if (mechanism$trend$kind == "formula") mechanism_rules(mechanism)$power(space) else 1
}

mechanism_text <- function(mechanism) {
  label <- mechanism_rules(mechanism)$label
  if (is.null(label)) mechanism$name else paste(label, trend_text(mechanism$trend))
}

# The words that go after a distance.
distance_text <- function(mechanism) sprintf(" in %s", mechanism_rules(mechanism)$distance)

check_geometry <- function(mechanism, geometry, name) {
  if (!geometry %in% mechanism_rules(mechanism)$geometries) {
    abort_inhompp(c(
      paste(
        "{.arg {name}} is {mechanism_text(mechanism)}, and so has no",
        c(mapped = "transformation.", scaled = "scaled distance.")[[geometry]]
      ),
      i = c(
        mapped = "Use a model with {.fn by_transformation}.",
        scaled = "Use a model with {.fn by_scaling}, or use {.fn k_inhom} or {.fn k_transformed}."
      )[[geometry]]
    ))
  }
}

with_trend <- function(mechanism, trend) {
  if (rlang::is_formula(trend) && "." %in% all.vars(trend)) {
    old <- mechanism$trend$formula %||% rlang::new_formula(NULL, 1, emptyenv())
    of_sizes <- mechanism[["size_formula"]]
    if (!is.null(of_sizes)) old[[2]] <- call("+", old[[2]], of_sizes[[2]])
    home <- list2env(as.list(environment(old)), parent = environment(trend))
    trend <- stats::update(old, trend)
    environment(trend) <- home
  }
  mechanism$name <- mechanism_rules(mechanism)$uneven
  mechanism[c("trend", "theta")] <- list(as_trend(trend), NULL)
  mechanism$size_formula <- NULL
  mechanism
}

#' @export
print.ipp_mechanism <- function(x, ...) {
  say("Mechanism: ", mechanism_text(x))
  shown <- Filter(length, c(list(theta = x$theta), mechanism_parameters(x)))
  if (length(shown) > 0) say(parameters_text(shown))
  invisible(x)
}

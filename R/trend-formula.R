# Formulas: from the user's text to a design matrix that means the same at any set of places.

# Fixes the terms of a formula. Bases such as `poly()` are set up on a grid over the window.
resolve_formula <- function(trend, space, covariates) {
  if (!is.null(trend$terms) && length(covariates) == 0) {
    return(trend)
  }
  covariates <- c(covariates, trend$covariates[setdiff(names(trend$covariates), names(covariates))])
  trend <- capture_formula(trend$formula, with_depth(covariates, space), variable_names(space))
  if (is_solid(space)) {
    check_solid_trend(trend, space)
    grid <- solid_spread(space, 1000)
  } else {
    cover <- tiling_cover(trend_tiling(trend, space, 32), space)
    grid <- take_points(cover, cover$area > 0)
  }
  data <- formula_data(trend, grid, space)
  check_trend_at(trend, grid, space, !stats::complete.cases(data))
  try_formula({
    expanded <- trend$formula
    expanded[[2]] <- expand_polynomials(expanded[[2]], environment(expanded))
    trend$origin <- polynomial_origin(expanded, data, space)
    data <- formula_data(trend, grid, space)
    frame <- stats::model.frame(expanded, data, na.action = stats::na.pass)
    trend$terms <- stats::terms(frame)
    attr(trend$terms, "intercept") <- 1L
    trend$levels <- stats::.getXlevels(trend$terms, frame)
    design <- stats::model.matrix(trend$terms, frame)
  })
  trend$contrasts <- attr(design, "contrasts")
  trend$columns <- colnames(design)[-1]
  check_pointwise(trend, grid, space)
  trend
}

# Far from the origin, powers of the coordinates lose their digits. So there they are measured from
# the corner of the window, if the formula then spans the same trends. Otherwise this is NULL.
polynomial_origin <- function(formula, data, space) {
  origin <- frame_origin(space)
  size <- frame_size(space)
  near <- all(abs(origin) <= 10 * size)
  if (near || is_solid(space) || !any(c("x", "y") %in% all.vars(formula))) {
    return(NULL)
  }
  design_from <- function(origin) {
    data[c("x", "y")] <- Map(`-`, data[c("x", "y")], origin)
    frame <- stats::model.frame(formula, data, na.action = stats::na.pass)
    list(
      design = scale(stats::model.matrix(formula, frame), scale = FALSE),
      offset = stats::model.offset(frame)
    )
  }
  same_span <- function(local, other) {
    residuals <- qr.resid(qr(local$design), other$design)
    identical(local$offset, other$offset) &&
      all(colSums(residuals^2) <= 1e-12 * colSums(other$design^2))
  }
  spans <- function() {
    local <- design_from(origin)
    same_span(local, design_from(c(0, 0))) &&
      same_span(local, design_from(origin - c(0.37, 0.61) * size))
  }
  if (isTRUE(tryCatch(suppressWarnings(spans()), error = function(error) FALSE))) origin
}

with_depth <- function(covariates, space) {
  shape <- space_shape(space)
  own <- c(variable_names(space), if (shape$kind != "box") "d")
  given <- names(Filter(function(covariate) !inherits(covariate, "ipp_depth"), covariates))
  if (any(given %in% own)) {
    abort_inhompp(c(
      "In this space {.var {intersect(given, own)}} is taken, and cannot be in {.arg covariates}.",
      i = "Give the covariate another name."
    ))
  }
  if (!is_solid(space) && "d" %in% own) covariates$d <- depth_covariate(shape)
  covariates
}

try_formula <- function(code) {
  try_user_code(code, "`trend`", "A formula may use the coordinates and the names in `covariates`.")
}

# Copies what a formula uses from its environment, so that a saved model works on its own and
# carries nothing else along.
capture_formula <- function(formula, covariates, coordinates) {
  home <- environment(formula) %||% globalenv()
  variables <- setdiff(all.vars(formula), coordinates)
  kept <- new.env(parent = globalenv())
  for (name in setdiff(variables, names(covariates))) {
    value <- formula_variable(name, home)
    if (is_surface(value) || inherits(value, "owin")) {
      covariates[[name]] <- value
    } else {
      kept[[name]] <- value
    }
  }
  for (name in setdiff(all.names(formula), c(all.vars(formula), "polynom"))) {
    fun <- get0(name, home, mode = "function")
    if (!is.null(fun) && !identical(fun, get0(name, baseenv()))) {
      kept[[name]] <- detach_function(fun)
    }
  }
  environment(formula) <- kept
  used <- covariates[intersect(variables, names(covariates))]
  new_trend("formula", formula = formula, covariates = Map(as_covariate, used, names(used)))
}

# A package's function, such as `dist` or `t`, is found by accident and is no covariate.
formula_variable <- function(name, home) {
  value <- get0(name, home)
  plain_function <- is.function(value) && !is.object(value)
  if (is.null(value) || (plain_function && isNamespace(rlang::fn_env(value)))) {
    abort_inhompp(c(
      "{.arg trend} uses {.var {name}}, which is not a coordinate or a covariate.",
      i = "Add it to {.arg covariates}."
    ))
  }
  value
}

# Writes out `polynom(x, y, n)` and `polynom(x, n)`, with the terms and names of spatstat.
expand_polynomials <- function(expression, env) {
  if (!is.call(expression)) {
    return(expression)
  }
  parts <- as.list(expression)
  if (!rlang::is_call(expression, "polynom")) {
    return(as.call(c(parts[1], lapply(parts[-1], expand_polynomials, env))))
  }
  degree <- check_count(eval(parts[[length(parts)]], env), max = 10, name = "polynom(degree)")
  variables <- parts[-c(1, length(parts))]
  stopifnot("`polynom()` takes one to three variables" = length(variables) %in% 1:3)
  powers <- expand.grid(rep(list(0:degree), length(variables)))
  powers <- powers[rowSums(powers) %in% seq_len(degree), , drop = FALSE]
  monomial <- function(power) {
    factors <- Map(function(v, k) if (k == 1) v else call("^", v, as.double(k)), variables, power)
    product <- Reduce(function(a, b) call("*", a, b), factors[power > 0])
    if (is.name(product)) product else call("I", product)
  }
  terms <- lapply(order(rowSums(powers)), function(row) monomial(unlist(powers[row, ])))
  call("(", Reduce(function(a, b) call("+", a, b), terms))
}

formula_data <- function(trend, points, space) {
  values <- Map(
    covariate_values, trend$covariates, names(trend$covariates), list(points), list(space)
  )
  coordinates <- space_variables(points, space)
  if (!is.null(trend$origin)) coordinates <- Map(`-`, coordinates, trend$origin)
  list2DF(c(coordinates, values))
}

formula_parts <- function(trend, points, space) {
  if (point_count(points) == 0) {
    return(list(design = matrix(0, 0, length(trend$columns)), offset = numeric()))
  }
  data <- formula_data(trend, points, space)
  # Values that are not finite are reported by the callers, with their place.
  try_formula(suppressWarnings({
    frame <- stats::model.frame(trend$terms, data, xlev = trend$levels, na.action = stats::na.pass)
    design <- stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts)
  }))
  list(
    design = unname(design)[, -1, drop = FALSE],
    offset = stats::model.offset(frame) %||% numeric(nrow(design))
  )
}

# A term such as `I(x - mean(x))` would mean one thing at the data and another in the integral.
check_pointwise <- function(trend, grid, space) {
  some <- seq_len(ceiling(point_count(grid) / 3.3))
  values <- function(points) do.call(cbind, formula_parts(trend, points, space))
  if (!isTRUE(all.equal(values(grid)[some, ], values(take_points(grid, some))[some, ]))) {
    abort_inhompp(c(
      "A term of {.arg trend} depends on which places it is evaluated at.",
      i = "Replace summaries such as {.code mean(x)} by numbers."
    ))
  }
}

formula_fault <- function(trend, place, space) {
  missing <- names(Filter(anyNA, formula_data(trend, place, space)))
  if (length(missing) > 0) {
    list(
      what = paste0("Covariate `", missing[1], "` is missing"),
      advice = "Fill the gaps, or restrict the window to where the covariate is known."
    )
  } else {
    list(
      what = paste("The trend", trend_text(trend), "is zero, infinite or undefined"),
      advice = "Keep its terms finite throughout the window, and `theta` of a moderate size."
    )
  }
}

# Formulas: from the user's text to a design matrix that means the same at any set of places.

# Fixes the terms of a formula. Bases such as `poly()` are set up on a grid over the window.
resolve_formula <- function(trend, space, covariates) {
  if (!is.null(trend$terms) && length(covariates) == 0) {
    return(trend)
  }
  covariates <- c(covariates, trend$covariates[setdiff(names(trend$covariates), names(covariates))])
  trend <- capture_formula(trend$formula, covariates)
  cover <- tiling_cover(trend_tiling(trend, space, 32), space)
  grid <- lapply(cover[c("x", "y")], `[`, cover$area > 0)
  data <- formula_data(trend, grid, space)
  check_trend_at(trend, grid, space, !stats::complete.cases(data))
  try_formula({
    expanded <- trend$formula
    expanded[[2]] <- expand_polynomials(expanded[[2]], environment(expanded))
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

try_formula <- function(code) {
  try_user_code(code, "`trend`", "A formula may use x, y and the names in `covariates`.")
}

# Copies what a formula uses from its environment, so that a saved model works on its own and
# carries nothing else along.
capture_formula <- function(formula, covariates) {
  home <- environment(formula) %||% globalenv()
  variables <- setdiff(all.vars(formula), c("x", "y"))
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
    if (!is.null(fun) && !identical(fun, get0(name, baseenv()))) kept[[name]] <- fun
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
  stopifnot("`polynom()` takes one or two variables" = length(variables) %in% 1:2)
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
  list2DF(c(list(x = points$x, y = points$y), values))
}

formula_parts <- function(trend, points, space) {
  if (length(points$x) == 0) {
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
  some <- seq_len(ceiling(length(grid$x) / 3.3))
  values <- function(points) do.call(cbind, formula_parts(trend, points, space))
  if (!isTRUE(all.equal(values(grid)[some, ], values(lapply(grid, `[`, some))[some, ]))) {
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

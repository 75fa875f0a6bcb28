# Formulas: from the user's text to a design matrix that means the same at any set of places.

# Fixes the terms of a formula. Bases such as `poly()` are set up on a grid over the window.
resolve_formula <- function(trend, space, covariates) {
  if (!is.null(trend$terms) && length(covariates) == 0) {
    check_sources(space, trend)
    return(trend)
  }
  covariates <- c(covariates, trend$covariates[setdiff(names(trend$covariates), names(covariates))])
  typed <- trend[intersect(c("types", "counts", "stand_ins", "mark_table"), names(trend))]
  known <- c(variable_names(space), if (length(typed) > 0) mark_variables(trend))
  trend <- capture_formula(trend$formula, with_depth(covariates, space), known)
  trend[names(typed)] <- typed
  check_sources(space, trend)
  plain <- is_plain_formula(trend$formula)
  grid <- if (plain) spread_places(space) else basis_grid(space, trend)
  data <- formula_data(trend, grid, space)
  check_trend_at(trend, grid, space, !stats::complete.cases(data))
  try_formula({
    expanded <- trend$formula
    expanded[[2]] <- expand_polynomials(expanded[[2]], environment(expanded))
    terms <- stats::terms(expanded)
    check_terms(terms, data)
    trend$origin <- polynomial_origin(expanded, data, space)
    if (!is.null(trend$origin)) data <- formula_data(trend, grid, space)
    trend <- (if (plain) with_numeric_terms(trend, terms, data)) %||%
      with_frame_terms(with_splines(trend, terms, data), terms, data, space)
  })
  if (!plain) check_pointwise(trend, grid, space)
  trend
}

# The trend with its `terms`, `levels`, `contrasts` and `columns`.
with_frame_terms <- function(trend, terms, data, space) {
  frame <- stats::model.frame(
    with_spline_terms(terms, trend, data), with_spline_columns(data, trend),
    na.action = stats::na.pass
  )
  trend$terms <- stats::terms(frame)
  trend$levels <- declared_levels(trend, frame, space)
  design <- frame_design(trend, with_levels(frame, trend$levels))
  trend$contrasts <- attr(design, "contrasts")
  trend$columns <- column_names(design, trend)
  trend
}

# The names of the columns of a model matrix, after its intercept. The level 1 of `soil` and a
# covariate `soil1` would have the same, so they are made distinct.
column_names <- function(design, trend) make.unique(with_spline_names(colnames(design)[-1], trend))

# The expression that a model frame calls `name`. A frame writes a lone name with no backticks.
frame_variable <- function(name, trend) {
  if (name %in% names(trend$covariates)) as.name(name) else str2lang(name)
}

# An expression as the labels of terms and the columns of a design write it.
term_label <- function(expression) deparse1(expression, backtick = TRUE)

# The same for plain arithmetic on numbers, which needs no model frame. Otherwise NULL.
with_numeric_terms <- function(trend, terms, data) {
  names <- rownames(attr(terms, "factors"))
  is_column <- function(values) is.double(values) && is.null(dim(values)) && length(values) == 2
  usable <- length(names) > 0 && is.null(trend[["types"]]) && !any(startsWith(names, "`")) &&
    all(vapply(data, is.double, TRUE))
  variables <- attr(terms, "variables")
  values <- if (usable) eval(variables, lapply(data, `[`, 1:2), environment(terms))
  if (usable && all(vapply(values, is_column, TRUE))) {
    classes <- `names<-`(rep("numeric", length(names)), names)
    trend$terms <- structure(terms, predvars = variables, dataClasses = classes)
    trend$levels <- `names<-`(list(), character())
    replace(trend, "columns", list(attr(terms, "term.labels")))
  }
}

# Whether a captured formula has only R's own arithmetic, which takes each place by itself.
is_plain_formula <- function(formula) {
  known <- c(
    "~", "+", "-", "*", "/", "^", ":", "(", "I", "offset", "polynom", "log", "exp", "sqrt", "abs"
  )
  own <- Filter(is.function, as.list(environment(formula)))
  all(all.names(formula) %in% c(known, all.vars(formula))) &&
    (length(own) == 0 || identical(own, list(offset = stats::offset)))
}

# Evenly spread places in the space.
basis_grid <- function(space, trend) UseMethod("basis_grid")

#' @export
basis_grid.ipp_space <- function(space, trend) spread_places(space)

# One in each of about 1000 tiles, or in each part of a pixel.
#' @export
basis_grid.owin <- function(space, trend) {
  tiling <- square_tiling(space, 32)
  images <- Filter(spatstat.geom::is.im, trend$covariates)
  if (length(images) > 0) {
    finest <- which.min(vapply(images, function(z) z$xstep * z$ystep, 0))
    pixels <- pixel_tiling(images[[finest]], space)
    step <- pixels$step / ceiling(pixels$step / tiling$step - 1e-6)
    origin <- pixels$origin + floor(1e-6 - pixels$origin / step) * step
    counts <- ceiling((frame_size(space) - origin) / step - 1e-6)
    tiling <- list(origin = origin, step = step, counts = counts)
  }
  lines <- tiling_lines(if (prod(tiling$counts) < 2e6) tiling else square_tiling(space, 256))
  cut <- cut_pieces(frame_piece(space), space, x = lines[[1]], y = lines[[2]])
  grid <- class_nodes(partition_of_cut(cut, space))
  if (length(grid$x) >= 256) {
    return(take_points(grid, order(grid$y, grid$x)))
  }
  spread_places(space)
}

spread_places <- function(space) UseMethod("spread_places")

#' @export
spread_places.ipp_space <- function(space) solid_spread(space, 1000)

#' @export
spread_places.owin <- function(space) {
  places <- spread_over(window_pieces(space), 1024)
  list(x = places$x + space$xrange[1], y = places$y + space$yrange[1])
}

# Stops at what R would take in a formula, but a trend cannot honour.
check_terms <- function(terms, data) {
  if (attr(terms, "intercept") == 0) {
    abort_inhompp(c(
      "{.arg trend} cannot leave out the intercept with {.code - 1} or {.code + 0}: that is
       {.arg beta}.",
      i = "Remove it from the formula. To fix the level, give {.arg beta} to the template."
    ), "trend")
  }
  if ("offset" %in% all.names(terms) && stray_offset(terms[[2]])) {
    abort_inhompp(c(
      "{.arg trend} has an {.fn offset} that is not a term of its own, added to the others.",
      i = "Write it as in {.code ~ x + offset(-log(z))}, with no package name before it."
    ), "trend")
  }
  for (variable in as.list(attr(terms, "variables"))[-1]) {
    alone <- identical(as.list(variable)[[1]], quote(`$`)) ||
      !any(all.vars(variable) %in% names(data))
    own <- if (alone) eval(variable, environment(terms))
    if (length(own) > 1) abort_at_points(deparse1(variable))
  }
}

stray_offset <- function(term, added = TRUE) {
  if (!is.call(term)) {
    return(FALSE)
  }
  if (rlang::is_call(term, "offset") && !(added && is.name(term[[1]]))) {
    return(TRUE)
  }
  parts <- as.list(term)[-1]
  first_of_two <- rlang::is_call(term, "-", n = 2) & seq_along(parts) == 1
  any(unlist(Map(stray_offset, parts, added & (rlang::is_call(term, c("+", "(")) | first_of_two))))
}

# Text, and `factor()` of numbers, have the levels that they show anywhere in the window.
declared_levels <- function(trend, frame, space) {
  if (length(frame) > 0 && all(vapply(frame, is.numeric, TRUE))) {
    return(stats::setNames(list(), character()))
  }
  factors <- setdiff(
    names(stats::.getXlevels(trend$terms, frame)), if (is_typed(trend)) mark_variables(trend)
  )
  nodes <- if (length(factors) > 0) level_nodes(trend, space)
  if (!is.null(nodes)) frame <- formula_frame(trend, nodes, space)
  stats::.getXlevels(trend$terms, frame)
}

# A value that is none of the `levels` becomes missing.
with_levels <- function(frame, levels) {
  for (name in names(levels)) {
    values <- frame[[name]]
    if (!identical(levels(values), levels[[name]])) {
      values <- as.factor(values)
      frame[[name]] <- factor(levels(values), levels[[name]], ordered = is.ordered(values))[values]
    }
  }
  frame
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
    if (is_map(value)) {
      covariates[[name]] <- value
    } else {
      kept[[name]] <- value
    }
  }
  for (name in setdiff(all.names(formula), c(all.vars(formula), "polynom"))) {
    fun <- get0(name, home, mode = "function")
    is_known <- is.null(fun) || identical(fun, get0(name, baseenv())) ||
      (name %in% spline_makers && is_from_mgcv(fun))
    if (!is_known) {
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
      i = if (name == "marks") "Marks need {.fn multitype} or {.fn sized}.",
      i = if (name != "marks") "Add it to {.arg covariates}."
    ))
  }
  value
}

# Writes out `polynom(x, y, n)` and `polynom(x, n)`, with the terms and names of spatstat, and the
# `by` of a spline.
expand_polynomials <- function(expression, env) {
  if (!is.call(expression) || !any(c("polynom", spline_makers) %in% all.names(expression))) {
    return(expression)
  }
  if (is_spline_call(expression, env)) {
    return(expanded_spline(expression))
  }
  parts <- as.list(expression)
  if (!rlang::is_call(expression, "polynom")) {
    return(as.call(c(parts[1], lapply(parts[-1], expand_polynomials, env))))
  }
  degree <- check_count(eval(parts[[length(parts)]], env), max = 10, name = "polynom(degree)")
  variables <- parts[-c(1, length(parts))]
  stopifnot("`polynom()` takes one to three variables" = length(variables) %in% 1:3)
  sizes <- rep(degree + 1, length(variables))
  powers <- arrayInd(seq_len(prod(sizes)), sizes) - 1
  powers <- powers[rowSums(powers) %in% seq_len(degree), , drop = FALSE]
  monomial <- function(power) {
    factors <- Map(function(v, k) if (k == 1) v else call("^", v, as.double(k)), variables, power)
    product <- Reduce(function(a, b) call("*", a, b), factors[power > 0])
    if (is.name(product)) product else call("I", product)
  }
  terms <- lapply(order(rowSums(powers)), function(row) monomial(powers[row, ]))
  call("(", Reduce(function(a, b) call("+", a, b), terms))
}

formula_data <- function(trend, points, space) {
  data <- space_variables(points, space)
  if (!is.null(trend$origin)) data <- Map(`-`, data, trend$origin)
  for (name in names(trend$covariates)) {
    data[[name]] <- covariate_values(trend$covariates[[name]], name, points, space)
  }
  if (!is.null(trend[["types"]])) data <- c(data, trend_marks(trend, points))
  rows <- .set_row_names(length(data[[1]]))
  `attributes<-`(data, list(names = names(data), class = "data.frame", row.names = rows))
}

formula_frame <- function(trend, points, space,
                          data = with_spline_columns(formula_data(trend, points, space), trend)) {
  # Values that are not finite are reported by the callers, with their place.
  try_formula(suppressWarnings(
    with_levels(stats::model.frame(trend$terms, data, na.action = stats::na.pass), trend$levels)
  ))
}

formula_parts <- function(trend, points, space) {
  if (point_count(points) == 0) {
    return(list(design = matrix(0, 0, length(trend$columns)), offset = numeric()))
  }
  data <- with_spline_columns(formula_data(trend, points, space), trend)
  parts <- numeric_parts(trend, data) %||% frame_parts(trend, formula_frame(trend, data = data))
  if (!is.null(trend[["centres"]])) {
    parts$design <- parts$design - trend$centres[trend_kinds(trend, points), , drop = FALSE]
  }
  parts
}

# A few whole powers are far quicker as products.
quick_operators <- list(I = identity, `^` = function(x, power) {
  if (identical(power, 3)) x * x * x else if (identical(power, 4)) (x * x)^2 else x^power
})

# The parts of a formula whose variables are all numbers, which need no model frame. Otherwise NULL.
numeric_parts <- function(trend, data) {
  terms <- trend$terms
  classes <- attr(terms, "dataClasses")
  crossed <- any(attr(terms, "order") > 1)
  is_numeric <- classes == "numeric" | !crossed & startsWith(classes, "nmatrix")
  # The main effects of numeric marks have no column.
  if (!all(is_numeric) || !is.null(trend[["mark_table"]])) {
    return(NULL)
  }
  count <- length(.subset2(data, 1))
  values <- try_formula(suppressWarnings(
    eval(attr(terms, "predvars"), c(unclass(data), quick_operators), environment(terms))
  ))
  if (!all(vapply(values, function(own) is.numeric(own) && NROW(own) == count, TRUE))) {
    return(NULL)
  }
  factors <- attr(terms, "factors")
  columns <- if (crossed) {
    lapply(asplit(factors > 0, 2), function(used) Reduce(`*`, lapply(values[used], as.double)))
  } else if (length(factors) > 0) {
    values[row(factors)[factors > 0]]
  }
  design <- as.double(unlist(columns, use.names = FALSE))
  dim(design) <- c(count, length(design) / count)
  offset <- numeric(count)
  for (own in values[attr(terms, "offset")]) offset <- offset + as.double(own)
  list(design = design, offset = offset)
}

frame_design <- function(trend, frame) {
  design <- try_formula(stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts))
  without_type_effects(design, trend)
}

frame_parts <- function(trend, frame) {
  design <- frame_design(trend, frame)
  offset <- stats::model.offset(frame) %||% numeric(nrow(design))
  void <- trend$void
  if (!is.null(void)) offset[in_void(void$levels, frame)] <- void$offset
  kept <- void$kept %||% rep(TRUE, ncol(design) - 1)
  list(design = unname(design)[, c(FALSE, kept), drop = FALSE], offset = offset)
}

# A term such as `I(x - mean(x))` would mean one thing at the data and another in the integral.
check_pointwise <- function(trend, grid, space) {
  some <- seq_len(ceiling(point_count(grid) / 3.3))
  if (is_typed(trend)) trend <- type_trend(trend, length(trend$types))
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
  unknown <- names(Filter(anyNA, formula_frame(trend, place, space)[names(trend$levels)]))
  if (length(missing) > 0) {
    list(
      what = paste0("Covariate `", missing[1], "` is missing"),
      advice = "Fill the gaps, or restrict the window to where the covariate is known."
    )
  } else if (length(unknown) > 0) {
    list(
      what = paste0("`", unknown[1], "` has a level that the trend does not know"),
      advice = "Keep to where it has the levels that are in the model's own window."
    )
  } else {
    list(
      what = paste("The trend", trend_text(trend), "is zero, infinite or undefined"),
      advice = "Keep its terms finite throughout the window, and `theta` of a moderate size."
    )
  }
}

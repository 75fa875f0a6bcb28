# Formulas that are polynomials in the coordinates. The engine takes those exactly, and they need no
# search for features.

max_degree <- 10

# The total degree of a trend's logarithm, or NA if it is no polynomial of the plane.
trend_degree <- local({
  last <- list()
  function(trend) {
    if (trend$kind != "formula" || length(trend$covariates) > 0 || !is.null(trend$void)) {
      return(NA)
    }
    if (!identical(trend$terms, last$terms)) {
      last <<- list(terms = trend$terms, degree = terms_degree(trend$terms))
    }
    last$degree
  }
})

terms_degree <- function(terms) {
  # The formula's own copy of a function may be a user's.
  own <- setdiff(names(Filter(is.function, as.list(environment(terms)))), c("poly", "offset"))
  degrees <- vapply(as.list(attr(terms, "variables"))[-1], term_degree, 0, environment(terms))
  factors <- attr(terms, "factors")
  products <- if (length(factors) > 0) colSums((factors > 0) * degrees)
  degree <- max(0, degrees, products)
  if (length(own) == 0 && isTRUE(degree <= max_degree)) degree else NA
}

term_degree <- function(term, env) {
  if (is.name(term)) {
    return(switch(as.character(term), x = , y = 1, z = , d = NA_real_, 0))
  }
  used <- all.vars(term)
  if (!any(used == "x" | used == "y")) {
    return(if (any(used == "z" | used == "d")) NA_real_ else 0)
  }
  parts <- as.list(term)[-1]
  inner <- vapply(parts, term_degree, 0, env)
  constant <- function(k) {
    value <- if (isTRUE(inner[k] == 0)) eval(parts[[k]], env)
    if (rlang::is_scalar_integerish(value) && isTRUE(value >= 0)) value else NA_real_
  }
  switch(if (is.name(term[[1]])) as.character(term[[1]]) else "",
    `+` = , `-` = , `(` = , I = , offset = , scale = max(inner),
    `*` = sum(inner),
    `/` = if (isTRUE(inner[2] == 0)) inner[1] else NA_real_,
    `^` = inner[1] * constant(2),
    poly = max(inner) * constant(c(which(names(parts) == "degree"), match(0, inner))[1]),
    NA_real_
  )
}

# For each degree, Chebyshev's `nodes` on [-1, 1], and the `inverse` that gives coefficients from
# values at those.
interpolation_rules <- lapply(seq_len(max_degree), function(degree) {
  nodes <- cos(pi * (0:degree) / degree)
  list(nodes = nodes, inverse = solve(outer(nodes, 0:degree, `^`)))
})

check_place <- c(0.2137, -0.5863)

# The `places` at which to read a polynomial, of which the last is only a check, and the function
# that gives its `coefficients` from those values. A row is a power of x, which runs from -1 to 1.
polynomial_nodes <- function(space, degree) {
  rule <- interpolation_rules[[max(degree, 1)]]
  count <- length(rule$nodes)
  size <- frame_size(space)
  list(
    places = list(
      x = space$xrange[1] + size[1] * (1 + c(rep(rule$nodes, count), check_place[1])) / 2,
      y = space$yrange[1] + size[2] * (1 + c(rep(rule$nodes, each = count), check_place[2])) / 2
    ),
    coefficients = function(values) {
      rule$inverse %*% matrix(values[-length(values)], count) %*% t(rule$inverse)
    }
  )
}

# The field of a `source` whose logarithm has this `degree` over the frame, or NULL if it is too
# extreme, or if one more place shows that it has not.
polynomial_field <- function(source, degree) {
  if (is.na(degree)) {
    return(NULL)
  }
  size <- frame_size(source$space)
  nodes <- polynomial_nodes(source$space, degree)
  logs <- source$read(nodes$places)
  values <- nodes$coefficients(logs)
  count <- nrow(values)
  values[row(values) + col(values) > count + 1] <- 0
  powers <- seq_len(count) - 1
  found <- sum(values * outer(check_place[1]^powers, check_place[2]^powers))
  if (!isTRUE(max(abs(logs)) < 100 && abs(found - logs[length(logs)]) < 1e-7)) {
    return(NULL)
  }
  slope <- c(values[2, 1], values[1, 2])
  if (sum(abs(values[-c(1, 2, count + 1)])) < 1e-8) {
    return(list(kind = "log_linear", values = c(values[1] - sum(slope), 2 * slope / size)))
  }
  list(kind = "log_polynomial", tiling = grid_tiling(source$space, c(1, 1)), values = c(values))
}

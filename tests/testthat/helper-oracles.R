# Plain R versions, written from the definitions. They share no code with the package.

midpoints <- function(side) {
  line <- (seq_len(side) - 0.5) / side
  list(x = rep(line, side), y = rep(line, each = side))
}

# The weight and the scale in the unit square of an intensity proportional to `surface`.
oracle_geometry <- function(surface, scaled) {
  level <- mean(do.call(surface, midpoints(1000)))
  weight <- function(x, y) surface(x, y) / level
  list(weight = weight, scale = function(x, y) if (scaled) weight(x, y)^(-1 / 2) else 1 + 0 * x)
}

falling <- oracle_geometry(function(x, y) exp(-1.5 * x), FALSE)

# Those of `test_mechanisms`.
test_geometries <- list(
  oracle_geometry(function(x, y) 1 + 0 * x, FALSE),
  falling,
  oracle_geometry(function(x, y) exp(-2 * (0.8 * x - 0.4 * y)), TRUE),
  c(falling, back = function(x) expm1(-1.5 * x) / expm1(-1.5)), c(falling, nu = 0.3)
)

# The integral of 1 / scale along segments, by Simpson's rule.
oracle_length <- function(geometry, x0, y0, x1, y1, panels = 16) {
  weights <- c(1, rep(c(4, 2), panels / 2)[-panels], 1) / (3 * panels)
  total <- 0
  for (k in 0:panels) {
    t <- k / panels
    total <- total + weights[k + 1] / geometry$scale(x0 + t * (x1 - x0), y0 + t * (y1 - y0))
  }
  total * sqrt((x1 - x0)^2 + (y1 - y0)^2)
}

oracle_distances <- function(geometry, X, ...) {
  i <- seq_along(X$x)
  if (!is.null(geometry$back)) X$x <- geometry$back(X$x)
  d <- outer(i, i, function(a, b) oracle_length(geometry, X$x[a], X$y[a], X$x[b], X$y[b], ...))
  if (!is.null(geometry$nu)) d <- d * tcrossprod(geometry$weight(X$x, X$y)^geometry$nu)
  diag(d) <- Inf
  d
}

# The scaled distance to the edge of the unit square.
oracle_clearance <- function(geometry, X) {
  t <- seq(0, 1, length.out = 801)
  edge <- list(x = c(t, t, 0 * t, 0 * t + 1), y = c(0 * t, 0 * t + 1, t, t))
  mapply(function(x, y) min(oracle_length(geometry, x, y, edge$x, edge$y, 4)), X$x, X$y)
}

# R's B-splines leave out the first, so they are taken from `r` inward.
oracle_potential <- function(p, d) {
  degree <- min(p$df, 3)
  ends <- seq(0, p$r - p$hc, length.out = p$df - degree + 2)
  basis <- splines::bs(
    c(0, p$r - d), knots = ends[-c(1, length(ends))], degree = degree, Boundary.knots = range(ends)
  )
  drop(basis %*% rev(p$coefficients))[-1]
}

# The logarithm of a template's factor, from the distances between the points.
oracle_log_factor <- function(template, d) {
  p <- template$parameters
  pairs <- function(r) sum(d <= r) / 2
  core <- function(r) if (any(d < r)) -Inf else 0
  switch(template$name,
    no_interaction = 0,
    strauss = pairs(p$r) * log(p$gamma),
    hard_core = core(p$r),
    strauss_hard = core(p$hc) + pairs(p$r) * log(p$gamma),
    multiscale = sum(diff(c(0, vapply(p$breaks, pairs, 0))) * log(p$gamma)),
    pair_potential = core(p$hc) + sum(oracle_potential(p, d[d >= p$hc & d <= p$r])) / 2,
    hybrid = sum(vapply(hybrid_parts(template), oracle_log_factor, 0, d)),
    geyer_saturation = sum(pmin(rowSums(d <= p$r), p$sat)) * log(p$gamma),
    random_cluster = -max(cutree(hclust(as.dist(d), "single"), h = p$r)) * log(p$gamma)
  )
}

# The area that the ball about `u` adds to those about `X`, in balls, by counting pixels of the
# square within `half` of `u`.
oracle_added_area <- function(geometry, X, u, r, half, side = 300, space = square(1)) {
  low <- pmax(u - half, 0)
  size <- pmin(u + half, 1) - low
  # A sheared grid does not line up with any edge.
  k <- seq_len(side^2)
  x <- low[1] + size[1] * (k - 0.5) / side^2
  y <- low[2] + size[2] * ((k * (sqrt(5) - 1) / 2) %% 1)
  free <- inside.owin(x, y, space) & oracle_length(geometry, u[1], u[2], x, y, 4) <= r
  for (i in which((X$x - u[1])^2 + (X$y - u[2])^2 < (2.5 * half)^2)) {
    free[free] <- oracle_length(geometry, X$x[i], X$y[i], x[free], y[free], 4) > r
  }
  sum(geometry$scale(x[free], y[free])^-2) * prod(size) / side^2 / (pi * r^2)
}

oracle_intensity <- function(template, geometry, X, u) {
  p <- template$parameters
  change <- if (template$name == "area_interaction") {
    half <- 1.2 * p$r * geometry$scale(u[1], u[2])
    back <- if (is.null(geometry$back)) identity else geometry$back
    X$x <- back(X$x)
    -log(p$eta) * oracle_added_area(geometry, X, c(back(u[1]), u[2]), p$r, half)
  } else {
    d <- oracle_distances(geometry, list(x = c(u[1], X$x), y = c(u[2], X$y)), panels = 4)
    oracle_log_factor(template, d) - oracle_log_factor(template, d[-1, -1])
  }
  p$beta * geometry$weight(u[1], u[2]) * exp(change)
}

# `conditional_intensity()` for many patterns of one model. A Markov one is staged only once.
intensity_reader <- function(model) {
  if (model$mechanism$name == "thinning") {
    return(function(X, at) conditional_intensity(model, X, at))
  }
  stage <- inhompp:::new_stage(model)
  function(X, at) {
    patterns <- stage$to(inhompp:::model_batch(model, X))
    c(inhompp:::staged_intensities(model, stage, patterns, inhompp:::as_locations(at, model$space)))
  }
}

# For each pattern, the two sides of the Georgii-Nguyen-Zessin identity less one another, for
# three test functions: 1, x, and whether a place has a neighbour within 0.04.
gnz_residuals <- function(model, patterns) {
  space <- model$space
  intensity <- intensity_reader(model)
  vapply(patterns, function(X) {
    U <- spatstat.random::runifpoint(400, space)
    mass <- intensity(X, U) * area(space) / U$n
    near <- nncross(U, X, what = "dist") < 0.04
    c(X$n, sum(X$x), sum(nndist(X) < 0.04)) - c(sum(mass), sum(mass * U$x), sum(mass * near))
  }, numeric(3))
}

expect_gnz <- function(model, nsim = 150) {
  residuals <- gnz_residuals(model, simulate(model, nsim))
  label <- paste(model$template$name, model$mechanism$name, "residual")
  for (k in which(apply(residuals, 1, sd) > 0)) expect_mean(residuals[k, ], 0, label = label)
}

# Uniform places in a solid, by rejection from its bounding box, and the solid's measure.
oracle_uniform <- function(space, n) {
  dim <- length(space$low)
  if (!is.null(space$pole)) {
    normal <- matrix(rnorm(n * dim), n)
    return(list(coords = normal / sqrt(rowSums(normal^2)), measure = c(2, 4)[dim - 1] * pi))
  }
  coords <- t(space$low + (space$high - space$low) * matrix(runif(6 * n * dim), dim))
  round <- setdiff(seq_len(dim), seq_len(space$along))
  inside <- rowSums(coords[, round, drop = FALSE]^2) <= space$radius^2
  share <- c(1, 1, pi / 4, pi / 6, pi^2 / 32)[length(round) + 1]
  list(
    coords = coords[inside, , drop = FALSE][1:n, , drop = FALSE],
    measure = share * prod(space$high - space$low)
  )
}

expect_solid_gnz <- function(model, nsim = 40) {
  intensity <- intensity_reader(model)
  residuals <- vapply(simulate(model, nsim), function(X) {
    U <- oracle_uniform(model$space, 200)
    mass <- intensity(X, U$coords) * U$measure / 200
    c(npoints(X) - sum(mass), sum(coords_of(X)[, 1]) - sum(mass * U$coords[, 1]))
  }, numeric(2))
  label <- paste(model$template$name, model$mechanism$name, model$space$kind, "residual")
  for (k in 1:2) expect_mean(residuals[k, ], 0, label = label)
}

# The log likelihood of n rods of length r on a line of length L, against the unit-rate process.
rod_log_likelihood <- function(beta, n, r, L) {
  k <- 0:floor(L / r)
  terms <- k * log(beta) + k * log(pmax(L - (k - 1) * r, 0)) - lfactorial(k)
  n * log(beta) - max(terms) - log(sum(exp(terms - max(terms)))) + L
}

# That of a thinned Strauss pattern in the unit square, with a negative trend along x, when every
# pair on a torus of this `area` is close. Only the number of removed points then matters.
spanning_log_likelihood <- function(X, log_beta, log_gamma, theta, retention, area) {
  log_sum <- function(given, mass, k = 0:2000) {
    terms <- (given + k) * log_beta + choose(given + k, 2) * log_gamma +
      k * log(mass) - lfactorial(k)
    max(terms) + log(sum(exp(terms - max(terms))))
  }
  kept <- retention * expm1(theta) / theta
  sum(log(retention) + theta * X$x) + log_sum(X$n, area - kept) - log_sum(0, area) + 1
}

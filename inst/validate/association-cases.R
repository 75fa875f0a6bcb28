# Pairs of types for the studies of the test of association. Each case is a function of a count
# that gives so many patterns.

unit_square <- square(1)
lobed_window <- affine(shift(spatstat.data::letterR, c(-2, -0.6)), diag(c(0.5, 0.36)))
sharp_peak <- function(x, y) 1 + 12 * exp(-((x - 0.4)^2 + (y - 0.6)^2) / (2 * 0.08^2))
bumps <- function(x, y) exp(sin(4 * pi * x) * cos(3 * pi * y))
steep <- function(x, y) exp(-5 * x)
step_up <- function(x, y) 1 + 4 * (x + 0.3 * y > 0.6)

# The shape, scaled to give `n` points in the window.
with_count <- function(shape, n, space) {
  total <- integral(as.im(shape, space))
  function(x, y) n / total * shape(pmin(pmax(x, 0), 1), pmin(pmax(y, 0), 1))
}

one_type <- list(
  Poisson = function(shape, n, space, count) {
    model <- ipp_model(no_interaction(n / area(space)), by_trend(shape), space)
    simulate(model, count)
  },
  clustered = function(shape, n, space, count) {
    sim_neyman_scott(with_count(shape, n / 5, space), 5, 0.02, space = space, nsim = count)
  },
  wide = function(shape, n, space, count) {
    template <- log_gaussian_cox(1, 0.05, n / area(space))
    simulate(ipp_model(template, by_trend(shape), space), count)
  },
  regular = function(shape, n, space, count) {
    template <- strauss(0.6 * sqrt(area(space) / n), 2.2 * n / area(space), 0.1)
    simulate(ipp_model(template, by_trend(shape), space), count)
  }
)

join_types <- function(a, b) superimpose(a = a, b = b, check = FALSE)

independent <- function(first, second = first, shape = global_shapes$Linear, n = c(200, 200),
                        space = unit_square) {
  function(count) {
    draw <- function(kind, n) one_type[[kind]](shape, n, space, count)
    Map(join_types, draw(first, n[1]), draw(second, n[2]))
  }
}

# A `share` of the second type lies about points of the first.
followers <- function(share, scale, kind = "Poisson") {
  function(count) {
    lapply(independent(kind)(count), function(X) {
      moved <- which(X$marks == "b" & runif(X$n) < share)
      leaders <- sample(which(X$marks == "a"), length(moved), TRUE)
      X$x[moved] <- X$x[leaders] + rnorm(length(moved), 0, scale)
      X$y[moved] <- X$y[leaders] + rnorm(length(moved), 0, scale)
      X[inside.owin(X$x, X$y, unit_square)]
    })
  }
}

# A point of the second type survives each one of the first within `r` with probability `gamma`.
avoiders <- function(gamma, r, kind = "Poisson") {
  function(count) {
    lapply(independent(kind)(count), function(X) {
      own <- split(X)
      near <- rowSums(crossdist(own$b, own$a) <= r)
      join_types(own$a, own$b[runif(own$b$n) < gamma^near])
    })
  }
}

# One clustered pattern whose points are labelled at random.
shared_clusters <- function(scale) {
  function(count) {
    parents <- with_count(global_shapes$Linear, 80, unit_square)
    lapply(sim_neyman_scott(parents, 5, scale, nsim = count), function(X) {
      setmarks(X, factor(sample(c("a", "b"), X$n, TRUE)))
    })
  }
}

# Independent types of these `kinds` and `counts`, all on one trend.
many_types <- function(kinds, counts) {
  function(count) {
    each <- Map(function(kind, n) {
      one_type[[kind]](global_shapes$Linear, n, unit_square, count)
    }, kinds, counts)
    names(each) <- letters[seq_along(kinds)]
    do.call(Map, c(list(function(...) superimpose(..., check = FALSE)), each))
  }
}

# The least adjusted p-value of each of `count` patterns of a case.
association_p <- function(case, count, ...) {
  parallel_map(case(count), function(X) {
    min(suppressMessages(association_test(X, ...))$p_adjusted)
  })
}

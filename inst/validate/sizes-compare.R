# Whether a comparison tells spacing that follows size from spacing that follows place. There are
# about 400 points with gamma = 0.1, whose intensity falls along x, and whose sizes follow that
# trend.

gamma <- 0.1
range <- 0.033

# Sizes in proportion to the spacing of a trend with this `slope`, with a lognormal `scatter`.
sizes_at <- function(x, slope, scatter) exp(slope / 2 * x + rnorm(length(x), 0, scatter))

by_place <- function(slope, scatter) {
  X <- simulate(ipp_model(strauss(range, 1900, gamma), by_scaling(~x, slope / 2)))[[1]]
  setmarks(X, sizes_at(X$x, slope, scatter))
}

# A Metropolis chain in plain R. It replaces one point at a time by a new place and size.
by_size <- function(slope, scatter, count = 400, steps = 60 * count) {
  x <- -log1p(runif(count + steps) * expm1(-slope)) / slope
  born <- cbind(x, runif(length(x)), sizes_at(x, slope, scatter))
  unit <- range / (2 * mean(born[, 3]))
  held <- asplit(born[seq_len(count), ], 2)
  close <- function(point, k) {
    near <- (held[[1]] - point[1])^2 + (held[[2]] - point[2])^2 <= (unit * (held[[3]] + point[3]))^2
    sum(near) - near[k]
  }
  for (step in seq_len(steps)) {
    k <- sample.int(count, 1)
    new <- born[count + step, ]
    if (runif(1) < gamma^(close(new, k) - close(vapply(held, `[`, 0, k), k))) {
      for (column in 1:3) held[[column]][k] <- new[column]
    }
  }
  ppp(c(held[[1]]), c(held[[2]]), marks = c(held[[3]]))
}

cases <- list(
  `Place; fivefold trend, scatter 0.2` = list(by_place, log(5), 0.2, "place"),
  `Size; fivefold trend, scatter 0.2` = list(by_size, log(5), 0.2, "size"),
  `Place; threefold trend, scatter 0.1` = list(by_place, log(3), 0.1, "place"),
  `Size; threefold trend, scatter 0.1` = list(by_size, log(3), 0.1, "size")
)
study_table(cases, function(case) {
  favoured <- parallel_map(seq_len(16), function(k) {
    X <- case[[1]](case[[2]], case[[3]])
    suppressMessages(suppressWarnings(ipp_compare(nsim = 0, list(
      size = ipp_fit(X, sized(strauss()), by_trend(~x)),
      place = ipp_fit(X, sized(strauss(), power = 0), by_scaling(~x))
    ))))$favoured
  })
  list(
    right = mean_text(100 * (favoured %in% case[[4]])),
    undecided = mean_text(100 * is.na(favoured)),
    wrong = mean_text(100 * (!favoured %in% c(case[[4]], NA)))
  )
})

# What the two studies of `ipp_compare()` share.

rival_names <- c("trend", "thinning", "transformation", "scaling")

# A polygon with a bay, of area 1.
bay <- owin(poly = list(x = c(0, 9, 12, 7, 8, 2, -1), y = c(0, -1, 5, 5, 10, 11, 5)))
bay <- rescale(bay, sqrt(area(bay)))

# Pattern `k` of a row. They take turns at a square or a polygon, clipped or free. The weight rises
# tenfold across the window, in a random direction, and there are about 400 points. A
# thinned template has more points than the others, and its range is shorter to match. A larger
# `size` multiplies the number of points, and divides the area of a ball.
rival_pattern <- function(truth, gamma, k, size = 1) {
  window <- if (k %% 2 == 0) bay else square(1)
  angle <- runif(1, 0, 2 * pi)
  along <- cos(angle) * vertices(window)$x + sin(angle) * vertices(window)$y
  theta <- log(10) * c(cos(angle), sin(angle)) / diff(range(along))
  mechanism <- switch(truth,
    none = homogeneous(),
    trend = by_trend(~ x + y, theta),
    thinning = by_thinning(~ x + y, theta),
    transformation = by_transformation(~ x + y, theta, angle = angle),
    scaling = by_scaling(~ x + y, -theta / 2)
  )
  beta <- if (gamma < 0.3) 900 else 600
  if (truth == "trend") beta <- 1.1 * beta
  if (truth == "thinning") {
    peak <- 10^(max(along) / diff(range(along)))
    size <- size * peak / mean(as.im(function(x, y) exp(theta[1] * x + theta[2] * y), window))
  }
  model <- ipp_model(strauss(0.025 / sqrt(size), beta * size, gamma), mechanism, window)
  stand <- if (k %% 4 < 2) grow.rectangle(Frame(window), 0.15)
  simulate(model, expand = stand)[[1]]
}

# What a user who gives only the kind of template and the trend is told.
rival_verdict <- function(X) {
  result <- ipp_compare(X, strauss(), ~ x + y, nsim = 0)
  table <- result$table
  c(
    n = X$n, favoured = match(result$favoured, rival_names, 0),
    lead = diff(table$aic[match(rival_names[1:2], table$mechanism)]),
    error = sqrt(sum(table$mc_se[table$mechanism %in% rival_names[1:2]]^2)),
    flawed = any(grepl("converge|cannot reach|ran out", table$note))
  )
}

# `cases` has a `truth`, a `gamma`, a `size` and a `count` of patterns in each row. `more` gives
# further columns from a row's runs.
confusion_table <- function(cases, more = function(runs, case) NULL) {
  rows <- lapply(split(cases, seq_len(nrow(cases))), function(case) {
    runs <- as.data.frame(t(parallel_map(seq_len(case$count), function(k) rival_run(case, k))))
    right <- match(case$truth, rival_names, -1)
    columns <- data.frame(
      truth = case$truth, `γ` = case$gamma, patterns = case$count, n = round(mean(runs$n)),
      setNames(as.list(tabulate(runs$favoured, 4)), rival_names), none = sum(runs$favoured == 0),
      `% right` = if (right > 0) mean_text(100 * (runs$favoured == right)) else "",
      `failed fits` = sum(runs$flawed), check.names = FALSE
    )
    data.frame(c(columns, more(runs, case)), check.names = FALSE)
  })
  do.call(rbind, rows)
}

# A pattern's seed does not depend on how many there are.
rival_run <- function(case, k) {
  set.seed(k + 1000 * match(case$truth, rival_names, 0) + 1e5 * (case$gamma + case$size))
  rival_verdict(rival_pattern(case$truth, case$gamma, k, case$size))
}

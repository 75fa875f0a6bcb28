# One survey of two plots, laid on the map in several ways. No answer may depend on which.

random_plot <- function() {
  angles <- 2 * pi * (1:7 + runif(7, -0.3, 0.3)) / 7
  corners <- cbind(runif(1, 0.6, 0.9) * cos(angles), runif(1, 0.4, 0.6) * sin(angles))
  rotate(convexhull.xy(corners), runif(1, 0, pi))
}

# The covariate of the survey, at places of the first layout.
relief <- function(x, y) sin(x) + y / 2

new_survey <- function() {
  window <- union.owin(random_plot(), shift(random_plot(), c(3, 0.5)))
  model <- function(template) ipp_model(template, by_trend(~relief, 0.5), window)
  regular <- simulate(model(strauss(0.05, 130, 0.3)))[[1]]
  list(
    regular = regular, clustered = simulate(model(thomas_cluster(15, 0.03, 120)))[[1]],
    typed = setmarks(regular, factor(sample(c("a", "b"), regular$n, TRUE)))
  )
}

# The survey's patterns with the second plot moved by `gap`, and then turned, rescaled and shifted.
# With them come the window `W`, the covariate `z`, and `u`, the new length of the old unit.
laid_out <- function(survey, gap = c(0, 0), angle = 0, u = 1, offset = c(0, 0)) {
  gap <- complex(real = gap[1], imaginary = gap[2])
  offset <- complex(real = offset[1], imaginary = offset[2])
  forth <- function(x, y) {
    moved <- (x + 1i * y + gap * (x > 1.5)) * u * exp(1i * angle) + offset
    list(x = Re(moved), y = Im(moved))
  }
  z <- function(x, y) {
    old <- (x + 1i * y - offset) / u / exp(1i * angle)
    old <- old - gap * (Re(old) > 1.5 + Re(gap) / 2)
    relief(Re(old), Im(old))
  }
  W <- owin(poly = lapply(Window(survey$regular)$bdry, function(ring) forth(ring$x, ring$y)))
  move <- function(X) do.call(ppp, c(forth(X$x, X$y), list(window = W, marks = X$marks)))
  c(lapply(survey, move), list(W = W, z = z, u = u))
}

# An answer with no unit, and how far it may be from itself: four Monte Carlo errors, or what the
# manual states for a quadrature.
answer <- function(value, slack = 1e-5 * pmax(abs(value), 1e-3)) {
  list(value = unname(c(value)), slack = unname(c(slack)))
}

mean_count <- function(patterns) {
  answer(mean(counts_of(patterns)), 4 * standard_error(counts_of(patterns)))
}

p_answer <- function(p, nsim) answer(p, 4 * sqrt((p + 1 / nsim) * (1 - p + 1 / nsim) / nsim))

test_answer <- function(test) p_answer(test$p.value, test$parameter[["nsim"]])

# The default distances and the values of a summary, whose own unit is `u` to this `power`.
curve_answer <- function(curve, u, power, slack = 1e-5) {
  rows <- c(130, 320, 513)
  values <- c(curve$r[rows] / u, curve[[attr(curve, "valu")]][rows] / u^power)
  answer(values, slack * values)
}

# The regular pattern of a `case`, with sizes in its unit.
with_sizes <- function(case) {
  setmarks(case$regular, case$u * (2 + sin(seq_len(case$regular$n))))
}

round_kernel <- smooth_trend(kernel = "gaussian")

strauss_model <- function(case, mechanism) {
  template <- strauss(0.05 * case$u, 130 / case$u^2, 0.3)
  ipp_model(template, mechanism, case$W, covariates = list(z = case$z))
}

strauss_fit <- function(case, mechanism = by_trend(~z), ...) {
  ipp_fit(case$regular, strauss(0.05 * case$u), mechanism, covariates = list(z = case$z), ...)
}

# For each exported analysis, a function of a layout that gives an answer or a list of them.
analyses <- list(
  as_pattern = function(case) answer(nndist(as_pattern(coords(case$regular), case$W)) / case$u),
  ipp_fit = function(case) {
    per_area <- c(2 * log(case$u), 0, 0)
    gibbs <- function(fit) answer(coef(fit) + per_area, 0.01 + 4 * c(fit$mc_errors, 0, 0, 0)[1:3])
    cox <- function(method) {
      fit <- ipp_fit(case$clustered ~ z, "Thomas", method = method, data = list(z = case$z))
      values <- c(fit$rmax / case$u, fit$parameters$kappa * case$u^2, fit$parameters$scale / case$u)
      values <- c(values, sqrt(vcov(fit)["z", "z"]))
      answer(values, 0.01 * values)
    }
    fit <- strauss_fit(case)
    errors <- sqrt(diag(vcov(fit)))
    # The ranges that are tried are round numbers, so new units can tip a near tie between two.
    profiled <- tidy(ipp_fit(case$regular, strauss()))
    smooth <- range(image_pixels(residuals(fit)$smooth)) * case$u^2
    trend <- image_pixels(predict(fit)) * case$u^2
    tested <- anova(ipp_fit(case$regular), ipp_fit(case$regular ~ z, data = list(z = case$z)))
    list(
      gibbs(fit), answer(errors, 0.01 * errors), answer(smooth, 0.05 * diff(smooth)),
      answer(mean(trend), 0.01 * mean(trend)), answer(tested$Chisq[2], 0.01),
      answer(profiled$estimate[2], profiled$std.error[2]),
      gibbs(strauss_fit(case, by_scaling(~z))), gibbs(strauss_fit(case, by_thinning(~z))),
      gibbs(strauss_fit(case, method = "likelihood", boundary = "clipped")),
      cox("palm"), cox("composite"), cox("contrast")
    )
  },
  ipp_model = function(case) {
    clusters <- thomas_cluster(15 / case$u^2, 0.03 * case$u, 120 / case$u^2)
    list(
      mean_count(simulate(strauss_model(case, by_trend(~z, 0.5)), 40)),
      mean_count(simulate(ipp_model(clusters, space = case$W), 100))
    )
  },
  ipp_chain = function(case) {
    counts <- ipp_chain(strauss_model(case, homogeneous()), steps = 4e5, every = 1e4)$n
    answer(mean(counts), 4 * standard_error(counts))
  },
  ipp_statistic = function(case) {
    answer(ipp_statistic(strauss_model(case, homogeneous()), case$regular))
  },
  conditional_intensity = function(case) {
    model <- strauss_model(case, by_trend(~z, 0.5))
    values <- conditional_intensity(model, case$regular, case$clustered) * case$u^2
    answer(values, 1e-3 * values)
  },
  sim_removed = function(case) {
    mean_count(sim_removed(strauss_model(case, by_thinning(~z, 0.5)), case$regular, 30))
  },
  ipp_compare = function(case) {
    table <- ipp_compare(
      case$regular, strauss(0.05 * case$u), ~z, c("trend", "poisson"),
      covariates = list(z = case$z), nsim = 0
    )$table
    answer(table$delta_aic[2], 8 * max(table$mc_se))
  },
  ipp_select = function(case) {
    templates <- list(no_interaction(), strauss(0.05 * case$u))
    selection <- ipp_select(case$regular, templates = templates)
    answer(c(selection$table$df[1], max(selection$envelope$r) / case$u))
  },
  kernel_intensity = function(case) {
    values <- kernel_intensity(case$regular, kernel = "gaussian", at = "points") * case$u^2
    answer(values, 1e-3 * values)
  },
  k_inhom = function(case) curve_answer(k_inhom(case$regular, round_kernel), case$u, 2, 1e-3),
  l_inhom = function(case) {
    curve_answer(l_inhom(case$regular, 100 / case$u^2, correction = "translation"), case$u, 1)
  },
  pcf_inhom = function(case) curve_answer(pcf_inhom(case$regular, 100 / case$u^2), case$u, 0),
  k_cross = function(case) curve_answer(k_cross(case$typed, 1, 2, round_kernel), case$u, 2, 1e-3),
  l_cross = function(case) curve_answer(l_cross(case$typed, 1, 2, 50 / case$u^2), case$u, 1),
  pcf_cross = function(case) curve_answer(pcf_cross(case$typed, 1, 2, 50 / case$u^2), case$u, 0),
  # F is a mean over 4096 evenly spread places.
  f_inhom = function(case) answer(f_inhom(case$regular, 100 / case$u^2, 0:2)$border, 4 * 0.5 / 64),
  g_inhom = function(case) answer(g_inhom(case$regular, 100 / case$u^2, 0:2)$border),
  k_scaled = function(case) {
    curve_answer(k_scaled(case$regular, strauss_model(case, by_scaling(~z, 0.2))), case$u, 2, 0.02)
  },
  k_mark = function(case) {
    curve_answer(k_mark(with_sizes(case), "variogram", 100 / case$u^2), case$u, 2)
  },
  mark_correlation = function(case) {
    curve_answer(mark_correlation(with_sizes(case), lambda = 100 / case$u^2), case$u, 0)
  },
  mark_test = function(case) {
    # The p-value of random blocks varies with them, but the curve of the detrended marks does not.
    # Half of a two-sided p-value has the error of a proportion.
    whole <- mark_test(with_sizes(case), r = 0.1 * case$u, within = Inf, nsim = 499)
    list(
      p_answer(whole$p.value / 2, 499),
      answer(mark_test(with_sizes(case), nsim = 19)$envelope$obs[8], 1e-3)
    )
  },
  mechanism_test = function(case) {
    both <- superimpose(case$regular, case$clustered)
    test <- mechanism_test(both, ~z, "scaling", 499, list(z = case$z))
    curves <- attr(test, "curves")$scaling
    list(p_answer(test$p_value, 499), answer(curves$value[24], 0.03), answer(curves$r[24] / case$u))
  },
  sized = function(case) {
    fit <- quiet_fit(with_sizes(case), sized(strauss(0.05 * case$u), 0.5), border = 0)
    answer(coef(fit)[["log_gamma"]], 0.01)
  },
  association_test = function(case) {
    test <- association_test(case$typed, "a", "b", nsim = 499, r = 0.1 * case$u)
    list(
      test_answer(test), answer(test$estimate[["effect"]], 1e-3),
      p_answer(association_test(case$typed, nsim = 499)$p_value, 499)
    )
  },
  ipp_envelope = function(case) {
    curves <- attr(ipp_envelope(strauss_fit(case), nsim = 39), "simfuns")
    last <- unlist(as.data.frame(curves)[513, -1]) / case$u
    list(answer(max(curves$r) / case$u), answer(mean(last), 4 * standard_error(last)))
  },
  # The simulations also set the order of the curves, so this p-value varies more than a proportion.
  envelope_test = function(case) {
    fit <- strauss_fit(case)
    p <- replicate(8, envelope_test(fit, nsim = 19)$p.value)
    answer(mean(p), 4 * standard_error(p))
  },
  q2_test = function(case) {
    test <- q2_test(strauss_fit(case), 0.08 * case$u, q = 2, nsim = 49, nmoments = 200)
    list(test_answer(test), answer(test$observed))
  },
  interaction_test = function(case) {
    test <- interaction_test(ipp_fit(case$regular, strauss(0.05 * case$u)), nsim = 9)
    list(test_answer(test), answer(test$statistic, 0.01 * test$statistic))
  },
  homogeneity_test = function(case) {
    test <- homogeneity_test(strauss_fit(case), nsim = 19)
    list(test_answer(test), answer(test$statistic, 0.01))
  },
  sim_lgcp = function(case) {
    mean_count(sim_lgcp(50 / case$u^2, 0.5, 0.3 * case$u, space = case$W, nsim = 20))
  },
  sim_neyman_scott = function(case) {
    mean_count(sim_neyman_scott(10 / case$u^2, 5, 0.05 * case$u, space = case$W, nsim = 100))
  },
  sim_matern_hard_core = function(case) {
    mean_count(sim_matern_hard_core(100 / case$u^2, 0.05 * case$u, space = case$W, nsim = 100))
  },
  sim_inhibition = function(case) {
    mean_count(sim_inhibition(0.15 * case$u, space = case$W, nsim = 10))
  },
  as_study = function(case) {
    table <- data.frame(plot = rep_len(1:2, case$regular$n), coords(case$regular))
    answer(unlist(lapply(as_study(table, "plot", case$W)$pattern, nndist)) / case$u)
  },
  group_test = function(case) {
    thirds <- lapply(case[c("regular", "clustered")], function(X) split(X, gl(3, 1, X$n)))
    study <- hyperframe(pattern = as.solist(unname(do.call(c, thirds))), group = gl(2, 3))
    answer(group_test(pattern ~ group, study, seed = 1)$statistic, 0.01)
  },
  sim_cell_process = function(case) {
    mean_count(sim_cell_process(50 / case$u^2, space = case$W, nsim = 100))
  }
)

# A transformation is by definition a map of the rectangle about the window. So these have only to
# keep their answers under a shift and a change of units.
framed_analyses <- list(
  back_transform = function(case) {
    model <- strauss_model(case, by_transformation(~z, 0.5))
    answer(nndist(back_transform(case$regular, model)) / case$u, 1e-4)
  },
  k_transformed = function(case) {
    model <- strauss_model(case, by_transformation(~z, 0.5))
    curve_answer(k_transformed(case$regular, model), case$u, 2, 0.01)
  }
)

# The exports that only describe a model or a space, read a file or lay out a result.
not_analyses <- c(
  "area_interaction", "geyer_saturation", "hard_core", "hybrid", "log_gaussian_cox",
  "matern_cluster", "multiscale", "multitype", "no_interaction", "pair_potential", "random_cluster",
  "strauss", "strauss_hard", "thomas_cluster", "by_pair_scaling", "by_scaling", "by_thinning",
  "by_transformation", "by_trend", "homogeneous", "smooth_trend", "voronoi_trend", "ball_space",
  "band_space", "box_space", "circle_space", "sphere_space", "ipp_control", "scholtzia", "glance",
  "tidy"
)

test_that("every export is listed as an analysis, or as none", {
  listed <- c(names(analyses), names(framed_analyses), not_analyses)
  expect_setequal(listed, getNamespaceExports("inhompp"))
})

test_that("every analysis gives the same answer after a shift, a turn, new units or a wider gap", {
  withr::local_options(inhompp.checks = FALSE)
  answers_of <- function(analysis, case) {
    found <- suppressMessages(analysis(case))
    if (is.null(names(found))) found else list(found)
  }
  for (seed in seq_len(as.integer(Sys.getenv("INHOMPP_SURVEYS", 1)))) {
    set.seed(seed)
    survey <- new_survey()
    first <- laid_out(survey)
    moves <- list(
      shift = list(offset = runif(2, 1e5, 1e6)), units = list(u = 10^runif(1, 3, 7)),
      turn = list(angle = runif(1, 0.2, 6)), gap = list(gap = runif(2, 10, 20))
    )
    cases <- lapply(moves, function(move) do.call(laid_out, c(list(survey), move)))
    all <- c(analyses, framed_analyses)
    for (name in names(all)) {
      expected <- answers_of(all[[name]], first)
      for (move in if (name %in% names(analyses)) names(moves) else c("shift", "units")) {
        excess <- unlist(Map(function(a, b) {
          max(abs(a$value - b$value) / sqrt(a$slack^2 + b$slack^2))
        }, answers_of(all[[name]], cases[[move]]), expected))
        expect(isTRUE(all(excess <= 1)), sprintf(
          "In survey %d, the %s moves `%s()` by %s of its slack.",
          seed, move, name, toString(signif(excess, 2))
        ))
      }
    }
  }
})

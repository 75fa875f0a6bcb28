# Valid arguments for each exported function and method, of which the test spoils one at a time.
valid_calls <- function() {
  X <- spatstat.data::japanesepines
  quick <- ipp_control(samples = 256, quadrature = 32)
  model <- ipp_model(strauss(0.06, 80, 0.5), by_transformation(~x, 1))
  fit <- ipp_fit(X, strauss(0.06, gamma = 0.9), by_scaling(~x), control = quick)
  thinned <- ipp_model(strauss(0.06, 80, 0.5), by_thinning(~x, 1))
  template <- list(r = 0.06, beta = 80, gamma = 0.5)
  mechanism <- list(trend = ~x, theta = 1)
  cross <- list(X = setmarks(X, gl(2, 1, X$n)), i = 1, j = 2, lambda = 30, r = 1:3 / 20)
  summary <- list(X = X, lambda = 65, r = 1:3 / 20)
  marked <- replace(summary, "X", list(setmarks(X, 1 + seq_len(X$n) %% 3)))
  list(
    no_interaction = template[2], strauss = template, hard_core = template[1:2],
    strauss_hard = c(template, hc = 0.01),
    multiscale = c(breaks = 0.06, template[-1]), geyer_saturation = c(template, sat = 2),
    area_interaction = c(template[1:2], eta = 2), random_cluster = template, homogeneous = list(),
    hybrid = list(a = strauss(0.06), b = geyer_saturation(0.1, 2)), pair_potential = list(r = 0.1),
    thomas_cluster = list(kappa = 5), matern_cluster = list(kappa = 5),
    log_gaussian_cox = list(variance = 1), multitype = list(template = strauss(0.06)),
    ipp_select = list(X = X, templates = list(no_interaction()), nsim = 39),
    by_trend = mechanism, by_thinning = mechanism, by_scaling = mechanism,
    by_transformation = mechanism,
    by_pair_scaling = mechanism, smooth_trend = list(bandwidth = 0.3), voronoi_trend = list(),
    box_space = list(a = 0:1), ball_space = list(dim = 3), band_space = list(dim = 3),
    circle_space = list(), sphere_space = list(),
    as_pattern = list(x = cbind(0.5, 0.5), space = square(1)), ipp_control = list(),
    ipp_model = list(template = model$template, mechanism = by_trend(~x, 1)),
    ipp_fit = list(X = X, template = strauss(0.06), mechanism = by_trend(~x), control = quick),
    ipp_compare = list(X = X, template = no_interaction(), trend = ~x, nsim = 0),
    ipp_chain = list(model = model, steps = 100), ipp_statistic = list(model = model, X = X),
    conditional_intensity = list(model = model, X = X, at = X),
    back_transform = list(X = X, model = model),
    sim_removed = list(model = thinned, X = X),
    sim_lgcp = list(lambda = 50, scale = 0.2, pixels = 16),
    sim_neyman_scott = list(kappa = 5, mu = 5, scale = 0.05),
    sim_matern_hard_core = list(lambda = 50, r = 0.05),
    sim_inhibition = list(r = 0.1, patience = 100), sim_cell_process = list(lambda = 50),
    kernel_intensity = list(X = X, bandwidth = 0.3, dimyx = 8), k_inhom = summary,
    l_inhom = summary, pcf_inhom = summary,
    k_cross = cross, l_cross = cross, pcf_cross = cross,
    k_mark = marked, mark_correlation = marked, mark_test = c(marked[-2], nsim = 9),
    mechanism_test = list(
      X = simulate(ipp_model(no_interaction(400), by_trend(~x, 2)), seed = 1)[[1]], trend = ~x,
      nperm = 19
    ),
    sized = list(template = strauss(0.06)),
    association_test = c(cross[1:3], nsim = 9),
    f_inhom = summary, g_inhom = summary, k_scaled = list(X = X, scaling = fit),
    k_transformed = list(X = X, model = model),
    ipp_envelope = list(fit = fit, nsim = 3), envelope_test = list(fit = fit, nsim = 3),
    interaction_test = list(fit = fit, nsim = 1), homogeneity_test = list(fit = fit, nsim = 1),
    q2_test = list(fit = fit, r = 0.1, q = 1, nsim = 3, nmoments = 20),
    scholtzia = list(path = "absent.rda"),
    simulate.ipp_model = list(object = model), predict.ipp_fit = list(object = fit, dimyx = 4),
    vcov.ipp_fit = list(object = ipp_fit(X)), confint.ipp_fit = list(object = ipp_fit(X)),
    residuals.ipp_fit = list(object = fit, dimyx = 8), tidy.ipp_fit = list(x = ipp_fit(X)),
    glance.ipp_fit = list(x = ipp_fit(X)), fitted.ipp_fit = list(object = fit),
    anova.ipp_fit = list(object = ipp_fit(X ~ x)), drop1.ipp_fit = list(object = ipp_fit(X ~ x)),
    add1.ipp_fit = list(object = ipp_fit(X), scope = ~x),
    extractAIC.ipp_fit = list(fit = ipp_fit(X)),
    as_study = list(x = data.frame(plot = 1:2, x = 0.5, y = 0.5), id = "plot", space = square(1)),
    group_test = list(
      formula = Neurons ~ group, data = spatstat.data::pyramidal[10:15, ], nperm = 9
    )
  )
}

odd_values <- list(
  NA, NaN, Inf, -1, 0, 2.5, 1e-300, 1e300, "a", "", c(1, NA), c(2, 1), numeric(), TRUE, list(),
  list(1, "a"),
  matrix(NaN, 2, 2), ~z, function(...) NA, factor(1:2), data.frame(), 1i
)

has_nan <- function(x) {
  if (is.list(x)) any(vapply(unclass(x), has_nan, TRUE)) else is.double(x) && any(is.nan(x))
}

# Why `code` is at fault, or NULL if it gives a value with no NaN, or an error meant for users.
fault_of <- function(code) {
  tryCatch(
    if (has_nan(suppressMessages(suppressWarnings(code, classes = "inhompp_warning")))) {
      "a silent NaN"
    },
    inhompp_error_internal = conditionMessage, inhompp_error = function(error) NULL,
    error = conditionMessage, warning = conditionMessage
  )
}

test_that("any odd value of any argument gives a value or a classed error", {
  set.seed(1)
  calls <- valid_calls()
  expect_setequal(
    union(sub("[.]ipp_fit", "", names(calls)), getNamespaceExports("inhompp")),
    sub("[.]ipp_fit", "", names(calls))
  )
  faults <- character()
  for (name in names(calls)) {
    fun <- get(name, asNamespace("inhompp"))
    for (argument in setdiff(c(names(formals(fun)), names(calls[[name]])), "...")) {
      for (value in sample(odd_values, as.integer(Sys.getenv("INHOMPP_ODD_VALUES", 4)))) {
        arguments <- replace(calls[[name]], argument, list(value))
        fault <- fault_of(rlang::inject(fun(!!!arguments)))
        faults <- c(faults, sprintf("%s(%s = %s): %s", name, argument, deparse1(value), fault))
      }
    }
  }
  expect_equal(faults, character())
})

odd_windows <- list(
  owin(c(0, 1e-6), c(0, 1e-6)), owin(c(0, 1000), c(0, 1)), owin(c(-1e7, -1e7 + 3), c(1e7, 1e7 + 1)),
  holed,
  as.mask(holed, dimyx = 5), owin(poly = list(x = c(0, 1, 1), y = c(0, 0.8, 1))),
  union.owin(square(0.3), owin(c(0.7, 1), c(0.7, 1))), ball_space()
)

test_that("odd windows and extreme parameters give values or classed errors along the whole path", {
  pick <- function(values) values[[sample(length(values), 1)]]
  faults <- character()
  for (case in seq_len(as.integer(Sys.getenv("INHOMPP_ODD_CASES", 25)))) {
    set.seed(case)
    space <- pick(odd_windows)
    n <- pick(c(0.5, 3, 30))
    beta <- n / area(space)
    r <- pick(c(1e-9, 0.1, 0.4, 3)) / sqrt(beta)
    strength <- pick(c(1e-12, 0.5, 1, 1.3))
    make <- pick(list(by_trend, by_thinning, by_transformation, by_pair_scaling, by_scaling))
    theta <- pick(c(0, 1e-12, 2, -12)) / diff(space$xrange)
    template <- pick(list(
      function(...) strauss(r, ...), function(...) geyer_saturation(r, 1, ...),
      function(...) area_interaction(r, ...),
      function(...) strauss_hard(r, r / 2, ...), function(...) random_cluster(r, ...)
    ))
    X <- fit <- NULL
    steps <- expression(
      X <- simulate(ipp_model(template(beta, strength), make(~x, theta), space))[[1]],
      lapply(list(l_inhom, pcf_inhom, g_inhom), function(fun) fun(X)),
      fit <- ipp_fit(X, template(), make(~x), control = ipp_control(samples = 256, iterations = 3)),
      list(capture.output(summary(fit)), predict(fit, "conditional", dimyx = 16, nsim = 2)),
      if (fit$converged) ipp_envelope(fit, nsim = 3)
    )
    for (k in seq_along(steps)) {
      if (!is.null(list(TRUE, X, X, fit, fit)[[k]])) {
        faults <- c(faults, sprintf("case %d, step %d: %s", case, k, fault_of(eval(steps[[k]]))))
      }
    }
  }
  expect_equal(faults, character())
})

test_that("limits are refused at once, under a cap on memory and time", {
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  script <- withr::local_tempfile(lines = deparse(quote({
    library(inhompp)
    options(inhompp.threads = 1)
    X <- spatstat.data::cells
    model <- ipp_model(strauss(0.05, 100, 0.5))
    for (code in expression(
      simulate(ipp_model(no_interaction(1e9))), simulate(ipp_model(no_interaction(1.9e7)), 2),
      simulate(model, n = 1e9),
      simulate(model, 1e7), sim_lgcp(1e12, 1, 0.1), sim_lgcp(10, 1, 0.1, pixels = 1e5),
      kernel_intensity(X, 0.1, dimyx = 1e5),
      ball_space(17), k_inhom(X, 42, 1:1e6), ipp_envelope(suppressWarnings(ipp_fit(X)), nsim = 1e6),
      ipp_fit(X, strauss(1:2000 / 1e4))
    )) {
      cat(tryCatch(length(eval(code)), inhompp_error = function(error) "refused"), "")
    }
  })))
  command <- paste(
    "ulimit -v 2000000; ulimit -t 60;", shQuote(file.path(R.home("bin"), "Rscript")),
    shQuote(script)
  )
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"))
  expect_equal(system(command, intern = TRUE), strrep("refused ", 11))
})

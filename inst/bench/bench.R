# Times inhompp beside spatstat in one run, and checks that their answers agree.
# Usage: Rscript bench.R [pattern that the names of the jobs must match]

suppressPackageStartupMessages({
  library(spatstat.geom)
  library(spatstat.random)
  library(spatstat.explore)
  library(spatstat.model)
  library(inhompp)
})
options(cli.progress_show_after = Inf)
wanted <- c(commandArgs(TRUE), "")[1]

# The result and the least time in seconds of each job, on its number of `threads`. The jobs take
# turns, so that a busy spell on the machine slows them all.
race <- function(jobs, threads) {
  values <- list()
  seconds <- rep(Inf, length(jobs))
  began <- Sys.time()
  since <- function(time) as.double(Sys.time() - time, units = "secs")
  for (round in 1:7) {
    for (k in seq_along(jobs)) {
      options(inhompp.threads = threads[k])
      set.seed(1)
      gc()
      start <- Sys.time()
      values[[k]] <- jobs[[k]]()
      seconds[k] <- min(seconds[k], since(start))
    }
    if (since(began) > 20) break
  }
  list(values = values, seconds = seconds)
}

time_text <- function(seconds) {
  unit <- findInterval(seconds, c(1e-6, 1e-3, 1)) + 1
  paste(signif(seconds * c(1e9, 1e6, 1e3, 1)[unit], 3), c("ns", "us", "ms", "s")[unit])
}

# One row of the table. `units` are the steps in each job, if the times are for one step.
compare <- function(name, target, theirs, ours, agree, units = c(1, 1), threads = 1:2) {
  if (!grepl(wanted, name)) {
    return(invisible())
  }
  run <- race(c(theirs, rep(list(ours), length(threads))), c(1, threads))
  if (!isTRUE(agree(run$values[[1]], run$values[[2]]))) stop("The answers disagree: ", name)
  base <- run$seconds[1] / units[1]
  seconds <- run$seconds[-1] / units[2]
  cells <- c(paste0(time_text(seconds), ", ", signif(base / seconds, 3), "x"), "")[1:2]
  met <- base / min(seconds) >= target
  verdict <- paste0(signif(target, 2), "x, ", if (met) "met" else "MISSED")
  cat("|", paste(c(name, time_text(base), cells, verdict), collapse = " | "), "|\n")
}

# Chains of births and deaths only, with no larger window, as both packages run them.
their_chain <- function(cif, par, side, steps, start) {
  function() {
    rmh(
      rmhmodel(cif = cif, par = par, w = square(side)),
      start = list(n.start = start),
      control = rmhcontrol(nrep = steps, p = 0, expand = 1, periodic = FALSE, nverb = 0),
      verbose = FALSE
    )
  }
}

our_chain <- function(template, steps, mechanism = homogeneous(), side = 1) {
  model <- ipp_model(template, mechanism, square(side))
  function() simulate(model, control = ipp_control(steps = steps, move = 0))[[1]]
}

counts_agree <- function(a, b) abs(a$n - b$n) < 4 * sqrt(a$n + b$n)

close_to <- function(a, b, tolerance) max(abs(a / b - 1), na.rm = TRUE) < tolerance

cat("Vector instructions:", inhompp:::engine("instructions"), "\n\n")
cat("| job | baseline | one thread | two threads | target |\n| --- | --- | --- | --- | --- |\n")

repulsion <- strauss(0.05, 250, 0.3)
for (case in list(c(1, 10, 2e6), c(10, 40, 5e5), c(100, 250, 2e5))) {
  side <- sqrt(case[1])
  compare(
    paste0("Strauss step, n = ", format(120 * case[1], big.mark = ","), ", against `rmh`"), case[2],
    their_chain("strauss", list(beta = 250, gamma = 0.3, r = 0.05), side, case[3], 122 * case[1]),
    our_chain(repulsion, 2e7, side = side), counts_agree, c(case[3], 2e7), 1
  )
}
compare(
  "Scaled Strauss step, against our homogeneous one", 1 / 3,
  our_chain(repulsion, 1e7), our_chain(repulsion, 1e7, by_scaling(~x, 1)), counts_agree,
  c(1e7, 1e7), 1
)

attraction <- area_interaction(0.05, 200, 4)
their_area <- their_chain("areaint", list(beta = 200 / 4, eta = 4, r = 0.05), 1, 2e5, 145)
compare(
  "Exact area-interaction step, against `rmh`", 5,
  their_area, our_chain(attraction, 2e6), counts_agree, c(2e5, 2e6), 1
)
compare(
  "Scaled area-interaction step, against `rmh` unscaled", 1,
  their_area, our_chain(attraction, 3e5, by_scaling(~x, 1)), counts_agree, c(2e5, 3e5), 1
)

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
for (top in c(0.05, 0.1)) {
  radii <- top * (1:10) / 10
  compare(
    paste0("Profile over 10 area-interaction radii to ", top, ", against `profilepl`"), 30,
    function() profilepl(data.frame(r = radii), AreaInter, pines, verbose = FALSE),
    function() ipp_fit(pines, area_interaction(radii)),
    # spatstat's default quadrature is too coarse for its estimates to be compared more closely.
    function(a, b) abs(radii[a$iopt] - b$parameters$r) < 1.01 * radii[1]
  )
}

for (case in list(c(1e4, 0.25), c(1e5, 0.03))) {
  set.seed(1)
  X <- runifpoint(case[1])
  lambda <- case[1] * (0.5 + X$x)
  r <- seq(0, case[2], length.out = 513)
  size <- format(X$n, big.mark = ",", scientific = FALSE)
  compare(
    paste0("K, n = ", size, ", r to ", case[2], ", against `Kinhom`"), 10,
    function() Kinhom(X, lambda, r = r, correction = "iso", renormalise = FALSE, nlarge = Inf),
    function() k_inhom(X, lambda, r), function(a, b) close_to(a$iso, b$iso, 1e-8)
  )
}
compare(
  "Gaussian intensity at 100,000 points, against `density`", 30,
  function() density(X, sigma = 0.02, at = "points", diggle = TRUE),
  function() kernel_intensity(X, 0.02, "gaussian", at = "points"),
  function(a, b) close_to(a, b, 1e-6)
)

adults <- rescale(unmark(subset(spatstat.data::longleaf, marks >= 30)), 200)
compare(
  "Longleaf L envelope, 199 simulations, against `envelope`", 30,
  function() {
    surface <- density(adults, sigma = 0.11, diggle = TRUE, positive = TRUE)
    envelope(
      adults, Linhom,
      nsim = 199, nrank = 5, simulate = expression(rpoispp(surface)), verbose = FALSE,
      sigma = 0.11, diggle = TRUE, correction = "isotropic", renormalise = FALSE
    )
  },
  function() ipp_envelope(ipp_fit(adults, mechanism = by_trend(smooth_trend(0.11, "gaussian")))),
  function(a, b) close_to(a$obs, b$obs, 1e-3) && close_to(mean(a$hi - a$lo), mean(b$hi - b$lo), 0.2)
)

trend <- by_trend(~ x + y)
their_step <- function() {
  ppm(pines, ~ x + y, Strauss(0.02), improve.type = "ho", improve.args = list(verb = FALSE))
}
compare(
  "Converged likelihood fit, against one step of `ppm(improve.type = \"ho\")`", 10,
  their_step, function() ipp_fit(pines, strauss(0.02), trend, "likelihood"),
  function(a, b) {
    # Each of spatstat's 100 simulations is worth at most one independent pattern.
    theirs <- sqrt(diag(vcov(a))[c("Interaction", "x", "y")] / 100)
    ours <- b$mc_errors[c("log_gamma", "x", "y")]
    message("Monte Carlo errors: ", toString(signif(ours, 2)), " against ", toString(signif(theirs, 2)))
    b$converged && all(ours <= theirs)
  }
)

# The cost of a step, and of whole draws.

for (case in list(c(1, 10, 4e5), c(10, 40, 2e5), c(100, 250, 3e5))) {
  side <- sqrt(case[1])
  compare(
    paste0("Strauss step, n = ", format(120 * case[1], big.mark = ","), ", against `rmh`"), case[2],
    their_chain("strauss", list(beta = 250, gamma = 0.3, r = 0.05), side, case[3], 122 * case[1]),
    our_chain(repulsion, 4e6, space = square(side)), counts_agree, c(case[3], 4e6), 1
  )
}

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

# Two chains of ours. Each has `count` points, or if that is NULL, about as many as the other.
own_steps <- function(name, target, ours, baseline = our_chain(repulsion, 3e6), count = NULL,
                      units = c(3e6, 3e6), threads = 1) {
  agree <- function(a, b) counts_agree(b, if (is.null(count)) a else list(n = count))
  compare(name, target, baseline, ours, agree, units, threads, at_most = TRUE)
}

own_steps(
  "Cost of a scaled step, against a homogeneous one", 3,
  our_chain(repulsion, 3e6, by_scaling(~x, 1))
)
own_steps(
  "Cost of a transformed step, against a homogeneous one", 2,
  our_chain(repulsion, 3e6, by_transformation(~x, -2))
)
own_steps(
  "Cost of a thinned step, against a homogeneous one", 2,
  our_chain(repulsion, 3e6, by_thinning(~x, -1)), count = 75
)
for (side in c(1, 10)) {
  scaled <- function(range) {
    our_chain(repulsion, 3e6, by_scaling(~x, log(range) / 2 / side), square(side))
  }
  own_steps(
    paste0(
      "Cost of a scaled step at a hundredfold range, against a fivefold one, n = ",
      format(120 * side^2, big.mark = ",")
    ),
    2, scaled(100), scaled(5)
  )
}
angles <- 2 * pi * (1:1000) / 1000
radii <- (1 + 0.2 * sin(7 * angles) + 0.02 * sin(97 * angles)) / sqrt(1.02 * pi)
wavy <- owin(poly = list(x = radii * cos(angles), y = radii * sin(angles)))
own_steps(
  "Cost of a step in a polygon of 1,000 vertices, against a square", 2,
  our_chain(repulsion, 3e6, space = wavy)
)
own_steps(
  "Cost of a step at n = 1,000,000, against n = 120", 8,
  our_chain(repulsion, 4e7, space = square(91.5)),
  count = 119.3 * 91.5^2, units = c(3e6, 4e7), threads = 1:2
)

X <- simulate(ipp_model(repulsion), seed = 1)[[1]]
compare(
  "Cost of a step, against its random numbers and one neighbourhood", NA,
  function() {
    inhompp:::engine(
      "floor", window = inhompp:::engine_window(X$window), points = list(x = X$x, y = X$y),
      r = 0.05, steps = 3e6
    )
  },
  our_chain(repulsion, 3e6), function(a, b) close_to(a / 3e6, X$n * pi * 0.05^2, 0.1), c(3e6, 3e6),
  1,
  at_most = TRUE
)

# The steps to one effective sample, from a series of records `every` steps apart.
steps_to_a_sample <- function(series, every) {
  every * ar(series)$var.pred / (1 - sum(ar(series)$ar))^2 / var(series)
}

name <- "An effective sample of the pair count, n = 120, against `rmh`"
if (wanted(name)) {
  set.seed(1)
  theirs <- rmh(
    rmhmodel(cif = "strauss", par = list(beta = 250, gamma = 0.3, r = 0.05), w = square(1)),
    start = list(x.start = X), verbose = FALSE, nrep = 8e5, nsave = 200, p = 0, expand = 1,
    periodic = FALSE
  )
  theirs <- vapply(attr(theirs, "saved"), function(X) sum(dist(cbind(X$x, X$y)) <= 0.05), 0)
  ours <- ipp_chain(ipp_model(repulsion), 8e6, 200, control = ipp_control(move = 0))$statistic
  compare(
    name, 10, their_chain("strauss", list(beta = 250, gamma = 0.3, r = 0.05), 1, 4e5, 122),
    our_chain(repulsion, 4e6),
    function(a, b) close_to(mean(theirs), mean(ours), 0.03),
    c(4e5 / steps_to_a_sample(theirs, 200), 4e6 / steps_to_a_sample(ours, 200)), 1
  )
}

mean_counts_agree <- function(a, b) t.test(sapply(a, npoints), sapply(b, npoints))$p.value > 1e-4
compare(
  "200 exact Strauss draws, against `rStrauss`", 5,
  function() rStrauss(250, 0.3, 0.05, expand = FALSE, nsim = 200),
  function() simulate(ipp_model(repulsion), 200, method = "exact"), mean_counts_agree
)
replicates <- function() {
  simulate(ipp_model(repulsion, space = square(3)), 400, control = ipp_control(steps = 1e5))
}
compare("400 replicates, against one thread", 1.8, replicates, replicates, identical, threads = 2)

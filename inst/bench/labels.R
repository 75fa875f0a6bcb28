# Labels on fixed places.

# About 6000 packed cells of 16 types, of which some are rare. Each type has patches of its own.
tissue <- function() {
  X <- simulate(ipp_model(hard_core(7, 0.1), space = square(800)), seed = 1)[[1]]
  set.seed(1)
  labels <- sample(16, X$n, TRUE, prob = 0.75^(1:16))
  patches <- runifpoint(300, X$window)
  in_patch <- runif(X$n) < 0.4
  labels[in_patch] <- sample(labels, patches$n)[nncross(X, patches, what = "which")][in_patch]
  setmarks(X, factor(sprintf("type %02d", labels)))
}

names <- c(
  "Test of random labelling, 16 types of 6000 cells, against one `alltypes`",
  "Cost of a fit given the places with its global envelope, against one `alltypes`"
)
if (any(wanted(names))) {
  cells <- tissue()
  cross_k <- function() alltypes(cells, Kcross)
  compare(
    names[1], 10, cross_k, function() association_test(cells, null = "labels", r = 15),
    function(a, b) sum(b$observed) == length(closepairs(cells, 15, FALSE, what = "indices")$i)
  )
  compare(
    names[2], 2, cross_k,
    function() {
      fit <- ipp_fit(cells, multitype(strauss(15)), conditional = "places")
      ipp_envelope(fit, type = "global")
    },
    function(a, b) identical(dim(a$which), dim(b$which)), at_most = TRUE
  )
}

jobs <- list(
  `the test of random labelling` = function(X) association_test(X, null = "labels", r = 0.13),
  `a fit given the places` = function(X) {
    stopifnot(ipp_fit(X, multitype(strauss(0.13)), conditional = "places")$converged)
  }
)
names(jobs) <- paste0("Time of ", names(jobs), ", 16 types, n = 1,000,000 against 100,000")
for (name in names(jobs)[wanted(names(jobs))]) {
  # The small pattern that warms up each process has no marks.
  job <- eval(bquote(function(X) if (!is.null(X$marks)) .(jobs[[name]])(X)))
  runs <- vapply(c(1e5, 1e6), function(count) {
    set.seed(1)
    X <- runifpoint(count, square(sqrt(count / 119)))
    file <- tempfile()
    saveRDS(setmarks(X, factor(sample(16, count, TRUE, 0.75^(1:16)))), file, compress = FALSE)
    measure(job, NULL, 2, file)
  }, numeric(3))
  ratio <- runs["seconds", 2] / runs["seconds", 1]
  table_row(
    name, time_text(runs["seconds", 1]), "", sprintf("%.1f×, %.0f MB", ratio, runs["peak", 2]),
    verdict("≤ 13×, < 2000 MB", ratio <= 13 && runs["peak", 2] < 2000)
  )
}

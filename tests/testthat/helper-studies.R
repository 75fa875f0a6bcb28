# Studies that several tests share.

pyramidal <- spatstat.data::pyramidal
waterstriders <- spatstat.data::waterstriders

study_fit <- function(...) suppressMessages(suppressWarnings(ipp_fit(...)))

as_table <- function(patterns, ...) hyperframe(pattern = as.solist(unname(patterns)), ...)

# Eight Strauss patterns. One is empty, one has two points, and two have other windows.
ragged_study <- function() {
  patterns <- simulate(ipp_model(strauss(0.05, 150, 0.4)), 8, seed = 1)
  patterns[2:5] <- list(
    patterns[[2]][integer()], patterns[[3]][1:2], patterns[[4]][disc(0.45, c(0.5, 0.5))],
    patterns[[5]][owin(c(0, 0.08), c(0, 1))]
  )
  maps <- lapply(1:8, function(k) as.im(function(x, y) sin(k * x) + y, square(1)))
  as_table(patterns, group = gl(2, 4), dose = 1:8, z = as.solist(maps))
}

# The `study` with random types. Every second pattern lacks the third.
with_random_types <- function(study) {
  study$pattern <- as.solist(Map(function(X, types) {
    setmarks(X, factor(sample(letters[seq_len(types)], X$n, TRUE)))
  }, study$pattern, 3:2))
  study
}

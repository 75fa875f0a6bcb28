# How often `ipp_compare()` names the way in which ten regular plots of 100 to 400 points differ.

counts <- round(exp(seq(log(100), log(400), length.out = 10)))
plots <- function(ranges, betas) {
  Map(function(r, beta) simulate(ipp_model(strauss(r, beta, 0.2)))[[1]], ranges, betas)
}
cases <- list(
  `Scaled copies` = list("scaling", function() plots(0.04 * sqrt(200 / counts), 2.3 * counts)),
  `A common range` = list("trend", function() plots(0.04, counts * exp(counts / 240)))
)
study_table(cases, function(case) {
  favoured <- parallel_map(1:40, function(k) {
    suppressMessages(suppressWarnings(
      ipp_compare(case[[2]](), strauss(), mechanisms = c("trend", "scaling"), nsim = 0)$favoured
    ))
  })
  list(
    right = mean_text(100 * favoured %in% case[[1]]),
    wrong = mean_text(100 * !favoured %in% c(case[[1]], NA))
  )
})

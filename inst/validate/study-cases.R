# Simulated studies of two groups, with Strauss patterns of about 80 points in the unit square.

study_range <- 0.05

# Subjects differ: log gamma has this standard deviation among them, and so has log beta.
subject_spreads <- c(strength = 0.3, density = 0.3)

# A study of so many `subjects`, with `each` patterns apiece. The second group has its log gamma
# raised by `shift` and its beta multiplied by `denser`, and then keeps the share `kept` of its
# points.
simulated_study <- function(subjects, each, shift = 0, denser = 1, kept = 1) {
  is_second <- seq_len(subjects) > subjects / 2
  patterns <- lapply(is_second, function(second) {
    gamma <- exp(min(rnorm(1, -1 + second * shift, subject_spreads[["strength"]]), 0))
    beta <- 130 * denser^second * exp(rnorm(1, 0, subject_spreads[["density"]]))
    lapply(simulate(ipp_model(strauss(study_range, beta, gamma)), each), function(X) {
      X[runif(X$n) <= kept^second]
    })
  })
  hyperframe(
    pattern = as.solist(unname(do.call(c, patterns))),
    subject = rep(seq_len(subjects), each = each),
    group = factor(rep(is_second, each = each), labels = c("a", "b"))
  )
}

study_fit <- function(study, strength = ~group) {
  suppressWarnings(ipp_fit(
    pattern ~ id, strauss(study_range), data = study, strength = strength, subject = "subject"
  ))
}

fit_p <- function(fit) anova(fit)["interaction:group", "Pr(>Chi)"]

group_p <- function(study) group_test(pattern ~ group, study, "subject", nperm = 199)$p.value

rejected <- function(p) mean_text(100 * (p <= 0.05))

#' @rdname cox_templates
#' @export
log_gaussian_cox <- function(variance = NULL, scale = NULL, beta = NULL,
                             correlation = "exponential") {
  variance <- check_number(variance, above = 0, max = 100, optional = TRUE)
  new_cox_template(
    "log_gaussian_cox", beta, variance = variance, scale = scale,
    options = list(correlation = check_choice(correlation, names(correlations)))
  )
}

# Each as a function of the distance in scales, and the distance at which it is about 1e-5.
correlations <- list(
  exponential = list(at = function(t) exp(-t), reach = 12),
  matern = list(at = function(t) (1 + sqrt(3) * t) * exp(-sqrt(3) * t), reach = 8),
  gaussian = list(at = function(t) exp(-t^2), reach = 3.5)
)

log_gaussian_cox_rules <- function(p) {
  correlation <- correlations[[p$correlation]]
  list(
    label = paste0("Log-Gaussian Cox (", p$correlation, ")"), process = "lgcp",
    estimated = c("variance", "scale"), reach = correlation$reach * p$scale,
    excess = function(r) expm1(p$variance * correlation$at(r / p$scale)),
    limits = function(beta, area) c(0.001, 20),
    meaning = function(unit) {
      paste0(
        "Points fall in patches, with scale ", number_text(p$scale), unit,
        ". Very close pairs are ", number_text(exp(p$variance), 3),
        " times as common as without them."
      )
    }
  )
}

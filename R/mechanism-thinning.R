#' @rdname mechanisms
#' @export
by_thinning <- function(trend, theta = NULL, retention = 1, margin = NULL) {
  retention <- check_number(retention, above = 0, max = 1, several = TRUE, optional = TRUE) %||%
    (6:10 / 10)
  margin <- check_length(margin, min = 0, max = 1e50, optional = TRUE)
  new_mechanism("thinning", trend, theta, retention = sort(unique(retention)), margin = margin)
}

thinning_rules <- function() {
  new_mechanism_rules(
    "thinning", "thinned by", law = "thinned", setting = "retention", methods = "likelihood",
    surfaces = c("retention", "removed"), check_fit = check_thinned_fit
  )
}

check_thinned_fit <- function(specification) {
  faults <- c(
    `method = "pseudolikelihood"` = specification$method != "likelihood",
    `conditional = TRUE` = specification$conditional, border = any(specification$border > 0)
  )
  if (any(faults)) {
    abort_inhompp(c(
      "A thinned process is not Markov, so its fit cannot have {.code {names(which(faults))}}.",
      i = "Leave that out. Thinning is fitted by the likelihood of all the points."
    ), "unsupported")
  }
}

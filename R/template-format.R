# Templates that were saved in an earlier format.

# The `template` in the current format. A template carries no version, so an old one is known by its
# class: before format 5 a Gibbs template did not have the class `ipp_gibbs`.
upgraded_template <- function(template) {
  if (inherits(template, c("ipp_gibbs", "ipp_cox"))) {
    return(template)
  }
  class(template) <- append(class(template), "ipp_gibbs", length(class(template)) - 1)
  if (inherits(template, "ipp_hybrid")) {
    template$options$parts <- lapply(template$options$parts, upgraded_template)
  }
  if (is_multitype(template)) {
    template$options$base <- upgraded_template(template$options$base)
    template <- with_beta_by_type(template)
  }
  template
}

# A multitype template of format 4, with a `beta` for each type. That format had one `beta`, the
# types' `shares` of it, and a `mix`: the log of a further factor for each type but a `reference`.
with_beta_by_type <- function(template) {
  beta <- template$parameters$beta
  shares <- template$options[["shares"]]
  if (!is.null(beta) && !is.null(shares)) {
    mix <- replace(0 * shares, -template$options$reference, template$parameters[["mix"]] %||% 0)
    template$parameters$beta <- unname(beta * shares * exp(mix))
  }
  template$parameters[["mix"]] <- NULL
  template$options[c("shares", "reference")] <- NULL
  template
}

# Models and templates that were saved by earlier versions of the package.

# The version of the layout of the lists that users save. A change to that layout needs a new
# version, and a step below that upgrades the old one. See "Saved formats" in docs/architecture.md.
format_version <- 10L

# Stops unless this version of the package can read the saved `object`.
check_format <- function(object, name) {
  if (!isTRUE(object$format_version %in% seq_len(format_version))) {
    abort_inhompp(c(
      "{.arg {name}} is in a format that this version of inhompp does not know.",
      i = "Update the package."
    ))
  }
}

# The `model` in a format that today's code reads. Later formats only add to format 5.
upgraded_model <- function(model) {
  if (model$format_version >= 5) {
    return(model)
  }
  template <- upgraded_template(model$template)
  # Before format 5, `filling` was relative to the stored beta, which with types was not the total.
  filling <- if (!is.null(model[["filling"]])) {
    model$filling * (model$template$parameters$beta / total_beta(template))
  }
  new_model(template, model, filling)
}

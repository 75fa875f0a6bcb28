# A template at another size.

# The `template` of the same process with all its distances multiplied by a `factor`. Its beta
# stays.
stretched <- function(template, factor) {
  if (factor == 1) {
    return(template)
  }
  UseMethod("stretched")
}

#' @export
stretched.ipp_gibbs <- function(template, factor) {
  with_multiplied(template, distance_names(template), factor)
}

#' @export
stretched.ipp_multitype <- function(template, factor) {
  p <- template_values(template)
  shared <- shared_of(p)
  names <- c(distance_names(base_of(p)), if (!is.null(shared)) distance_names(shared))
  template <- with_multiplied(template, names, factor)
  if (!is.null(p$given$r)) {
    template$options$given$r <- factor * p$given$r
    template$options$pairs$stretch <- factor * p$pairs$stretch
  }
  if (!is.null(p$cores)) template$options$cores <- factor * p$cores
  template
}

#' @export
stretched.ipp_cox <- function(template, factor) {
  with_multiplied(with_multiplied(template, "scale", factor), "kappa", 1 / factor^2)
}

# The names of all the parameters of a Gibbs template that are distances.
distance_names <- function(template) {
  rules <- template_rules(template)
  union(rules$distances, rules$core)
}

# The `template` with those of the parameters in `names` that it has multiplied by a `factor`.
with_multiplied <- function(template, names, factor) {
  values <- Filter(length, template$parameters[intersect(names, names(template$parameters))])
  with_parameters(template, lapply(values, `*`, factor))
}

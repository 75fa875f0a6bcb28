# The part of a multitype template that acts on all points alike, whatever their types. Its values
# are among the template's parameters, and the option `shared` has its empty shell. Its terms follow
# those of the pairs of types.

# The multitype `template` with this `shared` part, which is a Gibbs template without types.
with_shared <- function(template, shared) {
  rules <- template_rules(shared)
  if (!is.null(c(rules$radius, rules$bands))) {
    abort_inhompp(c(
      "With types, no part can be {.fn area_interaction}, or {.fn multiscale} without its breaks.",
      i = "Use {.fn geyer_saturation}, or give {.arg breaks}."
    ), "unsupported")
  }
  names <- names_but_beta(shared)
  taken <- intersect(names, names_but_beta(template$options$base))
  if (length(taken) > 0) {
    abort_inhompp(c(
      "Two parts would both have a parameter {.arg {taken[1]}}.", i = "Give the parts other names."
    ))
  }
  template$options$shared <- with_parameters(
    shared, lapply(shared$parameters, function(value) NULL)
  )
  with_parameters(template, shared$parameters[names])
}

# The shared part with its values, or NULL if there is none. `p` is from `template_values()`.
shared_of <- function(p) {
  shell <- p[["shared"]]
  if (!is.null(shell)) with_parameters(shell, p[names_but_beta(shell)])
}

# The model of typed points in which a Gibbs `template` without types acts on all alike.
with_any_types <- function(template) {
  if (is_sized(template)) {
    return(with_sizing(with_any_types(unsized(template)), sizing_of(template)))
  }
  if (!is.null(template$parameters$beta)) {
    abort_inhompp(c(
      "With {.var marks} in the trend, each type has its own {.arg beta}.",
      i = "Leave it out, or give it to {.fn multitype} with a value for each type."
    ))
  }
  typed <- multitype(no_interaction())
  if (has_terms(template)) with_shared(typed, template) else typed
}

# The result of `hybrid()` for a list of `typed` parts and a named list of `others`.
typed_hybrid <- function(typed, others, beta) {
  if (length(typed) > 1) {
    abort_inhompp(c(
      "{.fn hybrid} takes one part with types at most.",
      i = "Join them inside it, as in {.code multitype(strauss_hard(), r = radii, hc = cores)}."
    ), "unsupported")
  }
  template <- typed[[1]]
  if (!is.null(beta)) {
    abort_inhompp(c(
      "With types, {.fn hybrid} takes no {.arg beta}.", i = "Give it to {.fn multitype}."
    ))
  }
  shared <- shared_of(template_values(template))
  if (!is.null(shared)) {
    template$parameters[names_but_beta(shared)] <- NULL
    others <- c(as_parts(shared, "", 1), others)
  }
  if (length(others) == 0) template else with_shared(template, do.call(hybrid, others))
}

# The `rules` of the pairs of types, with those of a `shared` part after them.
with_shared_rules <- function(rules, shared) {
  if (is.null(shared)) {
    return(rules)
  }
  added <- template_rules(shared)
  labels <- vapply(base_parts(shared), function(part) template_rules(part)$label, "")
  first <- sum(rules$sizes)
  is_cored <- !rules$repulsive || !is.null(added$core)
  added$ranges <- term_ranges(added)
  added$capped <- rep_len(added$paired %||% isTRUE(added$pairwise), added$terms)
  added$signed <- rep_len(added$signed %||% FALSE, added$terms)
  joined <- c("strength", "sizes", "natural", "ranges", "core", "capped", "signed", "grid", "spans")
  rules[joined] <- Map(c, rules[joined], added[joined])
  rules$grid <- rules$grid[order(names(rules$grid) %in% rules$core)]
  utils::modifyList(rules, list(
    label = paste(c(rules$label, labels), collapse = " + shared "),
    reach = max(rules$reach, added$reach), leads = first + added$leads, repulsive = !is_cored,
    pairwise = isTRUE(rules$pairwise) && isTRUE(added$pairwise), unbounded = added$unbounded,
    price = rules$price + added$price
  ))
}

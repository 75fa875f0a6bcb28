#' Several interactions at once
#'
#' @description
#' Combines Gibbs [templates], by multiplying their densities. Use it where points repel at one
#' range and attract at another, or to give any template a hard core.
#'
#' ```r
#' hybrid(hard_core(0.02), geyer_saturation(r = 0.06, sat = 2))
#' ```
#'
#' @section Names:
#' Each parameter takes the name of its part as a prefix, as in `strauss_gamma` and
#' `geyer_saturation_r`. Name a part to choose its prefix. Parts of the same kind are numbered.
#' [coef()][coef.ipp_fit] gives `log_beta`, the terms of each part in order, and then \eqn{\theta}.
#'
#' @section Which hybrids have a density:
#' Attraction between pairs needs a hard core, or the number of points would grow without end. With
#' a hard core in any part, every \eqn{\gamma} is allowed. A \eqn{\gamma} of 0 at the shortest
#' distances is such a core. Without one, a `strauss()`, `multiscale()` or `pair_potential()` part
#' may not attract, even where another part repels. Such a model is refused, and a fit is held at
#' \eqn{\gamma = 1} with a warning. The other templates may always attract.
#'
#' Strong attraction beyond a small core is allowed, but its patterns are a few dense clumps. The
#' pseudolikelihood can give such an estimate for data that look nothing like that. So among several
#' ranges, those that seem to give clumps are passed over. A fit that keeps one is plotted with no
#' confidence band, and warns if its simulations have too many points. Fit such a model with
#' `method = "likelihood"`.
#'
#' @section Several ranges:
#' A fit tries every combination of the parts' ranges, and keeps the best. It skips those that
#' cannot be estimated: two parts that count the same pairs, or a part that ends inside a hard core.
#' Ranges left `NULL` get coarser grids than they would alone, with about 200 combinations in all.
#'
#' @section With types:
#' One part may be a [multitype()] template. The others then act on all points alike, as in
#' `hybrid(hard_core(), multitype(strauss(0.05)))`, and cannot be `area_interaction()`. The
#' parameters of the typed part keep their names, and its coefficients come first.
#'
#' @param ... Gibbs templates or spatstat interactions, without `beta`. At most one may be
#'   `area_interaction()`, and `multiscale()` needs its `breaks`.
#' @inheritParams templates
#' @return A list of class `ipp_template`. spatstat's `Hybrid()` is accepted wherever one is.
#' @references Baddeley, A., Turner, R., Mateu, J. and Bevan, A. (2013) Hybrids of Gibbs point
#'   process models and their implementation. *Journal of Statistical Software* 55(11), 1-43.
#' @examples
#' trees <- spatstat.geom::unmark(spatstat.data::spruces)
#' ipp_fit(trees, hybrid(near = strauss(2.05), far = geyer_saturation(3.55, 2)), border = 0)
#' clumps <- hybrid(hard_core(0.02), geyer_saturation(0.06, 2, gamma = 1.8), beta = 40)
#' plot(simulate(ipp_model(clumps), seed = 1)[[1]], main = "")
#' @export
hybrid <- function(..., beta = NULL) {
  parts <- list(...)
  if (length(parts) == 0) {
    abort_inhompp(c(
      "{.fn hybrid} has no parts.", i = "Give it templates, as in `hybrid(hard_core(), strauss())`."
    ))
  }
  if (any(vapply(parts, is_sized, NA))) {
    sizing <- shared_sizing(Map(as_template, parts, paste0("..", seq_along(parts))))
    return(with_sizing(do.call(hybrid, c(lapply(parts, unsized), list(beta = beta))), sizing))
  }
  parts <- do.call(c, unname(Map(as_parts, parts, rlang::names2(parts), seq_along(parts))))
  typed <- Filter(is_multitype, parts)
  parts <- Filter(function(part) has_terms(part) && !is_multitype(part), parts)
  if (length(typed) > 0) {
    return(typed_hybrid(typed, parts, beta))
  }
  if (length(parts) == 0) {
    return(no_interaction(beta))
  }
  if (sum(lengths(lapply(parts, function(part) template_rules(part)$radius)) > 0) > 1) {
    abort_inhompp(c(
      "{.fn hybrid} takes one {.fn area_interaction} at most.",
      i = "Use {.fn geyer_saturation} at the other range."
    ))
  }
  names(parts) <- numbered(names(parts))
  template <- with_parts(new_template("hybrid", beta), parts)
  structure(template, class = c("ipp_hybrid", class(template)))
}

# One argument of `hybrid()` as a named list of parts.
as_parts <- function(part, name, position) {
  argument <- if (nzchar(name)) name else paste0("..", position)
  part <- as_template(part, argument)
  fault <- if (inherits(part, "ipp_cox")) {
    c("is not a Gibbs template.", "See `?templates` for those that are.")
  } else if (!is.null(part$parameters$beta) && !is_multitype(part)) {
    c("has its own `beta`.", "Give `beta` to `hybrid()` itself.")
  } else if (!is.null(template_rules(part)$bands)) {
    c("has no `breaks`.", "Give them. `ipp_fit(X, multiscale())` suggests some.")
  }
  if (!is.null(fault)) abort_inhompp(c("Part {.arg {argument}} {fault[1]}", i = "{fault[2]}"))
  if (is.null(part$options$parts)) {
    return(stats::setNames(list(part), if (nzchar(name)) name else part$name))
  }
  parts <- hybrid_parts(part)
  stats::setNames(parts, paste0(name, if (nzchar(name)) "_", names(parts)))
}

# The `names`, with those that are repeated numbered in turn.
numbered <- function(names) {
  repeated <- names %in% names[duplicated(names)]
  turns <- stats::ave(seq_along(names), names, FUN = seq_along)
  make.unique(replace(names, repeated, paste0(names, turns)[repeated]), "_")
}

prefixed <- function(prefix, names) if (length(names) > 0) paste0(prefix, "_", names)

names_but_beta <- function(part) setdiff(names(part$parameters), "beta")

# The hybrid `template` with these `parts`. Their values become its parameters, so that whatever
# reads or sets parameters needs to know nothing of parts. Its option `parts` has empty shells.
with_parts <- function(template, parts) {
  values <- do.call(c, unname(Map(function(part, prefix) {
    names <- names_but_beta(part)
    stats::setNames(part$parameters[names], prefixed(prefix, names))
  }, parts, names(parts))))
  if (anyDuplicated(names(values))) {
    abort_inhompp(c(
      "Two parts would both have a parameter {.arg {names(values)[anyDuplicated(names(values))]}}.",
      i = "Give the parts other names."
    ))
  }
  template$options$parts <- lapply(parts, function(part) {
    with_parameters(part, lapply(part$parameters, function(value) NULL))
  })
  with_parameters(template, values)
}

# The parts of a hybrid as a named list of templates, each with its values.
hybrid_parts <- function(template, p = c(template$parameters, template$options)) {
  Map(function(part, prefix) {
    names <- names_but_beta(part)
    with_parameters(part, stats::setNames(p[prefixed(prefix, names)], names))
  }, p$parts, names(p$parts))
}

hybrid_rules <- function(p) {
  parts <- hybrid_parts(p = p)
  rules <- lapply(parts, template_rules)
  joined <- function(of) unlist(lapply(rules, of), use.names = FALSE)
  by_term <- function(of) joined(function(part) rep_len(of(part), part$terms))
  named <- function(of) unlist(Map(prefixed, names(rules), lapply(rules, of)), use.names = FALSE)
  terms <- joined(function(part) part$terms)
  leads <- (cumsum(terms) - terms + 1)[terms > 0]
  reaches <- joined(function(part) part$reach)
  core <- named(function(part) part$core)
  cored <- length(core) > 0 || any(unlist(Map(template_strengths, parts, rules))[leads] %in% 0)
  grid <- do.call(c, unname(lapply(rules, `[[`, "grid")))
  names(grid) <- named(function(part) names(part$grid))
  list(
    label = paste0("Hybrid (", paste(joined(function(part) part$label), collapse = " + "), ")"),
    reach = if (length(reaches) > 0) max(reaches), core = core, leads = leads,
    strength = named(function(part) part$strength), natural = named(function(part) part$natural),
    sizes = joined(function(part) part$sizes), radius = joined(function(part) part$radius),
    ranges = joined(term_ranges), blended = TRUE,
    price = 1 + sum(joined(function(part) part$price)),
    capped = by_term(function(part) part$capped),
    signed = by_term(function(part) isTRUE(part$signed)),
    repulsive = !cored && any(joined(function(part) part$capped)),
    pairwise = all(joined(function(part) isTRUE(part$pairwise))),
    paired = by_term(function(part) isTRUE(part$pairwise)),
    unbounded = any(joined(function(part) isTRUE(part$unbounded))),
    grid = grid[order(names(grid) %in% core)], spans = named(function(part) part$spans),
    distances = named(function(part) part$distances)
  )
}

# The engine's description of each of the `parts` that has a strength, with the number of its
# `terms`. Their hard cores are left out.
engine_parts <- function(parts) {
  counted <- function(part) c(engine_template(part), terms = template_rules(part)$terms)
  Filter(function(part) part$terms > 0, lapply(unname(parts), counted))
}

# The parts' hard cores are counted once, as the last term.
#' @export
engine_template.ipp_hybrid <- function(template) {
  parts <- engine_parts(hybrid_parts(template))
  core <- unlist(template$parameters[template_rules(template)$core])
  if (length(core) > 0) parts <- c(parts, list(c(engine_template(hard_core(max(core))), terms = 1)))
  list(name = "hybrid", parts = parts)
}

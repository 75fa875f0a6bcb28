#' @rdname templates
#' @export
hard_core <- function(r = NULL, beta = NULL) {
  new_template("hard_core", beta, r = check_range(r))
}

hard_core_rules <- function(p) {
  list(
    label = "Hard-core", shape = p$r, reach = p$r, core = "r", pairwise = TRUE,
    grid = list(r = NULL)
  )
}

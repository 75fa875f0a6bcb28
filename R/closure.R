# A copy of a user's function that holds what it uses of its environment, and nothing else. So it
# works in another process, and does not carry the caller's data along.
detach_function <- function(fun, done = list2env(list(pairs = list()))) {
  if (!is_detachable(fun)) {
    return(fun)
  }
  for (pair in done$pairs) {
    if (identical(pair[[1]], fun)) return(pair[[2]])
  }
  home <- environment(fun)
  top <- topenv(home)
  copy <- utils::removeSource(fun)
  environment(copy) <- new.env(
    parent = if (isNamespace(top) && !identical(top, .BaseNamespaceEnv)) top else globalenv()
  )
  done$pairs <- c(done$pairs, list(list(fun, copy)))
  used <- suppressWarnings(codetools::findGlobals(fun, merge = FALSE))
  keep <- function(name, mode) {
    value <- tryCatch(mget(name, home, mode, inherits = TRUE), error = function(error) NULL)
    is_in <- function(place) identical(value[[1]], get0(name, place, mode, FALSE, ifnotfound = NA))
    if (!is.null(value) && !is_in(baseenv()) && !(isNamespace(top) && is_in(top))) {
      assign(name, detach_function(value[[1]], done), environment(copy))
    }
  }
  lapply(used$functions, keep, "function")
  lapply(used$variables, keep, "any")
  copy
}

# A package's own function needs no copy, and one with a class may keep its state in its
# environment.
is_detachable <- function(fun) {
  rlang::is_closure(fun) && !is.object(fun) && !isNamespace(environment(fun)) &&
    ("..." %in% names(formals(fun)) || !"..." %in% all.names(body(fun)))
}

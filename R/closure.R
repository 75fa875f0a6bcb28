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
  for (mode in c("function", "any")) {
    for (name in used[[if (mode == "any") "variables" else "functions"]]) {
      value <- tryCatch(get0(name, home, mode), error = function(error) NULL)
      found <- if (isNamespace(top)) top else baseenv()
      if (!identical(value, get0(name, found, mode)) || (is.null(value) && exists(name, home))) {
        assign(name, detach_function(value, done), environment(copy))
      }
    }
  }
  copy
}

# A package's own function needs no copy, and one with a class may keep its state in its
# environment.
is_detachable <- function(fun) {
  rlang::is_closure(fun) && !is.object(fun) && !isNamespace(environment(fun)) &&
    ("..." %in% names(formals(fun)) || !"..." %in% all.names(body(fun)))
}

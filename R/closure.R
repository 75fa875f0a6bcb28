# A copy of a user's function that holds what it uses of its environment, and nothing else. So it
# works in another process, and does not carry the caller's data along.
detach_function <- function(fun, done = list2env(list(pairs = list()))) {
  if (!is_detachable(fun)) {
    return(fun)
  }
  known <- Find(function(pair) identical(pair[[1]], fun), done$pairs)
  if (!is.null(known)) {
    return(known[[2]])
  }
  top <- topenv(environment(fun))
  packaged <- isNamespace(top) && !identical(top, .BaseNamespaceEnv)
  copy <- utils::removeSource(fun)
  environment(copy) <- new.env(parent = if (packaged) top else globalenv())
  done$pairs <- c(done$pairs, list(list(fun, copy)))
  used <- suppressWarnings(codetools::findGlobals(fun, merge = FALSE))
  shared <- c(baseenv(), if (packaged) top)
  values <- c(
    own_values(used$functions, "function", environment(fun), shared),
    own_values(used$variables, "any", environment(fun), shared)
  )
  rlang::env_bind(environment(copy), !!!lapply(values, detach_function, done))
  copy
}

# What `names` mean in `home`, but for what they mean anyway in one of the `shared` environments.
own_values <- function(names, mode, home, shared) {
  do.call(c, lapply(names, function(name) {
    value <- tryCatch(mget(name, home, mode, inherits = TRUE), error = function(error) list())
    is_in <- function(place) identical(unname(value), list(get0(name, place, mode, FALSE, NA)))
    if (!any(vapply(shared, is_in, TRUE))) value
  }))
}

# A package's own function needs no copy, and one with a class may keep its state in its
# environment.
is_detachable <- function(fun) {
  rlang::is_closure(fun) && !is.object(fun) && !isNamespace(environment(fun)) &&
    ("..." %in% names(formals(fun)) || !"..." %in% all.names(body(fun)))
}

# The function `fun` of one argument, which does not work again when it is given the same one twice
# in a row.
keeping_last <- function(fun) {
  force(fun)
  last <- NULL
  function(argument) {
    if (!identical(argument, last$argument)) {
      last <<- list(argument = argument, value = fun(argument))
    }
    last$value
  }
}

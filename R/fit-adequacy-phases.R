# Attraction can give a model a sparse and a dense phase, and a chain then stays where it starts.
# The normalising constant that it finds is too small, and the likelihood too high.

# A task for the `fit`, which if it is by likelihood has `phases`, and with two has not converged.
# Refits of simulations are not checked.
with_phases <- function(fit) {
  given <- fit$specification
  model <- fit$model
  if (!is_attractive(model$template)) {
    return(fit)
  }
  if (is.null(given$template$parameters$beta)) {
    poisson <- model$template$parameters$beta * kept_share(model) * space_measure(model$space)
    fit$model$filling <- point_count(fit_pattern(fit)) / poisson
  }
  if (fit$method != "likelihood" || isTRUE(given[["replicate"]])) {
    return(fit)
  }
  and_then(fit_phases(fit), function(phases) {
    fit$phases <- phases
    if (phases != "one") {
      others <- fit$caveats[names(fit$caveats) != "convergence"]
      fit$caveats <- c(convergence = paste("The fit did not converge.", phase_text(fit)), others)
      fit$converged <- fit$profile$converged[fit$profile$objective == best_objective(fit)] <- FALSE
    }
    fit
  })
}

has_phases <- function(fit) (fit[["phases"]] %||% "one") != "one"

phase_text <- function(fit) {
  paste(
    "Attraction can pack the points of this model together, and its chains stick in the sparse or",
    "in the packed phase. So its likelihood cannot be found, and any value may be far too high.",
    "Use a Cox template such as `thomas_cluster()`, or limit the attraction with",
    if (has_core(fit$model$template)) {
      "a larger hard core or `geyer_saturation()`."
    } else {
      "a shorter range or `geyer_saturation()` with a small `sat`."
    }
  )
}

has_core <- function(template) any(template_psi(template) == -Inf)

# A task for "one" if chains from an empty and a packed start agree, and otherwise for "two", or for
# "runaway" if even the former fill up.
fit_phases <- function(fit) {
  template <- fit$model$template
  chain <- if (is_attractive(template)) if_simulated(fit_chain(fit))
  if (is.null(chain)) {
    return("one")
  }
  # Only a hard core limits the attraction of pairs, and the dense phase is then far denser.
  cored <- has_core(template) && is.null(chain$input[["n"]])
  packed <- if (cored) 20 * chain$count + 2000 else 5 * chain$count
  and_then(compare_starts(chain, packed), function(phases) {
    patch <- if (cored && phases == "one") patch_chain(chain)
    if (is.null(patch)) phases else compare_starts(patch, 2000)
  })
}

# With a small core, a clump holds together only when it is denser than the whole space can be
# packed. So this is the template's chain on a torus a little wider than its reach, if that fits.
patch_chain <- function(chain) {
  template <- chain$model$template
  sides <- rep(2.5 * template_rules(template)$reach, space_rank(chain$model$space))
  share <- prod(sides) / space_measure(chain$model$space)
  if (share < 1) {
    torus <- new_weighting(homogeneous(), as_planar(new_solid("box", 0 * sides, sides)), "periodic")
    input <- sampler_input(new_model(template, torus), adequacy_seed, NULL, ipp_control())
    list(input = input, count = share * chain$count, runaway = Inf)
  }
}

# The chains run for longer until they agree, or the packed ones have stopped thinning out, or they
# are as long as any that a likelihood would use. `last` is where those were before.
compare_starts <- function(chain, packed, steps = 20 * packed + 5000, last = Inf) {
  runaway <- chain$runaway %||% runaway_count(chain$count)
  most <- max(runaway_count(chain$count), 1.25 * packed + 200)
  task <- side_by_side(0:1, function(start) {
    and_then(chain_levels(chain$input, steps, 4, most, start * packed, first = 4 * start), colMeans)
  })
  and_then(task, function(levels) {
    free <- is.null(chain$input[["n"]])
    if (free && any(levels[[1]] > runaway)) {
      return("runaway")
    }
    dense <- mean(levels[[2]])
    stuck <- free && any(levels[[2]] > most) || dense > max(0.95 * last, 3 * mean(levels[[1]]) + 10)
    ended <- stuck || steps >= 2000 * (chain$count + 10) && last < Inf
    if (!stuck && levels_agree(levels[[1]], levels[[2]], errors = 3 * ended)) {
      return("one")
    }
    if (ended) "two" else compare_starts(chain, packed, 4 * steps, dense)
  })
}

# Chains that are split between two phases have a large error, which must not excuse them.
levels_agree <- function(sparse, dense, errors) {
  error <- sqrt(level_error(sparse)^2 + level_error(dense)^2)
  abs(mean(dense) - mean(sparse)) <= count_tolerance * abs(mean(sparse)) + 1 + errors * error &&
    diff(range(sparse, dense)) <= 2 * min(abs(c(sparse, dense))) + 10
}

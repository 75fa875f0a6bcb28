# Attraction can give a model a sparse and a dense phase, and a chain then stays where it starts.
# The normalising constant that it finds is too small, and the likelihood too high.

# Returns the `fit` with its `phases`. Unless there is only one, it has not converged.
with_phase_verdict <- function(fit, phases) {
  fit$phases <- phases
  if (has_phases(fit)) {
    others <- fit$caveats[names(fit$caveats) != "convergence"]
    fit$caveats <- c(convergence = paste("The fit did not converge.", phase_text(fit)), others)
    fit$converged <- FALSE
    fit$profile$converged[fit$profile$objective == best_objective(fit)] <- FALSE
  }
  fit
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

# "one" if chains from an empty and a packed start agree, "runaway" if even the former fill up, and
# otherwise "two".
fit_phases <- function(fit) {
  chain <- if (is_attractive(fit$model$template)) if_simulated(fit_chain(fit))
  if (is.null(chain)) "one" else find_phases(chain)$phases
}

# The `phases` of a fit's `chain`, and a list of the `traces` from an empty start in each round.
find_phases <- function(chain) {
  cored <- has_core(chain$model$template) && is.null(chain$input[["n"]])
  found <- compare_starts(chain, packed_count(chain$count, cored))
  patch <- if (cored && found$phases == "one") patch_chain(chain)
  if (!is.null(patch) && compare_starts(patch, clump_count)$phases != "one") found$phases <- "two"
  found
}

# The points of a packed start. Where only a hard core limits the attraction of pairs, the dense
# phase is far denser than under a saturation, and needs a clump to start from.
packed_count <- function(count, cored) if (cored) 20 * count + clump_count else 5 * count

# Enough points for a clump to hold together under weak attraction.
clump_count <- 2000

# The number of points at which a chain with a `packed` start has grown, and is not thinning out.
grown_count <- function(chain, packed) max(chain$runaway, 1.25 * packed + 200)

# With a small core, a clump holds together only when it is denser than the whole space can be
# packed. This returns the template's chain on a torus just wide enough for one clump, or NULL if
# the space is no larger than that.
patch_chain <- function(chain) {
  template <- chain$model$template
  sides <- rep(2.5 * template_rules(template)$reach, space_rank(chain$model$space))
  share <- prod(sides) / space_measure(chain$model$space)
  if (share >= 1) {
    return(NULL)
  }
  torus <- new_weighting(homogeneous(), as_planar(new_solid("box", 0 * sides, sides)), "periodic")
  input <- sampler_input(new_model(template, torus), adequacy_seed, NULL, ipp_control())
  count <- share * chain$count
  # A patch holds so few points that a passing clump could look like a chain that has run away.
  list(input = input, count = count, runaway = max(runaway_count(count), clump_count))
}

# Runs four chains from an empty start and four from one with `packed` points. Each round is four
# times as long as the last, until they agree, or the packed ones have stopped thinning out, or they
# are as long as any that a likelihood would use. Returns what `find_phases()` does.
compare_starts <- function(chain, packed) {
  most <- c(chain$runaway, grown_count(chain, packed))
  steps <- 20 * packed + 5000
  longest <- 2000 * (chain$count + 10)
  traces <- list()
  before <- Inf
  repeat {
    run <- trace_chains(chain$input, steps, 4, most, starts = c(0, packed))
    traces <- c(traces, run[1])
    if (has_run_away(chain, run[[1]])) {
      return(list(phases = "runaway", traces = traces))
    }
    sparse <- colMeans(run[[1]])
    dense <- colMeans(run[[2]])
    if (has_run_away(chain, dense, most[2]) || stays_dense(mean(dense), before, mean(sparse))) {
      return(list(phases = "two", traces = traces))
    }
    final <- steps >= longest && length(traces) > 1
    agree <- starts_agree(sparse, dense, errors = if (final) 3 else 0)
    if (agree || final) {
      return(list(phases = if (agree) "one" else "two", traces = traces))
    }
    before <- mean(dense)
    steps <- 4 * steps
  }
}

# Whether the packed chains, whose mean is `dense`, have lost under 5% since the round `before`,
# although they are still over three times as high as the `sparse` ones.
stays_dense <- function(dense, before, sparse) dense > max(0.95 * before, 3 * sparse + 10)

# Whether the means of the chains from the two starts agree, allowing so many standard `errors`.
# Chains that are split between two phases have a large error, which must not excuse them. So no
# chain may be over three times as high as another.
starts_agree <- function(sparse, dense, errors) {
  error <- sqrt(mean_error(sparse)^2 + mean_error(dense)^2)
  abs(mean(dense) - mean(sparse)) <= count_tolerance * abs(mean(sparse)) + 1 + errors * error &&
    diff(range(sparse, dense)) <= 2 * min(abs(c(sparse, dense))) + 10
}

# Everything that these targets write goes to out/, but for `wrappers` and `validate`.
RUNTIME = cli codetools generics parallelly ps rlang spatstat.geom spatstat.explore spatstat.data
TESTING = testthat withr callr future sf terra spatstat.model spatstat.random
CHECKING = lintr jsonlite roxygen2 knitr rmarkdown pandoc qpdf

export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(CURDIR)/out/library$(if $(R_LIBS),:$(R_LIBS))
CARGO = cd src/rust && cargo
TARBALL = inhompp_$(shell sed -n 's/^Version: //p' DESCRIPTION).tar.gz
# The checks that are switched off need a network.
CHECK = _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false R CMD check --as-cran --no-manual
CHECK_PASSED = ! grep -E '^Status: .*(ERROR|WARNING)' out/inhompp.Rcheck/00check.log

.PHONY: demo test install bench validate lint wrappers tarball check release-check clean
.NOTPARALLEL:

demo: install
	Rscript demo/pines.R out/demo

install:
	@sh tools/setup.sh $(RUNTIME)
	@mkdir -p out/library
	R CMD INSTALL --library=out/library .

test: install
	@sh tools/setup.sh $(TESTING)
	sh tools/test.sh

bench: install
	@sh tools/setup.sh $(TESTING)
	Rscript inst/bench/bench.R $(JOBS)

# Rewrites the tables in docs/validation.md.
validate: install
	@sh tools/setup.sh $(TESTING)
	Rscript inst/validate/run.R docs/validation.md $(STUDIES)

lint: install
	@sh tools/setup.sh $(TESTING) $(CHECKING)
	$(CARGO) fmt --all --check
	$(CARGO) check --workspace --locked
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	Rscript tools/lint.R

# Rewrites R/extendr-wrappers.R, NAMESPACE, man/ and inst/COPYRIGHTS.
wrappers: install
	@sh tools/setup.sh $(CHECKING)
	Rscript tools/wrappers.R
	sh tools/credits.sh >inst/COPYRIGHTS

tarball: install
	@sh tools/setup.sh $(TESTING) $(CHECKING)
	sh tools/tarball.sh

# The tests are left to `make test`, and `make tarball` has just run the vignettes. The engine is
# the one already built.
check: tarball
	cd out && INHOMPP_ENGINE=$(CURDIR)/src/rust/target/release/libinhompp.a $(CHECK) --no-tests --no-vignettes $(TARBALL)
	@$(CHECK_PASSED)

# What a user who installs would meet: a build from the tarball with no registry, CRAN's checks,
# and the demo after that install and after one from git.
release-check: tarball
	@sh tools/setup.sh remotes
	cd out && CARGO_NET_OFFLINE=true $(CHECK) --no-tests $(TARBALL)
	@$(CHECK_PASSED)
	sh tools/try-installs.sh

clean:
	rm -rf out src/rust/target src/*.o src/*.so

# Everything that these targets write goes to out/, but for `wrappers` and `validate`.
RUNTIME = cli codetools generics parallelly ps rlang spatstat.geom spatstat.explore spatstat.data
TESTING = testthat withr callr future sf terra spatstat.model spatstat.random
CHECKING = lintr jsonlite roxygen2 knitr rmarkdown pandoc qpdf

export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(CURDIR)/out/library$(if $(R_LIBS),:$(R_LIBS))
CARGO = cd src/rust && cargo
TARBALL = inhompp_$(shell sed -n 's/^Version: //p' DESCRIPTION).tar.gz

.PHONY: demo test install bench validate lint wrappers tarball check clean
.NOTPARALLEL:

demo: install
	Rscript inst/demo/pines.R out/demo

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

# The tests are left to `make test`.
check: tarball
	cd out && _R_CHECK_LIMIT_CORES_=true R CMD check --no-manual --no-tests $(TARBALL)
	@! grep -E '^Status: .*(ERROR|WARNING)' out/inhompp.Rcheck/00check.log

clean:
	rm -rf out src/rust/target src/*.o src/*.so

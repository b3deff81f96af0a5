# The distributed preconditioner is tested in a conda environment of its own.
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))))
PETSC_ENV := $(CURDIR)/build/petsc

.PHONY: petsc-test

# Other test files import packages that this environment lacks, so only the marked ones are read.
petsc-test: $(PETSC_ENV)/installed
	PATH="$(PETSC_ENV)/bin:$$PATH" nice python -m pytest -q -m petsc \
		$$(grep -rl --include='test_*.py' 'mark\.petsc' tests)

$(PETSC_ENV)/installed: environment-petsc.yml
	@test -n "$(CONDA)" || { echo "petsc-test needs micromamba, mamba or conda." >&2; exit 1; }
	rm -rf "$(PETSC_ENV)"
	$(CONDA) env create --quiet --yes --prefix "$(PETSC_ENV)" --file environment-petsc.yml
	touch $@

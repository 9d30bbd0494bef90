PYTHON ?= python3
RUN := .venv/bin/python
# uv installs the same versions several times as fast, but it does not read pip's settings.
INSTALLER ?= pip
PACKAGES := --quiet --constraint constraints.txt --editable '.[dev]'

# The tests start hundreds of processes, and without bytecode each would compile all its imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install sweep test test-checked test-cluster lint docs bench paper

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mmlp needs Python 3.11 or newer; set PYTHON=")'
	$(PYTHON) -m venv .venv
ifeq ($(INSTALLER),uv)
	$(RUN) -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	$(RUN) -m uv pip install --python $(RUN) $(PACKAGES)
else
	$(RUN) -m pip install --disable-pip-version-check --no-compile $(PACKAGES)
	@# On all cores and without the libraries' tests, this takes a fraction of pip's time.
	-$(RUN) -m compileall -qq -j 0 -x '/tests/|/moto/' .venv/lib
endif
	touch $@

sweep: install
	$(RUN) -m sweeps.grid --preset demo --out results/demo
	@$(RUN) -m sweeps.report results/demo

# The four processes fill the cores, so threads for linear algebra would only spin.
test: install
	OPENBLAS_NUM_THREADS=1 $(RUN) -m pytest -n 4 --dist worksteal $(ARGS)

# The property tests of every search, with every index checked.
test-checked: install
	MMLP_CHECKED=1 $(RUN) -m pytest -m kernels $(ARGS)

# Launches cluster-lab.yaml on two hosts made of namespaces. It needs root, sshd and rsync.
test-cluster: install
	$(RUN) -m pytest -rs tests/rehearsal $(ARGS)

lint: install
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

# Any warning fails it, such as one of a broken link. Only a full build checks every link.
docs: install
	rm -rf build/site
	$(RUN) -m sphinx --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

bench: install
	$(RUN) -m benchmarks $(ARGS)

paper: install
	$(RUN) -m benchmarks.paper results/paper

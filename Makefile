PYTHON ?= python3
RUN := .venv/bin/python

.PHONY: install sweep test test-checked test-cluster lint docs bench paper

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mmlp needs Python 3.11 or newer; set PYTHON=")'
	$(PYTHON) -m venv .venv
	$(RUN) -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint constraints.txt --editable '.[dev]'
	@# On all cores and without the libraries' tests, this takes a fraction of pip's time.
	-$(RUN) -m compileall -qq -j 0 -x '/tests/|/moto/' .venv/lib
	touch $@

sweep: install
	$(RUN) -m sweeps.grid --preset demo --out results/demo
	@$(RUN) -m sweeps.report results/demo

test: install
	$(RUN) -m pytest -n 4 --dist worksteal $(ARGS)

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

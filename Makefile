PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A strict editable install, which mypy and editors need, links each file by name. So its stamp
# carries a checksum of the file list, and it is renewed when a file comes or goes.
SOURCES := $(shell find models solvers validation interface -name '*.py' -o -name '*.pyi' | sort)
LINKED := $(VENV)/linked-$(firstword $(shell echo $(SOURCES) | cksum))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
EDITABLE := $(INSTALL) --config-settings editable_mode=strict --editable

.PHONY: demo test lint docs lessons wheel-test oldest-test
.PRECIOUS: $(VENV)/extra-%

demo: $(VENV)/extra-scip $(LINKED)
	$(BIN)/edgeplace generate --users 10 --seed 1 --out build/demo.toml --force
	$(BIN)/edgeplace check build/demo.toml

test: $(VENV)/extra-test $(LINKED)
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/extra-lint $(LINKED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p edgeplace

# The manual as a site. It is built afresh, since a page that is not read again cannot warn.
docs: $(VENV)/extra-docs $(LINKED)
	rm -rf build/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . build/site/html --doctree-dir build/site/trees
	@echo "Open build/site/html/index.html"

# In a container one is often root, and Jupyter then wants to be told that this is meant.
lessons: $(VENV)/extra-lessons $(LINKED)
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) --config docs/lessons/jupyter/config.py

# The base install, from a wheel, used outside the checkout.
wheel-test:
	PYTHON=$(PYTHON) bash .ci/wheel

# The tests with every dependency at the lower bound that pyproject.toml states.
oldest-test:
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python .ci/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/constraints.txt ".[test]"
	.venv-oldest/bin/pytest --numprocesses auto --dist worksteal

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/extra-%: pyproject.toml | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a few minutes."
	@$(EDITABLE) ".[$*]"
	@rm -f $(VENV)/linked-* && touch $@ $(LINKED)

$(LINKED): | $(BIN)/python
	@test -e $@ || { $(EDITABLE) . --no-deps && rm -f $(VENV)/linked-* && touch $@; }

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint schemas lock

demo: $(VENV)/.server
	@$(BIN)/crashcall demo $(ARGS)

test: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

schemas: $(VENV)/.test
	$(BIN)/python -m crashcall_schemas.generate schemas

# The image's versions: the newest that pyproject.toml allows. Run it on Linux with Python 3.11.
lock:
	work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && $(PYTHON) -m venv "$$work" \
	&& "$$work/bin/pip" install --quiet --no-compile ".[kafka]" \
	&& "$$work/bin/pip" list --format freeze --exclude crashcall --exclude pip --exclude setuptools >"$$work/lock" \
	&& cp "$$work/lock" deploy/requirements.lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Crashcall needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# One stamp for each extra, so that the demo does not wait for the test tools.
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test quick lint docs lowest

demo: $(VENV)/installed
	$(BIN)/forecast demo

test: lint docs
	$(BIN)/pytest -n 2 --dist loadgroup

# Under two minutes on 2 cores: the calculations, the reader, and a small fit of each model.
QUICK := charts demography measures parallel projection reading reconstruction runs \
  cli/test_check.py cli/test_config.py models/test_cohort.py models/test_pooled.py \
  models/test_priors.py models/test_tempo.py population/test_projecting.py \
  report/test_workbook.py results/test_exports.py results/test_result.py scenarios/test_events.py \
  test_data.py test_files.py test_layout.py test_netcdf.py test_public.py test_tfr_alone.py
quick: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadgroup $(addprefix tests/,$(QUICK))

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed-dev
	$(BIN)/mkdocs build --strict

# The demo, and tests that use each dependency, on the lowest versions that pyproject.toml allows.
LOWEST ?= .venv-lowest
lowest:
	uv venv --quiet --clear --python 3.11 $(LOWEST)
	uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e .
	uv pip install --quiet --python $(LOWEST) pytest hypothesis openpyxl
	$(LOWEST)/bin/forecast demo --out $(LOWEST)/demo
	$(LOWEST)/bin/pytest tests/test_netcdf.py tests/test_public.py tests/test_version.py \
	  tests/charts/test_periods.py tests/cli/test_check.py tests/histories/test_surveys.py \
	  tests/models/test_fallbacks.py tests/reading tests/report/test_workbook.py \
	  tests/results/test_arviz.py tests/results/test_storage.py tests/runs/test_config.py \
	  tests/sources/test_downloading.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	@echo "Installing PyMC and the other dependencies into $(VENV): a few minutes, once."
	$(BIN)/python -m pip install --quiet -e .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/python
	@echo "Installing the package and its test tools into $(VENV): a few minutes, once."
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	@touch $@ $(VENV)/installed

PYTHON ?= python3
BIN := .venv/bin
# uv installs many times as fast as pip. Where it cannot reach the packages, as behind a mirror that only pip knows, pip does.
# Left alone, uv would take an older Orange for the sake of a newer pandas.
INSTALL = $(BIN)/uv pip install --quiet --python $(BIN)/python $(1) "Orange3>=3.40" || $(BIN)/python -m pip install --quiet --no-compile $(1)
# This needs a name, since make would split the argument of a call at these commas.
TEST_EXTRAS := qt,test,peers,doc,benchmark
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test engines lint manual screenshots benchmark stacks windows system

demo: system .venv/.demo
	$(BIN)/python scripts/demo.py

# Sorted by their number of tests, the slowest files would start last, and leave one core idle.
test: lint system
	$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

# The exports in real PostgreSQL, MariaDB, Spark, LibreOffice, Firefox, Chromium, and two PMML evaluators.
engines: system .venv/.test
	sh scripts/engines.sh
	$(call INSTALL,"pyspark>=4" selenium "pypmml>=1.5" "jpmml-evaluator>=0.16")
	$(BIN)/python -m pytest -m engines

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

manual: .venv/.test
	$(BIN)/python -m sphinx -W doc build/manual

# An empty data folder keeps your own widget settings out of the pictures.
screenshots: system .venv/.test
	XDG_DATA_HOME=$$(mktemp -d) xvfb-run -a -s "-screen 0 1366x768x24" $(BIN)/python -m scripts.screenshots

benchmark: system .venv/.test
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.scorecard
	$(BIN)/python -m benchmarks.risks
	$(BIN)/python -m benchmarks.stability
	$(BIN)/python -m benchmarks.validation
	$(BIN)/python -m benchmarks.groups
	$(BIN)/python -m benchmarks.survival
	$(BIN)/python -m benchmarks.advice
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.first_fit
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.shapes
	$(BIN)/python -m benchmarks.viewer
	$(BIN)/python -m benchmarks.editor
	$(BIN)/python -m benchmarks.card_editor

# The tests again, from the wheel and outside the checkout, on the oldest stack and on the newest.
stacks: system .venv/.test
	sh scripts/test_stack.sh oldest
	sh scripts/test_stack.sh newest

# A cold first fit and the tests, from the wheel, on Windows' own Python under Wine.
windows: system .venv/.test
	sh scripts/windows.sh

system:
	@PYTHON=$(PYTHON) sh scripts/system_libraries.sh

$(BIN)/uv: | system
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/.demo: setup.py pyproject.toml | $(BIN)/uv
	$(call INSTALL,--editable ".[qt]")
	touch $@

.venv/.test: setup.py pyproject.toml | $(BIN)/uv
	$(call INSTALL,--editable ".[$(TEST_EXTRAS)]")
	touch $@ .venv/.demo

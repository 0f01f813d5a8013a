PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test engines lint manual screenshots benchmark stacks windows system

demo: system .venv/.demo
	$(BIN)/python scripts/demo.py

test: lint system
	$(BIN)/python -m pytest -n 2 --dist loadfile

# The exports in real PostgreSQL, MariaDB, Spark and LibreOffice.
engines: system .venv/.test
	sh scripts/engines.sh
	$(BIN)/python -m pip install --quiet "pyspark>=4"
	$(BIN)/python -m pytest -m engines tests/export

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

manual: .venv/.test
	$(BIN)/python -m sphinx -W doc build/manual

screenshots: system .venv/.test
	xvfb-run -a $(BIN)/python scripts/screenshots.py

benchmark: system .venv/.test
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.scorecard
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
	$(BIN)/python -m pip install --quiet uv
	sh scripts/windows.sh

system:
	@PYTHON=$(PYTHON) sh scripts/system_libraries.sh

$(BIN)/pip: | system
	$(PYTHON) -m venv .venv

.venv/.demo: setup.py pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[qt]"
	touch $@

.venv/.test: setup.py pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --editable ".[qt,test,doc,benchmark]"
	touch $@ .venv/.demo

# Needs only Python 3.11 or newer. The first target that you run sets up .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs notebooks wheel

demo: .venv/with-product
	mkdir -p demo
	$(BIN)/cpmodels solve example:workshop --budget 2 --objective tardiness --workers 1 --out demo/plan.xlsx
	$(BIN)/cpmodels evaluate example:workshop demo/plan.xlsx --chance 90% --out demo/dates.html
	@echo "Open demo/dates.html to see the dates at 90 %, and demo/plan.xlsx for the lists."

test: .venv/with-test
	$(BIN)/pytest --numprocesses 2

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Builds the manual into site/, and fails on a broken link.
docs: .venv/with-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html, or run $(BIN)/mkdocs serve to have the search too."

# Runs the notebooks. With SAVE=--inplace, their outputs are stored too.
notebooks: .venv/with-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute $(SAVE) notebooks/*.ipynb

wheel: .venv/with-dev
	bash .ci/check-install $(BIN)/python

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@

# Needs only Python 3.11 or newer. The first target that you run sets up .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint notebooks wheel

demo: .venv/with-product
	mkdir -p demo
	$(BIN)/cpmodels convert example:workshop demo/orders.xlsx
	$(BIN)/cpmodels solve demo/orders.xlsx --budget 2 --objective tardiness --out demo/plan.html
	@echo "Open demo/plan.html to see the plan."

test: .venv/with-test
	$(BIN)/pytest --numprocesses 2

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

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

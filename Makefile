PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-lowest lint bench wheel-check

demo: .venv/.plot
	$(BIN)/agestock fit examples/work_orders.csv --as-of 2026-06-30 -o out/fits.parquet --lives out/lives.csv
	$(BIN)/agestock solve examples/costs.csv --join out/fits.parquet -o out/policies.parquet
	$(BIN)/agestock report out/policies.parquet -o out/policies.html
	$(BIN)/agestock solve examples/plant.csv -o out/result.parquet
	$(BIN)/agestock report out/result.parquet -o out/report.html
	$(BIN)/agestock plan out/result.parquet --stock examples/stock.csv --in-service examples/in_service.csv \
		--as-of 2026-07-01 -o out/orders.xlsx --due out/due.xlsx --forecast out/forecast.parquet
	$(BIN)/agestock report out/orders.xlsx -o out/orders.html
	$(BIN)/agestock demand examples/history.csv -o out/demand.parquet
	$(BIN)/agestock solve out/demand.parquet -o out/storeroom.xlsx

test: .venv/.test
	$(BIN)/pytest -q -n 2 --dist loadgroup

# The same tests on the oldest release of each dependency that pyproject.toml allows.
test-lowest: | $(BIN)/python
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install -q --python .venv/lowest --resolution lowest-direct -e '.[database,plot]'
	$(BIN)/uv pip install -q --python .venv/lowest -e '.[test]'
	.venv/lowest/bin/pytest -q -n 2 --dist loadgroup

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

bench: .venv/.bench
	$(BIN)/pip install -q --no-deps stockpyl
	$(BIN)/python benchmarks/run.py $(ONLY)

wheel-check:
	PYTHON=$(PYTHON) bash .ci/check-wheel

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "agestock needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[$*]'
	@touch $@

PYTHON ?= python3
VENV ?= .venv
STUDIES ?= study
BIN := $(VENV)/bin

.PHONY: setup demo app test test-studies lint types imports lowest studies benchmarks

setup: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[app,cluster,dev]"
	$(BIN)/python -m compileall -q forward datasets inference workbench
	touch $@

demo: setup
	$(BIN)/wellposed fit synthetic-savannah-river --seed 1 --out out/demo

app: setup
	$(BIN)/wellposed app out/app --example

test: setup
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not study"

test-studies: setup
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m "$(STUDIES)"

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir, so it reads a copy laid out as the package is installed.
types: setup
	@tree=$$(mktemp -d) && trap 'rm -rf $$tree' EXIT && \
	cp -r workbench $$tree/wellposed && cp -r forward datasets inference $$tree/wellposed && \
	MYPYPATH=$$tree $(BIN)/mypy -p wellposed

imports: setup
	$(BIN)/python -m pytest -q tests/test_architecture.py

# The lowest version of every library that pyproject.toml allows, in a fresh environment.
LOWEST := out/lowest
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	extras = p['optional-dependencies']; lines = p['dependencies'] + extras['app'] + extras['cluster']; \
	print(*(line.replace('>=', '==', 1) for line in lines), sep='\n')" > $(LOWEST)/requirements.txt
	$(LOWEST)/bin/python -m pip install --quiet --requirement $(LOWEST)/requirements.txt . pytest hypothesis mpmath
	$(LOWEST)/bin/wellposed --help > /dev/null
	$(LOWEST)/bin/wellposed fit synthetic-savannah-river --seed 1 --out $(LOWEST)/demo
	$(LOWEST)/bin/python -m pytest -q tests/datasets tests/workbench/test_storage.py tests/workbench/test_prediction.py

studies: setup
	$(BIN)/python studies/run_all.py

benchmarks: setup
	$(BIN)/python -m pip install --quiet --editable ".[benchmarks]"
	$(BIN)/python benchmarks/run.py

PYTHON ?= python3
VENV ?= .venv
KERNELS := $(shell find beamparse -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
BIN := $(VENV)/bin

# cython-lint looks for pycodestyle there.
export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: install demo lint test clean

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml setup.py $(KERNELS)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: install
	mkdir -p demo
	$(BIN)/beamparse train data/sample-train.conll09 --dev data/sample-dev.conllu -o demo/beam.model
	$(BIN)/beamparse train data/sample-train.conll09 --backend plcfrs -o demo/plcfrs.model
	$(BIN)/beamparse parse demo/beam.model data/sample-dev.conllu -o demo/parsed.conllu
	$(BIN)/beamparse evaluate data/sample-dev.conllu demo/parsed.conllu
	$(BIN)/beamparse compare data/sample-dev.conllu demo/beam.model demo/plcfrs.model

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(filter-out %.h,$(KERNELS))
	$(BIN)/mypy

test: lint
	$(BIN)/pytest --numprocesses auto

clean:
	rm -rf $(VENV) build demo *.egg-info
	find beamparse -name '*.so' -delete

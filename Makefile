# On Windows this runs in Git's bash.
WINDOWS := $(filter Windows_NT,$(OS))
PYTHON ?= $(if $(WINDOWS),python,python3)
SCRIPTS := $(if $(WINDOWS),Scripts,bin)
VENV ?= .venv
PYTEST_FLAGS ?= --numprocesses auto
inside = $(wildcard $(foreach name,$(1),$(addsuffix /$(name),beamparse beamparse/* beamparse/*/* beamparse/*/*/*)))
KERNELS := $(call inside,*.pyx *.pxd *.h)
COMPILED = $(call inside,*.so *.pyd)
BIN := $(VENV)/$(SCRIPTS)

# cython-lint looks for pycodestyle there.
export PATH := $(abspath $(BIN))$(if $(WINDOWS),;,:)$(PATH)
# Packages are compiled on first import, not when installed. That must not happen in every process.
unexport PYTHONDONTWRITEBYTECODE
# The tests' own files are UTF-8.
ifdef WINDOWS
export PYTHONUTF8 := 1
endif

.PHONY: install demo lint pytest test lowest sanitize fuzz site wheel clean
.PHONY: en en-accurate en-pitag multi wordnet guesses

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml setup.py $(KERNELS)
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	rm -f $(COMPILED)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]' --editable models/multi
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
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy

test: lint pytest

pytest: install
	$(BIN)/pytest $(PYTEST_FLAGS)

# Each `name>=version` of a requirement is held to that version, for building and for running.
LOWEST := build/lowest
lowest:
	mkdir -p $(LOWEST)
	git ls-files | tar -cf - -T - | tar -xf - -C $(LOWEST)
	grep -hoE '"[A-Za-z][^" ]*>=[0-9.]+"' pyproject.toml setup.py \
		| sed -E 's/"//g; s/\[.*\]//; s/>=/==/' | sort -u > $(LOWEST)/lowest.txt
	test -x $(LOWEST)/.venv/bin/python || $(PYTHON) -m venv $(LOWEST)/.venv
	cd $(LOWEST) && .venv/bin/python -m pip install --quiet -c lowest.txt Cython setuptools
	cd $(LOWEST) && BEAMPARSE_FLAGS=-O1 .venv/bin/python -m pip install --quiet --no-compile \
		--no-build-isolation -c lowest.txt --editable '.[dev]' --editable models/multi
	cd $(LOWEST) && .venv/bin/python -m pytest $(PYTEST_FLAGS)

# A copy is built, so that the usual kernels stay as they are. The tests that are left out run no
# further kernel code, and torch, Dask and browsers are slow or unhappy under the sanitizers.
SANITIZED := build/sanitized
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
sanitize: install
	mkdir -p $(SANITIZED)
	git ls-files | tar -cf - -T - | tar -xf - -C $(SANITIZED)
	cp -R configs $(SANITIZED)/beamparse/
	cd $(SANITIZED) && BEAMPARSE_FLAGS='-O1 -g1 -D_GLIBCXX_ASSERTIONS $(SANITIZERS)' \
		python setup.py --quiet build_ext --inplace
	cd $(SANITIZED) && PYTHONPATH=$$PWD ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		python -m pytest $(PYTEST_FLAGS) --capture sys --ignore tests/neural \
		--ignore tests/integrations -k 'not browser and not neural and not entry_points'

FUZZ_SECONDS ?= 600
fuzz: install
	$(BIN)/python -m pip install --quiet atheris
	$(BIN)/python -m fuzz readers -max_total_time=$(FUZZ_SECONDS) -max_len=2000
	$(BIN)/python -m fuzz text -max_total_time=$(FUZZ_SECONDS) -max_len=300
	for target in documents markup lists; do \
		$(BIN)/python -m fuzz $$target -max_total_time=$(FUZZ_SECONDS) -max_len=500 || exit; done
	$(BIN)/python -m fuzz requests -max_total_time=$(FUZZ_SECONDS) -max_len=500
	$(BIN)/python -m fuzz models -max_total_time=$(FUZZ_SECONDS) -max_len=64

site: install
	$(BIN)/python -m pip install --quiet "mkdocs<2" mkdocstrings-python
	$(BIN)/mkdocs build

# This is for Linux. The hosted workflow builds the wheels of all platforms with cibuildwheel.
TRIAL := build/trial
wheel:
	rm -rf $(TRIAL) dist
	$(PYTHON) -m venv $(TRIAL)/tools
	$(TRIAL)/tools/bin/pip install --quiet abi3audit auditwheel build patchelf
	$(TRIAL)/tools/bin/python -m build --outdir $(TRIAL)
	PATH="$(abspath $(TRIAL))/tools/bin:$$PATH" auditwheel repair --wheel-dir dist $(TRIAL)/*.whl
	$(TRIAL)/tools/bin/abi3audit --strict --summary dist/*.whl
	test "$$(cat dist/*.whl | wc -c)" -lt 85000000
	$(PYTHON) -m venv $(TRIAL)/user
	$(TRIAL)/user/bin/pip install --quiet --only-binary :all: dist/*.whl
	$(TRIAL)/user/bin/python tools/try_installation.py

clean:
	rm -rf $(VENV) build demo dist *.egg-info $(COMPILED)

# The shipped models. Each target resumes where it was stopped, but `en-pitag` keeps only its
# teacher's parses. beamparse/models/README.md says which files TREEBANKS must hold.
TREEBANKS ?= treebanks
THREADS ?= 1
ENGLISH := $(TREEBANKS)/en_ewt-train.conllu.gz build/gum-open.conllu \
	--dev $(TREEBANKS)/en_ewt-dev.conllu.gz --threads $(THREADS)

# Only these genres of GUM allow commercial use.
build/gum-open.conllu:
	mkdir -p build
	gzip -dc $(TREEBANKS)/en_gum-train.conllu.gz | awk 'BEGIN { RS = ""; ORS = "\n\n" } \
		/sent_id = GUM_(academic|bio|court|interview|news|voyage)_/' > $@

build/en-teacher.model: | install build/gum-open.conllu
	$(BIN)/beamparse train $(ENGLISH) -o $@ --config beamparse/models/en-teacher.toml

build/questions.conllu build/clauses.conllu: build/%.conllu: install
	mkdir -p build
	$(BIN)/python tools/english.py $* $(TREEBANKS)/en_ewt-train.conllu.gz $@

build/masc.mrg: install
	mkdir -p build
	$(BIN)/python tools/english.py parentheses $(TREEBANKS)/en_masc-train.mrg.gz $@

# MASC's plain text holds its dev sentences, and so is left out.
en-accurate: install build/en-teacher.model build/gum-open.conllu build/questions.conllu build/masc.mrg
	$(BIN)/beamparse train --config beamparse/models/$@.toml --threads $(THREADS) -o build/$@.model \
		--treebank ewt=$(TREEBANKS)/en_ewt-train.conllu.gz --treebank ewt=build/questions.conllu \
		--treebank gum=build/gum-open.conllu --dev ewt=$(TREEBANKS)/en_ewt-dev.conllu.gz \
		--treebank masc=build/masc.mrg --dev masc=$(TREEBANKS)/en_masc-dev.mrg.gz \
		--treebank craft=$(TREEBANKS)/en_craft-train.mrg.gz --dev craft=$(TREEBANKS)/en_craft-dev.mrg.gz \
		--set encoder=build/en-teacher.model --teacher build/en-teacher.model \
		--unlabelled $(wildcard $(TREEBANKS)/en_text-news.* $(TREEBANKS)/en_text-travel*)
	mv build/$@.model beamparse/models/

en-pitag: install build/masc.mrg
	$(BIN)/beamparse train build/masc.mrg --dev $(TREEBANKS)/en_masc-dev.mrg.gz -o build/$@.model \
		--config beamparse/models/$@.toml --threads $(THREADS) --teacher en-penn \
		--unlabelled $(filter-out %masc.txt.gz,$(sort $(wildcard $(TREEBANKS)/en_text-*)))
	mv build/$@.model beamparse/models/

en: install build/gum-open.conllu build/clauses.conllu
	$(BIN)/beamparse train $(ENGLISH) build/clauses.conllu -o build/$@.model --config beamparse/models/$@.toml \
		--teacher en-accurate --unlabelled $(sort $(wildcard $(TREEBANKS)/en_text-*))
	mv build/$@.model beamparse/models/

# TREEBANKS/languages holds a NAME-train.conllu.gz for each treebank, and most have a dev file too.
named = $(foreach file,$(sort $(wildcard $(TREEBANKS)/languages/*-$(2).conllu.gz)), \
	$(1) $(notdir $(file:-$(2).conllu.gz=))=$(file))

multi: install
	mkdir -p build
	$(BIN)/beamparse train $(call named,--treebank,train) $(call named,--dev,dev) \
		--config models/multi/multi.toml --threads $(THREADS) -o build/$@.model
	mv build/$@.model models/multi/beamparse_multi/

# This is where Debian's wordnet-base puts its files.
WORDNET ?= /usr/share/wordnet
wordnet:
	$(PYTHON) tools/wordnet.py $(WORDNET) configs/languages/en-wordnet.txt.gz

guesses: install
	$(BIN)/python tools/enhanced.py $(TREEBANKS)/en_ewt-train.conllu.gz configs/enhanced/guesses.toml

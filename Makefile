# Each target sets up what it needs in .venv. Variables: make bench AUDIO=/data/audio
PYTHON ?= python3
VENV ?= .venv
MDLD_SEP_AUDIO ?= ../shared/audio
AUDIO ?= $(MDLD_SEP_AUDIO)
OUT ?= build/bench
SOUND_FONT ?= /usr/share/sounds/sf2/FluidR3_GM.sf2

BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
BENCH = $(BIN)/python -m scripts.benchmarks --audio "$(AUDIO)" --output "$(OUT)" $(if $(SMALL),--small)
BENCHMARKS = synthetic stereo multichannel counting robustness

.PHONY: help demo test lint check-install check-oldest bench bench-speed train
.PHONY: $(BENCHMARKS:%=bench-%)
.NOTPARALLEL:
.PRECIOUS: $(VENV)/has-extra-%

help:
	@echo "make demo            separate a synthesised song, score it, and write its report"
	@echo "make test            the tests"
	@echo "make lint            ruff, mypy and the direction of imports"
	@echo "make check-install   install from a wheel, an sdist and git, and run each"
	@echo "make check-oldest    the tests on the oldest dependencies that we allow"
	@echo "make bench           $(BENCHMARKS:%=bench-%); SMALL=1 is quick"
	@echo "make bench-speed     speed and memory; needs an idle machine and 7 GB of disk"
	@echo "make train           rebuild the weights; needs FluidSynth and a sound font"

$(VENV)/has-core: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/has-extra-%: $(VENV)/has-core
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

build/demo/song/song_mix.wav: scripts/demo_song.py | $(VENV)/has-core
	rm -rf build/demo/song
	$(BIN)/python -m scripts.demo_song build/demo/song

demo: $(VENV)/has-core build/demo/song/song_mix.wav
	$(BIN)/mdld-sep separate build/demo/song/song_mix.wav -o build/demo/separated --report
	$(BIN)/mdld-sep evaluate build/demo/song build/demo/separated/song_mix
	@echo "To see and hear it, open build/demo/separated/song_mix/report.html"

test: $(VENV)/has-extra-test
	MDLD_SEP_AUDIO="$(AUDIO)" $(BIN)/python -m pytest

lint: $(addprefix $(VENV)/has-extra-,lint test train bench)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: $(VENV)/has-extra-lint build/demo/song/song_mix.wav
	$(BIN)/python -m scripts.check_install install build/demo/song/song_mix.wav

check-oldest: $(VENV)/has-core
	$(BIN)/python -m scripts.check_install oldest

bench: $(BENCHMARKS:%=bench-%)

$(BENCHMARKS:%=bench-%): bench-%: $(VENV)/has-core
	$(BENCH) $*

bench-speed: $(VENV)/has-extra-bench
	$(BENCH) speed

train: $(VENV)/has-extra-train
	$(BIN)/python -m scripts.training.train --speech "$(AUDIO)/speech" \
		--sound-font "$(SOUND_FONT)" --work build/training --weights mdld_sep/weights

# Each target sets up what it needs in .venv. Variables: make bench AUDIO=/data/audio
PYTHON ?= python3
VENV ?= .venv
MDLD_SEP_AUDIO ?= ../shared/audio
AUDIO ?= $(MDLD_SEP_AUDIO)
OUT ?= build/bench
SISEC ?= $(AUDIO)/sisec
SOUND_FONT ?= /usr/share/sounds/sf2/FluidR3_GM.sf2
SAMPLES ?= /usr/share/sonic-pi/samples

BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
BENCH = $(BIN)/python -m scripts.benchmarks --audio "$(AUDIO)" --output "$(OUT)" $(if $(SMALL),--small)
BENCHMARKS = stereo multichannel counting robustness bands
DEMOS = build/demo/song/song_mix.wav build/demo/room/room_mix.wav
TALK = $(foreach name,anna ben cleo,build/demo/talk/$(name).wav)

.PHONY: help compiled demo test test-slow lint check-install check-oldest check-newest bench bench-rooms bench-speed train
.PHONY: paper bench-synthetic bench-real bench-people bench-words bench-editor publish-bench ship-weights
.PHONY: $(BENCHMARKS:%=bench-%)
.NOTPARALLEL:
.PRECIOUS: $(VENV)/has-extra-%

help:
	@echo "make demo            separate a synthesised song, a room and a conversation, with reports"
	@echo "make paper           the paper's tables and figures; SISEC and BASS name its audio"
	@echo "make test            the tests"
	@echo "make test-slow       the long ones: figures on real audio, clusters, training, the manual"
	@echo "make lint            ruff, mypy and the direction of imports"
	@echo "make check-install   install from a wheel, an sdist and git; PYTHONS names others"
	@echo "make check-oldest    the tests on the oldest dependencies that we allow"
	@echo "make check-newest    the tests of audio files on the newest Python and dependencies"
	@echo "make bench           $(BENCHMARKS:%=bench-%); SMALL=1 is quick"
	@echo "make bench-real      real calls, headsets and meetings, and scenes made of them; part of make bench"
	@echo "make bench-rooms     rooms, beside other separators; part of make bench"
	@echo "make bench-people    meetings, tracks, turns, noise and echo; part of make bench"
	@echo "make bench-words     words that are wrong or under the wrong name; fetches three Whisper models, 3 GB"
	@echo "make bench-editor    the editor on an hour of talk; needs Chromium"
	@echo "make bench-speed     speed and memory; needs an idle machine and 7 GB of disk"
	@echo "make publish-bench   copy the latest tables into docs/"
	@echo "make train           train into build/training/weights; PHASES names some; see docs/learned.md"
	@echo "make ship-weights    copy those into the package"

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

build/demo/room/room_mix.wav: scripts/demo_room.py | $(VENV)/has-core
	rm -rf build/demo/room
	$(BIN)/python -m scripts.demo_room build/demo/room

build/demo/talk/anna.wav: scripts/demo_talk.py | $(VENV)/has-core
	rm -rf build/demo/talk
	$(BIN)/python -m scripts.demo_talk build/demo/talk

demo: $(VENV)/has-core $(DEMOS) build/demo/talk/anna.wav
	$(BIN)/mdld-sep separate $(DEMOS) -o build/demo/separated --report --set learned.segmentation=built-in
	$(BIN)/mdld-sep separate $(TALK) -o build/demo/separated --debleed --turns --mixdown --report
	$(BIN)/mdld-sep evaluate build/demo/song build/demo/separated/song_mix
	$(BIN)/mdld-sep evaluate build/demo/room build/demo/separated/room_mix
	@echo "To see and hear them, open build/demo/separated/index.html"

# As pip does for a user. Where Python may not write bytecode, every command would compile anew.
compiled: $(VENV)/has-core
	@$(BIN)/python -m compileall -q mdld_sep scripts

# Each core has a test process, so threads of BLAS or PyTorch would only wait for each other.
test test-slow: $(VENV)/has-extra-test compiled
	MDLD_SEP_AUDIO="$(AUDIO)" OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive \
		$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal \
		-m "$(if $(filter test,$@),not )slow"

lint: $(addprefix $(VENV)/has-extra-,lint test train bench transcribe)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-install: $(VENV)/has-extra-lint $(DEMOS)
	$(BIN)/python -m scripts.check_install install $(DEMOS) $(PYTHONS:%=--python %)

check-oldest: $(VENV)/has-core
	$(BIN)/python -m scripts.check_install oldest

check-newest: $(VENV)/has-core
	$(BIN)/python -m scripts.check_install newest

PAPER = $(BIN)/python -m scripts.paper --output "$(OUT)" $(if $(SMALL),--small)
paper: $(VENV)/has-core
	$(PAPER) --sisec "$(SISEC)" $(if $(BASS),--bass "$(BASS)")

bench-synthetic: $(VENV)/has-core
	$(PAPER)

bench: paper bench-real $(BENCHMARKS:%=bench-%) bench-rooms bench-people

$(BENCHMARKS:%=bench-%): bench-%: $(VENV)/has-core
	$(BENCH) $*

bench-rooms: $(VENV)/has-extra-bench
	$(BENCH) rooms room-turns room-counting room-peers

bench-people: $(VENV)/has-extra-bench
	$(BENCH) people people-counted people-walkers debleed recorders microphones cleaning

bench-real: $(VENV)/has-extra-bench
	$(BENCH) real-calls real-headsets episodes people-real close meetings mono mono-tuning verification known-voices

bench-words: $(VENV)/has-extra-bench $(VENV)/has-extra-words
	$(BENCH) words

bench-editor: $(VENV)/has-extra-test
	$(BENCH) editor

publish-bench: $(VENV)/has-core
	$(BIN)/python -m scripts.benchmarks.publish "$(OUT)"

bench-speed: $(VENV)/has-extra-bench compiled
	$(BENCH) speed corrections

train: $(VENV)/has-extra-train
	$(BIN)/python -m scripts.training.train $(PHASES) --audio "$(AUDIO)" \
		--sound-font "$(SOUND_FONT)" --samples "$(SAMPLES)" --work build/training \
		$(ROOM_FROM:%=--room-from "%") $(if $(GO_ON),--go-on)

ship-weights: $(VENV)/has-core
	$(BIN)/python -m scripts.training.ship build/training/weights

# Each target sets up what it needs, in .venv, and is quick the second time.
PYTHON ?= python3
JAZZY_PYTHON ?= python3.12
# Live tests mostly wait, so several files run at once.
TOGETHER ?= --numprocesses 4 --dist loadfile
BIN := .venv/bin
# These are compiled or copied by the install. The Python package is used where it lies.
BUILT := setup.py setup.cfg pyproject.toml package.xml plugin.xml CMakeLists.txt \
         $(wildcard action/* cmake/* msg/* srv/* launch/*.py config/* scripts/*)

.PHONY: demo vision test lint test-jazzy test-installs clean

demo: .venv/ros.ready
	@$(BIN)/roboalloc demo $(ARGS)

vision: .venv/vision.ready
	@$(BIN)/python -m roboalloc_ros.examples.vision $(ARGS)

# Compiled first: under PYTHONDONTWRITEBYTECODE, each of hundreds of processes would do it again.
# The files run in conftest.py's order, the long ones first.
# The order of sets is part of what a seed stands for, so it is fixed too.
test: export PYTHONHASHSEED ?= 0
test: .venv/dev.ready
	$(BIN)/python -m compileall -q roboalloc_ros benchmarks
	$(BIN)/python -m pytest $(TOGETHER) --no-loadscope-reorder $(ARGS)

lint: .venv/dev.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-jazzy: .venv-jazzy/ready
	.venv-jazzy/bin/python -m pytest $(TOGETHER) $(ARGS)

test-installs:
	PYTHON=$(PYTHON) bash test/installs.sh $(ARGS)

clean:
	rm -rf .venv .venv-jazzy build dist install log *.egg-info

# The pip that comes with an older Python is slow to resolve the many ROS wheels.
$(BIN)/python:
	$(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet --upgrade pip >&2

.venv/ros.ready: $(BUILT) | $(BIN)/python
	@echo "Installing ROS 2 and building the messages in .venv; this takes a few minutes, once." >&2
	@$(BIN)/python -m pip install --quiet --editable ".[ros]" >&2
	@touch $@

.venv/vision.ready: requirements/vision.txt .venv/ros.ready
	@echo "Installing torch and transformers in .venv; they can take several GB." >&2
	@$(BIN)/python -m pip install --quiet -r requirements/vision.txt >&2
	@touch $@

# pip compiles on one core, and compileall on all. As in pip, a file that does not compile is let be.
.venv/dev.ready: $(BUILT) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[ros,gui,dev]"
	-$(BIN)/python -m compileall -qq -j0 .venv/lib
	@touch $@ .venv/ros.ready

# With no build isolation, the messages are built by Jazzy's generators and not by Kilted's.
.venv-jazzy/ready: $(BUILT) $(wildcard requirements/*)
	$(JAZZY_PYTHON) -m venv .venv-jazzy
	.venv-jazzy/bin/python -m pip install --quiet -r requirements/jazzy.txt -r requirements/ubuntu-24.04.txt
	.venv-jazzy/bin/python -m pip install --quiet --no-build-isolation --editable ".[gui]"
	@touch $@

# Every target sets up .venv first, from the locked versions. A sourced ROS 2 install is used if
# there is one; otherwise ROS 2 comes as wheels.

PYTHON ?= python3
VENV ?= .venv
SCENARIO ?= quadrotor
PYTEST_FLAGS ?= -n auto --maxprocesses 4 --dist worksteal

BIN := $(VENV)/bin
READY := $(VENV)/ready-$(or $(ROS_DISTRO),wheels)
INSTALL := $(BIN)/python -m pip install --quiet --no-deps
LOCK := uv pip compile --quiet --universal --python-version 3.10 --no-header --no-annotate

# The filter's matrices are small: further threads only compete with the other nodes and tests.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: setup demo test lint lock

setup: $(READY)

demo: $(READY)
	$(BIN)/inertial-nav demo $(SCENARIO) -o out/demo

test: $(READY)
	INERTIAL_NAV_NEED_ROS=1 $(BIN)/python -m pytest $(PYTEST_FLAGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After a change of requirements. Needs uv.
lock:
	$(LOCK) setup.py locks/python.in --extra test --extra cluster -o locks/python.txt
	$(LOCK) setup.py locks/*.in --extra ros -c locks/python.txt | grep -vxFf locks/python.txt >locks/ros.txt

$(READY): setup.py $(wildcard locks/*.txt ros_env/*.py ros_env/tf2_msgs/*.*)
	@echo "Setting up $(VENV). This takes a few minutes, once."
ifdef ROS_DISTRO
	$(PYTHON) -m venv --clear --system-site-packages $(VENV)
	$(INSTALL) -r locks/python.txt
else
	$(PYTHON) -m venv --clear $(VENV)
	$(INSTALL) -r locks/python.txt -r locks/ros.txt
	$(BIN)/python ros_env/complete.py
endif
	$(INSTALL) --no-build-isolation --use-pep517 --editable .
	@touch $@

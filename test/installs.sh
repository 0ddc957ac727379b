#!/usr/bin/env bash
# Install the last commit outside the checkout, in each way that users do, and run the demo.
# Arguments: the ways to try (default: all). PYTEST_ADDOPTS narrows what `colcon test` runs.
set -euo pipefail
checkout=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset _ROS_WHEELS_BOOTSTRAP_COMPLETE PYTHONPATH AMENT_PREFIX_PATH
export ROS_HOME=$scratch/ros

clone() { git clone --quiet "$checkout" "$1"; }
install() { python -m pip install --quiet "$@"; }

way_wheel() {
  clone source
  python -m pip wheel --quiet --no-deps --wheel-dir dist ./source
  install "$(echo dist/*.whl)[ros]"
  rm -rf source
}

way_sdist() {
  clone source
  install build
  python -m build --sdist --outdir dist source &> build.log
  rm -rf source
  install "$(echo dist/*.tar.gz)[ros]"
}

# Older pips take a URL with no host for a path.
way_git() { install "roboalloc[ros] @ git+file://localhost$checkout"; }

way_colcon() {
  clone src/roboalloc
  install -r src/roboalloc/requirements/kilted-build.txt \
    jinja2 jsonschema matplotlib msgpack networkx numpy pillow psutil pytest rich scikit-image
  export AMENT_PREFIX_PATH=$VIRTUAL_ENV CMAKE_PREFIX_PATH=$VIRTUAL_ENV
  timeout -k 10 900 colcon build "$@"
  [ $# -gt 0 ] || timeout -k 10 1800 colcon test --return-code-on-test-failure --event-handlers console_direct+
  set +u && . install/setup.bash && set -u
}

way_symlink() { way_colcon --symlink-install; }

for way in ${*:-wheel sdist git colcon symlink}; do
  mkdir "$scratch/$way"
  (
    cd "$scratch/$way"
    "${PYTHON:-python3}" -m venv environment
    touch environment/COLCON_IGNORE
    . environment/bin/activate
    "way_$way"
    timeout -k 10 180 roboalloc demo --requests 3 --json > demo.json 2> demo.log || { cat demo.log; exit 1; }
    python -c 'import json; assert json.load(open("demo.json"))["correct"] == 3'
    roboalloc init project > /dev/null
    roboalloc check project/problem.yaml > /dev/null
    roboalloc solve "$checkout/test/cases/small_00.yaml" --report report.html > /dev/null
  )
  echo "$way: installed, and the demo ran"
done

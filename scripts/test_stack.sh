#!/bin/sh
# Builds the wheel, installs it in a clean environment outside the checkout, and runs the tests there.
# OLDEST_PYTHON and NEWEST_PYTHON name the interpreters. Any further arguments go to pytest.
set -eu

# Prints the path of the first of some versions of Python that is on the PATH, or that pyenv has.
find_python() {
    for version in "$@"; do
        PYENV_VERSION=$version "python$version" -c 'import sys; print(sys.executable)' 2>/dev/null && return
    done
    echo "This needs one of these versions of Python: $*" >&2
    return 1
}

case $1 in
oldest)
    python=${OLDEST_PYTHON:-$(find_python 3.12 3.11)}
    # PyQt5 5.15.12 crashes Python 3.12.1 in QSettings, which Orange reads as it is imported.
    stack="PyQt5==5.15.11 PyQtWebEngine Orange3==3.39.* numpy==2.1.* scipy==1.13.* scikit-learn==1.5.* pandas==2.2.* numba==0.61.*"
    ;;
newest)
    python=${NEWEST_PYTHON:-$(find_python 3.13 3.12 3.11)}
    stack="PyQt6 PyQt6-WebEngine"
    ;;
esac
shift
checkout=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

.venv/bin/python -m build --outdir "$work" . >"$work/build.log"
"$python" -m venv "$work/env"
set -f
# shellcheck disable=SC2086
"$work/env/bin/python" -m pip install --quiet "$(find "$work" -maxdepth 1 -name '*.whl')[test,doc,benchmark]" $stack
"$work/env/bin/python" -m pip list 2>/dev/null | grep -iE '^(orange3|pyqt[56]|numpy|scipy|scikit-learn|pandas|numba) '

mkdir "$work/run"
cp -R tests benchmarks doc README.md pyproject.toml "$work/run"
if [ -d "$checkout/../shared" ]; then ln -s "$checkout/../shared" "$work/shared"; fi
cd "$work/run"
"$work/env/bin/python" -m pytest -n 2 --dist loadfile --no-loadscope-reorder --ignore tests/test_packaging.py "$@"

#!/usr/bin/env bash
# Installs from a wheel built from the sdist, and from git, and runs the demo outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export DECOMP_QUICK=1

demo() {
    "${PYTHON:-python3}" -m venv "$work/$1"
    "$work/$1/bin/pip" install --quiet --no-compile "$2"
    cd "$work/$1"
    for name in pricing master bundle problems; do echo 'raise SystemExit("shadowed")' > $name.py; done
    bin/decomp demo --quiet --time-limit 5 --out out
    bin/decomp frequencies madrid --model congested --quiet --out madrid
    test -s out/report.html && test -z "$(bin/python -c 'import decomp' 2>&1)"
    test -e lib/*/site-packages/decomp/py.typed
}

from_sdist() {
    git clone --quiet "$root" "$work/clone"
    "$root/.venv/bin/python" -m build --quiet --outdir "$work/dist" "$work/clone"
    demo wheel "$work"/dist/*.whl
}

from_sdist & first=$!
demo git "git+file://$root" & second=$!
wait $first
wait $second
echo "Both installs run the demo."

#!/usr/bin/env bash
# Usage: install.sh PYTHON [SOURCE]
# Install SOURCE, or a wheel built from this checkout, in a clean environment, and use it there.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE

"$1" -m venv "$scratch/env"
PATH=$scratch/env/bin:$PATH
cd "$scratch"
if [ $# -lt 2 ]; then
    pip wheel --quiet --no-deps --wheel-dir wheels "$checkout"
fi
pip install --quiet --no-compile "${2:-$(echo wheels/*.whl)}"

rtgm --version
for config in "$checkout"/configs/*.yaml; do
    name=$(basename "$config" .yaml)
    # Each has a folder of its own, so that none can lean on another's data.
    job=$(rtgm init "$name" "$name" | sed -n 's/.*Next: rtgm \([a-z]*\) .*/\1/p')
    echo "Running rtgm $job on the example $name."
    rtgm "$job" --config "$name/$name.yaml"
    results=$name/out/$name
    [ "$job" = map ] || results=$results/$job
    rtgm verify "$results"
done
for name in eurocode8 sni1726; do
    test -s "$name/codes/rtgm-code.schema.json"
    test -s "$name/out/$name/web/index.html"
done

cd manila
# These load the libraries and the packaged files that the jobs above do not.
rtgm plot out/manila/rtgm.nc --output sheet.png --layer mce_r --site-class B --imt 0.2
rtgm table out/manila/rtgm.nc --zones data/manila/districts.geojson --output districts.csv
rtgm plot out/manila/rtgm.nc --output lookup --format html
rtgm verify lookup
for file in "$checkout"/rtgm_cli/publish/lookup/page/*; do
    test -s "lookup/$(basename "$file")"
done
echo "The installed rtgm works."

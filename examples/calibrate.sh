#!/bin/sh
# Calibrate a program that is not Python against a gauge's readings, two runs at a time.
# The readings are simulated, with outlet=0.3, inflow=0.2, start=4 and a little noise. One is missing.
# Usage: sh calibrate.sh [BUDGET]. The fit is kept in tank.jsonl; run this again to resume it.
set -eu
export LC_ALL=C
here=$(dirname "$0")

[ -e tank.jsonl ] || srde new tank.jsonl outlet=0.05:2:log inflow=0.02:1:log start=1:10 \
    --observed "$here/gauge.csv:level" --seed 0 >/dev/null
srde run tank.jsonl --budget "${1:-50}" --workers 2 --output levels.csv:level \
    -- awk -v outlet={outlet} -v inflow={inflow} -v start={start} -f "$here/tank.awk"
srde report tank.jsonl

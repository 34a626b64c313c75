#!/bin/sh
# Have srde run a program that is not Python, four at a time.
# Usage: sh simulator.sh [BUDGET]. The search is kept in flight.jsonl; run this again to resume it.
set -eu
export LC_ALL=C

echo 'spin {spin}' > ball.txt
[ -e flight.jsonl ] || srde new flight.jsonl angle=1:80 spin=0:1 --objectives distance:max --limit 'height<=30' --seed 0 >/dev/null
srde run flight.jsonl --budget "${1:-40}" --workers 4 --timeout 60 --template ball.txt \
    -- awk -v angle={angle} -f "$(dirname "$0")/flight.awk" ball.txt

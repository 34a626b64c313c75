#!/bin/sh
# Tune three resistors in ngspice for the most gain in dB, within a power in mW and above a bandwidth in Hz.
# The deck prints those three by name, as it would by hand, and differs from any other only in its placeholders.
# Usage: sh amplifier.sh [BUDGET]. The search is kept in amplifier.jsonl; run this again to resume it.
set -eu
deck=$(dirname "$0")/amplifier.cir

[ -e amplifier.jsonl ] || srde new amplifier.jsonl bias=5e3:5e4:log collector=500:2e4:log emitter=47:2e3:log \
    --objectives gain:max --limit 'power<=20' --limit 'bandwidth>=500e3' --seed 0 >/dev/null
srde run amplifier.jsonl --budget "${1:-40}" --workers 2 --template "$deck" -- ngspice -b amplifier.cir
srde report amplifier.jsonl

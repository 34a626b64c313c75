#!/bin/sh
# Drive an external simulator from the shell, with four jobs at once.
# Usage: sh shell_jobs.sh [BUDGET]. The search is kept in shots.jsonl; run this again to resume it.
set -eu
run=shots.jsonl

# Stands in for your program: it flies a spinning ball through air and prints how far it went.
simulate() {
    LC_ALL=C awk -v angle="$1" -v spin="$2" 'BEGIN {
        if (spin > 0.8) exit 1  # the lift model is not valid at this spin
        u = 60 * cos(angle / 57.29578); v = 60 * sin(angle / 57.29578)
        while (y >= 0) {
            speed = sqrt(u * u + v * v); drag = 0.004 * (1 + spin * spin) * speed; lift = 0.006 * spin * speed
            slowing = drag * u + lift * v
            v -= 0.001 * (drag * v - lift * u + 9.81); u -= 0.001 * slowing
            x += 0.001 * u; y += 0.001 * v
        }
        print x
    }'
}

job() {
    while trial=$(srde ask "$run" --shell --within-budget); do
        eval "$trial" # sets id, angle and spin
        distance=$(simulate "$angle" "$spin") || distance=nan
        srde tell "$run" "$id" "$distance"
    done
}

[ -e "$run" ] || srde new "$run" angle=1:80 spin=0:1 --maximize --budget "${1:-40}" >/dev/null
job & job & job & job &
wait
srde show "$run"

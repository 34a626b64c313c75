#!/bin/sh
# Three rounds of a plate of eight wells, through a sheet. The experiment is kept in buffer.jsonl.
set -eu

# Stands in for a day at the bench: it fills in the yield and the pressure of every row.
measure() {
    LC_ALL=C awk -F, -v OFS=, 'NR > 1 {
        $6 = sprintf("%.3f", 0.9 * exp(-(($2 - 65) / 30) ^ 2 - log($3 / 5) ^ 2 / 4 - (($4 - 70) / 60) ^ 2))
        $7 = sprintf("%.1f", $2 / 15 + $5 / 50)
    } { print }' "$1" > measured.csv
    mv measured.csv "$1"
}

srde new buffer.jsonl temp=20:90 dose=1,2,5,10:ordered water=0:100 ethanol=0:100 \
    --objectives yield:max --limit 'pressure<=5' --require 'water+ethanol=100' --budget 24 --seed 0 >/dev/null

for round in 1 2 3; do
    echo "Round $round"
    srde ask buffer.jsonl -n 8 --sheet plate.csv
    measure plate.csv
    srde tell buffer.jsonl --sheet plate.csv
done

srde show buffer.jsonl
srde show buffer.jsonl --sheet results.csv

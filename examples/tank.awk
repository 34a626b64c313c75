# The level of a tank that fills at a steady rate and drains by Torricelli's law, written each minute.
BEGIN {
    level = start
    print "minute,level" > "levels.csv"
    for (step = 1; step <= 2000; step++) {
        level += (inflow - outlet * sqrt(level)) / 100
        if (step % 100 == 0) printf "%d,%.5f\n", step / 100, level > "levels.csv"
    }
}

# Stands in for your simulator: it flies a spinning ball through air, and prints how far and how high it went.
# The angle comes as a variable, and the spin in an input file.
$1 == "spin" { spin = $2 }
END {
    if (spin > 0.8) {
        print "the lift model is not valid at this spin" > "/dev/stderr"
        exit 1
    }
    u = 60 * cos(angle / 57.29578); v = 60 * sin(angle / 57.29578)
    while (y >= 0) {
        speed = sqrt(u * u + v * v); drag = 0.004 * (1 + spin * spin) * speed; lift = 0.006 * spin * speed
        slowing = drag * u + lift * v
        v -= 0.001 * (drag * v - lift * u + 9.81); u -= 0.001 * slowing
        x += 0.001 * u; y += 0.001 * v
        if (y > top) top = y
    }
    print "landed"
    printf "{\"distance\": %.3f, \"height\": %.3f}\n", x, top
}

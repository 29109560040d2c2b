# Lorenz's chaos in a circuit, in seconds and volts.
field a(t), b(t), c(t)

data "readings.csv"

let terms = poly({a, b, c}, 2)

a_t = find(terms)
b_t = find(terms)
c_t = find(terms)

expect a_t = -1e4*a + 1e4*b within 15%
expect b_t = 2.8e4*a - 1e3*b - 1e4*a*c within 15%
expect c_t = -2667*c + 1e4*a*b within 15%

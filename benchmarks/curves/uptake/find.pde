# A nutrient that spreads on a ring, and is taken up at a rate that saturates.
field u(x, t)

data "readings.csv"

function f(u)

u_t = f(u) + find(derivs(u, x, 3))

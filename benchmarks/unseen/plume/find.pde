# A plume that drifts, spreads and decays, far from the origin of place and time.
field c(x, t)

data "readings.csv"

c_t = find(poly(c, 2) * {1, derivs(c, x, 3)})

expect c_t = -1.7*c_x + 0.6*c_xx - 0.08*c within 15%

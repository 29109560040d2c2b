# Viscous flow on a ring, with constant coefficients.
field u(x, t)

data "readings.csv"

u_t = find(poly(u, 2) * {1, u_x, u_xx} varying in t)

# Viscous flow on a ring, whose advection rises and falls.
field u(x, t)

data "readings.csv"

u_t = find(poly(u, 2) * {1, u_x, u_xx} varying in t)

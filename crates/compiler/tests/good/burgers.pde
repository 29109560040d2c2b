# Viscous Burgers flow.
field u(x, t)
domain x in -8..8

data "burgers.csv"

u_t = find(poly(u, 3) * {1, derivs(u, x, 3)})
expect u_t = 0.1*u_xx - u*u_x within 5%

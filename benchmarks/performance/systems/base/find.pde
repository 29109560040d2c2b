# Seeks the law of truth.pde among 15 candidates.
field u(x, t)
domain x in 0..60 periodic

data "readings.csv"

u_t = find(poly(u, 2) * {1, derivs(u, x, 4)})

expect u_t = -u*u_x - u_xx - u_xxxx within 10%

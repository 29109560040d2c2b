# Seeks the law of truth.pde among 20 candidates.
field u(x, t)

data "readings.csv"

u_t = find(poly(u, 3) * {1, derivs(u, x, 4)})

expect u_t = -6*u*u_x - u_xxx within 10%

# Allen-Cahn fronts, in metres, seconds and counts.
field u(x, t)

data "readings.csv"

u_t = find(poly(u, 3) * {1, derivs(u, x, 3)})

expect u_t = 6e-11*u_xx + 2e-4*u - 3.2e-9*u^3 within 15%

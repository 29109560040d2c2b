# Second order in time, a nonlinear Klein-Gordon wave: u_tt = 0.5*u_xx - u - u^3
# Data: 30 sensors read 51 times, simulated from truth/klein_gordon.pde with 5% noise.
# Run: pidlc specs/klein_gordon.pde, about 7 s on one core.
field u(x, t)
domain x in -10..10

data "data/klein_gordon.csv"

u_tt = find(poly(u, 3) * {1, u_t, derivs(u, x, 3)})

expect u_tt = 0.5*u_xx - u - u^3 within 10%

# The nonlinear Schrodinger equation: u_t = 0.5*i*u_xx + i*abs(u)^2*u
# Data: 256 sensors read 126 times, simulated from truth/schrodinger.pde with 10% noise.
# Run: pidlc specs/schrodinger.pde, about 25 s on one core.
complex field u(x, t)
domain x in -5..5 periodic

data "data/schrodinger.csv"

u_t = find(poly({u, abs(u)}, 3) * {1, derivs(u, x, 3)})

expect u_t = 0.5*i*u_xx + i*abs(u)^2*u within 5%

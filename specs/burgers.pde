# Viscous Burgers flow: u_t = -u*u_x + 0.1*u_xx
# Data: 10 sensors read 101 times, simulated from truth/burgers.pde with 10% noise.
# Run: pidlc specs/burgers.pde, about 2 s on one core.
field u(x, t)
domain x in -8..8

data "data/burgers.csv"

u_t = find(poly(u, 3) * {1, derivs(u, x, 3)})

expect u_t = -u*u_x + 0.1*u_xx within 10%

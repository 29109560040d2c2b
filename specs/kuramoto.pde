# Kuramoto-Sivashinsky chaos: u_t = -u*u_x - u_xx - u_xxxx
# Data: 320 sensors read 101 times, simulated from truth/kuramoto.pde with 10% noise.
# Run: pidlc specs/kuramoto.pde, about 30 s on one core.
field u(x, t)
domain x in 0..32 * pi periodic

data "data/kuramoto.csv"

u_t = find(poly(u, 5) * {1, derivs(u, x, 5)})

expect u_t = -u*u_x - u_xx - u_xxxx within 5%

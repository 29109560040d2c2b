# Nearly inviscid Burgers flow, one law behind three experiments: u_t = -u*u_x + 0.01/pi*u_xx
# Data: 30 sensors read 251 times in each, simulated from truth/shock*.pde with 10% noise.
# Run: pidlc specs/shock.pde, about 10 s on one core.
field u(x, t)
domain x in -1..1

data "data/shock_1.csv"
data "data/shock_2.csv"
data "data/shock_3.csv"

u_t = find(poly(u, 3) * {1, derivs(u, x, 3)})

expect u_t = -u*u_x + 0.01/pi*u_xx within 25%

# Three dimensions of space. A cloud spreads and sinks: u_t = 0.05*lap(u) + 0.3*u_z
# Data: 180 sensors read 11 times, simulated from truth/diffusion_3d.pde with 2% noise.
# Run: pidlc specs/diffusion_3d.pde, about 6 s on one core.
field u(x, y, z, t)
domain x in -1..1, y in -1..1, z in -1..1

data "data/diffusion_3d.csv"

u_t = find({u, u^2, derivs(u, {x, y, z}, 2)})

expect u_t = 0.05*lap(u) + 0.3*u_z within 15%

# A param inside a function. A nutrient diffuses and is taken up: u_t = 0.1*u_xx - 0.8*u/(0.5 + u)
# Data: 20 sensors read 41 times, simulated from truth/saturation.pde with 2% noise.
# Run: pidlc specs/saturation.pde, about 2 s on one core.
positive field u(x, t)
domain x in 0..6

data "data/saturation.csv"

param V in 0..5
param K in 0.05..5

u_t = -V * u / (K + u) + find(derivs(u, x, 3))

expect u_t = 0.1*u_xx - 0.8*u/(0.5 + u) within 10%

# An unknown function of a field. A nutrient diffuses and is taken up: u_t = 0.1*u_xx - 0.8*u/(0.5 + u)
# Data: 20 sensors read 41 times, simulated from truth/saturation.pde with 2% noise.
# Run: pidlc specs/uptake.pde, about 7 s on one core.
positive field u(x, t)
domain x in 0..6

data "data/saturation.csv"

function f(u)

u_t = f(u) + find(derivs(u, x, 3))

expect u_t = f(u) + 0.1*u_xx within 10%

# Burgers flow driven by an unknown source: u_t = -u*u_x + 0.1*u_xx + sin(x)*sin(t)
# Data: 20 sensors read 51 times, simulated from truth/source.pde with 10% noise.
# Run: pidlc specs/source.pde, about 4 s on one core.
field u(x, t)
domain x in -5..5

data "data/source.csv"

let flow = poly(u, 3) * {1, derivs(u, x, 3)}
let forcing = poly({sin(x), cos(x), sin(t), cos(t)}, 2)

u_t = find({flow, forcing})

expect u_t = -u*u_x + 0.1*u_xx + sin(x)*sin(t) within 15%

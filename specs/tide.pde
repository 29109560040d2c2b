# A coefficient that varies. Dye spreads in a current that swells and fades: u_t = 0.05*u_xx - (0.6 + 0.4*sin(1.5*t))*u_x
# Data: 30 sensors read 51 times, simulated from truth/tide.pde with 3% noise.
# Run: pidlc specs/tide.pde, about 10 s on one core.
field u(x, t)

data "data/tide.csv"

u_t = find({u, u_x, u * u_x, u_xx} varying in t)

expect u_t = 0.05*u_xx - 0.607*u_x within 5%

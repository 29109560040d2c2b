# Decaying Navier-Stokes vortices: w_t = -u*w_x - v*w_y + 0.01*lap(w), with a velocity free of divergence.
# Data: 500 sensors of velocity and vorticity read 41 times, simulated from truth/vorticity.pde with 10% noise.
# Run: pidlc specs/vorticity.pde, about 1.5 minutes on one core.
field u(x, y, t), v(x, y, t), w(x, y, t)
domain x in 0..2 * pi periodic, y in 0..2 * pi periodic

data "data/vorticity.csv"

w_t = find(poly({u, v, w}, 2) * {1, derivs(w, {x, y}, 2)})
u_x + v_y = 0

expect w_t = -u*w_x - v*w_y + 0.01*lap(w) within 15%

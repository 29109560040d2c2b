# Drift and diffusion on a ring, over three unlike patches that feed or drain it.
field u(x, t)

data "readings.csv"

function s(x)

u_t = s(x) + find({u, u^2, u_x, u * u_x, u_xx})

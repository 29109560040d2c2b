# A hump that steepens into a front as it travels and spreads.
field u(x, t)
domain x in -8..8 periodic, t in 0..10

initial u = exp(-(x + 2)^2)

u_t = -u*u_x + 0.1*u_xx

# Two patches of dye in a tidal channel.
field u(x, t)
domain x in 0..12 periodic, t in 0..8

initial u = exp(-(x - 3)^2) + 0.5*exp(-2*(x - 6)^2)

u_t = 0.05*u_xx - (0.6 + 0.4*sin(1.5*t))*u_x

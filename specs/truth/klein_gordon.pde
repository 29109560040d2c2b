# A bump and a dip, let go from rest.
field u(x, t)
domain x in -10..10 periodic, t in 0..10

initial u = 1.5*exp(-(x + 2)^2/2) - exp(-(x - 3)^2), u_t = 0

u_tt = 0.5*u_xx - u - u^3

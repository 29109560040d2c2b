# A bell curve that breaks and runs into the wall.
field u(x, t)
domain x in -1..1, t in 0..1

initial u = 2*exp(-12.5*(x + 0.2)^2)
boundary u = 0 at x = -1, x = 1

u_t = -u*u_x + 0.01/pi*u_xx

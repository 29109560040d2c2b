# A sine wave that breaks into a standing shock.
field u(x, t)
domain x in -1..1, t in 0..1

initial u = -sin(pi*x)
boundary u = 0 at x = -1, x = 1

u_t = -u*u_x + 0.01/pi*u_xx

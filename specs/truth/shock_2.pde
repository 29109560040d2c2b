# Two shocks that run towards each other.
field u(x, t)
domain x in -1..1, t in 0..1

initial u = -x^3
boundary u = -x at x = -1, x = 1

u_t = -u*u_x + 0.01/pi*u_xx

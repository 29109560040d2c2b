# A fluid at rest between two walls, stirred by a standing wave.
field u(x, t)
domain x in -5..5, t in 0..10

initial u = 0
boundary u = 0 at x = -5, x = 5

u_t = -u*u_x + 0.1*u_xx + sin(x)*sin(t)

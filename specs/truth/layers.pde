# A rod whose left end is warmed and cooled in turn.
field u(x, t)
domain x in 0..10, t in 0..8

initial u = sin(0.4*pi*x) + 0.5*sin(0.9*pi*x)
boundary u = sin(1.3*t) at x = 0
boundary u = 0 at x = 10

u_t = diff((0.2 + 0.1*tanh(x - 5)) * u_x, x) - 0.8*u_x

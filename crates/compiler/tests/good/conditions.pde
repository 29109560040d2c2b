# A string that is plucked, shaken at one end and damped at the other. With no data it is simulated.
field u(x, t)
domain x in 0..pi, t in 0..10
param c = 1.5

initial u = exp(-(x - pi / 2)^2 / 0.01) + 1e-3 * random(7, 0.2)
initial u_t = random(1)
boundary u = 0.1 * sin(2 * pi * t) at x = 0
boundary u_t + c * u_x = 0 at x = pi

u_tt = c^2 * u_xx

# Viscous flow on a ring, with constant coefficients.
# sample: --sensors 20 --times 50 --noise 3%
field u(x, t)
domain x in 0..10 periodic, t in 0..8

initial u = 0.6 + sin(pi*x/5) + 0.4*cos(2*pi*x/5 + 1)

u_t = -0.8*u*u_x + 0.15*u_xx

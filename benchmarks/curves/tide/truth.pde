# Viscous flow on a ring, whose advection rises and falls.
# sample: --sensors 20 --times 50 --noise 3%
field u(x, t)
domain x in 0..10 periodic, t in 0..8
param a = -0.8, b = -0.3, c = 0.9

initial u = 0.6 + sin(pi*x/5) + 0.4*cos(2*pi*x/5 + 1)

let curve = a + b*cos(c*t)

u_t = curve*u*u_x + 0.15*u_xx

# Allen-Cahn fronts, in metres, seconds and counts.
# sample: --sensors 30 --times 60 --noise 10%
field u(x, t)
domain x in 0..0.02 periodic, t in 0..3e4

initial u = 90*sin(100*pi*x) + 60*cos(400*pi*x + 1) + 40*sin(700*pi*x)

u_t = 6e-11*u_xx + 2e-4*u - 3.2e-9*u^3

# Drift and diffusion on a ring, over three unlike patches that feed or drain it.
# sample: --sensors 24 --times 50 --noise 3%
field u(x, t)
domain x in 0..10 periodic, t in 0..6

initial u = sin(pi*x/5) + 0.6*cos(3*pi*x/5)

let curve = 0.6*exp(-(x - 2.5)^2/0.8) - 0.4*exp(-(x - 5)^2/1.5) + 0.3*exp(-(x - 7.6)^2/0.6)

u_t = curve - 0.7*u_x + 0.15*u_xx

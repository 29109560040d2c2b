# A nutrient that spreads on a ring, and is taken up at a rate that saturates.
# sample: --sensors 20 --times 40 --noise 2%
field u(x, t)
domain x in 0..8 periodic, t in 0..4
param a = -1.1, b = 0.7

initial u = 0.4 + 4*exp(-1.5*(x - 2.8)^2) + 2.5*exp(-2*(x - 5.6)^2)

let curve = a*u/(b + u)

u_t = 0.12*u_xx + curve

# Waves that drift through one layer of high conductivity.
# sample: --sensors 24 --times 50 --noise 2%
field u(x, t)
domain x in 0..10 periodic, t in 0..6
param a = 0.05, b = 0.12, c = 4.5, d = 2.5

initial u = sin(2*pi*x/5) + 0.8*cos(3*pi*x/5 + 1) + 0.6*sin(pi*x/5)

let curve = a + b*exp(-(x - c)^2/d)

u_t = diff(curve*u_x, x) - 1.2*u_x

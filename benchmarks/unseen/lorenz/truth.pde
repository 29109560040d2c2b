# Lorenz's chaos in a circuit, in seconds and volts.
# sample: --times 600 --noise 5%
field a(t), b(t), c(t)
domain t in 0..0.006

initial a = -0.8, b = 0.7, c = 2.7

a_t = -1e4*a + 1e4*b
b_t = 2.8e4*a - 1e3*b - 1e4*a*c
c_t = -2667*c + 1e4*a*b

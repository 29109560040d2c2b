# A damped spring whose force has two soft steps and a ripple.
# sample: --times 300 --noise 2%
field z(t)
domain t in 0..25

initial z = 2, z_t = 0

let curve = -1.5*z - 0.8*tanh(3*(z - 0.7)) - 0.5*tanh(4*(z + 0.9)) + 0.25*sin(4*z + 1)

z_tt = curve - 0.12*z_t

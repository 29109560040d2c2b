# A rod whose heat also drifts a little and leaks a little, which the library does not offer.
# sample: --sensors 16 --times 60 --noise 4%
field T(x, t)
domain x in 0..0.5 periodic, t in 0..40

initial T = 20*exp(-(x - 0.15)^2/0.002) + 12*exp(-(x - 0.34)^2/0.001)

T_t = 6e-5*T_xx - 1e-5*T_x - 2e-4*T

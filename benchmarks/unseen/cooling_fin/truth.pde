# A fin that conducts and cools, in kelvin.
# sample: --sensors 15 --times 80 --noise 0.1%
field T(x, t)
domain x in 0..0.4 periodic, t in 0..120

initial T = 293 + 30*exp(-(x - 0.12)^2/0.001) + 18*exp(-(x - 0.29)^2/0.002)

T_t = 2e-5*T_xx - 0.01*T + 2.93

# A plume that drifts, spreads and decays, far from the origin of place and time.
# sample: --sensors 20 --times 60 --noise 10%
field c(x, t)
domain x in 1000..1050 periodic, t in 1990..2000

initial c = 4e-9*exp(-(x - 1010)^2/6) + 2e-9*exp(-(x - 1022)^2/14)

c_t = -1.7*c_x + 0.6*c_xx - 0.08*c

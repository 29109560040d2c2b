# Nonlinear diffusion of a water table, in metres and seconds.
# sample: --sensors 25 --times 60 --noise 3%
field h(x, t)
domain x in 0..800 periodic, t in 0..4e6

initial h = 3 + 14*exp(-(x - 250)^2/3000) + 8*exp(-(x - 560)^2/1500)

h_t = 1.5e-4*h*h_xx + 1.5e-4*h_x^2

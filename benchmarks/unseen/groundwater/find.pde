# Nonlinear diffusion of a water table, in metres and seconds.
field h(x, t)

data "readings.csv"

h_t = find({poly(h, 2) * {1, h_x, h_xx}, h_x^2, h*h_x^2})

expect h_t = 1.5e-4*h*h_xx + 1.5e-4*h_x^2 within 15%

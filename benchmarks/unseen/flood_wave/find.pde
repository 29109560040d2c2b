# A flood wave that steepens as it runs down a river, in metres and seconds.
field h(x, t)

data "readings.csv"

h_t = find(poly(h, 2) * {1, derivs(h, x, 3)})

expect h_t = -0.6*h*h_x + 900*h_xx within 15%

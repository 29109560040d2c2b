# Bistable fronts that are thinner than the gaps between sensors, in millimetres and minutes.
field c(x, t)

data "readings.csv"

c_t = find(poly(c, 3) * {1, c_x, c_xx})

expect c_t = 0.05*c_xx + 0.5*c - 0.5*c^3 within 15%

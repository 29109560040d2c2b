# Swift-Hohenberg stripes, a few micrometres wide, in metres and seconds.
field s(x, t)

data "readings.csv"

s_t = find({poly(s, 3), s*s_x, derivs(s, x, 4)})

expect s_t = -0.025*s - 1e-13*s_xx - 5e-26*s_xxxx - 20*s^3 within 15%

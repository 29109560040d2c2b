# A fin that conducts and cools, in kelvin.
field T(x, t)

data "readings.csv"

T_t = find({poly(T, 2), derivs(T, x, 3), T*T_x})

expect T_t = 2e-5*T_xx - 0.01*T + 2.93 within 15%

# A rod whose heat also drifts a little and leaks a little, which the library does not offer.
field T(x, t)

data "readings.csv"

T_t = find({T_xx, T*T_xx, T_x^2, T^2, T_xxx})

expect T_t = 6e-5*T_xx within 15%

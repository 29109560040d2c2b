# A damped spring whose force has two soft steps and a ripple.
field z(t)

data "readings.csv"

function f(z)

z_tt = f(z) + find({z_t, z * z_t, z_t^3})

# Waves that drift through one layer of high conductivity.
field u(x, t)

data "readings.csv"

function k(x)

u_t = diff(k(x) * u_x, x) + find({u, u^2, u_x, u * u_x})

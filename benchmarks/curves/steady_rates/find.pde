# A damped, stiffening spring that does not age.
field z(t)

data "readings.csv"

z_tt = find({poly(z, 3), z_t} varying in t)

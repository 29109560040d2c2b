# A spring whose stiffness swells and fades while its damping stays.
field z(t)

data "readings.csv"

z_tt = find({poly(z, 3), z_t} varying in t)

# A sine-Gordon wave a few milliseconds long, in metres and seconds.
field phi(x, t)

data "readings.csv"

phi_tt = find({phi, phi^2, sin(phi), cos(phi), phi_t, derivs(phi, x, 4)})

expect phi_tt = 9e6*phi_xx - 1e6*sin(phi) within 15%

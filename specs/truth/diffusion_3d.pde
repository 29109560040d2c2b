# A lopsided cloud in a periodic box.
field u(x, y, z, t)
domain x in -1..1 periodic, y in -1..1 periodic, z in -1..1 periodic, t in 0..2

initial u = exp(0.8*cos(pi*x) + 0.6*cos(pi*(y - 0.2)) + 0.7*cos(pi*(z - 0.4)))

u_t = 0.05*lap(u) + 0.3*u_z

# The system of ../base in a box ten times as long.
field u(x, t)
domain x in 0..600 periodic, t in 0..25

initial u = random(1, 1.5)

u_t = -u * u_x - u_xx - u_xxxx
